//! The walk over an expression.

use super::ast::{Form, Op};
use super::lower::Lowerer;
use super::names::{Symbol, unknown_among};
use super::places::{Operand, Place};
use super::types::{Constant, Kind, Term};
use super::{builtins, literals};
use crate::dialect::basic::conditionals::OnNulls;
use crate::error::{Error, ErrorKind, Result, Span};
use crate::ir::Val;
use crate::names::Case;
use crate::syntax::{Node, NodeId};

pub(super) fn no_value(call: Span) -> Error {
    ErrorKind::Type.at(call, "this is a `Sub`, and has no value")
}

impl<'a> Lowerer<'_, 'a> {
    /// The value of an expression that is no record or array.
    pub fn expression(&mut self, node: NodeId) -> Result<Term> {
        self.operand(node).and_then(|operand| self.value(operand))
    }

    /// Likewise, where a number is expected.
    pub fn number(&mut self, node: NodeId) -> Result<Term> {
        self.operand(node).and_then(|operand| self.value_as(operand, true))
    }

    /// An index or a count, as an Integer.
    pub fn index(&mut self, node: NodeId) -> Result<Val> {
        self.number(node).and_then(|term| self.coerce(term, Kind::Integer))
    }

    pub fn condition(&mut self, node: NodeId) -> Result<Val> {
        self.number(node).and_then(|term| self.is_true(term))
    }

    pub fn value(&mut self, operand: Operand) -> Result<Term> {
        self.value_as(operand, false)
    }

    /// Reads an operand. A ZString is its first byte where a number is expected, and else its text.
    pub fn value_as(&mut self, operand: Operand, is_numeric: bool) -> Result<Term> {
        let fault = match operand {
            Operand::Value(term) => return Ok(term),
            Operand::Place(place) => match place.kind {
                Kind::ZString if is_numeric => return self.load(place.retyped(Kind::UByte)),
                Kind::ZString => return Ok(Term { kind: Kind::String, ..self.load(place)? }),
                Kind::Record(_) => "a record, and needs the name of a field",
                _ => return self.load(place),
            },
            Operand::Array(..) | Operand::Resizable(_) => "an array, and needs an index",
        };
        Err(ErrorKind::Type.at(operand.span(), format!("this is {fault}")))
    }

    /// The value of an expression that reads no variable and calls no function.
    pub fn constant(&mut self, node: NodeId, kind: Option<Kind>) -> Result<Constant> {
        let reads = self.reads;
        let term = self.expression(node)?;
        let kind = kind.unwrap_or(term.kind);
        let value = self.coerce(term, kind)?;
        match self.cx.ir.known(value).filter(|_| self.reads == reads) {
            Some(word) => Ok(Constant { kind, word }),
            None => Err(ErrorKind::Syntax.at(term.span, "this must be a constant")),
        }
    }

    pub fn operand(&mut self, node: NodeId) -> Result<Operand> {
        self.perform(node)?.ok_or_else(|| no_value(self.tree.span(node)))
    }

    /// Lowers an expression, or else the call of a `Sub`, which gives nothing.
    pub fn perform(&mut self, node: NodeId) -> Result<Option<Operand>> {
        let (tree, span) = (self.tree, self.tree.span(node));
        self.descend(span, |lowerer| {
            let operand = match &tree[node] {
                Node::Parenthesized(inner) => return Ok(Some(lowerer.operand(*inner)?.at(span))),
                Node::Literal(_) => {
                    lowerer.term(literals::number(tree.text(span), span)?, span).into()
                }
                Node::Name | Node::Call(..) => match lowerer.reference(node)? {
                    Some(operand) => operand,
                    None => return Ok(None),
                },
                Node::Prefix(op @ (Op::AddressOf | Op::ValueOf), inner) => {
                    let operand: Operand = match op {
                        Op::AddressOf => lowerer.address_of(*inner, span)?.into(),
                        _ => lowerer.pointed_to(*inner, span)?.into(),
                    };
                    lowerer.cx.notes.grouped(span, lowerer.types.show(operand.kind()));
                    operand
                }
                Node::Prefix(op, inner) => lowerer.prefix(*op, node, *inner)?.into(),
                Node::Chain(first, links) => lowerer.chain(*first, links)?.into(),
                Node::Member(base, name) => match lowerer.enumerator(*base, *name)? {
                    Some(constant) => lowerer.term(constant, span).into(),
                    None => {
                        lowerer.operand(*base).and_then(|record| lowerer.member(record, *name))?
                    }
                },
                Node::Form(form) => lowerer.form(form, span)?,
            };
            if !operand.is_array() {
                lowerer.cx.notes.typed(span, lowerer.types.show(operand.kind()));
            }
            Ok(Some(operand.at(span)))
        })
    }

    /// A name by itself, which calls a function with no arguments.
    pub fn mention(&mut self, symbol: Symbol<'a>, span: Span) -> Result<Operand> {
        match symbol {
            Symbol::Variable(operand) => Ok(operand),
            // Its place was made of constants that may belong to another body.
            Symbol::Lasting(operand) => Ok(operand.map_place(|place| {
                self.start_of(place.root, place.kind, span).constant_if(place.is_constant)
            })),
            Symbol::Constant(constant) => Ok(self.term(constant, span).into()),
            Symbol::Function(function) => {
                self.call_function(function, &[], span)?.ok_or_else(|| no_value(span))
            }
            Symbol::Host(host) => self.call_host(host, &[], span).map(Operand::Value),
        }
    }

    fn form(&mut self, form: &Form, span: Span) -> Result<Operand> {
        let misplaced = |message| Err(ErrorKind::Syntax.at(span, message));
        let term = match form {
            Form::Boolean(truth) => {
                self.term(Constant { kind: Kind::Boolean, word: (*truth).into() }, span)
            }
            Form::Strings(pieces) => {
                self.cx
                    .spend(pieces.iter().map(|piece| 1 + piece.range().len() / 4).sum(), span)?;
                let bytes =
                    pieces.iter().map(|&piece| literals::string(self.tree.text(piece), piece));
                let value = self.cx.ir.text(&bytes.collect::<Result<Vec<_>>>()?.concat())?;
                Term { kind: Kind::String, value, span }
            }
            Form::Index(base, index) => {
                let (base, index) = (self.operand(*base)?, self.index(*index)?);
                if base.kind() == Kind::String {
                    return self.string_byte(base, index, span);
                }
                let pointer = self.value(base)?;
                return self.follow(pointer, Some(index), span).map(Operand::Place);
            }
            Form::Arrow(pointer, name) => {
                let pointer = match self.operand(*pointer)? {
                    record if record.kind().is_record() => {
                        let error = self.mismatch("a pointer", record.kind(), record.span());
                        return Err(error.with_hint("`.` reaches a field of a record"));
                    }
                    pointer => self.value(pointer)?,
                };
                let record = self.follow(pointer, None, span)?;
                return self.member(record.into(), *name);
            }
            Form::Cast(ty, value) => match (self.resolve(ty)?, self.operand(*value)?) {
                (kind, Operand::Place(record)) if kind.is_record() && kind == record.kind => {
                    return Ok(record.into());
                }
                (kind, operand) => {
                    self.value(operand).and_then(|term| self.cast(term, kind, span))?
                }
            },
            Form::SizeOf(ty) => {
                let kind = self.resolve(ty)?;
                Term { kind: Kind::Integer, value: self.integer(self.types.size(kind)), span }
            }
            Form::New(ty, args) => {
                self.storable(ty).and_then(|kind| self.new_single(kind, args, span))?
            }
            Form::NewArray(ty, count) => {
                self.storable(ty).and_then(|kind| self.new_array(kind, *count, span))?
            }
            Form::Temporary(Some(ty), args) => {
                return self.storable(ty).and_then(|kind| self.temporary(kind, args, span));
            }
            Form::Temporary(None, _) => {
                return misplaced("this needs its type, as in `Type<T>(...)`");
            }
            Form::TypeName => return misplaced("this is a type"),
            Form::Fields(_) => return misplaced("a list in parentheses only initialises a record"),
            Form::Elements(_) => return misplaced("a list in braces only initialises an array"),
        };
        Ok(term.into())
    }

    /// An operand for a place of a known type, which `Type(a, b)` can take as its own.
    pub fn operand_for(&mut self, kind: Kind, node: NodeId) -> Result<Operand> {
        match &self.tree[node] {
            Node::Form(Form::Temporary(None, args)) if kind != Kind::ZString => {
                self.temporary(kind, args, self.tree.span(node))
            }
            _ => self.operand(node),
        }
    }

    fn temporary(&mut self, kind: Kind, args: &[NodeId], span: Span) -> Result<Operand> {
        let place = self.variable(kind, 1, span);
        self.descend(span, |lowerer| lowerer.construct(place, args))?;
        if kind.is_record() { Ok(place.into()) } else { self.load(place).map(Operand::Value) }
    }

    fn pointed_to(&mut self, pointer: NodeId, span: Span) -> Result<Place> {
        self.expression(pointer).and_then(|pointer| self.follow(pointer, None, span))
    }

    fn member(&mut self, base: Operand, name: Span) -> Result<Operand> {
        let (Operand::Place(place), Some(record)) = (&base, self.types.record(base.kind())) else {
            let term = self.value(base)?;
            let error = self.mismatch("a record", term.kind, term.span);
            let hint = "`->` reaches a field through a pointer";
            return Err(if term.kind.is_address() { error.with_hint(hint) } else { error });
        };
        let spelling = self.tree.text(name);
        let Some(&number) = record.field_numbers.get(&Case::Ignored.key(spelling).into_owned())
        else {
            let known = record.fields.iter().map(|field| field.name);
            let lead = format_args!("{} has no field", record.name);
            return Err(unknown_among(lead, spelling, known).or_at(name));
        };
        let field = &record.fields[number];
        Ok(Operand::shaped(self.field(*place, field), &field.dims))
    }

    /// The value of `base.name`, if the base names an `Enum` and no variable.
    fn enumerator(&mut self, base: NodeId, name: Span) -> Result<Option<Constant>> {
        let base = self.tree.name(base).filter(|_| self.declared(self.tree.span(base)).is_none());
        let Some((base, members)) =
            base.and_then(|it| Some((it, self.globals.enumerations.get(it)?)))
        else {
            return Ok(None);
        };
        let text = self.tree.text(name);
        let unknown = || {
            unknown_among(format_args!("{base} has no member"), text, members.names()).or_at(name)
        };
        members.get(text).copied().ok_or_else(unknown).map(Some)
    }

    /// A name, a call, or an element of an array.
    fn reference(&mut self, node: NodeId) -> Result<Option<Operand>> {
        let (tree, span) = (self.tree, self.tree.span(node));
        let Node::Call(callee, ref args) = tree[node] else {
            return match self.symbol(span)? {
                Symbol::Function(function) => self.call_function(function, &[], span),
                symbol => self.mention(symbol, span).map(Some),
            };
        };
        if let Some(name) = tree.name(callee) {
            if let Some(builtin) = builtins::function(name) {
                return self.builtin(builtin, args, span).map(Some);
            }
            match (self.symbol_named(name, tree.span(callee))?, OnNulls::named(name)) {
                (Some(Symbol::Function(function)), _) => {
                    return self.call_function(function, args, span);
                }
                (Some(Symbol::Host(host)), _) => {
                    return Ok(Some(self.call_host(host, args, span)?.into()));
                }
                (Some(Symbol::Variable(it) | Symbol::Lasting(it)), _)
                    if it.is_array() || it.kind().is_address() => {}
                (_, Some(rule)) => {
                    return Ok(Some(rule.call(self, args, Kind::Boolean, span)?.into()));
                }
                _ => {}
            }
        }
        let (array, dims) = match self.operand(callee)? {
            // `a()` is the whole array.
            array if array.is_array() && args.is_empty() => return Ok(Some(array)),
            Operand::Array(first, dims) => (first, Some(dims)),
            Operand::Resizable(array) => (array, None),
            operand => {
                let Kind::Function(signature) = operand.kind() else {
                    return Err(self.mismatch(
                        "an array or a function",
                        operand.kind(),
                        operand.span(),
                    ));
                };
                let pointer = self.value(operand)?;
                return self.call_pointer(signature, pointer, args, span);
            }
        };
        Ok(Some(self.subscript(array.at(span), dims.as_deref(), args)?.into()))
    }
}
