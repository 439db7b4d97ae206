//! The syntax of a whole text, and of the statements that only FreeBASIC has.

use super::ast::{Form, Lifetime, Op, Own, Program};
use super::definitions::{self, eat_equals, is_equals};
use super::grammar::{FreeBasic, Parser, TIGHT, new_name};
use super::{builtins, keywords, lexer, preprocessor};
use crate::dialect::basic::ast::{Action, Block, Keyword};
use crate::dialect::basic::conditionals::OnNulls;
use crate::dialect::basic::items::{Heading, Role};
use crate::dialect::basic::reader::{self, Basic, Declared};
use crate::error::{Error, ErrorKind, Result, Span};
use crate::limits;
use crate::syntax::{self, Node, NodeId, TokenKind};

pub(super) type Reader<'s> = reader::Reader<'s, FreeBasic>;

/// Blocks that a formula cannot use, each with the words that close it and some advice.
const FOREIGN_BLOCKS: [(&str, &str, &str); 8] = [
    ("Union", "End Union", "cast a pointer to read memory as another type"),
    ("Namespace", "End Namespace", "leave the wrapper out"),
    ("Constructor", "End Constructor", "give the fields defaults"),
    ("Destructor", "End Destructor", "use a `Sub`"),
    ("Operator", "End Operator", "use a `Function`"),
    ("Property", "End Property", "use a `Function`"),
    ("With", "End With", "write the record's name out"),
    ("Asm", "End Asm", "a formula runs on any CPU"),
];

/// Statements that a formula cannot use. Their words stay free to be names.
const FOREIGN_STATEMENTS: &[&str] = &[
    "Close",
    "Common",
    "Data",
    "Extern",
    "GoSub",
    "Input",
    "On",
    "Open",
    "Randomize",
    "Read",
    "Restore",
    "Screen",
    "ScreenRes",
    "Write",
];

/// Statements that only concern the console, like `Print`.
const CONSOLE_STATEMENTS: &[&str] = &["Beep", "Cls", "Color", "Locate", "Sleep"];

/// In a condition, `x = 3` as the last statement compares.
pub(super) fn parse(source: &str, is_condition: bool) -> Result<Program<'_>> {
    let (tokens, faults) = lexer::tokens(source)?;
    let (tokens, macros) = preprocessor::expand(source, tokens)?;
    let (mut reader, mut items) =
        (Reader::new(Parser::new(source, tokens), is_condition), Vec::new());
    while reader.parser.has_statement() {
        _ = reader.eat_keyword("Private") || reader.eat_keyword("Public");
        items.push(reader.item(heading(&reader), &faults, |reader| {
            let mut block = Block::new();
            reader.line(&mut block).map(|()| block).map_err(|error| advise(&reader.parser, error))
        })?);
    }
    let (has_goto, has_lasting) =
        (reader.has("GoTo"), reader.has("Shared") || reader.has("Static"));
    Ok(Program { tree: reader.finish()?, items, macros, has_goto, has_lasting })
}

fn heading(reader: &Reader) -> Heading {
    let parser = &reader.parser;
    let has = |offset, word| parser.is(parser.peek_at(offset), word);
    let starts = |word| parser.at(word) && parser.peek_at(1).kind == TokenKind::Word;
    let procedure = |role| if has(2, ".") { Role::Definition } else { role };
    let checked =
        |keyword| Heading { is_optional: false, ..Heading::block(Role::Definition, keyword) };
    if starts("Function") {
        Heading::block(procedure(Role::Function), "Function")
    } else if starts("Sub") {
        Heading::block(procedure(Role::Sub), "Sub")
    } else if starts("Type") && !has(1, "As") && !has(2, "As") {
        checked("Type")
    } else if parser.at("Enum") {
        checked("Enum")
    } else if let Some((keyword, ..)) =
        foreign_block(reader).filter(|row| !matches!(row.0, "With" | "Asm"))
    {
        Heading::block(Role::Definition, keyword)
    } else if starts("Type") || parser.at("Const") || parser.at("Declare") {
        Heading::line(Role::Definition, parser.at("Declare"))
    } else if has(1, "Shared") {
        Heading::line(Role::Global, true)
    } else if ["Dim", "Var", "Static"].iter().any(|word| parser.at(word)) {
        Heading::line(Role::Local, false)
    } else {
        Heading::line(Role::Statement, false)
    }
}

