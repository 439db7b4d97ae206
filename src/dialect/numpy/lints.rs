//! The slips that people make when they come to NumPy's operators from elsewhere.

use super::grammar::Op;
use super::lower::Lowerer;
use super::operators::refusal;
use super::types::{Kind, Term};
use crate::error::{ErrorKind, Result, Span};
use crate::syntax::{Link, Node, NodeId, TokenKind};

impl Lowerer<'_, '_> {
    /// `x ^ 2`. A mask is usually written in hexadecimal or binary, and then gets no warning.
    pub fn lint_caret(&mut self, left: Term, link: &Link<Op>, right: Term) -> Result<()> {
        const HINT: &str = "write `**` for a power";
        if left.kind().max(right.kind()) > Kind::Integer {
            return Err(refusal("^", &[left, right]).with_hint(HINT));
        }
        let is_decimal = |node| {
            let text = self.tree.text(self.tree.span(node));
            matches!(self.tree[node], Node::Literal(_))
                && text.bytes().all(|byte| byte.is_ascii_digit())
        };
        let is_base = matches!(self.tree.text(left.span), "2" | "10");
        if is_base || is_decimal(self.leftmost(link.operand)) {
            self.cx.notes.warn(link.span, "`^` is the exclusive or", HINT);
        }
        Ok(())
    }

    /// `and`, `or` and `not` are `&`, `|` and `~` as in pandas, which is logic only for Booleans.
    pub fn lint_logic(&mut self, name: &str, operands: &[Term], span: Span) -> Result<()> {
        const HINT: &str = "compare first, as in `n != 0`";
        match operands.iter().map(|term| term.kind()).max() {
            Some(Kind::Bool) => {}
            Some(Kind::Integer) if name == "not" && self.is_literal(operands[0]) => {}
            Some(Kind::Integer) => self.cx.notes.warn(
                span,
                format_args!("`{name}` works on each bit of an integer"),
                HINT,
            ),
            _ => return Err(refusal(name, operands).with_hint(HINT)),
        }
        Ok(())
    }

    /// Lowers an operand of a comparison, and explains `a > 0 & b > 0`, in which it is `0 & b`.
    pub fn compared(&mut self, node: NodeId, is_inner: bool) -> Result<Term> {
        const HINT: &str = "put each comparison in parentheses, as in `(a > 0) & (b > 0)`";
        let outcome = self.expression(node);
        let Node::Chain(_, links) = &self.tree[node] else { return outcome };
        if !matches!(links[0].op, Op::BitAnd | Op::BitOr) {
            return outcome;
        }
        let starts_with_number =
            matches!(self.tree[self.leftmost(node)], Node::Literal(TokenKind::Number));
        if is_inner || starts_with_number {
            let operator = self.tree.text(links[0].span);
            let message = format_args!("`{operator}` binds tighter than a comparison");
            self.cx.notes.warn(self.tree.span(node), message, HINT);
        }
        outcome.map_err(|error| match (error.kind(), error.hint()) {
            (ErrorKind::Type, None) => error.with_hint(HINT),
            _ => error,
        })
    }

    /// The operand that an expression starts with.
    fn leftmost(&self, mut node: NodeId) -> NodeId {
        while let Node::Chain(first, _) | Node::Prefix(_, first) = self.tree[node] {
            node = first;
        }
        node
    }
}
