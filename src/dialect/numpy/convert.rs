//! Conversions between dtypes, and to and from the host's types.

use super::lower::Lowerer;
use super::numeric;
use super::types::{Dtype, Kind, Strength, Term, result_type};
use crate::builder::{Builder, Relation};
use crate::dialect::Datum;
use crate::error::{ErrorKind, Result, Span};
use crate::ir::{Sign, Ty, Unary, Val};
use crate::value::Type;

const OUT_OF_BOUNDS: &str = "the number is out of bounds for its new dtype";

impl Lowerer<'_, '_> {
    pub fn import(&mut self, datum: Datum, span: Span) -> Result<Term> {
        let dtype = dtype_of(datum.ty, span)?;
        Ok(Term { imaginary: datum.imaginary, ..Term::new(dtype, datum.value, span) })
    }

    /// Converts an argument of a host function. Unlike a cast, this loses nothing but digits.
    pub fn export_as(&mut self, term: Term, ty: Type) -> Result<Val> {
        let to = dtype_of(ty, term.span)?;
        if term.kind() > to.kind() {
            return Err(ErrorKind::Type.at(term.span, format!("expected {to}, not {term}")));
        }
        if term.kind() == Kind::Integer && to.kind() == Kind::Integer && !term.is_weak() {
            self.check_range(term, to);
        }
        Ok(self.coerce(term, to)?.value)
    }

    /// The term as NumPy holds it on its own. A Python integer is unsigned if it has to be.
    pub fn array_of(&mut self, term: Term) -> Result<Term> {
        let is_unsigned = self.whole(term).is_some_and(|n| *n > i64::MAX.into());
        self.cast(term, if is_unsigned { Dtype::UInt64 } else { term.dtype })
    }

    /// Converts terms to the dtype that they have in common.
    pub fn unify<const N: usize>(&mut self, terms: [Term; N]) -> Result<[Term; N]> {
        self.coerce_all(terms, result_type(&terms))
    }

    pub fn coerce_all<const N: usize>(
        &mut self,
        mut terms: [Term; N],
        to: Dtype,
    ) -> Result<[Term; N]> {
        for term in &mut terms {
            *term = self.coerce(*term, to)?;
        }
        Ok(terms)
    }

    /// Converts where the text does not ask for it.
    pub fn coerce(&mut self, term: Term, to: Dtype) -> Result<Term> {
        if term.dtype != to {
            self.cx.notes.converted(term.span, to);
        }
        self.cast(term, to)
    }

    /// `astype`, except that a Python number has to fit an integer dtype.
    pub fn cast(&mut self, mut term: Term, to: Dtype) -> Result<Term> {
        if (term.kind() == Kind::Text) != (to.kind() == Kind::Text) {
            return Err(ErrorKind::Type.at(term.span, format!("expected {to}, not {term}")));
        }
        if let Some(whole) = self.whole(term) {
            let refusal = || {
                let message = format!("the integer {whole} is out of bounds for {to}");
                ErrorKind::Overflow.at(term.span, message)
            };
            if to.kind() != Kind::Integer {
                let real = super::python::to_real(whole);
                if real.is_infinite() && to != Dtype::Bool {
                    self.raise(refusal())?;
                }
                term = self.real(real, term.span);
            } else if !i128::try_from(whole).is_ok_and(|n| to.range().contains(&n)) {
                let hint = "a number takes the dtype of the other operand: widen that with a cast";
                self.raise(refusal().with_hint(hint))?;
            }
        } else if term.is_weak() && term.kind() == Kind::Integer {
            match to.kind() {
                Kind::Integer => self.check_range(term, to),
                _ => term = convert(&mut self.cx.ir, term, Dtype::Float64),
            }
        } else if term.is_weak() && term.kind() == Kind::Float && to.kind() == Kind::Integer {
            let ir = &mut self.cx.ir;
            let (whole, is_nan) =
                (ir.unary(Unary::Trunc, term.value), numeric::is_nan(ir, term.value));
            ir.fail_if(is_nan, ErrorKind::Domain, "NaN is no integer", term.span);
            let end = (to.range().end() + 1) as f64;
            let fits = ir.is_within(whole, *to.range().start() as f64, end.next_down());
            ir.fail_unless(fits, ErrorKind::Overflow, OUT_OF_BOUNDS, term.span);
        }
        Ok(convert(&mut self.cx.ir, term, to))
    }