fn foreign_block(reader: &Reader) -> Option<(&'static str, &'static str, &'static str)> {
    let is_open =
        |(word, end, _): &(&str, &'static str, _)| reader.parser.at(word) && reader.has_later(end);
    FOREIGN_BLOCKS.into_iter().find(is_open)
}

/// Adds a hint to an error at the next token, where a statement should have ended.
fn advise(parser: &Parser, error: Error) -> Error {
    let (last, next) = (parser.tree.text(parser.previous()), parser.peek().span);
    match parser.tree.text(next) {
        _ if error.span() != Some(next) || error.hint().is_some() => error,
        "=>" => error.with_hint("`=>` assigns; \"greater or equal\" is `>=`"),
        next if next.starts_with('&') || last.ends_with('&') => {
            error.with_hint(lexer::SPACE_THE_JOIN)
        }
        _ => error,
    }
}

impl Basic for FreeBasic {
    type Own = Own;

    const IS_VISUAL: bool = false;
    const DEEPEST: (usize, ErrorKind) = (limits::NESTING, ErrorKind::Limit);

    fn is_reserved(word: &str) -> bool {
        keywords::is_reserved(word)
    }

    fn is_assigned(parser: &Parser) -> bool {
        let after_operator =
            parser.peek_at(1).kind == TokenKind::Symbol && is_equals(parser, parser.peek_at(2));
        after_operator || is_equals(parser, parser.peek_at(1))
    }

    fn mention(tree: &syntax::Tree<FreeBasic>, node: NodeId) -> Option<Span> {
        matches!(tree[node], Node::Form(Form::TypeName)).then(|| tree.span(node))
    }

    fn statement(reader: &mut Reader) -> Result<Vec<Action<Own>>> {
        refuse_foreign(reader)?;
        if let Some(declared) = definitions::declaration(reader)? {
            return Ok(declared.into_iter().map(Action::Own).collect());
        }
        Ok(vec![match command(reader)? {
            Some(own) => Action::Own(own),
            None if reader.is_at_closing_test() => Action::Expression(reader.parser.expression()?),
            None if is_at_bare_call(reader) => Action::Expression(bare_call(reader)?),
            None => assignment_or_expression(reader)?,
        }])
    }

    fn counter(reader: &mut Reader) -> Result<(NodeId, Option<Own>)> {
        let name = new_name(&mut reader.parser)?;
        let is_declared = reader.parser.at("As");
        if is_declared {
            reader.declare(name, Declared::Value);
        }
        let counter = reader.parser.add(Node::Name, name);
        let declaration =
            is_declared.then(|| definitions::counter(&mut reader.parser, name)).transpose()?;
        Ok((counter, declaration.map(|it| Own::Variables(it, Lifetime::Scope))))
    }
}

fn refuse_foreign(reader: &Reader) -> Result<()> {
    let span = reader.parser.peek().span;
    let word = reader.parser.tree.text(span);
    if let Some((word, _, advice)) = foreign_block(reader) {
        return Err(keywords::not_covered(word, span).with_hint(advice));
    }
    let is_foreign =
        keywords::is_among(FOREIGN_STATEMENTS, word) && reader.declared(word).is_none();
    match is_foreign && reader.at_keyword_if(word, || reader.procedure().is_some()) {
        true => Err(keywords::not_covered(word, span)),
        false => Ok(()),
    }
}

/// Reads a statement that starts with a keyword and declares nothing, if one comes next.
fn command(reader: &mut Reader) -> Result<Option<Own>> {
    let (start, is_in_procedure) = (reader.parser.peek().span, reader.procedure().is_some());
    let word = reader.parser.tree.text(start);
    let starts = |reader: &mut Reader, word, is_expected: fn(&Reader) -> bool| {
        reader.at_keyword_if(word, || is_expected(reader))
            && reader.declared(word).is_none()
            && reader.parser.eat(word)
    };
    Ok(Some(if reader.parser.eat("Let") {
        after_let(reader)?
    } else if reader.parser.eat("Delete") {
        let parser = &mut reader.parser;
        let is_array = parser.eat("[") && parser.expect("]").map(|_| true)?;
        let pointer = parser.expression()?;
        Own::Delete { pointer, is_array, span: start.to(parser.previous()) }
    } else if reader.parser.eat("Function") {
        if !eat_equals(&mut reader.parser) || reader.procedure() != Some(Keyword::Function) {
            return Err(ErrorKind::Syntax.at(start, "`Function =` can only stand in a function"));
        }
        Own::Result { value: reader.parser.expression()?, span: start }
    } else if starts(reader, "Swap", |reader| reader.has_on_line(",")) {
        let first = reader.parser.expression()?;
        Own::Swap(first, reader.parser.expect(",").and_then(|_| reader.parser.expression())?)
    } else if starts(reader, "Erase", |_| false) {
        Own::Erase(reader.separated(|reader| reader.parser.expression())?)
    } else if is_in_procedure && reader.parser.eat("End") {
        console_arguments(reader).map(|_| Own::End(start))?
    } else if reader.parser.eat("Print")
        || reader.parser.eat("?")
        || (keywords::is_among(CONSOLE_STATEMENTS, word)
            && starts(reader, word, |it| it.procedure().is_some()))
    {
        Own::Console { args: console_arguments(reader)?, span: start }
    } else {
        return Ok(None);
    }))
}

fn is_at_end(reader: &Reader) -> bool {
    matches!(reader.parser.peek().kind, TokenKind::Break | TokenKind::End)
        || reader.parser.at("Else")
}

fn console_arguments(reader: &mut Reader) -> Result<Vec<NodeId>> {
    let mut args = Vec::new();
    while !is_at_end(reader) {
        let is_declared =
            reader.declared(reader.parser.tree.text(reader.parser.peek().span)).is_some();
        if is_declared
            || ![";", ",", "Using", "Tab", "Spc"].iter().any(|word| reader.parser.eat(word))
        {
            args.push(reader.parser.expression()?);
        }
    }
    Ok(args)
}

// Calls.

/// Whether a call such as `f a, b` comes next, whose arguments need no parentheses.
fn is_at_bare_call(reader: &Reader) -> bool {
    match reader.declared(reader.parser.tree.text(reader.parser.peek().span)) {
        Some(Declared::Sub) => true,
        Some(Declared::Function) => reader.is_before_operand() || reader.has_on_line(","),
        _ => false,
    }
}

fn bare_call(reader: &mut Reader) -> Result<NodeId> {
    let (start, callee) = (reader.parser.peek().span, reader.parser.atom()?);
    let parser = &mut reader.parser;
    let is_empty = parser.is(parser.peek_at(1), ")") && parser.eat("(") && parser.eat(")");
    let mut args = Vec::new();
    if !is_empty && !is_at_end(reader) {
        args = reader.separated(|reader| reader.parser.expression())?;
    }
    if let [only] = args[..]
        && let Node::Form(Form::Fields(all)) = &reader.parser.tree[only]
    {
        args = all.clone();
    }
    Ok(reader.parser.add(Node::Call(callee, args), start))
}

// Assignments.

/// A statement that starts with a place and `=` assigns. Anywhere else `=` compares.
fn assignment_or_expression(reader: &mut Reader) -> Result<Action<Own>> {
    let target = reader.parser.expression_from(TIGHT)?;
    let (is_place, parser) = (is_place(reader, target), &mut reader.parser);
    let op = parser.infix().map(|infix| infix.op).filter(|op| !matches!(op, Op::Compare(_)));
    let assigns = is_equals(parser, parser.peek_at(usize::from(op.is_some())));
    if let Node::Call(callee, args) = &parser.tree[target]
        && parser.tree.name(*callee).is_some_and(|name| name.eq_ignore_ascii_case("Mid"))
        && let args = args.clone()
        && eat_equals(parser)
    {
        let span = parser.tree.span(target);
        return Ok(Action::Own(Own::Mid { args, value: parser.expression()?, span }));
    } else if !(assigns && is_place) {
        return parser.expression_after(target, 0).map(Action::Expression);
    }
    if op.is_some() {
        parser.bump();
    }
    parser.bump();
    Ok(Action::Own(Own::Assign { target, op, value: parser.expression()? }))
}

fn is_place(reader: &Reader, mut node: NodeId) -> bool {
    let tree = &reader.parser.tree;
    // Inside a function, its name stands for its result.
    let is_function = |name, node| {
        let is_called = tree.text_after(node).trim_start().starts_with('(');
        builtins::function(name).is_some()
            || (reader.procedure().is_none() && reader.declared(name) == Some(Declared::Function))
            || (OnNulls::named(name).is_some() && reader.declared(name).is_none() && is_called)
    };
    loop {
        node = match tree[node] {
            Node::Parenthesized(inner) | Node::Member(inner, _) | Node::Call(inner, _) => inner,
            Node::Prefix(op, _) => return op == Op::ValueOf,
            Node::Form(Form::Index(base, _)) => {
                return !matches!(tree[base], Node::Form(Form::Strings(_)));
            }
            Node::Form(Form::Arrow(..)) => return true,
            _ => return tree.name(node).is_some_and(|name| !is_function(name, node)),
        };
    }
}

fn after_let(reader: &mut Reader) -> Result<Own> {
    let (start, parser) = (reader.parser.previous(), &mut reader.parser);
    if !parser.eat("(") {
        return match assignment_or_expression(reader)? {
            Action::Own(assignment) => Ok(assignment),
            _ => Err(ErrorKind::Syntax.at(start, "`Let` needs an assignment")),
        };
    }
    let targets = parser.list(")", |parser| match parser.at(",") || parser.at(")") {
        true => Ok(None),
        false => parser.expression_from(TIGHT).map(Some),
    })?;
    if !eat_equals(parser) {
        return Err(parser.expected("`=`"));
    }
    Ok(Own::Unpack { targets, record: parser.expression()? })
}
