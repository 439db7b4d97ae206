//! The table of functions and constants.

use std::f64::consts::{E, PI, TAU};
use std::ops::RangeInclusive;

use super::grammar::{Module, Op};
use super::numeric;
use super::types::Dtype;
use crate::builder::{Builder, Relation};
use crate::dialect::complex::{self, Elementary};
use crate::ir::{Binary, Unary, Val};
use crate::math::Function;

/// The constants that need no module before them. An input of the same name takes their place.
pub(super) const BARE_CONSTANTS: &[&str] = &["pi", "e", "inf", "nan"];

const CONSTANTS: &[(&str, f64)] = &[
    ("pi", PI),
    ("e", E),
    ("inf", f64::INFINITY),
    ("nan", f64::NAN),
    ("tau", TAU),
    ("euler_gamma", 0.577_215_664_901_532_9),
];

#[derive(Clone, Copy)]
pub(super) enum Rule {
    Operator(Op),
    Prefix(Op),
    Compare(Relation),
    /// Works on the truth of its arguments.
    Logic(Binary),
    LogicalNot,
    /// Works in the narrowest float that holds its arguments, and perhaps on complex numbers.
    Math(Function, Option<Elementary>),
    /// Likewise, for a recipe on one real.
    Recipe(fn(&mut Builder, Val) -> Val, Option<Elementary>),
    /// Likewise, for a recipe on two reals.
    Recipe2(fn(&mut Builder, Val, Val) -> Val),
    /// One of SciPy's functions, which take integers as `float64`.
    Special(Function),
    /// Rounds a float, and leaves an integer alone.
    Whole(Unary),
    /// Holds if the test does for a float or for either part, unless it is negated.
    Test {
        test: fn(&mut Builder, Val) -> Val,
        is_negated: bool,
    },
    /// `maximum` or `minimum`, or without `keeps_nan` `fmax` or `fmin`.
    Extreme {
        way: Relation,
        keeps_nan: bool,
    },
    /// Python's `max` or `min`, of any number of arguments.
    Outermost(Relation),
    Cast(Dtype),
    /// Python's `int` or `float`.
    PythonCast(Dtype),
    /// Whether a value is null or, with `counts_nan`, NaN.
    Missing {
        counts_nan: bool,
        is_negated: bool,
    },
    Abs,
    Angle,
    Clip,
    Coalesce,
    Complex,
    Conjugate,
    Contains,
    Copy,
    FloatPower,
    Fmod,
    Imaginary,
    IsIn,
    /// Python's logarithm, which may be given a base.
    Logarithm,
    NextAfter,
    OnesLike,
    Real,
    Reciprocal,
    Rint,
    Round,
    Select,
    Sign,
    SignBit,
    Sinc,
    Square,
    Where,
}

use Rule::*;

