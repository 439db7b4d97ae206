//! Interleaves the steps for several vectors of rows, which hides their latency. The copies share the
//! invariants, and go through loops and calls together.

use super::Width;
use super::opcodes::{MASK_OR, OR};
use super::steps::{Access, Item, Memory, Rows, Step, Steps, Target, Variable, Virtual};

/// The items for `copies` vectors, and the home of each of their virtual registers.
pub(super) fn unroll(steps: &Steps, copies: usize) -> (Vec<Item>, Vec<Option<Memory>>) {
    let homes_of = |copy| steps.homes.iter().map(move |home| home.map(|at| moved(steps, at, copy)));
    let homes = (0..copies).flat_map(homes_of).collect();
    let mut unroller = Unroller { steps, copies, list: Vec::new(), homes };
    steps.list.iter().for_each(|item| unroller.item(item));
    (unroller.list, unroller.homes)
}

struct Unroller<'a> {
    steps: &'a Steps,
    copies: usize,
    list: Vec<Item>,
    homes: Vec<Option<Memory>>,
}

impl Unroller<'_> {
    fn item(&mut self, item: &Item) {
        let last = match *item {
            Item::Step(ref step) => {
                for copy in 0..self.copies {
                    self.list.push(Item::Step(self.step(step, copy)));
                }
                return;
            }
            Item::Rows(result, rows) => {
                for copy in 0..self.copies {
                    let rows = Rows { offsets: self.renamed(rows.offsets, copy), ..rows };
                    self.list.push(Item::Rows(self.renamed(result, copy), rows));
                }
                return;
            }
            Item::Begin { guard, ref variables } => {
                let copy_of = |own: &Variable, copy| {
                    let [first, inside, next, after] = [own.first, own.inside, own.next, own.after]
                        .map(|at| self.renamed(at, copy));
                    Variable { first, inside, next, after, ..*own }
                };
                let variables = self.each(variables, copy_of);
                Item::Begin { guard: guard.map(|guard| self.any(guard)), variables }
            }
            Item::End { again, steps, ref nexts } => {
                let nexts = self.each(nexts, |&next, copy| self.renamed(next, copy));
                Item::End { again: again.map(|again| self.any(again)), steps, nexts }
            }
            Item::Call(function, ty) => Item::Call(function, ty),
        };
        self.list.push(last);
    }

    fn each<T>(&self, originals: &[T], copy_of: impl Fn(&T, usize) -> T) -> Vec<T> {
        let pairs = originals.iter().flat_map(|own| (0..self.copies).map(move |copy| (own, copy)));
        pairs.map(|(own, copy)| copy_of(own, copy)).collect()
    }

    fn step(&self, step: &Step, copy: usize) -> Step {
        Step {
            target: match step.target {
                Target::Register(register) => Target::Register(self.renamed(register, copy)),
                Target::Memory(memory) => Target::Memory(moved(self.steps, memory, copy)),
                other => other,
            },
            sources: step.sources.map(|source| source.map(|register| self.renamed(register, copy))),
            access: step.access.map(|access| {
                let earlier = if access.is_local { copy * self.steps.locals } else { 0 };
                Access { start: access.start + earlier as u32, ..access }
            }),
            ..*step
        }
    }

    fn renamed(&self, register: Virtual, copy: usize) -> Virtual {
        let copy = if self.steps.is_invariant(register) { 0 } else { copy };
        Virtual(register.0 + copy * self.steps.homes.len())
    }

    /// A mask that has a lane set if any copy of `mask` has.
    fn any(&mut self, mask: Virtual) -> Virtual {
        let (width, mut any) = (self.steps.width, mask);
        let opcode = if width == Width::Zmm { MASK_OR } else { OR };
        for copy in 1..self.copies {
            let sources = [Some(any), Some(self.renamed(mask, copy)), None];
            any = Virtual(self.homes.len());
            self.homes.push(None);
            self.list.push(Item::Step(Step::new(
                opcode,
                width.bytes(),
                Target::Register(any),
                sources,
            )));
        }
        any
    }
}

fn moved(steps: &Steps, memory: Memory, copy: usize) -> Memory {
    let row_offset = copy * steps.rows();
    match memory {
        Memory::Column { stream, ty, .. } => Memory::Column { stream, ty, row_offset },
        Memory::Buffer { part, ty, .. } => Memory::Buffer { part, ty, row_offset },
        _ => memory,
    }
}
