"""A formula on two local workers of Spark."""

import os
import shutil
import sys

import numpy as np
import pyarrow as pa
import pytest
from pyspark import sql

import exprlift
import exprlift.spark
from checks import assert_same

pytestmark = pytest.mark.skipif(not shutil.which("java"), reason="Spark needs Java")


@pytest.fixture(scope="module")
def spark(tmp_path_factory):
    os.environ.update(PYSPARK_PYTHON=sys.executable, SPARK_LOCAL_IP="127.0.0.1")
    builder = sql.SparkSession.builder.master("local[2]").config(
        map={
            "spark.ui.enabled": False,
            "spark.driver.host": "127.0.0.1",
            "spark.sql.warehouse.dir": str(tmp_path_factory.mktemp("warehouse")),
        }
    )
    with builder.getOrCreate() as session:
        yield session


def test_two_workers_give_the_local_bits(spark, random):
    formula = exprlift.compile("SIN(X) * EXP(-Y) + N / 7", dialect="fortran")
    x, y = random.normal(size=(2, 30_000))
    columns = {"n": np.arange(len(x), dtype=np.int32), "y": y, "x": x}
    frame = spark.createDataFrame(pa.table(columns)).repartition(2)
    part = sql.functions.spark_partition_id().alias("part")
    table = frame.select("n", part, exprlift.spark.column(formula, frame)).toArrow().sort_by("n")
    assert len(table["part"].unique()) == 2
    assert_same(table["result"].to_numpy(), formula(columns))


def test_types_nulls_and_failures(spark):
    frame = spark.createDataFrame([(3.0, "a"), (None, "b"), (0.0, None)], "`x.y` double, s string")

    def column(source, dialect, inputs, on_error="raise", **options):
        formula = exprlift.compile(source, dialect=dialect, **options)
        return exprlift.spark.column(formula, frame, inputs, on_error=on_error)

    rows = frame.select(
        column("k / x", "gpl", {"x": "x.y", "k": 6}, "null"),
        column(
            "a = s + '!'; b = uint8(n)", "numpy", {"n": sql.functions.lit(-1)}, outputs=["a", "b"]
        ),
        column("x_y / 0", "numpy", None).isNaN(),
    )
    assert list(map(tuple, rows.collect())) == [
        (2, ("a!", 255), False),
        (None, ("b!", 255), False),
        (None, (None, 255), True),
    ]
    with pytest.raises(Exception, match="division by zero"):
        frame.select(column("1 / x_y", "gpl", None)).collect()