/// Each rule with all its names: NumPy's, and then those of `math`, numexpr, pandas and SymPy.
#[rustfmt::skip]
static FUNCTIONS: &[(&[&str], Rule)] = &[
    (&["add"], Operator(Op::Plus)),
    (&["subtract"], Operator(Op::Minus)),
    (&["multiply"], Operator(Op::Multiply)),
    (&["divide", "true_divide"], Operator(Op::Divide)),
    (&["floor_divide"], Operator(Op::FloorDivide)),
    (&["remainder", "mod", "Mod"], Operator(Op::Remainder)),
    (&["power", "pow"], Operator(Op::Power)),
    (&["bitwise_and"], Operator(Op::BitAnd)),
    (&["bitwise_or"], Operator(Op::BitOr)),
    (&["bitwise_xor"], Operator(Op::BitXor)),
    (&["left_shift"], Operator(Op::ShiftLeft)),
    (&["right_shift"], Operator(Op::ShiftRight)),
    (&["negative"], Prefix(Op::Minus)),
    (&["positive"], Prefix(Op::Plus)),
    (&["invert", "bitwise_not"], Prefix(Op::Invert)),
    (&["equal"], Compare(Relation::Eq)),
    (&["not_equal"], Compare(Relation::Ne)),
    (&["less"], Compare(Relation::Lt)),
    (&["less_equal"], Compare(Relation::Le)),
    (&["greater"], Compare(Relation::Gt)),
    (&["greater_equal"], Compare(Relation::Ge)),
    (&["logical_and"], Logic(Binary::And)),
    (&["logical_or"], Logic(Binary::Or)),
    (&["logical_xor"], Logic(Binary::Xor)),
    (&["logical_not"], LogicalNot),

    (&["where"], Where),
    (&["select"], Select),
    (&["clip"], Clip),
    (&["maximum"], Extreme { way: Relation::Gt, keeps_nan: true }),
    (&["minimum"], Extreme { way: Relation::Lt, keeps_nan: true }),
    (&["fmax"], Extreme { way: Relation::Gt, keeps_nan: false }),
    (&["fmin"], Extreme { way: Relation::Lt, keeps_nan: false }),
    (&["max", "Max"], Outermost(Relation::Gt)),
    (&["min", "Min"], Outermost(Relation::Lt)),
    (&["isin"], IsIn),
    (&["contains"], Contains),
    (&["copy"], Copy),
    (&["ones_like"], OnesLike),

    (&["abs", "absolute", "Abs"], Abs),
    (&["fabs"], Recipe(Builder::abs, None)),
    (&["sign"], Sign),
    (&["signbit"], SignBit),
    (&["copysign"], Recipe2(Builder::with_sign_of)),
    (&["heaviside"], Recipe2(numeric::heaviside)),
    (&["nextafter"], NextAfter),
    (&["floor"], Whole(Unary::Floor)),
    (&["ceil", "ceiling"], Whole(Unary::Ceil)),
    (&["trunc", "fix"], Whole(Unary::Trunc)),
    (&["rint"], Rint),
    (&["round", "around"], Round),
    (&["fmod"], Fmod),
    (&["square"], Square),
    (&["reciprocal"], Reciprocal),
    (&["float_power"], FloatPower),

    (&["sqrt"], Recipe(|ir, x| ir.unary(Unary::Sqrt, x), Some(complex::sqrt))),
    (&["cbrt"], Math(Function::Cbrt, None)),
    (&["hypot"], Math(Function::Hypot, None)),
    (&["exp"], Math(Function::Exp, Some(complex::exp))),
    (&["exp2"], Math(Function::Exp2, Some(complex::exp2))),
    (&["expm1"], Math(Function::Expm1, Some(complex::expm1))),
    (&["log"], Math(Function::Log, Some(complex::log))),
    (&["log2"], Math(Function::Log2, Some(complex::log2))),
    (&["log10"], Math(Function::Log10, Some(complex::log10))),
    (&["log1p"], Math(Function::Log1p, Some(complex::log1p))),
    (&["logaddexp"], Recipe2(numeric::log_add_exp)),
    (&["sin"], Math(Function::Sin, Some(complex::sin))),
    (&["cos"], Math(Function::Cos, Some(complex::cos))),
    (&["tan"], Math(Function::Tan, Some(complex::tan))),
    (&["sinc"], Sinc),
    (&["arcsin", "asin"], Math(Function::Asin, Some(complex::asin))),
    (&["arccos", "acos"], Math(Function::Acos, Some(complex::acos))),
    (&["arctan", "atan"], Math(Function::Atan, Some(complex::atan))),
    (&["arctan2", "atan2"], Math(Function::Atan2, None)),
    (&["sinh"], Math(Function::Sinh, Some(complex::sinh))),
    (&["cosh"], Math(Function::Cosh, Some(complex::cosh))),
    (&["tanh"], Math(Function::Tanh, Some(complex::tanh))),
    (&["arcsinh", "asinh"], Math(Function::Asinh, Some(complex::asinh))),
    (&["arccosh", "acosh"], Math(Function::Acosh, Some(complex::acosh))),
    (&["arctanh", "atanh"], Math(Function::Atanh, Some(complex::atanh))),
    (&["deg2rad", "radians"], Recipe(|ir, x| numeric::scale(ir, x, PI, 180.0), None)),
    (&["rad2deg", "degrees"], Recipe(|ir, x| numeric::scale(ir, x, 180.0, PI), None)),
    (&["erf"], Special(Function::Erf)),
    (&["erfc"], Special(Function::Erfc)),
    (&["gamma"], Special(Function::Gamma)),
    (&["gammaln", "lgamma"], Special(Function::LogGamma)),

    (&["isnan"], Test { test: numeric::is_nan, is_negated: false }),
    (&["isinf"], Test { test: numeric::is_infinite, is_negated: false }),
    (&["isfinite"], Test { test: numeric::is_not_finite, is_negated: true }),
    (&["isna", "isnull"], Missing { counts_nan: true, is_negated: false }),
    (&["notna", "notnull"], Missing { counts_nan: true, is_negated: true }),
    (&["IsNull"], Missing { counts_nan: false, is_negated: false }),
    (&["Coalesce", "coalesce"], Coalesce),

    (&["real"], Real),
    (&["imag"], Imaginary),
    (&["conj", "conjugate"], Conjugate),
    (&["angle"], Angle),
    (&["complex"], Complex),

    (&["bool", "bool_"], Cast(Dtype::Bool)),
    (&["int8"], Cast(Dtype::Int8)),
    (&["int16"], Cast(Dtype::Int16)),
    (&["int32"], Cast(Dtype::Int32)),
    (&["int64"], Cast(Dtype::Int64)),
    (&["uint8"], Cast(Dtype::UInt8)),
    (&["uint16"], Cast(Dtype::UInt16)),
    (&["uint32"], Cast(Dtype::UInt32)),
    (&["uint64"], Cast(Dtype::UInt64)),
    (&["float16"], Cast(Dtype::Float16)),
    (&["float32", "single"], Cast(Dtype::Float32)),
    (&["float64", "double"], Cast(Dtype::Float64)),
    (&["complex64"], Cast(Dtype::Complex64)),
    (&["complex128"], Cast(Dtype::Complex128)),
    (&["int"], PythonCast(Dtype::Int64)),
    (&["float"], PythonCast(Dtype::Float64)),
];

