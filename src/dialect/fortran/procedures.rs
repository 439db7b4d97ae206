//! Calls. A procedure is inlined: its dummies are bound to the caller's own storage, and its statements
//! are lowered once more.

use super::dummies::Arguments;
use super::link::Callee;
use super::lower::{Frame, Lowerer};
use super::parse::grammar::{self, Form};
use super::parse::program::{Class, FORMULA, Role, SymbolId, UnitId};
use super::parse::unsupported;
use super::storage::Slot;
use super::symbols::Meaning;
use super::types::Term;
use crate::dialect::context::{Binding, check_arity};
use crate::dialect::{Context, Datum};
use crate::error::{ErrorKind, Result, Span};
use crate::ir::Val;
use crate::syntax::{Node, NodeId};

impl Lowerer<'_, '_> {
    pub fn function(&mut self, name: NodeId, args: &[NodeId], span: Span) -> Result<Term> {
        let (callee, id) = self.callee(name)?;
        let own = self.named(name);
        match callee {
            Callee::StatementFunction => self.statement_function(id, name, args, span),
            Callee::Intrinsic(intrinsic) => self.intrinsic(intrinsic, args, span),
            Callee::Host => self.call_host(id, args, span),
            Callee::Undefined
                if self.symbol(own).unit == FORMULA
                    && self.symbol(own).class == Class::Variable =>
            {
                Err(self.misused(id, "no array or function", self.tree.span(name)))
            }
            Callee::Undefined | Callee::Dummy => {
                self.fail_undefined(id, span)?;
                self.slot(own).and_then(|slot| self.blank(slot, span))
            }
            Callee::Unit(_) | Callee::Generic => {
                let procedure = self.call(callee, id, args, Role::Function, span)?;
                let result = self.result(procedure, span)?;
                // gfortran would read the bits of the one type as the other.
                match self.symbol(own).ty.map(|ty| self.named_type(ty)).transpose()? {
                    Some(Slot { kind, .. }) if kind != result.kind => {
                        let what =
                            format!("declared as {kind} here, but defined as {}", result.kind);
                        Err(self.misused(own, &what, self.tree.span(name)))
                    }
                    _ => Ok(result),
                }
            }
        }
    }

    pub fn subroutine(&mut self, name: NodeId, args: &[NodeId], span: Span) -> Result<()> {
        match self.callee(name)? {
            (callee @ (Callee::Unit(_) | Callee::Generic), id) => {
                self.call(callee, id, args, Role::Subroutine, span).map(|_| ())
            }
            (Callee::Host, id) => self.call_host(id, args, span).map(|_| ()),
            (Callee::StatementFunction, id) => Err(self.misused(id, "no subroutine", span)),
            (_, id) => self.fail_undefined(id, span),
        }
    }

    /// What a call of this name runs, and the symbol that says so.
    fn callee(&mut self, name: NodeId) -> Result<(Callee, SymbolId)> {
        let (id, span) = (self.named(name), self.tree.span(name));
        match self.links.callee_at[&name] {
            Callee::Dummy => match self.meaning(id, span)? {
                Meaning::Procedure(callee, passed) => Ok((callee, passed)),
                _ if self.absent.contains(&id) => Ok((Callee::Undefined, id)),
                _ => Err(self.misused(id, "no array or function", span)),
            },
            callee => Ok((callee, id)),
        }
    }

    fn fail_undefined(&mut self, id: SymbolId, span: Span) -> Result<()> {
        let symbol = self.symbol(id);
        let message = format!("`{}` is not defined in the text", symbol.name);
        self.cx.notes.warn(symbol.span, &message, "the rows that reach a call of it fail");
        self.cx.ir.fail(
            ErrorKind::UnknownName,
            &format!("`{}` is called, but not defined", symbol.name),
            span,
        )
    }

