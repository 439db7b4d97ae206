//! The text's procedures: their definitions, their bodies, and pointers to them.
//!
//! A procedure that recurses gets a body of its own in the IR. That takes addresses for records,
//! arrays and `ByRef` parameters and, if it gives a record, first the address to put that at.

use std::collections::{BTreeSet, HashMap, HashSet};
use std::rc::Rc;

use super::ast::{Definition, Header, Lifetime, Op, Own, Program};
use super::keywords;
use super::lower::{Lowerer, definition_of};
use super::names::{Frame, Symbol};
use super::places::{Operand, Place};
use super::types::{Constant, Kind, Parameter, Signature, Term};
use crate::builder::Draft;
use crate::dialect::basic::ast::Statement;
use crate::dialect::basic::flow;
use crate::dialect::basic::plan::Plan;
use crate::dialect::basic::procedures::Bodies;
use crate::dialect::scopes::declared_twice;
use crate::error::{Result, Span};
use crate::ir::{Ty, Val};
use crate::names::Case;
use crate::syntax::{Node, NodeId};

/// Functions go by the indices of their items.
#[derive(Default)]
pub(super) struct Functions<'l, 'a> {
    pub all: HashMap<usize, Function<'l>>,
    /// By key, the items that define each name.
    by_name: HashMap<String, Rc<Vec<usize>>>,
    /// The keys of the names that stand after `@` anywhere. In a loop a call can precede that.
    addressed: HashSet<String>,
    /// The signature and the index of each function that a pointer can point to.
    pointed_to: BTreeSet<(u32, usize)>,
    /// By the spans of their names, the `Static` variables, which all expansions share.
    pub statics: HashMap<Span, Symbol<'a>>,
    pub bodies: Bodies,
    /// Whether a definition is being checked, in which case no call is expanded.
    pub is_checking: bool,
}

pub(super) struct Function<'l> {
    pub definition: &'l Definition,
    pub signature: u32,
    pub defaults: Rc<[Option<Constant>]>,
    /// Whether its definition has been reached, and so all that it can see has been declared.
    pub is_defined: bool,
}

/// The value of a pointer to a function. No memory has such an address.
pub(super) fn address(function: usize) -> i64 {
    0x4f3c_1a50 + 0x130 * function as i64
}

impl<'l> Functions<'l, '_> {
    pub fn new(Program { tree, items, .. }: &'l Program, plan: &Plan) -> Self {
        let (mut functions, key) =
            (Functions::default(), |name| Case::Ignored.key(name).into_owned());
        for (index, item) in plan.needed(items) {
            if let Some(Definition { name, .. }) = definition_of(item) {
                Rc::make_mut(functions.by_name.entry(key(tree.text(*name))).or_default())
                    .push(index);
            }
        }
        let pointee = |id| match &tree[id] {
            &Node::Prefix(Op::AddressOf, operand) => tree.name(operand),
            Node::Call(callee, args) if is_address_function(tree.name(*callee)?) => {
                tree.name(*args.first()?)
            }
            _ => None,
        };
        if !functions.by_name.is_empty() {
            functions.addressed = tree.ids().filter_map(pointee).map(key).collect();
        }
        functions
    }

    /// The functions that a pointer of some type can point to.
    pub fn candidates(&self, signature: u32) -> Vec<usize> {
        let found = self.pointed_to.range((signature, 0)..=(signature, usize::MAX));
        found.map(|&(_, index)| index).collect()
    }
}

fn is_address_function(name: &str) -> bool {
    keywords::is_among(&["ProcPtr", "VarPtr"], name)
}

