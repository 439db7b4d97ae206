//! Fortran's statements. No word is reserved, so a line's shape tells what it is.

use std::ops::RangeInclusive;

use super::grammar::{Form, Parser, Tree, eat_keyword};
use super::lexer;
use super::types::Kind;
use crate::error::{Error, ErrorKind, Result, Span};
use crate::syntax::{Node, NodeId, TokenKind};

/// A formula's statements, in the order that Fortran demands.
pub(super) struct Unit<'s> {
    pub tree: Tree<'s>,
    pub specifications: Vec<Specification>,
    /// Statement functions, then assignments. Only the arrays in scope tell the two apart.
    pub assignments: Vec<Assignment>,
    pub result: Option<NodeId>,
}

pub(super) enum Specification {
    ImplicitNone,
    /// A type, and the lower-case first letters that it goes with.
    Implicit(TypeName, Vec<RangeInclusive<u8>>),
    Declaration(Declaration),
}

/// A type statement or, with no type, a `DIMENSION` or `PARAMETER` statement.
#[derive(Default)]
pub(super) struct Declaration {
    pub ty: Option<TypeName>,
    /// For the entities that have none of their own.
    pub dims: Vec<Dimension>,
    pub is_parameter: bool,
    pub entities: Vec<Entity>,
}

#[derive(Clone, Copy)]
pub(super) struct TypeName {
    /// What the words mean without a size.
    pub kind: Kind,
    pub size: Option<Size>,
}

#[derive(Clone, Copy)]
pub(super) enum Size {
    /// `*n`, which counts both parts of a complex number.
    Bytes(NodeId),
    /// `(n)`, `(KIND = n)` or `(LEN = n)`.
    Selector(NodeId),
    /// `*(*)` or `(LEN = *)`: a string as long as its value.
    Assumed,
}

pub(super) struct Entity {
    pub name: Span,
    pub dims: Vec<Dimension>,
    pub size: Option<Size>,
    pub value: Option<NodeId>,
}

pub(super) struct Dimension {
    pub low: Option<NodeId>,
    pub high: NodeId,
}

#[derive(Clone, Copy)]
pub(super) struct Assignment {
    pub target: NodeId,
    pub value: NodeId,
}

impl Assignment {
    /// The name and the dummies, if this has the shape of a statement function.
    pub fn as_function<'t>(self, tree: &'t Tree) -> Option<(NodeId, &'t [NodeId])> {
        let Node::Call(name, dummies) = &tree[self.target] else { return None };
        dummies.iter().all(|&dummy| tree.name(dummy).is_some()).then_some((*name, dummies))
    }
}

const TYPES: [(&str, Kind); 7] = [
    ("INTEGER", Kind::Integer),
    ("REAL", Kind::Real),
    ("COMPLEX", Kind::Complex),
    ("LOGICAL", Kind::Logical),
    ("CHARACTER", Kind::Character),
    ("DOUBLEPRECISION", Kind::Double),
    ("DOUBLECOMPLEX", Kind::DoubleComplex),
];

pub(super) fn parse(source: &str) -> Result<Unit<'_>> {
    let mut parser = Parser::new(source, lexer::tokens(source)?);
    let (mut specifications, mut assignments, mut result) = (Vec::new(), Vec::new(), None);
    while parser.has_statement() {
        let start = parser.peek().span;
        if let Some(early) = result.map(|node| parser.tree.span(node)) {
            let error = ErrorKind::Syntax.at(early, "only the last line can be a bare expression");
            let error = error.with_hint("end a line with `&` to continue it");
            return Err(blame_statement(error, parser.tree.text(early)));
        }
        if specification(&mut parser, &mut specifications)? {
            if !assignments.is_empty() {
                let message = "declarations come before statement functions and assignments";
                return Err(ErrorKind::Syntax.at(start.to(parser.previous()), message));
            }
        } else {
            let first = parser.expression()?;
            match parser.at("=") {
                true => assignments.push(assignment(&mut parser, first)?),
                false => result = Some(first),
            }
        }
        parser.end_statement().map_err(|error| blame_statement(error, parser.tree.text(start)))?;
    }
    Ok(Unit { tree: parser.tree, specifications, assignments, result })
}

