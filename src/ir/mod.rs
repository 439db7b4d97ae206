//! The typed intermediate representation: the contract between the languages and the back ends.
//!
//! A formula has no loops, so a [`Body`] has no control flow either. It is a list of instructions,
//! each defining one value from earlier ones, and three rules make that enough:
//!
//! 1. **Arithmetic is total.** Every operation gives a defined result for any operands, so it is safe
//!    to compute both arms of a conditional, in every lane of a vector.
//! 2. **Failure is an instruction.** [`Op::Check`] fails if a condition holds, and that condition
//!    includes the guard of the branch it stands in. No pass can lift it out of its guard.
//! 3. **Calls carry their guard.** A call is skipped, and gives 0, where its first operand is false.
//!
//! The first failure in list order is the formula's.
//!
//! The sign and payload of a NaN differ between CPUs and engines, so a front end must never let them
//! show. Only [`Binary::CopySign`], [`Op::Reinterpret`] and routines could.

mod op;
mod print;
mod verify;

use smallvec::SmallVec;

use crate::error::Span;
use crate::runtime::{Effect, Host};
pub(crate) use crate::runtime::{Ty, Word};
pub(crate) use op::{Binary, Callee, Compare, Op, Sign, Unary};

/// The value of an instruction: its index in its body.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Val(u32);

impl Val {
    pub fn new(index: usize) -> Val {
        Val(index as u32)
    }

    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// The operands of an instruction.
pub(crate) type Args = SmallVec<[Val; 4]>;

/// An operation with its operands.
#[derive(Clone, Debug)]
pub(crate) struct Inst {
    pub op: Op,
    /// The type of its value. Checks have no useful value, and are `Bool`.
    pub ty: Ty,
    pub args: Args,
    /// Where a check or a call stands in the formula.
    pub span: Span,
}

impl Inst {
    /// Whether it must run even if nothing uses its value.
    pub fn has_effect(&self) -> bool {
        match self.op {
            Op::Call(callee) => callee.effect() != Effect::Pure,
            op => op.is_check(),
        }
    }
}

/// A straight line of instructions. Parameter `k` is instruction `k`.
#[derive(Clone, Debug, Default)]
pub(crate) struct Body {
    pub params: usize,
    pub insts: Vec<Inst>,
    pub results: Vec<Val>,
}

impl Body {
    /// Every instruction with the value that it defines.
    pub fn iter(&self) -> impl DoubleEndedIterator<Item = (Val, &Inst)> + ExactSizeIterator {
        self.insts.iter().enumerate().map(|(index, inst)| (Val::new(index), inst))
    }

    pub fn constant(&self, value: Val) -> Option<Word> {
        if let Op::Const(word) = self[value].op { Some(word) } else { None }
    }

    /// For each value, whether it is an operand or a result.
    pub fn used(&self) -> Vec<bool> {
        let mut is_used = vec![false; self.insts.len()];
        let uses = self.insts.iter().flat_map(|inst| &inst.args).chain(&self.results);
        uses.for_each(|value| is_used[value.index()] = true);
        is_used
    }

    /// The type that an instruction works on: that of its first operand, or else its own.
    pub fn operand_ty(&self, inst: &Inst) -> Ty {
        inst.args.first().map_or(inst.ty, |&arg| self[arg].ty)
    }
}

impl std::ops::Index<Val> for Body {
    type Output = Inst;

    fn index(&self, value: Val) -> &Inst {
        &self.insts[value.index()]
    }
}

/// A whole formula.
#[derive(Clone, Debug, Default)]
pub(crate) struct Program {
    pub main: Body,
    /// The functions that cannot be inlined, such as recursive ones. Each has one result.
    pub functions: Vec<Body>,
    pub hosts: Vec<Host>,
    /// The elements of all tables, end to end. Those of array inputs are filled in for each call.
    pub tables: Vec<Word>,
    /// The bytes that constant texts refer to.
    pub text: Vec<u8>,
}
