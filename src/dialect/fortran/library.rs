//! The table of intrinsic functions.

use std::ops::RangeInclusive;

use super::complex::{self, Elementary};
use super::types::Kind::{self, *};
use super::{numeric, strings};
use crate::builder::{Builder, Relation};
use crate::error::Span;
use crate::ir::{Binary, Unary, Val};
use crate::math::Function;
use crate::runtime::{Routine, text};

#[derive(Clone, Copy)]
pub(super) struct Intrinsic {
    pub name: &'static str,
    /// The types that its first argument may have.
    pub takes: &'static [Kind],
    pub rule: Rule,
    pub is_generic: bool,
}

#[derive(Clone, Copy)]
pub(super) enum Rule {
    /// Prepares a real for being truncated to an integer, whose kind may be given.
    ToInteger(fn(&mut Builder, Val) -> Val),
    /// Rounds a real to a whole one, whose kind may be given.
    Whole(fn(&mut Builder, Val) -> Val),
    ToReal,
    ToDouble,
    /// Makes a complex number of this type, unless a kind is given.
    ToComplex(Kind),
    Imaginary,
    Conjugate,
    Abs,
    Not,
    /// Takes two arguments of one type.
    Binary(fn(&mut Builder, Val, Val) -> Val),
    /// Likewise, but it divides, and its arguments may differ in kind.
    Remainder(fn(&mut Builder, Val, Val, Span) -> Val),
    Excess,
    DoubleProduct,
    /// `MAX` or `MIN`, perhaps converted afterwards.
    Extreme(Relation, Option<Kind>),
    Sqrt,
    Math(Function),
    /// A function that has a complex form too.
    Analytic(Function, Elementary),
    /// Takes a word, and this many positions or counts of bits.
    Bits(usize, fn(&mut Builder, &[Val], Span) -> Val),
    Merge,
    KindOf,
    Text(&'static Routine),
    Lexical(Relation),
}

const INTEGERS: &[Kind] = &[Integer, Long];
const REALS: &[Kind] = &[Real, Double];
const COMPLEXES: &[Kind] = &[Complex, DoubleComplex];
const ORDERED: &[Kind] = &[Integer, Long, Real, Double];
const FLOATING: &[Kind] = &[Real, Double, Complex, DoubleComplex];
const NUMBERS: &[Kind] = &[Integer, Long, Real, Double, Complex, DoubleComplex];
const STRINGS: &[Kind] = &[Character];
const ANY: &[Kind] = &[Integer, Long, Real, Double, Complex, DoubleComplex, Logical, Character];

/// A generic name, what it takes and does, and its specific names with the one type of each.
type Row = (&'static str, &'static [Kind], Rule, &'static [(&'static str, Kind)]);

