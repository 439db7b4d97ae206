"""Whole functions, and calls that do not run to their end: endless loops and Ctrl-C."""

import pickle
import signal
import sys
import threading

import numpy as np
import pytest

import exprlift
from checks import failure

FUNCTIONS = """
Function Twice(x As Double) As Double
    Return 2 * x
End Function

Function Halvings(x As Double) As Integer
    Dim n As Integer
    Do While x > 1
        x = x / 2
        n += 1
    Loop
    Return n
End Function
"""
ENDLESS = "Do While x > 0\nx += 1\nLoop\nx"


def test_an_entry_picks_a_function_whose_parameters_are_the_inputs():
    formula = exprlift.compile(FUNCTIONS, entry="Halvings")
    assert formula.variables == ("x",)
    assert pickle.loads(pickle.dumps(formula))(x=[1.0, 8.0, 9.0]).tolist() == [0, 3, 4]
    assert exprlift.evaluate(FUNCTIONS, {"x": 4.0}, entry="twice") == 8
    assert "Thrice" in failure("unknown_name", FUNCTIONS, {"x": 4.0}, entry="Thrice").message


@pytest.mark.parametrize("engine", ["jit", "interpreter"])
def test_a_row_that_takes_too_many_steps_is_a_limit(engine):
    options = {"entry": "Halvings", "engine": engine, "max_steps": 500}
    inputs = {"x": [8.0, 1e300, 2.0]}
    assert failure("limit", FUNCTIONS, inputs, **options).row == 1
    assert exprlift.evaluate(FUNCTIONS, inputs, on_error="null", **options).tolist() == [3, None, 1]
    failure("input", FUNCTIONS, inputs, entry="Halvings", max_steps=0)


@pytest.mark.parametrize("on_error", ["raise", "null"])
@pytest.mark.parametrize("has_nulls", [False, True])
@pytest.mark.parametrize("options", [{}, {"reduce": "sum"}, {"where": "x > 0"}], ids=str)
def test_a_million_endless_rows_are_a_limit(on_error, has_nulls, options):
    x = np.ones(1_000_000)
    x[:2] = 0
    inputs = {"x": np.ma.masked_equal(x, 0) if has_nulls else x}
    assert failure("limit", ENDLESS, inputs, on_error=on_error, **options).row == 2


def test_a_failed_row_with_a_null_does_not_loop_on():
    text = "x = 1 / x\nDo While x <> 5\nx = x * 2\nLoop\nIf x > 0 Then y Else x"
    inputs = {"x": np.zeros(2000), "y": np.ma.masked_all(2000)}
    # So many endless rows would stop the batch. A row whose result is null counts as no failure.
    outcome = exprlift.compile(text).run(inputs, on_error="null")
    assert outcome.result.mask.all()
    assert outcome.failed == 0


@pytest.mark.skipif(sys.platform == "win32", reason="it sends a signal to a thread")
@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize("text", ["Math.Sin(x) * y", "Do While x < 1E5\nx += y\nLoop\nx"])
def test_ctrl_c_stops_a_batch(text, threads):
    inputs = {"x": np.ones((1 << 22, 1)), "y": np.ones(1 << 22)}
    timer = threading.Timer(0.1, signal.pthread_kill, [threading.get_ident(), signal.SIGINT])
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            timer.start()
            exprlift.evaluate(text, inputs, reduce="sum", threads=threads)
    finally:
        timer.join()
        signal.signal(signal.SIGINT, previous)
