//! The syntax of FreeBASIC's statements.

use std::collections::HashSet;

use super::ast::{Block, Bounds, Declaration, Declarator, Definition, Form, Op, Statement};
use super::grammar::{self, Parser, TIGHT, Tree, new_name, type_name};
use super::{builtins, lexer};
use crate::error::{ErrorKind, Result, Span};
use crate::names::Case;
use crate::syntax::{Node, NodeId, Token, TokenKind};

/// Where a statement stands.
#[derive(Clone, Copy)]
enum Site<'f> {
    /// Outside every block, after the functions with these lower-case names.
    Formula(&'f HashSet<String>),
    Block,
}

type NameRule = fn(&mut Parser) -> Result<Span>;

/// In a condition, `x = 3` as the last statement compares.
pub(super) fn parse(source: &str, is_condition: bool) -> Result<(Tree<'_>, Vec<Statement>)> {
    let mut parser = Parser::new(source, lexer::tokens(source)?);
    let (mut statements, mut functions) = (Vec::new(), HashSet::new());
    while parser.has_statement() {
        if is_condition && parser.is_in_last_statement() {
            statements.push(Statement::Expression(parser.expression()?));
        } else {
            statement(&mut parser, Site::Formula(&functions), &mut statements)?;
        }
        end_statement(&mut parser)?;
        if let Some(Statement::Function(definition)) = statements.last() {
            functions.insert(Case::Ignored.key(parser.tree.text(definition.name)).into_owned());
        }
    }
    Ok((parser.tree, statements))
}

fn end_statement(parser: &mut Parser) -> Result<()> {
    parser.end_statement().map_err(|error| {
        let (last, next) = (parser.tree.text(parser.previous()), parser.peek());
        match parser.tree.text(next.span) {
            "=>" => error.with_hint("`=>` assigns; \"greater or equal\" is `>=`"),
            next if next.starts_with('&') || last.ends_with('&') => {
                error.with_hint(lexer::SPACE_THE_JOIN)
            }
            _ => error,
        }
    })
}

fn statement(parser: &mut Parser, site: Site, statements: &mut Vec<Statement>) -> Result<()> {
    let start = parser.peek().span;
    let statement = if parser.eat("Dim") {
        statements.extend(typed(parser, new_name)?.into_iter().map(Statement::Variables));
        return Ok(());
    } else if parser.eat("Const") {
        statements.extend(constants(parser)?.into_iter().map(Statement::Constants));
        return Ok(());
    } else if parser.eat("Var") {
        Statement::Variables(Declaration { ty: None, names: separated(parser, named_value)? })
    } else if parser.eat("Let") {
        after_let(parser, site)?
    } else if parser.eat("Delete") {
        let is_array = parser.eat("[") && parser.expect("]").map(|_| true)?;
        let pointer = parser.expression()?;
        Statement::Delete { pointer, is_array, span: start.to(parser.previous()) }
    } else if parser.eat("If") {
        parser.nested(conditional)?
    } else if parser.eat("Return") {
        Statement::Result { value: Some(parser.expression()?), exits: true, span: start }
    } else if parser.eat("Exit") {
        Statement::Result { value: None, exits: true, span: start.to(parser.expect("Function")?) }
    } else if parser.eat("Function") {
        if eat_equals(parser) {
            Statement::Result { value: Some(parser.expression()?), exits: false, span: start }
        } else {
            outside_blocks(site, start, "a function")?;
            Statement::Function(definition(parser)?)
        }
    } else if parser.peek_at(1).kind == TokenKind::Word && parser.eat("Type") {
        outside_blocks(site, start, "a type")?;
        type_definition(parser)?
    } else {
        assignment_or_expression(parser, site)?
    };
    statements.push(statement);
    Ok(())
}

fn outside_blocks(site: Site, span: Span, what: &str) -> Result<()> {
    match site {
        Site::Formula(_) => Ok(()),
        Site::Block => Err(ErrorKind::Syntax
            .at(span, format!("{what} cannot be defined inside a function or an `If`"))),
    }
}

// Assignments.

fn is_equals(parser: &Parser, token: Token) -> bool {
    parser.is(token, "=") || parser.is(token, "=>")
}

fn eat_equals(parser: &mut Parser) -> bool {
    parser.eat("=") || parser.eat("=>")
}

