//! Python's own arithmetic, which applies between literals before NumPy sees them.
//!
//! It differs from NumPy's in that integers have any size, a negative power is a float, `True` is 1
//! and division by zero is an error.

use num_bigint::{BigInt, Sign};

use super::grammar::Op;
use super::lower::Lowerer;
use super::types::{Dtype, Kind, Strength, Term};
use crate::dialect::complex;
use crate::error::{ErrorKind, Result, Span};
use crate::ir::{Ty, Word};
use crate::limits;

impl Lowerer<'_, '_> {
    pub fn exact(&mut self, whole: BigInt, span: Span) -> Result<Term> {
        if whole.bits() > limits::WHOLE_NUMBER_BITS {
            return Err(too_large(span));
        }
        // Arithmetic on long numbers takes time of its own.
        self.cx.spend((whole.bits() / 64) as usize, span)?;
        let lowest = whole.iter_u64_digits().next().unwrap_or(0);
        let lowest = if whole.sign() == Sign::Minus { lowest.wrapping_neg() } else { lowest };
        let term = Term::new(Dtype::Int64, self.cx.ir.constant(Ty::I64, lowest), span);
        self.wholes.push(whole);
        Ok(Term { strength: Strength::Exact(self.wholes.len() - 1), ..term })
    }

    pub fn real(&mut self, x: f64, span: Span) -> Term {
        Term::new(Dtype::Float64, self.cx.ir.real(Ty::F64, x), span).weak_if(true)
    }

    pub fn boolean(&mut self, truth: bool, span: Span) -> Term {
        Term { strength: Strength::Weak, ..Term::new(Dtype::Bool, self.cx.ir.bool(truth), span) }
    }

    /// The value of a Python integer that is known now.
    pub fn whole(&self, term: Term) -> Option<&BigInt> {
        if let Strength::Exact(place) = term.strength { Some(&self.wholes[place]) } else { None }
    }

    /// Whether it is a Python number that is known now.
    pub fn is_literal(&self, term: Term) -> bool {
        let is_known = |value| self.cx.ir.known::<Word>(value).is_some();
        term.is_weak() && is_known(term.value) && term.imaginary.is_none_or(is_known)
    }

    /// The value of a literal integer or Boolean.
    pub fn counted(&self, term: Term) -> Option<BigInt> {
        match term.kind() {
            Kind::Bool if term.is_weak() => self.cx.ir.known::<bool>(term.value).map(BigInt::from),
            _ => self.whole(term).cloned(),
        }
    }

    /// A prefix operator, if Python applies it otherwise than NumPy would.
    pub fn python_prefix(&mut self, op: Op, term: Term, span: Span) -> Result<Option<Term>> {
        let Some(n) = self.counted(term) else { return Ok(None) };
        match op {
            Op::Plus => self.exact(n, span).map(Some),
            Op::Minus => self.exact(-n, span).map(Some),
            Op::Invert => self.exact(!n, span).map(Some),
            _ => Ok(Some(self.boolean(n == BigInt::ZERO, span))),
        }
    }

    /// An operator between two Python numbers, if Python applies it otherwise than NumPy would.
    pub fn python_binary(&mut self, op: Op, left: Term, right: Term) -> Result<Option<Term>> {
        let span = left.span.to(right.span);
        let known = |term| self.is_literal(term).then(|| self.approximate(term));
        let (base, exponent) = (known(left), known(right));
        let divides_by_zero = match (op, base, exponent) {
            (Op::Divide | Op::FloorDivide | Op::Remainder, Some(_), Some([0.0, 0.0])) => true,
            (Op::Power, Some([0.0, 0.0]), Some([re, im])) => re < 0.0 || im != 0.0,
            _ => false,
        };
        if divides_by_zero {
            let error = ErrorKind::DivisionByZero.at(span, "division by zero");
            let hint = "between literals Python raises an error: write `inf` or `nan`";
            self.raise(error.with_hint(hint))?;
            return Ok(None);
        }
        let in_dtype = match (op, base, exponent) {
            (Op::Power, Some([..0.0, 0.0]), Some([n, 0.0])) if n.fract().abs() > 0.0 => {
                Dtype::Complex128
            }
            (Op::Power, _, Some([..0.0, _])) if right.kind() == Kind::Integer => {
                left.dtype.promote(Dtype::Float64)
            }
            (Op::Multiply | Op::Divide, ..) if left.pair().or(right.pair()).is_some() => {
                Dtype::Complex128
            }
            _ => return self.between_integers(op, left, right),
        };
        let [x, y] = self.coerce_all([left, right], in_dtype)?;
        let term = match (op, x.pair().zip(y.pair())) {
            (Op::Multiply, Some((x, y))) => {
                Term::complex(in_dtype, complex::multiply(&mut self.cx.ir, x, y), span)
            }
            (Op::Divide, Some((x, y))) => {
                Term::complex(in_dtype, complex::divide(&mut self.cx.ir, x, y), span)
            }
            _ => self.ufunc(op, "**", x, y)?,
        };
        Ok(Some(term.weak_if(true)))
    }

