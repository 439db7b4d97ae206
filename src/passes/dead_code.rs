//! Removes the instructions that neither the results nor any effect depend on.

use crate::ir::{Body, Op, Val};

/// Parameters stay, used or not, so that their numbers do not change.
pub(crate) fn remove_dead_code(mut body: Body) -> Body {
    let is_live = live_values(&body);
    let ends: Vec<Val> =
        body.iter().filter(|(_, inst)| inst.op == Op::Repeat).map(|(end, _)| end).collect();
    for end in ends {
        let args = &mut body.insts[end.index()].args;
        let mut carries = args[0].index() + 1..;
        let nexts: Vec<Val> = args.drain(2..).collect();
        args.extend(nexts.into_iter().filter(|_| carries.next().is_some_and(|at| is_live[at])));
    }
    let order = (0..body.insts.len()).filter(|&index| is_live[index]).map(Val::new).collect();
    body.rearranged(order)
}

fn live_values(body: &Body) -> Vec<bool> {
    // For each instruction, the end of the innermost loop around it, without which it cannot stay.
    let (mut ends, mut open) = (vec![None; body.insts.len()], Vec::new());
    for (value, inst) in body.iter().rev() {
        ends[value.index()] = open.last().copied();
        match inst.op {
            Op::Repeat => open.push(value),
            Op::Loop { .. } => _ = open.pop(),
            _ => {}
        }
    }
    let roots = body.iter().filter(|(_, inst)| inst.has_effect() || inst.op == Op::Param);
    let mut needed: Vec<Val> = roots.map(|(value, _)| value).chain(body.results.clone()).collect();
    let mut is_live = vec![false; body.insts.len()];
    while let Some(value) = needed.pop() {
        let (inst, end) = (&body[value], ends[value.index()]);
        if std::mem::replace(&mut is_live[value.index()], true) || inst.op.is_leaf() {
            continue;
        }
        // The next value of a carry is needed only if the carry is.
        needed.extend(if inst.op == Op::Repeat { &inst.args[..2] } else { &inst.args });
        if let (Op::Carry, Some(end)) = (inst.op, end) {
            needed.push(body[end].args[1 + value.index() - inst.args[0].index()]);
        }
        needed.extend(end);
    }
    is_live
}
