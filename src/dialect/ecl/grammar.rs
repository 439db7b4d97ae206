//! ECL's expressions.

use super::script::{Base, Path, TypeName};
use super::types::{self, Digits, Int, Kind};
use crate::builder::Relation;
use crate::error::{Error, ErrorKind, Result};
use crate::syntax::{self, Grammar, Grouping, Infix, Level, Node, NodeId, Prefix, TokenKind};

pub(super) struct Ecl;
pub(super) type Tree<'s> = syntax::Tree<'s, Ecl>;
pub(super) type Parser<'s> = syntax::Parser<'s, Ecl>;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Op {
    BitNot,
    BitAnd,
    BitOr,
    BitXor,
    Multiply,
    Divide,
    Modulus,
    WholeDivide,
    Plus,
    Minus,
    ShiftLeft,
    ShiftRight,
    Order,
    Compare(Relation),
    Not,
    And,
    Or,
}

/// What is called is no [`Node::Name`] here, and nor is a flag: a name always stands for a value.
pub(super) enum Form {
    Boolean(bool),
    Cast(TypeName, NodeId),
    Set(Vec<NodeId>),
    /// A part of a string or of a set.
    Subscript {
        whole: NodeId,
        part: Part,
    },
    In {
        value: NodeId,
        set: NodeId,
        is_negated: bool,
    },
    Between {
        value: NodeId,
        low: NodeId,
        high: NodeId,
        is_negated: bool,
    },
    Call(Call),
    /// A qualified name that is not called.
    Member(Path),
    /// `CASE`, or without a subject `MAP`.
    Case {
        subject: Option<NodeId>,
        arms: Vec<(NodeId, NodeId)>,
        otherwise: NodeId,
    },
    Trim(NodeId, Trim),
}

#[derive(Clone, Copy)]
pub(super) enum Part {
    At(NodeId),
    Range(Option<NodeId>, Option<NodeId>),
}

pub(super) struct Call {
    pub name: Path,
    /// An argument may be left out, as in `f(1, , 3)`.
    pub args: Vec<Option<NodeId>>,
}

/// The flags of `TRIM`.
#[derive(Clone, Copy, Default)]
pub(super) struct Trim {
    pub left: bool,
    pub right: bool,
    pub all: bool,
    pub whitespace: bool,
}

const NEGATION: Level = 3;
const COMPARISON: Level = 4;
const UNARY: Level = 11;

const fn comparison(spelling: &'static str, relation: Relation) -> Infix<Op> {
    Infix { spelling, op: Op::Compare(relation), level: COMPARISON, grouping: Grouping::Refused }
}

impl Grammar for Ecl {
    type Op = Op;
    type Form = Form;

    const PREFIX: &[Prefix<Op>] = &[
        Prefix::anywhere("-", Op::Minus, UNARY),
        Prefix::anywhere("+", Op::Plus, UNARY),
        Prefix::anywhere("BNOT", Op::BitNot, UNARY),
        Prefix { spelling: "NOT", op: Op::Not, operand: NEGATION, starts: NEGATION },
        Prefix { spelling: "~", op: Op::Not, operand: NEGATION, starts: NEGATION },
    ];

    const INFIX: &[Infix<Op>] = &[
        Infix::left("&", Op::BitAnd, 10),
        Infix::left("|", Op::BitOr, 9),
        Infix::left("^", Op::BitXor, 9),
        Infix::left("*", Op::Multiply, 8),
        Infix::left("/", Op::Divide, 8),
        Infix::left("%", Op::Modulus, 8),
        Infix::left("DIV", Op::WholeDivide, 8),
        Infix::left("+", Op::Plus, 7),
        Infix::left("-", Op::Minus, 7),
        Infix::left("<<", Op::ShiftLeft, 6),
        Infix::left(">>", Op::ShiftRight, 6),
        Infix::left("<=>", Op::Order, 5),
        comparison("=", Relation::Eq),
        comparison("<>", Relation::Ne),
        comparison("!=", Relation::Ne),
        comparison("<", Relation::Lt),
        comparison("<=", Relation::Le),
        comparison(">", Relation::Gt),
        comparison(">=", Relation::Ge),
        Infix::left("AND", Op::And, 2),
        Infix::left("OR", Op::Or, 1),
    ];

