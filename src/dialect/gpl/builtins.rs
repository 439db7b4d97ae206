//! GPL's constants, functions and string methods.

use std::f64::consts;

use super::grammar::{Op, Tree};
use super::lower::Lowerer;
use super::operators::arithmetic;
use super::strings;
use super::types::{Kind, Term};
use crate::builder::{Builder, Relation};
use crate::dialect::Datum;
use crate::dialect::basic::conditionals::OnNulls;
use crate::dialect::context::check_arity;
use crate::error::{ErrorKind, Result, Span};
use crate::ir::{Sign, Ty, Unary, Val};
use crate::math::Function;
use crate::runtime::{Routine, text};
use crate::syntax::NodeId;
use crate::value::Type;

const CONSTANTS: [(&str, Type, i64); 12] = [
    ("True", Type::Bool, 1),
    ("False", Type::Bool, 0),
    ("Nothing", Type::Object, 0),
    ("GPL_CR", Type::I32, 13),
    ("GPL_LF", Type::I32, 10),
    ("GPL_Righty", Type::I32, 1),
    ("GPL_Lefty", Type::I32, 2),
    ("GPL_Above", Type::I32, 4),
    ("GPL_Below", Type::I32, 8),
    ("GPL_Flip", Type::I32, 16),
    ("GPL_NoFlip", Type::I32, 32),
    ("GPL_Single", Type::I32, 4096),
];

