//! The table of ECL's functions, and the calls of those on strings.

use std::ops::RangeInclusive;

use super::grammar::{Part, Trim};
use super::lexer::{self, Number};
use super::lower::Lowerer;
use super::sets::Operand;
use super::strings;
use super::types::{INTEGER, Kind, Rounding, STRING, Term, UNSIGNED4};
use crate::builder::Relation;
use crate::dialect::context::check_arity;
use crate::error::{Result, Span};
use crate::ir::{Sign, Ty, Val};
use crate::math::Function;
use crate::runtime::{Routine, text};
use crate::syntax::NodeId;

pub(super) type Builtin = (&'static str, Rule);

#[derive(Clone, Copy)]
pub(super) enum Rule {
    If,
    Choose,
    /// `WHICH` or `REJECTED`, with the truth that it looks for.
    Which(bool),
    Coalesce,
    IsNull,
    Sum,
    Average,
    Count,
    Exists,
    /// `MIN` or `MAX`, with the relation by which one value beats another.
    Extreme(Relation),
    Abs,
    Whole(Rounding),
    SquareRoot,
    Power,
    Math(Function),
    IsValid,
    IsNan,
    /// Whether the size of a real has this relation to infinity.
    Finiteness(Relation),
    RealRemainder,
    AreNear,
    /// A routine, whose parameters are those of the function. It gives a count as an `I64`.
    Text(&'static Routine),
    /// Like `Text`, but the last argument may be left out for 1.
    Find,
}

/// These have a syntax of their own, so the grammar reads them.
const FORMS: [&str; 3] = ["MAP", "CASE", "TRIM"];

/// The functions that a formula cannot define for itself.
static RESERVED: &[Builtin] = &[
    ("IF", Rule::If),
    ("CHOOSE", Rule::Choose),
    ("MIN", Rule::Extreme(Relation::Lt)),
    ("MAX", Rule::Extreme(Relation::Gt)),
    ("ABS", Rule::Abs),
    ("ROUND", Rule::Whole(Rounding::Nearest)),
    ("ROUNDUP", Rule::Whole(Rounding::AwayFromZero)),
    ("TRUNCATE", Rule::Whole(Rounding::TowardZero)),
    ("SQRT", Rule::SquareRoot),
    ("POWER", Rule::Power),
    ("EXP", Rule::Math(Function::Exp)),
    ("LN", Rule::Math(Function::Log)),
    ("LOG", Rule::Math(Function::Log10)),
    ("SIN", Rule::Math(Function::Sin)),
    ("COS", Rule::Math(Function::Cos)),
    ("TAN", Rule::Math(Function::Tan)),
    ("ASIN", Rule::Math(Function::Asin)),
    ("ACOS", Rule::Math(Function::Acos)),
    ("ATAN", Rule::Math(Function::Atan)),
    ("ATAN2", Rule::Math(Function::Atan2)),
    ("SINH", Rule::Math(Function::Sinh)),
    ("COSH", Rule::Math(Function::Cosh)),
    ("TANH", Rule::Math(Function::Tanh)),
    ("ISVALID", Rule::IsValid),
    ("LENGTH", Rule::Text(&text::LENGTH)),
    ("INTFORMAT", Rule::Text(&strings::INT_FORMAT)),
    ("REALFORMAT", Rule::Text(&strings::REAL_FORMAT)),
];

static OTHERS: &[Builtin] = &[
    ("WHICH", Rule::Which(true)),
    ("REJECTED", Rule::Which(false)),
    ("SUM", Rule::Sum),
    ("AVE", Rule::Average),
    ("COUNT", Rule::Count),
    ("EXISTS", Rule::Exists),
    ("IsNull", Rule::IsNull),
    ("Coalesce", Rule::Coalesce),
    ("Std.Math.IsNaN", Rule::IsNan),
    ("Std.Math.IsFinite", Rule::Finiteness(Relation::Lt)),
    ("Std.Math.IsInfinite", Rule::Finiteness(Relation::Eq)),
    ("Std.Math.FMod", Rule::RealRemainder),
    ("Std.Math.FMatch", Rule::AreNear),
    ("Std.Str.Find", Rule::Find),
    ("Std.Str.FindCount", Rule::Text(&strings::FIND_COUNT)),
    ("Std.Str.FindReplace", Rule::Text(&strings::FIND_REPLACE)),
    ("Std.Str.ToUpperCase", Rule::Text(&text::UPPER)),
    ("Std.Str.ToLowerCase", Rule::Text(&text::LOWER)),
    ("Std.Str.Reverse", Rule::Text(&strings::REVERSE)),
    ("Std.Str.StartsWith", Rule::Text(&strings::STARTS_WITH)),
    ("Std.Str.EndsWith", Rule::Text(&strings::ENDS_WITH)),
];

static CONSTANTS: [(&str, f64); 2] =
    [("Std.Math.Infinity", f64::INFINITY), ("Std.Math.NaN", f64::NAN)];

/// `Str.Find` is how `Std.Str.Find` is called after `IMPORT Std.Str`.
fn is_named(known: &str, name: &str) -> bool {
    known.eq_ignore_ascii_case(name) || known.trim_start_matches("Std.").eq_ignore_ascii_case(name)
}

pub(super) fn function(name: &str) -> Option<Builtin> {
    RESERVED.iter().chain(OTHERS).find(|(known, _)| is_named(known, name)).copied()
}

pub(super) fn constant(name: &str) -> Option<f64> {
    CONSTANTS.iter().find(|(known, _)| is_named(known, name)).map(|&(_, value)| value)
}

pub(super) fn names() -> impl Iterator<Item = &'static str> {
    RESERVED.iter().chain(OTHERS).map(|row| row.0).chain(FORMS).chain(["TRUE", "FALSE"])
}

pub(super) fn is_reserved(name: &str) -> bool {
    RESERVED.iter().map(|row| row.0).chain(FORMS).any(|known| known.eq_ignore_ascii_case(name))
}

/// Why a formula cannot call one of the functions that ECL has.
pub(super) fn why_missing(name: &str) -> Option<&'static str> {
    const REASONS: [(&str, &str); 4] = [
        ("OUTPUT", "`OUTPUT` can only be the last statement"),
        (
            "DATASET PROJECT TABLE JOIN SORT DEDUP ROLLUP ITERATE LOOP NORMALIZE CHOOSEN ROW SET RECORDOF",
            "datasets and records are not supported",
        ),
        ("ASSERT FAIL ERROR SEQUENTIAL PARALLEL ORDERED WHEN", "actions are not supported"),
        ("RANDOM", "a formula gives the same value each time, so pass random numbers as an input"),
    ];
    let is_listed = |names: &str| names.split(' ').any(|known| known.eq_ignore_ascii_case(name));
    REASONS.into_iter().find(|(names, _)| is_listed(names)).map(|(_, reason)| reason)
}

