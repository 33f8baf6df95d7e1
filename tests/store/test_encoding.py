"""Plain data comes back exactly, and hashes by type and content."""

import struct
import subprocess
import sys
from collections import OrderedDict
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from warehouse.encoding import Unstorable, decode, digest, encode

ATOMS = st.one_of(
    st.none(), st.booleans(), st.integers(), st.floats(), st.complex_numbers(), st.text()
)
PLAIN = st.recursive(
    ATOMS | st.binary(),
    lambda inner: st.lists(inner) | st.lists(inner).map(tuple) | st.dictionaries(st.text(), inner),
    max_leaves=12,
)
ALIGNED = np.dtype([("a", "u1"), ("b", "<f8", (2,))], align=True)


@given(PLAIN)
@settings(deadline=None, database=None, max_examples=60)
def test_plain_data_comes_back(value):
    assert repr(decode(encode(value))) == repr(value)


def test_awkward_atoms_come_back():
    atoms = [-(7**9000), -128, 128, "\ud83d\ude00\udc80", {(1, 2): None}]
    assert decode(encode(atoms)) == atoms
    bits = bytes.fromhex("efbeadde0000f8ff")
    assert struct.pack("<d", decode(encode(struct.unpack("<d", bits)[0]))) == bits


def test_any_depth():
    nested = []
    for _ in range(20_000):
        nested = [nested]
    back, depth = decode(encode(nested)), 0
    while back:
        back, depth = back[0], depth + 1
    assert depth == 20_000


@pytest.mark.parametrize(
    "value",
    [
        np.arange(24.0).reshape(2, 3, 4).T[::2],
        np.arange(6)[::-2],
        np.array(3, ">i2"),
        np.zeros((0, 3)),
        np.array(["a", "bé"]),
        np.array(["2020-01-01"], "datetime64[D]"),
        np.ones(2, ALIGNED),
        np.ones(2, np.longlong),
        np.float64(-0.0),
        np.bool_(True),
        np.str_(""),
        np.timedelta64(3, "ms"),
    ],
    ids=repr,
)
def test_numpy_comes_back(value):
    back = decode(encode(value))
    assert (type(back), back.dtype, back.shape) == (type(value), value.dtype, value.shape)
    assert back.dtype.type is value.dtype.type
    assert np.array_equal(back, value)


def test_digests_tell_lookalikes_apart():
    values = [1, 1.0, True, 1 + 0j, "1", b"1", 0.0, -0.0, None, [], (), {}, [[1], 2], [[1, 2]]]
    values += [np.int64(1), np.array(1), np.array([1]), np.array([[1]]), np.array([1], "u8")]
    assert len(set(map(digest, values))) == len(values)


def test_digest_ignores_layout():
    array = np.arange(6).reshape(2, 3)
    assert digest(array) == digest(np.asfortranarray(array)) == digest(array.repeat(2, 1)[:, ::2])


def test_what_is_not_plain_is_refused():
    loop = []
    loop.append(loop)
    for value in ({1}, OrderedDict(), [print], loop, np.array([None]), np.ma.array([1])):
        with pytest.raises(Unstorable):
            digest(value)


def test_damaged_bytes_raise_only_value_error():
    data = encode({"a": [1.5, np.arange(3), (True, "é")]})
    for index in range(len(data)):
        with pytest.raises(ValueError):
            decode(data[:index])
        with suppress(ValueError):
            decode(data[:index] + b"\xff" + data[index + 1 :])


def test_numpy_is_not_imported_for_scalars():
    script = "import sys, warehouse.store as s; s.encode([1, 'a']); print('numpy' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "False\n"
