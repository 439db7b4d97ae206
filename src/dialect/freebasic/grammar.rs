//! The syntax of FreeBASIC's expressions and types.

use super::ast::{BaseType, Form, Header, Op, Param, TypeName};
use super::types::Kind;
use super::{builtins, keywords};
use crate::builder::Relation;
use crate::error::{Error, ErrorKind, Result, Span};
use crate::ir::Sign;
use crate::syntax::{self, Grammar, Infix, Level, Node, NodeId, Prefix, Token, TokenKind};

pub(super) struct FreeBasic;
pub(super) type Tree<'s> = syntax::Tree<'s, FreeBasic>;
pub(super) type Parser<'s> = syntax::Parser<'s, FreeBasic>;

/// Tighter than every infix operator.
pub(super) const TIGHT: Level = 13;

impl Grammar for FreeBasic {
    type Op = Op;
    type Form = Form;

    const PREFIX: &[Prefix<Op>] = &[
        Prefix::anywhere("@", Op::AddressOf, TIGHT),
        Prefix::anywhere("*", Op::ValueOf, TIGHT),
        Prefix::anywhere("-", Op::Minus, 12),
        Prefix::anywhere("+", Op::Plus, 12),
        Prefix::anywhere("Not", Op::Not, 5),
    ];

    const INFIX: &[Infix<Op>] = &[
        Infix::left("^", Op::Power, 12),
        Infix::left("*", Op::Multiply, 11),
        Infix::left("/", Op::Divide, 11),
        Infix::left("\\", Op::WholeDivide, 10),
        Infix::left("Mod", Op::Mod, 9),
        Infix::left("Shl", Op::Shl, 8),
        Infix::left("Shr", Op::Shr, 8),
        Infix::left("+", Op::Plus, 7),
        Infix::left("-", Op::Minus, 7),
        Infix::left("&", Op::Join, 6),
        Infix::left("=", Op::Compare(Relation::Eq), 5),
        Infix::left("<>", Op::Compare(Relation::Ne), 5),
        Infix::left("<", Op::Compare(Relation::Lt), 5),
        Infix::left("<=", Op::Compare(Relation::Le), 5),
        Infix::left(">", Op::Compare(Relation::Gt), 5),
        Infix::left(">=", Op::Compare(Relation::Ge), 5),
        Infix::left("And", Op::And, 4),
        Infix::left("Or", Op::Or, 3),
        Infix::left("Xor", Op::Xor, 2),
        Infix::left("Eqv", Op::Eqv, 2),
        Infix::left("Imp", Op::Imp, 2),
        Infix::left("AndAlso", Op::AndAlso, 1),
        Infix::left("OrElse", Op::OrElse, 1),
    ];

    fn primary(parser: &mut Parser) -> Result<NodeId> {
        let start = parser.peek().span;
        let mut base = if parser.peek().kind == TokenKind::Number {
            return parser.atom();
        } else if parser.eat("New") {
            return allocation(parser).map(|form| parser.add(Node::Form(form), start));
        } else {
            head(parser).map(|node| parser.add(node, start))?
        };
        loop {
            let node = if parser.eat("(") {
                Node::Call(base, arguments(parser)?)
            } else if parser.eat("[") {
                Node::Form(Form::Index(base, closed_by(parser, "]")?))
            } else if parser.eat(".") {
                Node::Member(base, parser.word("the name of a field")?)
            } else if parser.eat("->") {
                Node::Form(Form::Arrow(base, parser.word("the name of a field")?))
            } else {
                return Ok(base);
            };
            base = parser.add(node, start);
        }
    }
}

/// How an operator is written.
pub(super) fn spelling(op: Op) -> &'static str {
    let infix = FreeBasic::INFIX.iter().map(|row| (row.op, row.spelling));
    let mut rows = infix.chain(FreeBasic::PREFIX.iter().map(|row| (row.op, row.spelling)));
    rows.find(|row| row.0 == op).map_or("", |row| row.1)
}

/// Reads what calls, indices and fields may follow.
fn head(parser: &mut Parser) -> Result<Node<FreeBasic>> {
    let form = match parser.peek().kind {
        TokenKind::Word => return word(parser),
        TokenKind::Text => {
            let next = || (parser.peek().kind == TokenKind::Text).then(|| parser.bump().span);
            Form::Strings(std::iter::from_fn(next).collect())
        }
        _ if parser.eat("{") => Form::Elements(parser.list("}", Parser::expression)?),
        _ if parser.eat("(") => {
            let mut items = vec![parser.expression()?];
            while parser.eat(",") {
                items.push(parser.expression()?);
            }
            parser.expect(")")?;
            match items[..] {
                [inner] => return Ok(Node::Parenthesized(inner)),
                _ => Form::Fields(items),
            }
        }
        _ => return Err(expected_value(parser)),
    };
    Ok(Node::Form(form))
}

fn expected_value(parser: &Parser) -> Error {
    let error = parser.expected("a value");
    match (parser.tree.text(parser.previous()), parser.tree.text(parser.peek().span)) {
        ("=", "=") => error.with_hint("FreeBASIC compares with a single `=`"),
        ("<", "<") | (">", ">") => error.with_hint("FreeBASIC shifts with `Shl` and `Shr`"),
        _ => error,
    }
}

