//! How the value of each operation changes with each of its operands.
//!
//! At a kink the slope of `Abs` is 0, and a conditional has that of the arm that it takes. A step
//! function is flat, even at its steps.

use std::f64::consts::{FRAC_2_SQRT_PI, LN_2, LOG2_E, LOG10_E, PI};

use crate::builder::{Builder, Relation};
use crate::ir::{Binary, Op, Sign, Ty, Unary, Val};
use crate::math::Function;

/// A partial derivative.
#[derive(Clone, Copy)]
pub(super) enum Slope {
    One,
    MinusOne,
    Times(Val),
    /// One that can be infinite where the value is finite, as that of a square root is at 0.
    Steep(Val),
    /// One where the condition holds. Elsewhere the operand plays no part, even if it is a NaN.
    Where(Val),
}

impl Slope {
    /// The change that comes of `change`. For `Where` that is left to the caller.
    pub fn apply(self, ir: &mut Builder, change: Val) -> Val {
        match self {
            Slope::One | Slope::Where(_) => change,
            Slope::MinusOne => ir.neg(change),
            Slope::Times(factor) | Slope::Steep(factor) => ir.mul(change, factor),
        }
    }
}

/// Whether a float operation is constant between its steps. The residuals are rounding errors.
pub(super) fn is_flat(op: Op) -> bool {
    use Function::*;
    matches!(
        op,
        Op::Unary(Unary::Floor | Unary::Ceil | Unary::Trunc | Unary::Nearest)
            | Op::Math(ExpResidual | Expm1Residual | LogResidual | SinResidual | CosResidual)
            | Op::Math(AsinhResidual | Atan2Residual)
    )
}

/// The slope of `value`, which is `op` of `args`, by the float operand at `index`. `None` is zero.
pub(super) fn slope(
    ir: &mut Builder,
    op: Op,
    args: &[Val],
    value: Val,
    index: usize,
) -> Option<Slope> {
    use Slope::*;
    let a = args[0];
    Some(match (op, index) {
        (Op::Binary(Binary::Sub), 1) | (Op::Unary(Unary::Neg), _) => MinusOne,
        (Op::Binary(Binary::Add | Binary::Sub) | Op::Convert(_), _) => One,
        (Op::Binary(Binary::Mod), 0) | (Op::MulAdd, 2) => One,
        (Op::Binary(Binary::Mul) | Op::MulAdd, _) => Times(args[1 - index]),
        (Op::Binary(Binary::Div), 0) => Times(ir.reciprocal(args[1])),
        (Op::Binary(Binary::Div), _) => {
            let reciprocal = ir.reciprocal(args[1]);
            let factor = ir.mul(value, reciprocal);
            Times(ir.neg(factor))
        }
        (Op::Binary(Binary::Mod), _) => {
            let multiple = ir.sub(value, a);
            let quotient = ir.div(multiple, args[1]);
            Times(ir.unary(Unary::Nearest, quotient))
        }
        (Op::Binary(Binary::CopySign), 0) => {
            let one = constant(ir, a, 1.0);
            let [before, after] = [a, value].map(|signed| ir.with_sign_of(one, signed));
            Times(ir.mul(before, after))
        }
        (Op::Unary(Unary::Abs), _) => {
            let sign = |ir: &mut Builder, otherwise, (relation, sign)| {
                let (holds, sign) = (ir.compare_with(relation, a, 0.0), constant(ir, a, sign));
                ir.select(holds, sign, otherwise)
            };
            let negative = sign(ir, a, (Relation::Lt, -1.0));
            Times(sign(ir, negative, (Relation::Gt, 1.0)))
        }
        (Op::Unary(Unary::Sqrt), _) => Steep(over(ir, 0.5, value)),
        (Op::Select | Op::Choose, 1) => Where(a),
        (Op::Select | Op::Choose, _) => Where(ir.not(a)),
        (Op::Math(function), _) => elementary(ir, function, args, value, index)?,
        _ => return None,
    })
}

