"""Derive the constants, polynomials and tables of the math module, and write them.

Run it with no arguments to rewrite `src/math/constants.rs` and `src/math/pieces/tables.rs`.
It needs mpmath, and rustfmt on the path.
"""

import struct
import subprocess
from collections.abc import Callable, Iterable, Iterator
from fractions import Fraction
from functools import cache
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
# Fifteen and a half steps reach past 6, from where `erf` rounds to 1.
ERF_STEP = 25 / 64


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


def fit(
    target: Curve, weight: Curve, low: Real, high: Real, terms: int, wide: int = 0, first: int = 0
) -> list[float]:
    """Weighted least squares on Chebyshev nodes, which is close to minimax.

    Coefficients are rounded one at a time, so that the later ones make up for the rounding. The
    first `wide` are each given as a sum of two floats, and those before the `first` are zero.
    """
    nodes = chebyshev_nodes(low, high, FIT_NODES)
    weights = [weight(x) ** 2 for x in nodes]
    values = [target(x) for x in nodes]

    def moment(power: int, factors: Iterable[Real]) -> Real:
        return mp.fsum(w * x**power * f for w, x, f in zip(weights, nodes, factors, strict=True))

    gram = [moment(power, [1] * FIT_NODES) for power in range(2 * terms)]
    rest = [moment(power, values) for power in range(terms)]
    coefficients: list[float] = []
    for power in range(terms):
        free = range(power, terms)
        matrix = mp.matrix([[gram[i + j] for j in free] for i in free])
        best = mp.lu_solve(matrix, rest[power:])[0] if power >= first else 0
        parts = split(best)[: 2 if power < wide else 1]
        coefficients += parts
        rest = [r - gram[i + power] * mp.fsum(parts) for i, r in enumerate(rest)]
    return coefficients


def item(
    doc: str, name: str, kind: str, value: str, keyword: str = "const", scope: str = "super"
) -> str:
    comment = "".join(f"/// {line}\n" for line in doc.splitlines())
    return f"{comment}pub({scope}) {keyword} {name}: {kind} = {value};\n"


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
    yield array("`1 / ln(2)` as a sum.", "LOG2_OF_E", split(1 / mp.ln2))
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
    yield array("`1 / 5` as a sum.", "FIFTH", split(mp.mpf(1) / 5))
    yield from polynomials(
        "(atan(r) - r + r³/3 - r⁵/5) / r⁷` in `r²",
        lambda z: (mp.atan(mp.sqrt(z)) / mp.sqrt(z) - 1 + z / 3 - z**2 / 5) / z**3,
        lambda z: z**3,
        (0, mp.mpf(1) / 16),
        ATAN_FOR_POW=9,
    )
    yield table(
        "`atan(c)` as a sum in row `2c`, for `c` of 0, 1/2 and 1. Bit 2 of the row takes the\n"
        "angle from `π/2`, and then bit 3 takes it from `π`.",
        "ATAN_TABLE",
        map(row, range(TABLE_ROWS)),
    )


def gamma() -> Iterator[str]:
    def series(z: Real) -> Real:
        x = 1 / mp.sqrt(z)
        return x * (mp.loggamma(x) - (x - 0.5) * mp.log(x) + x - mp.log(2 * mp.pi) / 2)

    yield array("`ln(π)` as a sum.", "LOG_OF_PI", split(mp.log(mp.pi)))
    yield array(
        "`(ln(2π) - 1) / 2` as a sum.", "STIRLING_OFFSET", split((mp.log(2 * mp.pi) - 1) / 2)
    )
    doc = "x (ln Γ(x) - (x - 1/2) ln(x) + x - ln(2π) / 2)` in `1 / x²"
    yield from polynomials(doc, series, mp.sqrt, (0, 1 / mp.mpf(7.5) ** 2), STIRLING=7)


def pieces(
    doc: str, name: str, function: Curve, terms: int, rows: Iterable[tuple[float, float, float]]
) -> str:
    """For each row of low end, centre and high end, a polynomial around the centre."""
    lines, error = [], mp.zero
    for low, centre, high in rows:

        @cache
        def target(t: Real, centre: float = centre) -> Real:
            return function(centre + t)

        domain = mp.mpf(low - centre), mp.mpf(high - centre)
        first = int(target(mp.zero) == 0)
        parts = fit(target, lambda t, f=target: 1 / f(t), *domain, terms, wide=2, first=first)  # type: ignore[misc]
        plain = [mp.fsum(parts[:2]), mp.fsum(parts[2:4]), *parts[4:]]
        errors = (mp.polyval(plain[::-1], t) / target(t) - 1 for t in chebyshev_nodes(*domain, 50))
        error = max(error, *map(abs, errors))
        lines.append(parts)
    doc = f"{doc}, to {float(-mp.log(error, 2)):.1f} bits."
    kind = f"Pieces<{terms // 2 + 1}>"
    return item(doc, name, kind, f"Pieces::new({lines})", "static", "in crate::math")


def piecewise() -> Iterator[str]:
    def quarter(index: float) -> float:
        """Numbers from 1 on, four to a binade."""
        return float(2 ** (index // 4) * (1 + index % 4 / 4))

    rows = range(TABLE_ROWS)
    yield item(
        "The distance between the centres of `ERF`.",
        "ERF_STEP",
        "f64",
        repr(ERF_STEP),
        scope="in crate::math",
    )
    yield pieces(
        "`erf(x)` around each multiple of `ERF_STEP`",
        "ERF",
        mp.erf,
        14,
        ((max(j - 0.501, 0) * ERF_STEP, j * ERF_STEP, (j + 0.501) * ERF_STEP) for j in rows),
    )
    yield pieces(
        "`e^(x²) erfc(x)`, where `x + 2` is in each quarter of a binade from 2 to 32",
        "SCALED_ERFC",
        lambda x: mp.exp(x * x) * mp.erfc(x),
        16,
        ((2 * quarter(j) - 2, 2 * quarter(j + 0.5) - 2, 2 * quarter(j + 1) - 2) for j in rows),
    )
    yield pieces(
        "`ln Γ(x)` around each number of three bits from 1/2 to 7",
        "LOG_GAMMA",
        mp.loggamma,
        16,
        ((quarter(j - 0.5) / 2, quarter(j) / 2, quarter(j + 0.5) / 2) for j in rows),
    )


NOTICE = "//! Written by `tests/math/coefficients.py`; change that script, not this file.\n"

HEADER = """\
//!
//! A polynomial starts with its constant term. Its "bits" are the relative accuracy that it allows
//! the function that it serves.

#![expect(clippy::approx_constant, reason = "the tables pass through well-known numbers")]

use super::lanes::Table;
"""

PIECES_HEADER = """
#![expect(clippy::approx_constant, reason = "the tables pass through well-known numbers")]

use super::Pieces;
"""


def write(name: str, items: Iterable[str]) -> None:
    path = Path(__file__).resolve().parents[2] / "src" / "math" / name
    path.write_text(NOTICE + "\n".join(items), encoding="utf-8")
    subprocess.run(["rustfmt", "--edition", "2024", path], check=True)


def main() -> None:
    mp.prec = 400
    families = (exponential, logarithm, trigonometry, inverse_trigonometry, gamma)
    write("constants.rs", [HEADER, *(item for family in families for item in family())])
    write("pieces/tables.rs", [PIECES_HEADER, *piecewise()])


if __name__ == "__main__":
    main()
