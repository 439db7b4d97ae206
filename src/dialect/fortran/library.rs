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
    /// A test of one value.
    Test(fn(&mut Builder, Val) -> Val),
    IsNull,
    Coalesce,
    Inquiry(Inquiry),
    /// `SELECTED_REAL_KIND`, or if false `SELECTED_INT_KIND`.
    Selected(bool),
    Present,
    /// `SIZE`, `LBOUND` or `UBOUND`.
    Extent,
    /// Takes this many arrays, whose elements are multiplied if there are two.
    Reduce(usize, Reduction),
    Reshape,
    /// A constant of the machine, of this type.
    Machine(Kind),
    Text(&'static Routine),
    Lexical(Relation),
}

/// A property of a type.
#[derive(Clone, Copy)]
pub(super) enum Inquiry {
    Kind,
    Tiny,
    Huge,
    Epsilon,
    /// An integer, which is given for the kinds 4 and 8.
    Number {
        of_integer: [i64; 2],
        of_real: [i64; 2],
    },
}

const fn number(of_integer: [i64; 2], of_real: [i64; 2]) -> Rule {
    Rule::Inquiry(Inquiry::Number { of_integer, of_real })
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Reduction {
    Sum,
    Product,
    Extreme(Relation),
    All,
    Any,
    Count,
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
    ("IMAG", COMPLEXES, Rule::Imaginary, &[]),
    ("CONJG", COMPLEXES, Rule::Conjugate, &[("DCONJG", DoubleComplex)]),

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
    ("ISNAN", REALS, Rule::Test(is_nan), &[]),
    ("IEEE_IS_NAN", REALS, Rule::Test(is_nan), &[]),
    ("IEEE_IS_FINITE", REALS, Rule::Test(is_finite), &[]),
    ("ISNULL", ANY, Rule::IsNull, &[]),
    ("COALESCE", ANY, Rule::Coalesce, &[]),

    ("KIND", ANY, Rule::Inquiry(Inquiry::Kind), &[]),
    ("TINY", REALS, Rule::Inquiry(Inquiry::Tiny), &[]),
    ("HUGE", ORDERED, Rule::Inquiry(Inquiry::Huge), &[]),
    ("EPSILON", REALS, Rule::Inquiry(Inquiry::Epsilon), &[]),
    ("RADIX", ORDERED, number([2, 2], [2, 2]), &[]),
    ("DIGITS", ORDERED, number([31, 63], [24, 53]), &[]),
    ("RANGE", NUMBERS, number([9, 18], [37, 307]), &[]),
    ("BIT_SIZE", INTEGERS, number([32, 64], [0, 0]), &[]),
    ("PRECISION", FLOATING, number([0, 0], [6, 15]), &[]),
    ("MINEXPONENT", REALS, number([0, 0], [-125, -1021]), &[]),
    ("MAXEXPONENT", REALS, number([0, 0], [128, 1024]), &[]),
    ("SELECTED_REAL_KIND", INTEGERS, Rule::Selected(true), &[]),
    ("SELECTED_INT_KIND", INTEGERS, Rule::Selected(false), &[]),
    ("PRESENT", ANY, Rule::Present, &[]),
    ("D1MACH", INTEGERS, Rule::Machine(Double), &[]),
    ("R1MACH", INTEGERS, Rule::Machine(Real), &[]),
    ("I1MACH", INTEGERS, Rule::Machine(Integer), &[]),

    ("SIZE", ANY, Rule::Extent, &[]),
    ("LBOUND", ANY, Rule::Extent, &[]),
    ("UBOUND", ANY, Rule::Extent, &[]),
    ("RESHAPE", ANY, Rule::Reshape, &[]),
    ("SUM", NUMBERS, Rule::Reduce(1, Reduction::Sum), &[]),
    ("DOT_PRODUCT", NUMBERS, Rule::Reduce(2, Reduction::Sum), &[]),
    ("PRODUCT", NUMBERS, Rule::Reduce(1, Reduction::Product), &[]),
    ("MAXVAL", ORDERED, Rule::Reduce(1, Reduction::Extreme(Relation::Gt)), &[]),
    ("MINVAL", ORDERED, Rule::Reduce(1, Reduction::Extreme(Relation::Lt)), &[]),
    ("ALL", &[Logical], Rule::Reduce(1, Reduction::All), &[]),
    ("ANY", &[Logical], Rule::Reduce(1, Reduction::Any), &[]),
    ("COUNT", &[Logical], Rule::Reduce(1, Reduction::Count), &[]),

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
    ("TAN", FLOATING, Rule::Analytic(Function::Tan, complex::tan), &[("DTAN", Double)]),
    ("ASIN", FLOATING, Rule::Analytic(Function::Asin, complex::asin), &[("DASIN", Double)]),
    ("ACOS", FLOATING, Rule::Analytic(Function::Acos, complex::acos), &[("DACOS", Double)]),
    ("ATAN", FLOATING, Rule::Analytic(Function::Atan, complex::atan), &[("DATAN", Double)]),
    ("ATAN2", REALS, Rule::Math(Function::Atan2), &[("DATAN2", Double)]),
    ("SINH", FLOATING, Rule::Analytic(Function::Sinh, complex::sinh), &[("DSINH", Double)]),
    ("COSH", FLOATING, Rule::Analytic(Function::Cosh, complex::cosh), &[("DCOSH", Double)]),
    ("TANH", FLOATING, Rule::Analytic(Function::Tanh, complex::tanh), &[("DTANH", Double)]),
    ("ASINH", FLOATING, Rule::Analytic(Function::Asinh, complex::asinh),
        &[("DASINH", Double)]),
    ("ACOSH", FLOATING, Rule::Analytic(Function::Acosh, complex::acosh),
        &[("DACOSH", Double)]),
    ("ATANH", FLOATING, Rule::Analytic(Function::Atanh, complex::atanh),
        &[("DATANH", Double)]),
    ("HYPOT", REALS, Rule::Math(Function::Hypot), &[]),
    ("ERF", REALS, Rule::Math(Function::Erf), &[("DERF", Double)]),
    ("ERFC", REALS, Rule::Math(Function::Erfc), &[("DERFC", Double)]),
    ("GAMMA", REALS, Rule::Math(Function::Gamma), &[("DGAMMA", Double)]),
    ("LOG_GAMMA", REALS, Rule::Math(Function::LogGamma), &[("ALGAMA", Real), ("DLGAMA", Double)]),
    ("LGAMMA", REALS, Rule::Math(Function::LogGamma), &[]),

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

fn is_nan(ir: &mut Builder, x: Val) -> Val {
    ir.compare(Relation::Ne, x, x)
}

fn is_finite(ir: &mut Builder, x: Val) -> Val {
    let size = ir.abs(x);
    ir.compare_with(Relation::Lt, size, f64::INFINITY)
}

/// Whether this is an intrinsic of gfortran's that numeric code may call, and that is missing here.
pub(super) fn is_missing(name: &str) -> bool {
    const MISSING: &str = "BESJ0 BESJ1 BESJN BESSEL_J0 BESSEL_J1 BESSEL_JN BESSEL_Y0 BESSEL_Y1 \
        BESSEL_YN BESY0 BESY1 BESYN CSHIFT EOSHIFT ERFC_SCALED EXPONENT FINDLOC FRACTION MATMUL \
        MAXLOC MINLOC NEAREST NORM2 PACK RANDOM_NUMBER RRSPACING SCALE SET_EXPONENT SPACING TRANSFER \
        TRANSPOSE";
    MISSING.split(' ').any(|missing| missing.eq_ignore_ascii_case(name))
}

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
            Rule::Extreme(..) | Rule::Coalesce => return 2..=usize::MAX,
            Rule::Extent if self.name != "SIZE" => 2,
            Rule::ToComplex(_) | Rule::Selected(true) | Rule::Extent => return 1..=2,
            Rule::Reduce(arrays, _) => arrays,
            Rule::Reshape => 2,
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

    /// Whether gfortran has it too. A function of the text hides any other.
    pub fn is_built_in(self) -> bool {
        !matches!(self.rule, Rule::Machine(_) | Rule::IsNull | Rule::Coalesce)
    }

    /// Whether it asks about its first argument without reading it.
    pub fn is_inquiry(self) -> bool {
        matches!(self.rule, Rule::Inquiry(_) | Rule::Present | Rule::Extent) || self.name == "LEN"
    }

    /// Whether it is applied to each element of an array.
    pub fn is_elemental(self) -> bool {
        !self.is_inquiry() && !matches!(self.rule, Rule::Reduce(..) | Rule::Reshape)
    }

    /// Whether gfortran lets this specific name take the other kind of its type too.
    pub fn takes_either_kind(self) -> bool {
        match self.rule {
            Rule::Extreme(..) => !self.takes[0].is_integer(),
            Rule::ToReal | Rule::ToDouble => !self.takes[0].is_complex(),
            _ => false,
        }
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
