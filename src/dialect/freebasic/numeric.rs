//! Recipes in IR for FreeBASIC's numbers. All of them are native code.

use super::ast::Op;
use super::types::Kind;
use crate::builder::{Builder, Relation};
use crate::error::{ErrorKind, Span};
use crate::ir::{self, Binary, Sign, Ty, Unary, Val};

/// The Integer that a comparison gives: -1 or 0.
pub(super) fn flag(ir: &mut Builder, condition: Val) -> Val {
    ir.bool_as(condition, Ty::I64, -1.0)
}

/// The condition that a value is the [`flag`] of, so that logic need not go through integers.
pub(super) fn condition_of(ir: &Builder, value: Val) -> Option<Val> {
    let inst = &ir.body()[value];
    let is_flag = (inst.op, inst.ty) == (ir::Op::Select, Ty::I64)
        && (ir.known(inst.args[1]), ir.known(inst.args[2])) == (Some(-1i64), Some(0i64));
    is_flag.then(|| inst.args[0])
}

/// Whether a Boolean, a number or an address is not zero.
pub(super) fn is_true(ir: &mut Builder, value: Val) -> Val {
    if ir.ty(value) == Ty::Bool {
        return value;
    }
    condition_of(ir, value).unwrap_or_else(|| ir.is_nonzero(value))
}

/// Converts between numbers and Booleans.
pub(super) fn convert(ir: &mut Builder, value: Val, from: Kind, to: Kind) -> Val {
    if from == to {
        value
    } else if to == Kind::Boolean {
        is_true(ir, value)
    } else if from == Kind::Boolean {
        let all_ones = ir.int(Ty::I64, -1);
        let (truth, zero) = (convert(ir, all_ones, Kind::Integer, to), ir.zero(to.word()));
        ir.select(value, truth, zero)
    } else if let (Kind::Integer, Some(condition)) = (from, condition_of(ir, value)) {
        convert(ir, condition, Kind::Boolean, to)
    } else if from.is_float() && to.is_integer() {
        round(ir, value, to)
    } else {
        let resized = ir.convert(from.sign(), value, to.word());
        let keeps_sign = from.sign() == Sign::Unsigned || to.sign() == Sign::Signed;
        if from.bytes() < to.bytes() && keeps_sign { resized } else { wrap(ir, resized, to) }
    }
}

/// Keeps the bits that a type of under 32 bits has, and extends them.
pub(super) fn wrap(ir: &mut Builder, value: Val, to: Kind) -> Val {
    let bits = 8 * i64::from(to.bytes());
    match to {
        Kind::UByte | Kind::UShort => {
            let mask = ir.int(Ty::I32, (1 << bits) - 1);
            ir.and(value, mask)
        }
        Kind::Byte | Kind::Short => {
            let spare = ir.int(Ty::I32, 32 - bits);
            let raised = ir.binary(Binary::Shl, value, spare);
            ir.binary(Binary::Shr(Sign::Signed), raised, spare)
        }
        _ => value,
    }
}

/// Rounds halves to even. Where fbc's result is undefined the type on the way saturates.
fn round(ir: &mut Builder, x: Val, to: Kind) -> Val {
    let whole = ir.unary(Unary::Nearest, x);
    let through = if to <= Kind::Long { Kind::Long } else { Kind::Integer };
    let signed = ir.convert(Sign::Signed, whole, through.word());
    if to != Kind::UInteger {
        return convert(ir, signed, through, to);
    }
    let unsigned = ir.convert(Sign::Unsigned, whole, Ty::I64);
    let is_negative = ir.compare_with(Relation::Lt, whole, 0.0);
    ir.select(is_negative, signed, unsigned)
}

/// `\` or `Mod`. Both checks fold away for a constant divisor.
pub(super) fn divide(ir: &mut Builder, op: Op, sign: Sign, [a, b]: [Val; 2], span: Span) -> Val {
    ir.check_divisor(b, span);
    if sign == Sign::Signed {
        let is_minimum = ir.compare_with(Relation::Eq, a, i64::MIN as f64);
        let is_minus_one = ir.compare_with(Relation::Eq, b, -1.0);
        let overflows = ir.and(is_minimum, is_minus_one);
        ir.fail_if(overflows, ErrorKind::Overflow, "the quotient does not fit an Integer", span);
    }
    ir.binary(if op == Op::Mod { Binary::Remainder(sign) } else { Binary::Quotient(sign) }, a, b)
}

/// `Not`, on an integer or a Boolean.
pub(super) fn complement(ir: &mut Builder, a: Val) -> Val {
    let Some(condition) = condition_of(ir, a) else { return ir.not(a) };
    let opposite = ir.not(condition);
    flag(ir, opposite)
}

/// `And`, `Or`, `Xor`, `Eqv` or `Imp`, on two integers or two Booleans.
pub(super) fn logic(ir: &mut Builder, op: Op, a: Val, b: Val) -> Val {
    if let (Some(a), Some(b)) = (condition_of(ir, a), condition_of(ir, b)) {
        let condition = logic(ir, op, a, b);
        return flag(ir, condition);
    }
    let a = if matches!(op, Op::Eqv | Op::Imp) { ir.not(a) } else { a };
    let op = match op {
        Op::And => Binary::And,
        Op::Or | Op::Imp => Binary::Or,
        _ => Binary::Xor,
    };
    ir.binary(op, a, b)
}

/// `Sgn`, as an `I32`. A NaN gives -1.
pub(super) fn sign(ir: &mut Builder, x: Val) -> Val {
    let (is_positive, is_zero) = (ir.compare_with(Relation::Gt, x, 0.0), ir.is_zero(x));
    let [minus_one, zero, one] = [-1, 0, 1].map(|sign| ir.int(Ty::I32, sign));
    let otherwise = ir.select(is_zero, zero, minus_one);
    ir.select(is_positive, one, otherwise)
}

/// `Int`.
pub(super) fn floor(ir: &mut Builder, x: Val) -> Val {
    if ir.ty(x).is_int() { x } else { ir.unary(Unary::Floor, x) }
}

/// `Fix`. Adding 0 changes only -0.0, to the 0.0 that fbc gives.
pub(super) fn truncate(ir: &mut Builder, x: Val) -> Val {
    if ir.ty(x).is_int() {
        return x;
    }
    let zero = ir.zero(ir.ty(x));
    let unsigned_zero = ir.add(x, zero);
    ir.unary(Unary::Trunc, unsigned_zero)
}

/// `Frac`.
pub(super) fn fraction(ir: &mut Builder, x: Val) -> Val {
    let whole = truncate(ir, x);
    ir.sub(x, whole)
}
