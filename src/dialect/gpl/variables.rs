//! Variables and arrays, wherever they lie.
//!
//! An array of constant size that is never resized or assigned is the builder's. Any other is in
//! memory, where variables can share its elements.

use std::rc::Rc;

use super::ast::Declaration;
use super::lower::Lowerer;
use super::types::{Kind, Term};
use crate::builder::{Relation, flow};
use crate::dialect::Datum;
use crate::dialect::basic::storage::{self, Dimension, MOST_NATIVE_ELEMENTS, Resizable};
use crate::dialect::context::{HostArray, check_arity};
use crate::error::{ErrorKind, Result, Span};
use crate::ir::{Sign, Ty, Val};
use crate::runtime::memory::{self, Keep, Origin};
use crate::syntax::NodeId;
use crate::value::Type;

/// A variable or an element.
#[derive(Clone, Copy)]
pub(super) struct Place {
    pub kind: Kind,
    /// Where its variable is declared.
    pub declaration: Span,
    pub home: Home,
}

#[derive(Clone, Copy)]
pub(super) enum Home {
    Word(flow::Variable),
    /// An array, the host's type for what that holds, and a position.
    Element(flow::Array, Type, Val),
    Memory(Val),
}

#[derive(Clone)]
pub(super) struct Array {
    pub kind: Kind,
    pub rank: usize,
    pub declaration: Span,
    pub elements: Elements,
}

#[derive(Clone)]
pub(super) enum Elements {
    /// An input keeps the host's type, and is converted as it is read.
    Fixed(flow::Array, Type, Rc<[Dimension]>),
    /// The address of a variable in memory.
    Resizable(Val),
}

/// The bytes that a variable takes in memory. That of an array is only a key to its elements.
pub(super) fn size(kind: Kind, rank: usize) -> u32 {
    match (kind, rank) {
        (_, 1..) => 0,
        (Kind::String, _) => 16,
        _ => 8,
    }
}

impl Lowerer<'_, '_> {
    /// A block that is freed when the current call ends.
    fn block(&mut self, size: u32, span: Span) -> Val {
        let one = self.cx.ir.int(Ty::I64, 1);
        let block = storage::allocate(&mut self.cx.ir, one, size, Origin::Variable, span);
        self.blocks.push((block, span));
        block
    }

    /// A new variable that is zero.
    pub fn variable(&mut self, kind: Kind, declaration: Span) -> Place {
        let home = if self.addressed.contains(declaration) {
            Home::Memory(self.block(size(kind, 0), declaration))
        } else {
            let ir = &mut self.cx.ir;
            let (variable, zero) = (ir.variable(kind.word()), ir.zero(kind.word()));
            ir.set(variable, zero);
            Home::Word(variable)
        };
        Place { kind, declaration, home }
    }

    pub fn holding(&mut self, kind: Kind, term: Term, declaration: Span) -> Result<Place> {
        let place = self.variable(kind, declaration);
        self.assign(place, term).map(|_| place)
    }

    pub fn load(&mut self, Place { kind, declaration, home }: Place, span: Span) -> Result<Term> {
        self.reads += 1;
        self.unassigned.note_read(declaration);
        let ir = &mut self.cx.ir;
        let value = match home {
            Home::Word(variable) => ir.get(variable),
            Home::Element(array, ty, position) => {
                let datum = Datum::new(ty, ir.load(array, position));
                return self.import(datum, span);
            }
            Home::Memory(address) => {
                let cell = [address, ir.zero(Ty::I64)];
                storage::load(ir, cell, kind.word(), 8, span)
            }
        };
        Ok(Term { kind, value, span })
    }

    /// Converts a value to the type of a place, stores it, and gives it.
    pub fn assign(&mut self, place: Place, term: Term) -> Result<Term> {
        let value = self.coerce(term, place.kind)?;
        self.unassigned.note_write(place.declaration);
        match place.home {
            Home::Word(variable) => self.cx.ir.set(variable, value),
            Home::Element(array, ty, position) if ty == place.kind.host_type() => {
                self.cx.ir.store(array, position, value)
            }
            _ => {
                let cell = [self.address(place), self.cx.ir.zero(Ty::I64)];
                storage::store(&mut self.cx.ir, cell, value, 8, term.span);
            }
        }
        Ok(Term { kind: place.kind, value, span: term.span })
    }

