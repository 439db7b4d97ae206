//! The syntax of declarations: variables, constants, types and procedures.

use super::ast::{
    Bounds, Declaration, Declarator, Definition, Enumeration, Header, Lifetime, Own, TypeName,
};
use super::grammar::{self, Parser, new_name, type_name};
use super::keywords;
use super::parser::Reader;
use crate::dialect::basic::ast::Keyword;
use crate::dialect::basic::reader::Declared;
use crate::error::{ErrorKind, Result, Span};
use crate::syntax::{Token, TokenKind};

/// What the names of a declaration are.
#[derive(Clone, Copy, PartialEq)]
enum Names {
    Variables,
    Fields,
    /// Those of a `ReDim`, which declares only the ones that are new.
    Resized,
}

pub(super) fn is_equals(parser: &Parser, token: Token) -> bool {
    parser.is(token, "=") || parser.is(token, "=>")
}

pub(super) fn eat_equals(parser: &mut Parser) -> bool {
    parser.eat("=") || parser.eat("=>")
}

/// Reads a declaration, if one comes next.
pub(super) fn declaration(reader: &mut Reader) -> Result<Option<Vec<Own>>> {
    let is_named = reader.parser.peek_at(1).kind == TokenKind::Word;
    Ok(Some(if reader.parser.eat("Dim") || reader.parser.eat("Static") {
        let lifetime = lifetime(reader)?;
        typed(reader, Names::Variables)?
            .into_iter()
            .map(|it| Own::Variables(it, lifetime))
            .collect()
    } else if reader.parser.eat("Var") {
        let lifetime = lifetime(reader)?;
        vec![Own::Variables(
            Declaration { ty: None, names: reader.separated(named_value)? },
            lifetime,
        )]
    } else if reader.parser.eat("ReDim") {
        let (lifetime, preserves) = (lifetime(reader)?, reader.eat_keyword("Preserve"));
        let resize = |declaration| Own::ReDim { declaration, lifetime, preserves };
        typed(reader, Names::Resized)?.into_iter().map(resize).collect()
    } else if reader.parser.eat("Const") {
        constants(reader)?.into_iter().map(Own::Constants).collect()
    } else if is_named && reader.parser.eat("Type") {
        vec![outside_blocks(reader, "a type").and_then(|()| type_definition(reader))?]
    } else if reader.parser.eat("Enum") {
        vec![Own::Enum(enumeration(reader)?)]
    } else if reader.parser.eat("Declare") {
        let (name, header, _) =
            outside_blocks(reader, "a procedure").and_then(|()| heading(reader))?;
        vec![Own::Declare { name, header }]
    } else if is_named && (reader.parser.at("Function") || reader.parser.at("Sub")) {
        vec![Own::Procedure(
            outside_blocks(reader, "a procedure").and_then(|()| procedure(reader))?,
        )]
    } else {
        return Ok(None);
    }))
}

fn outside_blocks(reader: &Reader, what: &str) -> Result<()> {
    let message = format!("{what} cannot be declared inside a procedure or a block");
    match reader.is_in_block() {
        true => Err(ErrorKind::Syntax.at(reader.parser.peek().span, message)),
        false => Ok(()),
    }
}

/// Reads what follows `Dim` or the like.
fn lifetime(reader: &mut Reader) -> Result<Lifetime> {
    let is_static =
        reader.parser.tree.text(reader.parser.previous()).eq_ignore_ascii_case("Static");
    if reader.parser.eat("Shared") {
        outside_blocks(reader, "a `Shared` variable").map(|()| Lifetime::Shared)
    } else {
        Ok(if is_static && reader.is_in_block() { Lifetime::Static } else { Lifetime::Scope })
    }
}

// Variables and constants.

fn declared_type(parser: &mut Parser) -> Result<TypeName> {
    let ty = parser.expect("As").and_then(|_| type_name(parser))?;
    if parser.at("*") {
        let message = "a formula has no strings of fixed length";
        return Err(ErrorKind::Syntax.at(parser.peek().span, message));
    }
    Ok(ty)
}

/// Reads the `As T` after the counter of a `For`.
pub(super) fn counter(parser: &mut Parser, name: Span) -> Result<Declaration> {
    let counter = Declarator { name, bounds: None, value: None, span: name };
    Ok(Declaration { ty: Some(declared_type(parser)?), names: vec![counter] })
}

/// Reads `As T a, b = e` or `a As T, b As U = e`.
fn typed(reader: &mut Reader, names: Names) -> Result<Vec<Declaration>> {
    let name = |parser: &mut Parser| match names {
        Names::Fields => parser.word("the name of a field"),
        _ => new_name(parser),
    };
    if reader.parser.at("As") {
        let ty = Some(declared_type(&mut reader.parser)?);
        let names = reader.separated(|reader| {
            let (name, bounds) = (name(&mut reader.parser)?, bounds(&mut reader.parser)?);
            declarator(reader, names, name, bounds)
        })?;
        return Ok(vec![Declaration { ty, names }]);
    }
    reader.separated(|reader| {
        let parser = &mut reader.parser;
        let (name, bounds) = (name(parser)?, bounds(parser)?);
        let has_type = names != Names::Resized || parser.at("As");
        let ty = has_type.then(|| declared_type(parser)).transpose()?;
        Ok(Declaration { ty, names: vec![declarator(reader, names, name, bounds)?] })
    })
}

