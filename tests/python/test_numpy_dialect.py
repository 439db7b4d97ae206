"""The `numpy` dialect against NumPy itself: the same dtype, the same bits and the same refusals.

A formula is built from its leaves up, and each step is compared with what Python makes of the same
text. A math function may differ by NumPy's own error; the next step then starts from our value, so
that no tolerance hides a later fault. `EXPRLIFT_FORMULAS` and `EXPRLIFT_SEED` give a longer run.
"""

import ast
import itertools
import os
import random
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pytest

import exprlift

ROWS = 150
DTYPES = [
    "bool",
    "int8",
    "uint8",
    "int16",
    "uint16",
    "int32",
    "uint32",
    "int64",
    "uint64",
    "float32",
    "float64",
    "complex64",
    "complex128",
]
LITERALS = [
    "0",
    "1",
    "2",
    "3",
    "-1",
    "-2",
    "8",
    "300",
    "-129",
    "2**31",
    "2**63",
    "10**20",
    "0.5",
    "-1.5",
    "0.1",
    "2.0",
    "1e300",
    "True",
    "2j",
    "1-0.5j",
]
KINDS = {
    TypeError: "type",
    OverflowError: "overflow",
    ValueError: "domain",
    ZeroDivisionError: "division_by_zero",
}


@dataclass(frozen=True)
class Step:
    """An operator or a function, of `A`, `B` and `C`."""

    text: str
    # How far NumPy and we may be apart, for reals and for complex numbers.
    ulps: float = 0
    complex_ulps: float = 0
    # NumPy's spelling, where it has another.
    oracle: str | None = None
    # The rows in which NumPy's answer depends on the CPU.
    unspecified: Callable[..., Any] | None = None

    @property
    def arity(self) -> int:
        return sum(name in self.text for name in "ABC")


def zeros_tie(*args: Any) -> Any:
    return sum(np.asarray(arg) == 0 for arg in args) >= 2


def sign_of_nan(*args: Any) -> Any:
    return np.asarray(args[-1]) != args[-1]


def outside(dtype: str) -> Callable[[Any], Any]:
    def test(x: Any) -> Any:
        if np.asarray(x).dtype.kind not in "fc":
            return False
        whole = np.trunc(np.real(x).astype(float) if np.ndim(x) else np.real(x))
        return ~((whole >= np.iinfo(dtype).min) & (whole < np.iinfo(dtype).max + 1.0))

    return test


def rounds_out_of_range(x: Any) -> Any:
    dtype = np.asarray(x).dtype
    return dtype.kind in "iu" and outside(dtype.name)(np.round(np.asarray(x, float), -1))


def clip_ties(*args: Any) -> Any:
    """Complex numbers too, whose NaN and ties NumPy's versions treat in different ways."""
    return zeros_tie(*args) | any(map(np.iscomplexobj, args))


def steps(texts: str, form: str = "{}", **options: Any) -> list[Step]:
    return [Step(form.format(text), **options) for text in texts.split()]


EXACT = "floor ceil trunc rint round square deg2rad rad2deg isnan isinf isfinite real imag conj"
ANALYTIC = (
    "exp exp2 expm1 log log2 log10 log1p sin cos tan arcsin arccos arctan sinh cosh tanh "
    "arcsinh arccosh arctanh"
)
STEPS = [
    *steps("+ - * / // % << >> & | ^ == != < <= > >=", "A {} B"),
    *steps("-A +A ~A A**2 A**-1 A//4 A%8 round(A,2)"),
    Step("round(A, -1)", unspecified=rounds_out_of_range),
    *steps(EXACT + " fabs logical_not", "{}(A)"),
    *steps("bool float16 float32 float64 complex64 complex128", "np.{}(A)"),
    *(Step(f"{dtype}(A)", unspecified=outside(dtype)) for dtype in DTYPES[1:9]),
    *steps("fmod heaviside logical_and logical_xor subtract floor_divide less", "{}(A, B)"),
    *steps("maximum minimum fmax fmin", "{}(A, B)", unspecified=zeros_tie),
    Step("clip(A, B, C)", unspecified=clip_ties),
    Step("copysign(A, B)", unspecified=sign_of_nan),
    Step("signbit(A)", unspecified=sign_of_nan),
    Step("reciprocal(A)", unspecified=lambda a: np.asarray(a).dtype.kind in "biu" and a == 0),
    Step("where(A, B, C)"),
    Step("select([A > 1], [B], default=C)"),
    Step("A < B <= C", oracle="(A < B) & (B <= C)"),
    Step("A > 0 and not B > 1 or C != 0", oracle="(A > 0) & logical_not(B > 1) | (C != 0)"),
    Step("A in [1, 2.5, 0.1]", oracle="isin(A, [1, 2.5, 0.1])"),
    *steps("abs(A) sign(A) sqrt(A) A**0.5", complex_ulps=3),
    *steps("A**B A**3 A**-2 float_power(A,B)", ulps=2, complex_ulps=2000),
    *steps(ANALYTIC + " cbrt angle", "{}(A)", ulps=4, complex_ulps=8),
    *steps("hypot arctan2", "{}(A, B)", ulps=4),
]