pub(super) fn constant(name: &str) -> Option<f64> {
    CONSTANTS.iter().find(|&&(known, _)| known == name).map(|&(_, x)| x)
}

pub(super) fn function(module: Module, name: &str) -> Option<Rule> {
    match (module, name) {
        (Module::Math, "log") => Some(Logarithm),
        // These have the names of functions in the table, and do something else.
        (Module::Math, "remainder") | (Module::Numpy, "max" | "min") => None,
        _ => FUNCTIONS.iter().find(|(names, _)| names.contains(&name)).map(|&(_, rule)| rule),
    }
}

pub(super) fn names<'n>() -> impl Iterator<Item = &'n str> {
    let functions = FUNCTIONS.iter().flat_map(|&(names, _)| names.iter().copied());
    functions.chain(CONSTANTS.iter().map(|&(name, _)| name))
}

impl Rule {
    pub fn arity(self) -> RangeInclusive<usize> {
        match self {
            Outermost(_) => 2..=usize::MAX,
            Coalesce => 1..=usize::MAX,
            Complex | Logarithm | Round => 1..=2,
            Clip => 1..=3,
            Select => 2..=3,
            Where => 3..=3,
            Math(function, _) => function.arity()..=function.arity(),
            Operator(_) | Compare(_) | Logic(_) | Recipe2(_) | Extreme { .. } => 2..=2,
            Contains | FloatPower | Fmod | IsIn | NextAfter => 2..=2,
            _ => 1..=1,
        }
    }

    /// The position of the argument that a keyword names.
    pub fn position(self, keyword: &str) -> Option<usize> {
        match (self, keyword) {
            (Round, "decimals" | "ndigits") | (Clip, "a_min" | "min") => Some(1),
            (Select, "default") | (Clip, "a_max" | "max") => Some(2),
            _ => None,
        }
    }
}