impl Rule {
    fn arity(self) -> RangeInclusive<usize> {
        match self {
            Rule::Whole(Rounding::Nearest) => 1..=2,
            Rule::Abs | Rule::Whole(_) | Rule::SquareRoot | Rule::IsValid => 1..=1,
            Rule::IsNull | Rule::IsNan | Rule::Finiteness(_) => 1..=1,
            Rule::Which(_) => 0..=usize::MAX,
            Rule::Sum | Rule::Average | Rule::Count | Rule::Exists | Rule::Extreme(_) => {
                1..=usize::MAX
            }
            Rule::Power | Rule::RealRemainder => 2..=2,
            Rule::Find | Rule::AreNear => 2..=3,
            Rule::If => 3..=3,
            Rule::Choose | Rule::Coalesce => 2..=usize::MAX,
            Rule::Math(function) => function.arity()..=function.arity(),
            Rule::Text(routine) => routine.params.len()..=routine.params.len(),
        }
    }
}

impl Lowerer<'_, '_> {
    pub fn builtin(&mut self, (name, rule): Builtin, nodes: &[NodeId], span: Span) -> Result<Term> {
        check_arity(name, nodes.len(), rule.arity(), span)?;
        let mut args = match rule {
            Rule::If | Rule::Choose | Rule::Which(_) | Rule::Coalesce => Vec::new(),
            Rule::Extreme(_) | Rule::Sum | Rule::Average | Rule::Count | Rule::Exists => {
                self.aggregated((name, rule), nodes, span)?
            }
            _ => self.expressions(nodes)?,
        };
        let real = |value| Term::new(Kind::Real8, value, span);
        let boolean = |value| Term::new(Kind::Boolean, value, span);
        let result = match rule {
            Rule::If => self.conditional(nodes, span)?,
            Rule::Choose => self.choose(nodes, span)?,
            Rule::Which(wanted) => self.which(wanted, nodes, span)?,
            Rule::Coalesce => self.coalesce(nodes, span)?,
            Rule::IsNull => boolean(self.cx.ir.is_null(args[0].value)),
            Rule::Sum => self.sum(&args, span)?,
            Rule::Average => self.average(&args, span)?,
            Rule::Count => Term::new(INTEGER, self.cx.ir.int(Ty::I64, args.len() as i64), span),
            Rule::Exists => boolean(self.cx.ir.bool(!args.is_empty())),
            Rule::Extreme(beats) => self.extreme(beats, &args, span)?,
            Rule::Abs => self.abs(args[0], span)?,
            Rule::Whole(_) if args.len() == 2 => self.round_to(args[0], args[1], span)?,
            Rule::Whole(rounding) => self.whole(rounding, args[0], span)?,
            Rule::SquareRoot => real(self.square_root(args[0], span)?),
            Rule::Power => real(self.power(args[0], args[1], span)?),
            Rule::Math(function) => real(self.math(function, &args, span)?),
            Rule::IsValid if args[0].kind.word().is_float() => {
                boolean(self.cx.ir.compare(Relation::Eq, args[0].value, args[0].value))
            }
            Rule::IsValid => boolean(self.cx.ir.bool(true)),
            Rule::IsNan => {
                let x = self.reals(&args)?[0];
                boolean(self.cx.ir.compare(Relation::Ne, x, x))
            }
            Rule::Finiteness(relation) => {
                let x = self.reals(&args)?[0];
                let size = self.cx.ir.abs(x);
                boolean(self.cx.ir.compare_with(relation, size, f64::INFINITY))
            }
            Rule::RealRemainder => {
                let reals = self.reals(&args)?;
                real(self.real_remainder([reals[0], reals[1]], span))
            }
            Rule::AreNear => {
                let reals = self.reals(&args)?;
                boolean(self.are_near([reals[0], reals[1]], reals.get(2).copied()))
            }
            Rule::Text(routine) => self.routine(routine, &args, span)?,
            Rule::Find => {
                args.resize(3, Term::new(INTEGER, self.cx.ir.int(Ty::I64, 1), span));
                self.routine(&strings::FIND, &args, span)?
            }
        };
        Ok(Term { span, ..result })
    }

