//! Builds what statements do with arrays.
//!
//! As long as it can, an array is only a map from indices to values, which costs a row nothing. A read at
//! a computed index then looks in a table of its constants, and selects among the rest. An array that is
//! written in a loop, or at too many possible places, moves to the row's local memory.

use std::cell::OnceCell;
use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

use super::state::{Contents, State};
use super::structure::Structurer;
use super::{Start, Storage};
use crate::builder::Relation;
use crate::error::{ErrorKind, Result, Span};
use crate::ir::{Op, Sign, Ty, Val, Word};
use crate::limits;

/// The most elements that an access at a computed index selects among.
const MOST_SELECTED: usize = 16;

/// An array longer than this costs a row too much to fill for the sake of a few writes.
const LONGEST_FILLED: u32 = 256;

/// With more constants than this, a table beats selecting among them.
const MOST_SELECTED_CONSTANTS: usize = 2;

/// A table may have this many elements for each that was written, so that it stays in proportion.
const SPARSEST_TABLE: usize = 64;

/// The arrays that are in local memory, and where each starts.
#[derive(Default)]
pub(super) struct Homes {
    starts: BTreeMap<usize, u32>,
    words: usize,
}

impl Homes {
    pub fn len(&self) -> usize {
        self.starts.len()
    }
}

/// The contents of an array that is not in memory.
#[derive(Clone, Default)]
pub(super) struct Elements {
    /// The table that has the elements which were never written. Without one they are zero.
    table: Option<u32>,
    written: BTreeMap<u32, Val>,
    /// The later writes to a long array, from the first at a computed index on: each index and value.
    logged: Vec<(Val, Val)>,
    /// The same contents with the constants in a table, once that has been asked for.
    tabulated: OnceCell<Rc<Elements>>,
}

