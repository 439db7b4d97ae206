//! Which inputs each output uses, so that most nulls can be settled without looking at the row.

use crate::ir::{Body, Op, Ty, Val};
use crate::row::Unit;
use crate::value::Output;

/// The scalar inputs behind one output.
pub(super) struct Usage {
    /// A null in one of these makes the output null.
    pub always: Vec<usize>,
    /// A null in one of these may, depending on the row.
    pub sometimes: Vec<usize>,
}

pub(super) fn usage_of_outputs(unit: &Unit) -> Vec<Usage> {
    let body = &unit.program.main;
    let mut results = &body.results[..];
    let usage = |output: &Output| {
        let own = results.split_off(..Ty::of(output.ty).1).unwrap_or_default();
        let always = inputs_behind(unit, reached(body, own, false));
        let mut sometimes = inputs_behind(unit, reached(body, own, true));
        sometimes.retain(|input| always.binary_search(input).is_err());
        Usage { always, sometimes }
    };
    unit.outputs.iter().map(usage).collect()
}

/// The values that `results` depend on. The arms of conditionals and whatever goes into a call that
/// changes state count only if `is_generous`.
fn reached(body: &Body, results: &[Val], is_generous: bool) -> Vec<bool> {
    let mut is_reached = vec![false; body.insts.len()];
    results.iter().for_each(|result| is_reached[result.index()] = true);
    for (value, inst) in body.iter().rev() {
        let is_conditional =
            inst.op == Op::Choose || (inst.op.is_call() && body.constant(inst.args[0]).is_none());
        if is_reached[value.index()] || (is_generous && inst.op.is_stateful()) {
            let args = if is_conditional && !is_generous { &inst.args[..1] } else { &inst.args };
            args.iter().for_each(|arg| is_reached[arg.index()] = true);
        }
    }
    is_reached
}

fn inputs_behind(unit: &Unit, is_reached: Vec<bool>) -> Vec<usize> {
    (0..unit.inputs.len())
        .filter(|&input| unit.params_of(input).any(|param| is_reached[param]))
        .collect()
}
