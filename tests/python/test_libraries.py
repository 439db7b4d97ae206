"""The arrays of xarray and astropy as inputs, and results for the libraries that speak Arrow."""

from decimal import Decimal

import numpy as np
import polars as pl
import pyarrow as pa
import pytest

from checks import assert_same, failure
from exprlift import evaluate


def test_the_dimensions_of_data_arrays_are_matched_by_name(random):
    xr = pytest.importorskip("xarray")
    t = xr.DataArray(random.random((3, 3)), {"lat": [10.0, 20, 30]}, ["lat", "lon"], "t")
    data = xr.Dataset({"t": t, "u": t.T * 2, "w": ("time", [1.0, 2.0]), "g": 9.5})
    assert_same(evaluate("t - u * lat + w / g", data), (t - data.u * t.lat + data.w / 9.5).values)
    assert_same(evaluate("t * lat", t), (t * t.lat).values)
    assert "aligned" in str(failure("input", "a + b", {"a": t, "b": t[::-1]}))


def test_the_masks_of_astropy_are_kept():
    masked, table = (
        pytest.importorskip("astropy.utils.masked"),
        pytest.importorskip("astropy.table"),
    )
    values, mask = np.array([2.0, 0.0, 4.0]), np.array([False, True, False])
    metres = values * pytest.importorskip("astropy.units").m
    for inputs in (
        {"x": masked.Masked(values, mask)},
        {"x": masked.Masked(metres, mask)},
        {"x": table.MaskedColumn(values, mask=mask)},
        table.Table({"x": np.ma.array(values, mask=mask)}),
        table.QTable({"x": masked.Masked(metres, mask)}),
    ):
        assert evaluate("1 / x", inputs).tolist() == [0.5, None, 0.25]
    assert evaluate("1 / x", {"x": masked.Masked(values, mask)[1]}) is None
    out = masked.Masked(np.zeros(3), ~mask)
    evaluate("1 / x", {"x": values}, out=out, on_error="null")
    assert (out.mask.tolist(), out.unmasked[2]) == (mask.tolist(), 0.25)


@pytest.mark.parametrize(
    ("type_", "values"),
    [
        (pa.float32(), [0.5, None]),
        (pa.int64(), [2**62 + 1, None]),
        (pa.bool_(), [True, None, False]),
        (pa.string(), ["größe", None, ""]),
        (pa.decimal128(12, 2), [Decimal("-1.25"), None]),
        (pa.float64(), []),
    ],
    ids=str,
)
def test_an_arrow_result_has_its_type_and_its_nulls(type_, values):
    result = evaluate("x", {"x": pa.array(values, type_)}, dialect="ecl", arrow=True)
    assert len(result) == len(values)
    assert pa.array(result) == pa.array(values, type_)
    assert pl.Series(result).to_list() == values
    assert pa.table(result).to_pydict() == {"result": values}


def test_an_arrow_result_is_handed_over_without_a_copy():
    result = evaluate("x * 2", {"x": np.arange(1000.0)}, arrow=True)
    address = pa.array(result).buffers()[1].address
    series = pl.Series(result)
    del result
    assert (series.to_numpy().ctypes.data, series[999]) == (address, 1998)


def test_each_output_is_an_arrow_array_of_its_name():
    options = {"dialect": "ecl", "outputs": ["y"], "where": "x > 1", "arrow": True}
    results = evaluate("y := x * 2; 0", {"x": [1, 2]}, **options)
    assert pa.table(results).to_pydict() == pa.table(results["y"]).to_pydict() == {"y": [None, 4]}


@pytest.mark.parametrize("options", [{"reduce": "sum"}, {"out": np.zeros((2, 2))}, {}], ids=str)
def test_what_cannot_be_an_arrow_array_is_refused(options):
    failure("input", "x", {"x": np.ones((2, 2))}, arrow=True, **options)
