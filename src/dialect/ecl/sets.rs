//! ECL's sets, which are lists. Their lengths are known while compiling, and no back end sees one.

use std::rc::Rc;

use super::casts::number;
use super::grammar::{Op, Part};
use super::lower::Lowerer;
use super::types::{INTEGER, Kind, Term};
use crate::builder::{Relation, flow};
use crate::dialect::Datum;
use crate::dialect::context::HostArray;
use crate::error::{ErrorKind, Result, Span};
use crate::ir::{Sign, Ty, Val, Word};
use crate::syntax::NodeId;
use crate::value::Type;

/// What an expression gives.
#[derive(Clone)]
pub(super) enum Operand {
    Scalar(Term),
    Set(Set),
}

/// The type of an [`Operand`].
#[derive(Clone, Copy)]
pub(super) struct Shape {
    /// Of a set, that of its elements.
    pub kind: Kind,
    pub is_set: bool,
}

#[derive(Clone)]
pub(super) struct Set {
    elements: Elements,
    /// The type of the elements, if it has been declared.
    kind: Option<Kind>,
    span: Span,
}

#[derive(Clone)]
enum Elements {
    Listed(Rc<[Term]>),
    /// An array input, with an array for each word of its type. Elements are converted as they are read.
    Input {
        ty: Type,
        words: Rc<[flow::Array]>,
        len: usize,
    },
}

impl From<Term> for Operand {
    fn from(term: Term) -> Operand {
        Operand::Scalar(term)
    }
}

impl From<Set> for Operand {
    fn from(set: Set) -> Operand {
        Operand::Set(set)
    }
}

impl Operand {
    /// The same value, as mentioned at `span`.
    pub fn at(self, span: Span) -> Operand {
        match self {
            Operand::Scalar(term) => Term { span, ..term }.into(),
            Operand::Set(set) => Set { span, ..set }.into(),
        }
    }

    pub fn scalar(self) -> Result<Term> {
        match self {
            Operand::Scalar(term) => Ok(term),
            Operand::Set(Set { span, .. }) => {
                Err(ErrorKind::Type.at(span, "expected one value, not a set").with_hint(
                    "a set can be indexed, follow IN, or go to SUM, AVE, MIN, MAX, COUNT or EXISTS",
                ))
            }
        }
    }

    pub fn set(self) -> Result<Set> {
        match self {
            Operand::Set(set) => Ok(set),
            Operand::Scalar(Term { kind, span, .. }) => Err(ErrorKind::Type
                .at(span, format!("expected a set, not {kind}"))
                .with_hint("write one as `[1, 2, 3]`, or pass an array")),
        }
    }
}

impl Set {
    pub fn listed(terms: Vec<Term>, span: Span) -> Set {
        Set { elements: Elements::Listed(terms.into()), kind: None, span }
    }

    pub fn len(&self) -> usize {
        match &self.elements {
            Elements::Listed(terms) => terms.len(),
            Elements::Input { len, .. } => *len,
        }
    }
}

impl Lowerer<'_, '_> {
    /// An array input, whose elements count from 1 in the order that they are stored.
    pub fn input_set(&mut self, array: &HostArray, span: Span) -> Result<Set> {
        let kind = Some(Kind::of(array.ty, span)?);
        let len = array.dims.iter().map(|dim| dim.clone().count()).product();
        let words = array.copy(&mut self.cx.ir).into();
        Ok(Set { elements: Elements::Input { ty: array.ty, words, len }, kind, span })
    }

    /// Some value of a type.
    pub fn placeholder(&mut self, Shape { kind, is_set }: Shape, span: Span) -> Operand {
        let zero = Term::zero(&mut self.cx.ir, kind, span);
        if is_set {
            Set { kind: Some(kind), ..Set::listed(vec![zero], span) }.into()
        } else {
            zero.into()
        }
    }

    pub fn shape_of(&self, operand: &Operand) -> Result<Shape> {
        Ok(match operand {
            Operand::Scalar(term) => Shape { kind: term.kind, is_set: false },
            Operand::Set(set) => Shape { kind: self.element_kind(set)?, is_set: true },
        })
    }

    fn element_kind(&self, set: &Set) -> Result<Kind> {
        match &set.elements {
            Elements::Listed(terms) if set.kind.is_none() && !terms.is_empty() => {
                self.unpadded_kind(terms)
            }
            _ => Ok(set.kind.unwrap_or(INTEGER)),
        }
    }

    /// Converts a definition, an argument or a result to its declared type.
    pub fn conform(&mut self, operand: Operand, shape: Shape) -> Result<Operand> {
        self.convert(operand, shape, Self::assign)
    }

    /// Converts a value, or each element of a set, by the rule `convert`.
    pub fn convert(
        &mut self,
        operand: Operand,
        Shape { kind, is_set }: Shape,
        convert: fn(&mut Self, Term, Kind) -> Result<Term>,
    ) -> Result<Operand> {
        if !is_set {
            return convert(self, operand.scalar()?, kind).map(Operand::from);
        }
        let set = operand.set()?;
        let elements = match set.elements {
            _ if set.kind == Some(kind) => set.elements,
            Elements::Input { ty, .. } if set.kind == Some(Kind::of(ty, set.span)?) => {
                let sample = Term::zero(&mut self.cx.ir, Kind::of(ty, set.span)?, set.span);
                convert(self, sample, kind)?;
                set.elements
            }
            _ => {
                let terms = self.elements(&set)?.into_iter().map(|term| convert(self, term, kind));
                Elements::Listed(terms.collect::<Result<_>>()?)
            }
        };
        Ok(Set { elements, kind: Some(kind), span: set.span }.into())
    }

