"""NumPy arrays of every type and layout, and `out`."""

import itertools

import numpy as np
import pytest

import exprlift
from checks import WRITABLE_LAYOUTS, assert_same, failure, peak_bytes
from exprlift import Lookup, evaluate


def read_only(array):
    array = array.copy()
    array.flags.writeable = False
    return array


LAYOUTS = {**WRITABLE_LAYOUTS, "read-only": read_only}


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("dtype", np.typecodes["AllInteger"] + "fdFD?")
def test_every_dtype_in_every_layout(dtype, layout, random):
    values = random.integers(0, 100, (7, 11)).astype(dtype)
    dialect = "fortran" if values.dtype.kind == "c" else "freebasic"
    assert_same(evaluate("x", {"x": LAYOUTS[layout](values)}, dialect=dialect), values)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_in_one_dimension(layout, random):
    x = random.random(100)
    assert_same(evaluate("x * k", {"x": LAYOUTS[layout](x), "k": np.int8(3)}), x * 3)


def test_half_precision_is_read_as_single():
    values = np.array([0.1, 65504], ">f2")
    assert_same(evaluate("x", {"x": values}), values.astype(np.float32))


@pytest.mark.parametrize("shape", [(0,), (1,), (3, 0), (1, 1), (5, 67), (3, 4, 5)])
def test_layouts_mix_freely(shape, random):
    a, b = random.random((2, *shape))
    for first, second, third in itertools.product(LAYOUTS, LAYOUTS, WRITABLE_LAYOUTS):
        out = LAYOUTS[third](np.zeros(shape))
        assert evaluate("a - b", {"a": LAYOUTS[first](a), "b": LAYOUTS[second](b)}, out=out) is out
        assert np.array_equal(out, a - b), (first, second, third)


def test_a_reversed_view_gives_right_values_on_every_run(random):
    x = random.random(1_500_003)[::-1]
    for threads in 1, 2, 3:
        assert_same(evaluate("x - 0.25", {"x": x}, threads=threads), x - 0.25)


@pytest.mark.parametrize(
    "shapes", [((3, 1), (4,)), ((2, 1, 4), (3, 1)), ((), (3,)), ((1, 1), (3,)), ((0, 1), (3,))]
)
def test_broadcasting(shapes, random):
    a, b = (np.asarray(random.random(shape)) for shape in shapes)
    assert_same(evaluate("a - b", {"a": a, "b": b}), a - b)
    a, b = np.broadcast_arrays(a, b)
    assert_same(evaluate("a - b", {"a": a, "b": b}), a - b)


def test_shapes_that_do_not_fit_are_named():
    error = failure("input", "a + b", {"a": np.zeros(3), "b": np.zeros(4)})
    assert "`a` is (3,), `b` is (4,)" in str(error)
    assert "`out` is (3,)" in str(failure("input", "a", {"a": np.zeros((2, 3))}, out=np.zeros(3)))


@pytest.mark.parametrize("order", "CF")
def test_contiguous_arrays_are_not_copied(order):
    a, b, out = (np.ones((500, 400), order=order) for _ in range(3))
    inputs = {
        "a": a,
        "b": read_only(b.T).T if order == "F" else b,
        "k": np.broadcast_to(2, a.shape),
    }
    assert peak_bytes(lambda: evaluate("a * b * k", inputs, out=out)) < a.nbytes / 20
    assert peak_bytes(lambda: evaluate("a * k", inputs, out=a)) < a.nbytes / 20
    assert evaluate("a * b", inputs).flags[order]


def test_any_byte_but_zero_is_true():
    bytes_ = np.tile(np.array([0, 1, 2, 128, 255], np.uint8), 50)
    flags, truth = bytes_.copy().view(bool), bytes_ != 0
    assert_same(evaluate("Not p", {"p": flags}), ~truth)
    assert_same(evaluate("(p = q)", {"p": flags, "q": truth}), np.ones(250, bool))
    assert evaluate("p", {"p": flags}, reduce="sum") == 200
    assert evaluate("(p = q)", {"p": flags[2:3], "q": truth[:2]}).tolist() == [False, True]
    assert flags.tobytes() == bytes_.tobytes()
    assert_same(evaluate("Not p", {"p": flags}, out=flags), ~truth)


@pytest.mark.parametrize("dtype", ["U", ">U5", "T", object])
def test_strings(dtype):
    words = np.array([["a", "größe"], ["", "b"]], dtype).T
    result = evaluate('s & "!"', {"s": words})
    assert (result.dtype, result.tolist()) == (object, [["a!", "!"], ["größe!", "b!"]])
    assert evaluate("s + 'x'", {"s": words[:0]}, dialect="ecl").shape == (0, 2)