    fn primary(parser: &mut Parser) -> Result<NodeId> {
        let start = parser.peek().span;
        // The outline has made a word of the parenthesis before an alias.
        if parser.at("(") && (parser.peek().kind == TokenKind::Word || at_built_in_type(parser, 1))
        {
            parser.bump();
            let ty = type_name(parser)?;
            parser.expect(")")?;
            let operand = parser.expression_from(UNARY)?;
            return Ok(parser.add(Node::Form(Form::Cast(ty, operand)), start));
        }
        let mut whole = match opt_form(parser)? {
            Some(form) => parser.add(Node::Form(form), start),
            None => parser.atom()?,
        };
        while parser.eat("[") {
            let part = part(parser)?;
            whole = parser.add(Node::Form(Form::Subscript { whole, part }), start);
        }
        Ok(whole)
    }

    /// Reads `IN` or `BETWEEN`. They are comparisons, and chain no more than the others do.
    fn suffix(parser: &mut Parser, value: NodeId, floor: Level) -> Result<Option<NodeId>> {
        if floor > COMPARISON || !at_membership(parser) {
            return Ok(None);
        }
        if let Node::Chain(_, links) = &parser.tree[value]
            && matches!(links[0].op, Op::Compare(_))
        {
            return Err(chained(parser));
        }
        let is_negated = parser.eat("NOT") || parser.eat("~");
        let form = if parser.eat("IN") {
            Form::In { value, set: parser.expression_from(COMPARISON + 1)?, is_negated }
        } else {
            parser.bump();
            let low = parser.expression_from(COMPARISON + 1)?;
            parser.expect("AND")?;
            Form::Between { value, low, high: parser.expression_from(COMPARISON + 1)?, is_negated }
        };
        if at_membership(parser) || parser.infix().is_some_and(|next| next.level == COMPARISON) {
            return Err(chained(parser));
        }
        Ok(Some(parser.add(Node::Form(form), parser.tree.span(value))))
    }
}

pub(super) fn is_keyword(word: &str) -> bool {
    let others = ["AND", "OR", "NOT", "BNOT", "DIV", "IN", "BETWEEN", "TRUE", "FALSE", "IMPORT"];
    others.iter().any(|keyword| keyword.eq_ignore_ascii_case(word)) || types::is_type_name(word)
}

/// Whether a type that starts with no alias stands so many tokens on.
pub(super) fn at_built_in_type(parser: &Parser, offset: usize) -> bool {
    let [first, second] = [offset, offset + 1].map(|offset| parser.peek_at(offset));
    types::is_type_name(parser.tree.text(first.span))
        || (parser.is(first, "SET") && parser.is(second, "OF"))
}

/// Reads a type. `SET` alone is a set of integers.
pub(super) fn type_name(parser: &mut Parser) -> Result<TypeName> {
    let is_set = parser.eat("SET");
    let base = if is_set && !parser.eat("OF") {
        Base::BuiltIn(types::INTEGER)
    } else if types::is_type_name(parser.tree.text(parser.peek().span)) {
        Base::BuiltIn(kind(parser)?)
    } else {
        Base::Alias(path(parser)?)
    };
    Ok(TypeName { base, is_set })
}

/// Reads a built-in type, which is two words in `UNSIGNED INTEGER2` and `UNSIGNED DECIMAL5_2`.
fn kind(parser: &mut Parser) -> Result<Kind> {
    let is_qualified =
        parser.at("UNSIGNED") && types::is_type_name(parser.tree.text(parser.peek_at(1).span));
    if is_qualified {
        parser.bump();
    }
    let span = parser.word("a type")?;
    match Kind::named(parser.tree.text(span), span)? {
        kind if !is_qualified => Ok(kind),
        Kind::Integer(int) => Ok(Kind::Integer(Int { is_signed: false, ..int })),
        Kind::Decimal(digits) => Ok(Kind::Decimal(Digits { is_signed: false, ..digits })),
        kind => Err(ErrorKind::Syntax.at(span, format!("{kind} cannot be UNSIGNED"))),
    }
}

/// Reads a name with any qualifiers.
pub(super) fn path(parser: &mut Parser) -> Result<Path> {
    let start = parser.word("a name")?;
    let mut path = parser.tree.text(start).to_owned();
    while parser.eat(".") {
        let member = parser.word("a name")?;
        path.extend([".", parser.tree.text(member)]);
    }
    Ok(Path { text: path, span: start.to(parser.previous()) })
}

