//! Constant powers without a call, as accurate as the call would be.

use super::{Builder, Relation};
use crate::ir::{Binary, Sign, Ty, Unary, Val};
use crate::math;

/// Past this, multiplying out is no faster than `pow`.
const LARGEST_EXPANDED: f64 = 16.0;

/// An unevaluated sum of a float and its rounding error, which holds twice the digits.
#[derive(Clone, Copy)]
struct Extended {
    high: Val,
    low: Option<Val>,
}

impl Builder {
    /// C's `pow`, within 1 ulp and exact where the result is representable.
    pub fn power(&mut self, base: Val, exponent: Val) -> Val {
        let ty = self.ty(base);
        match self.known_real(exponent) {
            Some(1.0) => base,
            Some(2.0) => self.mul(base, base),
            Some(-1.0) => self.reciprocal(base),
            Some(0.5) => self.half_power(base),
            Some(n) if n.fract() == 0.0 && (2.0..=LARGEST_EXPANDED).contains(&n.abs()) => {
                match ty {
                    Ty::F32 => self.single_power(base, n as i32),
                    _ => self.double_power(base, n as i32),
                }
            }
            _ => self.math(math::Function::Pow, &[base, exponent]),
        }
    }

    pub fn reciprocal(&mut self, x: Val) -> Val {
        let one = self.real(self.ty(x), 1.0);
        self.div(one, x)
    }

    /// `pow` differs from the square root at -0.0, which adding 0 mends, and at minus infinity.
    fn half_power(&mut self, x: Val) -> Val {
        let zero = self.zero(self.ty(x));
        let unsigned_zero = self.add(x, zero);
        let root = self.unary(Unary::Sqrt, unsigned_zero);
        let is_minus_infinity = self.compare_with(Relation::Eq, x, f64::NEG_INFINITY);
        let infinity = self.real(self.ty(x), f64::INFINITY);
        self.select(is_minus_infinity, infinity, root)
    }

    /// Doubles have digits and range to spare for the power of a single.
    fn single_power(&mut self, x: Val, n: i32) -> Val {
        let x = self.convert(Sign::Signed, x, Ty::F64);
        let (a, b) = last_factors(x, n.unsigned_abs(), |a, b| self.mul(a, b));
        let power = self.mul(a, b);
        let power = if n < 0 { self.reciprocal(power) } else { power };
        self.convert(Sign::Signed, power, Ty::F32)
    }

    fn double_power(&mut self, base: Val, n: i32) -> Val {
        let exact = Extended { high: base, low: None };
        let x = if n < 0 { self.extended_reciprocal(base) } else { exact };
        let (a, b) = last_factors(x, n.unsigned_abs(), |a, b| self.extended_product(a, b));
        let Some(cross) = self.cross_terms(a, b, None) else { return self.mul(a.high, b.high) };
        // After an overflow the error terms are meaningless, and the plain product is right.
        let (size, zero) = (self.abs(cross), self.zero(Ty::F64));
        let is_finite = self.compare_with(Relation::Le, size, f64::MAX);
        let cross = self.select(is_finite, cross, zero);
        let power = self.mul_add(a.high, b.high, cross);
        // Adding error terms can turn -0.0 into 0.0, but those of a cube have its sign there.
        if n % 2 == 0 || n == 3 { power } else { self.binary(Binary::CopySign, power, base) }
    }

    fn extended_reciprocal(&mut self, x: Val) -> Extended {
        let high = self.reciprocal(x);
        let (negated, one) = (self.neg(high), self.real(Ty::F64, 1.0));
        let residual = self.mul_add(negated, x, one);
        Extended { high, low: Some(self.mul(residual, high)) }
    }

    fn extended_product(&mut self, a: Extended, b: Extended) -> Extended {
        let high = self.mul(a.high, b.high);
        let negated = self.neg(high);
        let error = self.mul_add(a.high, b.high, negated);
        Extended { high, low: self.cross_terms(a, b, Some(error)) }
    }

    /// `sum + a.high * b.low + b.high * a.low`, leaving out what is absent.
    fn cross_terms(&mut self, a: Extended, b: Extended, mut sum: Option<Val>) -> Option<Val> {
        for (high, low) in [(a.high, b.low), (b.high, a.low)] {
            let Some(low) = low else { continue };
            sum = Some(match sum {
                Some(sum) => self.mul_add(high, low, sum),
                None => self.mul(high, low),
            });
        }
        sum
    }
}

/// Two factors whose product is `x` to the power `n`, for `n` of 2 or more.
fn last_factors<T: Copy>(x: T, n: u32, mut multiply: impl FnMut(T, T) -> T) -> (T, T) {
    let mut factors = (x, x);
    for bit in (0..n.ilog2()).rev() {
        if n >> bit & 1 == 1 {
            factors = (multiply(factors.0, factors.1), x);
        }
        if bit > 0 {
            let power = multiply(factors.0, factors.1);
            factors = (power, power);
        }
    }
    factors
}
