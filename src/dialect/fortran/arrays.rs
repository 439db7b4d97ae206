//! Arrays as values: sections, constructors, and expressions that are taken element by element.

use super::library::Rule;
use super::link::Callee;
use super::lower::Lowerer;
use super::parse::grammar::{self, Form};
use super::parse::program::Class;
use super::storage::{Dim, Memory, Slot, View};
use super::symbols::Meaning;
use super::types::Term;
use super::{constants, parse};
use crate::builder::Relation;
use crate::dialect::Context;
use crate::error::{ErrorKind, Result, Span};
use crate::ir::{Binary, Sign, Ty, Val};
use crate::syntax::{Node, NodeId};

/// An expression with arrays among its operands.
pub(super) struct Elementwise {
    node: NodeId,
    arrays: Vec<(NodeId, View)>,
    pub count: Val,
}

impl Elementwise {
    /// Any of the arrays, for their common shape.
    pub fn shape(&self) -> &View {
        &self.arrays[0].1
    }
}

impl Lowerer<'_, '_> {
    /// The array that `node` names or constructs, if it does.
    pub fn as_array(&mut self, node: NodeId) -> Result<Option<View>> {
        let (tree, span) = (self.tree, self.tree.span(node));
        let is_range = |&arg: &NodeId| matches!(tree[arg], Node::Form(Form::Range(_)));
        match &tree[node] {
            _ if self.calls.frame.elements.contains_key(&node) => Ok(None),
            Node::Name => {
                let id = self.named(node);
                if !matches!(
                    self.symbol(id).class,
                    Class::Variable | Class::Dummy | Class::Parameter
                ) {
                    return Ok(None);
                }
                Ok(if let Meaning::Array(view) = self.meaning(id, span)? {
                    Some(view)
                } else {
                    None
                })
            }
            Node::Call(name, args) => match self.links.callee_at.get(name) {
                Some(Callee::Intrinsic(it)) if matches!(it.rule, Rule::Reshape) => {
                    self.reshape(args, span).map(Some)
                }
                None if tree.name(*name).is_some() && args.iter().any(is_range) => self
                    .as_array(*name)?
                    .map(|view| self.section(&view, *name, args, span))
                    .transpose(),
                _ => Ok(None),
            },
            Node::Form(Form::Constructor(ty, items)) => {
                let mut terms = Vec::new();
                items.iter().try_for_each(|&item| self.construct(item, &mut terms))?;
                let slot = match (ty, terms.first()) {
                    (Some(ty), _) => self.named_type(*ty)?,
                    (None, None) => {
                        return Err(ErrorKind::Type.at(span, "an empty array needs a type"));
                    }
                    (None, Some(first)) => {
                        terms.iter().try_for_each(|term| term.exactly(first.kind).map(|_| ()))?;
                        first.kind.into()
                    }
                };
                self.list(terms, slot).map(Some)
            }
            _ => Ok(None),
        }
    }

    fn section(
        &mut self,
        whole: &View,
        name: NodeId,
        subscripts: &[NodeId],
        span: Span,
    ) -> Result<View> {
        self.check_rank(whole, name, subscripts.len(), span)?;
        let [zero, one] = [0, 1].map(|n| self.cx.ir.int(Ty::I64, n));
        let (mut start, mut dims) = (whole.start, Vec::new());
        let (mut is_contiguous, mut is_whole_so_far) = (whole.is_contiguous, true);
        for (dimension, (&subscript, dim)) in subscripts.iter().zip(whole.dims.iter()).enumerate() {
            let Node::Form(Form::Range(parts)) = self.tree[subscript] else {
                let subscript = self.index(subscript)?;
                let distance = whole.distance(&mut self.cx.ir, dimension, subscript, span);
                (start, is_whole_so_far) = (self.cx.ir.add(start, distance), false);
                continue;
            };
            is_contiguous &= is_whole_so_far && parts[2].is_none();
            is_whole_so_far &= parts == [None; 3];
            let first = parts[0].map_or(Ok(dim.low), |node| self.index(node))?;
            let last = match (parts[1], dim.extent) {
                (Some(node), _) => self.index(node)?,
                (None, Some(extent)) => {
                    let beyond = self.cx.ir.add(dim.low, extent);
                    self.cx.ir.sub(beyond, one)
                }
                (None, None) => whole.count(&mut self.cx.ir, span)?,
            };
            let step = parts[2].map_or(Ok(one), |node| self.index(node))?;

            let ir = &mut self.cx.ir;
            ir.check_divisor(step, span);
            let distance = ir.sub(last, first);
            let reach = ir.add(distance, step);
            let count = ir.binary(Binary::Quotient(Sign::Signed), reach, step);
            let has_elements = ir.compare(Relation::Gt, count, zero);
            let (steps, outer) = (ir.sub(count, one), ir.enter(has_elements));
            let reach = ir.mul(steps, step);
            let last = ir.add(first, reach);
            whole.distance(ir, dimension, last, span);
            let distance = whole.distance(ir, dimension, first, span);
            ir.leave(outer);
            start = ir.add(start, distance);
            let extent = Some(ir.select(has_elements, count, zero));
            dims.push(Dim { low: one, extent, stride: ir.mul(dim.stride, step) });
        }
        Ok(View { start, dims: dims.into(), is_contiguous, is_open: false, ..whole.clone() })
    }

