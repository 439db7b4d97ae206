//! The interpreter for one row.

use std::ops::Range;

use smallvec::SmallVec;

use super::ops;
use crate::error::{Error, ErrorKind, Result};
use crate::ir::{Body, Callee, Inst, Message, Op, Program, Val, Word};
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
    /// One word for each instruction of the main body and then its local memory, followed by the frames
    /// of calls in progress.
    pub frame: Vec<Word>,
    pub store: Store,
    depth: usize,
}

impl Machine {
    /// Prepares to run `program`. The caller then writes the parameters to the start of the frame.
    pub fn load(&mut self, program: &Program) {
        self.frame.resize(program.main.insts.len() + program.main.locals, 0);
        self.store.load(&program.text);
        self.store.max_steps = program.max_steps;
    }

    /// The bytes of heap memory held.
    pub fn footprint(&self) -> usize {
        self.frame.capacity() * size_of::<Word>() + self.store.footprint()
    }

    /// Runs a range of the main body's instructions, which cuts no loop.
    pub fn run(&mut self, env: Env, range: Range<usize>) -> Result<()> {
        self.run_range(env, &env.program.main, 0, range, Err)
    }

    /// Runs the whole main body, even past a failure, and gives the first. That is for a body whose nulls
    /// are exposed, since a row cannot fail if its results turn out to be null. It stops at a limit.
    pub fn run_past_failures(&mut self, env: Env) -> Result<Option<Error>> {
        let (body, mut first) = (&env.program.main, None);
        let outcome = self.run_range(env, body, 0, body.params..body.insts.len(), |error| {
            first.get_or_insert(error);
            Ok(())
        });
        match (outcome, first) {
            (Err(limit), first) => Err(first.unwrap_or(limit)),
            (Ok(()), first) => Ok(first),
        }
    }

    /// If `on_failure` lets it go on, no more calls are made, and no loop repeats on its garbage.
    #[inline]
    fn run_range(
        &mut self,
        env: Env,
        body: &Body,
        base: usize,
        Range { start: mut next, end }: Range<usize>,
        mut on_failure: impl FnMut(Error) -> Result<()>,
    ) -> Result<()> {
        let mut has_failed = false;
        while next < end {
            let value = Val::new(next);
            next += 1;
            match body[value].op {
                Op::Loop { .. } => next = self.begin_loop(body, base, value),
                Op::Repeat if has_failed => {}
                Op::Repeat => next = self.end_trip(body, base, value)?,
                Op::Call(_) if has_failed => self.frame[base + value.index()] = 0,
                _ => {
                    if let Err(error) = self.step(env, body, base, value) {
                        (has_failed, self.frame[base + value.index()]) = (true, 0);
                        on_failure(error)?;
                    }
                }
            }
        }
        Ok(())
    }

    /// Enters a loop or skips it, and gives the next instruction to run.
    fn begin_loop(&mut self, body: &Body, base: usize, start: Val) -> usize {
        let frame = &mut self.frame[base..];
        frame[start.index()] = frame[body[start].args[0].index()];
        let mut last = start;
        while frame[start.index()] == 0
            && (body[last].op != Op::Repeat || body[last].args[0] != start)
        {
            last = Val::new(last.index() + 1);
            frame[last.index()] = body.constant(last).unwrap_or(0);
        }
        last.index() + 1
    }

    /// Counts a trip, and gives the next instruction to run.
    fn end_trip(&mut self, body: &Body, base: usize, end: Val) -> Result<usize> {
        let [start, again, ref nexts @ ..] = body[end].args[..] else {
            unreachable!("it is verified")
        };
        if let Op::Loop { steps } = body[start].op {
            self.store.spend(steps.into()).map_err(|error| error.or_at(body[start].span))?;
        }
        let frame = &mut self.frame[base..];
        if frame[again.index()] == 0 {
            return Ok(end.index() + 1);
        }
        // One carry can be another's next value, so all are read before any is written.
        let words: SmallVec<[Word; 16]> = nexts.iter().map(|next| frame[next.index()]).collect();
        let carries = start.index() + 1..start.index() + 1 + words.len();
        frame[carries.clone()].copy_from_slice(&words);
        Ok(carries.end)
    }

    /// Runs one instruction, neither the start nor the end of a loop, of a body whose frame starts at `base`.
    #[inline]
    pub fn step(&mut self, env: Env, body: &Body, base: usize, value: Val) -> Result<()> {
        let inst = &body[value];
        let frame = &self.frame[base..];
        let arg = |index: usize| inst.args.get(index).map_or(0, |arg| frame[arg.index()]);
        self.frame[base + value.index()] = match inst.op {
            Op::Param => return Ok(()),
            Op::Element { start, len } => ops::element(env.tables, start, len, arg(0)),
            Op::Check(..) | Op::CheckFinite | Op::Call(_) | Op::Store { .. } if arg(0) == 0 => 0,
            Op::Load { start, len } => frame[body.insts.len() + ops::position(start, len, arg(0))],
            Op::Store { start, len } => {
                let (place, word) = (body.insts.len() + ops::position(start, len, arg(1)), arg(2));
                self.frame[base + place] = word;
                0
            }
            Op::Carry => arg(1),
            Op::Check(kind, Message::Fixed(message)) => return Err(kind.at(inst.span, message)),
            Op::Check(kind, Message::Text(text)) => {
                return Err(kind.at(inst.span, self.store.string(text)));
            }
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
        let (base, words) = (self.frame.len(), body.insts.len() + body.locals);
        if self.depth == limits::CALL_DEPTH || base + words > limits::FRAME_WORDS {
            return Err(ErrorKind::Limit.error(format!("calls are nested {} deep", self.depth)));
        }
        self.store.spend((body.insts.len() + body.locals / 8) as u64)?;
        self.frame.extend_from_slice(args);
        self.frame.resize(base + words, 0);
        self.depth += 1;
        let outcome = self.run_range(env, body, base, 0..body.insts.len(), Err);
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
