"""A large argument of many calls is hashed once and sent once, and each call still gets a copy."""

import numpy as np
import psutil
import pytest

import lucid
from eductor.hosts import images, keys
from eductor.hosts.archive import Archive
from eductor.workers import dispatcher

SIZE = 100_000


def start(source, constant, functions, **options):
    return lucid.compile(source).start({"a": lucid.Input(constant, dims=())}, functions, **options)


@pytest.fixture
def hashed(monkeypatch):
    """The values that have been hashed, apart from numbers."""
    seen, digest = [], keys.digest
    monkeypatch.setattr(
        keys,
        "digest",
        lambda value: seen.extend([value] * (type(value) is not int)) or digest(value),
    )
    return seen


@pytest.mark.parametrize(
    ("constant", "read"),
    [
        (np.arange(SIZE), lambda a, k: a[k]),
        (list(range(SIZE)), lambda a, k: a[k]),
        ({"w": np.arange(SIZE)}, lambda a, k: a["w"][k]),
        ("0123456789" * SIZE, lambda a, k: int(a[k])),
    ],
    ids=["array", "list", "dict", "text"],
)
def test_a_constant_is_hashed_once_and_sent_once(constant, read, hashed, monkeypatch, tmp_path):
    sizes, job = [], dispatcher.Job

    def measured(errand, parcels, arguments, *rest):
        sizes.append((len(arguments[0]), parcels[1].token))
        return job(errand, parcels, arguments, *rest)

    monkeypatch.setattr(dispatcher, "Job", measured)
    with start("f(a, time)", constant, {"f": read}, workers=1, warehouse=tmp_path) as run:
        assert [run.at(time=time) for time in range(10)] == [*range(10)]
    assert len(hashed) == 1
    assert max(size for size, _ in sizes) < 1000
    assert len({token for _, token in sizes}) == 1


def test_a_result_is_hashed_twice_at_most(hashed):
    functions = {"made": lambda: np.arange(SIZE), "f": lambda a, k: a[k]}
    assert lucid.run("f(made(), time)", 10, functions=functions) == [*range(10)]
    assert len(hashed) == 2


@pytest.mark.parametrize("workers", [None, 1])
def test_each_call_gets_its_own_copy_with_the_layout_of_the_original(workers):
    def spoil(a, k):
        seen = [int(a[1, 2, 3]), *a.strides]
        a[:] = -1
        return seen

    array = np.arange(8 * SIZE).reshape(20, 40, -1).transpose(1, 2, 0)[::2]
    with start("f(a, time)", array, {"f": spoil}, workers=workers) as run:
        assert run.take(3) == [spoil(array.copy(order="K"), 0)] * 3
    assert array.min() == 0


def test_a_mapping_is_used_again_only_if_it_is_unwritten_and_unseen():
    image = images.Image.of(np.zeros(SIZE))
    mapping = image.array().base
    view = image.array()[5:]
    assert (view.base.base is mapping) == images._can_see_writes()
    assert not np.shares_memory(view, image.array())
    view[-1] = 1
    del view
    assert not image.array().any()


def test_a_buffer_with_new_contents_is_a_new_argument():
    buffer = np.zeros(SIZE)

    def refilled(time):
        buffer[:] = time
        return buffer

    functions = {"g": refilled, "f": lambda a, k: a[0] + k}
    source = "f(x, 0) + f(x, 1) + f(x, 2)"
    expected = [3, 6, 9]
    assert lucid.run(f"{source} where x = g(time); end", 3, functions=functions) == expected
    assert (
        lucid.run(source, 3, inputs={"x": lucid.Input(refilled)}, functions=functions) == expected
    )
    with start("f(a, 0)", buffer, functions) as run:
        assert run.at() == 2
        run.update("a", refilled(7))
        assert run.at() == 7


def test_what_is_stored_is_keyed_by_the_contents_that_the_call_had(tmp_path):
    array, functions = np.zeros(SIZE), {"f": lambda a, k: float(a[k])}
    with start("f(a, time)", array, functions, warehouse=tmp_path) as run:
        run.at(time=0)
        array[:] = 1
        run.at(time=1)
    archive = Archive(tmp_path, functions, 60)
    assert archive.get("f", archive.key("f", [np.zeros(SIZE), 1])) == 0
    archive.close()


def test_results_that_are_views_do_not_use_up_file_descriptors():
    before = psutil.Process().num_fds()
    with start("f(a, time)", np.arange(SIZE), {"f": lambda a, k: a[k : k + 1]}) as run:
        views = run.take(100)
        assert psutil.Process().num_fds() < before + 40
    assert [view[0] for view in views] == [*range(100)]
