//! Warnings about precedence.

use super::ast::Op;
use super::lower::Lowerer;
use super::numeric;
use super::types::{Kind, Term};
use crate::builder::Relation;
use crate::dialect::lints;
use crate::syntax::{Link, Node, NodeId};

impl Lowerer<'_, '_> {
    /// Warns of `n And 1 <> 0`. Comparisons are numbers here, so types alone cannot tell that from
    /// plain logic: the left side must be no truth value, and the right must look like a bit test.
    pub fn lint_mask(&mut self, left: Term, link: &Link<Op>) {
        let (ir, tree) = (&self.cx.ir, self.tree);
        let (Op::And | Op::Or | Op::Xor, Node::Chain(mask, _)) = (link.op, &tree[link.operand])
        else {
            return;
        };
        let is_truth = left.kind == Kind::Boolean
            || numeric::condition_of(ir, left.value).is_some()
            || matches!(ir.known(left.value), Some(-1i64 | 0));
        if !is_truth {
            let has_literal_mask = matches!(tree[*mask], Node::Literal(_));
            let tests_bits = |op| match op {
                Op::Compare(Relation::Eq | Relation::Ne) => true,
                Op::Compare(_) => has_literal_mask,
                _ => false,
            };
            let operands = (left.span, tree.text(link.span), link.operand);
            lints::comparison_as_mask(&mut self.cx.notes, tree, operands, tests_bits);
        }
    }

    /// Warns of `a Shl n+1`, given an operator and the operand before it.
    pub fn lint_shift(&mut self, before: NodeId, link: &Link<Op>) {
        let tree = self.tree;
        if let (Op::Plus | Op::Minus, Node::Chain(_, links)) = (link.op, &tree[before])
            && let Some(shift) = links.last().filter(|last| matches!(last.op, Op::Shl | Op::Shr))
        {
            let (shifted, added) = (tree.span(before), tree.span(link.operand));
            let count = tree.text(tree.span(shift.operand).to(added));
            let (shift, sign) = (tree.text(shift.span), tree.text(link.span));
            self.cx.notes.warn(
                shifted.to(added),
                format_args!("`{shift}` binds tighter than `{sign}`, so the shift is made first"),
                format_args!("write `{shift} ({count})`, or `({})`", tree.text(shifted)),
            );
        }
    }
}