@pytest.mark.parametrize("rows", [1, 100, 100_001])
def test_out_may_be_an_input(rows):
    x = np.ones(rows)
    assert evaluate("x - y * 0.001", {"x": x, "y": x}, out=x) is x
    assert_same(x, np.full(rows, 0.999))


@pytest.mark.parametrize(
    ("source", "target"),
    [
        (np.s_[1:], np.s_[:-1]),
        (np.s_[:-1], np.s_[1:]),
        (np.s_[::-1], np.s_[:]),
        (np.s_[:1], np.s_[:]),
    ],
)
def test_out_may_partly_overlap_an_input(source, target):
    x = np.arange(50_000.0)
    expected = x.copy()
    expected[target] = x[source] * 2 + 1
    evaluate("x * 2 + 1", {"x": x[source]}, out=x[target])
    assert_same(x, expected)


def test_out_may_be_an_input_transposed_or_of_another_type():
    x = np.arange(10_000.0).reshape(100, 100)
    expected = x + x.T
    assert_same(evaluate("a + b", {"a": x, "b": x.T}, out=x), expected)
    n = np.arange(10_000)
    assert_same(evaluate("n + 0.5", {"n": n}, out=n.view(float)), np.arange(10_000) + 0.5)


def test_out_may_be_larger_or_wider():
    assert evaluate("n + 1", {"n": [1, 2]}, out=np.zeros((2, 2))).tolist() == [[2, 3], [2, 3]]
    assert_same(evaluate("1.5", {}, out=np.zeros(())), np.array(1.5))
    assert evaluate("s & s", {"s": ["ab"]}, out=np.zeros(1, "T")).tolist() == ["abab"]


def test_an_unfit_out_is_refused_and_left_alone():
    x = np.full(3, 0.1)
    for out in np.zeros(3, np.float32), np.zeros(3, int), np.zeros(3, "U40"):
        failure("type", "x", {"x": x}, out=out)
        assert not any(out.tobytes())
    failure("input", "x", {"x": x}, out=read_only(x))
    with pytest.raises(TypeError, match="list"):
        evaluate("x", {"x": x}, out=[0.0] * 3)


@pytest.mark.parametrize("formula", ["x", 'x & ""'])
def test_a_result_too_large_for_memory_is_an_exception(formula):
    with pytest.raises(MemoryError):
        evaluate(formula, {"x": np.broadcast_to(1.0, 2**57)})


def test_a_structured_array_is_a_table():
    table = np.array([(1.5, 2), (2.5, 4)], [("X", "f8"), ("n", "i2")])
    assert evaluate("x * n", table).tolist() == [3, 10]
    assert evaluate("x * n", table[1]) == 10


def test_a_sum_of_many_columns():
    inputs = {f"c{number}": np.full(10, float(number)) for number in range(2000)}
    assert_same(evaluate(" + ".join(inputs), inputs), np.full(10, 1999 * 1000.0))


@pytest.mark.parametrize(("dialect", "first"), [("gpl", 0), ("freebasic", 0), ("fortran", 1)])
def test_lookup_tables_are_indexed_as_in_numpy(dialect, first):
    table, i, j = np.arange(6.0).reshape(2, 3), np.array([0, 1, 1]), np.array([2, 0, 2])
    formula = exprlift.compile("t(i, j)", dialect=dialect)
    assert_same(formula(t=Lookup(table), i=i + first, j=j + first), table[i, j])
    assert_same(formula(t=Lookup(table.tolist(), start=-5), i=i - 5, j=j - 5), table[i, j])
    assert formula(t=Lookup(table * 2), i=first, j=first + 1) == 2


@pytest.mark.parametrize("dtype", ["?", "i1", "i2", ">i4", "i8", "f4", "c8", "c16", "U3"])
def test_a_lookup_table_may_have_any_dtype_and_stride(dtype, random):
    table, i = random.integers(-9, 9, 600).astype(dtype)[::-2], random.integers(1, 301, 500)
    found = evaluate("t(i)", {"t": Lookup(table), "i": i}, dialect="fortran")
    assert found.tolist() == table[i - 1].tolist()


def test_lookup_tables_are_checked():
    assert failure("bounds", "t(i)", {"t": Lookup([1, 2]), "i": [1, 2]}).row == 1
    failure("input", "t(0)", {"t": Lookup([])})
    failure("null", "t(0)", {"t": Lookup([1, None])})
    failure("bounds", "t(0)", {"t": Lookup([1], start=2**70)})
    failure("limit", "t(0)", {"t": Lookup(np.broadcast_to(1.0, 2**40))})