    fn construct(&mut self, item: NodeId, terms: &mut Vec<Term>) -> Result<()> {
        if let Node::Form(Form::ImpliedLoop(items, counting)) = &self.tree[item] {
            return self.implied_loop(*counting, |lowerer| {
                items.iter().try_for_each(|&item| lowerer.construct(item, terms))
            });
        }
        match self.elements(item)? {
            Some(several) => terms.extend(several),
            None => terms.push(self.expression(item)?),
        }
        Ok(())
    }

    fn reshape(&mut self, args: &[NodeId], span: Span) -> Result<View> {
        let refusal =
            || parse::unsupported("`RESHAPE` of anything but an array and its shape", span);
        let &[source, shape] = args else { return Err(refusal()) };
        let [source, shape] = [source, shape].map(|arg| self.without_keyword(arg));
        let (terms, extents) =
            self.elements(source)?.zip(self.elements(shape)?).ok_or_else(refusal)?;
        let (one, mut bounds, mut count) = (self.cx.ir.int(Ty::I64, 1), Vec::new(), 1i64);
        for extent in extents {
            let extent = self.integer_value(extent)?.max(0);
            count = count.saturating_mul(extent);
            bounds.push((one, Some(self.cx.ir.int(Ty::I64, extent))));
        }
        let Some(first) =
            terms.first().filter(|_| count <= terms.len() as i64 && !bounds.is_empty())
        else {
            return Err(ErrorKind::Type.at(span, "the array does not fill the shape"));
        };
        let slot = first.kind.into();
        Ok(self.list(terms, slot)?.shaped(&mut self.cx.ir, &bounds))
    }

    /// A new array with these elements.
    pub fn list(&mut self, terms: Vec<Term>, slot: Slot) -> Result<View> {
        let terms: Vec<Term> =
            terms.into_iter().map(|term| self.fit(term, slot)).collect::<Result<_>>()?;
        let ir = &mut self.cx.ir;
        let mut memory = Memory::new(ir, Some(slot.kind), terms.len());
        for (position, term) in (0..).zip(&terms) {
            let position = ir.int(Ty::I64, position);
            memory
                .parts
                .iter()
                .zip(term.words())
                .for_each(|(&part, word)| ir.store(part, position, word));
        }
        if terms.iter().all(|term| term.is_constant()) {
            memory.constants = terms;
        }
        Ok(View::of(ir, memory, slot))
    }

    // Element by element.

    /// Evaluates the arrays among the operands of `node`, if there are any.
    pub fn elementwise(&mut self, node: NodeId) -> Result<Option<Elementwise>> {
        let mut arrays = Vec::new();
        self.find_arrays(node, &mut arrays)?;
        let Some((first, view)) = arrays.first() else { return Ok(None) };
        let count = view.count(&mut self.cx.ir, self.tree.span(*first))?;
        for (other, shape) in &arrays[1..] {
            self.check_shapes(view, shape, self.tree.span(*other))?;
        }
        Ok(Some(Elementwise { node, arrays, count }))
    }

    fn find_arrays(&mut self, node: NodeId, arrays: &mut Vec<(NodeId, View)>) -> Result<()> {
        Context::descend(
            self,
            |lowerer| lowerer.cx,
            self.tree.span(node),
            |lowerer| {
                if let Some(view) = lowerer.as_array(node)? {
                    arrays.push((node, view));
                    return Ok(());
                }
                let is_elemental = match &lowerer.tree[node] {
                    _ if lowerer.calls.frame.elements.contains_key(&node) => false,
                    Node::Call(name, _) => match lowerer.links.callee_at.get(name) {
                        Some(Callee::Intrinsic(intrinsic)) => intrinsic.is_elemental(),
                        Some(&Callee::Unit(unit)) => lowerer.program.units[unit].is_elemental,
                        _ => false,
                    },
                    _ => true,
                };
                let operands =
                    if is_elemental { grammar::operands(lowerer.tree, node) } else { Vec::new() };
                operands.into_iter().try_for_each(|operand| lowerer.find_arrays(operand, arrays))
            },
        )
    }

    pub fn check_shapes(&mut self, a: &View, b: &View, span: Span) -> Result<()> {
        const MESSAGE: &str = "the arrays differ in shape";
        let ir = &mut self.cx.ir;
        a.count(ir, span).and(b.count(ir, span))?;
        for (x, y) in a.dims.iter().zip(b.dims.iter()).filter_map(|(x, y)| x.extent.zip(y.extent)) {
            let differs = ir.compare(Relation::Ne, x, y);
            ir.fail_if(differs, ErrorKind::Bounds, MESSAGE, span);
        }
        if a.dims.len() == b.dims.len() { Ok(()) } else { Err(ErrorKind::Type.at(span, MESSAGE)) }
    }

