//! Where the host's values come in: the variables of a formula, the arguments of an entry, and the
//! variables of `COMMON` and of modules.

use super::dummies::Arguments;
use super::link::Callee;
use super::link::usage::Read;
use super::lower::Lowerer;
use super::parse::program::{Action, Class, FORMULA, SymbolId};
use super::storage::{Memory, Place, View};
use super::symbols::Meaning;
use super::types::Kind;
use crate::dialect::context::{Binding, HostArray};
use crate::error::{Error, ErrorKind, Result, Span};
use crate::ir::Ty;
use crate::syntax::{Node, NodeId};

impl<'a> Lowerer<'_, 'a> {
    /// What the host means by a symbol's name. A procedure sees only the constants that it leaves undeclared.
    pub fn host_binding(&mut self, id: SymbolId) -> Option<Binding<'a>> {
        let symbol = self.symbol(id);
        let is_seen = |binding: &Binding| match binding {
            _ if symbol.unit == FORMULA => true,
            Binding::Constant(_) => !symbol.is_declared && !self.usage.is_written(id),
            _ => false,
        };
        self.cx.lookup(symbol.name).filter(is_seen)
    }

    /// Refuses a text that reads what nobody has given a value.
    pub fn check_inputs(&mut self) -> Result<()> {
        let mut missing = self.usage.inputs.clone();
        missing.retain(|read| self.cx.lookup(self.symbol(read.symbol).name).is_none());
        let is_own = |&id: &SymbolId| {
            let symbol = self.symbol(id);
            symbol.unit == self.links.root
                && (symbol.unit == FORMULA || symbol.class == Class::Dummy)
        };
        self.left_out = missing.iter().map(|read| read.symbol).filter(is_own).collect();
        match missing.iter().find(|read| read.is_sure) {
            Some(read) if !self.has_late_function() => Err(self.unknown(read.symbol, read.span)),
            _ => Ok(()),
        }
    }

    /// An input that only some paths read may be left out. The rows that take those paths then fail.
    pub fn watch_if_left_out(&mut self, id: SymbolId, place: Place) -> Place {
        match self.left_out.contains(&id) && place.slot().kind != Kind::Character {
            true => Place::Watched(place.into(), self.cx.ir.variable(Ty::Bool), id),
            false => place,
        }
    }

    /// Stores the inputs in the variables that start with them. Gives those that are the entry's arguments.
    pub fn take_inputs(&mut self) -> Result<Arguments> {
        let mut arguments = Arguments::new();
        for Read { symbol: id, span, .. } in self.usage.inputs.clone() {
            let symbol = self.symbol(id);
            let Some(binding) = self.cx.lookup(symbol.name) else { continue };
            let is_shared = self.usage.aliases.firsts.contains_key(&id);
            if symbol.unit == FORMULA && !is_shared && !self.usage.is_written(id) {
                continue;
            }
            let span = if symbol.unit == FORMULA { span } else { symbol.span };
            let given = match binding {
                Binding::Function(_) => Meaning::Procedure(Callee::Host, id),
                Binding::Array(_) if symbol.unit == FORMULA && !is_shared => continue,
                Binding::Array(_) if symbol.dims.is_empty() => {
                    return Err(self.misused(id, "a scalar, but the input is an array", span));
                }
                Binding::Array(array) => Meaning::Array(self.host_array(id, &array, span)?),
                _ if !symbol.dims.is_empty() => return Err(self.not_an_array(id, span)),
                Binding::Input(datum) | Binding::Constant(datum) => {
                    let (term, slot) = (self.import(datum, span)?, self.slot(id)?);
                    Meaning::Value(self.fit(term, slot)?)
                }
            };
            match symbol.class {
                Class::Dummy => _ = arguments.insert(id, (given, span)),
                _ => self.supply(id, given, span)?,
            }
        }
        Ok(arguments)
    }

    fn supply(&mut self, id: SymbolId, given: Meaning, span: Span) -> Result<()> {
        self.supplied.insert(self.usage.aliases.overlapping(id));
        let first = self.usage.aliases.same(id);
        if let (Meaning::Array(view), None, false) =
            (&given, &self.meanings[first], self.usage.is_set(id))
        {
            let bounds = self.constant_bounds(first)?;
            self.meanings[first] = Some(Meaning::Array(view.shaped(&mut self.cx.ir, &bounds)));
            return Ok(());
        }
        match (given, self.meaning(id, span)?) {
            (Meaning::Value(term), Meaning::Scalar(place)) => self.store(&place, term).map(|_| ()),
            (Meaning::Array(source), Meaning::Array(target)) => self.copy(&source, &target, span),
            _ => Ok(()),
        }
    }

    /// An array of the host's. Unless it is an argument, its declared bounds must keep its size.
    pub fn host_array(&mut self, id: SymbolId, array: &HostArray, span: Span) -> Result<View> {
        let (symbol, slot) = (self.symbol(id), self.slot(id)?);
        let extents = array.dims.iter().map(|dim| dim.end() - dim.start() + 1);
        let len = extents.clone().product::<i64>() as usize;
        let bounds = if symbol.dims.is_empty() || symbol.class == Class::Dummy {
            let ir = &mut self.cx.ir;
            let bounds = array.dims.iter().zip(extents);
            bounds
                .map(|(dim, extent)| (ir.int(Ty::I64, *dim.start()), Some(ir.int(Ty::I64, extent))))
                .collect()
        } else {
            let (name, wanted) = (symbol.name, self.constant_count(id)?);
            if wanted != len {
                let message =
                    format!("`{name}` is declared with {wanted} elements, but the input has {len}");
                return Err(ErrorKind::Type.at(span, message));
            }
            self.bounds(id)?
        };
        let ir = &mut self.cx.ir;
        let memory =
            Memory { ty: Some(array.ty), parts: array.copy(ir), len, constants: Vec::new() };
        Ok(View::of(ir, memory, slot).shaped(ir, &bounds))
    }

    pub fn not_an_array(&self, id: SymbolId, span: Span) -> Error {
        self.misused(id, "declared as an array, but the input is a scalar", span)
    }

    /// Whether the formula defines a statement function too late. That has an error of its own.
    fn has_late_function(&self) -> bool {
        let is_name = |&node: &NodeId| self.tree.name(node).is_some();
        let is_unknown =
            |id: &SymbolId| self.left_out.contains(id) && self.symbol(*id).dims.is_empty();
        let defines = |action: &Action| {
            let Action::Assign(line) = action else { return false };
            matches!(&self.tree[line.target], Node::Call(name, dummies)
                if self.links.symbol_at.get(name).is_some_and(is_unknown)
                    && dummies.iter().all(is_name))
        };
        self.program.units[FORMULA].body.iter().skip(1).any(|it| defines(&it.action))
    }
}
