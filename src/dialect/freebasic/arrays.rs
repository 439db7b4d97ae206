//! The bounds of arrays, and the arrays that can be resized.

use super::ast::{Declarator, Lifetime, TypeName};
use super::declarations::too_large;
use super::lower::Lowerer;
use super::names::Symbol;
use super::places::{Operand, Place};
use super::types::{Dimensions, Kind};
use crate::builder::Relation;
use crate::dialect::basic::storage::{self, Dimension, Resizable};
use crate::error::{ErrorKind, Result, Span};
use crate::ir::Val;
use crate::limits;
use crate::runtime::memory::{self, Keep};
use crate::syntax::NodeId;

/// As in fbc.
const MOST_DIMENSIONS: usize = 8;

pub(super) enum Shape {
    /// That of a scalar has no dimensions.
    Fixed(Dimensions),
    /// The lowest and the highest index of each dimension, unless it starts empty.
    Resizable(Vec<[Val; 2]>),
}

impl Lowerer<'_, '_> {
    /// An array whose bounds are no constants can be resized. But while nothing does so, and its
    /// bounds are known all the same, it is as good as fixed.
    pub fn shape(&mut self, kind: Kind, item: &Declarator) -> Result<Shape> {
        let (reads, bounds) = (self.reads, self.bounds(item)?);
        let can_vary = self.reads != reads && item.value.is_none();
        let is_empty = item.bounds.as_ref().is_some_and(Vec::is_empty);
        match self.fixed_dimensions(kind, &bounds, item.span) {
            _ if is_empty && item.value.is_some() => {
                Err(ErrorKind::Syntax.at(item.span, "an array without bounds takes no values"))
            }
            _ if is_empty || (can_vary && self.addressed.contains(item.name)) => {
                Ok(Shape::Resizable(bounds))
            }
            Err(_) if can_vary => Ok(Shape::Resizable(bounds)),
            dims => dims.map(Shape::Fixed),
        }
    }

    fn bounds(&mut self, item: &Declarator) -> Result<Vec<[Val; 2]>> {
        let written = item.bounds.as_deref().unwrap_or_default();
        if written.len() > MOST_DIMENSIONS {
            let message = format!("an array has at most {MOST_DIMENSIONS} dimensions");
            return Err(ErrorKind::Limit.at(item.name, message));
        }
        let (mut bounds, mut list, zero) = (Vec::new(), item.value, self.integer(0));
        for dimension in written {
            let elements = list.and_then(|list| self.elements(list));
            list = elements.and_then(|elements| elements.first().copied());
            let low = dimension.low.map_or(Ok(zero), |low| self.index(low))?;
            let high = match (dimension.high, elements) {
                (Some(high), _) => self.index(high)?,
                (None, Some(elements)) => {
                    let last = self.integer(elements.len() as i64 - 1);
                    self.cx.ir.add(low, last)
                }
                (None, None) => {
                    return Err(ErrorKind::Syntax.at(item.span, "`...` needs values to count"));
                }
            };
            bounds.push([low, high]);
        }
        Ok(bounds)
    }

    fn fixed_dimensions(&self, kind: Kind, bounds: &[[Val; 2]], span: Span) -> Result<Dimensions> {
        let mut bytes = i128::from(self.types.size(kind));
        let dimension = |bounds: &[Val; 2]| {
            let [Some(low), Some(high)] = bounds.map(|bound| self.cx.ir.known::<i64>(bound)) else {
                return Err(
                    ErrorKind::Syntax.at(span, "the bounds of this array must be constants")
                );
            };
            let len = i128::from(high) - i128::from(low) + 1;
            if len < 1 {
                return Err(ErrorKind::Syntax.at(span, "this array has no elements"));
            }
            bytes *= len;
            if bytes > limits::MEMORY_BYTES as i128 {
                return Err(too_large(span));
            }
            Ok(Dimension { low, len: len as u32 })
        };
        bounds.iter().map(dimension).collect()
    }

    fn resizable(&mut self, array: Place) -> Result<Resizable> {
        let element_size = self.types.size(array.kind);
        Ok(Resizable { address: self.address(array)?, element_size, span: array.span })
    }

    pub fn resize(&mut self, array: Place, bounds: &[[Val; 2]], keep: Keep) -> Result<()> {
        if self.has_defaults(array.kind) {
            let message = "an array of varying size cannot hold records that have defaults";
            return Err(ErrorKind::Syntax.at(array.span, message));
        } else if !bounds.is_empty() {
            self.resizable(array)?.resize(&mut self.cx.ir, bounds, keep);
        }
        Ok(())
    }

