//! Calls, and their arguments.

use std::ops::RangeInclusive;

use super::expressions::no_value;
use super::functions::{self, Function};
use super::lower::Lowerer;
use super::names::Symbol;
use super::places::{Operand, Place};
use super::types::{Kind, Parameter, Signature, Term};
use crate::builder::Relation;
use crate::dialect::basic::procedures::{choose_overload, entry_argument};
use crate::dialect::context::{Binding, check_arity};
use crate::error::{ErrorKind, Result, Span};
use crate::ir::{Sign, Ty, Val};
use crate::runtime::Host;
use crate::syntax::NodeId;

/// What is called.
#[derive(Clone, Copy)]
enum Target {
    Function(usize),
    Pointer(Val),
}

/// An argument, unless it is left to its default.
enum Argument {
    Written(NodeId),
    Evaluated(Operand),
}

/// How far an argument is from fitting a parameter exactly, if it fits. The nearer the rank the
/// better, but an integer stays one if it can, and so does a float.
fn distance(arg: &Operand, param: &Parameter) -> Option<u32> {
    let (from, to) = (arg.kind(), param.kind);
    if arg.is_array() != param.is_array {
        None
    } else if from == to || (from, to) == (Kind::ZString, Kind::String) {
        Some(0)
    } else if from.is_ranked() && to.is_ranked() && !param.is_array {
        Some(from.rank().abs_diff(to.rank()) + 100 * u32::from(from.is_float() != to.is_float()))
    } else {
        (from.is_address() && to.is_address()).then_some(1)
    }
}

impl Lowerer<'_, '_> {
    pub fn call_host(&mut self, host: &Host, args: &[NodeId], span: Span) -> Result<Term> {
        check_arity(&host.name, args.len(), host.params.len()..=host.params.len(), span)?;
        let mut values = Vec::new();
        for (&arg, &ty) in args.iter().zip(&host.params) {
            let (kind, operand) = (Kind::of(ty, span)?, self.operand(arg)?);
            values.push(self.converted(operand, kind)?);
        }
        self.reads += 1;
        let kind = Kind::of(host.result, span)?;
        Ok(Term { kind, value: self.cx.ir.call_host(host, &values, span), span })
    }

    /// A `Sub` gives nothing.
    pub fn call_function(
        &mut self,
        index: usize,
        args: &[NodeId],
        span: Span,
    ) -> Result<Option<Operand>> {
        let (name, count) =
            (self.tree.text(self.functions.all[&index].definition.name), args.len());
        let overloads = self.overloads(index, span)?;
        if let [_] = overloads[..] {
            check_arity(name, count, self.arity(index), span)?;
            return self.call_known(
                index,
                args.iter().map(|&arg| Some(Argument::Written(arg))),
                span,
            );
        }
        let args = args.iter().map(|&arg| self.operand(arg)).collect::<Result<Vec<_>>>()?;
        let distances = overloads.into_iter().map(|index| {
            let signature = self.types.signatures.get(self.functions.all[&index].signature);
            let sum: Option<u32> =
                args.iter().zip(&signature.params).map(|(arg, it)| distance(arg, it)).sum();
            (index, sum.filter(|_| self.arity(index).contains(&count)))
        });
        let index = choose_overload(name, distances, span)?;
        self.call_known(index, args.into_iter().map(|arg| Some(Argument::Evaluated(arg))), span)
    }

    fn arity(&self, index: usize) -> RangeInclusive<usize> {
        let defaults = &self.functions.all[&index].defaults;
        defaults.iter().rposition(Option::is_none).map_or(0, |last| last + 1)..=defaults.len()
    }

    fn call_known(
        &mut self,
        index: usize,
        mut args: impl Iterator<Item = Option<Argument>>,
        span: Span,
    ) -> Result<Option<Operand>> {
        let Function { signature, ref defaults, .. } = self.functions.all[&index];
        let defaults = defaults.clone();
        let args = defaults.iter().filter_map(|default| {
            let default = || default.map(|it| Argument::Evaluated(self.term(it, span).into()));
            args.next().flatten().or_else(default)
        });
        let args = args.collect();
        self.invoke(Target::Function(index), signature, args, span)
    }

    /// Calls the entry with the host's inputs. The outputs can then name it, or a parameter.
    pub fn call_entry(&mut self, index: usize) -> Result<Term> {
        let Function { definition, signature, ref defaults, .. } = self.functions.all[&index];
        let (defaults, signature) = (defaults.clone(), self.types.signatures.get(signature));
        let names = definition.header.params.iter().filter_map(|param| param.name);
        let mut args = Vec::new();
        self.calls.frame.names.open();
        for ((name, param), default) in names.zip(&signature.params).zip(defaults.iter()) {
            let arg = match entry_argument(self.cx, name, default.is_some())? {
                Some(Binding::Array(array)) => Some(self.host_array(&array, param.kind, name)?),
                Some(Binding::Input(datum) | Binding::Constant(datum)) => {
                    let term =
                        Term { kind: Kind::of(datum.ty, name)?, value: datum.value, span: name };
                    Some(self.holding(param.kind, term.into())?.into())
                }
                _ => None,
            };
            arg.iter().try_for_each(|arg| self.declare(name, Symbol::Variable(arg.clone())))?;
            args.push(arg.map(Argument::Evaluated));
        }
        let span = definition.name;
        let result = self.call_known(index, args.into_iter(), span)?;
        let result = result.map_or_else(|| Err(no_value(span)), |it| self.value(it))?;
        self.calls.frame.names.open();
        self.declare(span, Symbol::Variable(result.into())).map(|()| result)
    }

