//! The exponential, powers, and the trigonometric and hyperbolic functions.

use super::extended::{Extended, Functions};
use super::inverse::{LN_2, log};
use super::{Pair, evaluate, is_zero};
use crate::builder::{Builder, Relation};
use crate::ir::Val;
use crate::math::Function;

/// Past this an exponential is near overflow, though its product with a sine may not be.
const STEEP: f64 = 700.0;
/// Past this the real part of `tanh` is 1, and the square of `sinh` is still far from overflow.
const FLAT: f64 = 300.0;

/// A number as two factors, which overflow much later than their product. The second is positive.
type Factors = [Extended; 2];

pub(in crate::dialect) fn exp(f: &mut Functions, z: Pair) -> Pair<Extended> {
    f.exp(z.map(Extended::from))
}

pub(in crate::dialect) fn exp2(f: &mut Functions, z: Pair) -> Pair<Extended> {
    let ln_2 = f.constant(LN_2);
    let z = z.map(|part| f.mul(part, ln_2));
    f.exp(z)
}

/// The real part is `(e^x - 1) cos(y) - 2 sin²(y / 2)`, in which nothing cancels for a small `z`.
pub(in crate::dialect) fn expm1(f: &mut Functions, z: Pair) -> Pair<Extended> {
    let (Pair { re, im }, half_angle) = (exp(f, z), f.scale_by(z.im, 0.5));
    let (rise, cos) = (f.math(Function::Expm1, z.re), f.math(Function::Cos, z.im));
    let sine = f.math(Function::Sin, half_angle);
    let (along, haversine) = (f.mul(rise, cos), f.mul(sine, sine));
    let (versine, one) = (f.scale_by(haversine, 2.0), f.real(1.0));
    let (near, far) = (f.sub(along, versine), f.sub(re, one));
    let is_far = f.ir.compare_with(Relation::Gt, z.re, 1.0);
    Pair { re: f.select(is_far, far, near), im }
}

/// `exp(w * log(z))`. Zero to a positive power is 0, and anything to the power 0 is 1.
pub(in crate::dialect) fn power(ir: &mut Builder, z: Pair, w: Pair) -> Pair {
    evaluate(ir, [z, w], |f, [z, w]| {
        let logarithm = log(f, z);
        let [by_re, by_im] = [w.re, w.im].map(|factor| logarithm.map(|part| f.mul(part, factor)));
        let (re, im) = (f.sub(by_re.re, by_im.im), f.add(by_re.im, by_im.re));
        let ([no_base, no_exponent], zero) = ([z, w].map(|x| is_zero(f.ir, x)), f.real(0.0));
        let exponent =
            Pair { re: f.select(no_exponent, zero, re), im: f.select(no_base, zero, im) };
        f.exp(exponent)
    })
}

pub(in crate::dialect) fn sinh(f: &mut Functions, z: Pair) -> Pair<Extended> {
    let [cosh, sinh] = f.hyperbolic(z.re);
    Pair {
        re: f.wave(Function::Cos, z.im.into(), sinh),
        im: f.wave(Function::Sin, z.im.into(), cosh),
    }
}

pub(in crate::dialect) fn cosh(f: &mut Functions, z: Pair) -> Pair<Extended> {
    let [cosh, sinh] = f.hyperbolic(z.re);
    Pair {
        re: f.wave(Function::Cos, z.im.into(), cosh),
        im: f.wave(Function::Sin, z.im.into(), sinh),
    }
}

