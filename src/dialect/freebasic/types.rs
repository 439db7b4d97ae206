//! FreeBASIC's types, and their layout in memory.

use std::collections::HashMap;
use std::fmt;
use std::hash::Hash;
use std::rc::Rc;

use crate::dialect::basic::flow;
use crate::dialect::basic::storage::Dimension;
use crate::error::{ErrorKind, Result, Span};
use crate::ir::{Sign, Ty, Word};
use crate::value::Type;

/// A type. The numbers are in order of rank, and the last three index [`Types`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) enum Kind {
    Boolean,
    Byte,
    UByte,
    Short,
    UShort,
    Long,
    ULong,
    Integer,
    UInteger,
    Single,
    Double,
    String,
    /// Bytes that end at a 0. Only pointers reach them.
    ZString,
    /// What an `Any Ptr` points to.
    Any,
    Pointer(u32),
    /// A pointer to a function.
    Function(u32),
    Record(u32),
}

pub(super) const NAMES: [(&str, Kind); 16] = [
    ("Boolean", Kind::Boolean),
    ("Byte", Kind::Byte),
    ("UByte", Kind::UByte),
    ("Short", Kind::Short),
    ("UShort", Kind::UShort),
    ("Long", Kind::Long),
    ("ULong", Kind::ULong),
    ("Integer", Kind::Integer),
    ("UInteger", Kind::UInteger),
    ("LongInt", Kind::Integer),
    ("ULongInt", Kind::UInteger),
    ("Single", Kind::Single),
    ("Double", Kind::Double),
    ("String", Kind::String),
    ("ZString", Kind::ZString),
    ("Any", Kind::Any),
];

const HOST_TYPES: [(Kind, Type); 12] = [
    (Kind::Boolean, Type::Bool),
    (Kind::Byte, Type::I8),
    (Kind::UByte, Type::U8),
    (Kind::Short, Type::I16),
    (Kind::UShort, Type::U16),
    (Kind::Long, Type::I32),
    (Kind::ULong, Type::U32),
    (Kind::Integer, Type::I64),
    (Kind::UInteger, Type::U64),
    (Kind::Single, Type::F32),
    (Kind::Double, Type::F64),
    (Kind::String, Type::String),
];

impl Kind {
    /// The built-in type that a word names.
    pub fn named(word: &str) -> Option<Kind> {
        NAMES.iter().find(|(name, _)| name.eq_ignore_ascii_case(word)).map(|&(_, kind)| kind)
    }

    /// The type of a host's value.
    pub fn of(ty: Type, span: Span) -> Result<Kind> {
        let found = HOST_TYPES.iter().find(|row| row.1 == ty).map(|row| row.0);
        found.ok_or_else(|| ErrorKind::Type.at(span, format!("FreeBASIC has no {ty} type")))
    }

    pub fn host_type(self) -> Option<Type> {
        HOST_TYPES.iter().find(|row| row.0 == self).map(|row| row.1)
    }

    /// How a value is held. Integers of under 32 bits are extended, as their signs say.
    pub fn word(self) -> Ty {
        self.host_type().map_or(Ty::I64, |ty| Ty::of(ty).0)
    }

    pub fn is_integer(self) -> bool {
        (Kind::Byte..=Kind::UInteger).contains(&self)
    }

    pub fn is_float(self) -> bool {
        matches!(self, Kind::Single | Kind::Double)
    }

    pub fn is_number(self) -> bool {
        self.is_integer() || self.is_float()
    }

    /// Whether it is a number or a Boolean, which all convert to each other.
    pub fn is_ranked(self) -> bool {
        self <= Kind::Double
    }

    /// The place of a number or a Boolean in the order of rank.
    pub fn rank(self) -> u32 {
        HOST_TYPES.iter().take_while(|row| row.0 < self).count() as u32
    }

    pub fn is_address(self) -> bool {
        matches!(self, Kind::Pointer(_) | Kind::Function(_))
    }

    pub fn is_record(self) -> bool {
        matches!(self, Kind::Record(_))
    }

    pub fn sign(self) -> Sign {
        match self {
            Kind::UByte | Kind::UShort | Kind::ULong | Kind::UInteger => Sign::Unsigned,
            _ => Sign::Signed,
        }
    }

    /// The integer type of the same width that has `sign`.
    pub fn with_sign(self, sign: Sign) -> Option<Kind> {
        let (signed, unsigned) = match self {
            Kind::Byte | Kind::UByte => (Kind::Byte, Kind::UByte),
            Kind::Short | Kind::UShort => (Kind::Short, Kind::UShort),
            Kind::Long | Kind::ULong => (Kind::Long, Kind::ULong),
            Kind::Integer | Kind::UInteger => (Kind::Integer, Kind::UInteger),
            _ => return None,
        };
        Some(if sign == Sign::Signed { signed } else { unsigned })
    }

    /// The type that a number takes part in arithmetic as.
    pub fn promoted(self) -> Kind {
        self.max(Kind::Integer)
    }

    /// The type that a number takes part in integer arithmetic as.
    pub fn whole(self) -> Kind {
        if self == Kind::UInteger { self } else { Kind::Integer }
    }

    /// The size of any type but a record.
    pub fn bytes(self) -> u32 {
        match self {
            Kind::Boolean | Kind::Byte | Kind::UByte | Kind::ZString | Kind::Any => 1,
            Kind::Short | Kind::UShort => 2,
            Kind::Long | Kind::ULong | Kind::Single => 4,
            Kind::String => 24,
            _ => 8,
        }
    }
}

