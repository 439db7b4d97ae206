//! The operations. `interp::ops` is their definition.

use super::Word;
use crate::error::ErrorKind;
use crate::math;
use crate::runtime::{Effect, Routine};

/// What an instruction does. Unless stated, its operands and its value have one type.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Op {
    Param,
    Const(Word),
    Unary(Unary),
    Binary(Binary),
    /// Compares two numbers, and gives a `Bool`. Only `Ne` holds for a NaN.
    Compare(Compare),
    /// Converts between number types. The sign is that of the integer which is read or, from a
    /// float, made. Integers wrap and floats round to nearest. A float becomes an integer by
    /// truncation, saturating, and a NaN becomes 0.
    Convert(Sign),
    /// Reads a word as another type of the same size.
    Reinterpret,
    /// `a * b + c` with one rounding. Only recipes use it: a user's arithmetic is never fused.
    MulAdd,
    /// `(condition, a, b)`, as a step of arithmetic: it is null if any operand is.
    Select,
    /// `(condition, a, b)`, as a language's conditional: a null in the other arm does not count.
    Choose,
    /// Whether its operand is null. It is never null itself: see `passes::expose_nulls`.
    IsNull,
    Math(math::Function),
    /// `(index)`: an element of a table. The `I64` index is unsigned, and clamped to the table.
    Element {
        start: u32,
        len: u32,
    },
    /// `(index)`: a word of local memory, indexed like [`Op::Element`]. It must have been stored.
    Load {
        start: u32,
        len: u32,
    },
    /// `(guard, index, value)`.
    Store {
        start: u32,
        len: u32,
    },
    /// `(guard)`: begins a loop, which is skipped where the guard is false. Its value is true in the rows
    /// that are making the trip, and so is the guard of what follows. A trip counts as this many steps.
    Loop {
        steps: u32,
    },
    /// `(loop, first)`: a value that each trip hands to the next. Carries directly follow their loop.
    Carry,
    /// `(loop, again, next...)`: ends a trip. Where `again` holds, each carry takes its next value and
    /// another trip begins.
    Repeat,
    /// `(condition)`: fails if it is true.
    Check(ErrorKind, Message),
    /// `(guard, value, operands...)`: if the guard holds and the float operands are finite, fails
    /// with `overflow` for an infinite value and with `domain` for a NaN.
    CheckFinite,
    /// `(guard, arguments...)`.
    Call(Callee),
}

impl Op {
    pub fn is_check(self) -> bool {
        matches!(self, Op::Check(..) | Op::CheckFinite)
    }

    pub fn is_call(self) -> bool {
        matches!(self, Op::Call(_))
    }

    pub fn is_integer_division(self) -> bool {
        matches!(self, Op::Binary(Binary::Quotient(_) | Binary::Remainder(_)))
    }

    /// Whether it is a call that must be made once, and in its turn.
    pub fn is_stateful(self) -> bool {
        matches!(self, Op::Call(callee) if callee.effect() == Effect::Stateful)
    }

    /// Whether its value follows from its operands and the tables, so that it can be computed anywhere.
    pub fn is_arithmetic(self) -> bool {
        !(self.is_leaf() || self.is_check() || self.is_call() || self.is_fixed())
    }

    /// Whether it is a part of a loop or uses local memory, so that it can be neither moved nor shared.
    pub fn is_fixed(self) -> bool {
        self.is_memory() || matches!(self, Op::Loop { .. } | Op::Carry | Op::Repeat)
    }

    pub fn is_memory(self) -> bool {
        matches!(self, Op::Load { .. } | Op::Store { .. })
    }

    /// About how many additions it is worth.
    pub fn cost(self) -> usize {
        match self {
            Op::Param | Op::Const(_) | Op::Reinterpret | Op::Loop { .. } | Op::Carry => 0,
            Op::Math(_) | Op::Call(_) => 20,
            Op::Binary(Binary::Div | Binary::Mod) | Op::Unary(Unary::Sqrt) => 4,
            _ if self.is_integer_division() => 4,
            _ => 1,
        }
    }

    /// Whether its value is there before anything runs.
    pub fn is_leaf(self) -> bool {
        matches!(self, Op::Param | Op::Const(_))
    }
}

/// What a check says when it fails.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Message {
    Fixed(&'static str),
    /// A constant text of the program.
    Text(Word),
}

/// How the bits of an integer are read.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Sign {
    Signed,
    Unsigned,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Unary {
    /// Integers wrap, here and everywhere.
    Neg,
    Abs,
    /// Flips an integer's bits, or a Boolean.
    Not,
    Sqrt,
    Floor,
    Ceil,
    Trunc,
    /// Rounds to a whole number, halves to the even one.
    Nearest,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Binary {
    Add,
    Sub,
    Mul,
    /// Of floats.
    Div,
    /// Of floats: C's `fmod`.
    Mod,
    /// The first float with the sign of the second.
    CopySign,
    /// Of integers, toward zero. A zero divisor gives 0, and the minimum over -1 wraps.
    Quotient(Sign),
    /// Of integers, with the dividend's sign. A zero divisor gives 0.
    Remainder(Sign),
    /// False or 0 settles it, even beside a null.
    And,
    /// True or all ones settles it, even beside a null.
    Or,
    Xor,
    /// The count is taken modulo the width.
    Shl,
    /// The count is taken modulo the width.
    Shr(Sign),
}

/// A comparison. Floats use the `Signed` ones.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Compare {
    Eq,
    Ne,
    Lt(Sign),
    Le(Sign),
}

/// What a call runs. None of these is ever called from generated code.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Callee {
    Routine(&'static Routine),
    /// An index into [`Program::hosts`](super::Program::hosts).
    Host(u32),
    /// An index into [`Program::functions`](super::Program::functions).
    Function(u32),
}

impl Callee {
    pub fn effect(self) -> Effect {
        match self {
            Callee::Routine(routine) => routine.effect,
            Callee::Host(_) | Callee::Function(_) => Effect::Stateful,
        }
    }
}
