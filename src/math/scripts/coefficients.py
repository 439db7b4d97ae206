"""Derive the constants, polynomials and tables of the math module, and write `constants.rs`.

Run it with no arguments. It needs mpmath, and rustfmt on the path.
"""

import struct
import subprocess
from collections.abc import Callable, Iterable, Iterator
from fractions import Fraction
from pathlib import Path
from typing import Any, TypeAlias

from mpmath import mp

Real: TypeAlias = Any  # An mpmath number; the library has no type stubs.
Curve: TypeAlias = Callable[[Real], Real]

TABLE_ROWS = 16
FIT_NODES = 96
CHECK_NODES = 1000
# With at most 2^24 steps, a step count times a number of this many bits is exact.
TRIG_MIDDLE_BITS = 29
# With at most 2^11 binades, an exponent times a multiple of this is exact.
LOG_GRID = 2.0**-42
# The mantissas that the logarithm's table covers start here, so that 1 is in the middle of a row.
LOG_START = 1 - 9.5 / 32


def to_bits(value: float) -> int:
    return int.from_bytes(struct.pack("<d", value), "little")


def from_bits(bits: int) -> float:
    return float(struct.unpack("<d", bits.to_bytes(8, "little"))[0])


def split(value: Real, grid: float | None = None) -> tuple[float, float]:
    """A rounded value, on a grid if there is one, and what the rounding left."""
    high = float(value if grid is None else mp.nint(value / grid) * grid)
    return high, float(value - high)


def chebyshev_nodes(low: Real, high: Real, count: int) -> list[Real]:
    angles = (mp.pi * (index + 0.5) / count for index in range(count))
    return [(low + high + (high - low) * mp.cos(angle)) / 2 for angle in angles]


def fit(target: Curve, weight: Curve, low: Real, high: Real, terms: int) -> list[float]:
    """Weighted least squares on Chebyshev nodes, which is close to minimax.

    Coefficients are rounded one at a time, so that the later ones make up for the rounding.
    """
    nodes = chebyshev_nodes(low, high, FIT_NODES)
    rest = mp.matrix([weight(x) * target(x) for x in nodes])
    basis = mp.matrix([[weight(x) * x**power for power in range(terms)] for x in nodes])
    coefficients: list[float] = []
    for power in range(terms):
        free = basis[:, power:]
        coefficients.append(float(mp.lu_solve(free.T * free, free.T * rest)[0]))
        rest -= basis[:, power] * coefficients[-1]
    return coefficients


def item(doc: str, name: str, kind: str, value: str, keyword: str = "const") -> str:
    comment = "".join(f"/// {line}\n" for line in doc.splitlines())
    return f"{comment}pub(super) {keyword} {name}: {kind} = {value};\n"


def array(doc: str, name: str, values: Iterable[float]) -> str:
    numbers = list(values)
    return item(doc, name, f"[f64; {len(numbers)}]", repr(numbers))


def table(doc: str, name: str, rows: Iterable[tuple[float, float]]) -> str:
    return item(doc, name, "Table", f"Table::new({[list(row) for row in rows]})", "static")


def polynomials(
    doc: str, target: Curve, weight: Curve, domain: tuple[Real, Real], **terms: int
) -> Iterator[str]:
    """One polynomial for each name. `weight` turns its error into the result's relative error."""
    for name, count in terms.items():
        coefficients = fit(target, weight, *domain, count)
        error = max(
            abs(weight(x) * (mp.polyval(coefficients[::-1], x) - target(x)))
            for x in chebyshev_nodes(*domain, CHECK_NODES)
        )
        yield array(f"`{doc}`, to {float(-mp.log(error, 2)):.1f} bits.", name, coefficients)


def exponential() -> Iterator[str]:
    def row(index: int) -> tuple[float, float]:
        high, low = split(mp.mpf(2) ** (mp.mpf(index) / TABLE_ROWS))
        return from_bits(to_bits(high) - (index << 48)), low / high

    def target(r: Real) -> Real:
        return (mp.expm1(r) - r) / r**2

    step = mp.ln2 / TABLE_ROWS
    yield array("`ln(2) / 16` as a sum.", "EXP_STEP", split(step))
    yield table(
        "`2^(j/16)` with `j << 48` taken from its bits, and its relative rounding error.",
        "EXP_TABLE",
        map(row, range(TABLE_ROWS)),
    )
    doc = "(e^r - 1 - r) / r²"
    reach = step / 2 * 1.001
    yield from polynomials(doc, target, abs, (-reach, reach), EXP_M1=6)
    # In `pow`, the low part of `y ln(x)` joins `r` after the row is chosen.
    reach += 0.007
    yield from polynomials(doc, target, lambda r: r**2, (-reach, reach), EXP=6)
    reach = mp.ln2 / 2 * 1.001
    yield from polynomials(doc, target, abs, (-reach, reach), EXP_M1_SINGLE=6)


def log_reciprocal(index: int) -> tuple[float, Fraction]:
    """The best `c` of a row for which `r = m c - 1` is always exact, and the largest `|r|`."""
    low, high = (Fraction(from_bits(to_bits(LOG_START) + (j << 48))) for j in (index, index + 1))

    def reach(c: Fraction) -> Fraction:
        return max(abs(low * c - 1), abs(high * c - 1))

    def is_exact(c: Fraction) -> bool:
        last_place = Fraction(1, 2**53 if low < 1 else 2**52) / c.denominator
        return reach(c) <= last_place * 2**53

    candidates = filter(is_exact, (Fraction(n, 64) for n in range(32, 128)))
    best = Fraction(1) if low < 1 < high else min(candidates, key=reach)
    return float(best), reach(best)


