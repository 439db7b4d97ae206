//! What sets a constant expression apart: the compiler refuses it where a variable would give a NaN
//! or an infinity, and it rounds a power or a complex product only once.

use std::ops::{Add, Div, Mul, Neg};

use super::parse::grammar::Op;
use super::types::Term;
use crate::builder::Builder;
use crate::error::{ErrorKind, Result, Span};
use crate::ir::Val;

/// The value of a constant integer.
pub(super) fn integer(ir: &Builder, value: Val) -> Option<i64> {
    let ty = ir.ty(value);
    ir.known(value).filter(|_| ty.is_int()).map(|word| ty.signed(word))
}

/// The real and imaginary parts of a constant number.
fn parts(ir: &Builder, term: Term) -> Option<[f64; 2]> {
    if !term.is_constant() || !term.kind.is_numeric() {
        return None;
    }
    let re = match term.kind.is_integer() {
        true => integer(ir, term.value)? as f64,
        false => ir.known_real(term.value)?,
    };
    Some([re, term.imaginary.map_or(Some(0.0), |im| ir.known_real(im))?])
}

pub(super) fn is_zero(ir: &Builder, term: Term) -> bool {
    parts(ir, term) == Some([0.0, 0.0])
}

fn is_finite(ir: &Builder, term: Term) -> bool {
    parts(ir, term).is_some_and(|parts| parts.iter().all(|part| part.is_finite()))
}

/// Refuses `a / b` or `a ** b` between constants, where it has no value.
pub(super) fn check_operation(ir: &Builder, op: Op, a: Term, b: Term, span: Span) -> Result<()> {
    let (Some([base, _]), Some([exponent, _])) = (parts(ir, a), parts(ir, b)) else {
        return Ok(());
    };
    let (kind, message) = match op {
        Op::Divide if is_zero(ir, b) => (ErrorKind::DivisionByZero, "division by zero"),
        Op::Power if is_zero(ir, a) && exponent < 0.0 => {
            (ErrorKind::DivisionByZero, "zero has no negative power")
        }
        Op::Power if base < 0.0 && !b.kind.is_integer() && !b.kind.is_complex() => {
            (ErrorKind::Domain, "a negative constant cannot be raised to a real power")
        }
        _ => return Ok(()),
    };
    Err(kind.at(span, message))
}

/// Refuses a constant that is too large for the narrower kind that it is converted to.
pub(super) fn check_conversion(ir: &Builder, from: Term, to: Term) -> Result<()> {
    let is_lost = match from.kind.is_integer() && to.kind.is_integer() {
        true => from.is_constant() && integer(ir, from.value) != integer(ir, to.value),
        false => is_finite(ir, from) && !is_finite(ir, to),
    };
    match is_lost {
        true => {
            Err(ErrorKind::Overflow.at(from.span, format!("this is too large for {}", to.kind)))
        }
        false => Ok(()),
    }
}

/// Refuses a call that has made a NaN or an infinity of finite constants. `can_overflow` tells
/// whether an infinity means that the result is too large, or that there is none.
pub(super) fn check_call(
    ir: &Builder,
    args: &[Term],
    result: Term,
    can_overflow: bool,
) -> Result<()> {
    let Some(parts) = parts(ir, result).filter(|_| !is_finite(ir, result)) else { return Ok(()) };
    if !args.iter().all(|&arg| is_finite(ir, arg)) {
        Ok(())
    } else if can_overflow && parts.iter().any(|part| part.is_infinite()) {
        Err(ErrorKind::Overflow.at(result.span, format!("this is too large for {}", result.kind)))
    } else {
        Err(ErrorKind::Domain.at(result.span, "the function is not defined for this constant"))
    }
}

/// `result`, which is `a op b` by the usual recipe, with one rounding if the operands are constants.
pub(super) fn round_once(ir: &mut Builder, op: Op, [a, b, result]: [Term; 3]) -> Term {
    let (Some(x), Some(y), Some(stepwise)) = (parts(ir, a), parts(ir, b), parts(ir, result)) else {
        return result;
    };
    let (x, y) = (x.map(Wide::from), y.map(Wide::from));
    let precise = match (op, integer(ir, b.value)) {
        (Op::Multiply, _) if result.kind.is_complex() => product(x, y),
        (Op::Divide, _) if result.kind.is_complex() => quotient(x, y),
        (Op::Power, Some(n)) if !result.kind.is_integer() => power(x, n),
        _ => return result,
    };
    // The recipe knows the signs of zeros, and what happens where the extra digits run out of range.
    let [re, im] = [0, 1].map(|part| {
        let value = precise[part].high;
        let is_usable = value.is_normal()
            || (value == 0.0 && stepwise[part].is_normal() && precise[1 - part].high.is_normal());
        ir.real(result.kind.word(), if is_usable { value } else { stepwise[part] })
    });
    Term { value: re, imaginary: result.imaginary.map(|_| im), ..result }
}

fn product([a, b]: [Wide; 2], [c, d]: [Wide; 2]) -> [Wide; 2] {
    [a * c + -(b * d), a * d + b * c]
}

fn quotient(x: [Wide; 2], [c, d]: [Wide; 2]) -> [Wide; 2] {
    // Scaling by a power of two is exact, and keeps the squares in range.
    let magnitude = c.high.abs().max(d.high.abs());
    let scale = Wide::from(1.0 / f64::from_bits(magnitude.to_bits() & f64::INFINITY.to_bits()));
    let (c, d) = (c * scale, d * scale);
    product(x, [c, -d]).map(|part| part / (c * c + d * d) * scale)
}

fn power(x: [Wide; 2], n: i64) -> [Wide; 2] {
    let one = [1.0, 0.0].map(Wide::from);
    let base = if n < 0 { quotient(one, x) } else { x };
    let bits = (0..u64::BITS - n.unsigned_abs().leading_zeros()).rev();
    bits.fold(one, |power, bit| {
        let square = product(power, power);
        if n.unsigned_abs() >> bit & 1 == 1 { product(square, base) } else { square }
    })
}

/// A float and its rounding error, which hold twice the digits between them.
#[derive(Clone, Copy)]
struct Wide {
    high: f64,
    low: f64,
}

impl Wide {
    fn sum(a: f64, b: f64) -> Wide {
        let high = a + b;
        let share = high - a;
        Wide { high, low: (a - (high - share)) + (b - share) }
    }
}

impl From<f64> for Wide {
    fn from(high: f64) -> Wide {
        Wide { high, low: 0.0 }
    }
}

impl Neg for Wide {
    type Output = Wide;

    fn neg(self) -> Wide {
        Wide { high: -self.high, low: -self.low }
    }
}

impl Add for Wide {
    type Output = Wide;

    fn add(self, other: Wide) -> Wide {
        let Wide { high, low } = Wide::sum(self.high, other.high);
        Wide::sum(high, low + (self.low + other.low))
    }
}

impl Mul for Wide {
    type Output = Wide;

    fn mul(self, other: Wide) -> Wide {
        let high = self.high * other.high;
        let cross = self.high * other.low + self.low * other.high;
        Wide::sum(high, libm::fma(self.high, other.high, -high) + cross)
    }
}

impl Div for Wide {
    type Output = Wide;

    fn div(self, other: Wide) -> Wide {
        let high = self.high / other.high;
        let rest = self + -(other * high.into());
        Wide::sum(high, rest.high / other.high)
    }
}
