"""Mappings, pandas, Polars and Arrow."""

import datetime
import subprocess
import sys
from collections.abc import Mapping
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import exprlift
from checks import assert_same, failure, peak_bytes
from exprlift import evaluate


class Capsules:
    """Hides all but the stream interface, as an unknown library would."""

    def __init__(self, producer):
        self.__arrow_c_stream__ = producer.__arrow_c_stream__


def in_chunks(table):
    return pa.concat_tables([table[:1], table[1:1], table[1:]])


TABLES = {
    "table": lambda table: table,
    "chunked": in_chunks,
    "batch": lambda table: table.to_batches()[0],
    "struct": lambda table: table.to_batches()[0].to_struct_array(),
    "reader": lambda table: in_chunks(table).to_reader(),
    "capsules": lambda table: Capsules(in_chunks(table)),
    "arrays": lambda table: {name: table[name].chunk(0) for name in table.column_names},
    "polars": pl.from_arrow,
    "polars capsules": lambda table: Capsules(pl.from_arrow(table)),
    "polars series": lambda table: pl.from_arrow(table).to_dict(),
    "pandas arrow": lambda table: table.to_pandas(types_mapper=pd.ArrowDtype),
}


@pytest.mark.parametrize("form", TABLES)
@pytest.mark.parametrize(
    ("type_", "values"),
    [
        (pa.float64(), [0.5, None, -2.0]),
        (pa.float32(), [0.5, None, -2.0]),
        (pa.int64(), [2**62 + 1, None, -1]),
        (pa.uint8(), [255, None, 0]),
        (pa.bool_(), [True, None, False]),
        (pa.string(), ["a", None, "größe, and more than twelve bytes"]),
        (pa.dictionary(pa.int32(), pa.string()), ["a", None, "a"]),
        (pa.decimal128(10, 2), [Decimal("1.25"), None, Decimal(-3)]),
        (pa.null(), [None, None, None]),
    ],
    ids=str,
)
def test_arrow_types_and_nulls_in_every_form(form, type_, values):
    unused = [datetime.date(2020, 1, 1)] * 4
    table = pa.table({"unused": unused, "X": pa.array([values[2], *values], type_)})[1:]
    assert evaluate("x", TABLES[form](table), dialect="ecl").tolist() == values


@pytest.mark.parametrize(
    ("dtype", "values"),
    [
        ("Int64", [2**62 + 1, None, -1]),
        ("UInt8", [255, 1, 0]),
        ("Float32", [0.5, None, 2.0]),
        ("boolean", [True, None, False]),
        ("str", ["a", None, "b"]),
        ("string[python]", ["a", None, "b"]),
        ("category", ["a", None, "b"]),
        ("category", [3, None, 3]),
        ("category", [None, None]),
        (object, ["a", None, "b"]),
        (object, [Decimal("1.5"), None, Decimal(2)]),
        ("Sparse[int]", [0, 0, 3]),
        ("int16", [1, 2, 3]),
    ],
)
def test_pandas_dtypes(dtype, values):
    frame = pd.DataFrame({"x": pd.Series(values, dtype=dtype), 0: pd.Timestamp(0)})
    for inputs in frame, frame["x"], {"x": frame["x"]}, {"x": frame["x"].array}:
        assert evaluate("x", inputs, dialect="ecl").tolist() == values
    assert evaluate("x", frame[::-1], dialect="ecl").tolist() == values[::-1]


def test_nan_is_a_value_among_floats_and_a_null_among_strings():
    frame = pd.DataFrame({"x": [1.0, np.nan], "s": pd.Series(["a", np.nan], dtype=object)})
    assert_same(evaluate("x", frame), np.array([1.0, np.nan]))
    assert evaluate("s", frame).tolist() == ["a", None]


def test_a_pandas_row_is_a_mapping():
    frame = pd.DataFrame({"a": [1.0, 2.0], "b": [3.0, 4.0]})
    assert frame.apply(exprlift.compile("a * b"), axis=1).tolist() == [3, 8]


def test_a_polars_series_is_a_named_column():
    assert evaluate("x + 1", pl.Series("x", [1.0, None])).tolist() == [2, None]


def test_series_with_different_indexes_are_refused():
    a = pd.Series([1.0, 2.0])
    assert "indexes" in str(failure("input", "a + b", {"a": a, "b": a[::-1]}))


def test_nulls_survive_the_way_back():
    result = evaluate("n", pa.table({"n": [1, None]}), dialect="ecl")
    assert pa.array(result).to_pylist() == [1, None]
    assert pl.Series(result).to_list() == [1, None]
    assert pd.Series(result).isna().tolist() == [False, True]


def test_the_garbage_under_a_null_cannot_fail():
    divisors = pa.array(np.array([2.0, 0.0]), mask=np.array([False, True]))
    assert evaluate("1 / x", {"x": divisors}).tolist() == [0.5, None]


def test_the_nulls_of_a_struct_reach_its_columns():
    rows = pa.StructArray.from_arrays([[1.0, 2.0, 3.0]], ["x"], mask=pa.array([False, False, True]))
    assert evaluate("x", rows[1:]).tolist() == [2, None]


def test_arrow_columns_broadcast():
    inputs = {"x": pa.array([1.0, None]), "y": np.array([[10.0], [20.0]]), "k": pa.array([2.0])}
    assert evaluate("(x + y) * k", inputs).tolist() == [[22, None], [42, None]]
    assert evaluate("x", {"x": pa.scalar(1.5)}) == 1.5


