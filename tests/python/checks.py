"""Assertions that the tests share."""

import tracemalloc

import numpy as np
import pytest

import exprlift


def assert_same(actual, expected):
    """The same class, shape, dtype and bits."""
    assert type(actual) is type(expected)
    assert (actual.shape, actual.dtype) == (expected.shape, expected.dtype)
    assert actual.tobytes() == expected.tobytes()


def failure(kind, *args, **options):
    """The error, of this kind, that `evaluate` raises."""
    with pytest.raises(exprlift.Error) as caught:
        exprlift.evaluate(*args, **options)
    assert caught.value.kind == kind, caught.value
    return caught.value


def peak_bytes(call):
    """The most memory that Python and NumPy allocate during a call."""
    call()
    tracemalloc.start()
    try:
        call()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def unaligned(values):
    array = np.zeros(values.nbytes + 1, np.uint8)[1:].view(values.dtype).reshape(values.shape)
    array[...] = values
    return array


def in_records(array):
    records = np.zeros(array.shape, [("pad", "u1"), ("value", array.dtype)])
    records["value"] = array
    return records["value"]


# Each gives an equal array that lies differently in memory.
WRITABLE_LAYOUTS = {
    "c": np.array,
    "fortran": lambda array: np.array(array, order="F"),
    "reversed": lambda array: np.flip(np.flip(array).copy()),
    "strided": lambda array: np.repeat(array, 2, axis=-1)[..., ::2],
    "swapped": lambda array: array.astype(array.dtype.newbyteorder()),
    "unaligned": unaligned,
    "records": in_records,
}