pub(super) type Builtin = (&'static str, Rule);

#[derive(Clone, Copy)]
pub(super) enum Rule {
    Convert(Kind),
    ToText,
    Format,
    Constant(f64),
    /// An operation on a Double that cannot fail.
    Exact(Unary),
    Math(Function),
    /// Takes this many Doubles, and gives one.
    Recipe(usize, fn(&mut Builder, &[Val], Span) -> Val),
    /// A routine, with the parameters that follow the receiver of a method.
    Text(&'static Routine, &'static [Param]),
}

/// A parameter of a routine. Those that hold a default are optional.
#[derive(Clone, Copy)]
pub(super) enum Param {
    String,
    Integer,
    OrString(&'static str),
    OrInteger(i64),
    OrFalse,
}

const WHITE_SPACE: Param = Param::OrString(" \t\n\x0b\x0c\r");

static FUNCTIONS: &[Builtin] = &[
    ("CBool", Rule::Convert(Kind::Boolean)),
    ("CByte", Rule::Convert(Kind::Byte)),
    ("CShort", Rule::Convert(Kind::Short)),
    ("CInt", Rule::Convert(Kind::Integer)),
    ("CSng", Rule::Convert(Kind::Single)),
    ("CDbl", Rule::Convert(Kind::Double)),
    ("CStr", Rule::ToText),
    ("Format", Rule::Format),
    ("Int", Rule::Exact(Unary::Floor)),
    ("Fix", Rule::Exact(Unary::Trunc)),
    ("Math.PI", Rule::Constant(consts::PI)),
    ("Math.E", Rule::Constant(consts::E)),
    ("Math.Abs", Rule::Exact(Unary::Abs)),
    ("Math.Ceiling", Rule::Exact(Unary::Ceil)),
    ("Math.Floor", Rule::Exact(Unary::Floor)),
    ("Math.Sign", Rule::Recipe(1, sign)),
    ("Math.Sqrt", Rule::Recipe(1, square_root)),
    ("Math.Max", Rule::Recipe(2, |ir, x, _| extreme(ir, Relation::Gt, x[0], x[1]))),
    ("Math.Min", Rule::Recipe(2, |ir, x, _| extreme(ir, Relation::Lt, x[0], x[1]))),
    ("Math.Pow", Rule::Recipe(2, |ir, x, span| arithmetic(ir, Op::Power, x[0], x[1], span))),
    ("Math.Sin", Rule::Math(Function::Sin)),
    ("Math.Cos", Rule::Math(Function::Cos)),
    ("Math.Tan", Rule::Math(Function::Tan)),
    ("Math.Asin", Rule::Math(Function::Asin)),
    ("Math.Acos", Rule::Math(Function::Acos)),
    ("Math.Atan", Rule::Math(Function::Atan)),
    ("Math.Atan2", Rule::Math(Function::Atan2)),
    ("Math.Sinh", Rule::Math(Function::Sinh)),
    ("Math.Cosh", Rule::Math(Function::Cosh)),
    ("Math.Tanh", Rule::Math(Function::Tanh)),
    ("Math.Exp", Rule::Math(Function::Exp)),
    ("Math.Log", Rule::Math(Function::Log)),
    ("Math.Log10", Rule::Math(Function::Log10)),
    ("Len", Rule::Text(&text::LENGTH, &[Param::String])),
    ("LCase", Rule::Text(&text::LOWER, &[Param::String])),
    ("UCase", Rule::Text(&text::UPPER, &[Param::String])),
    ("Hex", Rule::Text(&strings::HEX, &[Param::Integer])),
    ("Asc", Rule::Text(&strings::ASC, &[Param::String])),
    ("Chr", Rule::Text(&strings::CHR, &[Param::Integer])),
    ("Mid", Rule::Text(&strings::MID, &[Param::String, Param::Integer, strings::TO_THE_END])),
    ("Instr", Rule::Text(&strings::INSTR, &[Param::Integer, Param::String, Param::String])),
    (
        "String.Compare",
        Rule::Text(&strings::COMPARE, &[Param::String, Param::String, Param::OrFalse]),
    ),
];

static METHODS: &[Builtin] = &[
    ("Length", Rule::Text(&text::LENGTH, &[])),
    ("Substring", Rule::Text(&strings::SUBSTRING, &[Param::Integer, strings::TO_THE_END])),
    ("IndexOf", Rule::Text(&strings::INDEX_OF, &[Param::String, Param::OrInteger(0)])),
    ("ToLower", Rule::Text(&text::LOWER, &[])),
    ("ToUpper", Rule::Text(&text::UPPER, &[])),
    ("Trim", Rule::Text(&strings::TRIM, &[WHITE_SPACE])),
    ("TrimStart", Rule::Text(&text::TRIM_START, &[WHITE_SPACE])),
    ("TrimEnd", Rule::Text(&text::TRIM_END, &[WHITE_SPACE])),
];

pub(super) fn constant(ir: &mut Builder, name: &str) -> Option<Datum> {
    let &(_, ty, value) = CONSTANTS.iter().find(|row| row.0.eq_ignore_ascii_case(name))?;
    Some(Datum::new(ty, ir.int(Ty::of(ty).0, value)))
}

pub(super) fn function(name: &str) -> Option<Builtin> {
    FUNCTIONS.iter().find(|row| row.0.eq_ignore_ascii_case(name)).copied()
}

pub(super) fn method(name: &str) -> Option<Builtin> {
    METHODS.iter().find(|row| row.0.eq_ignore_ascii_case(name)).copied()
}

pub(super) fn is_class(name: &str) -> bool {
    name.eq_ignore_ascii_case("Math") || name.eq_ignore_ascii_case("String")
}

pub(super) fn names<'n>() -> impl Iterator<Item = &'n str> {
    let functions = FUNCTIONS.iter().map(|row| row.0).chain(OnNulls::ALL.map(|row| row.0));
    CONSTANTS.iter().map(|row| row.0).chain(functions)
}

/// Whether a name stands for something built in, or is meant to. `Len` is free to be a variable until it is called.
pub(super) fn is_used_at(tree: &Tree, node: NodeId) -> bool {
    let name = tree.text(tree.span(node));
    let next = tree.text_after(node).trim_start();
    CONSTANTS.iter().any(|row| row.0.eq_ignore_ascii_case(name))
        || (next.starts_with('.') && is_class(name))
        || (next.starts_with('(') && (function(name).is_some() || OnNulls::named(name).is_some()))
        || (next.starts_with('(') && ["If", "IIf"].iter().any(|it| it.eq_ignore_ascii_case(name)))
}

impl Lowerer<'_, '_> {
    pub fn builtin(
        &mut self,
        (name, rule): Builtin,
        receiver: Option<Val>,
        args: &[NodeId],
        span: Span,
    ) -> Result<Term> {
        check_arity(name, args.len(), rule.arity(), span)?;
        let args: Vec<Term> =
            args.iter().map(|&arg| self.expression(arg)).collect::<Result<_>>()?;
        let (kind, value) = match rule {
            Rule::Convert(kind) => (kind, self.convert(args[0], kind, span)?),
            Rule::ToText => (Kind::String, self.text_of(args[0], span)?),
            Rule::Format => (Kind::String, self.format(&args, span)?),
            Rule::Constant(value) => (Kind::Double, self.cx.ir.real(Ty::F64, value)),
            Rule::Exact(op) => (Kind::Double, self.on_doubles(&args, |ir, x| ir.unary(op, x[0]))?),
            Rule::Math(function) => {
                (Kind::Double, self.on_doubles(&args, |ir, x| math(ir, function, x, span))?)
            }
            Rule::Recipe(_, recipe) => {
                (Kind::Double, self.on_doubles(&args, |ir, x| recipe(ir, x, span))?)
            }
            Rule::Text(routine, params) => {
                let mut values = Vec::from_iter(receiver);
                for (index, &param) in params.iter().enumerate() {
                    values.push(self.argument(param, args.get(index).copied())?);
                }
                let value = self.cx.ir.call(routine, &values, span);
                match routine.result {
                    Ty::Text => (Kind::String, value),
                    _ => (Kind::Integer, self.cx.ir.convert(Sign::Signed, value, Ty::I32)),
                }
            }
        };
        Ok(Term { kind, value, span })
    }

    fn on_doubles(
        &mut self,
        args: &[Term],
        build: impl Fn(&mut Builder, &[Val]) -> Val,
    ) -> Result<Val> {
        let doubles: Result<Vec<Val>> =
            args.iter().map(|&arg| self.coerce(arg, Kind::Double)).collect();
        Ok(build(&mut self.cx.ir, &doubles?))
    }

    fn argument(&mut self, param: Param, given: Option<Term>) -> Result<Val> {
        match (param, given) {
            (Param::String | Param::OrString(_), Some(term)) => self.coerce(term, Kind::String),
            (Param::Integer | Param::OrInteger(_), Some(term)) => self.position(term),
            (Param::OrFalse, Some(term)) => self.coerce(term, Kind::Boolean),
            (Param::OrString(default), None) => self.cx.ir.text(default.as_bytes()),
            (Param::OrInteger(default), None) => Ok(self.cx.ir.int(Ty::I64, default)),
            (_, None) => Ok(self.cx.ir.bool(false)),
        }
    }

    fn format(&mut self, args: &[Term], span: Span) -> Result<Val> {
        let number = self.coerce(args[0], Kind::Double)?;
        let pattern = self.argument(Param::OrString("G"), args.get(1).copied())?;
        let is_single = self.cx.ir.bool(args[0].kind == Kind::Single);
        Ok(self.cx.ir.call(&strings::FORMAT, &[number, pattern, is_single], span))
    }
}

impl Rule {
    fn arity(self) -> std::ops::RangeInclusive<usize> {
        match self {
            Rule::Constant(_) => 0..=0,
            Rule::Convert(_) | Rule::ToText | Rule::Exact(_) => 1..=1,
            Rule::Format => 1..=2,
            Rule::Math(function) => function.arity()..=function.arity(),
            Rule::Recipe(count, _) => count..=count,
            Rule::Text(_, params) => {
                let is_required = |param: &&Param| matches!(param, Param::String | Param::Integer);
                params.iter().filter(is_required).count()..=params.len()
            }
        }
    }
}

fn math(ir: &mut Builder, function: Function, args: &[Val], span: Span) -> Val {
    use Function::*;
    if matches!(function, Log | Log10) {
        let is_zero = ir.is_zero(args[0]);
        ir.fail_if(is_zero, ErrorKind::Domain, "zero has no logarithm", span);
    }
    let value = ir.math(function, args);
    let is_always_finite = matches!(function, Sin | Cos | Tan | Atan | Atan2 | Tanh);
    if !is_always_finite {
        ir.check_finite(value, args, span);
    }
    value
}

fn square_root(ir: &mut Builder, x: &[Val], span: Span) -> Val {
    let root = ir.unary(Unary::Sqrt, x[0]);
    ir.check_finite(root, x, span);
    root
}

/// -1, 0 or 1. A NaN flows on.
fn sign(ir: &mut Builder, x: &[Val], _: Span) -> Val {
    let zero = ir.zero(Ty::F64);
    let mut sign = ir.add(x[0], zero);
    for (relation, unit) in [(Relation::Gt, 1.0), (Relation::Lt, -1.0)] {
        let (holds, unit) = (ir.compare(relation, x[0], zero), ir.real(Ty::F64, unit));
        sign = ir.select(holds, unit, sign);
    }
    sign
}

/// The one that beats the other. A NaN flows on.
fn extreme(ir: &mut Builder, beats: Relation, a: Val, b: Val) -> Val {
    let (wins, is_nan) = (ir.compare(beats, a, b), ir.compare(Relation::Ne, a, a));
    let is_chosen = ir.or(wins, is_nan);
    ir.select(is_chosen, a, b)
}
