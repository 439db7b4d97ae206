//! Undoes the skipping of costly branches, for what can take only a straight line.

use crate::ir::{Body, Op, Val};

/// Removes the loops of one trip, and keeps what is in them.
pub(crate) fn flatten_regions(mut body: Body) -> Body {
    let is_region = |body: &Body, start: Val| body[start].op == Op::Loop { steps: 0 };
    let mut order = Vec::with_capacity(body.insts.len());
    for value in (0..body.insts.len()).map(Val::new) {
        let args = body[value].args.iter();
        let args =
            args.map(|&arg| if is_region(&body, arg) { body[arg].args[0] } else { arg }).collect();
        let start = if body[value].op == Op::Repeat { body[value].args[0] } else { value };
        order.extend((!is_region(&body, start)).then_some(value));
        body.insts[value.index()].args = args;
    }
    body.rearranged(order)
}
