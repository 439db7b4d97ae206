//! Differentiates a program by some of its parameters.
//!
//! `rules` says how each operation's value changes with each of its operands. `reverse` chains those
//! from a result back to the parameters, which costs the same for any number of them. It would have to
//! remember every trip of a loop, so there `forward` chains them the other way, once for each parameter.

mod forward;
mod reverse;
mod rules;

use super::flatten_regions;
use crate::builder::Builder;
use crate::error::{Error, ErrorKind, Result};
use crate::ir::{Body, Callee, Inst, Op, Program, Sign, Ty, Val};
use crate::limits;

/// The same program with more results: after its own, their derivatives by each of `params` in turn.
/// That of an integer or a Boolean is an `F64` zero. A derivative is null and fails where its value does.
pub(crate) fn differentiate(program: &Program, params: &[Val]) -> Result<Program> {
    let flat = flatten_regions(program.main.clone());
    let is_straight =
        |inst: &Inst| !inst.op.is_fixed() && !matches!(inst.op, Op::Call(Callee::Function(_)));
    let mut ir = Builder::new(&flat.param_types());
    let mut functions = forward::Functions::new(&program.functions);
    let Differentiated { values, derivatives, locals } =
        match flat.results.len() <= params.len() && flat.insts.iter().all(is_straight) {
            true => reverse::differentiate(&mut ir, &flat, params)?,
            false => forward::differentiate(&mut ir, &program.main, params, &mut functions)?,
        };
    let mut results = values.clone();
    for (&value, derivative) in values.iter().cycle().zip(derivatives) {
        let number = match ir.ty(value) {
            Ty::Bool => ir.bool_as(value, Ty::F64, 1.0),
            Ty::I32 | Ty::I64 => ir.convert(Sign::Signed, value, Ty::F64),
            _ => value,
        };
        let (is_null, derivative) =
            (ir.is_null(value), derivative.unwrap_or_else(|| ir.zero(ir.ty(number))));
        results.push(ir.choose(is_null, number, derivative));
    }
    let main = Body { locals, ..ir.finish(results).main };
    let program = Program { main, functions: functions.finish()?, ..program.clone() };
    debug_assert_eq!(program.verify(), Ok(()));
    Ok(program)
}

struct Differentiated {
    values: Vec<Val>,
    /// For each parameter, that of each value. `None` is zero.
    derivatives: Vec<Option<Val>>,
    locals: usize,
}

/// For each value, whether it is a float that changes with `params` and that the results change with.
fn active_values(body: &Body, params: &[Val]) -> Result<Vec<bool>> {
    let (flows, count) = (flows(body), body.insts.len());
    let reversed = flows.iter().map(|&(from, to)| (to, from)).collect();
    let mut is_active = reached(flows, params, count);
    let is_useful = reached(reversed, &body.results, count);
    let uses_pointers = body.insts.iter().any(|inst| is_stateful_routine(inst.op));
    for (value, inst) in body.iter() {
        // What was stored through a pointer comes back as an integer or from a call, and could be anything.
        let may_be_stored =
            is_stateful_routine(inst.op) || (uses_pointers && inst.op == Op::Reinterpret);
        is_active[value.index()] |= may_be_stored && inst.ty.is_float();
        is_active[value.index()] &= is_useful[value.index()];
        match inst.op {
            _ if !is_active[value.index()] => {}
            Op::Call(Callee::Host(_)) => return Err(no_derivative(inst, "a host function")),
            Op::Call(Callee::Routine(_)) if !may_be_stored => {
                return Err(no_derivative(inst, "this operation"));
            }
            _ if may_be_stored => {
                let call =
                    body.insts[..=value.index()].iter().rfind(|inst| is_stateful_routine(inst.op));
                return Err(no_derivative(call.unwrap_or(inst), "a value behind a pointer"));
            }
            _ => {}
        }
    }
    Ok(is_active)
}

/// The pairs of floats where the second changes with the first. An array in local memory is one value, which
/// its first store stands for.
fn flows(body: &Body) -> Vec<(Val, Val)> {
    let (mut flows, mut arrays) = (Vec::new(), std::collections::HashMap::new());
    let is_float = |value: &Val| body[*value].ty.is_float();
    for (value, inst) in body.iter() {
        match inst.op {
            Op::Store { start, .. } if is_float(&inst.args[2]) => {
                let array = *arrays.entry(start).or_insert(value);
                flows.extend([(inst.args[2], value), (value, array), (array, value)]);
            }
            Op::Load { start, .. } if inst.ty.is_float() => {
                let array = *arrays.entry(start).or_insert(value);
                flows.extend([(array, value), (value, array)]);
            }
            Op::Repeat => {
                let pairs = inst.args[2..].iter().copied().zip(body.carries(inst.args[0]));
                flows.extend(pairs.filter(|(next, _)| is_float(next)));
            }
            op if inst.ty.is_float() && !rules::is_flat(op) => {
                flows.extend(inst.args.iter().copied().filter(is_float).map(|arg| (arg, value)));
            }
            _ => {}
        }
    }
    flows
}

fn reached(mut edges: Vec<(Val, Val)>, roots: &[Val], count: usize) -> Vec<bool> {
    edges.sort_unstable();
    let (mut is_reached, mut pending) = (vec![false; count], roots.to_vec());
    while let Some(value) = pending.pop() {
        if !std::mem::replace(&mut is_reached[value.index()], true) {
            let later = &edges[edges.partition_point(|&(from, _)| from < value)..];
            pending.extend(later.iter().take_while(|&&(from, _)| from == value).map(|&(_, to)| to));
        }
    }
    is_reached
}

fn is_stateful_routine(op: Op) -> bool {
    op.is_stateful() && matches!(op, Op::Call(Callee::Routine(_)))
}

fn no_derivative(inst: &Inst, what: &str) -> Error {
    ErrorKind::Unsupported.at(inst.span, format!("{what} has no derivative"))
}

/// Each derivative multiplies the size of a formula.
fn check_size(ir: &Builder) -> Result<()> {
    match ir.steps() > 4 * limits::OPERATIONS || ir.body().insts.len() > limits::OPERATIONS {
        true => Err(ErrorKind::Limit.error("the derivative has too many operations")),
        false => Ok(()),
    }
}
