//! Warnings about constants that have lost something before they meet a wider type.
//!
//! `1/2` and `0.1` are innocent alone. So they only carry a doubt, which is voiced if a real or a
//! double ever takes their value in.

use super::lower::Lowerer;
use super::parse::grammar::Op;
use super::types::{Kind, Term};
use crate::builder::Builder;
use crate::error::Span;
use crate::ir::Binary;
use crate::ir::Sign::Signed;

#[derive(Clone, Copy)]
pub(super) enum Doubt {
    /// A quotient of integers that left a remainder.
    Truncated(Span),
    /// A literal that lost digits to single precision.
    SingleLiteral(Span),
    /// A quotient that did.
    SingleQuotient(Span),
}

/// The doubt about `result`, which is `a op b`. All three have one type.
pub(super) fn of_operation(ir: &mut Builder, op: Op, [a, b, result]: [Term; 3]) -> Option<Doubt> {
    let inherited = a.doubt.or(b.doubt);
    match result.kind {
        Kind::Integer | Kind::Long if op == Op::Divide && result.is_constant() => {
            let remainder = ir.binary(Binary::Remainder(Signed), a.value, b.value);
            inherited
                .or((ir.known(remainder) != Some(0u64)).then_some(Doubt::Truncated(result.span)))
        }
        Kind::Integer | Kind::Long => inherited,
        _ if !result.is_constant() => None,
        Kind::Real if op == Op::Divide => {
            let product = ir.known_real(result.value)? * ir.known_real(b.value)?;
            let is_exact = Some(product) == ir.known_real(a.value);
            inherited.or((!is_exact).then_some(Doubt::SingleQuotient(result.span)))
        }
        _ => inherited,
    }
}

impl Lowerer<'_, '_> {
    /// Warns if `term` looks as if it had all that the type `to` can hold. Gives what doubt remains.
    pub fn voice_doubt(&mut self, term: Term, to: Kind) -> Option<Doubt> {
        let (notes, tree) = (&mut self.cx.notes, self.tree);
        let is_double = to.part() == Kind::Double;
        match term.doubt? {
            Doubt::Truncated(span) if !to.is_integer() => notes.warn(
                span,
                "this divides integers, so the fraction is dropped",
                format_args!(
                    "write one side as a real, such as `2{}`",
                    if is_double { "D0" } else { ".0" }
                ),
            ),
            Doubt::SingleLiteral(span) if is_double => {
                let digits = tree.text(span).split('_').next().unwrap_or_default();
                let (mantissa, exponent) = digits.split_once(['e', 'E']).unwrap_or((digits, "0"));
                notes.warn(
                    span,
                    "this is rounded to single precision before it is used in double precision",
                    format_args!("write `{mantissa}D{exponent}`"),
                );
            }
            Doubt::SingleQuotient(span) if is_double => notes.warn(
                span,
                "this is divided in single precision before it is used in double precision",
                "write one side with a `D` exponent, such as `3D0`",
            ),
            doubt => return (to.is_integer() == term.kind.is_integer()).then_some(doubt),
        }
        None
    }
}