    fn call_host(&mut self, id: SymbolId, args: &[NodeId], span: Span) -> Result<Term> {
        let Some(Binding::Function(host)) = self.cx.lookup(self.symbol(id).name) else {
            return Err(self.unknown(id, span));
        };
        let count = host.params.len();
        check_arity(&host.name, args.len(), count..=count, span)?;
        let values = (args.iter().zip(&host.params))
            .map(|(&arg, &ty)| self.expression(arg).and_then(|term| self.export_as(term, ty)))
            .collect::<Result<Vec<Val>>>()?;
        let answer = Datum::new(host.result, self.cx.ir.call_host(host, &values, span));
        self.import(answer, span)
    }

    fn statement_function(
        &mut self,
        id: SymbolId,
        name: NodeId,
        args: &[NodeId],
        span: Span,
    ) -> Result<Term> {
        let (symbol, callee) = (self.symbol(id), self.tree.span(name));
        let Class::StatementFunction(line) = symbol.class else {
            return Err(self.unknown(id, span));
        };
        let dummies = grammar::operands(self.tree, line.target);
        if self.tree.span(line.value).range().end > callee.range().start {
            return Err(ErrorKind::UnknownName
                .at(callee, format!("`{}` is not defined yet", symbol.name))
                .with_hint("a statement function can call only earlier ones"));
        }
        check_arity(symbol.name, args.len(), dummies.len()..=dummies.len(), span)?;
        let mut frame = Frame::default();
        for (&arg, dummy) in args.iter().zip(dummies) {
            let (term, slot) = (self.expression(arg)?, self.slot(self.named(dummy))?);
            self.check_type(term.kind, self.named(dummy), term.span)?;
            let slot =
                if self.symbol(self.named(dummy)).ty.is_some() { slot } else { slot.kind.into() };
            frame.bound.insert(self.named(dummy), self.fit(term, slot)?.stored());
        }
        self.calls.enter(self.program.units.len() + id, frame, symbol.name, span)?;
        let term = self.expression(line.value)?;
        self.calls.leave();
        self.slot(id).and_then(|slot| self.fit(term, slot)).map(Term::stored)
    }

    // Functions and subroutines.

    /// Inlines a procedure, and says which it was.
    fn call(
        &mut self,
        callee: Callee,
        id: SymbolId,
        args: &[NodeId],
        role: Role,
        span: Span,
    ) -> Result<UnitId> {
        let actuals: Vec<_> = args.iter().map(|&arg| self.actual(arg)).collect::<Result<_>>()?;
        let procedure = match callee {
            Callee::Unit(procedure) => procedure,
            _ => self.specific(id, args, &actuals, span)?,
        };
        let unit = &self.program.units[procedure];
        if unit.role != role {
            let what = if role == Role::Function {
                "a subroutine, and needs `CALL`"
            } else {
                "a function"
            };
            return Err(self.misused(id, what, span));
        }
        let least = unit.dummies.iter().filter(|&&dummy| !self.symbol(dummy).is_optional).count();
        check_arity(unit.name, args.len(), least..=unit.dummies.len(), span)?;
        let mut arguments = Arguments::new();
        for (position, (&arg, actual)) in args.iter().zip(actuals).enumerate() {
            let place = self.tree.span(arg);
            let dummy = self
                .program
                .dummy(procedure, position, arg)
                .filter(|it| !arguments.contains_key(it));
            let dummy = dummy.ok_or_else(|| {
                ErrorKind::Type.at(place, format!("`{}` has no such argument left", unit.name))
            })?;
            arguments.extend(actual.map(|actual| (dummy, (actual, place))));
        }
        let is_missing =
            |dummy: &&SymbolId| !self.symbol(**dummy).is_optional && !arguments.contains_key(dummy);
        if let Some(&dummy) =
            unit.dummies.iter().find(is_missing).filter(|_| args.len() < unit.dummies.len())
        {
            return Err(self.misused(dummy, "not optional, and has no argument", span));
        }
        self.inline(procedure, &arguments, span)?;

        // A substring is passed as a copy, which goes back afterwards.
        for (position, &arg) in args.iter().enumerate() {
            let dummy = self
                .program
                .dummy(procedure, position, arg)
                .filter(|&it| self.usage.is_written(it));
            if let Some(dummy) = dummy
                && let Some((whole, ends)) = self.as_substring(self.without_keyword(arg))?
            {
                let (place, term) = (self.place(whole)?, self.read(dummy, span)?);
                self.assign_substring(&place, ends, term, span)?;
            }
        }
        Ok(procedure)
    }

