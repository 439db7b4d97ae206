//! Rewrites of an instruction into a cheaper one.
//!
//! A rule belongs here only if it gives the same bits for every operand, NaN and -0.0 included. And
//! a rule must not drop an operand that could be null, unless the result would not have been null for it.

use super::Builder;
use crate::ir::{Binary, Op, Ty, Unary, Val, Word};

impl Builder {
    pub(super) fn simplify(&mut self, op: Op, ty: Ty, args: &[Val]) -> Option<Val> {
        match (op, args) {
            (Op::Unary(op @ (Unary::Neg | Unary::Not)), &[a]) => {
                let inner = &self.body()[a];
                (inner.op == Op::Unary(op)).then(|| inner.args[0])
            }
            (Op::Binary(op), &[a, b]) => self.simplify_binary(op, ty, a, b),
            (Op::Select | Op::Choose, &[condition, a, b]) => match self.known(condition) {
                Some(holds) => Some(if holds { a } else { b }),
                None => self.simplify_select(condition, a, b),
            },
            (Op::Check(..) | Op::CheckFinite | Op::Call(_) | Op::Store { .. }, &[guard, ..])
                if self.known(guard) == Some(false) =>
            {
                Some(self.zero(ty))
            }
            (Op::CheckFinite, &[_, value, ref operands @ ..]) => {
                let is_finite = self.known_real(value).is_some_and(f64::is_finite);
                (is_finite || operands.contains(&value)).then(|| self.zero(ty))
            }
            _ => None,
        }
    }

    fn simplify_binary(&mut self, op: Binary, ty: Ty, a: Val, b: Val) -> Option<Val> {
        let commutes =
            matches!(op, Binary::Add | Binary::Mul | Binary::And | Binary::Or | Binary::Xor);
        if commutes && self.known::<Word>(a).is_some() {
            return Some(self.binary(op, b, a));
        }
        if a == b && matches!(op, Binary::And | Binary::Or) {
            return Some(a);
        }
        let word: Word = self.known(b)?;
        if ty.is_float() {
            return match op {
                Binary::Mul | Binary::Div if ty.real(word) == 1.0 => Some(a),
                Binary::Sub if word == 0 => Some(a),
                Binary::Div => {
                    let reciprocal = self.real(ty, exact_reciprocal(ty, ty.real(word))?);
                    Some(self.mul(a, reciprocal))
                }
                _ => None,
            };
        }
        match (op, word) {
            (Binary::Add | Binary::Sub | Binary::Or | Binary::Xor, 0) => Some(a),
            (Binary::Shl | Binary::Shr(_), 0) | (Binary::Mul | Binary::Quotient(_), 1) => Some(a),
            (Binary::And, _) if word == ty.mask() => Some(a),
            (Binary::And, 0) => Some(b),
            (Binary::Or, _) if word == ty.mask() => Some(b),
            _ => None,
        }
    }

    fn simplify_select(&mut self, condition: Val, a: Val, b: Val) -> Option<Val> {
        match (self.ty(a), self.known(a), self.known(b)) {
            (Ty::Bool, Some(true), Some(false)) => Some(condition),
            (Ty::Bool, Some(false), Some(true)) => Some(self.not(condition)),
            _ => None,
        }
    }
}

/// The reciprocal of a power of two, if both are normal numbers of the type.
fn exact_reciprocal(ty: Ty, divisor: f64) -> Option<f64> {
    let is_normal = |x: f64| if ty == Ty::F32 { (x as f32).is_normal() } else { x.is_normal() };
    let is_power_of_two = divisor.to_bits() << 12 == 0;
    (is_power_of_two && is_normal(divisor) && is_normal(1.0 / divisor)).then_some(1.0 / divisor)
}
