//! The interpreter for one row.

use std::ops::Range;

use smallvec::SmallVec;

use super::ops;
use crate::error::{ErrorKind, Result};
use crate::ir::{Body, Callee, Inst, Op, Program, Val, Word};
use crate::limits;
use crate::runtime::Store;

/// A program with the tables of one call, which include its array inputs.
#[derive(Clone, Copy)]
pub(crate) struct Env<'a> {
    pub program: &'a Program,
    pub tables: &'a [Word],
}

/// The scratch space of an evaluation. It is reused from row to row, and belongs to one thread.
#[derive(Clone, Debug, Default)]
pub(crate) struct Machine {
    /// One word for each instruction of the main body, followed by the frames of calls in progress.
    pub frame: Vec<Word>,
    pub store: Store,
    depth: usize,
}

impl Machine {
    /// Prepares to run `program`. The caller then writes the parameters to the start of the frame.
    pub fn load(&mut self, program: &Program) {
        self.frame.resize(program.main.insts.len(), 0);
        self.store.load(&program.text);
    }

    /// The bytes of heap memory held.
    pub fn footprint(&self) -> usize {
        self.frame.capacity() * size_of::<Word>() + self.store.footprint()
    }

    /// Runs a range of the main body's instructions.
    pub fn run(&mut self, env: Env, range: Range<usize>) -> Result<()> {
        range
            .into_iter()
            .try_for_each(|index| self.step(env, &env.program.main, 0, Val::new(index)))
    }

    /// Runs one instruction of a body whose frame starts at `base`.
    #[inline]
    pub fn step(&mut self, env: Env, body: &Body, base: usize, value: Val) -> Result<()> {
        let inst = &body[value];
        let frame = &self.frame[base..];
        let arg = |index: usize| inst.args.get(index).map_or(0, |arg| frame[arg.index()]);
        self.frame[base + value.index()] = match inst.op {
            Op::Param => return Ok(()),
            Op::Element { start, len } => ops::element(env.tables, start, len, arg(0)),
            Op::Check(..) | Op::CheckFinite | Op::Call(_) if arg(0) == 0 => 0,
            Op::Check(kind, message) => return Err(kind.at(inst.span, message)),
            Op::CheckFinite => return check_finite(body, inst, frame),
            Op::Call(callee) => {
                let args: SmallVec<[Word; 8]> = (1..inst.args.len()).map(arg).collect();
                self.call(env, callee, &args).map_err(|error| error.or_at(inst.span))?
            }
            op => ops::apply(op, inst.ty, body.operand_ty(inst), [arg(0), arg(1), arg(2)]),
        };
        Ok(())
    }

    fn call(&mut self, env: Env, callee: Callee, args: &[Word]) -> Result<Word> {
        match callee {
            Callee::Routine(routine) => routine.call(&mut self.store, args),
            Callee::Host(index) => env.program.hosts[index as usize].call(&mut self.store, args),
            Callee::Function(index) => limits::with_stack(|| {
                self.invoke(env, &env.program.functions[index as usize], args)
            }),
        }
    }

    fn invoke(&mut self, env: Env, body: &Body, args: &[Word]) -> Result<Word> {
        let base = self.frame.len();
        if self.depth == limits::CALL_DEPTH || base + body.insts.len() > limits::FRAME_WORDS {
            return Err(ErrorKind::Limit.error(format!("calls are nested {} deep", self.depth)));
        }
        self.store.spend(body.insts.len() as u64)?;
        self.frame.extend_from_slice(args);
        self.frame.resize(base + body.insts.len(), 0);
        self.depth += 1;
        let outcome = body.iter().try_for_each(|(value, _)| self.step(env, body, base, value));
        self.depth -= 1;
        let result = self.frame[base + body.results[0].index()];
        self.frame.truncate(base);
        outcome.map(|()| result)
    }
}

fn check_finite(body: &Body, inst: &Inst, frame: &[Word]) -> Result<()> {
    let real = |value: &Val| body[*value].ty.real(frame[value.index()]);
    let result = real(&inst.args[1]);
    if result.is_finite() || !inst.args[2..].iter().map(real).all(f64::is_finite) {
        Ok(())
    } else if result.is_nan() {
        Err(ErrorKind::Domain.at(inst.span, "the result is not a number"))
    } else {
        Err(ErrorKind::Overflow.at(inst.span, "the result is too large"))
    }
}
