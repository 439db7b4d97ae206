//! Python's operators and assignments.
//!
//! A dot may only follow the name of a known module, and a list only stands where a rule wants one.
//! So no syntax reaches into an object.

use super::lexer;
use crate::builder::Relation;
use crate::error::{Error, ErrorKind, Result, Span};
use crate::names::Case;
use crate::syntax::{self, Grammar, Grouping, Infix, Level, Link, Node, NodeId, Prefix, TokenKind};

pub(super) struct Numpy;
pub(super) type Tree<'s> = syntax::Tree<'s, Numpy>;
type Parser<'s> = syntax::Parser<'s, Numpy>;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Op {
    Power,
    Multiply,
    Divide,
    FloorDivide,
    Remainder,
    Plus,
    Minus,
    ShiftLeft,
    ShiftRight,
    Invert,
    BitAnd,
    BitXor,
    BitOr,
    Not,
    And,
    Or,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Test {
    Compare(Relation),
    In { is_negated: bool },
    Is { is_negated: bool },
}

/// What stands before the name of a function or a constant.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Module {
    None,
    /// NumPy, or a library that works on its arrays.
    Numpy,
    /// Python's `math`, which gives Python's own numbers.
    Math,
}

/// A function or a constant, whose own name is at `name`.
#[derive(Clone, Copy)]
pub(super) struct Path {
    pub module: Module,
    pub name: Span,
}

pub(super) enum Form {
    Truth(bool),
    None,
    /// A name after a module.
    Constant(Path),
    Call(Path, Vec<Argument>),
    /// A function of two arguments, applied to each item of a list in turn.
    Reduce(Path, NodeId),
    List(Vec<NodeId>),
    /// `a < b <= c`, in which each operand is compared with the next.
    Comparison(NodeId, Vec<Link<Test>>),
    Conditional {
        yes: NodeId,
        condition: NodeId,
        no: NodeId,
    },
}

#[derive(Clone, Copy)]
pub(super) struct Argument {
    pub keyword: Option<Span>,
    pub value: NodeId,
}

const CONDITIONAL: Level = 1;
const NEGATION: Level = 4;
const COMPARISON: Level = 5;
const POWER: Level = 12;

impl Grammar for Numpy {
    type Op = Op;
    type Form = Form;

    const CASE: Case = Case::Significant;

    const PREFIX: &[Prefix<Op>] = &[
        Prefix::anywhere("-", Op::Minus, POWER),
        Prefix::anywhere("+", Op::Plus, POWER),
        Prefix::anywhere("~", Op::Invert, POWER),
        Prefix { spelling: "not", op: Op::Not, operand: NEGATION, starts: NEGATION },
    ];

    const INFIX: &[Infix<Op>] = &[
        Infix { spelling: "**", op: Op::Power, level: POWER, grouping: Grouping::Right },
        Infix::left("*", Op::Multiply, 11),
        Infix::left("/", Op::Divide, 11),
        Infix::left("//", Op::FloorDivide, 11),
        Infix::left("%", Op::Remainder, 11),
        Infix::left("+", Op::Plus, 10),
        Infix::left("-", Op::Minus, 10),
        Infix::left("<<", Op::ShiftLeft, 9),
        Infix::left(">>", Op::ShiftRight, 9),
        Infix::left("&", Op::BitAnd, 8),
        Infix::left("^", Op::BitXor, 7),
        Infix::left("|", Op::BitOr, 6),
        Infix::left("and", Op::And, 3),
        Infix::left("or", Op::Or, 2),
    ];

    fn primary(parser: &mut Parser) -> Result<NodeId> {
        let node = operand(parser)?;
        let refusal = match parser.tree.text(parser.peek().span) {
            "." => syntax_error(parser, "a value has no attributes")
                .with_hint("call a function, as in `abs(x)`, `real(x)` or `isna(x)`"),
            "[" => syntax_error(parser, "a value cannot be indexed")
                .with_hint("a formula sees one element of each input at a time"),
            "(" => syntax_error(parser, "only a function's name can be called"),
            _ => return Ok(node),
        };
        Err(refusal)
    }