/// Gives a syntax error a hint, if its line starts like a statement that formulas lack.
fn blame_statement(error: Error, first_word: &str) -> Error {
    const LACKING: &str = "CALL COMMON CONTINUE DATA DO END EQUIVALENCE EXTERNAL FUNCTION GO GOTO \
        INTRINSIC PRINT PROGRAM READ RETURN SAVE STOP SUBROUTINE WRITE";
    match first_word.to_ascii_uppercase() {
        word if word == "IF" => error.with_hint("a formula has no `IF`: write `MERGE(a, b, test)`"),
        word if LACKING.split(' ').any(|lacking| lacking == word) => {
            error.with_hint(format!("a formula has no `{word}` statement"))
        }
        _ => error,
    }
}

fn assignment(parser: &mut Parser, target: NodeId) -> Result<Assignment> {
    let tree = &parser.tree;
    let whole = if let Node::Form(Form::Substring(base, _)) = tree[target] { base } else { target };
    if !matches!(tree[whole], Node::Name | Node::Call(..)) {
        return Err(ErrorKind::Syntax
            .at(tree.span(target), "this cannot be assigned")
            .with_hint("a test for equality is written `==` or `.EQ.`"));
    }
    parser.expect("=")?;
    Ok(Assignment { target, value: parser.expression()? })
}

/// Reads the line if it is a specification, and says whether it was.
fn specification(parser: &mut Parser, found: &mut Vec<Specification>) -> Result<bool> {
    let is_parameter = parser.is(parser.peek_at(1), "(") && parser.is(parser.peek_at(3), "=");
    let declaration = if starts_names(parser, 1) && parser.eat("IMPLICIT") {
        return implicit(parser, found).map(|()| true);
    } else if is_parameter && parser.eat("PARAMETER") {
        parser.expect("(")?;
        let entities = parser.list(")", |parser| entity(parser, true))?;
        Declaration { is_parameter, entities, ..Declaration::default() }
    } else if starts_names(parser, 1) && parser.eat("DIMENSION") {
        parser.eat("::");
        let entities = separated(parser, |parser| {
            let name = parser.word("a name")?;
            Ok(Entity { name, dims: dimensions(parser)?, size: None, value: None })
        })?;
        Declaration { entities, ..Declaration::default() }
    } else if at_type_statement(parser) {
        type_statement(parser)?
    } else {
        return Ok(false);
    };
    found.push(Specification::Declaration(declaration));
    Ok(true)
}

/// Whether the token at `offset` goes on a declaration. It could not follow an operand.
fn starts_names(parser: &Parser, offset: usize) -> bool {
    let token = parser.peek_at(offset);
    token.kind == TokenKind::Word || parser.is(token, "::") || parser.is(token, ",")
}

/// Tells `REAL(8) X` and `REAL*8 X` from the expressions `REAL(8)` and `REAL*8`.
fn at_type_statement(parser: &Parser) -> bool {
    let after_size = || match parser.is(parser.peek_at(1), "*") {
        true => after_parentheses(parser, 2).max(3),
        false => after_parentheses(parser, 1),
    };
    (parser.at("DOUBLE") || TYPES.iter().any(|(word, _)| parser.at(word)))
        && starts_names(parser, after_size())
}

/// The offset after the parentheses that open at `offset`, if any do.
fn after_parentheses(parser: &Parser, mut offset: usize) -> usize {
    let mut depth = 0;
    loop {
        let token = parser.peek_at(offset);
        depth += usize::from(parser.is(token, "("));
        if depth == 0 || matches!(token.kind, TokenKind::Break | TokenKind::End) {
            return offset;
        }
        depth -= usize::from(parser.is(token, ")"));
        offset += 1;
        if depth == 0 {
            return offset;
        }
    }
}