impl Structurer<'_> {
    pub fn load(&mut self, state: &mut State, array: usize, index: Val) -> Val {
        let Storage { ty, len, .. } = self.storage[array];
        if !self.homes.starts.contains_key(&array) {
            let elements = self.elements(state, array);
            if let Some(earlier) = self.select(&elements, array, index) {
                return elements.logged.iter().fold(earlier, |other, &(written, value)| {
                    let [a, b] = [index, written].map(|index| self.clamped(array, index));
                    let is_here = self.ir.compare(Relation::Eq, a, b);
                    self.ir.choose(is_here, value, other)
                });
            }
        }
        let start = self.move_to_memory(array);
        self.ir.pure(Op::Load { start, len }, ty, &[index])
    }

    /// The element as it was before the logged writes, unless there are too many to select among.
    fn select(&mut self, elements: &Elements, array: usize, index: Val) -> Option<Val> {
        if let Some(position) = self.known_position(array, index) {
            return Some(self.element(elements, array, position));
        }
        let elements = elements.tabulated.get_or_init(|| self.tabulate(elements, array));
        (elements.written.len() <= MOST_SELECTED).then(|| {
            let unwritten = self.unwritten(elements, array, index);
            elements.written.iter().fold(unwritten, |other, (&position, &value)| {
                let is_here = self.is_at(array, index, position);
                self.ir.choose(is_here, value, other)
            })
        })
    }

    pub fn store(&mut self, state: &mut State, array: usize, index: Val, value: Val) {
        let (len, position) = (self.storage[array].len, self.known_position(array, index));
        let is_scattered = position.is_none() && len as usize > MOST_SELECTED;
        let mut elements = self.elements(state, array);
        let is_logged = is_scattered || !elements.logged.is_empty();
        let can_log = len > LONGEST_FILLED && elements.logged.len() < MOST_SELECTED;
        if is_logged && !can_log || self.homes.starts.contains_key(&array) {
            let (start, guard) = (self.move_to_memory(array), self.ir.guard());
            self.ir.pure(Op::Store { start, len }, Ty::Bool, &[guard, index, value]);
            return;
        }
        *state.get_mut(array) = Contents::Initial;
        if Rc::strong_count(&elements) > 1 {
            self.ir.steps += elements.written.len() / 4;
        }
        let own = Rc::make_mut(&mut elements);
        own.tabulated.take();
        match position {
            _ if is_logged => own.logged.push((index, value)),
            Some(position) => _ = own.written.insert(position, value),
            None => (0..len).for_each(|position| {
                let is_here = self.is_at(array, index, position);
                let old = self.element(own, array, position);
                own.written.insert(position, self.ir.choose(is_here, value, old));
            }),
        }
        *state.get_mut(array) = Contents::Elements(elements);
    }

    pub fn clear(&mut self, state: &mut State, array: usize, count: Val) {
        if self.homes.starts.contains_key(&array) {
            self.fill(array, None, count);
        } else {
            *state.get_mut(array) = Contents::Elements(Rc::default());
        }
    }

    /// The contents of an array that are those of the first state where `condition` holds.
    pub fn join_elements(&mut self, array: usize, condition: Val, states: [&State; 2]) -> Contents {
        let [a, b] = states.map(|state| self.elements(state, array));
        if a.table != b.table || a.logged != b.logged {
            self.move_to_memory(array);
        }
        let positions: BTreeSet<u32> = a.written.keys().chain(b.written.keys()).copied().collect();
        self.ir.steps += positions.len() / 4;
        let joined = positions.into_iter().map(|position| {
            let [first, second] = [&a, &b].map(|own| self.element(own, array, position));
            (position, self.either(condition, first, second))
        });
        let (table, written, logged) = (a.table, joined.collect(), a.logged.clone());
        Contents::Elements(Rc::new(Elements { table, written, logged, ..Elements::default() }))
    }

    /// Says where the array starts in local memory. If it was not there, what has been built is void.
    pub fn move_to_memory(&mut self, array: usize) -> u32 {
        let Homes { starts, words } = &mut *self.homes;
        *starts.entry(array).or_insert_with(|| {
            let start = *words as u32;
            *words += self.storage[array].len as usize;
            start
        })
    }

    /// Gives the arrays in memory the contents that a row begins with.
    pub fn fill_memory(&mut self) -> Result<()> {
        if self.homes.words > limits::ARRAY_ELEMENTS {
            let most = limits::ARRAY_ELEMENTS;
            return Err(
                ErrorKind::Limit.error(format!("the arrays have more than {most} elements"))
            );
        }
        self.ir.draft.body.locals = self.homes.words;
        for array in self.homes.starts.keys().copied().collect::<Vec<_>>() {
            let Storage { len, start, .. } = self.storage[array];
            let count = self.ir.int(Ty::I64, len.into());
            match start {
                Start::Zeros => self.fill(array, None, count),
                Start::Table(table) => self.fill(array, Some(table), count),
                Start::Unreadable => {}
            }
        }
        Ok(())
    }

    /// Writes the first `count` elements of an array in memory: those of a table, or else zeros.
    fn fill(&mut self, array: usize, table: Option<u32>, count: Val) {
        let (start, len) = (self.move_to_memory(array), self.storage[array].len);
        let (source, guard) = (Elements { table, ..Elements::default() }, self.ir.guard());
        let write = |this: &mut Self, guard: Val, index: Val| {
            let value = this.unwritten(&source, array, index);
            this.ir.pure(Op::Store { start, len }, Ty::Bool, &[guard, index, value]);
        };
        if let Some(count) = self.ir.known(count).filter(|&n: &Word| n <= MOST_SELECTED as Word) {
            for position in 0..count {
                let index = self.ir.constant(Ty::I64, position);
                write(self, guard, index);
            }
            return;
        }
        let [zero, one, end] = [0, 1, len.into()].map(|number| self.ir.int(Ty::I64, number));
        let has_elements = self.ir.compare(Relation::Lt, zero, count);
        let guard = self.ir.both(guard, has_elements);
        let (active, carries) = self.ir.begin_loop(guard, &[zero], 1, Span::default());
        write(self, active, carries[0]);
        let next = self.ir.add(carries[0], one);
        let [is_wanted, exists] = [count, end].map(|end| self.ir.compare(Relation::Lt, next, end));
        let again = self.ir.and(is_wanted, exists);
        self.ir.end_loop(active, again, &[next]);
    }

    fn elements(&self, state: &State, array: usize) -> Rc<Elements> {
        match (state.get(array), self.storage[array].start) {
            (Contents::Elements(elements), _) => elements.clone(),
            (_, Start::Table(table)) => {
                Rc::new(Elements { table: Some(table), ..Elements::default() })
            }
            _ => Rc::default(),
        }
    }

    fn known_position(&self, array: usize, index: Val) -> Option<u32> {
        let last = self.storage[array].len - 1;
        self.ir.known(index).map(|index: Word| index.min(last.into()) as u32)
    }

    fn clamped(&mut self, array: usize, index: Val) -> Val {
        let last = self.ir.int(Ty::I64, i64::from(self.storage[array].len) - 1);
        let is_inside = self.ir.compare_as(Sign::Unsigned, Relation::Lt, index, last);
        self.ir.choose(is_inside, index, last)
    }

    fn is_at(&mut self, array: usize, index: Val, position: u32) -> Val {
        let is_last = position == self.storage[array].len - 1;
        let position = self.ir.int(Ty::I64, position.into());
        let relation = if is_last { Relation::Ge } else { Relation::Eq };
        self.ir.compare_as(Sign::Unsigned, relation, index, position)
    }

    fn element(&mut self, elements: &Elements, array: usize, position: u32) -> Val {
        elements.written.get(&position).copied().unwrap_or_else(|| {
            let index = self.ir.int(Ty::I64, position.into());
            self.unwritten(elements, array, index)
        })
    }

    fn unwritten(&mut self, elements: &Elements, array: usize, index: Val) -> Val {
        let Storage { ty, len, .. } = self.storage[array];
        match elements.table {
            Some(start) => self.ir.pure(Op::Element { start, len }, ty, &[index]),
            None => self.ir.zero(ty),
        }
    }

    fn tabulate(&mut self, elements: &Elements, array: usize) -> Rc<Elements> {
        let (len, ir) = (self.storage[array].len, &mut *self.ir);
        let (mut table, mut written) = (elements.table, elements.written.clone());
        let constants =
            written.values().filter(|&&value| ir.known::<Word>(value).is_some()).count();
        ir.steps += written.len() / 4;
        if table.is_none()
            && constants > MOST_SELECTED_CONSTANTS
            && len as usize <= constants * SPARSEST_TABLE
        {
            let start = ir.reserve_table(len);
            ir.steps += len as usize / 4;
            written.retain(|&position, &mut value| {
                let Some(word) = ir.known(value) else { return true };
                ir.program.tables[(start + position) as usize] = word;
                false
            });
            table = Some(start);
        }
        Rc::new(Elements { table, written, ..Elements::default() })
    }
}
