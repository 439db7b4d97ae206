"""Formulas inside Polars, DuckDB, Dask, xarray and SciPy. Each must give a plain call's bits."""

import doctest
import gc
import math
import subprocess
import sys
from decimal import Decimal
from pathlib import Path

import dask
import dask.array as da
import dask.dataframe as dd
import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import xarray as xr
from scipy import integrate

import exprlift
import exprlift.dask
import exprlift.duckdb
import exprlift.polars
import exprlift.scipy
import exprlift.xarray
from checks import assert_same

WAVE = exprlift.compile("SIN(X) * EXP(-Y) + N / 7", dialect="fortran")
QUOTIENT = exprlift.compile("6 / (x - 1)")
PAIR = exprlift.compile("half = x / 2; big = x > 1", dialect="numpy", outputs=["half", "big"])


def numpy(source, **options):
    return exprlift.compile(source, dialect="numpy", **options)


def refusal(kind, function, *args, **options):
    with pytest.raises(exprlift.Error) as caught:
        function(*args, **options)
    assert caught.value.kind == kind, caught.value
    return caught.value


@pytest.fixture
def columns(random):
    x, y = random.normal(size=(2, 5000))
    return {"n": random.integers(100, size=5000, dtype=np.int32), "y": y, "x": x, "unused": x}


@pytest.fixture
def no_computing():
    def scheduler(*args, **options):
        raise AssertionError("something was computed")

    return lambda: dask.config.set(scheduler=scheduler)


def test_the_package_imports_none_of_them():
    names = "{'dask', 'duckdb', 'polars', 'pyarrow', 'pyspark', 'scipy', 'xarray'}"
    subprocess.run(
        [sys.executable, "-c", f"import exprlift, sys; assert not {names} & set(sys.modules)"],
        check=True,
    )


def test_the_manual_runs():
    manual = Path(__file__).parents[2] / "docs" / "engines.md"
    failed, attempted = doctest.testfile(str(manual), module_relative=False)
    assert attempted > 0 and failed == 0