fn word(parser: &mut Parser) -> Result<Node<FreeBasic>> {
    let span = parser.peek().span;
    let word = parser.tree.text(span);
    let is_called = parser.is(parser.peek_at(1), "(");
    let form = if is_called && is_measure(word) && starts_type(parser, 2) {
        parser.bump();
        parser.bump();
        let ty = type_name(parser)?;
        parser.expect(")")?;
        Form::SizeOf(ty)
    } else if !keywords::is_reserved(word) || (is_called && builtins::function(word).is_some()) {
        parser.bump();
        return Ok(Node::Name);
    } else if parser.eat("True") {
        Form::Boolean(true)
    } else if parser.eat("False") {
        Form::Boolean(false)
    } else if parser.eat("Cast") || parser.eat("CPtr") {
        parser.expect("(")?;
        let ty = type_name(parser)?;
        parser.expect(",")?;
        Form::Cast(ty, closed_by(parser, ")")?)
    } else if parser.eat("Type") {
        let mut ty = None;
        if parser.eat("<") {
            ty = Some(type_name(parser)?);
            parser.expect(">")?;
        }
        parser.expect("(")?;
        Form::Temporary(ty, arguments(parser)?)
    } else if builtins::function(word).is_some() {
        let message = format!("`{word}` is a function, and needs its arguments in parentheses");
        return Err(ErrorKind::Syntax.at(span, message));
    } else {
        return Err(parser.expected("a value"));
    };
    Ok(Node::Form(form))
}

/// Whether a function takes a type as well as a value.
pub(super) fn is_measure(function: &str) -> bool {
    keywords::is_among(&["SizeOf", "Len"], function)
}

/// Whether the tokens from `offset` on can only be a type.
fn starts_type(parser: &Parser, offset: usize) -> bool {
    let (first, second) = (parser.peek_at(offset), parser.peek_at(offset + 1));
    (Kind::named(parser.tree.text(first.span)).is_some() && !parser.is(second, "("))
        || parser.is(first, "Unsigned")
        || parser.is(first, "Function")
        || parser.is(first, "Sub")
        || is_ptr(parser, second)
}

fn is_ptr(parser: &Parser, token: Token) -> bool {
    parser.is(token, "Ptr") || parser.is(token, "Pointer")
}

fn allocation(parser: &mut Parser) -> Result<Form> {
    let ty = type_name(parser)?;
    Ok(if parser.eat("[") {
        Form::NewArray(ty, closed_by(parser, "]")?)
    } else if parser.eat("(") {
        Form::New(ty, arguments(parser)?)
    } else {
        Form::New(ty, Vec::new())
    })
}

fn arguments(parser: &mut Parser) -> Result<Vec<NodeId>> {
    parser.list(")", Parser::expression)
}

fn closed_by(parser: &mut Parser, close: &str) -> Result<NodeId> {
    let inner = parser.expression()?;
    parser.expect(close).map(|_| inner)
}

pub(super) fn type_name(parser: &mut Parser) -> Result<TypeName> {
    let start = parser.peek().span;
    let mut is_constant = parser.eat("Const");
    let is_unsigned = parser.eat("Unsigned");
    let word = parser.tree.text(parser.peek().span);
    let base = match Kind::named(word) {
        kind if is_unsigned => {
            let kind = kind.and_then(|kind| kind.with_sign(Sign::Unsigned));
            let kind = kind.ok_or_else(|| parser.expected("an integer type"))?;
            parser.bump();
            BaseType::BuiltIn(kind)
        }
        Some(kind) => {
            parser.bump();
            BaseType::BuiltIn(kind)
        }
        None if parser.eat("Function") || parser.eat("Sub") => {
            let has_result = word.eq_ignore_ascii_case("Function");
            BaseType::Function(Box::new(parser.nested(|parser| header(parser, has_result))?))
        }
        None if keywords::is_reserved(word) => return Err(parser.expected("a type")),
        None => {
            let name = parser.word("a type")?;
            parser.add(Node::Form(Form::TypeName), name);
            BaseType::Named(name)
        }
    };
    let mut pointers = 0;
    while is_ptr(parser, parser.peek_at(usize::from(parser.at("Const")))) {
        is_constant = parser.eat("Const");
        parser.bump();
        pointers += 1;
    }
    Ok(TypeName { base, pointers, is_constant, span: start.to(parser.previous()) })
}

/// Reads `(parameters) As R`, or only the parameters.
pub(super) fn header(parser: &mut Parser, has_result: bool) -> Result<Header> {
    while ["Overload", "CDecl", "StdCall", "Pascal"].iter().any(|word| parser.eat(word)) {}
    let params = if parser.eat("(") { parser.list(")", parameter)? } else { Vec::new() };
    let result = has_result.then(|| parser.expect("As").and_then(|_| type_name(parser)));
    Ok(Header { params, result: result.transpose()? })
}

fn parameter(parser: &mut Parser) -> Result<Param> {
    let is_by_ref =
        if parser.eat("ByRef") { Some(true) } else { parser.eat("ByVal").then_some(false) };
    let name = if parser.at("As") || parser.at("(") { None } else { Some(new_name(parser)?) };
    let is_array = eat_open_bounds(parser)?;
    let ty = parser.expect("As").and_then(|_| type_name(parser))?;
    let default = if !is_array && parser.eat("=") { Some(parser.expression()?) } else { None };
    Ok(Param { name, is_by_ref, is_array, ty, default })
}

/// Passes the `()` or `(Any, Any)` of an array whose bounds are left open.
pub(super) fn eat_open_bounds(parser: &mut Parser) -> Result<bool> {
    let is_open = [")", "Any"].iter().any(|next| parser.is(parser.peek_at(1), next));
    if is_open && parser.eat("(") {
        return parser.list(")", |parser| parser.expect("Any")).map(|_| true);
    }
    Ok(false)
}

pub(super) fn new_name(parser: &mut Parser) -> Result<Span> {
    if keywords::is_reserved(parser.tree.text(parser.peek().span)) {
        let hint = "a keyword or a built-in function cannot be a name";
        return Err(parser.expected("a name").with_hint(hint));
    }
    parser.word("a name")
}
