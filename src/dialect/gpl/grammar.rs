//! GPL's operators and statements.

use std::convert::Infallible;

use super::lexer;
use super::types::Kind;
use crate::builder::Relation;
use crate::dialect::lints;
use crate::error::{ErrorKind, Result, Span};
use crate::syntax::{self, Grammar, Infix, Node, NodeId, Prefix, TokenKind};

pub(super) struct Gpl;
pub(super) type Tree<'s> = syntax::Tree<'s, Gpl>;
type Parser<'s> = syntax::Parser<'s, Gpl>;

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
        let mut base = parser.atom()?;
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

const ASSIGNMENTS: [(&str, Option<Op>); 10] = [
    ("=", None),
    ("+=", Some(Op::Plus)),
    ("-=", Some(Op::Minus)),
    ("*=", Some(Op::Multiply)),
    ("/=", Some(Op::Divide)),
    ("\\=", Some(Op::WholeDivide)),
    ("^=", Some(Op::Power)),
    ("<<=", Some(Op::ShiftLeft)),
    (">>=", Some(Op::ShiftRight)),
    ("&=", Some(Op::Join)),
];

pub(super) fn is_keyword(word: &str) -> bool {
    let others = ["Not", "True", "False", "Nothing", "Dim", "Const", "As"];
    let operators = Gpl::INFIX.iter().map(|infix| infix.spelling);
    Kind::named(word).is_some()
        || operators.chain(others).any(|keyword| keyword.eq_ignore_ascii_case(word))
}

pub(super) enum Statement {
    /// One name of a `Dim` or a `Const`, which is known from the offset `end` on.
    Declare {
        name: Span,
        kind: Kind,
        value: Option<NodeId>,
        is_constant: bool,
        end: usize,
    },
    Assign {
        target: NodeId,
        op: Option<Op>,
        value: NodeId,
    },
    Expression(NodeId),
}

/// In a condition, `x = 3` on the last line compares.
pub(super) fn parse(source: &str, is_condition: bool) -> Result<(Tree<'_>, Vec<Statement>)> {
    let mut parser = Parser::new(source, lexer::tokens(source)?);
    let mut statements = Vec::new();
    while parser.has_statement() {
        if let Some(&Statement::Expression(earlier)) = statements.last() {
            lints::discarded_comparison(&parser.tree, earlier, Op::Compare(Relation::Eq))?;
        }
        if parser.at("Dim") || parser.at("Const") {
            declarations(&mut parser, &mut statements)?;
        } else if is_condition && parser.is_in_last_statement() {
            statements.push(Statement::Expression(parser.expression()?));
        } else {
            statements.push(assignment_or_expression(&mut parser)?);
        }
        parser.end_statement()?;
    }
    Ok((parser.tree, statements))
}

fn declarations(parser: &mut Parser, statements: &mut Vec<Statement>) -> Result<()> {
    let is_constant = parser.at("Const");
    parser.bump();
    loop {
        let mut names = vec![new_name(parser)?];
        while parser.eat(",") {
            names.push(new_name(parser)?);
        }
        if parser.at("(") {
            return Err(parser.expected("`As`").with_hint("an array can only be an input"));
        }
        parser.expect("As")?;
        let kind = Kind::named(parser.tree.text(parser.peek().span));
        let kind = kind.ok_or_else(|| parser.expected("a type, such as `Double`"))?;
        parser.bump();

        let mut value = None;
        if is_constant || parser.at("=") {
            let equals = parser.expect("=")?;
            if names.len() > 1 {
                return Err(ErrorKind::Syntax.at(equals, "a value can be given to one name only"));
            }
            value = Some(parser.expression()?);
        }
        let end = parser.previous().range().end;
        let declare = |name| Statement::Declare { name, kind, value, is_constant, end };
        statements.extend(names.into_iter().map(declare));
        if !parser.eat(",") {
            return Ok(());
        }
    }
}

fn new_name(parser: &mut Parser) -> Result<Span> {
    if is_keyword(parser.tree.text(parser.peek().span)) {
        return Err(parser.expected("a name").with_hint("a keyword cannot be a name"));
    }
    parser.word("a name")
}

fn assignment_or_expression(parser: &mut Parser) -> Result<Statement> {
    let Some(op) = assignment_ahead(parser) else {
        return parser.expression().map(Statement::Expression);
    };
    let target = parser.atom()?;
    parser.bump();
    Ok(Statement::Assign { target, op, value: parser.expression()? })
}

/// The assignment that the line makes, if it makes one. Only a bare name can be assigned, so
/// `a(0) = 1` compares.
fn assignment_ahead(parser: &Parser) -> Option<Option<Op>> {
    let first = parser.peek();
    if first.kind != TokenKind::Word || is_keyword(parser.tree.text(first.span)) {
        return None;
    }
    let next = parser.peek_at(1);
    ASSIGNMENTS.iter().find(|(spelling, _)| parser.is(next, spelling)).map(|&(_, op)| op)
}
