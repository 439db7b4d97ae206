//! Numbers and strings, as they are written.

use super::doubts::Doubt;
use super::lower::Lowerer;
use super::parse::unsupported;
use super::types::{Kind, Term};
use crate::error::{ErrorKind, Result, Span};
use crate::ir::{Ty, Word};
use crate::syntax::{Node, NodeId, unquote};

/// Reading this many bytes of a literal counts as one step of compiling.
const BYTES_PER_STEP: usize = 16;

impl<'l> Lowerer<'l, '_> {
    /// The text of a token. An inlined function reads it anew at each call, so its length counts.
    fn spelling(&mut self, span: Span) -> Result<&'l str> {
        self.cx.spend(span.range().len() / BYTES_PER_STEP, span)?;
        Ok(self.tree.text(span))
    }

    pub fn string(&mut self, span: Span) -> Result<Term> {
        let spelling = self.spelling(span)?;
        if !self.cx.source[span.range()].starts_with(['\'', '"']) {
            return Err(unsupported("a Hollerith constant", span));
        }
        Ok(Term::constant(Kind::Character, self.cx.ir.text(unquote(spelling).as_bytes())?, span))
    }

    pub fn number(&mut self, node: NodeId) -> Result<Term> {
        let span = self.tree.span(node);
        let spelling = self.spelling(span)?;
        if let Some(bits) = self.bit_pattern(node)? {
            let kind = Kind::Integer.sized(bits > u32::MAX.into());
            return Ok(Term::constant(kind, self.cx.ir.constant(kind.word(), bits), span));
        }
        let (digits, suffix) = spelling.split_once('_').unwrap_or((spelling, ""));
        let written = match digits.find(['d', 'D']) {
            Some(_) => Kind::Double,
            None if digits.contains(['.', 'e', 'E']) => Kind::Real,
            None => Kind::Integer,
        };
        let kind = if suffix.is_empty() { written } else { self.suffixed(written, suffix, node)? };

        let (ir, digits) = (&mut self.cx.ir, digits.replace(['d', 'D'], "e"));
        let (single, double) = (digits.parse::<f32>().map(f64::from), digits.parse::<f64>());
        let value = match kind {
            Kind::Integer => digits.parse::<i32>().ok().map(|n| ir.int(Ty::I32, n.into())),
            Kind::Long => digits.parse().ok().map(|n| ir.int(Ty::I64, n)),
            _ => {
                let rounded = if kind == Kind::Real { &single } else { &double };
                rounded.iter().find(|x| x.is_finite()).map(|&x| ir.real(kind.word(), x))
            }
        };
        let value = value.ok_or_else(|| {
            let error =
                ErrorKind::Overflow.at(span, format!("this number is too large for {kind}"));
            if kind.is_wide() || (kind == Kind::Integer && digits.parse::<i64>().is_err()) {
                error
            } else {
                error.with_hint("end it with `_8` for the wider kind")
            }
        })?;
        let doubt = (kind == Kind::Real && single != double).then_some(Doubt::SingleLiteral(span));
        Ok(Term { doubt, ..Term::constant(kind, value, span) })
    }

    /// The value of a constant such as `Z'7F'`, if `node` is one.
    fn bit_pattern(&self, node: NodeId) -> Result<Option<Word>> {
        let span = self.tree.span(node);
        let (spelling, is_literal) =
            (self.tree.text(span), matches!(self.tree[node], Node::Literal(_)));
        let radix = match spelling.as_bytes()[0].to_ascii_uppercase() {
            b'B' if is_literal => 2,
            b'O' if is_literal => 8,
            b'Z' if is_literal => 16,
            _ => return Ok(None),
        };
        let refusal =
            |_| ErrorKind::Syntax.at(span, format!("this is no number of 64 bits in base {radix}"));
        Word::from_str_radix(&spelling[2..spelling.len() - 1], radix).map(Some).map_err(refusal)
    }

    /// `term` is the value of `node`. If that is a constant such as `Z'7F'`, gives its bits the type `to`.
    pub fn with_bits_as(&mut self, node: NodeId, term: Term, to: Kind) -> Result<Term> {
        let bits = self.bit_pattern(node)?.filter(|_| to.is_numeric() && !to.is_complex());
        Ok(bits.map_or(term, |bits| term.with(to, self.cx.ir.constant(to.word(), bits))))
    }

    /// The type of a number that ends in `_8`, or in the name of a constant such as `_DP`.
    fn suffixed(&mut self, written: Kind, suffix: &str, node: NodeId) -> Result<Kind> {
        let span = self.tree.span(node);
        if written == Kind::Double {
            return Err(ErrorKind::Syntax.at(span, "a number with a `D` exponent takes no kind"));
        }
        let number = match self.links.symbol_at.get(&node) {
            Some(&kind) => self.read(kind, span).and_then(|term| self.integer_value(term))?,
            None => {
                suffix.parse().map_err(|_| ErrorKind::Syntax.at(span, "this is not a number"))?
            }
        };
        written.numbered(number, span)
    }
}
