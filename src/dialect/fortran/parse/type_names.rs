//! The names of types, with their kinds and lengths.

use super::grammar::Parser;
use crate::dialect::fortran::types::Kind;
use crate::error::Result;
use crate::syntax::NodeId;

#[derive(Clone, Copy)]
pub struct TypeName {
    /// What the words mean without a size.
    pub kind: Kind,
    pub size: Option<Size>,
}

#[derive(Clone, Copy)]
pub enum Size {
    /// `*n`, which counts both parts of a complex number.
    Bytes(NodeId),
    /// `(n)`, `(KIND = n)` or `(LEN = n)`.
    Selector(NodeId),
    /// `*(*)` or `(LEN = *)`: a string as long as its value.
    Assumed,
}

impl TypeName {
    pub fn size_node(self) -> Option<NodeId> {
        match self.size? {
            Size::Bytes(node) | Size::Selector(node) => Some(node),
            Size::Assumed => None,
        }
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

pub fn type_name(parser: &mut Parser) -> Result<TypeName> {
    let kind = words(parser)?;
    Ok(TypeName { kind, size: size(parser, kind)? })
}

pub fn words(parser: &mut Parser) -> Result<Kind> {
    let (types, wanted): (&[_], _) = match parser.eat("DOUBLE") {
        true => (&[("PRECISION", Kind::Double), ("COMPLEX", Kind::DoubleComplex)], "`PRECISION`"),
        false => (&TYPES, "a type"),
    };
    let found = types.iter().find(|(word, _)| parser.eat(word));
    found.map(|&(_, kind)| kind).ok_or_else(|| parser.expected(wanted))
}

pub fn size(parser: &mut Parser, kind: Kind) -> Result<Option<Size>> {
    if kind.is_wide() {
        return Ok(None);
    }
    if !parser.eat("(") {
        return star_size(parser);
    }
    let keyword = if kind == Kind::Character { "LEN" } else { "KIND" };
    if parser.is(parser.peek_at(1), "=") && parser.eat(keyword) {
        parser.bump();
    }
    closed_size(parser, Size::Selector).map(Some)
}

pub fn star_size(parser: &mut Parser) -> Result<Option<Size>> {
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