    /// The values that a function of sets works on.
    fn aggregated(
        &mut self,
        (name, rule): Builtin,
        nodes: &[NodeId],
        span: Span,
    ) -> Result<Vec<Term>> {
        let operands = nodes.iter().map(|&node| self.operand(node)).collect::<Result<Vec<_>>>()?;
        if let [Operand::Scalar(_)] = operands[..] {
            if let Rule::Extreme(_) = rule {
                check_arity(name, 1, 2..=usize::MAX, span)?;
            }
            let message =
                format_args!("`{name}` has one value here, and never sees the other rows");
            self.cx.notes.warn(
                span,
                message,
                "give it a set; over a column, ask the host to reduce",
            );
        }
        self.flattened(operands)
    }

    fn routine(&mut self, routine: &'static Routine, args: &[Term], span: Span) -> Result<Term> {
        let mut values = Vec::new();
        for (&arg, param) in args.iter().zip(routine.params) {
            let kind = match param {
                Ty::Text => STRING,
                Ty::F64 => Kind::Real8,
                _ => INTEGER,
            };
            values.push(self.argument(arg, kind)?);
        }
        let value = self.cx.ir.call(routine, &values, span);
        let (kind, value) = match routine.result {
            Ty::Text => (STRING, value),
            Ty::Bool => (Kind::Boolean, value),
            _ => (UNSIGNED4, self.cx.ir.convert(Sign::Unsigned, value, Ty::I32)),
        };
        Ok(Term::new(kind, value, span))
    }

    pub fn trim(&mut self, text: NodeId, flags: Trim, span: Span) -> Result<Term> {
        let mut value = self.expression(text).and_then(|term| self.argument(term, STRING))?;
        let ir = &mut self.cx.ir;
        let unwanted = ir.text(if flags.whitespace { b" \t\n\x0b\x0c\r" } else { b" " })?;
        let steps = [
            (flags.all, &strings::REMOVE),
            (flags.left, &text::TRIM_START),
            (flags.right || !(flags.left || flags.all), &text::TRIM_END),
        ];
        for (_, routine) in steps.into_iter().filter(|&(is_wanted, _)| is_wanted) {
            value = ir.call(routine, &[value, unwanted], span);
        }
        Ok(Term::new(STRING, value, span))
    }

    pub fn substring(&mut self, text: Term, part: Part, span: Span) -> Result<Term> {
        let whole = self.argument(text, STRING)?;
        let (from, to) = match part {
            Part::At(position) => (Some(position), Some(position)),
            Part::Range(from, to) => (from, to),
        };
        let first = match from {
            Some(node) => self.position(node)?,
            None => self.cx.ir.int(Ty::I64, 1),
        };
        let last = match (part, to) {
            (Part::At(_), _) => first,
            (_, Some(node)) => self.position(node)?,
            (_, None) => self.cx.ir.call(&text::LENGTH, &[whole], span),
        };
        let value = self.cx.ir.call(&strings::SUBSTRING, &[whole, first, last], span);

        let known_first = from.map_or(Some(1), |node| self.literal_position(node));
        let known_last = match (to, text.kind) {
            (None, Kind::String(len)) => len,
            _ => to.and_then(|node| self.literal_position(node)),
        };
        let kind = match known_first.zip(known_last) {
            Some((first, last)) => Kind::fixed_string(last.saturating_sub(first.max(1) - 1), span)?,
            None => STRING,
        };
        Ok(Term::new(kind, value, span))
    }

    pub fn position(&mut self, node: NodeId) -> Result<Val> {
        self.expression(node).and_then(|term| self.argument(term, INTEGER))
    }

    /// Only literals fix the length of a substring, so that a type never depends on a value.
    fn literal_position(&self, node: NodeId) -> Option<usize> {
        match lexer::number(self.spelling(node)?, self.tree.span(node)) {
            Ok(Number::Signed(bits) | Number::Unsigned(bits)) => usize::try_from(bits as i64).ok(),
            _ => None,
        }
    }
}
