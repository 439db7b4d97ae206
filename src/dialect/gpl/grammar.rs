//! GPL's operators and operands.

use std::convert::Infallible;

use super::types::Kind;
use crate::builder::Relation;
use crate::error::{Error, ErrorKind, Result};
use crate::syntax::{self, Grammar, Infix, Node, NodeId, Prefix, TokenKind};

pub(super) struct Gpl;
pub(super) type Tree<'s> = syntax::Tree<'s, Gpl>;
pub(super) type Parser<'s> = syntax::Parser<'s, Gpl>;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Op {
    Power,
    Multiply,
    Divide,
    WholeDivide,
    Mod,
    Plus,
    Minus,
    Join,
    ShiftLeft,
    ShiftRight,
    Compare(Relation),
    Is,
    Not,
    And,
    AndAlso,
    Or,
    OrElse,
    Xor,
}

impl Grammar for Gpl {
    type Op = Op;
    type Form = Infallible;

    const PREFIX: &[Prefix<Op>] = &[
        Prefix::anywhere("-", Op::Minus, 11),
        Prefix::anywhere("+", Op::Plus, 11),
        Prefix::anywhere("Not", Op::Not, 4),
    ];

    const INFIX: &[Infix<Op>] = &[
        Infix::left("^", Op::Power, 11),
        Infix::left("*", Op::Multiply, 10),
        Infix::left("/", Op::Divide, 10),
        Infix::left("\\", Op::WholeDivide, 9),
        Infix::left("Mod", Op::Mod, 8),
        Infix::left("+", Op::Plus, 7),
        Infix::left("-", Op::Minus, 7),
        Infix::left("&", Op::Join, 6),
        Infix::left("<<", Op::ShiftLeft, 5),
        Infix::left(">>", Op::ShiftRight, 5),
        Infix::left("=", Op::Compare(Relation::Eq), 4),
        Infix::left("<>", Op::Compare(Relation::Ne), 4),
        Infix::left("<", Op::Compare(Relation::Lt), 4),
        Infix::left("<=", Op::Compare(Relation::Le), 4),
        Infix::left(">", Op::Compare(Relation::Gt), 4),
        Infix::left(">=", Op::Compare(Relation::Ge), 4),
        Infix::left("Is", Op::Is, 4),
        Infix::left("And", Op::And, 3),
        Infix::left("AndAlso", Op::AndAlso, 3),
        Infix::left("Or", Op::Or, 2),
        Infix::left("OrElse", Op::OrElse, 2),
        Infix::left("Xor", Op::Xor, 1),
    ];

    fn primary(parser: &mut Parser) -> Result<NodeId> {
        let start = parser.peek().span;
        let word = parser.tree.text(start);
        let starts_value = |value: &&str| value.eq_ignore_ascii_case(word);
        if is_keyword(word) && !["True", "False", "Nothing", "String"].iter().any(starts_value) {
            return Err(parser.expected("a value"));
        }
        let is_choice = parser.at("If") && parser.peek_at(1).kind == TokenKind::Word;
        let mut base = parser.atom()?;
        if is_choice
            && parser.infix().is_none()
            && !["Then", "Else", "To", "Step"].iter().any(|it| parser.at(it))
        {
            return Err(misplaced_choice().or_at(start));
        }
        loop {
            let is_callable = matches!(parser.tree[base], Node::Name | Node::Member(..));
            let node = if parser.eat(".") {
                Node::Member(base, parser.word("the name of a member")?)
            } else if is_callable && parser.eat("(") {
                Node::Call(base, parser.list(")", Parser::expression)?)
            } else {
                return Ok(base);
            };
            base = parser.add(node, start);
        }
    }
}

pub(super) fn is_keyword(word: &str) -> bool {
    let others = ["Not", "True", "False", "Nothing", "Dim", "Const", "As"];
    let operators = Gpl::INFIX.iter().map(|infix| infix.spelling);
    Kind::named(word).is_some()
        || operators.chain(others).any(|keyword| keyword.eq_ignore_ascii_case(word))
}

pub(super) const HOW_TO_CHOOSE: &str =
    "GPL chooses with a statement: end the formula with `If c Then a Else b`";

pub(super) fn misplaced_choice() -> Error {
    ErrorKind::Syntax.error("`If` cannot stand in an expression").with_hint(HOW_TO_CHOOSE)
}