/// A statement that starts with a place and `=` assigns. Anywhere else `=` compares.
fn assignment_or_expression(parser: &mut Parser, site: Site) -> Result<Statement> {
    let target = parser.expression_from(TIGHT)?;
    let op = parser.infix().map(|infix| infix.op).filter(|op| !matches!(op, Op::Compare(_)));
    let assigns = is_equals(parser, parser.peek_at(usize::from(op.is_some())));
    if !(assigns && is_place(&parser.tree, target, site)) {
        return parser.expression_after(target, 0).map(Statement::Expression);
    }
    if op.is_some() {
        parser.bump();
    }
    parser.bump();
    Ok(Statement::Assign { target, op, value: parser.expression()? })
}

fn is_place(tree: &Tree, mut node: NodeId, site: Site) -> bool {
    loop {
        node = match tree[node] {
            Node::Parenthesized(inner) | Node::Member(inner, _) | Node::Call(inner, _) => inner,
            Node::Prefix(op, _) => return op == Op::ValueOf,
            Node::Form(Form::Index(base, _)) => {
                return !matches!(tree[base], Node::Form(Form::Strings(_)));
            }
            Node::Form(Form::Arrow(..)) => return true,
            _ => return tree.name(node).is_some_and(|name| !is_function(name, site)),
        };
    }
}

fn is_function(name: &str, site: Site) -> bool {
    builtins::function(name).is_some()
        || matches!(site, Site::Formula(known) if known.contains(&Case::Ignored.key(name).into_owned()))
}

fn after_let(parser: &mut Parser, site: Site) -> Result<Statement> {
    if !parser.eat("(") {
        return match assignment_or_expression(parser, site)? {
            Statement::Expression(node) => {
                Err(ErrorKind::Syntax.at(parser.tree.span(node), "`Let` needs an assignment"))
            }
            assignment => Ok(assignment),
        };
    }
    let targets = parser.list(")", |parser| match parser.at(",") || parser.at(")") {
        true => Ok(None),
        false => parser.expression_from(TIGHT).map(Some),
    })?;
    if !eat_equals(parser) {
        return Err(parser.expected("`=`"));
    }
    Ok(Statement::Unpack { targets, record: parser.expression()? })
}

// Declarations.

fn separated<T>(
    parser: &mut Parser,
    mut item: impl FnMut(&mut Parser) -> Result<T>,
) -> Result<Vec<T>> {
    let mut items = vec![item(parser)?];
    while parser.eat(",") {
        items.push(item(parser)?);
    }
    Ok(items)
}

/// Reads `As T a, b = e` or `a As T, b As U = e`.
fn typed(parser: &mut Parser, name: NameRule) -> Result<Vec<Declaration>> {
    let declared_type = |parser: &mut Parser| {
        let ty = parser.expect("As").and_then(|_| type_name(parser))?;
        if parser.at("*") {
            let message = "a formula has no strings of fixed length";
            return Err(ErrorKind::Syntax.at(parser.peek().span, message));
        }
        Ok(Some(ty))
    };
    if parser.at("As") {
        let ty = declared_type(parser)?;
        let names = separated(parser, |parser| {
            let (name, bounds) = (name(parser)?, bounds(parser)?);
            declarator(parser, name, bounds)
        })?;
        return Ok(vec![Declaration { ty, names }]);
    }
    separated(parser, |parser| {
        let (name, bounds, ty) = (name(parser)?, bounds(parser)?, declared_type(parser)?);
        Ok(Declaration { ty, names: vec![declarator(parser, name, bounds)?] })
    })
}

fn constants(parser: &mut Parser) -> Result<Vec<Declaration>> {
    if parser.eat("As") {
        let ty = Some(type_name(parser)?);
        return Ok(vec![Declaration { ty, names: separated(parser, named_value)? }]);
    }
    separated(parser, |parser| {
        let name = new_name(parser)?;
        let ty = if parser.eat("As") { Some(type_name(parser)?) } else { None };
        Ok(Declaration { ty, names: vec![valued(parser, name)?] })
    })
}

fn named_value(parser: &mut Parser) -> Result<Declarator> {
    new_name(parser).and_then(|name| valued(parser, name))
}

fn valued(parser: &mut Parser, name: Span) -> Result<Declarator> {
    if !is_equals(parser, parser.peek()) {
        return Err(parser.expected("`=`"));
    }
    declarator(parser, name, Vec::new())
}

