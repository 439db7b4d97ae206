//! The definition of every arithmetic operation.
//!
//! Constant folding and the block interpreter call these, and the JIT is tested against them. They
//! are always inlined, so that a loop over one known operation compiles to just that operation.

use crate::ir::{Binary, Compare, Op, Sign, Ty, Unary, Word};
use crate::math;
use crate::runtime::Bits;

/// The value of a pure operation of type `ty`, whose first operand has the type `from`. Operands
/// that it does not have are ignored.
#[inline(always)]
pub(crate) fn apply(op: Op, ty: Ty, from: Ty, [a, b, c]: [Word; 3]) -> Word {
    match op {
        Op::Const(word) => word,
        Op::Unary(op) => unary(op, ty, a),
        Op::Binary(op) => binary(op, ty, a, b),
        Op::Compare(op) => compare(op, from, a, b).word(),
        Op::Convert(sign) => convert(sign, from, ty, a),
        Op::Reinterpret => a,
        // MinGW's own `fma` rounds twice.
        Op::MulAdd if cfg!(windows) && ty == Ty::F32 => {
            libm::fmaf(single(a), single(b), single(c)).word()
        }
        Op::MulAdd if cfg!(windows) => libm::fma(double(a), double(b), double(c)).word(),
        Op::MulAdd if ty == Ty::F32 => single(a).mul_add(single(b), single(c)).word(),
        Op::MulAdd => double(a).mul_add(double(b), double(c)).word(),
        Op::Select | Op::Choose => std::hint::select_unpredictable(a != 0, b, c),
        Op::Math(function) => elementary(function, ty, a, b),
        Op::IsNull => 0,
        _ => unreachable!("{op:?} depends on more than its operands"),
    }
}

/// An element of the table `start..start + len`.
#[inline(always)]
pub(crate) fn element(tables: &[Word], start: u32, len: u32, index: Word) -> Word {
    tables[position(start, len, index)]
}

/// Where an element of a table or of local memory is.
#[inline(always)]
pub(crate) fn position(start: u32, len: u32, index: Word) -> usize {
    start as usize + index.min(Word::from(len) - 1) as usize
}

#[inline(always)]
fn single(word: Word) -> f32 {
    f32::from_word(word)
}

#[inline(always)]
fn double(word: Word) -> f64 {
    f64::from_word(word)
}

/// Evaluates an expression with the named words read as floats of the type `$ty`.
macro_rules! float {
    ($ty:expr, |$($word:ident),*| $value:expr) => {
        if $ty == Ty::F32 {
            $(let $word = single($word);)*
            $value.word()
        } else {
            $(let $word = double($word);)*
            $value.word()
        }
    };
}

/// Likewise for integers, read as the first Rust type if `$ty` is `I32`, and else as the second.
macro_rules! int {
    ($ty:expr, $narrow:ty, $wide:ty, |$($word:ident),*| $value:expr) => {
        if $ty == Ty::I32 {
            $(let $word = <$narrow>::from_word($word);)*
            $value.word()
        } else {
            $(let $word = <$wide>::from_word($word);)*
            $value.word()
        }
    };
}

#[inline(always)]
fn unary(op: Unary, ty: Ty, a: Word) -> Word {
    match op {
        Unary::Neg if ty.is_int() => int!(ty, i32, i64, |a| a.wrapping_neg()),
        Unary::Abs if ty.is_int() => int!(ty, i32, i64, |a| a.wrapping_abs()),
        Unary::Neg => float!(ty, |a| -a),
        Unary::Abs => float!(ty, |a| a.abs()),
        Unary::Not => a ^ ty.mask(),
        Unary::Sqrt => float!(ty, |a| a.sqrt()),
        Unary::Floor => float!(ty, |a| a.floor()),
        Unary::Ceil => float!(ty, |a| a.ceil()),
        Unary::Trunc => float!(ty, |a| a.trunc()),
        Unary::Nearest => float!(ty, |a| a.round_ties_even()),
    }
}