fn constants(reader: &mut Reader) -> Result<Vec<Declaration>> {
    if reader.parser.eat("As") {
        let ty = Some(type_name(&mut reader.parser)?);
        return Ok(vec![Declaration { ty, names: reader.separated(named_value)? }]);
    }
    reader.separated(|reader| {
        let name = new_name(&mut reader.parser)?;
        let ty = reader.parser.eat("As").then(|| type_name(&mut reader.parser)).transpose()?;
        Ok(Declaration { ty, names: vec![valued(reader, name)?] })
    })
}

fn named_value(reader: &mut Reader) -> Result<Declarator> {
    new_name(&mut reader.parser).and_then(|name| valued(reader, name))
}

fn valued(reader: &mut Reader, name: Span) -> Result<Declarator> {
    if !is_equals(&reader.parser, reader.parser.peek()) {
        return Err(reader.parser.expected("`=`"));
    }
    declarator(reader, Names::Variables, name, None)
}

/// Reads the initial value, if there is one. The name is known from there on.
fn declarator(
    reader: &mut Reader,
    names: Names,
    name: Span,
    bounds: Option<Vec<Bounds>>,
) -> Result<Declarator> {
    let (parser, mut value) = (&mut reader.parser, None);
    if names == Names::Resized && bounds.is_none() {
        return Err(ErrorKind::Syntax.at(name, "`ReDim` needs the new bounds"));
    }
    // `= Any` asks for no particular value, and zero is one.
    if names != Names::Resized && eat_equals(parser) && !parser.eat("Any") {
        value = Some(parser.expression()?);
    }
    let span = name.to(parser.previous());
    match names {
        Names::Fields => {}
        Names::Resized if reader.declared(reader.parser.tree.text(name)).is_some() => {
            reader.mention(name)
        }
        _ => reader.declare(name, Declared::Value),
    }
    Ok(Declarator { name, bounds, value, span })
}

fn bounds(parser: &mut Parser) -> Result<Option<Vec<Bounds>>> {
    let limit = |parser: &mut Parser| match parser.eat("...") {
        true => Ok(None),
        false => parser.expression().map(Some),
    };
    if grammar::eat_open_bounds(parser)? {
        return Ok(Some(Vec::new()));
    }
    let bounds = |parser: &mut Parser| match limit(parser)? {
        Some(low) if parser.eat("To") => Ok(Bounds { low: Some(low), high: limit(parser)? }),
        high => Ok(Bounds { low: None, high }),
    };
    parser.eat("(").then(|| parser.list(")", bounds)).transpose()
}

// Types.

fn type_definition(reader: &mut Reader) -> Result<Own> {
    let name = new_name(&mut reader.parser)?;
    reader.export(name);
    if reader.parser.eat("As") {
        return Ok(Own::Alias { name, ty: type_name(&mut reader.parser)? });
    }
    let mut fields = Vec::new();
    loop {
        let span = reader.parser.peek().span;
        if reader.parser.at("Extends") || reader.parser.at("Field") {
            return Err(keywords::not_covered(reader.parser.tree.text(span), span));
        }
        reader.parser.end_statement()?;
        if !reader.parser.has_statement() || reader.parser.at("End") {
            return reader.end_word("Type").map(|()| Own::Record { name, fields });
        }
        let (span, parser) = (reader.parser.peek().span, &mut reader.parser);
        let is_field = parser.is(parser.peek_at(1), "As") || parser.is(parser.peek_at(1), "(");
        if !is_field
            && ["Declare", "Union", "Static", "Private", "Public"].iter().any(|it| parser.at(it))
        {
            let message =
                format!("a formula's type has only fields, and no `{}`", parser.tree.text(span));
            return Err(ErrorKind::Syntax.at(span, message));
        }
        parser.eat("Dim");
        fields.extend(typed(reader, Names::Fields)?);
    }
}

fn enumeration(reader: &mut Reader) -> Result<Enumeration> {
    let is_named = reader.parser.peek().kind == TokenKind::Word;
    let name = is_named.then(|| new_name(&mut reader.parser)).transpose()?;
    let (is_explicit, mut members) = (reader.parser.eat("Explicit"), Vec::new());
    name.into_iter().for_each(|name| reader.declare(name, Declared::Value));
    reader.parser.end_statement()?;
    while reader.parser.has_statement() && !reader.parser.at("End") {
        let name = new_name(&mut reader.parser)?;
        members.push(declarator(reader, Names::Variables, name, None)?);
        if !reader.parser.eat(",") {
            reader.parser.end_statement()?;
        }
    }
    reader.end_word("Enum").map(|()| Enumeration { name, is_explicit, members })
}

// Procedures.

fn heading(reader: &mut Reader) -> Result<(Span, Header, Keyword)> {
    let (keyword, declared) = match reader.parser.eat("Sub") {
        true => (Keyword::Sub, Declared::Sub),
        false => {
            reader.parser.expect("Function").map(|_| (Keyword::Function, Declared::Function))?
        }
    };
    let name = new_name(&mut reader.parser)?;
    reader.declare(name, declared);
    let header = grammar::header(&mut reader.parser, keyword == Keyword::Function)?;
    reader.parser.eat("Export");
    Ok((name, header, keyword))
}

fn procedure(reader: &mut Reader) -> Result<Definition> {
    let (name, header, keyword) = heading(reader)?;
    let body = reader.inside(keyword, |reader| {
        for param in &header.params {
            let unnamed = || ErrorKind::Syntax.at(param.ty.span, "this parameter has no name");
            reader.declare(param.name.ok_or_else(unnamed)?, Declared::Value);
        }
        reader.body(keyword)
    })?;
    Ok(Definition { name, header, body })
}
