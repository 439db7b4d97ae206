//! Lanes that compute nothing, and write down what a kernel asks of them.
//!
//! That lets the JIT build a function into its own loop, beside the arithmetic around it, from the same
//! source as every other form of the function. A trace has only the path for ordinary arguments.

use std::cell::RefCell;

use super::{Lanes, Table};
use crate::math::entry::Kernel;
use crate::math::real::Real;

/// The operations of a kernel, in order. Each refers to earlier ones by their indices.
#[derive(Default)]
pub(crate) struct Trace {
    pub operations: Vec<(Operation, [usize; 3])>,
    pub result: usize,
    /// Masks of the lanes whose arguments are not ordinary, so that their results are wrong.
    pub rare: Vec<usize>,
    /// Whether the kernel does something that cannot be written down.
    is_void: bool,
}

/// The methods of [`Lanes`], with their operands in the same order.
pub(crate) enum Operation {
    Argument(usize),
    Splat(u64),
    Add,
    Sub,
    Mul,
    Div,
    Sqrt,
    MulAdd,
    Min,
    Max,
    AndBits,
    XorBits,
    AddBits,
    SubBits,
    ShiftLeft(u8),
    ShiftRight(u8),
    /// One of the two columns of a table.
    LookUp(Box<[[f64; 2]; 16]>, usize),
    Less,
    Equal,
    Both,
    Either,
    Select,
}

thread_local!(static TRACE: RefCell<Trace> = RefCell::default());

/// Those for `f32`, which works on doubles too, and for `f64`.
pub(in crate::math) fn traces<K: Kernel>() -> [Option<Trace>; 2] {
    [K::single, K::double].map(|kernel| {
        let [a, b] = [0, 1].map(|index| Real(record(Operation::Argument(index), &[])));
        let Real(Traced(result)) = kernel(a, b);
        Some(Trace { result, ..TRACE.take() }).filter(|trace| !trace.is_void)
    })
}

#[derive(Clone, Copy)]
struct Traced(usize);

fn record(operation: Operation, operands: &[Traced]) -> Traced {
    let operands = [0, 1, 2].map(|index| operands.get(index).map_or(0, |operand| operand.0));
    TRACE.with_borrow_mut(|trace| {
        trace.operations.push((operation, operands));
        Traced(trace.operations.len() - 1)
    })
}

fn give_up() -> Traced {
    TRACE.with_borrow_mut(|trace| trace.is_void = true);
    Traced(0)
}

macro_rules! recorded {
    ($($name:ident($($operand:ident),*) $operation:ident)*) => {$(
        fn $name(self $(, $operand: Self)*) -> Self {
            record(Operation::$operation, &[self $(, $operand)*])
        }
    )*};
}

impl Lanes for Traced {
    const COUNT: usize = 1;
    type Mask = Traced;

    recorded! {
        add(other) Add  sub(other) Sub  mul(other) Mul  div(other) Div  sqrt() Sqrt
        mul_add(factor, term) MulAdd  min(other) Min  max(other) Max
        and_bits(other) AndBits  xor_bits(other) XorBits  add_bits(other) AddBits  sub_bits(other) SubBits
        less(other) Less  equal(other) Equal
    }

    fn splat(value: f64) -> Self {
        record(Operation::Splat(value.to_bits()), &[])
    }

    fn load(_: &[f64]) -> Self {
        give_up()
    }

    fn load_f32(_: &[f32]) -> Self {
        give_up()
    }

    fn store(self, _: &mut [f64]) {
        give_up();
    }

    fn store_f32(self, _: &mut [f32]) {
        give_up();
    }

    fn shift_left(self, count: u8) -> Self {
        record(Operation::ShiftLeft(count), &[self])
    }

    fn shift_right(self, count: u8) -> Self {
        record(Operation::ShiftRight(count), &[self])
    }

    fn look_up(self, table: &Table) -> (Self, Self) {
        [0, 1].map(|column| record(Operation::LookUp(table.rows.into(), column), &[self])).into()
    }

    fn both(a: Self, b: Self) -> Self {
        record(Operation::Both, &[a, b])
    }

    fn either(a: Self, b: Self) -> Self {
        record(Operation::Either, &[a, b])
    }

    /// A kernel that picks among common paths is better off called, since then it can skip some.
    fn any(_: Self) -> bool {
        give_up();
        false
    }

    fn any_rare(mask: Self) -> bool {
        TRACE.with_borrow_mut(|trace| trace.rare.push(mask.0));
        false
    }

    fn select(mask: Self, yes: Self, no: Self) -> Self {
        record(Operation::Select, &[mask, yes, no])
    }
}