    fn suffix(parser: &mut Parser, left: NodeId, floor: Level) -> Result<Option<NodeId>> {
        let mut links = Vec::new();
        while floor <= COMPARISON
            && let Some((op, span)) = test(parser)
        {
            links.push(Link { op, span, operand: parser.expression_from(COMPARISON + 1)? });
        }
        let form = if !links.is_empty() {
            Form::Comparison(left, links)
        } else if floor <= CONDITIONAL && parser.eat("if") {
            let condition = parser.expression_from(CONDITIONAL + 1)?;
            parser.expect("else")?;
            Form::Conditional { yes: left, condition, no: parser.nested(Parser::expression)? }
        } else {
            return Ok(None);
        };
        Ok(Some(parser.add(Node::Form(form), parser.tree.span(left))))
    }
}

const KEYWORDS: &[&str] = &[
    "False",
    "None",
    "True",
    "__import__",
    "and",
    "as",
    "assert",
    "async",
    "await",
    "break",
    "class",
    "continue",
    "def",
    "del",
    "elif",
    "else",
    "except",
    "finally",
    "for",
    "from",
    "global",
    "if",
    "import",
    "in",
    "is",
    "lambda",
    "nonlocal",
    "not",
    "or",
    "pass",
    "raise",
    "return",
    "try",
    "while",
    "with",
    "yield",
];

pub(super) fn is_keyword(word: &str) -> bool {
    KEYWORDS.contains(&word)
}

fn syntax_error(parser: &Parser, message: impl Into<String>) -> Error {
    ErrorKind::Syntax.at(parser.peek().span, message)
}

/// Reads these words and symbols, if they all come next.
fn eat_all(parser: &mut Parser, spellings: &[&str]) -> bool {
    let found = (0..).zip(spellings).all(|(at, spelling)| parser.is(parser.peek_at(at), spelling));
    found && spellings.iter().all(|spelling| parser.eat(spelling))
}

fn test(parser: &mut Parser) -> Option<(Test, Span)> {
    const TESTS: &[(&[&str], Test)] = &[
        (&["=="], Test::Compare(Relation::Eq)),
        (&["!="], Test::Compare(Relation::Ne)),
        (&["<"], Test::Compare(Relation::Lt)),
        (&["<="], Test::Compare(Relation::Le)),
        (&[">"], Test::Compare(Relation::Gt)),
        (&[">="], Test::Compare(Relation::Ge)),
        (&["in"], Test::In { is_negated: false }),
        (&["not", "in"], Test::In { is_negated: true }),
        (&["is", "not"], Test::Is { is_negated: true }),
        (&["is"], Test::Is { is_negated: false }),
    ];
    let start = parser.peek().span;
    let &(_, test) = TESTS.iter().find(|(spellings, _)| eat_all(parser, spellings))?;
    Some((test, start.to(parser.previous())))
}

fn operand(parser: &mut Parser) -> Result<NodeId> {
    let start = parser.peek().span;
    let word = parser.tree.text(start);
    let form = match word {
        _ if parser.eat("True") => Form::Truth(true),
        _ if parser.eat("False") => Form::Truth(false),
        _ if parser.eat("None") => Form::None,
        _ if is_keyword(word) => return Err(keyword_error(parser, "a value")),
        _ if parser.eat("[") => Form::List(items(parser, "]", Parser::expression)?),
        _ if parser.eat("(") => match items(parser, ")", Parser::expression)?[..] {
            [inner] if !parser.tree.text_after(inner).trim_start().starts_with(',') => {
                return Ok(parser.add(Node::Parenthesized(inner), start));
            }
            ref tuple => Form::List(tuple.to_vec()),
        },
        _ if eat_all(parser, &["functools", ".", "reduce", "("]) => {
            let function = path(parser)?;
            parser.expect(",")?;
            reduction(parser, function)?
        }
        _ if parser.peek().kind != TokenKind::Word => return parser.atom(),
        _ if !["(", "."].iter().any(|next| parser.is(parser.peek_at(1), next)) => {
            return parser.atom();
        }
        _ => match path(parser)? {
            function if parser.eat("(") => Form::Call(function, items(parser, ")", argument)?),
            function if eat_all(parser, &[".", "reduce", "("]) => reduction(parser, function)?,
            constant => Form::Constant(constant),
        },
    };
    Ok(parser.add(Node::Form(form), start))
}

