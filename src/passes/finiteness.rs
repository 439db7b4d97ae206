//! Finds the few [`Op::CheckFinite`]s that can stand for all of them.
//!
//! Both analyses rest on one fact: most operations *keep* an infinity or a NaN, so that if the operand
//! is not finite, neither is the result. A sum or a product of any length then needs one test.

use std::collections::HashMap;

use crate::ir::{Args, Binary, Body, Inst, Op, Unary, Val};
use crate::math::Function;

/// The operands that, if not finite, make the result not finite.
fn kept_operands(inst: &Inst) -> &[Val] {
    use Function::*;
    match inst.op {
        _ if !inst.ty.is_float() => &[],
        Op::Binary(Binary::Add | Binary::Sub | Binary::Mul) | Op::MulAdd => &inst.args,
        Op::Binary(Binary::Div | Binary::Mod | Binary::CopySign)
        | Op::Unary(Unary::Neg | Unary::Abs | Unary::Sqrt)
        | Op::Unary(Unary::Floor | Unary::Ceil | Unary::Trunc | Unary::Nearest)
        | Op::Convert(_)
        | Op::Math(Log | Log10 | Sin | Cos | Tan | Asin | Acos | Sinh | Cosh) => &inst.args[..1],
        _ => &[],
    }
}

/// For each instruction, whether it is a check whose value must be tested for itself. If any check
/// fails, then one of these has a value that is not finite.
pub(super) fn last_chances(body: &Body) -> Vec<bool> {
    let is_always = |guard: Val| body.constant(guard) == Some(1);
    // The guard under which a later test would notice that a value is not finite, and where that test is.
    let mut watched: Vec<Option<(Val, Val)>> = vec![None; body.insts.len()];
    // A test after the end of a loop sees only its last trip, and is never reached if it is endless.
    let mut next_end = Val::new(body.insts.len());
    let mut is_needed = vec![false; body.insts.len()];
    for (value, inst) in body.iter().rev() {
        let in_time = |watch: Option<(Val, Val)>| watch.filter(|&(_, test)| test < next_end);
        let watch = |slot: &mut Option<(Val, Val)>, (guard, test)| {
            if in_time(*slot).is_none() || is_always(guard) {
                *slot = Some((guard, test));
            }
        };
        if let (Op::CheckFinite, &[guard, checked, ..]) = (inst.op, &inst.args[..]) {
            let slot = &mut watched[checked.index()];
            is_needed[value.index()] =
                !in_time(*slot).is_some_and(|(later, _)| later == guard || is_always(later));
            watch(slot, (guard, value));
        } else if inst.op == Op::Repeat {
            next_end = value;
        } else if let Some(later) = in_time(watched[value.index()]) {
            kept_operands(inst).iter().for_each(|arg| watch(&mut watched[arg.index()], later));
        }
    }
    is_needed
}

/// For each check that has to be made, the operands to test in place of its own. Then one of these
/// fails exactly when one of the original checks does.
///
/// A check takes over from an earlier one if it keeps that one's value and brings in no new operand
/// that could be infinite. So a polynomial in `x` comes down to "`x` is finite and the result is not".
pub(super) fn merged_checks(body: &Body) -> HashMap<Val, Args> {
    struct Chain {
        check: Val,
        origins: Args,
    }
    let is_finite_constant =
        |value: Val| body.constant(value).is_some_and(|word| body[value].ty.real(word).is_finite());

    let mut merged = HashMap::new();
    // By guard and value. A value is here only if it keeps all of its origins.
    let mut chains: HashMap<(Val, Val), Chain> = HashMap::new();
    for (check, inst) in body.iter() {
        if let Op::Loop { .. } | Op::Repeat = inst.op {
            chains = HashMap::new();
        }
        if inst.op != Op::CheckFinite {
            continue;
        }
        let (guard, value) = (inst.args[0], inst.args[1]);
        let operands: Args =
            inst.args[2..].iter().copied().filter(|&v| !is_finite_constant(v)).collect();
        let kept = kept_operands(&body[value]);
        let extended = operands.iter().filter(|link| kept.contains(link)).find_map(|&link| {
            let chain = chains.get(&(guard, link))?;
            operands.iter().all(|v| *v == link || chain.origins.contains(v)).then_some(chain)
        });
        let keeps_origins = extended.is_some() || operands.iter().all(|v| kept.contains(v));
        let origins = extended.map_or(operands, |chain| {
            merged.remove(&chain.check);
            chain.origins.clone()
        });
        merged.insert(check, origins.clone());
        if keeps_origins {
            chains.insert((guard, value), Chain { check, origins });
        }
    }
    merged
}