class TestPolars:
    @pytest.mark.parametrize("engine", ["in-memory", "streaming"])
    def test_a_lazy_frame_reads_only_the_columns_in_use(self, columns, engine, tmp_path):
        pl.DataFrame(columns).write_parquet(tmp_path / "t.parquet", row_group_size=700)
        query = pl.scan_parquet(tmp_path / "t.parquet").select(exprlift.polars.expression(WAVE))
        assert query.collect_schema() == {"result": pl.Float64}
        assert "3/4 COLUMNS" in query.explain()
        assert_same(query.collect(engine=engine)["result"].to_numpy(), WAVE(columns))

    def test_it_is_an_expression_like_any_other(self):
        frame = pl.DataFrame({"key": ["a", "a", "b"], "x": [2.0, 4.0, 7.0]})
        quotient = exprlift.polars.expression(QUOTIENT)
        assert frame.filter(quotient < 3)["x"].to_list() == [4, 7]
        sums = frame.group_by("key", maintain_order=True).agg(quotient.sum())
        assert sums["result"].to_list() == [8, 1]

    @pytest.mark.parametrize("engine", ["in-memory", "streaming"])
    def test_it_never_sees_the_rows_that_an_earlier_filter_dropped(self, engine):
        frame = pl.LazyFrame({"x": [1.0, 2.0, 7.0]}).filter(pl.col("x") > 1)
        query = frame.filter(exprlift.polars.expression(QUOTIENT) > 1)
        assert query.collect(engine=engine)["x"].to_list() == [2]

    def test_names_find_the_columns_that_they_do_in_a_plain_call(self):
        headers = ["Price (EUR)", "2024", "Mod", "Größe", "x", "Δx", "k"]
        frame = pl.DataFrame({header: [10.0**place] for place, header in enumerate(headers)})
        formula = exprlift.compile("price_eur + C2024 + Mod_ + größe + X")
        assert frame.select(exprlift.polars.expression(formula)).item() == 11111 == formula(frame)
        constant = exprlift.polars.expression(numpy("k + 1"), {"k": 2})
        assert pl.concat([frame, frame]).with_columns(constant)["result"].to_list() == [3, 3]

    def test_mistakes_are_refused_before_the_query_runs(self):
        refusal("input", exprlift.polars.expression, QUOTIENT, on_error="skip")
        with pytest.raises(TypeError, match="compile"):
            exprlift.polars.expression("x + 1")

    def test_inputs_are_names_expressions_and_constants(self):
        frame = pl.DataFrame({"a b": np.float32([1, 2]), "T": np.float32([10, 20]), "t": [0, 0]})
        inputs = {"a": "a b", "b": pl.col("T") * 2, "k": 0.5}
        result = frame.select(exprlift.polars.expression(numpy("(a + b + T) * k"), inputs))[
            "result"
        ]
        assert (result.dtype, result.to_list()) == (pl.Float32, [15.5, 31])
        gain = exprlift.polars.expression(
            exprlift.compile("gain(i)"), {"i": "t", "gain": exprlift.Lookup([4.0])}
        )
        assert frame.select(gain)["result"].to_list() == [4, 4]

    def test_nulls_and_failures(self):
        frame = pl.DataFrame({"x": [3.0, None, 1.0]})
        nulled = exprlift.polars.expression(QUOTIENT, on_error="null")
        assert frame.select(nulled)["result"].to_list() == [3, None, None]
        with pytest.raises(
            pl.exceptions.ComputeError, match=r"division by zero at 0\.\.11(?! in row)"
        ):
            frame.select(exprlift.polars.expression(QUOTIENT))
        with pytest.raises(pl.exceptions.ComputeError, match="`z`"):
            frame.select(exprlift.polars.expression(numpy("z + 1")))

    def test_text_decimals_and_outputs(self):
        frame = pl.DataFrame(
            {"x": [1, 3], "s": ["a", None], "d": [Decimal("1.25"), Decimal("-2.50")]}
        )

        def evaluate(formula):
            return (
                frame.lazy()
                .select(exprlift.polars.expression(formula))
                .collect()["result"]
                .to_list()
            )

        assert evaluate(numpy("s + '!'")) == ["a!", None]
        assert evaluate(exprlift.compile("(DECIMAL9_2)(d * 2)", dialect="ecl")) == [
            Decimal("2.5"),
            -5,
        ]
        assert evaluate(PAIR) == [{"half": 0.5, "big": False}, {"half": 1.5, "big": True}]
        with pytest.raises(pl.exceptions.ComputeError, match="38 digits"):
            evaluate(exprlift.compile("d / x", dialect="ecl"))


class TestDuckDB:
    @pytest.fixture
    def connection(self):
        with duckdb.connect() as connection:
            yield connection

    def test_a_query_gives_the_same_bits(self, connection, columns):
        exprlift.duckdb.create_function(connection, "wave", WAVE, {"n": "INTEGER"})
        connection.register("t", pa.table(columns))
        result = connection.sql("SELECT wave(x, y, n) AS w FROM t").fetchnumpy()["w"]
        assert_same(result, WAVE(columns))

    def test_types_constants_and_outputs(self, connection):
        exprlift.duckdb.create_function(
            connection, "tag", numpy("s + '!' if n > k else s"), {"s": str, "k": 2}
        )
        exprlift.duckdb.create_function(connection, "pair", PAIR, {"x": duckdb.sqltypes.FLOAT})
        query = connection.sql("SELECT tag('a', 3), tag('a', 2), pair(3)")
        assert str(query.types[2]) == "STRUCT(half FLOAT, big BOOLEAN)"
        assert query.fetchall() == [("a!", "a", {"half": 1.5, "big": True})]

    def test_nulls_and_failures(self, connection):
        exprlift.duckdb.create_function(connection, "filled", numpy("Coalesce(x, -1)"))
        exprlift.duckdb.create_function(connection, "lenient", QUOTIENT, on_error="null")
        exprlift.duckdb.create_function(connection, "strict", QUOTIENT)
        rows = "FROM (VALUES (3.0), (NULL), (1.0)) t(x)"
        assert connection.sql(f"SELECT filled(x), lenient(x) {rows}").fetchall() == [
            (3, 3),
            (-1, None),
            (1, None),
        ]
        with pytest.raises(duckdb.Error, match="division by zero"):
            connection.sql(f"SELECT strict(x) {rows}").fetchall()

    def test_what_cannot_be_a_function_is_refused_at_once(self, connection):
        create = exprlift.duckdb.create_function
        refusal("type", create, connection, "f", numpy("x & 1"))
        refusal("input", create, connection, "f", numpy("1 + 1"))
        refusal("input", create, connection, "f", numpy("x + y"), {"y": [1, 2]})
        refusal(
            "type",
            create,
            connection,
            "f",
            exprlift.compile("x / x", dialect="ecl"),
            {"x": "DECIMAL(18, 2)"},
        )