def column(dtype: str, rng: np.random.Generator) -> np.ndarray:
    """A third edge cases, a third small numbers and a third of any size."""
    kind, third = np.dtype(dtype).kind, ROWS // 3
    if kind == "b":
        return rng.random(ROWS) < 0.5
    if kind == "c":
        parts = np.stack([column(np.finfo(dtype).dtype.name, rng) for _ in "ri"], axis=1)
        return parts.view(dtype).ravel()
    if kind == "f":
        info = np.finfo(dtype)
        sizes = [0, 0.5, 1, 2, 2.5, info.max, info.tiny, info.smallest_subnormal, np.inf, np.nan]
        edges = rng.choice(sizes, third) * rng.choice([-1, 1], third)
        wide = rng.normal(size=third) * 10.0 ** rng.integers(-6, 12, third)
        groups = [edges, rng.integers(-60, 60, third) / rng.choice([1, 4, 10], third), wide]
    else:
        low, high = np.iinfo(dtype).min, np.iinfo(dtype).max
        edges = rng.choice(np.array([0, 1, max(low, -1), low, low + 1, high], dtype), third)
        small = rng.integers(max(low, -9), 70, third)
        groups = [edges, small, rng.integers(low, high, third, dtype)]
    return rng.permutation(np.concatenate([group.astype(dtype) for group in groups]))


@dataclass(frozen=True)
class Formula:
    text: str
    # An array, a NumPy scalar or a Python number.
    value: Any


class Bench:
    def __init__(self, seed: int, engine: str) -> None:
        rng = np.random.default_rng(seed)
        self.engine = engine
        self.inputs = {f"{x}_{dtype}": column(dtype, rng) for x in "abc" for dtype in DTYPES}
        self.compared = 0

    def leaves(self, prefix: str) -> list[Formula]:
        columns = [
            Formula(f"{prefix}_{dtype}", self.inputs[f"{prefix}_{dtype}"]) for dtype in DTYPES
        ]
        return [*columns, Formula(f"float16({prefix}_int8)", np.float16(columns[1].value))]

    def apply(self, step: Step, args: list[Formula]) -> Formula | None:
        """Compares one step, and gives it unless it has no value to go on with."""
        texts = str.maketrans(
            {name: f"({arg.text})" for name, arg in zip("ABC", args, strict=False)}
        )
        # Python drops the parentheses that its precedence does not need.
        text = ast.unparse(ast.parse(step.text.translate(texts)))
        values = [arg.value for arg in args]
        if not is_comparable(step, values):
            return None
        names = {**vars(np), "np": np, **dict(zip("ABC", values, strict=False))}
        try:
            expected = eval(step.oracle or step.text, names)
            if np.asarray(expected).dtype == object and not isinstance(expected, int):
                return None
        except tuple(KINDS) as refusal:
            kind = next(kind for cause, kind in KINDS.items() if isinstance(refusal, cause))
            with pytest.raises(exprlift.Error) as caught:
                self.evaluate(text)
                print("accepted:", text)
            assert caught.value.kind == kind, f"{text}: {refusal}"
            return None
        if np.asarray(expected).dtype == object:
            return Formula(text, expected)
        actual = self.evaluate(text)
        actual = self.compare(text, step, values, actual, np.asarray(expected))
        return Formula(text, type(expected)(actual) if np.isscalar(expected) else actual)

    def evaluate(self, text: str) -> Any:
        return exprlift.evaluate(text, self.inputs, dialect="numpy", engine=self.engine)

    def compare(
        self, text: str, step: Step, args: list[Any], actual: Any, expected: np.ndarray
    ) -> np.ndarray:
        if expected.ndim:
            assert actual.dtype == ("float32" if expected.dtype == "float16" else expected.dtype), (
                text
            )
        held = np.asarray(actual).astype(expected.dtype)
        assert np.array_equal(held, actual, equal_nan=True), text
        is_complex = any(np.iscomplexobj(value) for value in [*args, expected])
        ulps = step.complex_ulps if is_complex else step.ulps
        if is_complex and not ulps and not is_multiplication_fused():
            return held
        agrees = have_same_bits(held, expected)
        if ulps and expected.dtype.kind in "fc":
            spacing = np.spacing(np.maximum(abs(expected.real), abs(expected.imag)))
            if is_complex and "1" in step.text:
                # NumPy's complex `log1p` and `expm1` lose the digits of a small result.
                spacing = np.maximum(spacing, np.finfo(expected.dtype).eps)
            agrees |= (abs(held - expected) <= ulps * spacing) & (is_complex | (expected != 0))
            if is_complex:
                agrees |= ~is_tame(step, args, expected)
        if step.unspecified:
            agrees |= step.unspecified(*args)
        rows = np.broadcast_arrays(agrees, held, expected, *args)
        wrong = [[part.flat[row] for part in rows[1:]] for row in np.flatnonzero(~rows[0])[:3]]
        assert not wrong, f"{text}: got, wanted, arguments: {wrong}"
        self.compared += 1
        return held