#[rustfmt::skip]
static TABLE: &[Row] = &[
    ("INT", NUMBERS, Rule::ToInteger(|_, x| x), &[("IFIX", Real), ("IDINT", Double)]),
    ("NINT", REALS, Rule::ToInteger(numeric::add_half), &[("IDNINT", Double)]),
    ("FLOOR", REALS, Rule::ToInteger(|ir, x| ir.unary(Unary::Floor, x)), &[]),
    ("CEILING", REALS, Rule::ToInteger(|ir, x| ir.unary(Unary::Ceil, x)), &[]),
    ("AINT", REALS, Rule::Whole(|ir, x| ir.unary(Unary::Trunc, x)), &[("DINT", Double)]),
    ("ANINT", REALS, Rule::Whole(numeric::round), &[("DNINT", Double)]),
    ("REAL", NUMBERS, Rule::ToReal, &[("FLOAT", Integer), ("SNGL", Double)]),
    ("DBLE", NUMBERS, Rule::ToDouble, &[("DFLOAT", Integer), ("DREAL", DoubleComplex)]),
    ("CMPLX", NUMBERS, Rule::ToComplex(Complex), &[]),
    ("DCMPLX", NUMBERS, Rule::ToComplex(DoubleComplex), &[]),
    ("AIMAG", COMPLEXES, Rule::Imaginary, &[("DIMAG", DoubleComplex)]),
    ("CONJG", COMPLEXES, Rule::Conjugate, &[("DCONJG", DoubleComplex)]),
    ("KIND", ANY, Rule::KindOf, &[]),

    ("ABS", NUMBERS, Rule::Abs,
        &[("IABS", Integer), ("DABS", Double), ("CABS", Complex), ("CDABS", DoubleComplex)]),
    ("MOD", ORDERED, Rule::Remainder(numeric::remainder), &[("AMOD", Real), ("DMOD", Double)]),
    ("MODULO", ORDERED, Rule::Remainder(numeric::modulo), &[]),
    ("SIGN", ORDERED, Rule::Binary(numeric::sign), &[("ISIGN", Integer), ("DSIGN", Double)]),
    ("DIM", ORDERED, Rule::Excess, &[("IDIM", Integer), ("DDIM", Double)]),
    ("DPROD", &[Real], Rule::DoubleProduct, &[]),
    ("MAX", ORDERED, Rule::Extreme(Relation::Gt, None),
        &[("MAX0", Integer), ("AMAX1", Real), ("DMAX1", Double)]),
    ("MIN", ORDERED, Rule::Extreme(Relation::Lt, None),
        &[("MIN0", Integer), ("AMIN1", Real), ("DMIN1", Double)]),
    ("AMAX0", &[Integer], Rule::Extreme(Relation::Gt, Some(Real)), &[]),
    ("AMIN0", &[Integer], Rule::Extreme(Relation::Lt, Some(Real)), &[]),
    ("MAX1", &[Real], Rule::Extreme(Relation::Gt, Some(Integer)), &[]),
    ("MIN1", &[Real], Rule::Extreme(Relation::Lt, Some(Integer)), &[]),
    ("MERGE", ANY, Rule::Merge, &[]),

    ("SQRT", FLOATING, Rule::Sqrt,
        &[("DSQRT", Double), ("CSQRT", Complex), ("CDSQRT", DoubleComplex)]),
    ("EXP", FLOATING, Rule::Analytic(Function::Exp, complex::exp),
        &[("DEXP", Double), ("CEXP", Complex), ("CDEXP", DoubleComplex)]),
    ("LOG", FLOATING, Rule::Analytic(Function::Log, complex::log),
        &[("ALOG", Real), ("DLOG", Double), ("CLOG", Complex), ("CDLOG", DoubleComplex)]),
    ("SIN", FLOATING, Rule::Analytic(Function::Sin, complex::sin),
        &[("DSIN", Double), ("CSIN", Complex), ("CDSIN", DoubleComplex)]),
    ("COS", FLOATING, Rule::Analytic(Function::Cos, complex::cos),
        &[("DCOS", Double), ("CCOS", Complex), ("CDCOS", DoubleComplex)]),
    ("LOG10", REALS, Rule::Math(Function::Log10), &[("ALOG10", Real), ("DLOG10", Double)]),
    ("TAN", REALS, Rule::Math(Function::Tan), &[("DTAN", Double)]),
    ("ASIN", REALS, Rule::Math(Function::Asin), &[("DASIN", Double)]),
    ("ACOS", REALS, Rule::Math(Function::Acos), &[("DACOS", Double)]),
    ("ATAN", REALS, Rule::Math(Function::Atan), &[("DATAN", Double)]),
    ("ATAN2", REALS, Rule::Math(Function::Atan2), &[("DATAN2", Double)]),
    ("SINH", REALS, Rule::Math(Function::Sinh), &[("DSINH", Double)]),
    ("COSH", REALS, Rule::Math(Function::Cosh), &[("DCOSH", Double)]),
    ("TANH", REALS, Rule::Math(Function::Tanh), &[("DTANH", Double)]),
    ("ASINH", REALS, Rule::Math(Function::Asinh), &[]),
    ("ACOSH", REALS, Rule::Math(Function::Acosh), &[]),
    ("ATANH", REALS, Rule::Math(Function::Atanh), &[]),
    ("HYPOT", REALS, Rule::Math(Function::Hypot), &[]),
    ("ERF", REALS, Rule::Math(Function::Erf), &[]),
    ("ERFC", REALS, Rule::Math(Function::Erfc), &[]),
    ("GAMMA", REALS, Rule::Math(Function::Gamma), &[]),
    ("LOG_GAMMA", REALS, Rule::Math(Function::LogGamma), &[]),

    ("IAND", INTEGERS, Rule::Binary(|ir, a, b| ir.binary(Binary::And, a, b)), &[]),
    ("IOR", INTEGERS, Rule::Binary(Builder::or), &[]),
    ("IEOR", INTEGERS, Rule::Binary(Builder::xor), &[]),
    ("NOT", INTEGERS, Rule::Not, &[]),
    ("ISHFT", INTEGERS, Rule::Bits(1, numeric::shift), &[]),
    ("BTEST", INTEGERS, Rule::Bits(1, numeric::test_bit), &[]),
    ("IBSET", INTEGERS, Rule::Bits(1, numeric::set_bit), &[]),
    ("IBCLR", INTEGERS, Rule::Bits(1, numeric::clear_bit), &[]),
    ("IBITS", INTEGERS, Rule::Bits(2, numeric::bit_field), &[]),

    ("LEN", STRINGS, Rule::Text(&text::LENGTH), &[]),
    ("LEN_TRIM", STRINGS, Rule::Text(&strings::LEN_TRIM), &[]),
    ("INDEX", STRINGS, Rule::Text(&strings::INDEX), &[]),
    ("ICHAR", STRINGS, Rule::Text(&strings::ICHAR), &[]),
    ("IACHAR", STRINGS, Rule::Text(&strings::ICHAR), &[]),
    ("CHAR", INTEGERS, Rule::Text(&strings::CHAR), &[]),
    ("ACHAR", INTEGERS, Rule::Text(&strings::CHAR), &[]),
    ("TRIM", STRINGS, Rule::Text(&strings::TRIM), &[]),
    ("ADJUSTL", STRINGS, Rule::Text(&strings::ADJUSTL), &[]),
    ("ADJUSTR", STRINGS, Rule::Text(&strings::ADJUSTR), &[]),
    ("REPEAT", STRINGS, Rule::Text(&strings::REPEAT), &[]),
    ("LGE", STRINGS, Rule::Lexical(Relation::Ge), &[]),
    ("LGT", STRINGS, Rule::Lexical(Relation::Gt), &[]),
    ("LLE", STRINGS, Rule::Lexical(Relation::Le), &[]),
    ("LLT", STRINGS, Rule::Lexical(Relation::Lt), &[]),
];

