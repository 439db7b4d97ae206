//! One instruction for a block of rows, so that the cost of deciding what to do is spread thin.
//!
//! Columns are packed: a value takes [`Ty::bytes`]. Each loop is [`ops::apply`] with the operation and
//! its types known, which the compiler reduces to that operation and vectorises.

use std::borrow::Cow;

use bytemuck::{Pod, cast_slice, cast_slice_mut};
use smallvec::SmallVec;

use super::ops;
use crate::ir::{Binary, Body, Compare, Inst, Op, Sign, Ty, Unary, Word};
pub(crate) use crate::runtime::vectorised;
use crate::runtime::{Bits, Block, Routine, Store};

/// The value of one row of a column.
#[inline]
pub(crate) fn read(column: &[u8], ty: Ty, row: usize) -> Word {
    match ty.bytes() {
        1 => column[row].word(),
        4 => cast_slice::<u8, u32>(column)[row].word(),
        _ => cast_slice::<u8, u64>(column)[row],
    }
}

#[inline]
pub(crate) fn write(column: &mut [u8], ty: Ty, row: usize, word: Word) {
    match ty.bytes() {
        1 => column[row] = word as u8,
        4 => cast_slice_mut::<u8, u32>(column)[row] = word as u32,
        _ => cast_slice_mut::<u8, u64>(column)[row] = word,
    }
}

pub(crate) fn fill(column: &mut [u8], ty: Ty, word: Word) {
    match ty.bytes() {
        1 => column.fill(word as u8),
        4 => cast_slice_mut(column).fill(word as u32),
        _ => cast_slice_mut(column).fill(word),
    }
}

/// Whether a check of a screened body sets off its alarm in any row.
pub(crate) fn alarm(body: &Body, check: &Inst, args: &[&[u8]]) -> bool {
    #[inline(always)]
    fn any_non_finite<T: Pod>(guard: &[u8], values: &[u8], is_finite: fn(T) -> bool) -> bool {
        let rows = guard.iter().zip(cast_slice(values));
        rows.fold(false, |any, (&guard, &value)| any | (guard != 0) & !is_finite(value))
    }
    vectorised(
        #[inline(always)]
        || match args {
            [guard, values] if body[check.args[1]].ty == Ty::F32 => {
                any_non_finite(guard, values, f32::is_finite)
            }
            [guard, values] => any_non_finite(guard, values, f64::is_finite),
            _ => args[0].iter().fold(0, |any, &holds| any | holds) != 0,
        },
    )
}

/// Calls a routine in the rows where its guard holds, and reports those where it fails.
pub(crate) fn call(
    routine: &Routine,
    store: &mut Store,
    (guard, args): (&[u8], &[(&[u8], Ty)]),
    out: &mut [u8],
    failed: impl FnMut(usize),
) {
    fn widened<'c>(&(column, ty): &(&'c [u8], Ty)) -> Cow<'c, [Word]> {
        match ty.bytes() {
            1 => column.iter().map(|byte| byte.word()).collect(),
            4 => cast_slice::<u8, u32>(column).iter().map(|half| half.word()).collect(),
            _ => cast_slice(column).into(),
        }
    }
    let columns: SmallVec<[_; 4]> = args.iter().map(widened).collect();
    let args: &SmallVec<[_; 4]> = &columns.iter().map(Cow::as_ref).collect();
    if routine.result.bytes() == size_of::<Word>() {
        return routine.call_block(Block { store, args, out: cast_slice_mut(out) }, guard, failed);
    }
    let mut words = vec![0; guard.len()];
    routine.call_block(Block { store, args, out: &mut words }, guard, failed);
    match routine.result.bytes() {
        1 => out.iter_mut().zip(words).for_each(|(out, word)| *out = word as u8),
        _ => cast_slice_mut(out).iter_mut().zip(words).for_each(|(out, word)| *out = word as u32),
    }
}

/// Computes an instruction of a screened body that is no leaf, check or call.
pub(crate) fn compute(body: &Body, inst: &Inst, args: &[&[u8]], tables: &[Word], out: &mut [u8]) {
    // An operation with fewer operands is given its last one again, and ignores it.
    let args @ [a, b, _] = [0, 1, 2].map(|index| args[index.min(args.len() - 1)]);
    match (inst.op, inst.ty) {
        (Op::Math(function), Ty::F32) => {
            function.block_f32(cast_slice(a), cast_slice(b), cast_slice_mut(out))
        }
        (Op::Math(function), _) => {
            function.block_f64(cast_slice(a), cast_slice(b), cast_slice_mut(out))
        }
        (Op::Element { start, len }, ty) => {
            for (row, &index) in cast_slice(a).iter().enumerate() {
                write(out, ty, row, ops::element(tables, start, len, index));
            }
        }
        (Op::Reinterpret, _) => out.copy_from_slice(a),
        _ => arithmetic(inst.op, inst.ty, body.operand_ty(inst), args, out),
    }
}