class TestDask:
    def test_arrays_broadcast_and_stay_lazy(self, random, no_computing):
        x, y = random.normal(size=(40, 1)), random.normal(size=30)
        n = random.integers(100, size=(40, 30))
        with no_computing():
            inputs = {"x": da.from_array(x, chunks=7), "y": y, "n": da.from_array(n, chunks=11)}
            result = exprlift.dask.array(WAVE, inputs)
        assert (result.shape, result.dtype) == ((40, 30), np.float64)
        assert_same(result.compute(), WAVE(x=x, y=y, n=n))

    def test_a_lazy_scalar_is_an_array_without_dimensions(self):
        x = da.arange(4.0, chunks=2)
        assert exprlift.dask.array(numpy("x - m"), {"x": x, "m": x.mean()}).compute().tolist() == [
            -1.5,
            -0.5,
            0.5,
            1.5,
        ]
        assert exprlift.dask.array(numpy("m * k"), {"m": x.mean(), "k": 2}).compute() == 3

    def test_nulls_failures_and_outputs(self):
        x = da.from_array(np.array([3.0, 4.0, 1.0]), chunks=2)
        assert exprlift.dask.array(QUOTIENT, {"x": x}, on_error="null").compute().tolist() == [
            3,
            2,
            None,
        ]
        assert (
            refusal("division_by_zero", exprlift.dask.array(QUOTIENT, {"x": x}).compute).row is None
        )
        (pair,) = dask.compute(exprlift.dask.array(PAIR, {"x": da.ma.masked_equal(x, 4)}))
        assert (pair["half"].tolist(), pair["big"].tolist()) == (
            [1.5, None, 0.5],
            [True, None, False],
        )
        refusal("unknown_name", exprlift.dask.array, WAVE, {"x": x})

    def test_different_formulas_and_constants_are_different_tasks(self):
        x = da.ones(2)
        sums = [
            exprlift.dask.array(numpy(f"x {op} k"), {"x": x, "k": k}).sum()
            for op in "+-"
            for k in (1, 2)
        ]
        assert dask.compute(*sums) == (4, 6, 0, -2)

    def test_a_frame_keeps_its_index(self, columns, no_computing):
        frame = pd.DataFrame(columns, pd.date_range("2020", periods=5000, freq="h"))
        with no_computing():
            lazy = dd.from_pandas(frame, npartitions=3)
            result = exprlift.dask.series(WAVE, lazy)
        assert (result.divisions, result.dtype) == (lazy.divisions, np.float64)
        assert result.compute().index.equals(frame.index)
        assert_same(result.compute().to_numpy(), WAVE(columns))

    def test_all_partitions_have_one_dtype(self):
        lazy = dd.from_pandas(pd.DataFrame({"Count (n)": [1, 2, 3, 0]}), npartitions=2)
        result = exprlift.dask.series(
            exprlift.compile("k / count_n", dialect="fortran"), lazy, {"k": 6}, on_error="null"
        )
        assert result.dtype == result.partitions[0].compute().dtype == "int64[pyarrow]"
        assert result.compute().tolist() == [6, 3, 2, pd.NA]
        pair = exprlift.dask.series(PAIR, lazy, {"x": "Count (n)"}).compute()
        assert pair.to_dict("list") == {"half": [0.5, 1, 1.5, 0], "big": [False, True, True, False]}


