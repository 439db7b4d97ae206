//! Matches the host's columns and scalars with a formula's inputs.

use std::borrow::Cow;
use std::sync::{Arc, OnceLock};

use smallvec::{SmallVec, smallvec};

use super::column::{Buffer, Column, Data, is_direct, size_of_scalar};
use super::plan::{Plan, Plans, Step};
use super::usage::{Usage, usage_of_outputs};
use crate::error::{ErrorKind, Result};
use crate::interp::{Env, Machine};
use crate::ir::{Binary, Inst, Op, Unary, Word};
use crate::jit::TILE;
use crate::passes::Screening;
use crate::row::Unit;
use crate::value::{Input, Type, Value};

/// What the host has given for a name.
#[derive(Clone, Debug)]
pub(crate) enum Source<'a> {
    Column(Column<'a>),
    Scalar(Value),
}

/// A formula, as batches see it.
#[derive(Clone, Copy)]
pub(crate) struct Batchable<'a> {
    pub unit: &'a Unit,
    pub plans: &'a Plans,
}

/// A formula with the inputs of one batch. The threads share it.
pub(super) struct Binding<'a> {
    pub unit: &'a Unit,
    pub is_filter: bool,
    /// The inputs that are read from columns.
    pub columns: Vec<(usize, &'a Column<'a>)>,
    /// Loaded with the program and the scalars. Each thread starts from a copy.
    pub machine: Machine,
    tables: Cow<'a, [Word]>,
    plans: &'a Plans,
    is_uniform: SmallVec<[bool; 16]>,
    fetched: [OnceLock<Arc<Plan>>; 2],
}

