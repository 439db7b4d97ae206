//! A formula as it is written.

use super::grammar::Tree;
use super::types::Kind;
use crate::builder::Relation;
use crate::dialect::basic::ast::Block;
use crate::dialect::basic::items::Item;
use crate::error::Span;
use crate::syntax::NodeId;

pub(super) struct Program<'s> {
    pub tree: Tree<'s>,
    pub items: Vec<Item<'s, Own>>,
    /// The stretches of the text that define macros, or are their arguments.
    pub macros: Vec<Span>,
    pub has_goto: bool,
    /// Whether it has `Shared` or `Static` variables.
    pub has_lasting: bool,
}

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
    /// Only notes that the name of a type is used.
    TypeName,
}

/// A type, followed by `Ptr` so many times.
pub(super) struct TypeName {
    pub base: BaseType,
    pub pointers: usize,
    /// Whether a variable of it cannot be assigned.
    pub is_constant: bool,
    pub span: Span,
}

pub(super) enum BaseType {
    BuiltIn(Kind),
    Named(Span),
    Function(Box<Header>),
}

/// The parameters and the result of a function. A `Sub` has no result.
pub(super) struct Header {
    pub params: Vec<Param>,
    pub result: Option<TypeName>,
}

pub(super) struct Param {
    /// Only a function's type may leave it out.
    pub name: Option<Span>,
    /// `None` leaves it to the type.
    pub is_by_ref: Option<bool>,
    pub is_array: bool,
    pub ty: TypeName,
    pub default: Option<NodeId>,
}

/// The statements that only FreeBASIC has.
pub(super) enum Own {
    /// `Dim`, or `Var` if there is no type.
    Variables(Declaration, Lifetime),
    Constants(Declaration),
    ReDim {
        declaration: Declaration,
        lifetime: Lifetime,
        preserves: bool,
    },
    Erase(Vec<NodeId>),
    Assign {
        target: NodeId,
        op: Option<Op>,
        value: NodeId,
    },
    /// `Mid(s, position, count) = value`.
    Mid {
        args: Vec<NodeId>,
        value: NodeId,
        span: Span,
    },
    Swap(NodeId, NodeId),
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
    /// `Function = e`.
    Result {
        value: NodeId,
        span: Span,
    },
    /// `Print`, `Sleep` or the like.
    Console {
        args: Vec<NodeId>,
        span: Span,
    },
    /// `End`, which would stop the program.
    End(Span),
    Procedure(Definition),
    Declare {
        name: Span,
        header: Header,
    },
    Record {
        name: Span,
        fields: Vec<Declaration>,
    },
    Enum(Enumeration),
    /// `Type name As T`.
    Alias {
        name: Span,
        ty: TypeName,
    },
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Lifetime {
    Scope,
    /// The whole evaluation, for a variable that procedures can see.
    Shared,
    /// Likewise, for one that only its own scope can see.
    Static,
}

pub(super) struct Enumeration {
    pub name: Option<Span>,
    /// Whether its members must be written after its name and a dot.
    pub is_explicit: bool,
    pub members: Vec<Declarator>,
}

/// Some names of one type.
pub(super) struct Declaration {
    pub ty: Option<TypeName>,
    pub names: Vec<Declarator>,
}

pub(super) struct Declarator {
    pub name: Span,
    /// A scalar has none, and an array that starts empty has an empty list.
    pub bounds: Option<Vec<Bounds>>,
    pub value: Option<NodeId>,
    /// All of it.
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
    pub body: Block<Own>,
}
