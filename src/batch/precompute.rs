//! Computes what depends only on a dictionary column once for each entry, and what depends only on columns
//! that are broadcast alike once for each of their elements.
//!
//! The results become columns that repeat as those did, and the rest of the formula reads them in their
//! place. If any entry fails, the formula is left as it was, and the rows find out whether it matters.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use bytemuck::cast_slice_mut;

use super::array::Array;
use super::binding::{Argument, Binding};
use super::evaluator::Evaluator;
use super::failures::{Failures, Policy, Progress};
use super::layout::Layout;
use super::strided::Strided;
use super::variant::{Rewrite, Variant};
use crate::ir::{Op, Ty, Word};
use crate::jit::TILE;
use crate::passes::Dependence;
use crate::runtime::Store;
use crate::value::Type;

/// Shorter batches would gain less than it takes to find out.
const FEWEST_ROWS: usize = 1024;

/// An entry must stand for at least this many rows on average.
const FEWEST_REPEATS: usize = 4;

/// Bounds on what is kept for one repetition, so that memory does not grow with the rows.
const MOST_WORDS: usize = 1 << 19;
const MOST_TEXT_BYTES: usize = 4 << 20;

/// Each repetition rewrites the whole formula, so a formula with very many does not get them all.
const MOST_REPETITIONS: usize = 16;

/// How rows share their values.
enum Repetition<'a> {
    Keys(Arc<Array<'a>>),
    /// The entry of each row.
    Axes(Layout),
}

impl<'a> Repetition<'a> {
    /// How an array repeats, and its entries, if they are few enough.
    fn of(array: &Array<'a>) -> Option<(Repetition<'a>, Array<'a>)> {
        let (repetition, entries) = match array {
            Array::Dictionary { keys, entries } => {
                (Repetition::Keys(keys.clone()), Array::clone(entries))
            }
            _ => (Repetition::Axes(array.layout()?.repetition()), array.distinct()),
        };
        (1..=array.len() / FEWEST_REPEATS).contains(&entries.len()).then_some((repetition, entries))
    }

    fn is(&self, other: &Repetition<'a>) -> bool {
        match (self, other) {
            (Repetition::Keys(own), Repetition::Keys(other)) => Arc::ptr_eq(own, other),
            (Repetition::Axes(own), Repetition::Axes(other)) => own == other,
            _ => false,
        }
    }

    fn repeat(&self, entries: Array<'a>) -> Array<'a> {
        match self {
            Repetition::Keys(keys) => {
                Array::Dictionary { keys: keys.clone(), entries: Arc::new(entries) }
            }
            Repetition::Axes(layout) => entries.view(layout),
        }
    }
}

impl<'a> Binding<'a> {
    pub fn precompute(&mut self, rows: usize) {
        if rows < FEWEST_ROWS {
            return;
        }
        let mut repetitions: Vec<Repetition> = Vec::new();
        for (repetition, _) in self.arguments.iter().filter_map(|own| Repetition::of(&own.array)) {
            if repetitions.len() < MOST_REPETITIONS
                && !repetitions.iter().any(|known| known.is(&repetition))
            {
                repetitions.push(repetition);
            }
        }
        repetitions.iter().for_each(|repetition| _ = self.precompute_for(repetition));
    }