    /// The two parts of a literal, near enough to tell their signs.
    fn approximate(&self, term: Term) -> [f64; 2] {
        let part = |value| self.cx.ir.known_real(value).unwrap_or_default();
        match self.counted(term) {
            Some(n) => [to_real(&n), 0.0],
            None if term.kind() == Kind::Integer => {
                [self.cx.ir.known::<i64>(term.value).unwrap_or_default() as f64, 0.0]
            }
            None => [part(term.value), term.imaginary.map_or(0.0, part)],
        }
    }

    fn between_integers(&mut self, op: Op, left: Term, right: Term) -> Result<Option<Term>> {
        let Some((a, b)) = self.counted(left).zip(self.counted(right)) else { return Ok(None) };
        let span = left.span.to(right.span);
        // A count that would make a number past the limit is refused before the work is done.
        let count = |bits_each: u64| {
            let count = u32::try_from(&b).ok();
            count
                .filter(|&n| u64::from(n) * bits_each <= limits::WHOLE_NUMBER_BITS)
                .ok_or_else(|| too_large(span))
        };
        let floored_rest = || (&a % &b + &b) % &b;
        let whole = match op {
            Op::Plus => a + b,
            Op::Minus => a - b,
            Op::Multiply => a * b,
            Op::Divide => return Ok(Some(self.real(ratio(&a, &b), span))),
            Op::FloorDivide => (&a - floored_rest()) / &b,
            Op::Remainder => floored_rest(),
            Op::Power if a.bits() <= 1 && b.bits() > 1 => a.pow(2 + u32::from(b.bit(0))),
            Op::Power => a.pow(count(a.bits().saturating_sub(1))?),
            Op::ShiftLeft | Op::ShiftRight if b.sign() == Sign::Minus => {
                self.raise(ErrorKind::Domain.at(span, "the count of a shift is negative"))?;
                a
            }
            Op::ShiftLeft if a == BigInt::ZERO => a,
            Op::ShiftLeft => &a << count(1)?,
            Op::ShiftRight => &a >> count(1).map_or(limits::WHOLE_NUMBER_BITS, u64::from),
            Op::BitAnd | Op::And => a & b,
            Op::BitOr | Op::Or => a | b,
            Op::BitXor => a ^ b,
            Op::Invert | Op::Not => return Ok(None),
        };
        let is_logic = matches!(op, Op::BitAnd | Op::And | Op::BitOr | Op::Or | Op::BitXor);
        if is_logic && left.kind() == Kind::Bool && right.kind() == Kind::Bool {
            return Ok(Some(self.boolean(whole.bit(0), span)));
        }
        self.exact(whole, span).map(Some)
    }
}

fn too_large(span: Span) -> crate::error::Error {
    let message = format!("this integer has more than {} bits", limits::WHOLE_NUMBER_BITS);
    ErrorKind::Limit.at(span, message)
}

/// The nearest float, or an infinity.
pub(super) fn to_real(n: &BigInt) -> f64 {
    i64::try_from(n).map_or_else(|_| ratio(n, &BigInt::from(1)), |n| n as f64)
}

/// The float nearest to a quotient. The divisor is not zero.
fn ratio(dividend: &BigInt, divisor: &BigInt) -> f64 {
    let (a, b) = (dividend.magnitude(), divisor.magnitude());
    // Scale so that the quotient has 63 or 64 bits. The last also tells whether any more were lost.
    let shift = 63 + b.bits() as i64 - a.bits() as i64;
    let (a, b) = (a << shift.max(0), b << (-shift).max(0));
    let quotient = (&a / &b).iter_u64_digits().next().unwrap_or(0) | u64::from((a % b).bits() > 0);
    let size = libm::scalbn(quotient as f64, -shift as i32);
    if (dividend.sign() == Sign::Minus) == (divisor.sign() == Sign::Minus) { size } else { -size }
}
