//! The formula's functions, and calls.
//!
//! A call is inlined, so that it is as native as its body and `ByRef` needs no address. Only for a
//! recursive call, or one through a pointer that is not a constant, does a function get a body of
//! its own in the IR. That takes addresses for records and for `ByRef` parameters and, if it gives a
//! record, first the address to put that at.

use std::collections::BTreeSet;
use std::rc::Rc;

use super::ast::Definition;
use super::lower::Lowerer;
use super::names::{Frame, Symbol};
use super::places::{Operand, Place};
use super::types::{Constant, Kind, Parameter, Signature, Term};
use crate::builder::{Draft, Relation};
use crate::dialect::context::check_arity;
use crate::error::{ErrorKind, Result, Span};
use crate::ir::{Sign, Ty, Val};
use crate::runtime::Host;
use crate::syntax::NodeId;

#[derive(Default)]
pub(super) struct Functions<'l> {
    all: Vec<Function<'l>>,
    /// The signature and the index of each function whose address has been taken.
    pointed_to: BTreeSet<(u32, usize)>,
    /// The functions that need a body and have none yet, each with its number in the IR.
    unbuilt: Vec<(usize, u32)>,
    /// Whether a definition is being checked, in which case no call is expanded.
    is_checking: bool,
}

struct Function<'l> {
    definition: &'l Definition,
    signature: u32,
    defaults: Rc<[Option<Constant>]>,
    is_recursive: bool,
    /// Whether it is being expanded. Pointers can make a function recursive without its saying so.
    is_open: bool,
    /// Its number in the IR.
    number: Option<u32>,
}

/// The value of a pointer to a function. No memory has such an address.
fn address(function: usize) -> i64 {
    0x4f3c_1a50 + 0x130 * function as i64
}

/// What is called.
#[derive(Clone, Copy)]
enum Target {
    Function(usize),
    Pointer(Val),
}