/// Reads the initial value, if there is one.
fn declarator(parser: &mut Parser, name: Span, bounds: Vec<Bounds>) -> Result<Declarator> {
    let value = if eat_equals(parser) { Some(parser.expression()?) } else { None };
    Ok(Declarator { name, bounds, value, span: name.to(parser.previous()) })
}

fn bounds(parser: &mut Parser) -> Result<Vec<Bounds>> {
    let limit = |parser: &mut Parser| match parser.eat("...") {
        true => Ok(None),
        false => parser.expression().map(Some),
    };
    if !parser.eat("(") {
        return Ok(Vec::new());
    }
    if parser.at(")") {
        return Err(ErrorKind::Syntax
            .at(parser.previous().to(parser.peek().span), "a formula has no dynamic arrays")
            .with_hint("give its bounds, or use `New T[n]`"));
    }
    let bounds = separated(parser, |parser| match limit(parser)? {
        Some(low) if parser.eat("To") => Ok(Bounds { low: Some(low), high: limit(parser)? }),
        high => Ok(Bounds { low: None, high }),
    })?;
    parser.expect(")").map(|_| bounds)
}

fn type_definition(parser: &mut Parser) -> Result<Statement> {
    let name = new_name(parser)?;
    if parser.eat("As") {
        return Ok(Statement::Alias { name, ty: type_name(parser)? });
    }
    let mut fields = Vec::new();
    parser.end_statement()?;
    while parser.has_statement() && !parser.at("End") {
        parser.eat("Dim");
        fields.extend(typed(parser, |parser| parser.word("the name of a field"))?);
        parser.end_statement()?;
    }
    end(parser, "Type").map(|()| Statement::Record { name, fields })
}

// Blocks.

fn definition(parser: &mut Parser) -> Result<Definition> {
    let (name, header) = (new_name(parser)?, grammar::header(parser)?);
    if let Some(param) = header.params.iter().find(|param| param.name.is_none()) {
        return Err(ErrorKind::Syntax.at(param.ty.span, "this parameter has no name"));
    }
    parser.end_statement()?;
    let body = block(parser)?;
    end(parser, "Function").map(|()| Definition { name, header, body })
}

fn end(parser: &mut Parser, keyword: &str) -> Result<()> {
    match parser.eat("End") && parser.eat(keyword) {
        true => Ok(()),
        false => Err(parser.expected(&format!("`End {keyword}`"))),
    }
}

fn ends_block(parser: &Parser) -> bool {
    ["End", "EndIf", "Else", "ElseIf"].iter().any(|keyword| parser.at(keyword))
}

fn block(parser: &mut Parser) -> Result<Block> {
    let (start, mut statements) = (parser.previous(), Vec::new());
    while parser.has_statement() && !ends_block(parser) {
        statement(parser, Site::Block, &mut statements)?;
        end_statement(parser)?;
    }
    Ok(Block { statements, span: start.to(parser.previous()) })
}

/// Reads the statements of a one-line `If`, up to `Else` or the end of the line.
fn rest_of_line(parser: &mut Parser) -> Result<Block> {
    let (start, mut statements) = (parser.previous(), Vec::new());
    loop {
        statement(parser, Site::Block, &mut statements)?;
        if !parser.eat(":") || ends_block(parser) || parser.end_statement().is_ok() {
            return Ok(Block { statements, span: start.to(parser.previous()) });
        }
    }
}

fn conditional(parser: &mut Parser) -> Result<Statement> {
    let condition = |parser: &mut Parser| {
        let condition = parser.expression()?;
        parser.expect("Then").map(|_| condition)
    };
    let first = condition(parser)?;
    let is_one_line = parser.end_statement().is_err();
    let body = if is_one_line { rest_of_line } else { block };
    let mut arms = vec![(first, body(parser)?)];
    while !is_one_line && parser.eat("ElseIf") {
        arms.push((condition(parser)?, body(parser)?));
    }
    let otherwise = match parser.eat("Else") {
        true => body(parser)?,
        false => Block { statements: Vec::new(), span: parser.previous() },
    };
    if !is_one_line && !parser.eat("EndIf") {
        end(parser, "If")?;
    }
    Ok(Statement::If { arms, otherwise })
}
