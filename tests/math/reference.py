"""Write arguments and their true results, for the accuracy test of the math module.

With no options it rewrites the small sample in `reference.txt`. It needs mpmath.

A line with a function and a type starts a section. Each other line has the bits of the arguments,
the bits of the correctly rounded result, and the true result's distance from that in ulps.
"""

import argparse
import math
import random
import struct
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias

from mpmath import mp

Real: TypeAlias = Any  # An mpmath number; the library has no type stubs.
Arguments: TypeAlias = tuple[float, ...]


@dataclass(frozen=True)
class Format:
    name: str
    code: str
    precision: int
    max_exponent: int

    @property
    def min_exponent(self) -> int:
        """The exponent of the least subnormal."""
        return 3 - self.max_exponent - self.precision

    @property
    def log_range(self) -> tuple[float, float]:
        """The arguments between which `exp` is neither 0 nor infinite."""
        return self.min_exponent * math.log(2), self.max_exponent * math.log(2)

    def ulp(self, value: Real) -> Real:
        exponent = mp.frexp(value)[1] - self.precision if value else self.min_exponent
        return mp.ldexp(1, max(exponent, self.min_exponent))

    def round(self, value: Real) -> float:
        """The nearest number, or infinity on overflow."""
        ulp = self.ulp(value)
        nearest = mp.nint(value / ulp) * ulp
        return float(nearest) if abs(nearest) < 2**self.max_exponent else math.inf

    def bits(self, value: float) -> str:
        return struct.pack(f">{self.code}", value).hex()


F64 = Format("f64", "d", 53, 1024)
F32 = Format("f32", "f", 24, 128)


@dataclass(frozen=True)
class Sampler:
    """Distributions of arguments. Each also has random bits in the last places."""

    form: Format
    rng: random.Random

    def uniform(self, low: float, high: float) -> float:
        return self.rng.uniform(low, high) * (1 + self.rng.random() * 2**-45)

    def magnitude(self, low: int, high: int) -> float:
        """Either sign, and an exponent drawn evenly."""
        mantissa = self.rng.choice((-1, 1)) * (1 + self.rng.random())
        return math.ldexp(mantissa, self.rng.randrange(low, high))

    def anywhere(self) -> float:
        return self.magnitude(self.form.min_exponent, self.form.max_exponent)

    def near_one(self) -> float:
        return 1 + self.magnitude(-self.form.precision, -1)

    def one_of(self, *values: float) -> float:
        return self.rng.choice(values)

    def general(self) -> Arguments:
        return (self.one_of(self.anywhere(), self.magnitude(-30, 6), self.uniform(-4, 4)),)

    def exponential(self) -> Arguments:
        wide = self.uniform(*self.form.log_range)
        return (self.one_of(wide, self.magnitude(-60, 6), self.uniform(-4, 4)),)

    def positive(self) -> Arguments:
        return (self.one_of(abs(self.anywhere()), self.near_one(), self.uniform(0, 4)),)

    def unit(self) -> Arguments:
        edge = self.near_one() * self.one_of(-1, 1)
        return (self.one_of(edge, self.magnitude(-40, 0), self.uniform(-1, 1)),)

    def angle(self) -> Arguments:
        near_axis = round(self.magnitude(0, 24)) * math.pi / 2
        wide = self.one_of(self.anywhere(), self.magnitude(-30, 45))
        return (self.one_of(near_axis, wide, self.uniform(-7, 7)),)

    def binary_exponential(self) -> Arguments:
        return (self.exponential()[0] / math.log(2),)

    def above_minus_one(self) -> Arguments:
        return (self.one_of(*self.general(), *self.unit(), self.magnitude(-9, -3)),)

    def above_one(self) -> Arguments:
        return (self.one_of(*self.positive(), 1 + abs(self.magnitude(-12, 34))),)

    def tail(self) -> Arguments:
        return (self.one_of(*self.general(), self.uniform(-6, 6), self.uniform(0, 28)),)

    def near_minimum(self) -> Arguments:
        """Positive, and often where the logarithm of the gamma function is small."""
        return (self.one_of(*self.positive(), 1 + self.near_one(), self.uniform(0, 12)),)

    def factorial(self) -> Arguments:
        return (self.one_of(self.uniform(-185, 172), self.magnitude(-40, 5), self.uniform(-9, 9)),)

    def power(self) -> Arguments:
        """Results over the whole range; those far from 1 magnify the logarithm's error."""
        x = self.form.round(self.one_of(*self.positive(), self.uniform(0.9, 1.1)))
        y = self.exponential()[0] / math.log(x) if x not in (0, 1) else 1
        return self.rng.choice(((x, y), (x, y), (-x, round(y))))

    def point(self) -> Arguments:
        (x,) = self.general()
        return self.one_of(*self.general(), x * self.uniform(-5, 5)), x


