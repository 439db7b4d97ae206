//! Complex numbers as pairs of floats.
//!
//! The arithmetic rounds at the same steps as gfortran's. The functions work in doubles whatever the
//! kind, which leaves singles with digits and range to spare.

use std::f64::consts::LN_2;

use super::numeric::extreme;
use crate::builder::{Builder, Relation};
use crate::ir::{Sign, Ty, Unary, Val};
use crate::math::Function;

/// Doubles beyond two to this power, or below its reciprocal, are scaled before they are squared.
const SAFE_EXPONENT: i32 = 500;
/// The power of two that they are scaled by.
const SCALE_EXPONENT: i32 = 600;
/// Past this an exponential is near overflow, though its product with a sine may not be.
const STEEP: f64 = 700.0;

#[derive(Clone, Copy, PartialEq)]
pub(super) struct Pair {
    pub re: Val,
    pub im: Val,
}

impl Pair {
    pub fn map(self, mut part: impl FnMut(Val) -> Val) -> Pair {
        Pair { re: part(self.re), im: part(self.im) }
    }

    pub fn zip(self, other: Pair, mut part: impl FnMut(Val, Val) -> Val) -> Pair {
        Pair { re: part(self.re, other.re), im: part(self.im, other.im) }
    }

    fn swapped(self) -> Pair {
        Pair { re: self.im, im: self.re }
    }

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

pub(super) fn multiply(ir: &mut Builder, x: Pair, y: Pair) -> Pair {
    let (ac, bd, ad) = (ir.mul(x.re, y.re), ir.mul(x.im, y.im), ir.mul(x.re, y.im));
    let bc = ir.mul(y.re, x.im);
    Pair { re: ir.sub(ac, bd), im: ir.add(ad, bc) }
}

/// Smith's method. Its two cases differ only in which part goes where, so they share the divisions.
pub(super) fn divide(ir: &mut Builder, x: Pair, y: Pair) -> Pair {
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
    dividend.map(|part| ir.div(part, divisor))
}

/// The elementary functions of one kind of complex number, on their principal branches.
pub(super) struct Functions<'b> {
    ir: &'b mut Builder,
    /// The type of the parts before they were widened.
    ty: Ty,
}

/// A function of one argument, from doubles to doubles.
pub(super) type Elementary = fn(&mut Functions, Pair) -> Pair;

pub(super) fn apply(ir: &mut Builder, function: Elementary, z: Pair) -> Pair {
    let (ty, z) = (ir.ty(z.re), z.convert(ir, Ty::F64));
    function(&mut Functions { ir, ty }, z).convert(ir, ty)
}

/// `exp(w * log(z))`. Zero to a positive power is 0, and anything to the power 0 is 1.
pub(super) fn power(ir: &mut Builder, z: Pair, w: Pair) -> Pair {
    let (ty, z, w) = (ir.ty(z.re), z.convert(ir, Ty::F64), w.convert(ir, Ty::F64));
    let logarithm = log(&mut Functions { ir, ty }, z);
    let product = multiply(ir, w, logarithm);
    let zero = ir.zero(Ty::F64);
    let [no_base, no_exponent] = [z, w].map(|x| equal(ir, x, Pair { re: zero, im: zero }));
    let exponent = Pair {
        re: ir.select(no_exponent, zero, product.re),
        im: ir.select(no_base, zero, product.im),
    };
    exp(&mut Functions { ir, ty }, exponent).convert(ir, ty)
}

pub(super) fn sqrt(f: &mut Functions, z: Pair) -> Pair {
    let size = z.map(|part| f.ir.abs(part));
    let (scaled, range) = f.scaled(size);
    let restore = f.by_range(range, [SCALE_EXPONENT / 2, -SCALE_EXPONENT / 2, 0].map(power_of_two));
    let ir = &mut *f.ir;
    let squares = scaled.map(|part| ir.mul(part, part));
    let norm = ir.add(squares.re, squares.im);
    let modulus = ir.unary(Unary::Sqrt, norm);

    // The larger part of the root comes from a sum, and the smaller from it, so nothing cancels.
    let (sum, half) = (ir.add(modulus, scaled.re), ir.real(Ty::F64, 0.5));
    let mean = ir.mul(sum, half);
    let root = ir.unary(Unary::Sqrt, mean);
    let large = ir.mul(root, restore);
    let twice = ir.add(large, large);
    let parts = Pair { re: large, im: ir.div(size.im, twice) };

    let (is_zero, is_infinite) =
        (ir.is_zero(large), ir.compare_with(Relation::Eq, size.im, f64::INFINITY));
    let is_degenerate = ir.or(is_zero, is_infinite);
    let parts = parts.map(|part| ir.select(is_degenerate, size.im, part));
    let is_left = ir.compare_with(Relation::Lt, z.re, 0.0);
    let Pair { re, im } = select(ir, is_left, parts.swapped(), parts);
    Pair { re, im: ir.with_sign_of(im, z.im) }
}