/// `(sinh(x) cosh(x) + i sin(y) cos(y)) / (sinh²(x) + cos²(y))`, in which nothing cancels.
pub(in crate::dialect) fn tanh(f: &mut Functions, z: Pair) -> Pair<Extended> {
    let ((size, sign), limit) = (f.split_sign(z.re), f.real(FLAT));
    let is_flat = f.ir.compare(Relation::Gt, size.high, limit);
    let held = f.ir.select(is_flat, limit, size.high);
    let [cosh, sinh, _] = f.hyperbolic_of_size(held);
    let [sin, cos] = [Function::Sin, Function::Cos].map(|function| f.math(function, z.im));
    let norm = f.norm(Pair { re: sinh, im: cos });
    let products = Pair { re: f.mul(sinh, cosh), im: f.mul(sin, cos) };
    let Pair { re, im } = products.map(|product| f.div(product, norm));
    // Beyond the limit, the imaginary part goes on falling as `e^(-2x)`.
    let beyond = f.ir.sub(held, size.high);
    let exponent = f.scale_by(beyond, 2.0);
    let decay = f.math(Function::Exp, exponent);
    Pair { re: f.scale(re, sign), im: f.mul(im, decay) }
}

pub(in crate::dialect) fn sin(f: &mut Functions, z: Pair) -> Pair<Extended> {
    sinh(f, z.swapped()).swapped()
}

pub(in crate::dialect) fn cos(f: &mut Functions, z: Pair) -> Pair<Extended> {
    let Pair { re, im } = cosh(f, z.swapped());
    Pair { re, im: f.neg(im) }
}

pub(in crate::dialect) fn tan(f: &mut Functions, z: Pair) -> Pair<Extended> {
    tanh(f, z.swapped()).swapped()
}

impl Functions<'_> {
    fn exp(&mut self, z: Pair<Extended>) -> Pair<Extended> {
        let (x, is_steep) = self.halved_if_steep(z.re);
        let (growth, one) = (self.math(Function::Exp, x), self.real(1.0));
        let factors = [growth, self.select(is_steep, growth, one)];
        Pair {
            re: self.wave(Function::Cos, z.im, factors),
            im: self.wave(Function::Sin, z.im, factors),
        }
    }

    fn halved_if_steep(&mut self, x: Extended) -> (Extended, Val) {
        let is_steep = self.ir.compare_with(Relation::Gt, x.high, STEEP);
        let (is_steep, half) = (self.for_doubles(is_steep), self.scale_by(x, 0.5));
        (self.select(is_steep, half, x), is_steep)
    }

    /// `cosh(x)` and `sinh(x)`.
    fn hyperbolic(&mut self, x: Val) -> [Factors; 2] {
        let (size, sign) = self.split_sign(x);
        let (x, is_steep) = self.halved_if_steep(size);
        // The product overflows all the same, where an infinite factor would have made a NaN.
        let (limit, one) = (self.real(709.75), self.real(1.0));
        let is_beyond = self.ir.compare(Relation::Gt, x.high, limit);
        let held = self.ir.select(is_beyond, limit, x.high);
        let [cosh, sinh, exp] = self.hyperbolic_of_size(held);
        let rest = self.select(is_steep, exp, one);
        [[cosh, rest], [self.scale(sinh, sign), rest]]
    }

    /// `cosh(x)`, `sinh(x)` and `e^x`, all from `e^x - 1`, for an `x` that is not negative.
    fn hyperbolic_of_size(&mut self, x: Val) -> [Extended; 3] {
        let (rise, one) = (self.math(Function::Expm1, x), self.real(1.0));
        let exp = self.add(rise, one);
        let (fall, half_rise) = (self.div(rise, exp), self.scale_by(rise, 0.5));
        let half_fall = self.scale_by(fall, 0.5);
        let excess = self.mul(half_rise, fall);
        [self.add(excess, one), self.add(half_rise, half_fall), exp]
    }

    /// The sine or cosine of `angle`, times a number. A zero sine stays zero however large that is.
    fn wave(&mut self, function: Function, angle: Extended, [first, second]: Factors) -> Extended {
        let wave = self.math(function, angle);
        let partial = self.mul(wave, first);
        let product = self.mul(partial, second);
        if function == Function::Cos {
            return product;
        }
        let (is_zero, is_nan) = (
            self.ir.is_zero(angle.high),
            self.ir.compare(Relation::Ne, product.high, product.high),
        );
        let (is_lost, (_, sign)) = (self.ir.and(is_zero, is_nan), self.split_sign(first));
        let zero = self.ir.mul(angle.high, sign);
        self.select(is_lost, zero, product)
    }
}