fn implicit(parser: &mut Parser, found: &mut Vec<Specification>) -> Result<()> {
    if parser.eat("NONE") {
        found.push(Specification::ImplicitNone);
        return Ok(());
    }
    found.extend(separated(parser, |parser| {
        let kind = type_words(parser)?;
        let has_size =
            parser.at("*") || parser.is(parser.peek_at(after_parentheses(parser, 0)), "(");
        let size = if has_size { size(parser, kind)? } else { None };
        parser.expect("(")?;
        let letters = parser.list(")", |parser| {
            let first = letter(parser, b'a')?;
            Ok(first..=if parser.eat("-") { letter(parser, first)? } else { first })
        })?;
        Ok(Specification::Implicit(TypeName { kind, size }, letters))
    })?);
    Ok(())
}

fn letter(parser: &mut Parser, least: u8) -> Result<u8> {
    match parser.tree.text(parser.peek().span).to_ascii_lowercase().as_bytes() {
        &[letter] if (least..=b'z').contains(&letter) => parser.word("a letter").map(|_| letter),
        _ => {
            Err(parser
                .expected(&format!("a letter from {} to Z", char::from(least).to_uppercase())))
        }
    }
}

fn type_statement(parser: &mut Parser) -> Result<Declaration> {
    let kind = type_words(parser)?;
    let ty = Some(TypeName { kind, size: size(parser, kind)? });
    let (mut dims, mut is_parameter) = (Vec::new(), false);
    while parser.eat(",") {
        if parser.eat("DIMENSION") {
            dims = dimensions(parser)?;
        } else if parser.eat("PARAMETER") {
            is_parameter = true;
        } else {
            return Err(parser.expected("`PARAMETER` or `DIMENSION`"));
        }
    }
    parser.eat("::");
    let entities = separated(parser, |parser| entity(parser, is_parameter))?;
    Ok(Declaration { ty, dims, is_parameter, entities })
}

fn type_words(parser: &mut Parser) -> Result<Kind> {
    let (types, wanted): (&[_], _) = match parser.eat("DOUBLE") {
        true => (&[("PRECISION", Kind::Double), ("COMPLEX", Kind::DoubleComplex)], "`PRECISION`"),
        false => (&TYPES, "a type"),
    };
    let found = types.iter().find(|(word, _)| parser.eat(word));
    found.map(|&(_, kind)| kind).ok_or_else(|| parser.expected(wanted))
}

fn size(parser: &mut Parser, kind: Kind) -> Result<Option<Size>> {
    if kind.is_wide() {
        return Ok(None);
    }
    if !parser.eat("(") {
        return star_size(parser);
    }
    eat_keyword(parser, if kind == Kind::Character { "LEN" } else { "KIND" });
    closed_size(parser, Size::Selector).map(Some)
}

fn star_size(parser: &mut Parser) -> Result<Option<Size>> {
    if !parser.eat("*") {
        Ok(None)
    } else if parser.eat("(") {
        closed_size(parser, Size::Bytes).map(Some)
    } else {
        parser.atom().map(|bytes| Some(Size::Bytes(bytes)))
    }
}

fn closed_size(parser: &mut Parser, given: fn(NodeId) -> Size) -> Result<Size> {
    let size = if parser.eat("*") { Size::Assumed } else { given(parser.expression()?) };
    parser.expect(")").map(|_| size)
}

fn entity(parser: &mut Parser, needs_value: bool) -> Result<Entity> {
    let name = parser.word("a name")?;
    let dims = if parser.at("(") { dimensions(parser)? } else { Vec::new() };
    let size = star_size(parser)?;
    let value = (needs_value || parser.at("="))
        .then(|| parser.expect("=").and_then(|_| parser.expression()));
    Ok(Entity { name, dims, size, value: value.transpose()? })
}

fn dimensions(parser: &mut Parser) -> Result<Vec<Dimension>> {
    parser.expect("(")?;
    let dims = separated(parser, |parser| {
        let first = parser.expression()?;
        Ok(match parser.eat(":") {
            true => Dimension { low: Some(first), high: parser.expression()? },
            false => Dimension { low: None, high: first },
        })
    })?;
    parser.expect(")").map(|_| dims)
}

/// Reads one item or more, between commas.
fn separated<T>(parser: &mut Parser, item: impl Fn(&mut Parser) -> Result<T>) -> Result<Vec<T>> {
    let mut items = vec![item(parser)?];
    while parser.eat(",") {
        items.push(item(parser)?);
    }
    Ok(items)
}
