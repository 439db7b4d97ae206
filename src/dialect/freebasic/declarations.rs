//! `Dim`, `Var`, `Const`, `Enum` and `Type`, and the initial values that they give.

use std::rc::Rc;

use super::arrays::Shape;
use super::ast::{Declaration, Declarator, Enumeration, Form, Lifetime, TypeName};
use super::lower::Lowerer;
use super::names::Symbol;
use super::places::{Operand, Place};
use super::types::{Constant, Field, Kind, Position, Record};
use crate::dialect::basic::storage::{Dimension, element_count};
use crate::dialect::scopes::{Scopes, declared_twice};
use crate::error::{Error, ErrorKind, Result, Span};
use crate::limits;
use crate::names::Case;
use crate::runtime::memory::Keep;
use crate::syntax::{Node, NodeId};

pub(super) fn too_large(span: Span) -> Error {
    ErrorKind::Limit.at(span, format!("this is larger than {} MiB", limits::MEMORY_BYTES >> 20))
}

fn too_many(wanted: usize, extra: Span) -> Error {
    ErrorKind::Type.at(extra, format!("there is room for only {wanted} of these values"))
}

impl<'l, 'a> Lowerer<'l, 'a> {
    /// Declares one name of a `Dim` or a `Var`, and gives the variable.
    pub fn declare_variable(
        &mut self,
        ty: Option<&TypeName>,
        item: &Declarator,
        lifetime: Lifetime,
    ) -> Result<Operand> {
        let symbol = match lifetime {
            Lifetime::Static => self.static_variable(ty, item)?,
            _ => Symbol::of(self.make_variable(ty, item, lifetime)?, lifetime),
        };
        let variable = self.mention(symbol.clone(), item.name)?;
        if self.sees_inputs()
            && item.value.is_none()
            && item.bounds.is_none()
            && !variable.kind().is_record()
        {
            self.unassigned.watch(item.name);
        }
        self.declare(item.name, symbol).map(|()| variable)
    }