impl<'l> Lowerer<'l, '_> {
    /// Checks a function, so that its faults show even if nothing calls it.
    pub fn define_function(&mut self, definition: &'l Definition) -> Result<()> {
        let signature = self.signature(&definition.header)?;
        let params = &self.types.signatures.get(signature).params;
        let defaults = (definition.header.params.iter().zip(params))
            .map(|(param, Parameter { kind, .. })| {
                param.default.map(|value| self.constant(value, Some(*kind))).transpose()
            })
            .collect::<Result<_>>()?;
        let index = self.functions.all.len();
        let (is_recursive, is_open, number) = (false, false, None);
        let function = Function { definition, signature, defaults, is_recursive, is_open, number };
        self.functions.all.push(function);
        self.declare(definition.name, Symbol::Function(index))?;

        self.functions.is_checking = true;
        let (_, outer) = self.build(index)?;
        self.cx.ir.discard_function(outer);
        self.functions.is_checking = false;
        Ok(())
    }

    /// Builds the bodies that calls have asked for. By now every function's address has been taken.
    pub fn finish_functions(&mut self) -> Result<()> {
        while let Some((index, number)) = self.functions.unbuilt.pop() {
            let (result, outer) = self.build(index)?;
            self.cx.ir.end_function(number, result, outer);
        }
        Ok(())
    }

    /// Begins a body in the IR and lowers a function into it. Gives its result.
    fn build(&mut self, index: usize) -> Result<(Val, Draft)> {
        let Function { definition, signature, .. } = self.functions.all[index];
        let (Signature { params, result }, span) =
            (&*self.types.signatures.get(signature), definition.name);
        let destination =
            result.is_record().then_some(Parameter { kind: *result, is_by_ref: true });
        let params: Vec<Parameter> = destination.iter().chain(params).copied().collect();
        let is_address = |param: &Parameter| param.is_by_ref || param.kind.is_record();
        let word = |param: &Parameter| if is_address(param) { Ty::I64 } else { param.kind.word() };
        let outer = self.cx.ir.begin_function(&params.iter().map(word).collect::<Vec<_>>());

        let zero = self.integer(0);
        let value = self.scoped(|lowerer| {
            let mut places = Vec::new();
            for (number, param) in params.iter().enumerate() {
                let (kind, value) = (param.kind, Val::new(number));
                places.push(match is_address(param) {
                    true => lowerer.pointed_place(value, zero, kind, span),
                    false => lowerer.holding(kind, Term { kind, value, span }.into())?,
                });
            }
            let destination = destination.map(|_| places.remove(0));
            lowerer.expand(index, &places, destination)
        })?;
        Ok((value, outer))
    }

    /// Lowers a function's statements with its parameters at `places`. Gives its result, unless that
    /// is a record, which goes to `destination`.
    fn expand(
        &mut self,
        index: usize,
        places: &[Place],
        destination: Option<Place>,
    ) -> Result<Val> {
        let Function { definition, signature, .. } = self.functions.all[index];
        let kind = self.types.signatures.get(signature).result;
        let result = destination.unwrap_or_else(|| self.variable(kind, 1, definition.name));
        let caller = std::mem::replace(&mut self.frame, Frame::of_function(index, result));
        self.functions.all[index].is_open = true;
        let names = definition.header.params.iter().filter_map(|param| param.name);
        for (name, &place) in names.zip(places) {
            self.declare(name, Symbol::Variable(place.into()))?;
        }
        self.statements(&definition.body)?;
        self.functions.all[index].is_open = false;
        self.frame = caller;
        if kind.is_record() { Ok(self.integer(0)) } else { Ok(self.load(result)?.value) }
    }

    /// A pointer to the function that a node names, if it names one.
    pub fn function_pointer(&mut self, node: NodeId, span: Span) -> Option<Term> {
        self.tree.name(node)?;
        let &Symbol::Function(index) = self.declared(self.tree.span(node))? else { return None };
        let signature = self.functions.all[index].signature;
        self.functions.pointed_to.insert((signature, index));
        Some(Term { kind: Kind::Function(signature), value: self.integer(address(index)), span })
    }

    // Calls.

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

    pub fn call_function(&mut self, index: usize, args: &[NodeId], span: Span) -> Result<Operand> {
        let function = &mut self.functions.all[index];
        function.is_recursive |= function.is_open;
        let Function { definition, signature, ref defaults, .. } = *function;
        let (name, defaults) = (self.tree.text(definition.name), defaults.clone());
        let required = defaults.iter().rposition(Option::is_none).map_or(0, |last| last + 1);
        check_arity(name, args.len(), required..=defaults.len(), span)?;
        self.invoke(Target::Function(index), signature, args, &defaults[args.len()..], span)
    }

    pub fn call_pointer(
        &mut self,
        signature: u32,
        pointer: Term,
        args: &[NodeId],
        span: Span,
    ) -> Result<Operand> {
        let count = self.types.signatures.get(signature).params.len();
        check_arity(self.tree.text(pointer.span), args.len(), count..=count, span)?;
        let (pointer, candidates) = (pointer.value, self.candidates(signature));
        self.cx.spend(candidates.len(), span)?;
        let is_meant = |&index: &usize| self.cx.ir.known(pointer) == Some(address(index));
        let target = candidates.into_iter().find(is_meant).map(Target::Function);
        self.invoke(target.unwrap_or(Target::Pointer(pointer)), signature, args, &[], span)
    }

    /// The functions that a pointer of some type can point to.
    fn candidates(&self, signature: u32) -> Vec<usize> {
        let found = self.functions.pointed_to.range((signature, 0)..=(signature, usize::MAX));
        found.map(|&(_, index)| index).collect()
    }

    /// Makes a call whose arguments are followed by `defaults`.
    fn invoke(
        &mut self,
        target: Target,
        signature: u32,
        args: &[NodeId],
        defaults: &[Option<Constant>],
        span: Span,
    ) -> Result<Operand> {
        let Signature { params, result: kind } = &*self.types.signatures.get(signature);
        let destination = kind.is_record().then(|| self.variable(*kind, 1, span));
        destination.map_or(Ok(()), |record| self.apply_defaults(record, 1))?;
        self.reads += 1;
        let value = self.scoped(|lowerer| {
            let mut places = Vec::new();
            for (&param, &arg) in params.iter().zip(args) {
                let operand = lowerer.operand_for(param.kind, arg)?;
                places.push(lowerer.pass(param, operand)?);
            }
            for &default in defaults.iter().flatten() {
                let term = lowerer.term(default, span);
                places.push(lowerer.holding(term.kind, term.into())?);
            }
            if let Target::Function(index) = target
                && let Function { is_recursive: false, is_open: false, .. } =
                    lowerer.functions.all[index]
                && !lowerer.functions.is_checking
            {
                return lowerer.expand(index, &places, destination);
            }

            let mut words = Vec::from_iter(destination.map(|at| lowerer.address(at)).transpose()?);
            for (param, place) in params.iter().zip(places) {
                words.push(match param.is_by_ref || param.kind.is_record() {
                    true => lowerer.address(place)?,
                    false => lowerer.load(place)?.value,
                });
            }
            Ok(match target {
                Target::Function(index) => lowerer.call_body(index, kind.word(), &words, span),
                Target::Pointer(pointer) => lowerer.dispatch(pointer, signature, &words, span),
            })
        })?;
        Ok(destination.map_or(Term { kind: *kind, value, span }.into(), Operand::Place))
    }

    /// The place that a parameter stands for.
    fn pass(&mut self, Parameter { kind, is_by_ref }: Parameter, arg: Operand) -> Result<Place> {
        let unsigned = |kind: Kind| kind.with_sign(Sign::Unsigned);
        match arg {
            Operand::Place(place) if is_by_ref && place.kind != Kind::ZString => {
                let is_alike = (kind.is_integer() && unsigned(kind) == unsigned(place.kind))
                    || matches!((kind, place.kind), (Kind::Pointer(_), Kind::Pointer(_)));
                if place.kind == kind {
                    Ok(place)
                } else if is_alike {
                    self.memory_cell(place).map(|_| place.retyped(kind))
                } else {
                    let error = self.mismatch(self.types.show(kind), place.kind, place.span);
                    Err(error.with_hint("a variable that is passed by reference is not converted"))
                }
            }
            _ => self.holding(kind, arg),
        }
    }

    /// A new variable with a copy of `value`.
    fn holding(&mut self, kind: Kind, value: Operand) -> Result<Place> {
        let place = self.variable(kind, 1, value.span());
        self.assign(place, value).map(|()| place)
    }

    fn call_body(&mut self, index: usize, result: Ty, words: &[Val], span: Span) -> Val {
        let (ir, Functions { all, unbuilt, is_checking, .. }) =
            (&mut self.cx.ir, &mut self.functions);
        let number = match all[index].number {
            Some(number) => number,
            // The body that this call stands in is thrown away, so any callee will do.
            None if *is_checking => 0,
            None => {
                let number = *all[index].number.insert(ir.declare_function());
                unbuilt.push((index, number));
                number
            }
        };
        ir.call_function(number, result, words, span)
    }

    /// Calls whichever function a pointer points to.
    fn dispatch(&mut self, pointer: Val, signature: u32, words: &[Val], span: Span) -> Val {
        let ty = self.types.signatures.get(signature).result.word();
        let is_null = self.cx.ir.is_zero(pointer);
        self.cx.ir.fail_if(is_null, ErrorKind::Null, "the function pointer is null", span);
        let (mut result, mut is_valid) = (self.cx.ir.zero(ty), self.cx.ir.bool(false));
        for index in self.candidates(signature) {
            let address = self.integer(address(index));
            let is_meant = self.cx.ir.compare(Relation::Eq, pointer, address);
            let outer = self.cx.ir.enter(is_meant);
            let value = self.call_body(index, ty, words, span);
            self.cx.ir.leave(outer);
            result = self.cx.ir.choose(is_meant, value, result);
            is_valid = self.cx.ir.or(is_valid, is_meant);
        }
        let message = "the pointer is not the address of a function of this type";
        self.cx.ir.fail_unless(is_valid, ErrorKind::Pointer, message, span);
        result
    }
}
