//! Fortran's types, and the conversions between them.

use std::fmt;

use super::complex::Pair;
use super::doubts::Doubt;
use super::lower::Lowerer;
use super::{constants, numeric};
use crate::builder::{Builder, Relation};
use crate::dialect::Datum;
use crate::error::{Error, ErrorKind, Result, Span};
use crate::ir::{Binary, Sign, Ty, Val};
use crate::runtime::decimal::{EXACT_IN_DOUBLE, NEAREST_REAL, SPELL};
use crate::value::Type;

/// A type together with what Fortran calls its kind.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Kind {
    Integer,
    Long,
    Real,
    Double,
    Complex,
    DoubleComplex,
    Logical,
    Character,
}

impl Kind {
    /// The type that Fortran reads a host's value as.
    pub fn of(ty: Type, span: Span) -> Result<Kind> {
        Ok(match ty {
            Type::I8 | Type::I16 | Type::I32 | Type::U8 | Type::U16 => Kind::Integer,
            Type::U32 | Type::I64 | Type::U64 => Kind::Long,
            Type::F32 => Kind::Real,
            Type::F64 | Type::Decimal { .. } => Kind::Double,
            Type::Complex64 => Kind::Complex,
            Type::Complex128 => Kind::DoubleComplex,
            Type::Bool => Kind::Logical,
            Type::String => Kind::Character,
            Type::Object => {
                return Err(ErrorKind::Type.at(span, "Fortran has no type for an object"));
            }
        })
    }

    pub fn host_type(self) -> Type {
        match self {
            Kind::Integer => Type::I32,
            Kind::Long => Type::I64,
            Kind::Real => Type::F32,
            Kind::Double => Type::F64,
            Kind::Complex => Type::Complex64,
            Kind::DoubleComplex => Type::Complex128,
            Kind::Logical => Type::Bool,
            Kind::Character => Type::String,
        }
    }

    /// The type of its word, or of each of its two.
    pub fn word(self) -> Ty {
        Ty::of(self.host_type()).0
    }

    /// The bytes of a value, or of one character.
    pub fn bytes(self) -> i64 {
        match self {
            Kind::Character => 1,
            _ => 4 << u8::from(self.is_wide()) << u8::from(self.is_complex()),
        }
    }

    pub fn is_integer(self) -> bool {
        matches!(self, Kind::Integer | Kind::Long)
    }

    pub fn is_complex(self) -> bool {
        matches!(self, Kind::Complex | Kind::DoubleComplex)
    }

    pub fn is_numeric(self) -> bool {
        !matches!(self, Kind::Logical | Kind::Character)
    }

    /// Whether it is a number of kind 8.
    pub fn is_wide(self) -> bool {
        matches!(self, Kind::Long | Kind::Double | Kind::DoubleComplex)
    }

    /// The same type, of kind 8 or of kind 4.
    pub fn sized(self, is_wide: bool) -> Kind {
        let (narrow, wide) = match self {
            Kind::Integer | Kind::Long => (Kind::Integer, Kind::Long),
            Kind::Real | Kind::Double => (Kind::Real, Kind::Double),
            Kind::Complex | Kind::DoubleComplex => (Kind::Complex, Kind::DoubleComplex),
            Kind::Logical | Kind::Character => (self, self),
        };
        if is_wide { wide } else { narrow }
    }

    /// The same type, of the kind that the text at `span` gives by its number.
    pub fn numbered(self, number: i64, span: Span) -> Result<Kind> {
        match (self, number) {
            (_, 4 | 8) | (Kind::Logical, 1 | 2) => Ok(self.sized(number == 8)),
            _ => Err(ErrorKind::Type
                .at(span, format!("there is no {} of kind {number}", self.sized(false)))
                .with_hint("the kinds are 4 and 8")),
        }
    }

    /// The type of the parts of a complex type. Any other is its own.
    pub fn part(self) -> Kind {
        if self.is_complex() { Kind::Real.sized(self.is_wide()) } else { self }
    }

