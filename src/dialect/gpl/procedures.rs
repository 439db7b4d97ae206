//! Calls of the text's own procedures.

use super::ast::{Declaration, Parameter, Procedure};
use super::expressions::Operand;
use super::lower::Lowerer;
use super::names::{Frame, Symbol};
use super::types::{Kind, Term};
use super::variables::{Array, Elements, Home, Place};
use crate::dialect::basic::procedures::{choose_overload, entry_argument};
use crate::dialect::basic::{flow, storage};
use crate::dialect::context::{Binding, check_arity};
use crate::error::{ErrorKind, Result, Span};
use crate::ir::{Ty, Val};
use crate::runtime::memory::Origin;
use crate::syntax::NodeId;

/// An argument that has been evaluated. Which parameter it is for may depend on the later ones.
enum Argument {
    /// With the place that it was read from, if any.
    Scalar(Term, Option<Place>),
    Array(Array, Span),
}

impl Argument {
    /// How far it is from fitting a parameter exactly, if it fits. Widening beats any narrowing.
    fn distance(&self, Parameter { declaration, is_by_ref }: &Parameter) -> Option<u32> {
        let &Declaration { kind, rank, .. } = declaration;
        match self {
            Argument::Array(array, _) => ((array.kind, array.rank) == (kind, rank)).then_some(0),
            Argument::Scalar(..) if rank > 0 => None,
            Argument::Scalar(term, _) if term.kind == kind => Some(0),
            Argument::Scalar(_, Some(_)) if *is_by_ref => None,
            Argument::Scalar(term, _) if kind > Kind::Double || term.kind == Kind::Object => None,
            Argument::Scalar(term, _) => {
                Some((kind as u32).checked_sub(term.kind as u32).unwrap_or(100))
            }
        }
    }
}

impl<'l, 'a> Lowerer<'l, 'a> {
    pub fn call(&mut self, overloads: &[usize], args: &[NodeId], span: Span) -> Result<Operand> {
        let first = self.procedures[overloads[0]].0;
        let name = self.tree.text(first.name);
        if !self.calls.frame.is_formula && self.calls.current().is_none() {
            let message = format!("the initial value of a module's variable cannot call `{name}`");
            return Err(ErrorKind::Syntax.at(span, message).with_hint("assign it in a `Sub Init`"));
        }
        let args: Vec<Argument> =
            args.iter().map(|&arg| self.evaluated(arg)).collect::<Result<_>>()?;
        let index = if let &[only] = overloads {
            check_arity(name, args.len(), first.params.len()..=first.params.len(), span)
                .map(|()| only)?
        } else {
            self.cx.spend(overloads.len() * args.len(), span)?;
            let distance = |params: &[Parameter]| {
                let each = params.iter().zip(&args).map(|(param, arg)| arg.distance(param));
                each.sum::<Option<u32>>().filter(|_| params.len() == args.len())
            };
            let distances =
                overloads.iter().map(|&at| (at, distance(&self.procedures[at].0.params)));
            choose_overload(name, distances, span)?
        };
        self.invoke(index, args, span)
    }

    fn evaluated(&mut self, node: NodeId) -> Result<Argument> {
        let span = self.tree.span(node);
        Ok(match self.operand(node)? {
            Operand::Array(array) => Argument::Array(array, span),
            Operand::Place(place) => Argument::Scalar(self.load(place, span)?, Some(place)),
            operand => Argument::Scalar(self.value(&operand, span)?, None),
        })
    }

    /// Calls the entry with the host's inputs. The outputs can then name it, or a parameter.
    pub fn call_entry(&mut self, index: usize) -> Result<Operand> {
        let (Procedure { name, params, .. }, mut args) = (self.procedures[index].0, Vec::new());
        self.calls.frame.names.open();
        for Parameter { declaration: Declaration { name, kind, .. }, .. } in params {
            let symbol = match entry_argument(self.cx, *name, false)? {
                Some(Binding::Array(input)) => {
                    let array = self.input_array(&input, *kind, *name)?;
                    args.push(Argument::Array(array.clone(), *name));
                    Symbol::Array(array)
                }
                Some(Binding::Input(datum) | Binding::Constant(datum)) => {
                    let place =
                        self.import(datum, *name).and_then(|it| self.holding(*kind, it, *name))?;
                    args.push(Argument::Scalar(self.load(place, *name)?, Some(place)));
                    Symbol::Variable(place)
                }
                _ => continue,
            };
            self.calls.frame.names.declare(self.tree.text(*name), *name, symbol)?;
        }
        let result = self.invoke(index, args, *name)?;
        let place = self.value(&result, *name).and_then(|it| self.holding(it.kind, it, *name))?;
        self.calls.frame.names.declare(self.tree.text(*name), *name, Symbol::Variable(place))?;
        Ok(result)
    }

    /// Runs a `Sub Init`.
    pub fn call_init(&mut self, index: usize) -> Result<()> {
        let Procedure { name, params, .. } = self.procedures[index].0;
        if params.is_empty() { self.invoke(index, Vec::new(), *name).map(drop) } else { Ok(()) }
    }

