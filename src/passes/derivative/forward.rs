//! Forward mode: beside each value goes its *tangent*, which is how it changes with one parameter.
//!
//! A loop carries the tangents of its carries, local memory has a copy for them, and a function that
//! is not inlined gets a twin that takes them as more parameters.

use super::rules::{Slope, slope, unless_zero};
use super::{Differentiated, active_values, check_size, is_stateful_routine, no_derivative};
use crate::builder::Builder;
use crate::error::{ErrorKind, Result};
use crate::ir::{Args, Body, Callee, Inst, Op, Sign, Val};
use crate::limits;
use crate::passes::remove_dead_code;

/// The tangents for one parameter.
struct Direction {
    is_active: Vec<bool>,
    tangents: Vec<Option<Val>>,
    /// Where its copy of local memory starts.
    locals: u32,
}

impl Direction {
    fn new(body: &Body, seeds: &[(Val, Val)], number: usize) -> Result<Direction> {
        let params: Vec<Val> = seeds.iter().map(|&(param, _)| param).collect();
        let mut tangents = vec![None; body.insts.len()];
        seeds.iter().for_each(|&(param, tangent)| tangents[param.index()] = Some(tangent));
        let locals = ((number + 1) * body.locals) as u32;
        Ok(Direction { is_active: active_values(body, &params)?, tangents, locals })
    }

    fn tangent_or_zero(&self, ir: &mut Builder, body: &Body, value: Val) -> Val {
        self.tangents[value.index()].unwrap_or_else(|| ir.zero(body[value].ty))
    }
}

pub(super) fn differentiate(
    ir: &mut Builder,
    body: &Body,
    params: &[Val],
    functions: &mut Functions,
) -> Result<Differentiated> {
    let locals = (params.len() + 1) * body.locals;
    if locals > limits::ARRAY_ELEMENTS || params.len() * body.insts.len() > 4 * limits::OPERATIONS {
        return Err(ErrorKind::Limit.error("there are too many derivatives of so large a formula"));
    }
    let direction = |(number, &param): (usize, &Val)| {
        Direction::new(body, &[(param, ir.real(body[param].ty, 1.0))], number)
    };
    let mut directions = params.iter().enumerate().map(direction).collect::<Result<Vec<_>>>()?;
    let values = sweep(ir, body, &mut directions, functions)?;
    let derivatives =
        directions.iter().flat_map(|own| body.results.iter().map(|at| own.tangents[at.index()]));
    Ok(Differentiated { values, derivatives: derivatives.collect(), locals })
}

/// Builds the body again with the tangents of each direction, and gives its results.
fn sweep(
    ir: &mut Builder,
    body: &Body,
    directions: &mut [Direction],
    functions: &mut Functions,
) -> Result<Vec<Val>> {
    let mut renamed: Vec<Val> = (0..body.params).map(Val::new).collect();
    for (value, inst) in body.iter().skip(body.params).filter(|(_, inst)| inst.op != Op::Carry) {
        let mut args: Args = inst.args.iter().map(|arg| renamed[arg.index()]).collect();
        match inst.op {
            Op::Loop { steps } => {
                let (carries, first) = (body.carries(value), |carry: Val| body[carry].args[1]);
                let mut firsts: Vec<Val> =
                    carries.clone().map(|own| renamed[first(own).index()]).collect();
                let (count, moving) = (firsts.len(), moving_carries(body, value, directions));
                for &(direction, carry) in &moving {
                    firsts.push(directions[direction].tangent_or_zero(ir, body, first(carry)));
                }
                let (active, carried) = ir.begin_loop(args[0], &firsts, steps, inst.span);
                renamed.extend([active].iter().chain(&carried[..count]));
                for (&(direction, carry), &tangent) in moving.iter().zip(&carried[count..]) {
                    directions[direction].tangents[carry.index()] = Some(tangent);
                }
            }
            Op::Repeat => {
                for (direction, carry) in moving_carries(body, inst.args[0], directions) {
                    let next = inst.args[1 + carry.index() - inst.args[0].index()];
                    args.push(directions[direction].tangent_or_zero(ir, body, next));
                }
                renamed.push(ir.emit(inst.op, inst.ty, &args, inst.span));
            }
            _ => {
                let new = ir.emit(inst.op, inst.ty, &args, inst.span);
                renamed.push(new);
                for direction in directions.iter_mut().filter(|own| own.is_active[value.index()]) {
                    direction.tangents[value.index()] =
                        tangent(ir, body, (inst, &args, new), direction, functions)?;
                }
            }
        }
        check_size(ir)?;
    }
    Ok(body.results.iter().map(|result| renamed[result.index()]).collect())
}