class TestXarray:
    @pytest.fixture
    def grid(self, random):
        return xr.Dataset(
            {
                "x": (("lat", "time"), random.normal(size=(3, 4)), {"units": "K"}),
                "y": (("time", "lat"), random.normal(size=(4, 3))),
            },
            {"lat": ("lat", [10, 20, 30], {"units": "degrees"}), "n": ("time", [7, 14, 21, 28])},
        )

    @pytest.mark.parametrize("is_lazy", [False, True])
    def test_labels_are_kept(self, grid, is_lazy, no_computing):
        expected = WAVE(x=grid.x.values, y=grid.y.values.T, n=grid.n.values)
        with no_computing():
            result = exprlift.xarray.evaluate(WAVE, grid.chunk(time=2) if is_lazy else grid)
        assert isinstance(result.data, da.Array) == is_lazy
        xr.testing.assert_identical(
            result, xr.DataArray(expected, grid.x.coords, grid.x.dims, "result")
        )
        assert grid.x.attrs == {"units": "K"}

    @pytest.mark.parametrize("is_lazy", [False, True])
    def test_nulls_are_nan_and_outputs_a_dataset(self, is_lazy):
        x = xr.DataArray([3, 0], {"at": ["a", "b"]})
        x = x.chunk(1) if is_lazy else x
        quotient = exprlift.compile("k / x", dialect="fortran")
        result = exprlift.xarray.evaluate(quotient, {"x": x, "k": 7}, on_error="null")
        assert result.dtype == np.float64
        xr.testing.assert_equal(result, x.copy(data=[2, np.nan]))
        xr.testing.assert_identical(
            exprlift.xarray.evaluate(PAIR, {"x": x}), xr.Dataset({"half": x / 2, "big": x > 1})
        )

    def test_one_array_brings_its_coordinates(self, grid):
        result = exprlift.xarray.evaluate(numpy("x * lat"), grid.x)
        xr.testing.assert_equal(result, grid.x * grid.lat)

    def test_labels_that_differ_are_refused(self, grid):
        with pytest.raises(ValueError, match="cannot align"):
            exprlift.xarray.evaluate(
                numpy("a + b"), {"a": grid.x, "b": grid.x.assign_coords(lat=[1, 2, 3])}
            )


class TestSciPy:
    def test_quad_gets_the_values_of_a_plain_call(self):
        formula = numpy("exp(-a * x**2) * cos(b * x)")
        integrand = exprlift.scipy.integrand(formula, ["x", "b", "a"])
        native = integrate.quad(integrand, 0, np.inf, args=(3, 2))
        assert native == integrate.quad(lambda x: formula(x=x, a=2.0, b=3.0), 0, np.inf)
        assert native[0] == pytest.approx(math.sqrt(math.pi / 8) * math.exp(-9 / 8))

    def test_it_outlives_its_formula_and_takes_several_dimensions(self):
        integrand = exprlift.scipy.integrand(exprlift.compile("y * x ^ 2"))
        exprlift._formula._program.cache_clear()
        gc.collect()
        assert integrate.dblquad(integrand, 0, 3, 0, 2)[0] == pytest.approx(18)

    @pytest.mark.parametrize(
        ("source", "options", "area"),
        [
            ("x > 1", {}, 1),
            ("int(x) + 2", {}, 5),
            ("float32(x)", {}, 2),
            ("x", {"engine": "interpreter"}, 2),
            ("3.0", {}, 6),
        ],
    )
    def test_any_real_result_will_do(self, source, options, area):
        integrand = exprlift.scipy.integrand(numpy(source, **options), ["x"])
        assert integrate.quad(integrand, 0, 2, points=[1], epsabs=1e-6)[0] == pytest.approx(area)

    def test_many_arguments(self):
        integrand = exprlift.scipy.integrand(numpy("+".join(f"x{i} * {i + 1}" for i in range(20))))
        assert integrate.quad(integrand, 0, 1, args=(0,) * 18 + (1,))[0] == pytest.approx(20.5)

    def test_a_failure_ends_one_integral_only(self):
        integrand = exprlift.scipy.integrand(QUOTIENT)
        for args, kind in [((), "division_by_zero"), ((1,), "input")]:
            with pytest.raises(SystemError) as caught:
                integrate.quad(integrand, 0, 2, args=args)
            assert caught.value.__cause__.kind == kind
            assert integrate.quad(integrand, 2, 3)[0] == pytest.approx(6 * math.log(2))

    def test_what_is_no_integrand_is_refused_at_once(self):
        refusal("type", exprlift.scipy.integrand, numpy("x * 1j"))
        refusal("type", exprlift.scipy.integrand, PAIR)
        refusal("input", exprlift.scipy.integrand, numpy("x", where="x > 0"))
        refusal("input", exprlift.scipy.integrand, numpy("x"), ["x", "x"])
        refusal("unknown_name", exprlift.scipy.integrand, numpy("x * y"), ["x"])
