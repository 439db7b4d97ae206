//! ECL's definitions, options and imports.

use super::grammar::{self, Parser, Tree};
use super::lexer;
use super::types::{self, Kind};
use crate::dialect::DivideByZero;
use crate::error::{Error, ErrorKind, Result, Span};
use crate::syntax::{NodeId, TokenKind};

/// A whole formula.
#[derive(Default)]
pub(super) struct Script {
    pub definitions: Vec<Definition>,
    /// The expression that follows the definitions.
    pub result: Option<NodeId>,
    pub divide_by_zero: Option<DivideByZero>,
    /// The names of the other options, which steer only the real compiler.
    pub ignored_options: Vec<Span>,
}

pub(super) struct Definition {
    pub name: Span,
    /// The declared type of its value, of its result or of its elements.
    pub kind: Option<Kind>,
    /// Whether it is declared `SET OF`.
    pub is_set: bool,
    /// Only a function has a list.
    pub params: Option<Vec<Param>>,
    pub body: NodeId,
}

pub(super) struct Param {
    pub name: Span,
    pub kind: Kind,
    pub default: Option<NodeId>,
}

/// What was probably meant by an operator from another language.
const FOREIGN_OPERATORS: &[(&str, &str)] = &[
    ("**", "ECL has no power operator: write `POWER(x, y)`"),
    ("==", "equality is `=`"),
    ("=>", "`=>` belongs in MAP and CASE; greater than or equal is `>=`"),
    ("=<", "less than or equal is `<=`"),
    ("&&", "write `AND`"),
    ("||", "write `OR`, or `+` to join strings"),
    ("!", "write `NOT`"),
    ("XOR", "exclusive or is `^` for integers, and `<>` for Booleans"),
    ("MOD", "the remainder is `%`"),
];

pub(super) fn parse(source: &str) -> Result<(Tree<'_>, Script)> {
    let mut parser = Parser::new(source, lexer::tokens(source)?);
    let script = script(&mut parser).map_err(|error| with_operator_hint(error, source))?;
    Ok((parser.tree, script))
}

fn with_operator_hint(error: Error, source: &str) -> Error {
    let found = error.span().map_or("", |span| &source[span.range()]);
    match FOREIGN_OPERATORS.iter().find(|(spelling, _)| spelling.eq_ignore_ascii_case(found)) {
        Some(&(_, hint)) => error.with_hint(hint),
        None => error,
    }
}

fn script(parser: &mut Parser) -> Result<Script> {
    let mut script = Script::default();
    while parser.has_statement() {
        if parser.eat(";") {
            continue;
        } else if parser.eat("#") {
            option(parser, &mut script)?;
        } else if parser.eat("IMPORT") {
            import(parser)?;
        } else if let Some(result) = script.result {
            return Err(ErrorKind::Syntax
                .at(parser.tree.span(result), "only the last statement can be an expression")
                .with_hint("a definition is written `name := value;`"));
        } else if at_definition(parser) {
            script.definitions.push(definition(parser)?);
        } else {
            script.result = Some(parser.expression()?);
        }
        if !parser.eat(";") && parser.has_statement() {
            return Err(parser.expected("an operator or `;`"));
        }
    }
    Ok(script)
}

fn option(parser: &mut Parser, script: &mut Script) -> Result<()> {
    parser.expect("OPTION")?;
    parser.expect("(")?;
    if parser.peek().kind != TokenKind::Text {
        return Err(parser.expected("the name of an option, in quotes"));
    }
    let name = parser.bump();
    parser.expect(",")?;
    if matches!(parser.peek().kind, TokenKind::Symbol | TokenKind::End) {
        return Err(parser.expected("the value of the option"));
    }
    let value = parser.bump().span;
    parser.expect(")")?;
    if !parser.is(name, "'divideByZero'") {
        script.ignored_options.push(name.span);
        return Ok(());
    }
    let spelling = parser.tree.text(value);
    script.divide_by_zero = Some(match spelling.to_ascii_lowercase().as_str() {
        "'zero'" | "'0'" | "0" => DivideByZero::Zero,
        "'fail'" | "'throw'" => DivideByZero::Fail,
        "'nan'" => DivideByZero::Nan,
        _ => {
            return Err(ErrorKind::Syntax
                .at(value, format!("divideByZero cannot be {spelling}"))
                .with_hint("its values are 'zero', 'fail' and 'nan'"));
        }
    });
    Ok(())
}

/// The standard library is there whether or not it is imported, and no other module is.
fn import(parser: &mut Parser) -> Result<()> {
    let (module, span) = grammar::path(parser)?;
    if ["Std", "Std.Str"].iter().any(|known| known.eq_ignore_ascii_case(&module)) {
        return Ok(());
    }
    Err(ErrorKind::UnknownName
        .at(span, format!("unknown module `{module}`"))
        .with_hint("a formula can have `IMPORT Std;` and `IMPORT Std.Str;`, and needs neither"))
}

/// No expression starts with a type, or has `:=` after a name and its parentheses.
fn at_definition(parser: &Parser) -> bool {
    if at_type(parser) || at_scope(parser) || at_set_of(parser) {
        return true;
    }
    let (mut offset, mut depth) = (1, 0);
    loop {
        let token = parser.peek_at(offset);
        depth += i32::from(parser.is(token, "("));
        if depth == 0 || token.kind == TokenKind::End {
            return parser.is(token, ":=");
        }
        depth -= i32::from(parser.is(token, ")"));
        offset += 1;
    }
}

fn at_type(parser: &Parser) -> bool {
    types::is_type_name(parser.tree.text(parser.peek().span))
}

/// Whether `EXPORT` or `SHARED` comes next, and is not just the name of an input.
fn at_scope(parser: &Parser) -> bool {
    let next = parser.peek_at(1);
    let word = parser.tree.text(next.span);
    (parser.at("EXPORT") || parser.at("SHARED"))
        && next.kind == TokenKind::Word
        && (types::is_type_name(word) || !grammar::is_keyword(word))
}

fn at_set_of(parser: &Parser) -> bool {
    parser.at("SET") && parser.is(parser.peek_at(1), "OF")
}

fn definition(parser: &mut Parser) -> Result<Definition> {
    if at_scope(parser) {
        parser.bump();
    }
    let is_set = at_set_of(parser) && parser.eat("SET") && parser.eat("OF");
    let kind = (is_set || at_type(parser)).then(|| grammar::type_name(parser)).transpose()?;
    let name = new_name(parser)?;
    let params = (!is_set && parser.eat("(")).then(|| parser.list(")", param)).transpose()?;
    parser.expect(":=")?;
    Ok(Definition { name, kind, is_set, params, body: parser.expression()? })
}

fn param(parser: &mut Parser) -> Result<Param> {
    let kind = if at_type(parser) { grammar::type_name(parser)? } else { types::INTEGER };
    let name = new_name(parser)?;
    let default = parser.eat("=").then(|| parser.expression()).transpose()?;
    Ok(Param { name, kind, default })
}

fn new_name(parser: &mut Parser) -> Result<Span> {
    if grammar::is_keyword(parser.tree.text(parser.peek().span)) {
        return Err(parser.expected("a name").with_hint("a keyword cannot be a name"));
    }
    parser.word("a name")
}