def is_comparable(step: Step, args: list[Any]) -> bool:
    """False where Python or NumPy's scalar code would answer, in ways that we do not copy."""
    is_literal = [not isinstance(arg, np.ndarray | np.generic) for arg in args]
    is_huge = [type(arg) is int and not -(2**63) <= arg < 2**63 for arg in args]
    is_function = "(" in step.text or step.oracle is not None
    # NumPy makes an array of objects of a huge integer. We take it as a number.
    if any(is_huge) and is_function:
        return False
    # NumPy's `select` refuses any Python integer beside an unsigned array. We do as `where` does.
    if step.text.startswith("select") and any(
        np.asarray(arg).dtype.kind == "u" for arg in args[1:]
    ):
        return not any(is_literal[1:])
    if any(map(np.ndim, args)):
        return True
    # Without an array, complex numbers go through other code, and a power may be vast.
    is_vast = ("**B" in step.text or "<<" in step.text) and all(is_literal) and abs(args[-1]) > 9
    return not (is_vast or any(map(np.iscomplexobj, args)) or (all(is_literal) and 1e300 in args))


def is_tame(step: Step, args: list[Any], expected: np.ndarray) -> Any:
    """The rows in which a complex function is finite, and in which NumPy's is accurate."""
    tame = np.isfinite(expected)
    for arg in args:
        tame = tame & np.isfinite(np.asarray(arg, complex))
        if step.complex_ulps > 100 or step.text.startswith(("exp2", "expm1", "log1p", "sign")):
            size = abs(np.asarray(arg, complex))
            tame = (
                tame
                & (size < (5 if step.text.startswith("exp") else 30))
                & ((size > 1e-6) | (size == 0))
            )
    return tame


def have_same_bits(a: np.ndarray, b: np.ndarray) -> Any:
    if a.dtype.kind == "c":
        return have_same_bits(a.real, b.real) & have_same_bits(a.imag, b.imag)
    if a.dtype.kind == "f":
        return (a == b) & (np.signbit(a) == np.signbit(b)) | np.isnan(a) & np.isnan(b)
    return a == b


def is_multiplication_fused() -> bool:
    """NumPy fuses complex multiplication on every CPU that can. We always do."""
    z = np.full(64, 0.1 + 0.1j)
    return bool((z * z.copy())[0].real != 0)


@pytest.fixture(autouse=True)
def quiet():
    with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
        yield


def literals() -> list[Formula]:
    return [Formula(text, eval(text)) for text in LITERALS]


@pytest.mark.parametrize("step", STEPS, ids=lambda step: step.text)
def test_each_step_on_every_dtype(step: Step) -> None:
    bench = Bench(1, "interpreter")
    choices = [bench.leaves(prefix) + literals() for prefix in "abc"[: step.arity]]
    combinations = list(itertools.product(*choices))
    most = int(os.environ.get("EXPRLIFT_FORMULAS", 150))
    for args in random.Random(1).sample(combinations, min(len(combinations), most)):
        bench.apply(step, list(args))
    assert bench.compared >= 9


def test_random_formulas() -> None:
    seed, count = (
        int(os.environ.get("EXPRLIFT_SEED", 0)),
        int(os.environ.get("EXPRLIFT_FORMULAS", 150)),
    )
    rng, bench = random.Random(seed), Bench(seed, "auto")
    leaves = [leaf for prefix in "abc" for leaf in bench.leaves(prefix)] + literals()

    def build(depth: int) -> Formula:
        if depth == 0:
            return rng.choice(leaves)
        step = rng.choice(STEPS[:17] if rng.random() < 0.5 else STEPS)
        args = [build(rng.randrange(depth // 2, depth)) for _ in range(step.arity)]
        return bench.apply(step, args) or args[0]

    for _ in range(count):
        build(4)
    assert bench.compared > 2 * count
