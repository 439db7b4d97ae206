//! Moves arithmetic that is the same on every trip out of its loop.

use crate::ir::{Body, Op, Val};

/// Nothing leaves a loop of one trip, which is there to be skipped. For the same reason a math function
/// stays in a loop that only some rows enter.
pub(crate) fn hoist_invariants(body: Body) -> Body {
    if !body.counts_steps() {
        return body;
    }
    // The instructions of the body so far, and of each loop that is open, with the start of that loop.
    let mut levels: Vec<(Option<Val>, Vec<Val>)> = vec![(None, Vec::new())];
    // The deepest level that has to have begun before each value can be used.
    let mut depths = vec![0; body.insts.len()];
    for (value, inst) in body.iter() {
        let mut depth = levels.len() - 1;
        if let Op::Loop { .. } = inst.op {
            levels.push((Some(value), Vec::new()));
            depth += 1;
        } else if let Op::Const(_) = inst.op {
            depth = 0;
        } else if inst.op.is_arithmetic() {
            let needed = inst.args.iter().map(|arg| depths[arg.index()]).max().unwrap_or(0);
            let can_leave = |start: Val| {
                let is_always_entered = body.constant(body[start].args[0]) == Some(1);
                matches!(body[start].op, Op::Loop { steps: 1.. })
                    && (is_always_entered || !matches!(inst.op, Op::Math(_)))
            };
            while depth > needed && levels[depth].0.is_some_and(can_leave) {
                depth -= 1;
            }
        }
        depths[value.index()] = depth;
        levels[depth].1.push(value);
        if inst.op == Op::Repeat {
            let (_, members) = levels.remove(depth);
            members.iter().for_each(|member| depths[member.index()] = depth - 1);
            levels[depth - 1].1.extend(members);
        }
    }
    body.rearranged(levels.remove(0).1)
}