    pub fn address(&mut self, place: Place) -> Val {
        self.unassigned.note_write(place.declaration);
        match place.home {
            Home::Memory(address) => address,
            _ => self.addressed.request(&mut self.cx.ir, place.declaration),
        }
    }

    // Arrays.

    pub fn empty_array(&mut self, kind: Kind, rank: usize, declaration: Span) -> Array {
        Array { kind, rank, declaration, elements: Elements::Resizable(self.block(0, declaration)) }
    }

    pub fn resizable(&mut self, array: &Array, span: Span) -> Resizable {
        let address = match array.elements {
            Elements::Resizable(address) => address,
            Elements::Fixed(..) => self.addressed.request(&mut self.cx.ir, array.declaration),
        };
        Resizable { address, element_size: size(array.kind, 0), span }
    }

    /// Gives new elements to the array that a `Dim` has been reached for. It has an `existing`
    /// variable if it is known to be in memory.
    pub fn dimension(&mut self, declared: &Declaration, existing: Option<Array>) -> Result<Array> {
        let &Declaration { name, kind, rank, .. } = declared;
        let bounds = self.bounds(&declared.bounds)?;
        let known = |&[_, high]: &[Val; 2]| u32::try_from(self.cx.ir.known::<i64>(high)?).ok();
        let dims = bounds.iter().map(|bounds| Some(Dimension { low: 0, len: known(bounds)? + 1 }));
        let dims: Option<Rc<[Dimension]>> = dims.collect();
        let count =
            |dims: &[Dimension]| dims.iter().try_fold(1, |n: u32, dim| n.checked_mul(dim.len));
        let is_small =
            |dims: &Rc<_>| count(dims).is_some_and(|count| count <= MOST_NATIVE_ELEMENTS);
        let elements = match (existing, dims.filter(is_small)) {
            (Some(array), _) => {
                self.resizable(&array, name).resize(&mut self.cx.ir, &bounds, Keep::None);
                array.elements
            }
            (None, Some(dims)) => self.fixed_elements(kind, dims),
            (None, None) => Elements::Resizable(self.addressed.request(&mut self.cx.ir, name)),
        };
        Ok(Array { kind, rank, declaration: name, elements })
    }

    fn fixed_elements(&mut self, kind: Kind, dims: Rc<[Dimension]>) -> Elements {
        let (len, has_goto) = (storage::element_count(&dims), self.program.has_goto);
        let array = storage::zeroed_array(&mut self.cx.ir, kind.word(), len, has_goto);
        Elements::Fixed(array, kind.host_type(), dims)
    }

    fn bounds(&mut self, highs: &[NodeId]) -> Result<Vec<[Val; 2]>> {
        let zero = self.cx.ir.zero(Ty::I64);
        Ok(self.indices(highs)?.into_iter().map(|high| [zero, high]).collect())
    }

    fn indices(&mut self, nodes: &[NodeId]) -> Result<Vec<Val>> {
        nodes.iter().map(|&node| self.expression(node).and_then(|it| self.position(it))).collect()
    }

    /// An array input, as an array of `kind`.
    pub fn input_array(&mut self, input: &HostArray, kind: Kind, span: Span) -> Result<Array> {
        let dims: Rc<[Dimension]> = input.dims.iter().map(Dimension::of).collect();
        let (given, rank) = (input.copy(&mut self.cx.ir)[0], dims.len());
        let fixed = |elements| Array { kind, rank, declaration: span, elements };
        let array = if self.addressed.contains(span) {
            let array = self.empty_array(kind, rank, span);
            let bounds = storage::bounds_of(&mut self.cx.ir, &dims);
            self.resizable(&array, span).resize(&mut self.cx.ir, &bounds, Keep::None);
            array
        } else if Kind::of(input.ty, span)? == kind {
            return Ok(fixed(Elements::Fixed(given, input.ty, dims)));
        } else {
            fixed(self.fixed_elements(kind, dims.clone()))
        };
        let count = (storage::element_count(&dims), span);
        storage::for_each_position(
            self,
            |it| &mut it.cx.ir,
            count,
            |lowerer, position| {
                let datum = Datum::new(input.ty, lowerer.cx.ir.load(given, position));
                let home = match array.elements {
                    Elements::Fixed(array, ty, _) => Home::Element(array, ty, position),
                    _ => Home::Memory(
                        lowerer.resizable(&array, span).nth(&mut lowerer.cx.ir, position),
                    ),
                };
                let term = lowerer.import(datum, span)?;
                lowerer.assign(Place { kind, declaration: span, home }, term).map(drop)
            },
        )?;
        Ok(array)
    }

