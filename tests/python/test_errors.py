"""What an error tells, and that bad input gives nothing worse."""

import pickle

import numpy as np
import pytest

import exprlift
from checks import failure
from exprlift import evaluate


def blamed(error):
    return error.source[slice(*error.span)]


def test_a_span_indexes_the_python_string():
    error = failure("division_by_zero", '"größe 😀" & 10 / x', {"x": np.array([1.0, 0.0])})
    assert (blamed(error), error.span, error.row) == ("10 / x", (12, 18), 1)
    assert str(error) == "division by zero at 12..18 in row 1"


def test_errors_outside_a_batch_have_no_row():
    assert failure("division_by_zero", "1 / x", {"x": 0}).row is None
    assert failure("division_by_zero", "1 / x", {"x": np.array(0)}).row is None
    error = failure("unknown_name", "x + y", {"x": np.ones(2)})
    assert (blamed(error), error.row) == ("y", None)


def test_compile_reports_bad_syntax_at_once():
    with pytest.raises(exprlift.Error) as caught:
        exprlift.compile("1 + * 2")
    assert (caught.value.kind, blamed(caught.value)) == ("syntax", "*")


@pytest.mark.parametrize("threads", [1, 2, 8])
def test_the_lowest_failing_row_is_reported(threads):
    x = np.ones(500_000)
    x[[123_456, 400_000]] = 0
    assert failure("division_by_zero", "Math.Exp(1 / x)", {"x": x}, threads=threads).row == 123_456


@pytest.mark.parametrize("order", "CF")
def test_a_row_is_a_flat_index_in_any_layout(order):
    x = np.ones((3, 4), order=order)
    x[1, 2] = 0
    assert failure("division_by_zero", "1 / x", {"x": x}).row == 6
    assert exprlift.compile("1 / x").run({"x": x}, on_error="null").first_error.row == 6


def test_an_error_says_whether_the_formula_or_the_filter_failed():
    formula, where = "2 * (1 / x)", "3 / y > 0"
    in_filter = failure("division_by_zero", formula, {"x": [1, 0], "y": [0, 1]}, where=where)
    in_formula = failure("division_by_zero", formula, {"x": [0, 1], "y": [1, 0]}, where=where)
    assert (in_filter.source, blamed(in_filter)) == (where, "3 / y")
    assert (in_formula.source, blamed(in_formula)) == (formula, "1 / x")
    assert failure("unknown_name", "1", {}, where="z > 0").source == "z > 0"


def test_an_error_survives_pickling():
    error = failure("division_by_zero", "1 / x", {"x": [1, 0]})
    copy = pickle.loads(pickle.dumps(error))
    assert (type(copy), vars(copy), str(copy)) == (exprlift.Error, vars(error), str(error))


@pytest.mark.parametrize(
    "options",
    [
        {"dialect": "cobol"},
        {"engine": "fast"},
        {"on_error": "ignore"},
        {"divide_by_zero": "inf"},
        {"reduce": "median"},
        {"reduce": "sum", "out": np.zeros(2)},
        {"outputs": []},
        {"threads": 0},
        {"threads": -1},
        {"threads": 10**30},
    ],
    ids=str,
)
def test_a_bad_option_is_an_input_error(options):
    assert failure("input", "x", {"x": np.ones(2)}, **options).span is None


@pytest.mark.parametrize(
    "arguments",
    [{"formula": None}, {"formula": b"x"}, {"inputs": [1]}, {"threads": 1.5}, {"outputs": "x"}],
    ids=str,
)
def test_an_argument_of_the_wrong_class_is_a_type_error(arguments):
    with pytest.raises(TypeError):
        evaluate(**{"formula": "x", "inputs": {"x": np.ones(2)}, **arguments})


@pytest.mark.parametrize("dialect", ["gpl", "freebasic", "fortran", "ecl"])
def test_a_formula_is_never_run_as_python(dialect, tmp_path):
    witness = tmp_path / "witness"
    for text in f"open('{witness}', 'w')", f"(lambda: open('{witness}', 'w'))()", "x.__class__":
        with pytest.raises(exprlift.Error):
            evaluate(text, {"x": 1.0, "open": open}, dialect=dialect)
    assert not witness.exists()
    assert evaluate("4.0e-9*x", {"x": 1e9}, dialect=dialect) == pytest.approx(4)


def test_long_and_deep_formulas_work_or_meet_a_limit():
    x = np.ones(3)
    assert evaluate("+".join("x" * 5000), {"x": x}).tolist() == [5000] * 3
    assert evaluate("(" * 500 + "x" + ")" * 500, {"x": x}).tolist() == [1] * 3
    failure("limit", "(" * 100_000 + "x" + ")" * 100_000, {"x": x})


def test_an_unknown_name_gets_a_hint_from_the_columns():
    columns = {"Load": [1.0], "Price (EUR)": [2.0]}
    assert failure("unknown_name", "lod * 2", columns).hint == "did you mean `Load`?"
    assert failure("unknown_name", "weight", columns).hint == "the inputs are Load, Price_EUR"
    assert failure("unknown_name", "cost", columns).hint.endswith(
        "? The inputs are Load, Price_EUR"
    )


def test_an_interrupt_while_an_error_is_made_stays_an_interrupt(monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(exprlift.Error, "__init__", interrupt)
    with pytest.raises(KeyboardInterrupt):
        exprlift.evaluate("1 / x", {"x": [0.0]}, on_error="null")