pub(super) fn all() -> impl Iterator<Item = Intrinsic> {
    TABLE.iter().flat_map(|&(name, takes, rule, specifics)| {
        let specifics = specifics.iter().map(move |(name, kind)| Intrinsic {
            name,
            takes: std::slice::from_ref(kind),
            rule,
            is_generic: false,
        });
        [Intrinsic { name, takes, rule, is_generic: true }].into_iter().chain(specifics)
    })
}

pub(super) fn find(name: &str) -> Option<Intrinsic> {
    all().find(|intrinsic| intrinsic.name.eq_ignore_ascii_case(name))
}

impl Intrinsic {
    /// How many arguments it takes, apart from a kind.
    pub fn arity(self) -> RangeInclusive<usize> {
        let count = match self.rule {
            Rule::Extreme(..) => return 2..=usize::MAX,
            Rule::ToComplex(_) => return 1..=2,
            Rule::Binary(_) | Rule::Remainder(_) | Rule::Excess => 2,
            Rule::DoubleProduct | Rule::Lexical(_) => 2,
            Rule::Merge => 3,
            Rule::Math(function) => function.arity(),
            Rule::Bits(counts, _) => 1 + counts,
            Rule::Text(routine) => routine.params.len(),
            _ => 1,
        };
        count..=count
    }

    /// Whether a last argument may give the kind of the result.
    pub fn takes_kind(self) -> bool {
        self.is_generic
            && matches!(
                self.rule,
                Rule::ToInteger(_) | Rule::Whole(_) | Rule::ToReal | Rule::ToComplex(Complex)
            )
    }
}