    pub fn element(&mut self, array: &Array, indices: &[NodeId], span: Span) -> Result<Place> {
        storage::check_rank(array.rank, indices.len(), span)?;
        let indices = self.indices(indices)?;
        let home = match &array.elements {
            Elements::Fixed(array, ty, dims) => {
                Home::Element(*array, *ty, storage::flatten(&mut self.cx.ir, dims, &indices, span))
            }
            _ => Home::Memory(self.resizable(array, span).element(&mut self.cx.ir, &indices)),
        };
        Ok(Place { kind: array.kind, declaration: array.declaration, home })
    }

    /// `ReDim`.
    pub fn resize(
        &mut self,
        array: &Array,
        highs: &[NodeId],
        keep: Keep,
        span: Span,
    ) -> Result<()> {
        storage::check_rank(array.rank, highs.len(), span)?;
        let bounds = self.bounds(highs)?;
        self.resizable(array, span).resize(&mut self.cx.ir, &bounds, keep);
        Ok(())
    }

    /// Lets one array have the very elements of another.
    pub fn share(&mut self, to: &Array, from: &Array, span: Span) {
        let addresses = [to, from].map(|array| self.resizable(array, span).address);
        self.cx.ir.call(&memory::SHARE, &addresses, span);
    }

    /// `Length`, `Rank` or `GetUpperBound(d)`.
    pub fn property(
        &mut self,
        array: &Array,
        name: Span,
        args: &[NodeId],
        span: Span,
    ) -> Result<Term> {
        let name = self.tree.text(name);
        let is_bound = name.eq_ignore_ascii_case("GetUpperBound");
        let value = match &array.elements {
            _ if is_bound => {
                check_arity(name, args.len(), 1..=1, span)?;
                self.indices(args).map(|asked| self.upper_bound(array, asked[0], span))?
            }
            _ if name.eq_ignore_ascii_case("Rank") => self.cx.ir.int(Ty::I64, array.rank as i64),
            _ if !name.eq_ignore_ascii_case("Length") => {
                return Err(ErrorKind::UnknownName
                    .at(span, format!("an array has no member `{name}`"))
                    .with_hint("it has `Length`, `Rank` and `GetUpperBound`"));
            }
            Elements::Fixed(.., dims) => {
                self.cx.ir.int(Ty::I64, storage::element_count(dims).into())
            }
            &Elements::Resizable(address) => {
                self.cx.ir.call(&memory::ELEMENT_COUNT, &[address], span)
            }
        };
        check_arity(name, args.len(), 0..=usize::from(is_bound), span)?;
        Ok(Term {
            kind: Kind::Integer,
            value: self.cx.ir.convert(Sign::Signed, value, Ty::I32),
            span,
        })
    }

    fn upper_bound(&mut self, array: &Array, asked: Val, span: Span) -> Val {
        let ir = &mut self.cx.ir;
        let [one, rank] = [1, array.rank as i64].map(|number| ir.int(Ty::I64, number));
        storage::check_index(ir, asked, rank, "the array has no such dimension", span);
        match &array.elements {
            Elements::Fixed(.., dims) => {
                (0..).zip(dims.iter()).fold(one, |other, (number, dim)| {
                    let is_asked = ir.compare_with(Relation::Eq, asked, number.into());
                    let high = ir.int(Ty::I64, dim.high());
                    ir.select(is_asked, high, other)
                })
            }
            &Elements::Resizable(address) => {
                let args = [address, ir.add(asked, one), ir.bool(true)];
                ir.call(&memory::BOUND, &args, span)
            }
        }
    }
}
