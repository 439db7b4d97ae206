//! Complex numbers as pairs of floats, for the languages that have them.
//!
//! The arithmetic here rounds at the same steps as C's, Fortran's and Python's. The functions are
//! within 1 ulp. They work in doubles, which leaves singles with digits and range to spare, and for
//! doubles they carry the rounding errors along as well: see `extended`.

mod exponential;
mod extended;
mod inverse;

use crate::builder::{Builder, Relation};
use crate::ir::{Sign, Ty, Val};
pub(super) use exponential::{cos, cosh, exp, exp2, expm1, power, sin, sinh, tan, tanh};
use extended::{Extended, Functions};
pub(super) use inverse::{acos, acosh, asin, asinh, atan, atanh, log, log1p, log2, log10, sqrt};

#[derive(Clone, Copy, PartialEq)]
pub(super) struct Pair<T = Val> {
    pub re: T,
    pub im: T,
}

impl<T> Pair<T> {
    pub fn map<U>(self, mut part: impl FnMut(T) -> U) -> Pair<U> {
        Pair { re: part(self.re), im: part(self.im) }
    }

    pub fn zip(self, other: Self, mut part: impl FnMut(T, T) -> T) -> Self {
        Pair { re: part(self.re, other.re), im: part(self.im, other.im) }
    }

    pub fn swapped(self) -> Self {
        Pair { re: self.im, im: self.re }
    }
}

impl Pair {
    fn convert(self, ir: &mut Builder, to: Ty) -> Pair {
        self.map(|part| ir.convert(Sign::Signed, part, to))
    }
}

pub(super) fn select(ir: &mut Builder, condition: Val, x: Pair, y: Pair) -> Pair {
    x.zip(y, |a, b| ir.select(condition, a, b))
}

pub(super) fn equal(ir: &mut Builder, x: Pair, y: Pair) -> Val {
    let same = x.zip(y, |a, b| ir.compare(Relation::Eq, a, b));
    ir.and(same.re, same.im)
}

pub(super) fn is_zero(ir: &mut Builder, z: Pair) -> Val {
    let zero = ir.zero(ir.ty(z.re));
    equal(ir, z, Pair { re: zero, im: zero })
}

pub(super) fn multiply(ir: &mut Builder, x: Pair, y: Pair) -> Pair {
    let (ac, bd, ad) = (ir.mul(x.re, y.re), ir.mul(x.im, y.im), ir.mul(x.re, y.im));
    let bc = ir.mul(y.re, x.im);
    Pair { re: ir.sub(ac, bd), im: ir.add(ad, bc) }
}

pub(super) fn divide(ir: &mut Builder, x: Pair, y: Pair) -> Pair {
    let Quotient { dividend, divisor } = Quotient::new(ir, x, y);
    dividend.map(|part| ir.div(part, divisor))
}

/// A quotient whose divisor has been made real.
pub(super) struct Quotient {
    pub dividend: Pair,
    pub divisor: Val,
}

impl Quotient {
    /// Smith's method. Its two cases differ only in which part goes where, so they share the work.
    pub fn new(ir: &mut Builder, x: Pair, y: Pair) -> Quotient {
        let size = y.map(|part| ir.abs(part));
        let is_steep = ir.compare(Relation::Lt, size.re, size.im);
        let Pair { re: large, im: small } = select(ir, is_steep, y.swapped(), y);
        let Pair { re: a, im: b } = select(ir, is_steep, x.swapped(), x);
        let ratio = ir.div(small, large);
        let [small_share, a_share, b_share] = [small, a, b].map(|part| ir.mul(part, ratio));
        let divisor = ir.add(small_share, large);
        // Negating one difference would give a zero the wrong sign.
        let (steep, flat) = (ir.sub(a_share, b), ir.sub(b, a_share));
        let dividend = Pair { re: ir.add(b_share, a), im: ir.select(is_steep, steep, flat) };
        Quotient { dividend, divisor }
    }
}

/// A function of one argument on its principal branch, from doubles to unrounded doubles.
pub(super) type Elementary = fn(&mut Functions, Pair) -> Pair<Extended>;

pub(super) fn apply(ir: &mut Builder, function: Elementary, z: Pair) -> Pair {
    evaluate(ir, [z], |f, [z]| function(f, z))
}

fn evaluate<const N: usize>(
    ir: &mut Builder,
    args: [Pair; N],
    function: impl FnOnce(&mut Functions, [Pair; N]) -> Pair<Extended>,
) -> Pair {
    let (ty, args) = (ir.ty(args[0].re), args.map(|z| z.convert(ir, Ty::F64)));
    let mut f = Functions { ir, is_double: ty == Ty::F64 };
    function(&mut f, args).map(|part| f.round(part)).convert(ir, ty)
}