    /// The type in which two numbers meet. An integer never widens a real.
    pub fn common(self, other: Kind) -> Kind {
        match (self.is_integer(), other.is_integer()) {
            (true, false) => other,
            (false, true) => self,
            _ => if other.is_complex() { other } else { self }
                .sized(self.is_wide() || other.is_wide()),
        }
    }
}

impl fmt::Display for Kind {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let name = format!("{:?}", self.sized(false)).to_uppercase();
        write!(f, "{name}{}", if self.is_wide() { "(8)" } else { "" })
    }
}

/// How far a value is settled before the formula runs. An operation has the least of its operands'.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Constancy {
    /// A variable counts as this even where its value is known.
    Variable,
    /// A constant of the host's. It may stand where a constant must, yet computes as an input would.
    Fixed,
    /// Made of literals and `PARAMETER`s, so that the rules in `constants` apply.
    Constant,
}

/// A value, with the text that it came from.
#[derive(Clone, Copy)]
pub(super) struct Term {
    pub kind: Kind,
    /// Of a complex number, the real part.
    pub value: Val,
    pub imaginary: Option<Val>,
    pub span: Span,
    pub constancy: Constancy,
    pub doubt: Option<Doubt>,
}

impl Term {
    pub fn new(kind: Kind, value: Val, span: Span) -> Term {
        Term { kind, value, imaginary: None, span, constancy: Constancy::Variable, doubt: None }
    }

    pub fn constant(kind: Kind, value: Val, span: Span) -> Term {
        Term { constancy: Constancy::Constant, ..Term::new(kind, value, span) }
    }

    /// This value, or where `condition` holds, another of its type.
    pub fn unless(self, ir: &mut Builder, condition: Val, other: Term) -> Term {
        let value = ir.choose(condition, other.value, self.value);
        let imaginary =
            other.imaginary.zip(self.imaginary).map(|(a, b)| ir.choose(condition, a, b));
        Term { value, imaginary, ..self }
    }

    /// A value that is worked out from this one.
    pub fn with(self, kind: Kind, value: Val) -> Term {
        Term { kind, value, imaginary: None, ..self }
    }

    pub fn with_pair(self, kind: Kind, Pair { re, im }: Pair) -> Term {
        Term { kind, value: re, imaginary: Some(im), ..self }
    }

    /// The value as a variable holds it, with no trace of how it was written.
    pub fn stored(self) -> Term {
        Term { constancy: Constancy::Variable, doubt: None, ..self }
    }

    pub fn pair(self) -> Option<Pair> {
        self.imaginary.map(|im| Pair { re: self.value, im })
    }

    pub fn words(self) -> impl Iterator<Item = Val> {
        [self.value].into_iter().chain(self.imaginary)
    }

    pub fn is_constant(self) -> bool {
        self.constancy == Constancy::Constant
    }

    pub fn export(self) -> Datum {
        Datum { ty: self.kind.host_type(), value: self.value, imaginary: self.imaginary }
    }

    /// The error for a value that is not what its place needs.
    pub fn mismatch(self, wanted: impl fmt::Display) -> Error {
        ErrorKind::Type.at(self.span, format!("expected {wanted}, not {}", self.kind))
    }

    /// The word of a value that must have the type `kind`.
    pub fn exactly(self, kind: Kind) -> Result<Val> {
        if self.kind == kind { Ok(self.value) } else { Err(self.mismatch(kind)) }
    }
}

impl Lowerer<'_, '_> {
    pub fn import(&mut self, datum: Datum, span: Span) -> Result<Term> {
        let (ir, kind) = (&mut self.cx.ir, Kind::of(datum.ty, span)?);
        let value = match datum.ty {
            Type::Decimal { precision, scale } => {
                let value = nearest_real(ir, datum, (precision, scale), span);
                return Ok(Term::new(kind, value, span));
            }
            Type::U32 => ir.convert(Sign::Unsigned, datum.value, Ty::I64),
            Type::U64 => {
                let is_huge = ir.compare_with(Relation::Lt, datum.value, 0.0);
                ir.fail_if(is_huge, ErrorKind::Overflow, numeric::TOO_LARGE, span);
                datum.value
            }
            _ => datum.value,
        };
        Ok(Term { imaginary: datum.imaginary, ..Term::new(kind, value, span) })
    }