#[inline(always)]
fn binary(op: Binary, ty: Ty, a: Word, b: Word) -> Word {
    match op {
        Binary::Add if ty.is_int() => int!(ty, u32, u64, |a, b| a.wrapping_add(b)),
        Binary::Sub if ty.is_int() => int!(ty, u32, u64, |a, b| a.wrapping_sub(b)),
        Binary::Mul if ty.is_int() => int!(ty, u32, u64, |a, b| a.wrapping_mul(b)),
        Binary::Add => float!(ty, |a, b| a + b),
        Binary::Sub => float!(ty, |a, b| a - b),
        Binary::Mul => float!(ty, |a, b| a * b),
        Binary::Div => float!(ty, |a, b| a / b),
        Binary::Mod => float!(ty, |a, b| a % b),
        Binary::CopySign => float!(ty, |a, b| a.copysign(b)),
        Binary::Quotient(_) | Binary::Remainder(_) if b == 0 => 0,
        Binary::Quotient(Sign::Signed) => int!(ty, i32, i64, |a, b| a.wrapping_div(b)),
        Binary::Quotient(Sign::Unsigned) => a / b,
        Binary::Remainder(Sign::Signed) => int!(ty, i32, i64, |a, b| a.wrapping_rem(b)),
        Binary::Remainder(Sign::Unsigned) => a % b,
        Binary::And => a & b,
        Binary::Or => a | b,
        Binary::Xor => a ^ b,
        Binary::Shl => int!(ty, u32, u64, |a| a.wrapping_shl(b as u32)),
        Binary::Shr(Sign::Signed) => int!(ty, i32, i64, |a| a.wrapping_shr(b as u32)),
        Binary::Shr(Sign::Unsigned) => int!(ty, u32, u64, |a| a.wrapping_shr(b as u32)),
    }
}

#[inline(always)]
fn compare(op: Compare, ty: Ty, a: Word, b: Word) -> bool {
    #[inline(always)]
    fn holds<T: PartialOrd>(op: Compare, a: T, b: T) -> bool {
        match op {
            Compare::Eq => a == b,
            Compare::Ne => a != b,
            Compare::Lt(_) => a < b,
            Compare::Le(_) => a <= b,
        }
    }
    match (ty, op) {
        (Ty::F32, _) => holds(op, single(a), single(b)),
        (Ty::F64, _) => holds(op, double(a), double(b)),
        (_, Compare::Lt(Sign::Signed) | Compare::Le(Sign::Signed)) => {
            holds(op, ty.signed(a), ty.signed(b))
        }
        _ => holds(op, a, b),
    }
}

#[inline(always)]
fn convert(sign: Sign, from: Ty, to: Ty, a: Word) -> Word {
    match (from.is_float(), to, sign) {
        (true, Ty::F32, _) => (from.real(a) as f32).word(),
        (true, Ty::F64, _) => from.real(a).word(),
        (true, Ty::I32, Sign::Signed) => (from.real(a) as i32).word(),
        (true, Ty::I32, Sign::Unsigned) => (from.real(a) as u32).word(),
        (true, _, Sign::Signed) => (from.real(a) as i64).word(),
        (true, _, Sign::Unsigned) => from.real(a) as u64,
        (false, Ty::F32, Sign::Signed) => (from.signed(a) as f32).word(),
        (false, Ty::F32, Sign::Unsigned) => (a as f32).word(),
        (false, Ty::F64, Sign::Signed) => (from.signed(a) as f64).word(),
        (false, Ty::F64, Sign::Unsigned) => (a as f64).word(),
        (false, _, Sign::Signed) => from.signed(a).word() & to.mask(),
        (false, _, Sign::Unsigned) => a & to.mask(),
    }
}

fn elementary(function: math::Function, ty: Ty, a: Word, b: Word) -> Word {
    match ty {
        Ty::F32 => function.scalar_f32()(single(a), single(b)).word(),
        _ => function.scalar_f64()(double(a), double(b)).word(),
    }
}