impl<'l> Lowerer<'l, '_> {
    /// The items that define the name of a function.
    fn namesakes(&self, name: Span) -> Rc<Vec<usize>> {
        self.functions
            .by_name
            .get(&*Case::Ignored.key(self.tree.text(name)))
            .cloned()
            .unwrap_or_default()
    }

    /// The functions of the same name that are known by now, this one included.
    pub fn overloads(&mut self, index: usize, span: Span) -> Result<Vec<usize>> {
        let namesakes = self.namesakes(self.functions.all[&index].definition.name);
        self.cx.spend(namesakes.len(), span)?;
        Ok(namesakes
            .iter()
            .copied()
            .filter(|other| self.functions.all.contains_key(other))
            .collect())
    }

    /// Whether a function has the name of the one that is being lowered.
    pub fn is_current(&self, index: usize) -> bool {
        let name = |index| self.tree.text(self.functions.all[&index].definition.name);
        self.calls
            .current()
            .is_some_and(|current| Case::Ignored.is_same(name(current), name(index)))
    }

    /// `Declare`, which lets a function be called above its definition.
    pub fn declare_function(&mut self, name: Span, header: &Header) -> Result<()> {
        let (signature, namesakes) = (self.signature(header)?, self.namesakes(name));
        self.cx.spend(namesakes.len(), name)?;
        for &index in namesakes.iter() {
            if let Some(definition) = definition_of(&self.program.items[index])
                && (namesakes.len() == 1 || self.signature(&definition.header)? == signature)
            {
                self.introduce(index, definition, header)?;
            }
        }
        Ok(())
    }

    /// Makes a function known, with the defaults of `header`, unless it is known already.
    fn introduce(
        &mut self,
        index: usize,
        definition: &'l Definition,
        header: &Header,
    ) -> Result<()> {
        if self.functions.all.contains_key(&index) {
            return Ok(());
        }
        let (signature, name) = (self.signature(&definition.header)?, definition.name);
        let params = &self.types.signatures.get(signature).params;
        let defaults = (params.iter().enumerate())
            .map(|(at, Parameter { kind, .. })| {
                let default = header.params.get(at).and_then(|param| param.default);
                default.map(|value| self.constant(value, Some(*kind))).transpose()
            })
            .collect::<Result<_>>()?;
        self.functions
            .all
            .insert(index, Function { definition, signature, defaults, is_defined: false });
        if self.functions.addressed.contains(&*Case::Ignored.key(self.tree.text(name))) {
            self.functions.pointed_to.insert((signature, index));
        }
        let params_of =
            |this: &Self, at| this.types.signatures.get(this.functions.all[&at].signature);
        match &self.overloads(index, name)?[..] {
            [_] => self.declare(name, Symbol::Function(index)),
            all if all.iter().filter(|&&at| params_of(self, at).params == *params).count() > 1 => {
                Err(declared_twice(self.tree.text(name), name))
            }
            _ => Ok(()),
        }
    }

    /// In a formula this checks the function too, so that its faults show even if nothing calls it.
    pub fn define_function(&mut self, index: usize) -> Result<()> {
        let Some(definition) = definition_of(&self.program.items[index]) else { return Ok(()) };
        self.introduce(index, definition, &definition.header)?;
        self.functions.all.entry(index).and_modify(|function| function.is_defined = true);
        for own in Statement::all_own(&definition.body) {
            if let Own::Variables(declaration, Lifetime::Static) = own {
                for item in &declaration.names {
                    self.static_variable(declaration.ty.as_ref(), item)?;
                }
            }
        }
        if self.plan.entry.is_none() {
            self.functions.is_checking = true;
            let (_, outer) = self.build(index)?;
            self.cx.ir.discard_function(outer);
            self.functions.is_checking = false;
        }
        Ok(())
    }

    /// Builds the bodies that calls have asked for.
    pub fn finish_functions(&mut self) -> Result<()> {
        while let Some((index, number)) = self.functions.bodies.next_unbuilt() {
            let (result, outer) = self.build(index)?;
            self.cx.ir.end_function(number, result, outer);
        }
        Ok(())
    }

    /// Begins a body in the IR and lowers a function into it. Gives its result.
    fn build(&mut self, index: usize) -> Result<(Val, Draft)> {
        let Function { definition, signature, .. } = self.functions.all[&index];
        let Signature { params, result } = &*self.types.signatures.get(signature);
        let destination = result.filter(|kind| kind.is_record());
        let word = |param: &Parameter| if param.is_address() { Ty::I64 } else { param.kind.word() };
        let words = destination.iter().map(|_| Ty::I64).chain(params.iter().map(word));
        let outer = self.cx.ir.begin_function(&words.collect::<Vec<_>>());
        self.functions.bodies.is_inside = true;

        let (zero, mut values) = (self.integer(0), (0..).map(Val::new));
        let destination = destination.zip(destination.and_then(|_| values.next()));
        let destination =
            destination.map(|(kind, at)| self.pointed_place(at, zero, kind, definition.name));
        let value = self.scoped_call(|lowerer| {
            let mut args = Vec::new();
            for ((param, written), value) in
                params.iter().zip(&definition.header.params).zip(values)
            {
                let (kind, span) = (param.kind, written.name.unwrap_or(definition.name));
                args.push(match (param.is_address(), param.is_array) {
                    (_, true) => Operand::Resizable(lowerer.pointed_place(value, zero, kind, span)),
                    (true, _) => lowerer.pointed_place(value, zero, kind, span).into(),
                    _ => lowerer.holding(kind, Term { kind, value, span }.into())?.into(),
                });
            }
            lowerer.expand(index, &args, destination, definition.name)
        })?;
        self.functions.bodies.is_inside = false;
        Ok((value, outer))
    }

    /// Lowers a function's statements, with its parameters standing for `args`. Gives its result,
    /// unless that is a record, which goes to `destination`.
    pub fn expand(
        &mut self,
        index: usize,
        args: &[Operand],
        destination: Option<Place>,
        span: Span,
    ) -> Result<Val> {
        let Function { definition: Definition { name, header, body }, signature, .. } =
            self.functions.all[&index];
        let kind = self.types.signatures.get(signature).result;
        let result = destination.or_else(|| kind.map(|kind| self.variable(kind, 1, *name)));
        self.calls.enter(index, Frame::of_function(index, result), self.tree.text(*name), span)?;
        for (param, arg) in header.params.iter().zip(args) {
            let arg = arg.clone().map_place(|place| place.constant_if(param.ty.is_constant));
            param.name.map_or(Ok(()), |name| self.declare(name, Symbol::Variable(arg)))?;
        }
        flow::body(self, body)?;
        self.calls.leave();
        match result.filter(|_| destination.is_none()) {
            Some(result) => Ok(self.load(result)?.value),
            None => Ok(self.integer(0)),
        }
    }

    /// A pointer to the function that a node names, if it names one.
    pub fn function_pointer(&mut self, node: NodeId, span: Span) -> Option<Term> {
        self.tree.name(node)?;
        let Symbol::Function(index) = self.declared(self.tree.span(node))? else { return None };
        let kind = Kind::Function(self.functions.all[&index].signature);
        Some(Term { kind, value: self.integer(address(index)), span })
    }
}