def log_gamma(x: Real) -> Real:
    return mp.re(mp.loggamma(x))


def erfc(x: Real) -> Real:
    """Far beyond underflow mpmath gives up."""
    return mp.erfc(min(max(x, -50), 50))


FUNCTIONS: dict[str, tuple[Callable[..., Real], Callable[[Sampler], Arguments]]] = {
    "exp": (mp.exp, Sampler.exponential),
    "exp2": (lambda x: mp.power(2, x), Sampler.binary_exponential),
    "expm1": (mp.expm1, Sampler.exponential),
    "log": (mp.log, Sampler.positive),
    "log10": (mp.log10, Sampler.positive),
    "log2": (lambda x: mp.log(x) / mp.ln2, Sampler.positive),
    "log1p": (mp.log1p, Sampler.above_minus_one),
    "cbrt": (lambda x: mp.sign(x) * mp.cbrt(abs(x)), Sampler.general),
    "sin": (mp.sin, Sampler.angle),
    "cos": (mp.cos, Sampler.angle),
    "tan": (mp.tan, Sampler.angle),
    "asin": (mp.asin, Sampler.unit),
    "acos": (mp.acos, Sampler.unit),
    "atan": (mp.atan, Sampler.general),
    "sinh": (mp.sinh, Sampler.exponential),
    "cosh": (mp.cosh, Sampler.exponential),
    "tanh": (mp.tanh, Sampler.general),
    "asinh": (mp.asinh, Sampler.general),
    "acosh": (mp.acosh, Sampler.above_one),
    "atanh": (mp.atanh, Sampler.unit),
    "erf": (mp.erf, Sampler.tail),
    "erfc": (erfc, Sampler.tail),
    "gamma": (mp.gamma, Sampler.factorial),
    "log_gamma": (log_gamma, Sampler.near_minimum),
    "pow": (mp.power, Sampler.power),
    "atan2": (mp.atan2, Sampler.point),
    "hypot": (mp.hypot, Sampler.point),
}


def closest_to_axis(form: Format, exponent: int) -> float:
    """A multiple of `2^exponent` that is extremely near one of `π/2`, by continued fractions."""
    with mp.workprec(max(exponent, 0) + 400):
        rest = mp.frac(mp.ldexp(2, exponent) / mp.pi)
        previous, multiple = 0, 1
        while (following := int(1 / rest) * multiple + previous) < 2**form.precision:
            previous, multiple, rest = multiple, following, mp.frac(1 / rest)
    return math.ldexp(multiple, exponent)


