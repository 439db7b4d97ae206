//! A formula as it is written.

use super::types::Kind;
use crate::builder::Relation;
use crate::error::Span;
use crate::syntax::NodeId;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Op {
    AddressOf,
    ValueOf,
    Power,
    Multiply,
    Divide,
    WholeDivide,
    Mod,
    Shl,
    Shr,
    Plus,
    Minus,
    Join,
    Compare(Relation),
    Not,
    And,
    Or,
    Xor,
    Eqv,
    Imp,
    AndAlso,
    OrElse,
}

/// The expressions that only FreeBASIC has.
pub(super) enum Form {
    Boolean(bool),
    /// String literals that stand side by side.
    Strings(Vec<Span>),
    /// `p[i]`.
    Index(NodeId, NodeId),
    /// `p->f`.
    Arrow(NodeId, Span),
    /// `Cast(T, e)` or `CPtr(T, e)`.
    Cast(TypeName, NodeId),
    /// `SizeOf(T)` or `Len(T)`, unless `T` is a bare name and so looks like a variable.
    SizeOf(TypeName),
    /// `New T` or `New T(a, b)`.
    New(TypeName, Vec<NodeId>),
    /// `New T[n]`.
    NewArray(TypeName, NodeId),
    /// `Type<T>(a, b)` or `Type(a, b)`.
    Temporary(Option<TypeName>, Vec<NodeId>),
    /// `(a, b)`, which initialises a record.
    Fields(Vec<NodeId>),
    /// `{a, b}`, which initialises an array.
    Elements(Vec<NodeId>),
}

/// A type, followed by `Ptr` so many times.
pub(super) struct TypeName {
    pub base: BaseType,
    pub pointers: usize,
    pub span: Span,
}

pub(super) enum BaseType {
    BuiltIn(Kind),
    Named(Span),
    Function(Box<Header>),
}

/// The parameters and the result of a function.
pub(super) struct Header {
    pub params: Vec<Param>,
    pub result: TypeName,
}

pub(super) struct Param {
    /// Only a function's type may leave it out.
    pub name: Option<Span>,
    /// `None` leaves it to the type.
    pub is_by_ref: Option<bool>,
    pub ty: TypeName,
    pub default: Option<NodeId>,
}

pub(super) enum Statement {
    Expression(NodeId),
    /// `Dim`, or `Var` if there is no type.
    Variables(Declaration),
    Constants(Declaration),
    Assign {
        target: NodeId,
        op: Option<Op>,
        value: NodeId,
    },
    /// `Let(a, , c) = record`.
    Unpack {
        targets: Vec<Option<NodeId>>,
        record: NodeId,
    },
    Delete {
        pointer: NodeId,
        is_array: bool,
        span: Span,
    },
    If {
        arms: Vec<(NodeId, Block)>,
        otherwise: Block,
    },
    /// `Function = e`, `Exit Function`, or `Return e`, which is both.
    Result {
        value: Option<NodeId>,
        exits: bool,
        span: Span,
    },
    Function(Definition),
    Record {
        name: Span,
        fields: Vec<Declaration>,
    },
    /// `Type name As T`.
    Alias {
        name: Span,
        ty: TypeName,
    },
}

pub(super) struct Block {
    pub statements: Vec<Statement>,
    pub span: Span,
}

/// Some names of one type.
pub(super) struct Declaration {
    pub ty: Option<TypeName>,
    pub names: Vec<Declarator>,
}

pub(super) struct Declarator {
    pub name: Span,
    pub bounds: Vec<Bounds>,
    pub value: Option<NodeId>,
    /// All of it. The name is known from its end on.
    pub span: Span,
}

pub(super) struct Bounds {
    pub low: Option<NodeId>,
    /// `None` for `...`.
    pub high: Option<NodeId>,
}

pub(super) struct Definition {
    pub name: Span,
    pub header: Header,
    pub body: Block,
}
