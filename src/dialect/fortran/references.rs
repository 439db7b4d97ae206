//! A name with parentheses after it: an element of an array, a substring, or a call.

use std::rc::Rc;

use super::declarations::{element_count, extent};
use super::grammar::Ends;
use super::lower::Lowerer;
use super::symbols::{Dims, Elements, Function, Meaning, Slot};
use super::types::{Kind, Term};
use super::{library, strings};
use crate::builder::{Array, Relation};
use crate::dialect::Datum;
use crate::dialect::context::{Binding, check_arity};
use crate::error::{ErrorKind, Result, Span};
use crate::ir::{Sign, Ty, Val};
use crate::runtime::{Host, text};
use crate::syntax::NodeId;

/// An element of an array.
#[derive(Clone, Copy)]
pub(super) struct Element<'a> {
    name: &'a str,
    offset: Val,
    span: Span,
}

impl<'a> Lowerer<'_, 'a> {
    pub fn reference(&mut self, callee: Span, args: &[NodeId], span: Span) -> Result<Term> {
        let name = self.tree.text(callee);
        if self.symbols.argument(name).is_none() {
            if let Some(Meaning::Function(function)) = self.symbols.meaning(name) {
                return self.inline(Rc::clone(function), callee, args, span);
            }
            if let Some(dims) = self.array(callee)? {
                let element = self.element(name, &dims, args, span)?;
                return self.load(element)?.ok_or_else(|| self.unknown(name, callee));
            }
        }
        match (self.cx.lookup(name), library::find(name)) {
            (Some(Binding::Function(host)), _) => self.call_host(host, args, span),
            (_, Some(intrinsic)) => self.intrinsic(intrinsic, args, span),
            _ => self.read(name, callee).and_then(|_| {
                Err(ErrorKind::Type.at(callee, format!("`{name}` is no array or function")))
            }),
        }
    }

    // Calls.

    fn inline(
        &mut self,
        function: Rc<Function>,
        callee: Span,
        args: &[NodeId],
        span: Span,
    ) -> Result<Term> {
        let name = self.tree.text(callee);
        let start = |function: &Function| function.span.range().start;
        if self.symbols.call.as_ref().is_some_and(|(caller, _)| start(caller) <= start(&function)) {
            return Err(ErrorKind::UnknownName
                .at(callee, format!("`{name}` is not defined yet"))
                .with_hint("a statement function can call only earlier ones"));
        }
        check_arity(name, args.len(), function.dummies.len()..=function.dummies.len(), span)?;
        let mut arguments = Vec::new();
        for (&arg, &dummy) in args.iter().zip(&function.dummies) {
            let term = self.expression(arg)?;
            if term.kind != dummy.kind {
                let hint =
                    "arguments are not converted: give the dummy the same type in a declaration";
                return Err(term.mismatch(dummy.kind).with_hint(hint));
            }
            arguments.push(self.fit(term, dummy)?.stored());
        }
        let (body, result) = (function.body, function.result);
        let caller = self.symbols.call.replace((function, arguments));
        let term = self.expression(body)?;
        self.symbols.call = caller;
        Ok(self.fit(term, result)?.stored())
    }

    fn call_host(&mut self, host: &Host, args: &[NodeId], span: Span) -> Result<Term> {
        let count = host.params.len();
        check_arity(&host.name, args.len(), count..=count, span)?;
        let values = (args.iter().zip(&host.params))
            .map(|(&arg, &ty)| self.expression(arg).and_then(|term| self.export_as(term, ty)))
            .collect::<Result<Vec<Val>>>()?;
        let answer = Datum::new(host.result, self.cx.ir.call_host(host, &values, span));
        self.import(answer, span)
    }

    // Arrays.

    /// The dimensions of the array that is named at `span`, if it is one. An array of the host's
    /// enters the symbols here, and may be declared with any bounds that keep its size.
    pub fn array(&mut self, span: Span) -> Result<Option<Dims>> {
        let name = self.tree.text(span);
        let declared = self.symbols.dims(name);
        let host = match (self.symbols.meaning(name), self.cx.lookup(name)) {
            (Some(Meaning::Array(elements)), _) => return Ok(Some(Rc::clone(&elements.dims))),
            (None, Some(Binding::Array(host))) => host,
            (None, Some(Binding::Input(_))) if declared.is_some() => {
                let message =
                    format!("`{name}` is declared as an array, but the input is a scalar");
                return Err(ErrorKind::Type.at(span, message));
            }
            _ => return Ok(declared),
        };
        let dims = declared.unwrap_or_else(|| host.dims.into());
        let (wanted, given) = (element_count(&dims), element_count(host.dims));
        if wanted != given {
            let message =
                format!("`{name}` is declared with {wanted} elements, but the input has {given}");
            return Err(ErrorKind::Type.at(span, message));
        }
        let slot = self.symbols.declared(name).unwrap_or(Kind::of(host.ty, span)?.into());
        let elements =
            Elements { dims: Rc::clone(&dims), slot, stored: host.ty, parts: host.parts };
        self.symbols.entry(name).meaning = Some(Meaning::Array(elements));
        Ok(Some(dims))
    }

    /// Finds an element. The first subscript varies fastest.
    pub fn element(
        &mut self,
        name: &'a str,
        dims: &Dims,
        subscripts: &[NodeId],
        span: Span,
    ) -> Result<Element<'a>> {
        if subscripts.len() != dims.len() {
            let plural = if dims.len() == 1 { "" } else { "s" };
            let message = format!(
                "`{name}` takes {} subscript{plural}, not {}",
                dims.len(),
                subscripts.len()
            );
            return Err(ErrorKind::Type.at(span, message));
        }
        let (mut offset, mut stride) = (self.cx.ir.zero(Ty::I64), 1usize);
        for (&subscript, dim) in subscripts.iter().zip(dims.iter()) {
            let index = self.expression(subscript).and_then(|term| self.position(term))?;
            let ir = &mut self.cx.ir;
            let [low, count, scale] =
                [*dim.start(), extent(dim) as i64, stride as i64].map(|n| ir.int(Ty::I64, n));
            let steps = ir.sub(index, low);
            let is_inside = ir.compare_as(Sign::Unsigned, Relation::Lt, steps, count);
            ir.fail_unless(
                is_inside,
                ErrorKind::Bounds,
                "the subscript is outside the array",
                span,
            );
            let distance = ir.mul(steps, scale);
            offset = ir.add(offset, distance);
            stride = stride.saturating_mul(extent(dim));
        }
        Ok(Element { name, offset, span })
    }

    /// The value of an element, unless its array has none yet.
    pub fn load(&mut self, Element { name, offset, span }: Element<'a>) -> Result<Option<Term>> {
        let Some(Meaning::Array(elements)) = &mut self.symbols.entry(name).meaning else {
            return Ok(None);
        };
        let ir = &mut self.cx.ir;
        let value = elements.parts[0].get(ir, offset);
        let imaginary = elements.parts.get_mut(1).map(|part| part.get(ir, offset));
        let (datum, slot) = (Datum { ty: elements.stored, value, imaginary }, elements.slot);
        let term = self.import(datum, span)?;
        self.fit(term, slot).map(Some)
    }

    /// Gives a declared array its elements, which are zero or blank until they are assigned.
    pub fn allocate(&mut self, span: Span, dims: &Dims) -> Result<Slot> {
        let name = self.tree.text(span);
        if let Some(Meaning::Array(elements)) = self.symbols.meaning(name) {
            return Ok(elements.slot);
        }
        let slot = self.slot(span)?;
        let stored = slot.kind.host_type();
        let (word, count) = Ty::of(stored);
        let parts = vec![Array::zeroed(word, element_count(dims).max(1) as u32); count];
        let elements = Elements { dims: Rc::clone(dims), slot, stored, parts };
        self.symbols.entry(name).meaning = Some(Meaning::Array(elements));
        Ok(slot)
    }

    /// Assigns an element of an allocated array.
    pub fn store(&mut self, Element { name, offset, span }: Element<'a>, term: Term) -> Result<()> {
        if let Some(Meaning::Array(elements)) = &mut self.symbols.entry(name).meaning {
            let (stored, kind) = (elements.stored, term.kind);
            if Kind::of(stored, span)? != kind || Ty::of(stored).0 != kind.word() {
                let message =
                    format!("`{name}` is an input of {stored} elements, so it cannot hold {kind}");
                return Err(ErrorKind::Type.at(span, message));
            }
            for (part, word) in elements.parts.iter_mut().zip(term.words()) {
                part.set(&mut self.cx.ir, offset, word);
            }
        }
        Ok(())
    }

    // Substrings.

    /// The first and the last position of a substring of `whole`, which they may make less constant.
    pub fn ends(&mut self, whole: &mut Term, ends: Ends) -> Result<[Val; 2]> {
        let text = whole.exactly(Kind::Character)?;
        let ir = &mut self.cx.ir;
        let mut positions = [ir.int(Ty::I64, 1), ir.call(&text::LENGTH, &[text], whole.span)];
        for (position, end) in positions.iter_mut().zip(ends) {
            let Some(end) = end else { continue };
            let term = self.expression(end)?;
            whole.constancy = whole.constancy.min(term.constancy);
            *position = self.position(term)?;
        }
        Ok(positions)
    }

    pub fn substring(&mut self, whole: Term, [first, last]: [Val; 2], span: Span) -> Term {
        whole.with(
            Kind::Character,
            self.cx.ir.call(&strings::SUBSTRING, &[whole.value, first, last], span),
        )
    }
}