/// The tokens in the qualified name that stands so many tokens on.
pub(super) fn path_len(parser: &Parser, offset: usize) -> usize {
    (1..).step_by(2).find(|len| !parser.is(parser.peek_at(offset + len), ".")).unwrap_or(1)
}

fn at_membership(parser: &Parser) -> bool {
    let word = parser.peek_at(usize::from(parser.at("NOT") || parser.at("~")));
    parser.is(word, "IN") || parser.is(word, "BETWEEN")
}

fn chained(parser: &Parser) -> Error {
    ErrorKind::Syntax
        .at(parser.peek().span, "a comparison cannot follow another")
        .with_hint("comparisons do not chain: write each one out, and join them")
}

/// Reads a Boolean, a set, a call or a member, if one comes next.
fn opt_form(parser: &mut Parser) -> Result<Option<Form>> {
    let (first, second) = (parser.peek(), parser.peek_at(1));
    Ok(Some(if parser.eat("TRUE") || parser.eat("FALSE") {
        Form::Boolean(parser.is(first, "TRUE"))
    } else if parser.eat("[") {
        Form::Set(parser.list("]", Parser::expression)?)
    } else if first.kind != TokenKind::Word {
        return Ok(None);
    } else if is_keyword(parser.tree.text(first.span)) {
        return Err(parser.expected("a value"));
    } else if parser.is(second, "(") || parser.is(second, ".") {
        call(parser)?
    } else {
        return Ok(None);
    }))
}

fn call(parser: &mut Parser) -> Result<Form> {
    let name = path(parser)?;
    if !parser.eat("(") {
        return Ok(Form::Member(name));
    }
    match name.text.to_ascii_uppercase().as_str() {
        "MAP" => arms(parser, None),
        "CASE" => {
            let subject = parser.expression()?;
            parser.expect(",")?;
            arms(parser, Some(subject))
        }
        "TRIM" => trim(parser),
        _ => {
            let args = parser.list(")", |parser| {
                if parser.is(parser.peek_at(1), ":=") {
                    return Err(ErrorKind::Syntax
                        .at(parser.peek().span, "named arguments are not supported")
                        .with_hint("give them in order, and leave one out as in `f(1, , 3)`"));
                }
                (!parser.at(",") && !parser.at(")")).then(|| parser.expression()).transpose()
            })?;
            Ok(Form::Call(Call { name, args }))
        }
    }
}

fn arms(parser: &mut Parser, subject: Option<NodeId>) -> Result<Form> {
    let mut arms = Vec::new();
    loop {
        let first = parser.expression()?;
        if !parser.eat("=>") {
            if !parser.eat(")") {
                return Err(parser.expected("`=>` or `)`"));
            }
            return Ok(Form::Case { subject, arms, otherwise: first });
        }
        arms.push((first, parser.expression()?));
        if parser.at(")") {
            return Err(parser.expected("`,` and the value for when nothing matches"));
        }
        parser.expect(",")?;
    }
}

fn trim(parser: &mut Parser) -> Result<Form> {
    let text = parser.expression()?;
    let mut flags = Trim::default();
    while parser.eat(",") {
        let flag = match parser.tree.text(parser.peek().span).to_ascii_uppercase().as_str() {
            "LEFT" => &mut flags.left,
            "RIGHT" => &mut flags.right,
            "ALL" => &mut flags.all,
            "WHITESPACE" => &mut flags.whitespace,
            _ => return Err(parser.expected("`LEFT`, `RIGHT`, `ALL` or `WHITESPACE`")),
        };
        *flag = true;
        parser.bump();
    }
    parser.expect(")")?;
    Ok(Form::Trim(text, flags))
}

/// Reads what follows the `[` of a subscript.
fn part(parser: &mut Parser) -> Result<Part> {
    let from = (!parser.at("..")).then(|| parser.expression()).transpose()?;
    let part = match (from, parser.eat("..")) {
        (Some(position), false) => Part::At(position),
        (Some(_), true) if parser.at("]") => Part::Range(from, None),
        _ => Part::Range(from, Some(parser.expression()?)),
    };
    parser.expect("]")?;
    Ok(part)
}