    /// Fails unless an integer fits the integer dtype `to`.
    fn check_range(&mut self, term: Term, to: Dtype) {
        let (ir, from) = (&mut self.cx.ir, term.dtype);
        for (relation, end) in
            [(Relation::Lt, *to.range().start()), (Relation::Gt, *to.range().end())]
        {
            if from.range().contains(&end) {
                let end = ir.constant(from.word(), end as u64);
                let is_beyond = ir.compare_as(from.sign(), relation, term.value, end);
                ir.fail_if(is_beyond, ErrorKind::Overflow, OUT_OF_BOUNDS, term.span);
            }
        }
    }

    /// Whether a value counts as true: a number that is not zero, or a string that is not empty.
    pub fn truth(&mut self, term: Term) -> Result<Val> {
        if term.kind() != Kind::Text {
            return Ok(self.coerce(term, Dtype::Bool)?.value);
        }
        let length = self.cx.ir.call(&crate::runtime::text::LENGTH, &[term.value], term.span);
        Ok(self.cx.ir.is_nonzero(length))
    }
}

fn dtype_of(ty: Type, span: Span) -> Result<Dtype> {
    Dtype::of(ty).ok_or_else(|| ErrorKind::Type.at(span, format!("NumPy has no dtype for {ty}")))
}

/// `astype` between numbers. A complex one loses its imaginary part if the new dtype has none.
pub(super) fn convert(ir: &mut Builder, term: Term, to: Dtype) -> Term {
    let from = term.dtype.part();
    let value = convert_word(ir, term.value, from, to.part());
    let imaginary = term.imaginary.map(|im| convert_word(ir, im, from, to.part()));
    let (value, imaginary) = match (to.kind(), imaginary) {
        (Kind::Complex, _) => (value, Some(imaginary.unwrap_or_else(|| ir.zero(to.word())))),
        (Kind::Bool, Some(imaginary)) => (ir.or(value, imaginary), None),
        _ => (value, None),
    };
    Term { dtype: to, value, imaginary, strength: Strength::Strong, span: term.span }
}

fn convert_word(ir: &mut Builder, x: Val, from: Dtype, to: Dtype) -> Val {
    let converted = match (from.kind(), to.kind()) {
        _ if from == to => return x,
        (_, Kind::Bool) => return ir.is_nonzero(x),
        (Kind::Bool, _) => return ir.bool_as(x, to.word(), 1.0),
        (Kind::Float, Kind::Integer) => truncate(ir, x, to),
        // Rounding to a single first could round twice.
        (Kind::Float, _) if to == Dtype::Float16 => {
            let half = numeric::round_to_half(ir, x);
            return ir.convert(Sign::Signed, half, Ty::F32);
        }
        _ if from.bits() < 32 => ir.convert(Sign::Signed, x, to.word()),
        _ => ir.convert(from.sign(), x, to.word()),
    };
    if to.holds(from) { converted } else { numeric::narrow(ir, to, converted) }
}

/// NumPy leaves a float that does not fit to the CPU. This is what x86-64 does: it gives the least
/// integer of 32 or 64 bits, which then wraps.
fn truncate(ir: &mut Builder, x: Val, to: Dtype) -> Val {
    let through = if Dtype::Int32.holds(to) { Dtype::Int32 } else { Dtype::Int64 };
    let least = *through.range().start();
    let fits = ir.compare_with(Relation::Lt, x, -least as f64);
    let (whole, least) =
        (ir.convert(Sign::Signed, x, through.word()), ir.int(through.word(), least as i64));
    let mut whole = ir.select(fits, whole, least);
    if to == Dtype::UInt64 {
        let is_large = ir.is_within(x, i64::MAX as f64, f64::INFINITY);
        let large = ir.convert(Sign::Unsigned, x, Ty::I64);
        whole = ir.select(is_large, large, whole);
    }
    ir.convert(Sign::Signed, whole, to.word())
}
