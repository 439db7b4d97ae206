//! Reverse mode, for a straight line: how a result changes with each value, from the last to the first.

use super::rules::{Slope, slope};
use super::{Differentiated, active_values, check_size};
use crate::builder::Builder;
use crate::error::Result;
use crate::ir::{Args, Body, Op, Sign, Val};

/// How the result changes with a value, in the rows where it is `live`. In the others it does not, and
/// `change` may be anything. That keeps the NaNs of an arm that was not taken from spreading.
#[derive(Clone, Copy)]
struct Adjoint {
    change: Val,
    live: Val,
}

impl Adjoint {
    fn everywhere(self, ir: &mut Builder) -> Val {
        let zero = ir.zero(ir.ty(self.change));
        ir.choose(self.live, self.change, zero)
    }

    fn plus(self, ir: &mut Builder, other: Adjoint) -> Adjoint {
        let [a, b] = [self, other]
            .map(|own| if self.live == other.live { own.change } else { own.everywhere(ir) });
        Adjoint { change: ir.add(a, b), live: ir.or(self.live, other.live) }
    }
}

pub(super) fn differentiate(
    ir: &mut Builder,
    body: &Body,
    params: &[Val],
) -> Result<Differentiated> {
    let is_active = active_values(body, params)?;
    let mut renamed: Vec<Val> = Vec::with_capacity(body.insts.len());
    let rename = |renamed: &[Val], args: &[Val]| {
        args.iter().map(|arg| renamed[arg.index()]).collect::<Args>()
    };
    for (value, inst) in body.iter() {
        let args = rename(&renamed, &inst.args);
        renamed.push(if inst.op == Op::Param {
            value
        } else {
            ir.emit(inst.op, inst.ty, &args, inst.span)
        });
    }

    let mut derivatives = vec![None; params.len() * body.results.len()];
    for (number, &result) in body.results.iter().enumerate().filter(|(_, at)| is_active[at.index()])
    {
        let (ty, mut adjoints) = (body[result].ty, vec![None; body.insts.len()]);
        adjoints[result.index()] = Some(Adjoint { change: ir.real(ty, 1.0), live: ir.bool(true) });
        for (value, inst) in body.iter().rev() {
            let Some(Adjoint { change, live }) = adjoints[value.index()] else { continue };
            let args = rename(&renamed, &inst.args);
            for (index, &arg) in
                inst.args.iter().enumerate().filter(|(_, arg)| is_active[arg.index()])
            {
                let Some(slope) = slope(ir, inst.op, &args, renamed[value.index()], index) else {
                    continue;
                };
                let live = if let Slope::Where(condition) = slope {
                    ir.and(live, condition)
                } else {
                    live
                };
                let change = slope.apply(ir, change);
                let part = Adjoint { change: ir.convert(Sign::Signed, change, body[arg].ty), live };
                let sum = &mut adjoints[arg.index()];
                *sum = Some(sum.map_or(part, |sum| sum.plus(ir, part)));
            }
            check_size(ir)?;
        }
        for (place, param) in params.iter().enumerate() {
            let derivative = adjoints[param.index()].map(|adjoint| adjoint.everywhere(ir));
            derivatives[place * body.results.len() + number] =
                derivative.map(|derivative| ir.convert(Sign::Signed, derivative, ty));
        }
    }
    Ok(Differentiated { values: rename(&renamed, &body.results).to_vec(), derivatives, locals: 0 })
}
