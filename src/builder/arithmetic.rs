//! A method for each pure operation, and the short recipes that several languages share.

use super::Builder;
use crate::error::Span;
use crate::ir::{Binary, Compare, Op, Sign, Ty, Unary, Val, Word};
use crate::math;
use crate::runtime::text;

/// The six comparisons that languages have. The IR needs only four.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Relation {
    Eq,
    Ne,
    Lt,
    Le,
    Gt,
    Ge,
}

macro_rules! shorthands {
    ($($unary:ident $Unary:ident),*; $($binary:ident $Binary:ident),*) => {
        $(pub fn $unary(&mut self, a: Val) -> Val {
            self.unary(Unary::$Unary, a)
        })*
        $(pub fn $binary(&mut self, a: Val, b: Val) -> Val {
            self.binary(Binary::$Binary, a, b)
        })*
    };
}

impl Builder {
    shorthands!(neg Neg, abs Abs, not Not; add Add, sub Sub, mul Mul, div Div, and And, or Or, xor Xor);

    pub fn unary(&mut self, op: Unary, a: Val) -> Val {
        self.pure(Op::Unary(op), self.ty(a), &[a])
    }

    pub fn binary(&mut self, op: Binary, a: Val, b: Val) -> Val {
        self.pure(Op::Binary(op), self.ty(a), &[a, b])
    }

    /// Compares two floats, or two signed integers.
    pub fn compare(&mut self, relation: Relation, a: Val, b: Val) -> Val {
        self.compare_as(Sign::Signed, relation, a, b)
    }

    pub fn compare_as(&mut self, sign: Sign, relation: Relation, a: Val, b: Val) -> Val {
        let (op, args) = match relation {
            Relation::Eq => (Compare::Eq, [a, b]),
            Relation::Ne => (Compare::Ne, [a, b]),
            Relation::Lt => (Compare::Lt(sign), [a, b]),
            Relation::Le => (Compare::Le(sign), [a, b]),
            Relation::Gt => (Compare::Lt(sign), [b, a]),
            Relation::Ge => (Compare::Le(sign), [b, a]),
        };
        self.pure(Op::Compare(op), Ty::Bool, &args)
    }

    /// Compares a float or a signed integer with a constant, which its type must hold exactly.
    pub fn compare_with(&mut self, relation: Relation, a: Val, constant: f64) -> Val {
        let b = self.number(self.ty(a), constant);
        self.compare(relation, a, b)
    }

    /// Compares two texts byte by byte.
    pub fn compare_texts(&mut self, relation: Relation, texts: [Val; 2], span: Span) -> Val {
        let is_equality = matches!(relation, Relation::Eq | Relation::Ne);
        let order =
            self.call(if is_equality { &text::DIFFER } else { &text::COMPARE }, &texts, span);
        self.compare_with(relation, order, 0.0)
    }

    /// Likewise, as if the shorter were padded with spaces.
    pub fn compare_padded(&mut self, relation: Relation, texts: [Val; 2], span: Span) -> Val {
        let is_equality = matches!(relation, Relation::Eq | Relation::Ne);
        let routine = if is_equality { &text::DIFFER_PADDED } else { &text::COMPARE_PADDED };
        let order = self.call(routine, &texts, span);
        self.compare_with(relation, order, 0.0)
    }

    /// A constant of an integer or a float type.
    pub fn number(&mut self, ty: Ty, value: f64) -> Val {
        if ty.is_float() { self.real(ty, value) } else { self.int(ty, value as i64) }
    }

    /// A float constant, widened.
    pub fn known_real(&self, value: Val) -> Option<f64> {
        self.known::<Word>(value).map(|word| self.ty(value).real(word))
    }

    pub fn is_zero(&mut self, a: Val) -> Val {
        self.compare_with(Relation::Eq, a, 0.0)
    }

    /// True for a NaN too.
    pub fn is_nonzero(&mut self, a: Val) -> Val {
        self.compare_with(Relation::Ne, a, 0.0)
    }

    /// Whether `low <= a <= high`, which is false for a NaN.
    pub fn is_within(&mut self, a: Val, low: f64, high: f64) -> Val {
        let above = self.compare_with(Relation::Ge, a, low);
        let below = self.compare_with(Relation::Le, a, high);
        self.and(above, below)
    }

    /// The float `a` with the sign of `b`, where a NaN counts as positive.
    pub fn with_sign_of(&mut self, a: Val, b: Val) -> Val {
        let (is_number, positive) = (self.compare(Relation::Eq, b, b), self.zero(self.ty(b)));
        let sign = self.select(is_number, b, positive);
        self.binary(Binary::CopySign, a, sign)
    }

    /// See [`Op::Convert`]. A value that has the type already is left alone.
    pub fn convert(&mut self, sign: Sign, a: Val, to: Ty) -> Val {
        if self.ty(a) == to { a } else { self.pure(Op::Convert(sign), to, &[a]) }
    }

    pub fn reinterpret(&mut self, a: Val, to: Ty) -> Val {
        if self.ty(a) == to { a } else { self.pure(Op::Reinterpret, to, &[a]) }
    }

    pub fn mul_add(&mut self, a: Val, b: Val, c: Val) -> Val {
        self.pure(Op::MulAdd, self.ty(a), &[a, b, c])
    }

    /// See [`Op::Select`].
    pub fn select(&mut self, condition: Val, a: Val, b: Val) -> Val {
        self.pure(Op::Select, self.ty(a), &[condition, a, b])
    }

    /// See [`Op::Choose`].
    pub fn choose(&mut self, condition: Val, a: Val, b: Val) -> Val {
        self.pure(Op::Choose, self.ty(a), &[condition, a, b])
    }

    /// The value at an `I64` index from 0, among one or more. An index out of range stands for the last.
    pub fn pick(&mut self, values: &[Val], index: Val) -> Val {
        /// With more constants than this, a table beats choosing among them.
        const MOST_CHOSEN: usize = 3;
        let (&last, others) = values.split_last().expect("there is something to pick");
        let words: Option<Vec<Word>> = values.iter().map(|&value| self.known(value)).collect();
        if let Some(words) = words.filter(|words| words.len() > MOST_CHOSEN) {
            let (start, len) = (self.program.tables.len() as u32, words.len() as u32);
            self.program.tables.extend(words);
            return self.pure(Op::Element { start, len }, self.ty(last), &[index]);
        }
        others.iter().enumerate().rfold(last, |otherwise, (position, &value)| {
            let is_here = self.compare_with(Relation::Eq, index, position as f64);
            self.choose(is_here, value, otherwise)
        })
    }

    pub fn is_null(&mut self, a: Val) -> Val {
        self.pure(Op::IsNull, Ty::Bool, &[a])
    }

    /// A Boolean as a number of type `ty`: `truth` or 0.
    pub fn bool_as(&mut self, condition: Val, ty: Ty, truth: f64) -> Val {
        let (truth, zero) = (self.number(ty, truth), self.zero(ty));
        self.select(condition, truth, zero)
    }

    /// For a power use [`Builder::power`], which spares the call where it can.
    pub fn math(&mut self, function: math::Function, args: &[Val]) -> Val {
        self.pure(Op::Math(function), self.ty(args[0]), args)
    }
}
