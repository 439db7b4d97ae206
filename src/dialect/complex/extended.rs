//! Real arithmetic that keeps track of its own rounding errors.
//!
//! The high parts go through the plain formula, so zeros, infinities and NaN come out as they would
//! anyway. The low parts follow to first order, and count in the end only if they are finite.

use super::{Pair, select};
use crate::builder::{Builder, Relation};
use crate::ir::{Ty, Unary, Val};
use crate::math::Function;

/// Doubles beyond two to this power, or below its reciprocal, are scaled before they are squared.
const SAFE_EXPONENT: i32 = 450;
/// The power of two that they are scaled by.
pub(super) const SCALE_EXPONENT: i32 = 600;
/// An error in an argument beyond this is no longer small.
const LARGEST_SHIFT: f64 = 1e-6;

/// The unevaluated sum of a double and, if it has one, its error.
#[derive(Clone, Copy)]
pub(in crate::dialect) struct Extended {
    pub(super) high: Val,
    low: Option<Val>,
}

impl From<Val> for Extended {
    fn from(high: Val) -> Extended {
        Extended { high, low: None }
    }
}

/// The steps that the functions of one kind of complex number are made of.
pub(in crate::dialect) struct Functions<'b> {
    pub(super) ir: &'b mut Builder,
    /// Whether the parts were doubles to begin with. If not, no errors are kept.
    pub(super) is_double: bool,
}

/// Whether a point is too far out to be squared, or too near the origin.
#[derive(Clone, Copy)]
pub(super) struct Range {
    pub is_huge: Val,
    pub is_tiny: Val,
}