fn keyword_error(parser: &Parser, wanted: &str) -> Error {
    parser.expected(wanted).with_hint("a keyword is a name only between backticks")
}

fn path(parser: &mut Parser) -> Result<Path> {
    const MODULES: &[(&[&str], Module)] = &[
        (&["np", "."], Module::Numpy),
        (&["numpy", "."], Module::Numpy),
        (&["math", "."], Module::Math),
        (&["pd", "."], Module::Numpy),
        (&["pandas", "."], Module::Numpy),
        (&["scipy", ".", "special", "."], Module::Numpy),
    ];
    let found = MODULES.iter().find(|(spellings, _)| eat_all(parser, spellings));
    if found.is_some() && parser.tree.text(parser.peek().span).starts_with('_') {
        return Err(parser.expected("a function or a constant"));
    }
    let name = parser.word("a function or a constant")?;
    Ok(Path { module: found.map_or(Module::None, |&(_, module)| module), name })
}

fn reduction(parser: &mut Parser, function: Path) -> Result<Form> {
    let list = parser.expression()?;
    parser.expect(")")?;
    Ok(Form::Reduce(function, list))
}

/// Reads items up to and including `close`. A comma may follow the last.
fn items<'s, T>(
    parser: &mut Parser<'s>,
    close: &str,
    item: fn(&mut Parser<'s>) -> Result<T>,
) -> Result<Vec<T>> {
    let mut items = Vec::new();
    while !parser.eat(close) {
        items.push(item(parser)?);
        if !parser.eat(",") && !parser.at(close) {
            return Err(with_equals_hint(parser, parser.expected(&format!("`,` or `{close}`"))));
        }
    }
    Ok(items)
}

fn argument(parser: &mut Parser) -> Result<Argument> {
    let is_named = parser.peek().kind == TokenKind::Word && parser.is(parser.peek_at(1), "=");
    let keyword = is_named.then(|| [parser.bump(), parser.bump()][0].span);
    Ok(Argument { keyword, value: parser.expression()? })
}

fn with_equals_hint(parser: &Parser, error: Error) -> Error {
    if parser.at("=") { error.with_hint("write `==` to compare") } else { error }
}

pub(super) struct Statement {
    /// The name that is assigned, with the operator of a `+=` or the like.
    pub target: Option<(Span, Option<Link<Op>>)>,
    pub value: NodeId,
}

pub(super) fn parse(source: &str) -> Result<(Tree<'_>, Vec<Statement>)> {
    let mut parser = Parser::new(source, lexer::tokens(source)?);
    let mut statements = Vec::new();
    while parser.has_statement() {
        statements.push(statement(&mut parser)?);
        parser.end_statement().map_err(|error| with_equals_hint(&parser, error))?;
    }
    Ok((parser.tree, statements))
}

fn statement(parser: &mut Parser) -> Result<Statement> {
    let (first, sign) = (parser.peek(), parser.peek_at(1).span);
    let before_equals = parser.tree.text(sign).strip_suffix('=');
    let update = Numpy::INFIX.iter().find(|infix| Some(infix.spelling) == before_equals);
    if first.kind != TokenKind::Word || (update.is_none() && before_equals != Some("")) {
        return Ok(Statement { target: None, value: parser.expression()? });
    }
    if is_keyword(parser.tree.text(first.span)) {
        return Err(keyword_error(parser, "a name"));
    }
    _ = [parser.bump(), parser.bump()];
    let value = parser.expression()?;
    let update = update.map(|infix| Link { op: infix.op, span: sign, operand: value });
    Ok(Statement { target: Some((first.span, update)), value })
}