    /// Gives `None`, and changes nothing that matters, if it is of no use.
    fn precompute_for(&mut self, repetition: &Repetition<'a>) -> Option<()> {
        let dependence =
            |&is_uniform| if is_uniform { Dependence::Uniform } else { Dependence::Varying };
        let mut params: Vec<Dependence> = self.is_uniform.iter().map(dependence).collect();
        let mut entries = Vec::new();
        for argument in &self.arguments {
            if let Some((_, array)) =
                Repetition::of(&argument.array).filter(|(own, _)| own.is(repetition))
            {
                params[argument.param..][..Ty::of(argument.ty).1].fill(Dependence::Repeating);
                let is_rounded = argument.is_rounded.as_ref().map(|_| AtomicBool::default());
                entries.push(Argument { array, is_rounded, ..*argument });
            }
        }
        let repeated = self.variant.rewrite(Rewrite::Repeated(params.clone()));
        let body = &repeated.program.main;
        // Cheap arithmetic is faster done again than read from one more column.
        let is_costly =
            body.insts.iter().any(|inst| inst.op.cost() > Op::MulAdd.cost() && !inst.op.is_check());
        let is_worthwhile = is_costly || matches!(repetition, Repetition::Keys(_));
        let (len, input) = entries.first().map(|first| (first.array.len(), first.input))?;
        (is_worthwhile && len * body.results.len() <= MOST_WORDS).then_some(())?;

        let once = self.for_entries(repeated, entries);
        let mut store = self.machine.store.clone();
        let columns = once.evaluate_entries(len, &mut store)?;
        self.rounded.extend(once.rounded_inputs());
        self.machine.store = store;
        self.machine.store.keep();
        self.arguments.retain(|argument| params[argument.param] != Dependence::Repeating);
        for (param, (words, &ty)) in (params.len()..).zip(columns.into_iter().zip(&once.outputs)) {
            // The handle of a text that is kept is a number like any other.
            let ty = if ty == Type::String { Type::U64 } else { ty };
            let array = repetition.repeat(Array::Strided(Strided::of_words(words, ty, len)));
            self.arguments.push(Argument { input, ..Argument::new(array, ty, param) });
        }
        self.switch_to(self.variant.rewrite(Rewrite::Remainder(params)));
        Some(())
    }

    /// The same scalars, bound to the repeated part of the formula. Each of its results is an output.
    fn for_entries(&self, repeated: Variant<'a>, entries: Vec<Argument<'a>>) -> Binding<'a> {
        let body = &repeated.program.main;
        let host_type = |word| match word {
            Ty::Bool => Type::Bool,
            Ty::I32 => Type::I32,
            Ty::I64 => Type::I64,
            Ty::F32 => Type::F32,
            Ty::F64 => Type::F64,
            Ty::Text => Type::String,
        };
        let mut machine = self.machine.clone();
        machine.frame.resize(body.insts.len(), 0);
        Binding {
            outputs: body.results.iter().map(|&result| host_type(body[result].ty)).collect(),
            variant: repeated,
            arguments: entries,
            nulls: Vec::new(),
            machine,
            tables: self.tables.clone(),
            is_uniform: self.is_uniform.clone(),
            is_only_summed: false,
            rounded: Vec::new(),
            plans: Default::default(),
            ..*self
        }
    }

    /// A packed column for each output, whose texts go to `store`, unless an entry fails.
    fn evaluate_entries(&self, len: usize, store: &mut Store) -> Option<Vec<Vec<Word>>> {
        let policy = Policy { are_failures_fatal: true, ..Policy::default() };
        let mut progress =
            Progress { policy: &policy, is_caller: false, failures: Failures::default() };
        let block_rows = self.most_block_rows().min(1024).min(len.next_multiple_of(TILE));
        let mut evaluator = Evaluator::new(self, block_rows);
        let (mut columns, most_bytes) =
            (vec![vec![0; len]; self.outputs.len()], store.bytes().len() + MOST_TEXT_BYTES);
        for start in (0..len).step_by(block_rows) {
            let rows = start..len.min(start + block_rows);
            // SAFETY: There are no targets.
            unsafe { evaluator.evaluate(rows.clone(), None, &[], &mut progress) };
            progress.failures.first.is_none().then_some(())?;
            for (results, column) in evaluator.results().zip(&mut columns) {
                if results.ty == Type::String {
                    for (row, handle) in column[rows.clone()].iter_mut().enumerate() {
                        *handle = store
                            .add(results.text(row)?)
                            .ok()
                            .filter(|_| store.bytes().len() <= most_bytes)?;
                    }
                } else {
                    let size = Ty::of(results.ty).0.bytes();
                    let place: &mut [u8] =
                        &mut cast_slice_mut(column)[rows.start * size..rows.end * size];
                    place.copy_from_slice(&results.parts[0][..place.len()]);
                }
            }
        }
        Some(columns)
    }
}