/// The Rust type that a column of a [`Ty`] is read as.
macro_rules! packed {
    (Bool) => {
        u8
    };
    (I32) => {
        u32
    };
    (F32) => {
        u32
    };
    ($wide:ident) => {
        u64
    };
}

fn arithmetic(op: Op, ty: Ty, from: Ty, args: [&[u8]; 3], out: &mut [u8]) {
    use Binary::*;
    use Compare::*;
    use Sign::*;
    use Unary::*;

    /// Runs the loop of the row that matches. A row names some operations, and for each signature the
    /// types of the first operand, of the other operands and of the value.
    macro_rules! loops {
        ($($ops:tt for $($first:ident $rest:ident $value:ident),*;)*) => {
            $($(if (from, ty) == (Ty::$first, Ty::$value) {
                loops!(@each $ops $first $rest $value);
            })*)*
        };
        (@each [$($op:expr),*] $first:ident $rest:ident $value:ident) => {
            $(if op == $op {
                return map::<packed!($first), packed!($rest), packed!($value)>(
                    args,
                    out,
                    #[inline(always)]
                    |words| ops::apply($op, Ty::$value, Ty::$first, words),
                );
            })*
        };
    }
    loops! {
        [Op::Binary(Add), Op::Binary(Sub), Op::Binary(Mul), Op::Unary(Neg), Op::Unary(Abs)]
            for F64 F64 F64, F32 F32 F32, I64 I64 I64, I32 I32 I32;
        [Op::Binary(Div), Op::Binary(CopySign), Op::MulAdd, Op::Unary(Sqrt), Op::Unary(Floor),
            Op::Unary(Ceil), Op::Unary(Trunc), Op::Unary(Nearest)]
            for F64 F64 F64, F32 F32 F32;
        [Op::Binary(And), Op::Binary(Or), Op::Binary(Xor), Op::Unary(Not)]
            for Bool Bool Bool, I64 I64 I64, I32 I32 I32;
        [Op::Binary(Shl), Op::Binary(Shr(Signed)), Op::Binary(Shr(Unsigned)),
            Op::Binary(Quotient(Signed)), Op::Binary(Quotient(Unsigned)),
            Op::Binary(Remainder(Signed)), Op::Binary(Remainder(Unsigned))]
            for I64 I64 I64, I32 I32 I32;
        [Op::Compare(Eq), Op::Compare(Ne), Op::Compare(Lt(Signed)), Op::Compare(Le(Signed))]
            for F64 F64 Bool, F32 F32 Bool, I64 I64 Bool, I32 I32 Bool;
        [Op::Compare(Lt(Unsigned)), Op::Compare(Le(Unsigned))] for I64 I64 Bool, I32 I32 Bool;
        [Op::Select] for Bool F64 F64, Bool F32 F32, Bool I64 I64, Bool I32 I32, Bool Text Text;
        [Op::Convert(Signed), Op::Convert(Unsigned)]
            for F64 F64 F32, F64 F64 I64, F64 F64 I32, F32 F32 F64, F32 F32 I64, F32 F32 I32,
                I64 I64 F64, I64 I64 F32, I64 I64 I32, I32 I32 F64, I32 I32 F32, I32 I32 I64;
    }
    unreachable!("a screened body has no {op:?} from {from} to {ty}");
}

fn map<First: Pod + Bits, Rest: Pod + Bits, Value: Pod + Bits>(
    [a, b, c]: [&[u8]; 3],
    out: &mut [u8],
    apply: impl Fn([Word; 3]) -> Word,
) {
    let (a, b, c): (&[First], &[Rest], &[Rest]) = (cast_slice(a), cast_slice(b), cast_slice(c));
    let out: &mut [Value] = cast_slice_mut(out);
    vectorised(
        #[inline(always)]
        || {
            for (((out, a), b), c) in out.iter_mut().zip(a).zip(b).zip(c) {
                *out = Value::from_word(apply([a.word(), b.word(), c.word()]));
            }
        },
    );
}