impl Functions<'_> {
    pub(super) fn real(&mut self, x: f64) -> Val {
        self.ir.real(Ty::F64, x)
    }

    pub(super) fn constant(&mut self, [high, low]: [f64; 2]) -> Extended {
        Extended { high: self.real(high), low: self.is_double.then(|| self.real(low)) }
    }

    pub(super) fn round(&mut self, Extended { high, low }: Extended) -> Val {
        let Some(low) = low else { return high };
        // Adding an error of zero could change the sign of a zero.
        let (sum, size) = (self.ir.add(high, low), self.ir.abs(low));
        let counts = self.ir.is_within(size, f64::from_bits(1), f64::MAX);
        self.ir.select(counts, sum, high)
    }

    /// `high`, whose error is the one that `own` builds plus those that it inherits.
    fn with_errors(
        &mut self,
        high: Val,
        own: impl FnOnce(&mut Builder) -> Val,
        inherited: [(Option<Val>, Option<Val>); 2],
    ) -> Extended {
        let low = self.is_double.then(|| {
            inherited.into_iter().fold(own(self.ir), |sum, term| match term {
                (Some(error), Some(factor)) => self.ir.mul_add(error, factor, sum),
                (Some(error), None) => self.ir.add(error, sum),
                (None, _) => sum,
            })
        });
        Extended { high, low }
    }

    pub(super) fn add(&mut self, a: impl Into<Extended>, b: impl Into<Extended>) -> Extended {
        let (a, b) = (a.into(), b.into());
        let high = self.ir.add(a.high, b.high);
        let error = |ir: &mut Builder| {
            let of_b = ir.sub(high, a.high);
            let of_a = ir.sub(high, of_b);
            let (left_of_a, left_of_b) = (ir.sub(a.high, of_a), ir.sub(b.high, of_b));
            ir.add(left_of_a, left_of_b)
        };
        self.with_errors(high, error, [(a.low, None), (b.low, None)])
    }

    pub(super) fn sub(&mut self, a: impl Into<Extended>, b: impl Into<Extended>) -> Extended {
        let negated = self.neg(b.into());
        self.add(a, negated)
    }

    pub(super) fn mul(&mut self, a: impl Into<Extended>, b: impl Into<Extended>) -> Extended {
        let (a, b) = (a.into(), b.into());
        let high = self.ir.mul(a.high, b.high);
        let negated = self.ir.neg(high);
        let error = |ir: &mut Builder| ir.mul_add(a.high, b.high, negated);
        self.with_errors(high, error, [(a.low, Some(b.high)), (b.low, Some(a.high))])
    }

    pub(super) fn div(&mut self, a: impl Into<Extended>, b: impl Into<Extended>) -> Extended {
        let (a, b) = (a.into(), b.into());
        let high = self.ir.div(a.high, b.high);
        let negated = self.ir.neg(high);
        let remainder = |ir: &mut Builder| ir.mul_add(negated, b.high, a.high);
        let remainder = self.with_errors(high, remainder, [(a.low, None), (b.low, Some(negated))]);
        self.map_error(remainder, |ir, low| ir.div(low, b.high))
    }

    pub(super) fn sqrt(&mut self, a: Extended) -> Extended {
        let high = self.ir.unary(Unary::Sqrt, a.high);
        let (negated, twice) = (self.ir.neg(high), self.ir.add(high, high));
        let remainder = |ir: &mut Builder| ir.mul_add(negated, high, a.high);
        let remainder = self.with_errors(high, remainder, [(a.low, None), (None, None)]);
        self.map_error(remainder, |ir, low| {
            let error = ir.div(low, twice);
            within(ir, error, f64::MAX)
        })
    }

    /// `re² + im²`.
    pub(super) fn norm(&mut self, z: Pair<Extended>) -> Extended {
        let squares = z.map(|part| self.mul(part, part));
        self.add(squares.re, squares.im)
    }

    /// `term + re² + im²`, which keeps its digits however much of it cancels.
    pub(super) fn norm_plus(&mut self, z: Pair, term: Val) -> Extended {
        let size = z.map(|part| self.ir.abs(part));
        let is_steep = self.ir.compare(Relation::Lt, size.re, size.im);
        let Pair { re: large, im: small } =
            select(self.ir, is_steep, z.swapped(), z).map(|part| self.mul(part, part));
        let parts =
            [Some(large.high), Some(small.high), large.low, small.low].into_iter().flatten();
        let sum = parts.fold(Extended::from(term), |sum, part| self.add(sum, part));
        sum.low.map_or(sum, |low| self.add(sum.high, low))
    }

    pub(super) fn neg(&mut self, a: Extended) -> Extended {
        Extended { high: self.ir.neg(a.high), low: a.low.map(|low| self.ir.neg(low)) }
    }

    /// The product with a power of two, which has no error of its own.
    pub(super) fn scale(&mut self, a: impl Into<Extended>, factor: Val) -> Extended {
        let a = a.into();
        Extended {
            high: self.ir.mul(a.high, factor),
            low: a.low.map(|low| self.ir.mul(low, factor)),
        }
    }

    pub(super) fn scale_by(&mut self, a: impl Into<Extended>, factor: f64) -> Extended {
        let factor = self.real(factor);
        self.scale(a, factor)
    }

    pub(super) fn select(
        &mut self,
        condition: Val,
        a: impl Into<Extended>,
        b: impl Into<Extended>,
    ) -> Extended {
        let (a, b, zero) = (a.into(), b.into(), self.real(0.0));
        let low = a
            .low
            .or(b.low)
            .map(|_| self.ir.select(condition, a.low.unwrap_or(zero), b.low.unwrap_or(zero)));
        Extended { high: self.ir.select(condition, a.high, b.high), low }
    }

    /// The magnitude, and the sign as 1 or -1. Unlike `abs`, their product has a slope at zero.
    pub(super) fn split_sign(&mut self, a: impl Into<Extended>) -> (Extended, Val) {
        let (a, one) = (a.into(), self.real(1.0));
        let sign = self.ir.with_sign_of(one, a.high);
        (self.scale(a, sign), sign)
    }

    /// One of the functions of one argument that have a residual.
    pub(super) fn math(&mut self, function: Function, x: impl Into<Extended>) -> Extended {
        let x = x.into();
        let value = self.rounded(function, &[x.high]);
        let Some(shift) = x.low else { return value };
        let ir = &mut *self.ir;
        let one = ir.real(Ty::F64, 1.0);
        let slope = match function {
            Function::Exp => value.high,
            Function::Expm1 => ir.add(value.high, one),
            Function::Sin => ir.math(Function::Cos, &[x.high]),
            Function::Cos => {
                let sine = ir.math(Function::Sin, &[x.high]);
                ir.neg(sine)
            }
            Function::Asinh => {
                let cosh = ir.math(Function::Hypot, &[x.high, one]);
                ir.reciprocal(cosh)
            }
            _ => ir.reciprocal(x.high),
        };
        let is_steady = matches!(function, Function::Asinh | Function::Log);
        let shift = within(ir, shift, if is_steady { f64::MAX } else { LARGEST_SHIFT });
        self.map_error(value, |ir, low| ir.mul_add(shift, slope, low))
    }

    /// The angle of a point.
    pub(super) fn angle(&mut self, z: Pair<Extended>) -> Extended {
        let (x, y) = (z.re.high, z.im.high);
        let value = self.rounded(Function::Atan2, &[y, x]);
        if z.re.low.or(z.im.low).is_none() {
            return value;
        }
        let zero = self.real(0.0);
        self.map_error(value, |ir, low| {
            let radius = ir.math(Function::Hypot, &[x, y]);
            let scale = ir.reciprocal(radius);
            let [along, against] = [(x, z.im.low), (y, z.re.low)].map(|(part, error)| {
                let share = ir.mul(part, scale);
                ir.mul(share, error.unwrap_or(zero))
            });
            let arc = ir.sub(along, against);
            let shift = ir.mul(arc, scale);
            let shift = within(ir, shift, LARGEST_SHIFT);
            ir.add(low, shift)
        })
    }

    fn rounded(&mut self, function: Function, args: &[Val]) -> Extended {
        let residual = function.residual().filter(|_| self.is_double);
        Extended {
            high: self.ir.math(function, args),
            low: residual.map(|residual| self.ir.math(residual, args)),
        }
    }

    fn map_error(&mut self, a: Extended, step: impl FnOnce(&mut Builder, Val) -> Val) -> Extended {
        Extended { high: a.high, low: a.low.map(|low| step(self.ir, low)) }
    }

    /// `condition`, which guards against a danger that widened singles are never in.
    pub(super) fn for_doubles(&mut self, condition: Val) -> Val {
        if self.is_double { condition } else { self.ir.bool(false) }
    }

    /// A point scaled so that it can be squared.
    pub(super) fn scaled(&mut self, z: Pair<Extended>) -> (Pair<Extended>, Range) {
        let size = z.map(|part| self.ir.abs(part.high));
        let sum = self.ir.add(size.re, size.im);
        let [is_huge, is_tiny] = [(Relation::Gt, SAFE_EXPONENT), (Relation::Lt, -SAFE_EXPONENT)]
            .map(|(way, n)| {
                let is_beyond = self.ir.compare_with(way, sum, power_of_two(n));
                self.for_doubles(is_beyond)
            });
        let range = Range { is_huge, is_tiny };
        let scale = self.by_range(range, [-SCALE_EXPONENT, SCALE_EXPONENT, 0].map(power_of_two));
        (z.map(|part| self.scale(part, scale)), range)
    }

    /// One of three constants: for a huge number, for a tiny one, and for any other.
    pub(super) fn by_range(&mut self, range: Range, constants: [f64; 3]) -> Val {
        let [huge, tiny, usual] = constants.map(|x| self.real(x));
        let other = self.ir.select(range.is_tiny, tiny, usual);
        self.ir.select(range.is_huge, huge, other)
    }
}

/// An error, or zero if it is beyond `limit` or NaN.
fn within(ir: &mut Builder, error: Val, limit: f64) -> Val {
    let (size, zero) = (ir.abs(error), ir.zero(Ty::F64));
    let is_usable = ir.compare_with(Relation::Le, size, limit);
    ir.select(is_usable, error, zero)
}

pub(super) fn power_of_two(n: i32) -> f64 {
    f64::from_bits(((n + f64::MAX_EXP - 1) as u64) << (f64::MANTISSA_DIGITS - 1))
}