def hard_cases(name: str, form: Format, thorough: bool) -> list[Arguments]:
    """The ends of each range, the seams between paths, and the worst cancellations."""
    least, most = (
        2.0**form.min_exponent,
        (2 - 2.0 ** (1 - form.precision)) * 2 ** (form.max_exponent - 1),
    )
    normal = least * 2 ** (form.precision - 1)
    low, high = form.log_range
    if name == "pow":
        bases = (1.031, 1.0313, 0.984, 0.9844, 2.5, least, most)
        logs = (low + 1, math.log(normal) - 0.3, high - 0.01)
        return [(x, log / math.log(x)) for x in bases for log in logs]
    if name == "atan2":
        sizes = (3 * least, 1.1 * normal, 0.7, most)
        corners = [(y, sign * x) for y in sizes for x in sizes for sign in (1, -1)]
        # Here the remainder of the division underflows.
        count = 20000 if thorough else 20
        return [*corners, *((normal * (1 + 0.37 * n % 15), 1 + n / count) for n in range(count))]

    if name == "hypot":
        sides = (3 * least, 1.1 * normal, 2.0**-450, 2.0**-511, 0.7, 2.0**500, most / 2)
        return [(x, 0.9 * y) for x in sides for y in sides]

    seams = [least, normal]
    if name in ("sin", "cos", "tan"):
        exponents = range(1 - form.precision, form.max_exponent - form.precision + 1)
        some = [e for e in exponents if thorough or e < 23 - form.precision or e % 97 == 0]
        seams += [closest_to_axis(form, e) for e in some]
        seams += [6381956970095103 * 2.0**797, math.pi / 32, 2.0**21, 2.0**40, 1e22, most]
    elif name in ("exp", "expm1", "sinh", "cosh", "tanh"):
        seams += [low, math.log(normal), high, high + 0.69, math.log(2) / 32, 18.9, 36, 37.4, 700]
    elif name in ("log", "log10", "log2", "cbrt"):
        seams += [1, 1 + 1 / 32, 1 - 1 / 64, 45 / 64, most]
    elif name in ("asin", "acos", "atan"):
        seams += [0.25, 0.5, -0.5, 0.75, 1, -1, 4]
    elif name == "exp2":
        seams += [form.min_exponent, math.log2(normal), form.max_exponent, 1 / 32, 1010]
    elif name in ("log1p", "asinh", "acosh", "atanh"):
        seams += [2.0**-53, 2.0**-26, 1 / 64, -1 / 64, 1, -1, 2.0**30, 2.0**53, most]
    elif name in ("erf", "erfc"):
        seams += [25 / 128, 0.125, 0.5, 2, 6, -6, 10, 14, 26.5, 27.2]
    else:
        seams += [0.5, 1, 1.125, 2, 2.25, 7.5, 35, 171.6, 2.0**53, most / 710]
        seams += [-0.5, -1, -2, -7.5, -171, -177.5] if name == "gamma" else []
    epsilon = 2.0 ** (1 - form.precision)
    return [(x * factor,) for x in seams for factor in (1 - epsilon, 1, 1 + epsilon)]


def line(function: Callable[..., Real], form: Format, arguments: Arguments) -> str | None:
    """None where the case belongs to the test of special values, or is outside the domain."""
    rounded = [form.round(x) if math.isfinite(x) else math.inf for x in arguments]
    if 0 in rounded or math.inf in rounded:
        return None
    try:
        truth = function(*map(mp.mpf, rounded))
    except ValueError:  # A pole of the gamma function.
        return None
    if not isinstance(truth, mp.mpf) or not mp.isfinite(truth):
        return None
    nearest = form.round(truth)
    if nearest == math.inf:
        return None
    distance = float((truth - nearest) / form.ulp(truth))
    return f"{' '.join(map(form.bits, [*rounded, nearest]))} {distance:.4f}\n"


def section(name: str, form: Format, samples: int) -> Iterator[str]:
    function, draw = FUNCTIONS[name]
    sampler = Sampler(form, random.Random(f"{name} {form.name}"))
    yield f"{name} {form.name}\n"
    cases = hard_cases(name, form, thorough=samples > 1000)
    yield from filter(None, (line(function, form, case) for case in cases))
    while samples:
        if text := line(function, form, draw(sampler)):
            samples -= 1
            yield text


def main() -> None:
    committed = Path(__file__).resolve().with_name("reference.txt")
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=40, help="for each function and type")
    parser.add_argument("--output", type=Path, default=committed)
    options = parser.parse_args()
    mp.prec = 128
    with options.output.open("w", encoding="ascii") as output:
        output.write("# Written by reference.py, which describes the format.\n")
        for name in FUNCTIONS:
            for form in (F64, F32):
                output.writelines(section(name, form, options.samples))


if __name__ == "__main__":
    main()
