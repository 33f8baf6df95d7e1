"""Chains and tails: the same lists as tuples, but shared."""

import pickle
import subprocess
import sys

from hypothesis import given, settings
from hypothesis import strategies as st

from eductor.conversion import to_python
from eductor.lists.forms import Chain, Tail, prepended, tail
from eductor.lists.packing import compact
from eductor.lists.shape import is_deeper, size
from lucid.writing.text import show

STEPS = st.lists(st.sampled_from(["tl", "tl", "index", "pack", 1, 2, (3,)]), max_size=40)


@settings(derandomize=True, max_examples=100, deadline=None, database=None)
@given(st.integers(0, 50), STEPS)
def test_any_form_behaves_as_a_tuple_would(length, steps):
    items = model = tuple(range(length))
    for step in steps:
        if step == "tl" and model:
            items, model = tail(items), model[1:]
        elif step == "index":
            assert [items[k] for k in range(len(model))] == list(model)
        elif step == "pack":
            items = compact(items)
        elif step != "tl":
            items, model = prepended(step, items), (step, *model)
        assert (len(items), tuple(items), size(items)) == (len(model), model, size(model))
        assert is_deeper(items, 1) == ((3,) in model)
    assert (show(items), to_python(items)) == (show(model), to_python(model))
    assert tuple(pickle.loads(pickle.dumps(items))) == model


def test_prepending_and_walking_share_the_list():
    whole = tuple(range(100))
    longer, shorter = prepended(-1, whole), tail(tail(whole))
    assert type(longer) is Chain and tail(longer) is whole
    assert type(shorter) is Tail and shorter.whole is whole


def test_a_long_chain_pickles_and_is_freed():
    items = ()
    for number in range(200_000):
        items = prepended(number, items)
    assert pickle.loads(pickle.dumps(items)) == tuple(reversed(range(200_000)))


def test_a_long_list_is_built_and_walked(value):
    source = """sum.i(hd walked, n) where dimension i;
        built = [] fby time :: built; walked = built @ n fby.i tl walked; end"""
    assert value(source, n=50_000) == sum(range(50_000))


def test_a_small_run_imports_neither_numpy_nor_what_it_does_not_name():
    script = """import sys, lucid
print(lucid.run("sum([1..100] * 2)"), *(name in sys.modules for name in sys.argv[1:]))"""
    names = ["numpy", "eductor.primitives.library.reordering"]
    done = subprocess.run([sys.executable, "-c", script, *names], capture_output=True, text=True)
    assert done.stdout == "[10100] False False\n"