    /// The variable of an array that a statement resizes.
    fn varying(&mut self, operand: Operand, statement: &str) -> Result<Place> {
        match operand {
            Operand::Resizable(array) => Ok(array),
            // It may only have been taken for fixed. If not, it comes here again, and is in memory.
            Operand::Array(first, _) if !self.is_in_memory(first) => Ok(first),
            Operand::Array(first, _) => {
                let message = format!("`{statement}` needs an array of varying size");
                Err(ErrorKind::Type
                    .at(first.span, message)
                    .with_hint("declare it as in `Dim a() As T`"))
            }
            other => Err(self.mismatch("an array", other.kind(), other.span())),
        }
    }

    /// One name of a `ReDim`, which declares it if it is new.
    pub fn redimension(
        &mut self,
        ty: Option<&TypeName>,
        item: &Declarator,
        lifetime: Lifetime,
        preserves: bool,
    ) -> Result<()> {
        let (kind, bounds) = (ty.map(|ty| self.storable(ty)).transpose()?, self.bounds(item)?);
        let array = match (self.declared(item.name), kind) {
            (None, Some(kind)) => {
                let array = self.new_variable(kind, 0, item.name, lifetime);
                self.declare(item.name, Symbol::of(Operand::Resizable(array), lifetime))
                    .map(|()| array)?
            }
            _ => {
                let operand =
                    self.symbol(item.name).and_then(|symbol| self.mention(symbol, item.name))?;
                self.varying(operand.at(item.name), "ReDim")?
            }
        };
        if let Some(kind) = kind.filter(|&kind| kind != array.kind) {
            return Err(self.mismatch(self.types.show(array.kind), kind, item.span));
        }
        self.resize(array, &bounds, if preserves { Keep::Leading } else { Keep::None })
    }

    pub fn erase(&mut self, node: NodeId) -> Result<()> {
        let array = self.operand(node).and_then(|operand| self.varying(operand, "Erase"))?;
        let address = self.address(array)?;
        self.cx.ir.call(&memory::ERASE, &[address], array.span);
        Ok(())
    }

    /// The address of a variable that stands for an array, for a function that is not inlined.
    pub fn array_address(&mut self, first: Place, dims: &[Dimension]) -> Result<Val> {
        let view = self.variable(first.kind, 0, first.span);
        let lead =
            [self.address(view)?, self.integer(self.types.size(first.kind)), self.address(first)?];
        let bounds = storage::bounds_of(&mut self.cx.ir, dims);
        self.cx.ir.call(&memory::VIEW, &[&lead, bounds.as_flattened()].concat(), first.span);
        Ok(lead[0])
    }

    /// The element of an array at some indices, which are checked.
    pub fn subscript(
        &mut self,
        array: Place,
        dims: Option<&[Dimension]>,
        args: &[NodeId],
    ) -> Result<Place> {
        dims.map_or(Ok(()), |dims| storage::check_rank(dims.len(), args.len(), array.span))?;
        let indices = args.iter().map(|&arg| self.index(arg)).collect::<Result<Vec<_>>>()?;
        if let Some(dims) = dims {
            let row = storage::flatten(&mut self.cx.ir, dims, &indices, array.span);
            return Ok(self.nth(array, row, storage::element_count(dims)));
        }
        let (address, zero) =
            (self.resizable(array)?.element(&mut self.cx.ir, &indices), self.integer(0));
        Ok(self.pointed_place(address, zero, array.kind, array.span).constant_if(array.is_constant))
    }

    /// `LBound` or `UBound`. Dimension 0 runs over the dimensions, and a missing one is empty.
    pub fn bound(&mut self, is_upper: bool, args: &[NodeId]) -> Result<Val> {
        let (array, one) = (self.operand(args[0])?, self.integer(1));
        let asked = args.get(1).map_or(Ok(one), |&arg| self.index(arg))?;
        let dims = match array {
            Operand::Array(_, dims) => dims,
            Operand::Resizable(array) => {
                self.reads += 1;
                let args = [self.address(array)?, asked, self.cx.ir.bool(is_upper)];
                return Ok(self.cx.ir.call(&memory::BOUND, &args, array.span));
            }
            other => return Err(self.mismatch("an array", other.kind(), other.span())),
        };
        let pick = |dim: Dimension| if is_upper { dim.high() } else { dim.low };
        let all = Dimension { low: 1, len: dims.len() as u32 };
        let mut answer = self.integer(pick(Dimension { low: 0, len: 0 }));
        for (number, &dim) in [all].iter().chain(dims.iter()).enumerate() {
            let is_asked = self.cx.ir.compare_with(Relation::Eq, asked, number as f64);
            let bound = self.integer(pick(dim));
            answer = self.cx.ir.select(is_asked, bound, answer);
        }
        Ok(answer)
    }
}