    /// The element of the result that comes at `position`, counted from 0.
    pub fn element_at(&mut self, whole: &Elementwise, position: Val) -> Result<Term> {
        for (node, view) in &whole.arrays {
            let span = self.tree.span(*node);
            let place = view.nth(&mut self.cx.ir, position, span);
            let element = self.load(&place, span)?;
            self.calls.frame.elements.insert(*node, element);
        }
        let term = self.expression(whole.node);
        whole.arrays.iter().for_each(|(node, _)| _ = self.calls.frame.elements.remove(node));
        term
    }

    /// All the elements of `node`, if it is an array. Its size must be a constant.
    pub fn elements(&mut self, node: NodeId) -> Result<Option<Vec<Term>>> {
        let Some(whole) = self.elementwise(node)? else { return Ok(None) };
        let positions = 0..self.known_count(whole.shape(), self.tree.span(node))?;
        let element = |position| {
            let position = self.cx.ir.int(Ty::I64, position);
            self.element_at(&whole, position)
        };
        positions.map(element).collect::<Result<_>>().map(Some)
    }

    pub fn known_count(&mut self, view: &View, span: Span) -> Result<i64> {
        let count = view.count(&mut self.cx.ir, span)?;
        constants::integer(&self.cx.ir, count)
            .ok_or_else(|| ErrorKind::Type.at(span, "the size of this array must be a constant"))
    }

    /// Makes a loop, whose `body` is given each position from 0 to below `count`.
    pub fn for_each<T>(
        &mut self,
        count: Val,
        span: Span,
        body: impl FnOnce(&mut Self, Val) -> Result<T>,
    ) -> Result<T> {
        let ir = &mut self.cx.ir;
        let (counter, top, exit) = (ir.variable(Ty::I64), ir.label(), ir.label());
        let [zero, one] = [0, 1].map(|n| ir.int(Ty::I64, n));
        ir.set(counter, zero);
        ir.place(top);
        let position = ir.get(counter);
        let is_done = ir.compare(Relation::Ge, position, count);
        ir.jump_if(is_done, exit, span);
        let outcome = body(self, position)?;
        let ir = &mut self.cx.ir;
        let next = ir.add(position, one);
        ir.set(counter, next);
        ir.jump(top, span);
        ir.place(exit);
        Ok(outcome)
    }

    /// Computes all the elements into a new array.
    pub fn computed(&mut self, whole: &Elementwise) -> Result<View> {
        let (shape, span) = (whole.shape(), self.tree.span(whole.node));
        let list = self.for_each(whole.count, span, |lowerer, position| {
            let term = lowerer.element_at(whole, position)?;
            let ir = &mut lowerer.cx.ir;
            let len =
                constants::integer(ir, whole.count).map_or(usize::MAX, |count| count as usize);
            let memory = Memory::new(ir, Some(term.kind), len.min(shape.memory.len));
            memory
                .parts
                .iter()
                .zip(term.words())
                .for_each(|(&part, word)| ir.store(part, position, word));
            Ok(View::of(ir, memory, term.kind.into()))
        })?;
        let one = self.cx.ir.int(Ty::I64, 1);
        let bounds = Vec::from_iter(shape.dims.iter().map(|dim| (one, dim.extent)));
        Ok(View { end: whole.count, ..list.shaped(&mut self.cx.ir, &bounds) })
    }

    /// Assigns to a whole array or a section. Every value is computed before any is stored.
    pub fn assign_array(&mut self, target: &View, value: NodeId, span: Span) -> Result<()> {
        if let Some(whole) = self.elementwise(value)? {
            self.check_shapes(target, whole.shape(), span)?;
            let source = self.computed(&whole)?;
            return self.copy(&source, target, span);
        }
        let term = self.expression(value)?;
        self.store_each(target, span, |_, _| Ok(term))
    }

    /// Copies the elements of `source`, which has enough of them.
    pub fn copy(&mut self, source: &View, target: &View, span: Span) -> Result<()> {
        self.store_each(target, span, |lowerer, position| {
            let place = source.nth(&mut lowerer.cx.ir, position, span);
            lowerer.load(&place, span)
        })
    }

    fn store_each(
        &mut self,
        target: &View,
        span: Span,
        value: impl FnOnce(&mut Self, Val) -> Result<Term>,
    ) -> Result<()> {
        let count = target.count(&mut self.cx.ir, span)?;
        self.for_each(count, span, |lowerer, position| {
            let (term, place) =
                (value(lowerer, position)?, target.nth(&mut lowerer.cx.ir, position, span));
            lowerer.store(&place, term).map(|_| ())
        })
    }

    pub fn without_keyword(&self, arg: NodeId) -> NodeId {
        if let Node::Form(Form::Keyword(_, value)) = self.tree[arg] { value } else { arg }
    }
}
