//! The typed intermediate representation: the contract between the languages and the back ends.
//!
//! A [`Body`] is a list of instructions, each defining one value from earlier ones. It has no branches,
//! and four rules make that enough:
//!
//! 1. **Arithmetic is total.** Every operation gives a defined result for any operands, so it is safe
//!    to compute both arms of a conditional, in every lane of a vector.
//! 2. **Failure is an instruction.** [`Op::Check`] fails if a condition holds, and that condition
//!    includes the guard of the branch it stands in. No pass can lift it out of its guard.
//! 3. **Calls and stores carry their guard.** They are skipped where their first operand is false.
//! 4. **A loop is a stretch of the list**, from an [`Op::Loop`] to its [`Op::Repeat`]. After it, a value
//!    made inside is that of the row's last trip. In a row that made no trip it is either zero or what a
//!    trip would have given, and nothing may depend on which.
//!
//! The first failure in the order of execution is the formula's.
//!
//! The sign and payload of a NaN differ between CPUs and engines, so a front end must never let them
//! show. Only [`Binary::CopySign`], [`Op::Reinterpret`] and routines could.

mod loops;
mod op;
mod print;
mod verify;

use smallvec::SmallVec;

use crate::error::Span;
use crate::limits::MaxSteps;
use crate::runtime::{Effect, Host};
pub(crate) use crate::runtime::{Ty, Word};
pub(crate) use loops::Loop;
pub(crate) use op::{Binary, Callee, Compare, Message, Op, Sign, Unary};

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
    /// The type of its value. Checks and stores have no useful value, and are `Bool`.
    pub ty: Ty,
    pub args: Args,
    /// Where a check, a call or a loop stands in the formula.
    pub span: Span,
}

impl Inst {
    /// Whether it must run even if nothing uses its value.
    pub fn has_effect(&self) -> bool {
        match self.op {
            Op::Call(callee) => callee.effect() != Effect::Pure,
            Op::Loop { steps } => steps > 0,
            Op::Store { .. } => true,
            op => op.is_check(),
        }
    }
}

/// A list of instructions. Parameter `k` is instruction `k`.
#[derive(Clone, Debug, Default)]
pub(crate) struct Body {
    pub params: usize,
    pub insts: Vec<Inst>,
    pub results: Vec<Val>,
    /// The words of *local memory* that a row has, for [`Op::Load`] and [`Op::Store`].
    pub locals: usize,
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

    /// For each value, the last instruction to use it: 0 for none, and `usize::MAX` for a result.
    pub fn last_uses(&self) -> Vec<usize> {
        let mut last_uses = vec![0; self.insts.len()];
        for (value, inst) in self.iter() {
            inst.args.iter().for_each(|arg| last_uses[arg.index()] = value.index());
        }
        self.results.iter().for_each(|result| last_uses[result.index()] = usize::MAX);
        last_uses
    }

    pub fn param_types(&self) -> Vec<Ty> {
        self.insts[..self.params].iter().map(|param| param.ty).collect()
    }

    /// Keeps only the instructions in `order`, and numbers them anew.
    pub fn rearranged(self, order: Vec<Val>) -> Body {
        let mut renamed = vec![Val(u32::MAX); self.insts.len()];
        (0..).zip(&order).for_each(|(index, old)| renamed[old.index()] = Val(index));
        let rename = |value: &Val| renamed[value.index()];
        let copy =
            |old: Val| Inst { args: self[old].args.iter().map(rename).collect(), ..self[old] };
        let insts = order.into_iter().map(copy).collect();
        let body = Body { insts, results: self.results.iter().map(rename).collect(), ..self };
        debug_assert_eq!(body.verify(), Ok(()));
        body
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
    /// The most steps that a row may take.
    pub max_steps: MaxSteps,
}