pub(super) type Term = flow::Term<Kind>;

/// A value that is known while compiling, and so is valid in every function.
#[derive(Clone, Copy)]
pub(super) struct Constant {
    pub kind: Kind,
    pub word: Word,
}

/// The dimensions of an array, the last varying fastest. Anything else has none.
pub(super) type Dimensions = Rc<[Dimension]>;

/// Where a value lies within a variable. See `variables` for the meaning of a column.
#[derive(Clone, Copy)]
pub(super) struct Position<Number> {
    /// In bytes.
    pub offset: Number,
    /// The offset that the value would have if every index on the way to it were the lowest.
    pub column: u32,
    /// Which of the column's values it is.
    pub row: Number,
    pub rows: u32,
}

pub(super) struct Field<'a> {
    pub name: &'a str,
    pub kind: Kind,
    pub dims: Dimensions,
    pub offset: u32,
}

/// What a `Type` declares. Its size is 0 until its end has been reached.
#[derive(Default)]
pub(super) struct Record<'a> {
    pub name: &'a str,
    pub fields: Vec<Field<'a>>,
    /// By the keys of their names.
    pub field_numbers: HashMap<String, usize>,
    pub size: u32,
    pub alignment: u32,
    /// How many fields it has, with those of nested records, and how many scalars in all.
    pub columns: u32,
    pub scalars: u32,
    /// The values that do not start as zero, those of nested records included.
    pub defaults: Vec<(Position<u32>, Constant)>,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Parameter {
    pub kind: Kind,
    pub is_by_ref: bool,
    pub is_array: bool,
}

impl Parameter {
    /// Whether a body in the IR takes it as an address.
    pub fn is_address(&self) -> bool {
        self.is_by_ref || self.is_array || self.kind.is_record()
    }
}

#[derive(PartialEq, Eq, Hash)]
pub(super) struct Signature {
    pub params: Vec<Parameter>,
    /// A `Sub` has none.
    pub result: Option<Kind>,
}

/// The types that a formula has built.
#[derive(Default)]
pub(super) struct Types<'a> {
    pub pointees: Numbered<Kind>,
    pub signatures: Numbered<Rc<Signature>>,
    pub records: Vec<Rc<Record<'a>>>,
}

impl<'a> Types<'a> {
    pub fn pointer_to(&mut self, kind: Kind) -> Kind {
        Kind::Pointer(self.pointees.number(kind))
    }

    pub fn pointee(&self, kind: Kind) -> Option<Kind> {
        if let Kind::Pointer(number) = kind { Some(self.pointees.get(number)) } else { None }
    }

    pub fn record(&self, kind: Kind) -> Option<Rc<Record<'a>>> {
        if let Kind::Record(index) = kind {
            Some(self.records[index as usize].clone())
        } else {
            None
        }
    }

    pub fn size(&self, kind: Kind) -> u32 {
        self.record(kind).map_or(kind.bytes(), |record| record.size)
    }

    pub fn alignment(&self, kind: Kind) -> u32 {
        self.record(kind).map_or(kind.bytes().min(8), |record| record.alignment)
    }

    /// A type as a declaration would spell it.
    pub fn show(&self, kind: Kind) -> impl fmt::Display {
        fmt::from_fn(move |f| self.spell(f, kind, &mut 32))
    }

    /// Types that share their parts could take exponential room, so only `parts` are spelled.
    fn spell(&self, f: &mut fmt::Formatter, kind: Kind, parts: &mut usize) -> fmt::Result {
        let Some(left) = parts.checked_sub(1) else { return f.write_str("...") };
        *parts = left;
        match kind {
            Kind::Record(index) => f.write_str(self.records[index as usize].name),
            Kind::Pointer(number) => {
                self.spell(f, self.pointees.get(number), parts)?;
                f.write_str(" Ptr")
            }
            Kind::Function(number) => {
                let signature = self.signatures.get(number);
                f.write_str(if signature.result.is_some() { "Function(" } else { "Sub(" })?;
                for (index, param) in signature.params.iter().enumerate().take(left) {
                    let comma = if index == 0 { "" } else { ", " };
                    let mode = if param.is_by_ref { "ByRef " } else { "" };
                    write!(f, "{comma}{}As ", if param.is_array { "() " } else { mode })?;
                    self.spell(f, param.kind, parts)?;
                }
                f.write_str(")")?;
                let result =
                    |result| f.write_str(" As ").and_then(|()| self.spell(f, result, parts));
                signature.result.map_or(Ok(()), result)
            }
            _ => write!(f, "{kind:?}"),
        }
    }
}

/// Gives equal things equal numbers.
pub(super) struct Numbered<T> {
    items: Vec<T>,
    numbers: HashMap<T, u32>,
}

impl<T> Default for Numbered<T> {
    fn default() -> Self {
        Numbered { items: Vec::new(), numbers: HashMap::new() }
    }
}

impl<T: Clone + Eq + Hash> Numbered<T> {
    pub fn number(&mut self, item: T) -> u32 {
        *self.numbers.entry(item).or_insert_with_key(|item| {
            self.items.push(item.clone());
            self.items.len() as u32 - 1
        })
    }

    pub fn get(&self, number: u32) -> T {
        self.items[number as usize].clone()
    }
}
