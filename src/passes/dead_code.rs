//! Removes the instructions that neither the results nor any effect depend on.

use crate::ir::{Body, Op, Val};

/// Parameters stay, used or not, so that their numbers do not change.
pub(crate) fn remove_dead_code(body: Body) -> Body {
    let mut is_live = vec![false; body.insts.len()];
    body.results.iter().for_each(|result| is_live[result.index()] = true);
    for (value, inst) in body.iter().rev() {
        if is_live[value.index()] || inst.has_effect() || inst.op == Op::Param {
            is_live[value.index()] = true;
            inst.args.iter().for_each(|arg| is_live[arg.index()] = true);
        }
    }

    let mut renamed = Vec::with_capacity(body.insts.len());
    let mut insts = Vec::new();
    for (mut inst, is_live) in body.insts.into_iter().zip(is_live) {
        renamed.push(Val::new(insts.len()));
        if is_live {
            inst.args.iter_mut().for_each(|arg| *arg = renamed[arg.index()]);
            insts.push(inst);
        }
    }
    let results = body.results.iter().map(|result| renamed[result.index()]).collect();
    let body = Body { params: body.params, insts, results };
    debug_assert_eq!(body.verify(), Ok(()));
    body
}