pub(super) fn log(f: &mut Functions, z: Pair) -> Pair {
    let size = z.map(|part| f.ir.abs(part));
    let (scaled, range) = f.scaled(size);
    let offset =
        f.by_range(range, [SCALE_EXPONENT, -SCALE_EXPONENT, 0].map(|n| f64::from(n) * LN_2));
    let ir = &mut *f.ir;
    let squares = scaled.map(|part| ir.mul(part, part));
    let [large, small] =
        [Relation::Gt, Relation::Lt].map(|way| extreme(ir, way, squares.re, squares.im));
    let norm = ir.add(squares.re, squares.im);

    // Near the unit circle, what the norm has lost to rounding can be most of its logarithm.
    let taken = ir.sub(norm, large);
    let mut lost = ir.sub(small, taken);
    if f.ty == Ty::F64 {
        let errors = scaled.zip(squares, |part, square| {
            let negated = ir.neg(square);
            ir.mul_add(part, part, negated)
        });
        let both = ir.add(errors.re, errors.im);
        lost = ir.add(lost, both);
    }
    let (is_near, share, zero) =
        (ir.is_within(norm, 0.25, 4.0), ir.div(lost, norm), ir.zero(Ty::F64));
    let (rough, correction) = (ir.math(Function::Log, &[norm]), ir.select(is_near, share, zero));
    let (twice, half) = (ir.add(rough, correction), ir.real(Ty::F64, 0.5));
    let re = ir.mul(twice, half);
    Pair { re: ir.add(re, offset), im: ir.math(Function::Atan2, &[z.im, z.re]) }
}

pub(super) fn exp(f: &mut Functions, z: Pair) -> Pair {
    let is_steep = f.is_steep(z.re);
    let x = f.halved_if(is_steep, z.re);
    let growth = f.ir.math(Function::Exp, &[x]);
    let rest = f.factor_if(is_steep, growth);
    Pair {
        re: f.wave(Function::Cos, z.im, [growth, rest]),
        im: f.wave(Function::Sin, z.im, [growth, rest]),
    }
}

pub(super) fn sin(f: &mut Functions, z: Pair) -> Pair {
    let [cosh, sinh] = f.hyperbolic(z.im);
    Pair { re: f.wave(Function::Sin, z.re, cosh), im: f.wave(Function::Cos, z.re, sinh) }
}

pub(super) fn cos(f: &mut Functions, z: Pair) -> Pair {
    let [cosh, sinh] = f.hyperbolic(z.im);
    let im = f.wave(Function::Sin, z.re, sinh);
    Pair { re: f.wave(Function::Cos, z.re, cosh), im: f.ir.neg(im) }
}

fn power_of_two(n: i32) -> f64 {
    f64::from_bits(((n + f64::MAX_EXP - 1) as u64) << (f64::MANTISSA_DIGITS - 1))
}

impl Functions<'_> {
    /// `condition`, which guards against a danger that widened singles are never in.
    fn for_doubles(&mut self, condition: Val) -> Val {
        if self.ty == Ty::F64 { condition } else { self.ir.bool(false) }
    }

    /// Two magnitudes scaled so that they can be squared, and whether they were huge or tiny.
    fn scaled(&mut self, size: Pair) -> (Pair, [Val; 2]) {
        let sum = self.ir.add(size.re, size.im);
        let range =
            [(Relation::Gt, SAFE_EXPONENT), (Relation::Lt, -SAFE_EXPONENT)].map(|(way, n)| {
                let is_beyond = self.ir.compare_with(way, sum, power_of_two(n));
                self.for_doubles(is_beyond)
            });
        let scale = self.by_range(range, [-SCALE_EXPONENT, SCALE_EXPONENT, 0].map(power_of_two));
        (size.map(|part| self.ir.mul(part, scale)), range)
    }

    /// One of three constants: for a huge number, for a tiny one, and for any other.
    fn by_range(&mut self, [is_huge, is_tiny]: [Val; 2], constants: [f64; 3]) -> Val {
        let [huge, tiny, usual] = constants.map(|x| self.ir.real(Ty::F64, x));
        let other = self.ir.select(is_tiny, tiny, usual);
        self.ir.select(is_huge, huge, other)
    }

    fn is_steep(&mut self, x: Val) -> Val {
        let is_steep = self.ir.compare_with(Relation::Gt, x, STEEP);
        self.for_doubles(is_steep)
    }

    fn halved_if(&mut self, condition: Val, x: Val) -> Val {
        let half = self.ir.real(Ty::F64, 0.5);
        let factor = self.factor_if(condition, half);
        self.ir.mul(x, factor)
    }

    fn factor_if(&mut self, condition: Val, factor: Val) -> Val {
        let one = self.ir.real(Ty::F64, 1.0);
        self.ir.select(condition, factor, one)
    }

    /// `cosh(y)` and `sinh(y)`, each as two factors that overflow much later than their product.
    fn hyperbolic(&mut self, y: Val) -> [[Val; 2]; 2] {
        let size = self.ir.abs(y);
        let is_steep = self.is_steep(size);
        let y = self.halved_if(is_steep, y);
        let [cosh, sinh] =
            [Function::Cosh, Function::Sinh].map(|function| self.ir.math(function, &[y]));
        let twice = self.ir.add(cosh, cosh);
        let rest = self.factor_if(is_steep, twice);
        [[cosh, rest], [sinh, rest]]
    }

    /// The sine or cosine of `angle`, times a factor and then a positive one. A zero sine stays zero
    /// however large they are.
    fn wave(&mut self, function: Function, angle: Val, [first, second]: [Val; 2]) -> Val {
        let ir = &mut *self.ir;
        let wave = ir.math(function, &[angle]);
        let partial = ir.mul(wave, first);
        let product = ir.mul(partial, second);
        if function == Function::Cos {
            return product;
        }
        let (is_zero, one) = (ir.is_zero(angle), ir.real(Ty::F64, 1.0));
        let sign = ir.with_sign_of(one, first);
        let zero = ir.mul(angle, sign);
        ir.select(is_zero, zero, product)
    }
}