    /// Converts an argument of a host function as an assignment would, if the number fits.
    pub fn export_as(&mut self, term: Term, ty: Type) -> Result<Val> {
        let kind = Kind::of(ty, term.span)?;
        let value = self.coerce(term, kind)?.value;
        let Some((bits, is_signed)) = ty.integer().filter(|_| kind.host_type() != ty) else {
            return Ok(value);
        };
        let ir = &mut self.cx.ir;
        let end = (1u128 << (bits - u32::from(is_signed))) as f64;
        let fits = ir.is_within(value, if is_signed { -end } else { 0.0 }, end - 1.0);
        ir.fail_unless(fits, ErrorKind::Overflow, numeric::TOO_LARGE, term.span);
        Ok(ir.convert(Sign::Signed, value, Ty::of(ty).0))
    }

    /// An integer of either kind, widened to the `I64` that arrays and routines take.
    pub fn position(&mut self, term: Term) -> Result<Val> {
        match term.kind.is_integer() {
            true => Ok(self.cx.ir.convert(Sign::Signed, term.value, Ty::I64)),
            false => Err(term.mismatch(Kind::Integer)),
        }
    }

    /// Converts where the text does not ask for it.
    pub fn coerce(&mut self, term: Term, to: Kind) -> Result<Term> {
        if term.kind != to {
            self.cx.notes.converted(term.span, to);
        }
        let doubt = self.voice_doubt(term, to);
        self.convert(Term { doubt, ..term }, to)
    }

    pub fn convert(&mut self, term: Term, to: Kind) -> Result<Term> {
        if term.kind == to {
            return Ok(term);
        }
        if !term.kind.is_numeric() || !to.is_numeric() {
            return Err(term.mismatch(to));
        }
        let (ir, word) = (&mut self.cx.ir, to.word());
        let value = match to.is_integer() && !term.kind.is_integer() {
            true => numeric::truncate(ir, term.value, word, term.span),
            false => ir.convert(Sign::Signed, term.value, word),
        };
        let imaginary = to.is_complex().then(|| match term.imaginary {
            Some(part) => ir.convert(Sign::Signed, part, word),
            None => ir.zero(word),
        });
        let converted = Term { kind: to, value, imaginary, ..term };
        constants::check_conversion(ir, term, converted)?;
        Ok(converted)
    }
}

/// The `F64` that is nearest to a decimal of these digits.
///
/// If a double holds both its units and the number of them in 1, a division rounds correctly. Only
/// the other values are spelled out and read back.
fn nearest_real(
    ir: &mut Builder,
    Datum { value: low, imaginary: high, .. }: Datum,
    (precision, scale): (u8, u8),
    span: Span,
) -> Val {
    const EXACT_POWERS_OF_TEN: u8 = 22;
    if ir.ty(low) == Ty::Text {
        return ir.call(&NEAREST_REAL, &[low], span);
    }
    let units = ir.convert(Sign::Signed, low, Ty::F64);
    let one = ir.real(Ty::F64, 10u128.pow(scale.into()) as f64);
    let quotient = ir.div(units, one);
    if precision <= EXACT_IN_DOUBLE {
        return quotient;
    }
    let sign_bit = ir.int(Ty::I64, 63);
    let extension = ir.binary(Binary::Shr(Sign::Signed), low, sign_bit);
    let high = high.unwrap_or(extension);
    let bound = if scale <= EXACT_POWERS_OF_TEN { 10u64.pow(EXACT_IN_DOUBLE.into()) } else { 0 };
    let is_short = ir.is_within(units, -(bound as f64), bound as f64);
    let is_one_word = ir.compare(Relation::Eq, high, extension);
    let is_exact = ir.and(is_one_word, is_short);

    let is_needed = ir.not(is_exact);
    let outer = ir.enter(is_needed);
    let args = [low, high, ir.int(Ty::I64, scale.into())];
    let spelling = ir.call(&SPELL, &args, span);
    let read = ir.call(&NEAREST_REAL, &[spelling], span);
    ir.leave(outer);
    ir.choose(is_exact, quotient, read)
}