@pytest.mark.parametrize(
    "form", [pa.array, pl.Series, lambda items: pd.Series(items, dtype="Int8")]
)
def test_a_column_without_nulls_can_be_a_lookup_table(form):
    assert evaluate("t(i)", {"t": exprlift.Lookup(form([5, 7])), "i": [1, 0]}).tolist() == [7, 5]
    failure("null", "t(0)", {"t": exprlift.Lookup(form([5, None]))})


def test_empty_tables():
    schema = pa.schema({"x": pa.float32()})
    for table in schema.empty_table(), pa.RecordBatchReader.from_batches(schema, []):
        assert_same(evaluate("x", table), np.zeros(0, np.float32))


def test_out_may_share_memory_with_an_arrow_column():
    x = np.arange(50_000.0)
    evaluate("x * 2", {"x": pa.array(x[:-1])}, out=x[1:])
    assert_same(x[1:], np.arange(49_999.0) * 2)


def test_a_pandas_column_is_not_copied():
    frame, out = pd.DataFrame({"a": np.ones(200_000), "b": np.ones(200_000)}), np.ones(200_000)
    assert peak_bytes(lambda: evaluate("a + b", frame, out=out)) < out.nbytes / 20


def test_an_arrow_column_is_read_where_it_lies_and_then_released():
    x = np.zeros(1000)

    class Overwriter:
        """Is converted after the Arrow column, so a copy of that would miss the change."""

        def __array__(self, dtype=None, copy=None):
            x[:] = 5
            return np.array(1.0)

    assert_same(evaluate("x + y", {"x": pa.array(x), "y": Overwriter()}), np.full(1000, 6.0))
    before = pa.total_allocated_bytes()
    evaluate("a", pa.table({"a": [1.0] * 1000, "b": [2.0] * 1000}).to_reader())
    assert pa.total_allocated_bytes() <= before


def test_only_the_values_that_are_used_are_fetched():
    class Lazy(Mapping):
        def __iter__(self):
            return iter(["costly", "X", 3])

        def __len__(self):
            return 3

        def __getitem__(self, key):
            return {"X": [1.0]}[key]

    assert evaluate("x + 1", Lazy()).tolist() == [2]
    assert evaluate("x + 1", pl.DataFrame({"x": [1.0], "o": [object()]})).tolist() == [2]


@pytest.mark.parametrize("form", [dict, pd.DataFrame, pl.DataFrame, pa.table, pa.record_batch])
def test_names_that_differ_only_in_case_are_ambiguous(form):
    table = form({"x": np.ones(2), "X": np.ones(2), "y": np.ones(2)})
    assert "`x` and `X`" in str(failure("input", "x", table))
    assert evaluate("Y", table).tolist() == [1, 1]


def test_an_arrow_column_of_no_known_type_is_refused_by_name():
    table = pa.table({"day": [datetime.date(2020, 1, 1)], "many": [[1]]})
    for inputs in table, table.to_batches()[0], pl.from_arrow(table), table.to_pandas():
        assert "`day`" in str(failure("type", "day", inputs))
        assert "`many`" in str(failure("type", "many", inputs))


def test_malformed_arrow_data_is_an_error():
    not_utf8 = pa.array([b"\xff"]).view(pa.string())
    wild_keys = pa.DictionaryArray.from_arrays([7], ["a"], safe=False)
    for column in not_utf8, wild_keys:
        failure("input", "s", {"s": column})


def test_a_stream_that_fails_or_is_spent_is_an_error():
    def batches():
        yield pa.record_batch({"x": [1.0]})
        raise OSError("the disk is gone")

    reader = pa.RecordBatchReader.from_batches(pa.schema({"x": pa.float64()}), batches())
    assert "the disk is gone" in str(failure("input", "x", reader))

    source = Capsules(pa.table({"x": [1.0]}))
    capsule = source.__arrow_c_stream__()
    source.__arrow_c_stream__ = lambda: capsule
    assert evaluate("x", source).tolist() == [1]
    assert "consumed" in str(failure("input", "x", source))


def test_no_optional_library_is_imported():
    script = (
        "import sys, exprlift; exprlift.evaluate('x', {'x': [1, None]});"
        "print(*{'pandas', 'polars', 'pyarrow'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script]).strip() == b""


@pytest.mark.parametrize("form", [dict, pd.DataFrame, pl.DataFrame, pa.table, pa.record_batch])
def test_odd_column_names_are_spelled_as_in_the_command(form):
    headers = ["unit price", "Rate (%)", "2024", "Mod", "Größe"]
    table = form({header: np.array([10.0**place]) for place, header in enumerate(headers)})
    assert evaluate("unit_price + rate + c2024 + Mod_ + größe", table).tolist() == [11111]
    assert evaluate("`unit price` + `Rate (%)`", table, dialect="numpy").tolist() == [11]
    assert "`a b` and `a-b`" in str(failure("input", "a_b", form({"a b": [1], "a-b": [2]})))


@pytest.mark.parametrize("form", [list, pa.array, pl.Series, pd.Series])
def test_a_decimal_is_a_double_in_a_language_without_decimals(form):
    prices = form([Decimal("0.10"), None, Decimal("12345678901234567.89")])
    assert evaluate("p * 2", {"p": prices}).tolist() == [0.2, None, 12345678901234567.89 * 2]


@pytest.mark.parametrize("form", [pa.array, pl.Series])
def test_a_complex_number_is_null_if_a_part_is(form):
    z = form([{"re": 1.0, "im": 2.0}, {"re": None, "im": 3.0}, {"re": 1.0, "im": None}, None])
    assert evaluate("z * 2", {"z": z}, dialect="fortran").tolist() == [2 + 4j, None, None, None]
