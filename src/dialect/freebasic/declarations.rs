//! `Dim`, `Var`, `Const` and `Type`, and the initial values that they give.

use std::rc::Rc;

use super::ast::{Declaration, Declarator, Form};
use super::lower::Lowerer;
use super::names::{Symbol, declared_twice};
use super::places::{Operand, Place};
use super::types::{Dimension, Dimensions, Field, Kind, Position, Record, element_count};
use crate::error::{Error, ErrorKind, Result, Span};
use crate::limits;
use crate::names::Case;
use crate::syntax::{Node, NodeId};

/// As in fbc.
const MOST_DIMENSIONS: usize = 8;

fn too_large(span: Span) -> Error {
    ErrorKind::Limit.at(span, format!("this is larger than {} MiB", limits::MEMORY_BYTES >> 20))
}

fn too_many(wanted: usize, extra: Span) -> Error {
    ErrorKind::Type.at(extra, format!("there is room for only {wanted} of these values"))
}

impl<'l, 'a> Lowerer<'l, 'a> {
    /// Declares one name of a `Dim` or a `Var`, and gives the variable.
    pub fn declare_variable(&mut self, kind: Option<Kind>, item: &Declarator) -> Result<Operand> {
        let variable = match (kind, item.value) {
            (None, Some(value)) => {
                let value = match self.operand(value)? {
                    Operand::Place(record) if record.kind.is_record() => record.into(),
                    operand => Operand::Value(self.value(operand)?),
                };
                let place = self.variable(value.kind(), 1, item.name);
                self.assign(place, value).map(|()| place.into())?
            }
            _ => {
                let kind = kind.unwrap_or(Kind::Integer);
                let dims = self.dimensions(kind, item)?;
                let first = self.variable(kind, element_count(&dims), item.name);
                self.give_defaults(first, element_count(&dims))?;
                item.value.map_or(Ok(()), |value| self.initialise(first, &dims, value))?;
                Operand::shaped(first, &dims)
            }
        };
        self.declare(item.name, Symbol::Variable(variable.clone())).map(|()| variable)
    }

    /// Declares one name of a `Const`, and gives its value.
    pub fn declare_constant(&mut self, kind: Option<Kind>, item: &Declarator) -> Result<Operand> {
        let missing = || ErrorKind::Syntax.at(item.name, "a constant needs a value");
        let constant = self.constant(item.value.ok_or_else(missing)?, kind)?;
        self.declare(item.name, Symbol::Constant(constant))?;
        Ok(self.term(constant, item.name).into())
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
        let dims = self.dimensions(kind, item)?;
        let (count, alignment) = (element_count(&dims), self.types.alignment(kind));
        let offset = record.size.next_multiple_of(alignment);
        record.size = offset + count * self.types.size(kind);
        record.alignment = record.alignment.max(alignment);
        if record.size as usize > limits::MEMORY_BYTES {
            return Err(too_large(item.name));
        }

        // The defaults are whatever initialising a variable like this field writes.
        let (model, reads) = (self.aggregate(kind, count, item.name), self.reads);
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

    fn dimensions(&mut self, kind: Kind, item: &Declarator) -> Result<Dimensions> {
        if item.bounds.len() > MOST_DIMENSIONS {
            let message = format!("an array has at most {MOST_DIMENSIONS} dimensions");
            return Err(ErrorKind::Limit.at(item.name, message));
        }
        let (mut dims, mut list) = (Vec::new(), item.value);
        let mut bytes = i128::from(self.types.size(kind));
        for bounds in &item.bounds {
            let elements = list.and_then(|list| self.elements(list));
            list = elements.and_then(|elements| elements.first().copied());
            let low = bounds.low.map_or(Ok(0), |low| self.array_bound(low))?;
            let high = match (bounds.high, elements) {
                (Some(high), _) => self.array_bound(high)?,
                (None, Some(elements)) => low.saturating_add(elements.len() as i64 - 1),
                (None, None) => {
                    return Err(ErrorKind::Syntax.at(item.span, "`...` needs values to count"));
                }
            };
            let len = i128::from(high) - i128::from(low) + 1;
            if len < 1 {
                return Err(ErrorKind::Syntax.at(item.span, "this array has no elements"));
            }
            bytes *= len;
            if bytes > limits::MEMORY_BYTES as i128 {
                return Err(too_large(item.span));
            }
            dims.push(Dimension { low, len: len as u32 });
        }
        Ok(dims.into())
    }

    fn array_bound(&mut self, node: NodeId) -> Result<i64> {
        let bound = self.index(node)?;
        self.cx.ir.known(bound).ok_or_else(|| {
            ErrorKind::Syntax
                .at(self.tree.span(node), "the bounds of an array must be constants")
                .with_hint("`New T[n]` makes an array of any size")
        })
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

    /// Gives a zeroed variable its defaults. A long array moves to memory, where they can be copied.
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

    fn elements(&self, node: NodeId) -> Option<&'l [NodeId]> {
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