/// The carries of a loop that have tangents, each with the number of the direction.
fn moving_carries(body: &Body, start: Val, directions: &[Direction]) -> Vec<(usize, Val)> {
    let pairs =
        (0..directions.len()).flat_map(|number| body.carries(start).map(move |own| (number, own)));
    pairs.filter(|&(number, carry)| directions[number].is_active[carry.index()]).collect()
}

/// The tangent of an instruction, which has been built again with `args` to give `value`.
fn tangent(
    ir: &mut Builder,
    body: &Body,
    (inst, args, value): (&Inst, &[Val], Val),
    direction: &Direction,
    functions: &mut Functions,
) -> Result<Option<Val>> {
    let of_operand =
        |ir: &mut Builder, index: usize| direction.tangent_or_zero(ir, body, inst.args[index]);
    let (op, args): (Op, Args) = match inst.op {
        Op::Load { start, len } => (Op::Load { start: direction.locals + start, len }, args.into()),
        Op::Store { start, len } => {
            let store = Op::Store { start: direction.locals + start, len };
            (store, [args[0], args[1], of_operand(ir, 2)][..].into())
        }
        Op::Select | Op::Choose => {
            (Op::Choose, [args[0], of_operand(ir, 1), of_operand(ir, 2)][..].into())
        }
        Op::Call(Callee::Function(function)) => {
            let floats = (0..args.len()).filter(|&index| body[inst.args[index]].ty.is_float());
            let args =
                args.iter().copied().chain(floats.map(|index| of_operand(ir, index))).collect();
            (Op::Call(Callee::Function(functions.twin(function, inst)?)), args)
        }
        op => {
            let mut sum = None;
            for (index, arg) in inst.args.iter().enumerate() {
                let Some(change) = direction.tangents[arg.index()] else { continue };
                let Some(slope) = slope(ir, op, args, value, index) else { continue };
                let change = ir.convert(Sign::Signed, change, inst.ty);
                let mut part = slope.apply(ir, change);
                if let Slope::Steep(_) = slope {
                    // The operand may be constant in this row, as `Max(x, 0)` is below zero.
                    part = unless_zero(ir, change, part);
                }
                sum = Some(sum.map_or(part, |sum| ir.add(sum, part)));
            }
            return Ok(sum);
        }
    };
    Ok(Some(ir.emit(op, inst.ty, &args, inst.span)))
}

/// A program's functions, and the twins that give their tangents.
pub(super) struct Functions<'a> {
    originals: &'a [Body],
    /// The original of each twin. They are numbered after the originals.
    twins: Vec<u32>,
}

impl<'a> Functions<'a> {
    pub fn new(originals: &'a [Body]) -> Functions<'a> {
        Functions { originals, twins: Vec::new() }
    }

    /// A twin does the work of its original again, so that must have no effect, and nor must its callees.
    fn twin(&mut self, function: u32, call: &Inst) -> Result<u32> {
        let known = self.twins.iter().position(|&original| original == function);
        let mut reached = if known.is_some() { Vec::new() } else { vec![function] };
        for next in 0.. {
            let Some(&callee) = reached.get(next) else { break };
            for inst in &self.originals[callee as usize].insts {
                match inst.op {
                    Op::Call(Callee::Function(other)) if !reached.contains(&other) => {
                        reached.push(other)
                    }
                    op if is_stateful_routine(op) || matches!(op, Op::Call(Callee::Host(_))) => {
                        return Err(no_derivative(
                            call,
                            "a recursive call that uses pointers or the host",
                        ));
                    }
                    _ => {}
                }
            }
        }
        self.twins.extend(known.is_none().then_some(function));
        Ok((self.originals.len() + known.unwrap_or(self.twins.len() - 1)) as u32)
    }

    pub fn finish(mut self) -> Result<Vec<Body>> {
        let mut all = self.originals.to_vec();
        while let Some(&function) = self.twins.get(all.len() - self.originals.len()) {
            let body = &self.originals[function as usize];
            let floats = (0..body.params).map(Val::new).filter(|&param| body[param].ty.is_float());
            let seeds: Vec<(Val, Val)> = floats.zip((body.params..).map(Val::new)).collect();
            let mut params = body.param_types();
            params.extend(seeds.iter().map(|&(param, _)| body[param].ty));
            let (mut ir, mut direction) =
                (Builder::new(&params), [Direction::new(body, &seeds, 0)?]);
            sweep(&mut ir, body, &mut direction, &mut self)?;
            let result = direction[0].tangent_or_zero(&mut ir, body, body.results[0]);
            all.push(remove_dead_code(Body {
                locals: 2 * body.locals,
                ..ir.finish(vec![result]).main
            }));
        }
        Ok(all)
    }
}