    pub fn call_pointer(
        &mut self,
        signature: u32,
        pointer: Term,
        args: &[NodeId],
        span: Span,
    ) -> Result<Option<Operand>> {
        let count = self.types.signatures.get(signature).params.len();
        check_arity(self.tree.text(pointer.span), args.len(), count..=count, span)?;
        let args = args.iter().map(|&arg| Argument::Written(arg)).collect();
        self.invoke(Target::Pointer(pointer.value), signature, args, span)
    }

    fn invoke(
        &mut self,
        target: Target,
        signature: u32,
        args: Vec<Argument>,
        span: Span,
    ) -> Result<Option<Operand>> {
        let Signature { params, result } = &*self.types.signatures.get(signature);
        let destination =
            result.filter(|kind| kind.is_record()).map(|kind| self.variable(kind, 1, span));
        destination.map_or(Ok(()), |record| self.apply_defaults(record, 1))?;
        self.reads += 1;
        let value = self.scoped_call(|lowerer| {
            let mut passed = Vec::new();
            for (&param, arg) in params.iter().zip(args) {
                let operand = match arg {
                    Argument::Written(node) => lowerer.operand_for(param.kind, node)?,
                    Argument::Evaluated(operand) => operand,
                };
                passed.push(lowerer.pass(param, operand)?);
            }
            match target {
                Target::Function(index) => lowerer.enter(index, &passed, destination, span),
                Target::Pointer(pointer) => {
                    lowerer.dispatch(pointer, signature, &passed, destination, span)
                }
            }
        })?;
        Ok(destination.map(Operand::Place).or(result.map(|kind| Term { kind, value, span }.into())))
    }

    /// What a parameter stands for.
    fn pass(
        &mut self,
        Parameter { kind, is_by_ref, is_array }: Parameter,
        arg: Operand,
    ) -> Result<Operand> {
        let unsigned = |kind: Kind| kind.with_sign(Sign::Unsigned);
        match arg {
            _ if is_array && !arg.is_array() => {
                Err(self.mismatch("an array", arg.kind(), arg.span()))
            }
            _ if is_array && arg.kind() == kind => Ok(arg),
            _ if is_array => Err(self.mismatch(
                format!("an array of {}", self.types.show(kind)),
                arg.kind(),
                arg.span(),
            )),
            Operand::Place(place) if is_by_ref && place.kind != Kind::ZString => {
                let is_alike = (kind.is_integer() && unsigned(kind) == unsigned(place.kind))
                    || matches!((kind, place.kind), (Kind::Pointer(_), Kind::Pointer(_)));
                if place.kind == kind {
                    Ok(place.into())
                } else if is_alike {
                    let [pointer, offset] = self.memory_cell(place)?;
                    Ok(self.pointed_place(pointer, offset, kind, place.span).into())
                } else {
                    let error = self.mismatch(self.types.show(kind), place.kind, place.span);
                    Err(error.with_hint("a variable that is passed by reference is not converted"))
                }
            }
            _ => self.holding(kind, arg).map(Operand::Place),
        }
    }

    /// Inlines a function, or else calls its body.
    fn enter(
        &mut self,
        index: usize,
        args: &[Operand],
        destination: Option<Place>,
        span: Span,
    ) -> Result<Val> {
        let (Function { signature, is_defined, .. }, functions) =
            (&self.functions.all[&index], &self.functions);
        if *is_defined
            && !functions.is_checking
            && !functions.bodies.has(index)
            && !self.calls.is_open(index)
        {
            return self.expand(index, args, destination, span);
        }
        let Signature { params, result } = &*self.types.signatures.get(*signature);
        let mut words = Vec::from_iter(destination.map(|at| self.address(at)).transpose()?);
        for (param, arg) in params.iter().zip(args) {
            words.push(match *arg {
                Operand::Array(first, ref dims) => self.array_address(first, dims)?,
                Operand::Place(place) | Operand::Resizable(place) if param.is_address() => {
                    self.address(place)?
                }
                _ => self.value(arg.clone())?.value,
            });
        }
        // The body that is being checked is thrown away, so any callee will do.
        let number = if self.functions.is_checking {
            0
        } else {
            self.functions.bodies.number(&mut self.cx.ir, index)
        };
        Ok(self.cx.ir.call_function(number, result.map_or(Ty::I64, Kind::word), &words, span))
    }

    /// Calls whichever function a pointer points to.
    fn dispatch(
        &mut self,
        pointer: Val,
        signature: u32,
        args: &[Operand],
        destination: Option<Place>,
        span: Span,
    ) -> Result<Val> {
        let (ty, ir) = (
            self.types.signatures.get(signature).result.map_or(Ty::I64, Kind::word),
            &mut self.cx.ir,
        );
        let is_null = ir.is_zero(pointer);
        ir.fail_if(is_null, ErrorKind::Null, "the function pointer is null", span);
        let (mut result, mut is_valid) = (ir.zero(ty), ir.bool(false));
        for index in self.functions.candidates(signature) {
            self.cx.spend(1, span)?;
            let address = self.integer(functions::address(index));
            let is_meant = self.cx.ir.compare(Relation::Eq, pointer, address);
            if self.cx.ir.known(is_meant) != Some(false) {
                let call = |lowerer: &mut Self| lowerer.enter(index, args, destination, span);
                let value = self.under(is_meant, |lowerer| lowerer.scoped_call(call))?;
                result = self.cx.ir.choose(is_meant, value, result);
                is_valid = self.cx.ir.or(is_valid, is_meant);
            }
        }
        let message = "the pointer is not the address of a function of this type";
        self.cx.ir.fail_unless(is_valid, ErrorKind::Pointer, message, span);
        Ok(result)
    }
}