    /// What an argument passes. That is nothing if it is itself an optional dummy without an argument.
    fn actual(&mut self, arg: NodeId) -> Result<Option<Meaning>> {
        let node = self.without_keyword(arg);
        let span = self.tree.span(node);
        let meaning = match &self.tree[node] {
            _ if self.calls.frame.elements.contains_key(&node) => None,
            Node::Name if self.is_absent(self.named(node)) => return Ok(None),
            Node::Name => match self.links.callee_at.get(&node) {
                Some(&callee) => Some(Meaning::Procedure(callee, self.named(node))),
                None => match self.meaning(self.named(node), span)? {
                    Meaning::Host(..) if self.usage.is_written(self.named(node)) => {
                        return Err(self.misused(self.named(node), "a constant", span));
                    }
                    Meaning::Host(..) => None,
                    meaning => Some(meaning),
                },
            },
            Node::Call(name, subscripts)
                if !self.links.callee_at.contains_key(name)
                    && !subscripts
                        .iter()
                        .any(|&it| matches!(self.tree[it], Node::Form(Form::Range(_)))) =>
            {
                Some(Meaning::Scalar(self.place(node)?))
            }
            _ => self.as_array(node)?.map(Meaning::Array),
        };
        if let Some(Meaning::Scalar(place)) = &meaning {
            self.cx.notes.typed(span, place.slot().kind);
        }
        if meaning.is_some() {
            return Ok(meaning);
        }
        Ok(Some(match self.elementwise(node)? {
            Some(whole) => Meaning::Array(self.computed(&whole)?),
            None => Meaning::Value(self.expression(node)?),
        }))
    }

    /// The procedure of a generic name that takes these arguments.
    fn specific(
        &mut self,
        generic: SymbolId,
        args: &[NodeId],
        actuals: &[Option<Meaning>],
        span: Span,
    ) -> Result<UnitId> {
        let Class::Generic(specifics) = &self.symbol(generic).class else {
            return Err(self.unknown(generic, span));
        };
        for name in specifics {
            let Some(&Callee::Unit(procedure)) = self.links.callee_at.get(name) else { continue };
            let dummies = &self.program.units[procedure].dummies;
            let mut fits =
                dummies.iter().filter(|&&it| !self.symbol(it).is_optional).count() <= args.len();
            for (position, (&arg, actual)) in args.iter().zip(actuals).enumerate() {
                let (kind, rank) = match actual {
                    Some(Meaning::Value(term)) => (term.kind, 0),
                    Some(Meaning::Scalar(place)) => (place.slot().kind, 0),
                    Some(Meaning::Array(view)) => (view.slot.kind, view.dims.len()),
                    _ => continue,
                };
                fits &= self.program.dummy(procedure, position, arg).is_some_and(|dummy| {
                    self.symbol(dummy).dims.len() == rank
                        && self.slot(dummy).is_ok_and(|it| it.kind == kind)
                });
            }
            if fits {
                return Ok(procedure);
            }
        }
        Err(self.misused(
            generic,
            "generic, but none of its procedures takes these arguments",
            span,
        ))
    }

    pub fn inline(&mut self, procedure: UnitId, arguments: &Arguments, span: Span) -> Result<()> {
        let unit = &self.program.units[procedure];
        self.calls.enter(procedure, Frame::default(), unit.name, span)?;
        let borrowed = self.bind(procedure, arguments, span)?;
        Context::descend(self, |lowerer| lowerer.cx, span, |lowerer| lowerer.body(procedure))?;
        self.give_back(borrowed, span)?;
        self.calls.leave();
        Ok(())
    }

    /// The value of a function that has just been inlined.
    pub fn result(&mut self, function: UnitId, span: Span) -> Result<Term> {
        let unit = &self.program.units[function];
        match unit.result.filter(|&result| self.symbol(result).dims.is_empty()) {
            Some(result) => self.read(result, span).map(Term::stored),
            None => Err(unsupported("a function whose result is an array", unit.span)),
        }
    }
}
