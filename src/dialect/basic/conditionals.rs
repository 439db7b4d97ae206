//! Operands that are evaluated only if they are needed, and what nulls mean for that.

use super::flow::{Lowering, Term};
use crate::builder::Builder;
use crate::dialect::context::check_arity;
use crate::error::{Result, Span};
use crate::ir::Val;
use crate::syntax::NodeId;

/// The built-in functions on nulls. Their names are not reserved.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum OnNulls {
    IsNull,
    Coalesce,
}

impl OnNulls {
    pub const ALL: [(&str, OnNulls); 2] =
        [("IsNull", OnNulls::IsNull), ("Coalesce", OnNulls::Coalesce)];

    pub fn named(name: &str) -> Option<OnNulls> {
        OnNulls::ALL.iter().find(|row| row.0.eq_ignore_ascii_case(name)).map(|row| row.1)
    }

    /// Lowers a call. `boolean` is the language's type of truth values.
    pub fn call<'l, 'a, L: Lowering<'l, 'a>>(
        self,
        lowerer: &mut L,
        args: &[NodeId],
        boolean: L::Kind,
        span: Span,
    ) -> Result<Term<L::Kind>> {
        if self == OnNulls::Coalesce {
            check_arity("Coalesce", args.len(), 2..=usize::MAX, span)?;
            return coalesce(lowerer, args, span);
        }
        check_arity("IsNull", args.len(), 1..=1, span)?;
        let value = lowerer.evaluate(args[0])?.value;
        Ok(Term { kind: boolean, value: lowerer.cx().ir.is_null(value), span })
    }
}

/// The first argument that is not null. Those after it are not evaluated.
fn coalesce<'l, 'a, L: Lowering<'l, 'a>>(
    lowerer: &mut L,
    args: &[NodeId],
    span: Span,
) -> Result<Term<L::Kind>> {
    let mut found = lowerer.evaluate(args[0])?;
    for &arg in &args[1..] {
        let is_null = lowerer.cx().ir.is_null(found.value);
        let outer = lowerer.cx().ir.enter(is_null);
        let next = lowerer.evaluate(arg)?;
        let kind = lowerer.common_kind(found.kind, next)?;
        let next = lowerer.coerced(next, kind)?;
        lowerer.cx().ir.leave(outer);
        let earlier = lowerer.coerced(found, kind)?;
        found = Term { kind, value: lowerer.cx().ir.choose(is_null, next, earlier), ..found };
    }
    Ok(Term { span, ..found })
}

/// Where the right side of `AndAlso` or `OrElse` is needed, given where the left side leaves the
/// result open. It is needed after a null too, since it may then settle the result.
pub(crate) fn needs_right(ir: &mut Builder, is_open: Val) -> Val {
    let is_unknown = ir.is_null(is_open);
    ir.or(is_unknown, is_open)
}