    /// A `Static` variable is made once, where its procedure is defined.
    pub fn static_variable(
        &mut self,
        ty: Option<&TypeName>,
        item: &Declarator,
    ) -> Result<Symbol<'a>> {
        if !self.functions.statics.contains_key(&item.name) {
            let variable = self.make_variable(ty, item, Lifetime::Static)?;
            self.functions.statics.insert(item.name, Symbol::Lasting(variable));
        }
        Ok(self.functions.statics[&item.name].clone())
    }

    pub fn new_variable(
        &mut self,
        kind: Kind,
        count: u32,
        name: Span,
        lifetime: Lifetime,
    ) -> Place {
        match lifetime {
            Lifetime::Scope => self.variable(kind, count, name),
            _ => self.lasting_variable(kind, count, name),
        }
    }

    fn make_variable(
        &mut self,
        ty: Option<&TypeName>,
        item: &Declarator,
        lifetime: Lifetime,
    ) -> Result<Operand> {
        let variable = match (ty, item.value) {
            (None, Some(value)) => self.on_creation(lifetime, item, |lowerer| {
                let value = match lowerer.operand(value)? {
                    Operand::Place(record) if record.kind.is_record() => record.into(),
                    operand => Operand::Value(lowerer.value(operand)?),
                };
                let place = lowerer.new_variable(value.kind(), 1, item.name, lifetime);
                lowerer.assign(place, value).map(|()| place.into())
            })?,
            _ => {
                let kind = ty.map_or(Ok(Kind::Integer), |ty| self.storable(ty))?;
                match self.shape(kind, item)? {
                    Shape::Resizable(bounds) => {
                        let array = self.new_variable(kind, 0, item.name, lifetime);
                        self.resize(array, &bounds, Keep::None)
                            .map(|()| Operand::Resizable(array))?
                    }
                    Shape::Fixed(dims) => self.on_creation(lifetime, item, |lowerer| {
                        let first =
                            lowerer.new_variable(kind, element_count(&dims), item.name, lifetime);
                        lowerer.give_defaults(first, element_count(&dims))?;
                        item.value
                            .map_or(Ok(()), |value| lowerer.initialise(first, &dims, value))?;
                        Ok(Operand::shaped(first, &dims))
                    })?,
                }
            }
        };
        Ok(variable.map_place(|place| place.constant_if(ty.is_some_and(|ty| ty.is_constant))))
    }

    /// Lowers what gives a variable its first value. For one that lasts, that comes before all else.
    fn on_creation(
        &mut self,
        lifetime: Lifetime,
        item: &Declarator,
        create: impl FnOnce(&mut Self) -> Result<Operand>,
    ) -> Result<Operand> {
        if lifetime == Lifetime::Scope {
            return create(self);
        }
        let (reads, variable) = (self.reads, self.at_start(create)?);
        let message = "the first value of a `Shared` or `Static` variable must be a constant";
        if self.reads == reads {
            Ok(variable)
        } else {
            Err(ErrorKind::Syntax.at(item.span, message))
        }
    }

    /// Declares one name of a `Const`, and gives its value.
    pub fn declare_constant(
        &mut self,
        ty: Option<&TypeName>,
        item: &Declarator,
    ) -> Result<Operand> {
        let kind = ty.map(|ty| self.storable(ty)).transpose()?;
        let missing = || ErrorKind::Syntax.at(item.name, "a constant needs a value");
        let constant = self.constant(item.value.ok_or_else(missing)?, kind)?;
        self.declare(item.name, Symbol::Constant(constant))?;
        Ok(self.term(constant, item.name).into())
    }

    /// An `Enum` is another name for `Integer`, with some constants.
    pub fn declare_enumeration(&mut self, enumeration: &Enumeration) -> Result<()> {
        let &Enumeration { name, is_explicit, ref members } = enumeration;
        if let Some(name) = name.filter(|_| !self.calls.frame.names.is_outermost()) {
            return Err(ErrorKind::Syntax
                .at(name, "an `Enum` in a procedure or a block cannot have a name"));
        }
        let (mut constants, mut next) =
            (Scopes::default(), Constant { kind: Kind::Integer, word: 0 });
        if is_explicit {
            self.calls.frame.names.open();
        }
        for member in members {
            let constant =
                member.value.map_or(Ok(next), |value| self.constant(value, Some(next.kind)))?;
            self.cx.spend(1, member.name)?;
            self.declare(member.name, Symbol::Constant(constant))?;
            constants.declare(self.tree.text(member.name), member.name, constant)?;
            next.word = constant.word.wrapping_add(1);
        }
        if is_explicit {
            self.calls.frame.names.close();
        }
        let Some(name) = name else { return Ok(()) };
        self.declare_type(name, Kind::Integer)?;
        self.globals.enumerations.declare(self.tree.text(name), name, Rc::new(constants))
    }

    pub fn declare_record(&mut self, name: Span, declarations: &[Declaration]) -> Result<()> {
        // It is declared empty first, so that its fields can point to it.
        let (index, spelling) = (self.types.records.len(), self.tree.text(name));
        self.types.records.push(Rc::new(Record { name: spelling, ..Record::default() }));
        self.declare_type(name, Kind::Record(index as u32))?;

        let mut record = Record { name: spelling, alignment: 1, ..Record::default() };
        for Declaration { ty, names } in declarations {
            for (ty, item) in ty.iter().flat_map(|ty| names.iter().map(move |item| (ty, item))) {
                let kind = self.storable(ty)?;
                self.add_field(&mut record, kind, item)?;
            }
        }
        if record.fields.is_empty() {
            return Err(ErrorKind::Syntax.at(name, "a type needs at least one field"));
        }
        record.size = record.size.next_multiple_of(record.alignment);
        self.types.records[index] = Rc::new(record);
        Ok(())
    }

    fn add_field(&mut self, record: &mut Record<'a>, kind: Kind, item: &Declarator) -> Result<()> {
        let name = self.tree.text(item.name);
        if record
            .field_numbers
            .insert(Case::Ignored.key(name).into_owned(), record.fields.len())
            .is_some()
        {
            return Err(declared_twice(name, item.name));
        }
        let Shape::Fixed(dims) = self.shape(kind, item)? else {
            return Err(
                ErrorKind::Syntax.at(item.span, "a field cannot be an array of varying size")
            );
        };
        let (count, alignment) = (element_count(&dims), self.types.alignment(kind));
        let offset = record.size.next_multiple_of(alignment);
        record.size = offset + count * self.types.size(kind);
        record.alignment = record.alignment.max(alignment);
        if record.size as usize > limits::MEMORY_BYTES {
            return Err(too_large(item.name));
        }

        let (columns, scalars) =
            self.types.record(kind).map_or((0, 1), |it| (it.columns, it.scalars));
        record.columns = record.columns.saturating_add(columns).saturating_add(1);
        record.scalars += count * scalars;

        // The defaults are whatever initialising a variable like this field writes.
        let (model, reads) = (self.model(kind, item.name), self.reads);
        self.apply_defaults(model, count)?;
        item.value.map_or(Ok(()), |value| self.initialise(model, &dims, value))?;
        let writes = self.constant_writes(model).filter(|_| self.reads == reads);
        let varies = || ErrorKind::Syntax.at(item.span, "a field's default must be a constant");
        record.defaults.extend(writes.ok_or_else(varies)?.into_iter().map(|(at, value)| {
            (Position { offset: offset + at.offset, column: offset + at.column, ..at }, value)
        }));
        record.fields.push(Field { name, kind, dims, offset });
        Ok(())
    }

    // Initial values.

    pub fn has_defaults(&self, kind: Kind) -> bool {
        self.types.record(kind).is_some_and(|record| !record.defaults.is_empty())
    }

    /// Gives `count` zeroed records their defaults.
    pub fn apply_defaults(&mut self, first: Place, count: u32) -> Result<()> {
        let Some(record) = self.types.record(first.kind).filter(|_| self.has_defaults(first.kind))
        else {
            return Ok(());
        };
        self.cx.spend(record.defaults.len().saturating_mul(count as usize), first.span)?;
        for index in 0..count {
            let index = self.integer(index);
            let element = self.nth(first, index, count);
            for &(Position { offset, column, row, rows }, constant) in &record.defaults {
                self.cx.spend(0, first.span)?;
                let (offset, row) = (self.integer(offset), self.integer(row));
                let part =
                    self.part(element, constant.kind, Position { offset, column, row, rows });
                let value = self.term(constant, first.span).value;
                self.store(part, value)?;
            }
        }
        Ok(())
    }

    /// Gives a zeroed variable its defaults. A long array lies in memory, where they can be copied.
    fn give_defaults(&mut self, first: Place, count: u32) -> Result<()> {
        const MOST_WRITTEN_OUT: usize = 4096;
        let each = self.types.record(first.kind).map_or(0, |record| record.defaults.len());
        if count == 1 || each * count as usize <= MOST_WRITTEN_OUT {
            return self.apply_defaults(first, count);
        }
        let (block, always) = (self.address(first)?, self.cx.ir.bool(true));
        self.fill_with_defaults(block, first.kind, always, first.span)
    }

    /// Gives a zeroed place the arguments of `New T(...)` or `Type(...)`.
    pub fn construct(&mut self, place: Place, args: &[NodeId]) -> Result<()> {
        self.apply_defaults(place, 1)?;
        self.initialise_fields(place, args)
    }

    pub fn elements(&self, node: NodeId) -> Option<&'l [NodeId]> {
        if let Node::Form(Form::Elements(elements)) = &self.tree[node] {
            Some(elements)
        } else {
            None
        }
    }

    fn initialise(&mut self, first: Place, dims: &[Dimension], node: NodeId) -> Result<()> {
        let (tree, span) = (self.tree, self.tree.span(node));
        self.descend(span, |lowerer| match (dims, &tree[node]) {
            ([dim, inner @ ..], Node::Form(Form::Elements(elements))) => {
                if let Some(&extra) = elements.get(dim.len as usize) {
                    return Err(too_many(dim.len as usize, tree.span(extra)));
                }
                for (index, &element) in elements.iter().enumerate() {
                    let place = lowerer.subarray(first, index as u32, dims);
                    lowerer.initialise(place, inner, element)?;
                }
                Ok(())
            }
            ([_, ..], _) => Err(ErrorKind::Syntax.at(span, "an array's values go in braces")),
            (_, Node::Form(Form::Fields(values))) if first.kind.is_record() => {
                lowerer.initialise_fields(first, values)
            }
            (_, &Node::Parenthesized(value)) if first.kind.is_record() => {
                lowerer.initialise_fields(first, &[value])
            }
            (_, Node::Form(Form::Temporary(ty, values))) => {
                match ty.as_ref().map_or(Ok(first.kind), |ty| lowerer.resolve(ty))? == first.kind {
                    true => lowerer.initialise_fields(first, values),
                    false => lowerer.assign_node(first, node),
                }
            }
            _ => lowerer.assign_node(first, node),
        })
    }

    fn initialise_fields(&mut self, place: Place, values: &[NodeId]) -> Result<()> {
        let (tree, record) = (self.tree, self.types.record(place.kind));
        let room = record.as_ref().map_or(1, |record| record.fields.len());
        if let Some(&extra) = values.get(room) {
            return Err(too_many(room, tree.span(extra)));
        }
        let Some(record) = record else {
            return values.iter().try_for_each(|&value| self.assign_node(place, value));
        };
        // A lone value is either the first field's, or a whole record to copy.
        if let &[value] = values
            && !matches!(
                tree[value],
                Node::Parenthesized(_)
                    | Node::Form(Form::Fields(_) | Form::Elements(_) | Form::Temporary(None, _))
            )
        {
            let (operand, field) = (self.operand(value)?, &record.fields[0]);
            if operand.kind() == place.kind {
                return self.assign(place, operand);
            } else if field.dims.is_empty() {
                let first = self.field(place, field);
                return self.assign(first, operand);
            }
        }
        record.fields.iter().zip(values).try_for_each(|(field, &value)| {
            let first = self.field(place, field);
            self.initialise(first, &field.dims, value)
        })
    }
}
