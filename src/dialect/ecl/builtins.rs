//! The table of ECL's functions, and the calls of those on strings.

use std::ops::RangeInclusive;

use super::grammar::{Part, Trim};
use super::lexer::{self, Number};
use super::lower::Lowerer;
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
    /// `MIN` or `MAX`, with the relation by which one value beats another.
    Extreme(Relation),
    Abs,
    Whole(Rounding),
    SquareRoot,
    Power,
    Math(Function),
    IsValid,
    /// A routine, whose parameters are those of the function. It gives a count as an `I64`.
    Text(&'static Routine),
    /// Like `Text`, but the last argument may be left out for 1.
    Find,
}

/// These have a syntax of their own, so the grammar reads them.
const FORMS: [&str; 3] = ["MAP", "CASE", "TRIM"];

static FUNCTIONS: &[Builtin] = &[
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
    ("Std.Str.Find", Rule::Find),
    ("Std.Str.FindCount", Rule::Text(&strings::FIND_COUNT)),
    ("Std.Str.FindReplace", Rule::Text(&strings::FIND_REPLACE)),
    ("Std.Str.ToUpperCase", Rule::Text(&text::UPPER)),
    ("Std.Str.ToLowerCase", Rule::Text(&text::LOWER)),
    ("Std.Str.Reverse", Rule::Text(&strings::REVERSE)),
    ("Std.Str.StartsWith", Rule::Text(&strings::STARTS_WITH)),
    ("Std.Str.EndsWith", Rule::Text(&strings::ENDS_WITH)),
];

/// `Str.Find` is how `Std.Str.Find` is called after `IMPORT Std.Str`.
pub(super) fn function(name: &str) -> Option<Builtin> {
    let is_named = |(known, _): &&Builtin| {
        known.eq_ignore_ascii_case(name)
            || known.trim_start_matches("Std.").eq_ignore_ascii_case(name)
    };
    FUNCTIONS.iter().find(is_named).copied()
}

pub(super) fn names() -> impl Iterator<Item = &'static str> {
    FUNCTIONS.iter().map(|row| row.0).chain(FORMS).chain(["TRUE", "FALSE"])
}

pub(super) fn is_built_in(name: &str) -> bool {
    names().any(|known| known.eq_ignore_ascii_case(name))
}

impl Rule {
    fn arity(self) -> RangeInclusive<usize> {
        match self {
            Rule::Whole(Rounding::Nearest) => 1..=2,
            Rule::Abs | Rule::Whole(_) | Rule::SquareRoot | Rule::IsValid => 1..=1,
            Rule::Power => 2..=2,
            Rule::Find => 2..=3,
            Rule::If => 3..=3,
            Rule::Choose | Rule::Extreme(_) => 2..=usize::MAX,
            Rule::Math(function) => function.arity()..=function.arity(),
            Rule::Text(routine) => routine.params.len()..=routine.params.len(),
        }
    }
}

impl Lowerer<'_, '_> {
    pub fn builtin(&mut self, (name, rule): Builtin, nodes: &[NodeId], span: Span) -> Result<Term> {
        let mut args = match (rule, nodes) {
            (Rule::Extreme(_), &[set]) if self.is_set(set) => self.set(set)?,
            _ => {
                check_arity(name, nodes.len(), rule.arity(), span)?;
                let is_conditional = matches!(rule, Rule::If | Rule::Choose);
                if is_conditional { Vec::new() } else { self.expressions(nodes)? }
            }
        };
        let real = |value| Term::new(Kind::Real8, value, span);
        let boolean = |value| Term::new(Kind::Boolean, value, span);
        let result = match rule {
            Rule::If => self.conditional(nodes, span)?,
            Rule::Choose => self.choose(nodes, span)?,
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
            Rule::Text(routine) => self.routine(routine, &args, span)?,
            Rule::Find => {
                args.resize(3, Term::new(INTEGER, self.cx.ir.int(Ty::I64, 1), span));
                self.routine(&strings::FIND, &args, span)?
            }
        };
        Ok(Term { span, ..result })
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

    pub fn substring(&mut self, text: NodeId, part: Part, span: Span) -> Result<Term> {
        let text = self.expression(text)?;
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

    fn position(&mut self, node: NodeId) -> Result<Val> {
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
