//! How one row is shared out between native code and the interpreter.
//!
//! Both work on the interpreter's frame. Each stretch of arithmetic between two calls is a kernel. If
//! its alarm goes off, the interpreter runs the same stretch again, and finds the error if there is one.

use std::ops::Range;

use crate::error::Result;
use crate::interp::{Env, Machine};
use crate::ir::{Body, Val, Word};
use crate::jit::{Code, KERNEL_SIZE, Kernel, Shape};
use crate::passes::{Fragment, Screening, screen};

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
            let constants =
                body.iter().filter_map(|(value, _)| Some((value, body.constant(value)?))).collect();
            let code = if kernels.is_empty() { None } else { Some(Code::new(&kernels)?) };
            Some(Plan { stretches, constants, code })
        };
        (is_native && !body.insts.iter().any(|inst| inst.op.is_fixed()))
            .then(native)
            .flatten()
            .unwrap_or_else(|| Plan {
                stretches: vec![(body.params..body.insts.len(), None)],
                constants: Vec::new(),
                code: None,
            })
    }

    /// The kernels that a native plan has.
    pub fn kernels(body: &Body) -> Vec<Kernel> {
        if body.insts.iter().any(|inst| inst.op.is_fixed()) { Vec::new() } else { cut(body).1 }
    }

    /// `env` must have the program that the plan was made for.
    pub(super) fn run(&self, machine: &mut Machine, env: Env) -> Result<()> {
        assert!(
            machine.frame.len() >= env.program.main.insts.len()
                && env.tables.len() >= env.program.tables.len()
        );
        for &(value, word) in &self.constants {
            machine.frame[value.index()] = word;
        }
        for (range, kernel) in &self.stretches {
            let is_done = self.code.as_ref().zip(*kernel).is_some_and(|(code, kernel)| {
                // SAFETY: The kernel's places are values of the main body, and its tables are the
                // program's. Both fit, as asserted above.
                !unsafe { code.run_frame(kernel, &mut machine.frame, env.tables) }
            });
            if !is_done {
                machine.run(env, range.clone())?;
            }
        }
        Ok(())
    }
}

fn cut(body: &Body) -> (Stretches, Vec<Kernel>) {
    let mut last_use = vec![0; body.insts.len()];
    for (value, inst) in body.iter() {
        inst.args.iter().for_each(|arg| last_use[arg.index()] = value.index());
    }
    body.results.iter().for_each(|result| last_use[result.index()] = usize::MAX);

    let work: Vec<Val> =
        body.iter().filter(|(_, inst)| !inst.op.is_leaf()).map(|(value, _)| value).collect();
    let is_call = |value: Val| body[value].op.is_call();
    let (mut stretches, mut kernels) = (Vec::new(), Vec::new());
    for members in
        work.chunk_by(|&a, &b| is_call(a) == is_call(b)).flat_map(|run| run.chunks(KERNEL_SIZE))
    {
        let range = members[0].index()..members[members.len() - 1].index() + 1;
        if is_call(members[0]) {
            stretches.push((range, None));
            continue;
        }
        let fragment = Fragment::new(body, members, |value| last_use[value.index()] >= range.end);
        let places = |values: &[Val]| values.iter().map(|value| value.index()).collect();
        let shape =
            Shape::Frame { params: places(&fragment.inputs), results: places(&fragment.outputs) };
        stretches.push((range, Some(kernels.len())));
        kernels.push(Kernel { body: screen(&fragment.body, Screening::Alarm), shape });
    }
    (stretches, kernels)
}

/// The whole body as one kernel that needs no frame, if it is short and makes no calls. `tables` is
/// the address of the tables.
pub(crate) fn register_kernel(body: &Body, tables: usize) -> Option<Kernel> {
    let is_plain = body.insts.len() <= 4 * KERNEL_SIZE
        && !body.insts.iter().any(|inst| inst.op.is_call() || inst.op.is_fixed());
    (is_plain && body.results.len() == 1).then(|| Kernel {
        body: screen(body, Screening::Alarm),
        shape: Shape::Registers { tables },
    })
}