fn elementary(
    ir: &mut Builder,
    function: Function,
    args: &[Val],
    value: Val,
    index: usize,
) -> Option<Slope> {
    use Function::*;
    use Slope::{Steep, Times};
    let (x, one) = (args[0], constant(ir, value, 1.0));
    // `1 - x^2`, without the cancellation.
    let deficit = |ir: &mut Builder| {
        let (below, above) = (ir.sub(one, x), ir.add(one, x));
        ir.mul(below, above)
    };
    Some(match function {
        Exp => Times(value),
        Exp2 => Times(times(ir, LN_2, value)),
        Expm1 => Times(ir.math(Exp, &[x])),
        Log => Times(ir.reciprocal(x)),
        Log2 => Times(over(ir, LOG2_E, x)),
        Log10 => Times(over(ir, LOG10_E, x)),
        Log1p => {
            let sum = ir.add(x, one);
            Times(ir.reciprocal(sum))
        }
        Sin => Times(ir.math(Cos, &[x])),
        Cos => {
            let sine = ir.math(Sin, &[x]);
            Times(ir.neg(sine))
        }
        Tan => Times(ir.mul_add(value, value, one)),
        Asin | Acos => {
            let deficit = deficit(ir);
            let root = ir.unary(Unary::Sqrt, deficit);
            Steep(over(ir, if function == Asin { 1.0 } else { -1.0 }, root))
        }
        Atan => {
            let sum = ir.mul_add(x, x, one);
            Times(ir.reciprocal(sum))
        }
        Sinh => Times(ir.math(Cosh, &[x])),
        Cosh => Times(ir.math(Sinh, &[x])),
        Tanh => {
            // `1 - tanh^2` would lose all its digits in the tails.
            let cosh = ir.math(Cosh, &[x]);
            let sech = ir.reciprocal(cosh);
            Times(ir.mul(sech, sech))
        }
        Asinh => {
            let root = ir.math(Hypot, &[x, one]);
            Times(ir.reciprocal(root))
        }
        Acosh => {
            let [below, above] =
                [ir.sub(x, one), ir.add(x, one)].map(|own| ir.unary(Unary::Sqrt, own));
            let root = ir.mul(below, above);
            Steep(ir.reciprocal(root))
        }
        Atanh => {
            let deficit = deficit(ir);
            Times(ir.reciprocal(deficit))
        }
        Erf | Erfc => {
            let negated = ir.neg(x);
            let exponent = ir.mul(negated, x);
            let bell = ir.math(Exp, &[exponent]);
            Times(times(ir, if function == Erf { FRAC_2_SQRT_PI } else { -FRAC_2_SQRT_PI }, bell))
        }
        LogGamma => Times(digamma(ir, x)),
        Gamma => {
            let digamma = digamma(ir, x);
            Times(ir.mul(value, digamma))
        }
        Cbrt => {
            let square = ir.mul(value, value);
            Steep(over(ir, 1.0 / 3.0, square))
        }
        Pow if index == 0 => {
            let lowered = ir.sub(args[1], one);
            let power = ir.power(x, lowered);
            let factor = ir.mul(args[1], power);
            Steep(unless_zero(ir, args[1], factor))
        }
        Pow => {
            let log = ir.math(Log, &[x]);
            let factor = ir.mul(value, log);
            Steep(unless_zero(ir, value, factor))
        }
        Atan2 => {
            let length = ir.math(Hypot, args);
            let (reciprocal, side) =
                (ir.reciprocal(length), if index == 0 { args[1] } else { ir.neg(x) });
            let cosine = ir.mul(side, reciprocal);
            Steep(ir.mul(cosine, reciprocal))
        }
        Hypot => {
            let cosine = ir.div(args[index], value);
            Times(unless_zero(ir, value, cosine))
        }
        ExpResidual | Expm1Residual | LogResidual | SinResidual | CosResidual => return None,
        AsinhResidual | Atan2Residual => return None,
    })
}

/// The derivative of the logarithm of gamma. It is reflected to one half or more, moved up by a
/// recurrence, and there given by its asymptotic series.
fn digamma(ir: &mut Builder, x: Val) -> Val {
    const SHIFT: u32 = 10;
    /// `B(2k) / 2k` of the Bernoulli numbers, the last first.
    const SERIES: [f64; 7] = [
        1.0 / 12.0,
        -691.0 / 32760.0,
        1.0 / 132.0,
        -1.0 / 240.0,
        1.0 / 252.0,
        -1.0 / 120.0,
        1.0 / 12.0,
    ];
    let (ty, x) = (ir.ty(x), ir.convert(Sign::Signed, x, Ty::F64));
    let (is_reflected, one, zero) =
        (ir.compare_with(Relation::Lt, x, 0.5), constant(ir, x, 1.0), constant(ir, x, 0.0));
    let mirrored = ir.sub(one, x);
    let mut argument = ir.select(is_reflected, mirrored, x);

    let whole = ir.unary(Unary::Nearest, x);
    let fraction = ir.sub(x, whole);
    let angle = times(ir, PI, fraction);
    let tangent = ir.math(Function::Tan, &[angle]);
    let reflection = over(ir, PI, tangent);
    let mut excess = ir.select(is_reflected, reflection, zero);
    for _ in 0..SHIFT {
        let reciprocal = ir.reciprocal(argument);
        (excess, argument) = (ir.add(excess, reciprocal), ir.add(argument, one));
    }
    let reciprocal = ir.reciprocal(argument);
    let (square, half) = (ir.mul(reciprocal, reciprocal), times(ir, 0.5, reciprocal));
    let series = SERIES.into_iter().fold(zero, |sum, coefficient| {
        let coefficient = constant(ir, x, coefficient);
        ir.mul_add(sum, square, coefficient)
    });
    let (log, tail) = (ir.math(Function::Log, &[argument]), ir.mul_add(series, square, half));
    let shifted = ir.sub(log, tail);
    let digamma = ir.sub(shifted, excess);
    ir.convert(Sign::Signed, digamma, ty)
}

/// A constant of the type of `like`.
fn constant(ir: &mut Builder, like: Val, value: f64) -> Val {
    ir.real(ir.ty(like), value)
}

fn times(ir: &mut Builder, factor: f64, x: Val) -> Val {
    let factor = constant(ir, x, factor);
    ir.mul(x, factor)
}

fn over(ir: &mut Builder, dividend: f64, x: Val) -> Val {
    let dividend = constant(ir, x, dividend);
    ir.div(dividend, x)
}

/// Zero where `value` is a NaN because `factor` is zero, as in zero times infinity.
pub(super) fn unless_zero(ir: &mut Builder, factor: Val, value: Val) -> Val {
    let (is_zero, is_nan) = (ir.is_zero(factor), ir.compare(Relation::Ne, value, value));
    let (is_void, zero) = (ir.and(is_zero, is_nan), constant(ir, value, 0.0));
    ir.choose(is_void, zero, value)
}