    pub fn elements(&mut self, set: &Set) -> Result<Vec<Term>> {
        self.cx.spend(set.len(), set.span)?;
        if let Elements::Listed(terms) = &set.elements {
            return Ok(terms.to_vec());
        }
        let element = |index| {
            let index = self.cx.ir.int(Ty::I64, index as i64);
            self.element(set, index)
        };
        (0..set.len()).map(element).collect()
    }

    /// The values of a list in which a set stands for its elements.
    pub fn flattened(&mut self, operands: Vec<Operand>) -> Result<Vec<Term>> {
        let mut terms = Vec::new();
        for operand in operands {
            match operand {
                Operand::Scalar(term) => terms.push(term),
                Operand::Set(set) => terms.extend(self.elements(&set)?),
            }
        }
        Ok(terms)
    }

    /// `set[i]`, or `set[i..j]` between constants.
    pub fn subscript(&mut self, set: &Set, part: Part, span: Span) -> Result<Operand> {
        let (from, to) = match part {
            Part::At(node) => {
                return self
                    .position(node)
                    .and_then(|at| self.index(set, at, span))
                    .map(Operand::from);
            }
            Part::Range(from, to) => (from, to),
        };
        let mut bound = |node: Option<NodeId>, default: usize| {
            let Some(node) = node else { return Ok(default) };
            let position = self.position(node)?;
            let varies = || {
                ErrorKind::Syntax.at(self.tree.span(node), "a part of a set needs constant bounds")
            };
            self.cx.ir.known(position).map(|at: i64| at.try_into().unwrap_or(0)).ok_or_else(varies)
        };
        let (skipped, last) = (bound(from, 1)?.saturating_sub(1), bound(to, usize::MAX)?);
        let terms = self.elements(set)?.into_iter().take(last).skip(skipped).collect();
        Ok(Set { kind: Some(self.element_kind(set)?), ..Set::listed(terms, span) }.into())
    }

    /// The element at a position from 1. Outside the set that is false, 0 or blank.
    fn index(&mut self, set: &Set, position: Val, span: Span) -> Result<Term> {
        let kind = self.element_kind(set)?;
        let nothing = Term::zero(&mut self.cx.ir, Kind::Boolean, span);
        let blank = self.cast(nothing, kind);
        if set.len() == 0 {
            return Ok(blank);
        }
        let ir = &mut self.cx.ir;
        let (one, len) = (ir.int(Ty::I64, 1), ir.int(Ty::I64, set.len() as i64));
        let index = ir.sub(position, one);
        let is_inside = ir.compare_as(Sign::Unsigned, Relation::Lt, index, len);
        let element = self.under(is_inside, |lowerer| lowerer.element(set, index))?;
        Ok(Term { span, ..element.or_else(&mut self.cx.ir, is_inside, blank) })
    }

    /// The element at an index from 0. Outside the set, which must not be empty, it is any of them.
    fn element(&mut self, set: &Set, index: Val) -> Result<Term> {
        let kind = self.element_kind(set)?;
        let terms = match &set.elements {
            Elements::Listed(terms) => terms,
            Elements::Input { ty, words, .. } => {
                let words: Vec<Val> =
                    words.iter().map(|&part| self.cx.ir.load(part, index)).collect();
                let datum = Datum { imaginary: words.get(1).copied(), ..Datum::new(*ty, words[0]) };
                return self.import(datum, set.span).map(|term| self.cast(term, kind));
            }
        };
        if let Some(index) = self.cx.ir.known::<Word>(index) {
            return Ok(self.coerce(terms[index.min(terms.len() as Word - 1) as usize], kind));
        }
        self.cx.spend(terms.len(), set.span)?;
        let terms: Vec<Term> = terms.iter().map(|&term| self.coerce(term, kind)).collect();
        let lows: Vec<Val> = terms.iter().map(|term| term.value).collect();
        let highs: Option<Vec<Val>> = terms.iter().map(|term| term.high).collect();
        let ir = &mut self.cx.ir;
        let (value, high) = (ir.pick(&lows, index), highs.map(|highs| ir.pick(&highs, index)));
        Ok(Term { kind, value, high, span: set.span })
    }

    /// `SUM`, in the widest type of its sort. Reals are added from the left.
    pub fn sum(&mut self, terms: &[Term], span: Span) -> Result<Term> {
        terms.iter().try_for_each(|&term| number(term).map(drop))?;
        let kind = match if terms.is_empty() { INTEGER } else { self.common(terms)? } {
            Kind::Decimal(_) => return self.sum_by_halves(terms, span),
            Kind::Real4 => Kind::Real8,
            kind => kind.widened(),
        };
        let mut sum = Term::zero(&mut self.cx.ir, kind, span);
        for term in if terms.is_empty() { Vec::new() } else { self.comparable(terms)? } {
            let term = self.coerce(term, kind);
            sum.value = self.cx.ir.add(sum.value, term.value);
        }
        Ok(sum)
    }

    /// Each addition costs a decimal type a digit, and so this has only the logarithm of their number.
    fn sum_by_halves(&mut self, terms: &[Term], span: Span) -> Result<Term> {
        if let &[only] = terms {
            return Ok(self.as_decimal(only));
        }
        let (first, second) = terms.split_at(terms.len() / 2);
        let (first, second) = (self.sum_by_halves(first, span)?, self.sum_by_halves(second, span)?);
        self.arithmetic(Op::Plus, first, second, span)
    }

    /// `AVE`, which for no values is a division by zero.
    pub fn average(&mut self, terms: &[Term], span: Span) -> Result<Term> {
        let sum = self.sum(terms, span)?;
        let (sum, count) =
            (self.cast(sum, Kind::Real8), self.cx.ir.real(Ty::F64, terms.len() as f64));
        Ok(Term::new(Kind::Real8, self.real_quotient(sum.value, count, span), span))
    }
}
