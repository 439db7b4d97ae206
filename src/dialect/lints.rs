//! What more than one language warns of, or refuses as surely unmeant.

use super::Notes;
use crate::error::{ErrorKind, Result, Span};
use crate::syntax::{Grammar, Link, Node, NodeId, TokenKind, Tree};

/// Warns of `-2 ^ 2`, given a negation and its operand. The sign of a literal looks like a part of
/// it. Nobody misreads `-x ^ 2`, so that gets no warning.
pub(super) fn negated_power<G: Grammar>(
    notes: &mut Notes,
    tree: &Tree<G>,
    (negation, operand): (NodeId, NodeId),
    power: G::Op,
) {
    if let Node::Chain(base, links) = &tree[operand]
        && links[0].op == power
        && matches!(tree[*base], Node::Literal(TokenKind::Number))
    {
        let (base, power) = (tree.text(tree.span(*base)), tree.text(links[0].span));
        notes.warn(
            tree.span(negation),
            format_args!("`{power}` binds tighter than the sign, so the power is negated"),
            format_args!("write `(-{base})` for a negative base, or `-({base} {power} ...)`"),
        );
    }
}

/// Warns of `n And 1 <> 0`, given the operands of a bitwise operator whose left one is a number.
/// `is_comparison` tells the operators that bind tighter than a bit test needs.
pub(super) fn comparison_as_mask<G: Grammar>(
    notes: &mut Notes,
    tree: &Tree<G>,
    (left, operator, right): (Span, &str, NodeId),
    is_comparison: impl Fn(G::Op) -> bool,
) {
    if let Node::Chain(mask, links) = &tree[right]
        && is_comparison(links[0].op)
    {
        let test = tree.text(left.to(tree.span(*mask)));
        notes.warn(
            left.to(tree.span(right)),
            format_args!("the comparison is made first, and `{operator}` takes its result"),
            format_args!("write `({test})` to compare the bits"),
        );
    }
}

/// Warns of `2 < x < 10`, given a chain of comparisons. `and` is how the language joins two.
pub(super) fn chained_comparison<G: Grammar>(
    notes: &mut Notes,
    tree: &Tree<G>,
    (first, links): (NodeId, &[Link<G::Op>]),
    and: &str,
) {
    if let [second, third, ..] = links {
        let [first, middle, last] = [first, second.operand, third.operand].map(|id| tree.span(id));
        let (one, other) = (tree.text(first.to(middle)), tree.text(middle.to(last)));
        notes.warn(
            first.to(last),
            format_args!("comparisons do not chain, so the result of `{one}` is compared next"),
            format_args!("write `{one} {and} {other}`"),
        );
    }
}

/// Refuses `Mid(s, 1) = t` as a statement whose value is thrown away. It compares, but means to assign.
pub(super) fn discarded_comparison<G: Grammar>(
    tree: &Tree<G>,
    mut node: NodeId,
    equals: G::Op,
) -> Result<()> {
    while let &Node::Chain(first, ref links) = &tree[node] {
        if links[0].op == equals && matches!(tree[first], Node::Call(..) | Node::Member(..)) {
            return Err(ErrorKind::Syntax.at(tree.span(first), "this cannot be assigned"));
        }
        node = first;
    }
    Ok(())
}
