//! The intrinsics that ask about a type, an array or the machine, and those that reduce an array.

use super::intrinsics::check_argument;
use super::library::{Inquiry, Intrinsic, Reduction};
use super::lower::Lowerer;
use super::parse::grammar::{Form, Op};
use super::parse::program::Class;
use super::storage::{Place, View};
use super::symbols::Meaning;
use super::types::{Constancy, Kind, Term};
use super::{constants, numeric};
use crate::builder::{Builder, Relation};
use crate::error::{Error, ErrorKind, Result, Span};
use crate::ir::{Sign, Ty, Val};
use crate::syntax::{Node, NodeId};

/// What `I1MACH` gives: units for I/O, then the models of integers, singles and doubles.
const INTEGER_MACHINE: [i32; 16] =
    [5, 6, 7, 0, 32, 4, 2, 31, i32::MAX, 2, 24, -125, 128, 53, -1021, 1024];

/// Each real kind that gfortran has, with its decimal precision and range.
const REAL_KINDS: [[i64; 3]; 4] = [[4, 6, 37], [8, 15, 307], [10, 18, 4931], [16, 33, 4931]];
const INTEGER_KINDS: [[i64; 2]; 5] = [[1, 2], [2, 4], [4, 9], [8, 18], [16, 38]];

/// The tiniest normal number, the hugest, and the spacing above 1.
fn real_model(kind: Kind) -> [f64; 3] {
    match kind.is_wide() {
        true => [f64::MIN_POSITIVE, f64::MAX, f64::EPSILON],
        false => [f32::MIN_POSITIVE, f32::MAX, f32::EPSILON].map(f64::from),
    }
}

fn huge(ir: &mut Builder, kind: Kind) -> Val {
    match kind.is_integer() {
        true => ir.int(kind.word(), i64::MAX >> (64 - numeric::width(kind.word()))),
        false => ir.real(kind.word(), real_model(kind)[1]),
    }
}

/// A property of the type of `x`.
pub(super) fn inquire(ir: &mut Builder, inquiry: Inquiry, x: Term) -> Term {
    let (kind, [tiny, _, epsilon]) = (x.kind.part(), real_model(x.kind));
    let pick = |[narrow, wide]: [i64; 2]| if kind.is_wide() { wide } else { narrow };
    let number = match inquiry {
        Inquiry::Tiny => return Term::constant(kind, ir.real(kind.word(), tiny), x.span),
        Inquiry::Epsilon => return Term::constant(kind, ir.real(kind.word(), epsilon), x.span),
        Inquiry::Huge => return Term::constant(kind, huge(ir, kind), x.span),
        Inquiry::Kind => kind.bytes(),
        Inquiry::Number { of_integer, .. } if kind.is_integer() => pick(of_integer),
        Inquiry::Number { of_real, .. } => pick(of_real),
    };
    Term::constant(Kind::Integer, ir.int(Ty::I32, number), x.span)
}

/// `D1MACH`, `R1MACH` or `I1MACH`, for IEEE arithmetic.
pub(super) fn machine_constant(ir: &mut Builder, kind: Kind, x: Term) -> Term {
    let [tiny, huge, epsilon] = real_model(kind);
    let table = match kind {
        Kind::Integer => INTEGER_MACHINE.map(f64::from).to_vec(),
        _ => vec![tiny, huge, epsilon / 2.0, epsilon, std::f64::consts::LOG10_2],
    };
    let is_listed = ir.is_within(x.value, 1.0, table.len() as f64);
    ir.fail_unless(is_listed, ErrorKind::Domain, "there is no such machine constant", x.span);
    let mut value = ir.zero(kind.word());
    for (number, constant) in (1..).zip(table) {
        let (is_it, constant) = (
            ir.compare_with(Relation::Eq, x.value, number.into()),
            ir.number(kind.word(), constant),
        );
        value = ir.select(is_it, constant, value);
    }
    Term::new(kind, value, x.span)
}

impl Lowerer<'_, '_> {
    /// The argument of an inquiry, which needs no more of a variable than its declaration.
    pub fn inquired(&mut self, node: NodeId) -> Result<Term> {
        let span = self.tree.span(node);
        let Some(id) = self.tree.name(node).map(|_| self.named(node)) else {
            return self.expression(node);
        };
        let is_unbound = self.symbol(id).class == Class::Dummy && self.meanings[id].is_none();
        let slot = match is_unbound {
            true => self.slot(id)?,
            false => match self.meaning(id, span)? {
                Meaning::Array(view) => view.slot,
                Meaning::Scalar(place) if place.slot() != Kind::Character.into() => place.slot(),
                _ => return self.expression(node),
            },
        };
        self.blank(slot, span)
    }

    /// `SELECTED_REAL_KIND` or `SELECTED_INT_KIND`.
    pub fn selected(&mut self, is_real: bool, args: &[NodeId], span: Span) -> Result<Term> {
        let mut wanted = [0; 2];
        for (position, &arg) in args.iter().enumerate() {
            let is_range = match self.tree[arg] {
                Node::Form(Form::Keyword(name, _)) => {
                    self.tree.text(name).eq_ignore_ascii_case("R")
                }
                _ => position == 1 || !is_real,
            };
            wanted[usize::from(is_range)] = self.constant_integer(self.without_keyword(arg))?;
        }
        let kind = match is_real {
            true => REAL_KINDS
                .iter()
                .find(|it| it[1] >= wanted[0] && it[2] >= wanted[1])
                .map(|it| it[0]),
            false => INTEGER_KINDS.iter().find(|it| it[1] >= wanted[1]).map(|it| it[0]),
        };
        Ok(Term::constant(Kind::Integer, self.cx.ir.int(Ty::I32, kind.unwrap_or(-1)), span))
    }

