//! Splits off the work that is repeated wherever some parameters repeat their values.
//!
//! For `Exp(-x * x) * y` with a repeating `x`, the repeated part is `t = Exp(-x * x)`, and the remainder
//! is `t * y`, with `t` as one more parameter.

use super::remove_dead_code;
use crate::ir::{Args, Body, Inst, Op, Val};

/// What a value can differ by, from the least to the most.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Dependence {
    Uniform,
    Repeating,
    Varying,
}

pub(crate) struct Split {
    /// It has the same parameters, and reads none that is varying.
    pub repeated: Body,
    /// It has a further parameter for each result of `repeated`, and reads none that is repeating. It is
    /// equal to the whole body in the rows where `repeated` does not fail.
    pub remainder: Body,
}

/// Loops stay in the remainder, so that a row counts the same steps.
pub(crate) fn split(body: &Body, params: &[Dependence]) -> Split {
    use Dependence::*;
    let mut dependences = params.to_vec();
    for statement in body.statements() {
        for inst in &body.insts[statement.clone()] {
            let can_move = statement.len() == 1 && !inst.op.is_fixed() && !inst.op.is_stateful();
            let of_operands = inst.args.iter().map(|arg| dependences[arg.index()]).max();
            dependences
                .push(of_operands.map_or(Uniform, |own| if can_move { own } else { Varying }));
        }
    }
    let values = |wanted: &dyn Fn(Dependence) -> bool| -> Vec<Val> {
        (body.params..body.insts.len())
            .filter(|&index| wanted(dependences[index]))
            .map(Val::new)
            .collect()
    };
    let staying = values(&|own| own != Repeating);
    let used = staying.iter().flat_map(|&value| &body[value].args).chain(&body.results).copied();
    let mut handed: Vec<Val> =
        used.filter(|value| dependences[value.index()] == Repeating).collect();
    handed.sort_unstable();
    handed.dedup();

    let order = (0..body.params).map(Val::new).chain(values(&|own| own != Varying)).collect();
    let repeated = Body { results: handed.clone(), locals: 0, ..body.clone() }.rearranged(order);

    // A parameter that is handed over stands twice, and its uses go to the second.
    let mut remainder = Body { params: body.params + handed.len(), ..body.clone() };
    for value in &handed {
        remainder.insts[value.index()] = Inst { op: Op::Param, args: Args::new(), ..body[*value] };
    }
    let order = (0..body.params).map(Val::new).chain(handed).chain(staying).collect();
    Split {
        repeated: remove_dead_code(repeated),
        remainder: remove_dead_code(remainder.rearranged(order)),
    }
}
