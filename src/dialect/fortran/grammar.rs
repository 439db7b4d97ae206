//! Fortran's expressions.

use crate::builder::Relation;
use crate::error::{ErrorKind, Result, Span};
use crate::syntax::{self, Grammar, Grouping, Infix, Node, NodeId, Prefix, TokenKind};

pub(super) struct Fortran;
pub(super) type Tree<'s> = syntax::Tree<'s, Fortran>;
pub(super) type Parser<'s> = syntax::Parser<'s, Fortran>;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Op {
    Power,
    Multiply,
    Divide,
    Plus,
    Minus,
    Join,
    Compare(Relation),
    Not,
    And,
    Or,
    Equivalent,
    NotEquivalent,
}

pub(super) enum Form {
    Logical(bool),
    /// Two numbers, each perhaps with a sign.
    Complex(NodeId, NodeId),
    Substring(NodeId, Ends),
    /// An argument that is written `KIND = ...`.
    Kind(NodeId),
}

/// The first and the last position of a substring, where they are given.
pub(super) type Ends = [Option<NodeId>; 2];

const fn comparison(spelling: &'static str, relation: Relation) -> Infix<Op> {
    Infix { spelling, op: Op::Compare(relation), level: 5, grouping: Grouping::Refused }
}

impl Grammar for Fortran {
    type Op = Op;
    type Form = Form;

    const PREFIX: &[Prefix<Op>] = &[
        Prefix { spelling: "-", op: Op::Minus, operand: 8, starts: 7 },
        Prefix { spelling: "+", op: Op::Plus, operand: 8, starts: 7 },
        Prefix { spelling: ".NOT.", op: Op::Not, operand: 5, starts: 4 },
    ];

    const INFIX: &[Infix<Op>] = &[
        Infix { spelling: "**", op: Op::Power, level: 9, grouping: Grouping::Right },
        Infix::left("*", Op::Multiply, 8),
        Infix::left("/", Op::Divide, 8),
        Infix::left("+", Op::Plus, 7),
        Infix::left("-", Op::Minus, 7),
        Infix::left("//", Op::Join, 6),
        comparison(".LT.", Relation::Lt),
        comparison(".LE.", Relation::Le),
        comparison(".EQ.", Relation::Eq),
        comparison(".NE.", Relation::Ne),
        comparison(".GT.", Relation::Gt),
        comparison(".GE.", Relation::Ge),
        comparison("<", Relation::Lt),
        comparison("<=", Relation::Le),
        comparison("==", Relation::Eq),
        comparison("/=", Relation::Ne),
        comparison(">", Relation::Gt),
        comparison(">=", Relation::Ge),
        Infix::left(".AND.", Op::And, 3),
        Infix::left(".OR.", Op::Or, 2),
        Infix::left(".EQV.", Op::Equivalent, 1),
        Infix::left(".NEQV.", Op::NotEquivalent, 1),
    ];

    fn primary(parser: &mut Parser) -> Result<NodeId> {
        let start = parser.peek().span;
        let is_true = parser.eat(".TRUE.");
        if is_true || parser.eat(".FALSE.") {
            return Ok(parser.add(Node::Form(Form::Logical(is_true)), start));
        }
        if parser.eat("(") {
            return parenthesized(parser, start);
        }
        let mut base = parser.atom()?;
        while matches!(
            parser.tree[base],
            Node::Name | Node::Call(..) | Node::Literal(TokenKind::Text)
        ) && parser.eat("(")
        {
            let node = selection(parser, base)?;
            base = parser.add(node, start);
        }
        Ok(base)
    }
}

/// Reads the rest of an expression in parentheses, or of a complex constant.
fn parenthesized(parser: &mut Parser, start: Span) -> Result<NodeId> {
    let first = parser.expression()?;
    let second = parser.eat(",").then(|| parser.expression()).transpose()?;
    let span = start.to(parser.expect(")")?);
    let Some(second) = second else { return Ok(parser.add(Node::Parenthesized(first), start)) };

    let tree = &parser.tree;
    let is_number = |part: NodeId| {
        let unsigned =
            if let Node::Prefix(Op::Plus | Op::Minus, inner) = tree[part] { inner } else { part };
        matches!(tree[unsigned], Node::Literal(TokenKind::Number))
    };
    if !is_number(first) || !is_number(second) {
        return Err(ErrorKind::Syntax
            .at(span, "the parts of a complex constant must be plain numbers")
            .with_hint(format!("write `CMPLX{}`", tree.text(span))));
    }
    Ok(parser.add(Node::Form(Form::Complex(first, second)), start))
}

/// Reads what follows `base(`: the ends of a substring or, after a name, arguments or subscripts.
fn selection(parser: &mut Parser, base: NodeId) -> Result<Node<Fortran>> {
    let is_callable = matches!(parser.tree[base], Node::Name);
    let first = (!parser.at(":") && !parser.at(")")).then(|| parser.expression()).transpose()?;
    if parser.at(":") || !is_callable {
        parser.expect(":")?;
        let last = (!parser.at(")")).then(|| parser.expression()).transpose()?;
        parser.expect(")")?;
        return Ok(Node::Form(Form::Substring(base, [first, last])));
    }
    let mut args = Vec::from_iter(first);
    while !parser.eat(")") {
        if !parser.eat(",") {
            return Err(parser.expected("`,` or `)`"));
        }
        let start = parser.peek().span;
        let is_kind = eat_keyword(parser, "KIND");
        let arg = parser.expression()?;
        args.push(if is_kind { parser.add(Node::Form(Form::Kind(arg)), start) } else { arg });
    }
    Ok(Node::Call(base, args))
}

/// Passes `keyword =`, if it comes next.
pub(super) fn eat_keyword(parser: &mut Parser, keyword: &str) -> bool {
    parser.is(parser.peek_at(1), "=") && parser.eat(keyword) && parser.eat("=")
}