    pub fn present(&mut self, arg: NodeId, span: Span) -> Result<Term> {
        let id =
            self.tree.name(arg).map(|_| self.named(arg)).filter(|&id| self.symbol(id).is_optional);
        let id = id.ok_or_else(|| ErrorKind::Type.at(span, "`PRESENT` takes an optional dummy"))?;
        Ok(Term::new(Kind::Logical, self.cx.ir.bool(!self.is_absent(id)), span))
    }

    /// `SIZE`, `LBOUND` or `UBOUND`. The last two need their dimension.
    pub fn extent(&mut self, intrinsic: Intrinsic, args: &[NodeId], span: Span) -> Result<Term> {
        let view = match self.as_array(args[0])? {
            Some(view) => view,
            None => self
                .elementwise(args[0])?
                .ok_or_else(|| takes_array(intrinsic, span))?
                .shape()
                .clone(),
        };
        let view = match args.get(1) {
            Some(&arg) => {
                let number = self.constant_integer(self.without_keyword(arg))?;
                let dim =
                    usize::try_from(number.wrapping_sub(1)).ok().and_then(|at| view.dims.get(at));
                let no_such =
                    || ErrorKind::Type.at(self.tree.span(arg), "the array has no such dimension");
                View { dims: [*dim.ok_or_else(no_such)?].into(), ..view }
            }
            None => view,
        };
        let (ir, low) = (&mut self.cx.ir, view.dims[0].low);
        let value = match intrinsic.name {
            "LBOUND" => low,
            "UBOUND" => {
                let (count, one) = (view.count(ir, span)?, ir.int(Ty::I64, 1));
                let beyond = ir.add(low, count);
                ir.sub(beyond, one)
            }
            _ => view.count(ir, span)?,
        };
        let term = Term::new(Kind::Integer, ir.convert(Sign::Signed, value, Ty::I32), span);
        let constancy =
            constants::integer(ir, value).map_or(Constancy::Variable, |_| Constancy::Fixed);
        Ok(Term { constancy, ..term })
    }

    /// Takes the elements in order, as gfortran does without optimisation.
    pub fn reduce(
        &mut self,
        intrinsic: Intrinsic,
        reduction: Reduction,
        args: &[NodeId],
        span: Span,
    ) -> Result<Term> {
        let mut operands = Vec::new();
        for &arg in args {
            operands.push(self.elementwise(arg)?.ok_or_else(|| takes_array(intrinsic, span))?);
        }
        if let [a, b] = &operands[..] {
            self.check_shapes(a.shape(), b.shape(), span)?;
        }
        let count = operands[0].count;
        // The type is known only once an element is lowered, so the first trip starts the total.
        let (total, start) = self.for_each(count, span, |lowerer, position| {
            let mut x = lowerer.element_at(&operands[0], position)?.stored();
            check_argument(intrinsic, x)?;
            if let Some(other) = operands.get(1) {
                let y = lowerer.element_at(other, position)?;
                x.imaginary = x.imaginary.map(|im| lowerer.cx.ir.neg(im));
                x = lowerer.arithmetic(Op::Multiply, x, y, x)?;
            }
            if reduction == Reduction::Count {
                x = x.with(Kind::Integer, lowerer.cx.ir.bool_as(x.value, Ty::I32, 1.0));
            }
            let (total, start) =
                (Place::new(&mut lowerer.cx.ir, x.kind.into()), lowerer.identity(reduction, x)?);
            let (is_first, old) = (lowerer.cx.ir.is_zero(position), lowerer.load(&total, span)?);
            let ir = &mut lowerer.cx.ir;
            let old = old.unless(
                ir,
                is_first,
                if let Reduction::Extreme(_) = reduction { x } else { start },
            );
            let new = match reduction {
                Reduction::Sum | Reduction::Count => lowerer.arithmetic(Op::Plus, old, x, x)?,
                Reduction::Product => lowerer.arithmetic(Op::Multiply, old, x, x)?,
                Reduction::Extreme(way) => {
                    x.with(x.kind, numeric::extreme(ir, way, old.value, x.value))
                }
                Reduction::All => x.with(x.kind, ir.and(old.value, x.value)),
                Reduction::Any => x.with(x.kind, ir.or(old.value, x.value)),
            };
            lowerer.store(&total, new).map(|_| (total, start))
        })?;
        let (total, is_empty) = (self.load(&total, span)?, self.cx.ir.is_zero(count));
        Ok(total.unless(&mut self.cx.ir, is_empty, start))
    }

    /// What a reduction of no elements like `x` gives.
    fn identity(&mut self, reduction: Reduction, x: Term) -> Result<Term> {
        let zero = self.blank(x.kind.into(), x.span)?;
        let ir = &mut self.cx.ir;
        let value = match reduction {
            Reduction::Sum | Reduction::Count | Reduction::Any => zero.value,
            Reduction::Product => ir.number(x.kind.word(), 1.0),
            Reduction::All => ir.bool(true),
            Reduction::Extreme(Relation::Lt) => huge(ir, x.kind),
            Reduction::Extreme(_) => {
                let huge = huge(ir, x.kind);
                if x.kind.is_integer() { ir.not(huge) } else { ir.neg(huge) }
            }
        };
        Ok(Term { value, ..zero })
    }
}

fn takes_array(intrinsic: Intrinsic, span: Span) -> Error {
    ErrorKind::Type.at(span, format!("`{}` takes an array", intrinsic.name))
}