def logarithm() -> Iterator[str]:
    reciprocals, reaches = zip(*map(log_reciprocal, range(TABLE_ROWS)), strict=True)
    reach = mp.mpf(float(max(reaches)))
    yield item("The least mantissa that the tables cover.", "LOG_START", "f64", repr(LOG_START))
    yield array("`ln(2)` as a sum; 42 bits come first.", "LOG_OF_TWO", split(mp.ln2, LOG_GRID))
    yield array("`1 / ln(10)` as a sum.", "LOG10_OF_E", split(1 / mp.ln10))
    yield array("`1 / 3` as a sum.", "THIRD", split(mp.mpf(1) / 3))
    yield table(
        "A `c` so short that `m c - 1` is exact for each mantissa `m` of the row, and `-ln(c)`.",
        "LOG_RECIPROCALS",
        ((c, float(-mp.log(c))) for c in reciprocals),
    )
    yield table(
        "`-ln(c)` as a sum, whose first part is a multiple of `2^-42`.",
        "LOG_TABLE",
        (split(-mp.log(c), LOG_GRID) for c in reciprocals),
    )
    yield from polynomials(
        "(ln(1 + r) - r) / r²",
        lambda r: (mp.log1p(r) - r) / r**2,
        abs,
        (-reach, reach),
        LOG=9,
        LOG_SINGLE=5,
    )
    yield from polynomials(
        "(ln(1 + r) - r + r²/2 - r³/3) / r⁴",
        lambda r: (mp.log1p(r) - r + r**2 / 2 - r**3 / 3) / r**4,
        lambda r: abs(r) ** 3,
        (-reach, reach),
        LOG_FOR_POW=9,
    )


def odd_polynomials(name: str, function: Curve, reach: Real, **terms: int) -> Iterator[str]:
    return polynomials(
        f"({name}(r) - r) / r³` in `r²",
        lambda z: (function(mp.sqrt(z)) / mp.sqrt(z) - 1) / z,
        lambda z: z * mp.sqrt(z) / function(mp.sqrt(z)),
        (0, mp.mpf(reach) ** 2),
        **terms,
    )


def trigonometry() -> Iterator[str]:
    step = mp.pi / TABLE_ROWS
    high = float(step)
    with mp.workprec(TRIG_MIDDLE_BITS):
        middle = float(step - high)
    yield array("`π` as a sum.", "HALF_TURN", split(mp.pi))
    yield array(
        f"`π / 16` as a sum, whose middle part has {TRIG_MIDDLE_BITS} bits.",
        "TRIG_STEP",
        (high, middle, float(step - high - middle)),
    )
    turns = [mp.mpf(index) / TABLE_ROWS for index in range(TABLE_ROWS)]
    yield table("`sin(jπ/16)` as a sum.", "SIN_TABLE", (split(mp.sinpi(t)) for t in turns))
    yield table("`cos(jπ/16)` as a sum.", "COS_TABLE", (split(mp.cospi(t)) for t in turns))
    reach = step / 2 * 1.001
    yield from odd_polynomials("sin", mp.sin, reach, SIN=4)
    yield from polynomials(
        "(cos(r) - 1) / r²` in `r²",
        lambda z: (mp.cos(mp.sqrt(z)) - 1) / z,
        lambda z: z,
        (0, reach**2),
        COS=4,
    )
    yield from odd_polynomials("sin", mp.sin, mp.pi / 2 * 1.001, SIN_SINGLE=5)

    count = 20
    with mp.workprec(64 * count + 64):
        bits = int(mp.floor(mp.ldexp(1 / (2 * mp.pi), 64 * (count - 1))))
    words = (f"0x{bits >> 64 * index & 2**64 - 1:019_x}" for index in reversed(range(count)))
    yield item(
        "The bits of `1 / 2π`. The binary point follows the first word.",
        "TURNS_PER_RADIAN",
        f"[u64; {count}]",
        f"[{', '.join(words)}]",
        "static",
    )


def inverse_trigonometry() -> Iterator[str]:
    def row(index: int) -> tuple[float, float]:
        angle = mp.atan(mp.mpf(min(index & 3, 2)) / 2)
        angle = mp.pi / 2 - angle if index & 4 else angle
        return split(mp.pi - angle if index & 8 else angle)

    yield from odd_polynomials("asin", mp.asin, 0.5, ASIN=13, ASIN_SINGLE=6)
    yield from odd_polynomials("atan", mp.atan, 0.25, ATAN=9)
    yield from odd_polynomials("atan", mp.atan, 1, ATAN_SINGLE=10)
    yield table(
        "`atan(c)` as a sum in row `2c`, for `c` of 0, 1/2 and 1. Bit 2 of the row takes the\n"
        "angle from `π/2`, and then bit 3 takes it from `π`.",
        "ATAN_TABLE",
        map(row, range(TABLE_ROWS)),
    )


HEADER = """\
//! Written by `scripts/coefficients.py`; change that script, not this file.
//!
//! A polynomial starts with its constant term. Its "bits" are the relative accuracy that it allows
//! the function that it serves.

#![expect(clippy::approx_constant, reason = "the tables pass through well-known numbers")]

use super::lanes::Table;
"""


def main() -> None:
    mp.prec = 400
    items = [HEADER, *exponential(), *logarithm(), *trigonometry(), *inverse_trigonometry()]
    path = Path(__file__).resolve().parent.parent / "constants.rs"
    path.write_text("\n".join(items), encoding="utf-8")
    subprocess.run(["rustfmt", "--edition", "2024", path], check=True)


if __name__ == "__main__":
    main()