    fn invoke(&mut self, index: usize, args: Vec<Argument>, span: Span) -> Result<Operand> {
        let Procedure { params, result, .. } = self.procedures[index].0;
        self.reads += 1;
        let value = self.in_call(|lowerer| {
            let symbols = params.iter().zip(args).map(|(param, arg)| lowerer.pass(param, arg));
            let symbols: Vec<Symbol> = symbols.collect::<Result<_>>()?;
            if !lowerer.calls.is_open(index) && !lowerer.bodies.has(index) {
                return lowerer.expand(index, symbols, span);
            }
            let mut words = Vec::new();
            for (param, symbol) in params.iter().zip(symbols) {
                words.push(match symbol {
                    Symbol::Array(array) => lowerer.resizable(&array, span).address,
                    Symbol::Variable(place) if param.is_by_ref => lowerer.address(place),
                    Symbol::Variable(place) => lowerer.load(place, span)?.value,
                    _ => unreachable!("a parameter is a variable or an array"),
                });
            }
            let number = lowerer.bodies.number(&mut lowerer.cx.ir, index);
            Ok(lowerer.cx.ir.call_function(
                number,
                result.map_or(Ty::Bool, Kind::word),
                &words,
                span,
            ))
        })?;
        Ok(result.map_or(Operand::Nothing, |kind| Operand::Value(Term { kind, value, span })))
    }

    /// What a parameter stands for.
    fn pass(&mut self, param: &Parameter, arg: Argument) -> Result<Symbol<'a>> {
        let (Declaration { name, kind, rank, .. }, is_by_ref) =
            (&param.declaration, param.is_by_ref);
        let mismatch = |found: (Kind, usize), span| {
            let [wanted, found] = [(*kind, *rank), found].map(|(kind, rank)| kind.with_rank(rank));
            ErrorKind::Type.at(span, format!("expected {wanted}, not {found}"))
        };
        match arg {
            Argument::Array(array, span) if (array.kind, array.rank) != (*kind, *rank) => {
                Err(mismatch((array.kind, array.rank), span))
            }
            Argument::Array(array @ Array { elements: Elements::Resizable(_), .. }, span)
                if !is_by_ref =>
            {
                let own = self.empty_array(*kind, *rank, *name);
                self.share(&own, &array, span);
                Ok(Symbol::Array(own))
            }
            Argument::Array(array, _) => Ok(Symbol::Array(array)),
            Argument::Scalar(term, _) if *rank > 0 => Err(mismatch((term.kind, 0), term.span)),
            Argument::Scalar(term, Some(place)) if is_by_ref => match place.kind == *kind {
                true => Ok(Symbol::Variable(place)),
                false => Err(mismatch((place.kind, 0), term.span)
                    .with_hint("a variable that is passed `ByRef` is not converted")),
            },
            Argument::Scalar(term, _) => self.holding(*kind, term, *name).map(Symbol::Variable),
        }
    }

    /// Runs `call`, and then frees the variables in memory that it has made.
    fn in_call(&mut self, call: impl FnOnce(&mut Self) -> Result<Val>) -> Result<Val> {
        let outer = self.blocks.len();
        let value = call(self)?;
        for (block, span) in self.blocks.split_off(outer) {
            storage::free(&mut self.cx.ir, block, Origin::Variable, span);
        }
        Ok(value)
    }

    /// Lowers a procedure's statements here, and gives its result.
    fn expand(&mut self, index: usize, symbols: Vec<Symbol<'a>>, span: Span) -> Result<Val> {
        let (Procedure { name, params, result, body }, module) = self.procedures[index];
        let text = self.tree.text(*name);
        let result = result.map(|kind| (text, self.variable(kind, *name)));
        self.calls.enter(index, Frame { module, result, ..Frame::default() }, text, span)?;
        for (Parameter { declaration, .. }, symbol) in params.iter().zip(symbols) {
            self.calls.frame.names.declare(
                self.tree.text(declaration.name),
                declaration.name,
                symbol,
            )?;
        }
        self.hoist(body);
        flow::body(self, body)?;
        self.calls.leave();
        match result {
            Some((_, place)) => Ok(self.load(place, span)?.value),
            None => Ok(self.cx.ir.bool(false)),
        }
    }

    /// Builds the bodies that recursive calls have asked for. They take the address of an array, and
    /// of what is passed `ByRef`.
    pub fn build_bodies(&mut self) -> Result<()> {
        self.bodies.is_inside = true;
        while let Some((index, number)) = self.bodies.next_unbuilt() {
            let Procedure { name, params, .. } = self.procedures[index].0;
            let is_address = |param: &Parameter| param.is_by_ref || param.declaration.rank > 0;
            let word =
                |it: &Parameter| if is_address(it) { Ty::I64 } else { it.declaration.kind.word() };
            let outer = self.cx.ir.begin_function(&params.iter().map(word).collect::<Vec<_>>());
            let result = self.in_call(|lowerer| {
                let mut symbols = Vec::new();
                for (value, param) in (0..).map(Val::new).zip(params) {
                    let Declaration { name: declaration, kind, rank, .. } = param.declaration;
                    let (elements, home) = (Elements::Resizable(value), Home::Memory(value));
                    let term = Term { kind, value, span: declaration };
                    symbols.push(match (rank, param.is_by_ref) {
                        (1.., _) => Symbol::Array(Array { kind, rank, declaration, elements }),
                        (_, true) => Symbol::Variable(Place { kind, declaration, home }),
                        _ => Symbol::Variable(lowerer.holding(kind, term, declaration)?),
                    });
                }
                lowerer.expand(index, symbols, *name)
            })?;
            self.cx.ir.end_function(number, result, outer);
        }
        Ok(())
    }
}
