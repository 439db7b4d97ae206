//! How one row is shared out between native code and the interpreter.
//!
//! Both work on the interpreter's frame. Each stretch of arithmetic between two calls is a kernel. If
//! its alarm goes off, the interpreter runs the same stretch again, and finds the error if there is one.
//! A loop is never cut, so one that makes a call is interpreted.

use std::ops::Range;

use crate::error::{Error, Result};
use crate::interp::{Env, Machine};
use crate::ir::{Body, Inst, Op, Program, Val, Word};
use crate::jit::{Code, KERNEL_SIZE, Kernel, LONGEST_LOOP, Shape};
use crate::passes::{Fragment, Screening, screen};

/// The most local memory that a kernel keeps on the stack, in words.
const MOST_ON_STACK: usize = 1024;

/// Ranges of instructions, each with its kernel if it has one.
type Stretches = Vec<(Range<usize>, Option<usize>)>;

pub(crate) struct Plan {
    stretches: Stretches,
    /// Kernels have their constants built in, so the frame needs them put there.
    constants: Vec<(Val, Word)>,
    code: Option<Code>,
}

impl Plan {
    pub fn new(body: &Body, is_native: bool) -> Plan {
        let native = || {
            let (stretches, kernels) = cut(body);
            let code = if kernels.is_empty() { None } else { Some(Code::new(&kernels)?) };
            let constants =
                body.iter().filter_map(|(value, _)| Some((value, body.constant(value)?))).collect();
            Some(Plan { stretches, constants, code })
        };
        is_native.then(native).flatten().unwrap_or_else(|| Plan {
            stretches: vec![(body.params..body.insts.len(), None)],
            constants: Vec::new(),
            code: None,
        })
    }

    /// The kernels that a native plan has.
    pub fn kernels(body: &Body) -> Vec<Kernel> {
        cut(body).1
    }

    /// `env` must have the program that the plan was made for.
    pub(super) fn run(&self, machine: &mut Machine, env: Env) -> Result<()> {
        let Program { main: body, tables, max_steps, .. } = env.program;
        assert!(
            machine.frame.len() >= body.insts.len() + body.locals
                && env.tables.len() >= tables.len()
        );
        for &(value, word) in &self.constants {
            machine.frame[value.index()] = word;
        }
        let steps_before = machine.store.steps;
        for (range, kernel) in &self.stretches {
            let Some((code, kernel)) = self.code.as_ref().zip(*kernel) else {
                machine.run(env, range.clone())?;
                continue;
            };
            let mut left = max_steps.0.saturating_sub(machine.store.steps) as i64;
            // SAFETY: The kernel's places are values of the main body, its local memory follows them, and
            // its tables are the program's. All fit, as asserted above.
            if !unsafe { code.run_frame(kernel, &mut machine.frame, env.tables, &mut left) } {
                machine.store.steps = max_steps.0 - left as u64;
                continue;
            }
            let insts = &body.insts[range.clone()];
            let mut loops = insts.iter().filter(|inst| matches!(inst.op, Op::Loop { steps: 1.. }));
            if let Some(endless) = usize::try_from(!left).ok().and_then(|number| loops.nth(number))
            {
                return Err(Error::out_of_steps(max_steps.0).or_at(endless.span));
            }
            if insts.iter().any(is_store) {
                machine.store.steps = steps_before;
                return machine.run(env, body.params..body.insts.len());
            }
            machine.run(env, range.clone())?;
        }
        Ok(())
    }
}

fn is_store(inst: &Inst) -> bool {
    matches!(inst.op, Op::Store { .. })
}

fn cut(body: &Body) -> (Stretches, Vec<Kernel>) {
    // After an alarm among stores the whole row is run again, which a call with state would notice.
    let is_stateful = body.insts.iter().any(|inst| inst.op.is_stateful());
    let is_interpreted = |inst: &Inst| inst.op.is_call() || (is_stateful && is_store(inst));
    let mut runs: Vec<(Range<usize>, bool)> = Vec::new();
    for next in body.statements().into_iter().filter(|run| !body.insts[run.start].op.is_leaf()) {
        let is_native =
            next.len() <= LONGEST_LOOP && !body.insts[next.clone()].iter().any(is_interpreted);
        match runs.last_mut() {
            Some((run, kind)) if *kind == is_native && next.end - run.start <= KERNEL_SIZE => {
                run.end = next.end
            }
            _ => runs.push((next, is_native)),
        }
    }

    let (last_uses, mut kernels) = (body.last_uses(), Vec::new());
    let mut compile = |range: &Range<usize>| {
        let members: Vec<Val> =
            range.clone().map(Val::new).filter(|&value| !body[value].op.is_leaf()).collect();
        let fragment = Fragment::new(body, &members, |value| last_uses[value.index()] >= range.end);
        let [params, results] = [&fragment.inputs, &fragment.outputs]
            .map(|values| values.iter().map(|value| value.index()).collect());
        let shape = Shape::Frame { params, results, locals: body.insts.len() };
        kernels.push(Kernel { body: screen(&fragment.body, Screening::Alarm), shape });
        kernels.len() - 1
    };
    let stretch = |(range, is_native): (Range<usize>, bool)| {
        let kernel = is_native.then(|| compile(&range));
        (range, kernel)
    };
    (runs.into_iter().map(stretch).collect(), kernels)
}

/// The whole program as one kernel that needs no frame, if it is short and makes no calls. `tables` is
/// the address of the tables.
pub(crate) fn register_kernel(program: &Program, tables: usize) -> Option<Kernel> {
    let body = &program.main;
    let is_plain = body.insts.len() <= 4 * KERNEL_SIZE
        && body.locals <= MOST_ON_STACK
        && !body.insts.iter().any(|inst| inst.op.is_call());
    (is_plain && body.results.len() == 1).then(|| Kernel {
        body: screen(body, Screening::Alarm),
        shape: Shape::Registers { tables, steps: program.max_steps.0 },
    })
}