impl<'a> Binding<'a> {
    /// Sources that the formula has no input for are passed over. Of two for one input, the last counts.
    pub fn new(
        Batchable { unit, plans }: Batchable<'a>,
        is_filter: bool,
        sources: &'a [(&str, Source<'a>)],
        rows: usize,
        outputs: &[Buffer],
    ) -> Result<Binding<'a>> {
        let mut given: SmallVec<[_; 8]> = smallvec![None; unit.inputs.len()];
        for (name, source) in sources {
            unit.input_named(name).into_iter().for_each(|input| given[input] = Some(source));
        }
        let mut machine = Machine::default();
        machine.load(&unit.program);
        let mut tables = Cow::Borrowed(&unit.program.tables[..]);
        let mut is_uniform: SmallVec<_> = smallvec![false; unit.program.main.params];
        let mut columns = Vec::with_capacity(sources.len());
        for (index, (input, source)) in unit.inputs.iter().zip(&given).enumerate() {
            match *source {
                Some(Source::Scalar(value)) => {
                    unit.bind(&mut machine, &mut tables, index, value)?;
                    is_uniform[unit.params_of(index)].fill(true);
                }
                Some(Source::Column(column)) => {
                    check_column(input, column, rows, outputs)
                        .map_err(|error| error.about(&input.name))?;
                    if unit.is_read[index] {
                        columns.push((index, column));
                    }
                }
                None if unit.is_read[index] => {
                    return Err(ErrorKind::Input
                        .error("it has no column or scalar")
                        .about(&input.name));
                }
                None => {}
            }
        }
        machine.store.keep();
        Ok(Binding {
            unit,
            is_filter,
            columns,
            machine,
            tables,
            plans,
            is_uniform,
            fetched: Default::default(),
        })
    }

    pub fn env(&self) -> Env<'_> {
        Env { program: &self.unit.program, tables: &self.tables }
    }

    /// The plan for blocks. A formula with state has none, and goes row by row.
    pub fn plan(&self, screening: Screening) -> Option<&Plan> {
        let Unit { program, is_native, is_stateful, .. } = self.unit;
        let fetch = || self.plans.get(&program.main, screening, &self.is_uniform, *is_native);
        (!is_stateful).then(|| &**self.fetched[screening as usize].get_or_init(fetch))
    }

    pub fn usage(&self) -> &[Usage] {
        self.plans.usage.get_or_init(|| usage_of_outputs(self.unit))
    }

    /// How many rows a block should have. Scratch columns should stay near the first-level cache, and a
    /// formula with very many must not take too much memory. A lone kernel between the host's own columns
    /// needs none: `is_direct` says whether all of them are such.
    pub fn block_rows(&self, is_direct: bool) -> usize {
        const MOST_WORDS: usize = 2 << 20;
        let Some(plan) = self.plan(Screening::Alarm) else { return 256 };
        let best = match plan.steps[..] {
            [Step::Kernel(_)] if is_direct => 32 << 10,
            [Step::Kernel(_)] => 4096,
            _ => 1024,
        };
        1 << (MOST_WORDS / plan.columns).clamp(TILE, best).ilog2()
    }

    /// Whether plans can use each of its columns where it lies.
    pub fn is_direct(&self) -> bool {
        self.columns
            .iter()
            .all(|(_, column)| matches!(column.data, Data::Packed(ty, _) if is_direct(ty)))
    }

    pub fn has_nulls(&self) -> bool {
        self.columns.iter().any(|(_, column)| column.validity.is_some())
    }

    /// How many rows after `start` the widest column reaches a cache line. In `buffers` that row is at
    /// `offset`.
    pub fn rows_to_line(&self, start: usize, offset: usize, buffers: &[Buffer]) -> usize {
        let (mut widest, mut rows) = (0, 0);
        let mut consider = |ty, bytes: &[u8], row: usize| {
            let size = size_of_scalar(ty);
            if is_direct(ty) && size >= widest {
                (widest, rows) =
                    (size, bytes[row * size..].as_ptr().addr().wrapping_neg() % 64 / size);
            }
        };
        for (_, column) in &self.columns {
            if let Data::Packed(ty, bytes) = column.data {
                consider(ty, bytes, start);
            }
        }
        for buffer in buffers {
            if let Buffer::Packed(ty, bytes) = buffer {
                consider(*ty, bytes, offset);
            }
        }
        rows
    }

    /// A guess at the time for one row, in picoseconds.
    pub fn cost(&self) -> usize {
        let cost = |inst: &Inst| match inst.op {
            op if op.is_leaf() || op.is_check() => 0,
            Op::Call(_) => 10_000,
            op if matches!(op, Op::Math(_)) || op.is_integer_division() => 1000,
            Op::Binary(Binary::Div) | Op::Unary(Unary::Sqrt) => 300,
            _ if self.unit.is_native => 20,
            _ => 200,
        };
        let per_column = if self.is_direct() { 100 } else { 1000 };
        per_column * (self.columns.len() + 1)
            + self.unit.program.main.insts.iter().map(cost).sum::<usize>()
    }
}

fn check_column(input: &Input, column: &Column, rows: usize, outputs: &[Buffer]) -> Result<()> {
    let wrong = |message: String| Err(ErrorKind::Input.error(message));
    let (len, ty) = match column.data {
        _ if !input.dims.is_empty() => {
            return wrong("an array is the same in every row, so it is a scalar".into());
        }
        Data::Packed(ty, bytes) => (bytes.len() / size_of_scalar(ty), ty),
        Data::Strings(len, _) => (len, Type::String),
        Data::Values(len, _) => (len, input.ty),
        Data::InPlace(output) => match outputs.get(output) {
            Some(&Buffer::Packed(ty, _)) => (rows, ty),
            _ => return wrong(format!("output {output} has no slice of scalars to read")),
        },
    };
    if ty != input.ty {
        return Err(
            ErrorKind::Type.error(format!("expected a column of {}, not of {ty}", input.ty))
        );
    }
    if len != rows {
        return wrong(format!("the column has {len} rows, not {rows}"));
    }
    match &column.validity {
        Some((bitmap, offset)) if bitmap.len() < offset.saturating_add(rows).div_ceil(8) => {
            wrong(format!("the validity bitmap is too short for {rows} rows"))
        }
        _ => Ok(()),
    }
}
