//! Evaluates one formula, block by block, on one thread.

use std::ops::Range;

use bytemuck::{cast_slice, cast_slice_mut};
use smallvec::SmallVec;

use super::binding::Binding;
use super::column::{self, Buffer, Data, rows_of};
use super::job::OnError;
use super::row_set::RowSet;
use super::runner::Runner;
use crate::error::{Error, Result};
use crate::interp::{Machine, block};
use crate::ir::{Ty, Word};
use crate::jit::TILE;
use crate::passes::Screening;
use crate::runtime::{Bits, Store};
use crate::value::Type;

/// After an alarm, this many blocks go straight to the plan that gives verdicts. Data that has one
/// NaN or bad row tends to have more.
const WARY_BLOCKS: usize = 64;

/// The rows to evaluate next.
pub(super) struct Block<'b> {
    /// Their place in the batch.
    pub rows: Range<usize>,
    /// The place of the first in the buffers, which hold one chunk.
    pub offset: usize,
    /// Those that are needed, if not all.
    pub wanted: Option<&'b RowSet>,
}

/// The failures of one chunk so far.
pub(super) struct Failures {
    pub on_error: OnError,
    pub count: usize,
    /// The one in the lowest row.
    pub first: Option<Error>,
}

impl Failures {
    fn precedes_all(&self, row: usize) -> bool {
        self.first.as_ref().and_then(Error::row).is_none_or(|first| row < first)
    }

    /// Whether `row` is past the end of a batch that has been stopped.
    pub fn has_stopped_before(&self, row: usize) -> bool {
        self.on_error == OnError::Raise && !self.precedes_all(row)
    }
}

pub(super) struct Evaluator<'a> {
    binding: &'a Binding<'a>,
    /// A filter may read the buffers, for an input that is in place, but never writes them.
    is_filter: bool,
    capacity: usize,
    /// By [`Screening`], each made on first need.
    runners: [Option<Runner<'a>>; 2],
    wary_blocks: usize,
    /// The texts of the block.
    store: Store,
    /// For the rows that are evaluated on their own.
    machine: Option<Machine>,
    /// Columns for the parameters and the results that cannot stay where the host has them.
    params: Vec<Vec<Word>>,
    results: Vec<Vec<Word>>,
    /// For each output, the rows of the last block that have no value. Empty if all have one.
    pub nulls: Vec<RowSet>,
}

/// The columns of a block. A column is as long as the rows, rounded up to a tile.
struct Ports<'p> {
    params: SmallVec<[&'p [u8]; 8]>,
    results: SmallVec<[&'p mut [u8]; 4]>,
}

/// The rows of a block that the fast code has not settled.
#[derive(Default)]
struct Trouble {
    failing: Option<RowSet>,
    in_doubt: Option<RowSet>,
}

impl Trouble {
    fn doubt(&mut self, row: usize) {
        self.in_doubt.get_or_insert(RowSet::EMPTY).insert(row);
    }
}

impl<'a> Evaluator<'a> {
    pub fn new(binding: &'a Binding<'a>, is_filter: bool, capacity: usize) -> Evaluator<'a> {
        let body = &binding.unit.program.main;
        Evaluator {
            binding,
            is_filter,
            capacity,
            runners: [None, None],
            wary_blocks: 0,
            store: binding.machine.store.clone(),
            machine: None,
            params: vec![Vec::new(); body.params],
            results: vec![Vec::new(); body.results.len()],
            nulls: Vec::new(),
        }
    }

    /// The column of a result of the last block, if that had no buffers to write to.
    pub fn result(&self, index: usize) -> &[u8] {
        cast_slice(&self.results[index])
    }

    /// Evaluates a block. `buffers` are those of the batch's outputs, if it has any.
    pub fn evaluate(&mut self, block: &Block, buffers: &mut [Buffer], failures: &mut Failures) {
        let mut trouble = Trouble::default();
        self.store.reset();
        self.nulls.clear();
        self.stage_inputs(block, buffers, &mut trouble);
        let buffers = if self.is_filter { &mut [] } else { buffers };

        let (staged_params, mut staged_results) =
            (std::mem::take(&mut self.params), std::mem::take(&mut self.results));
        let mut ports = self.ports(block, &staged_params, &mut staged_results, buffers);
        self.run_plans(block, &mut ports, &mut trouble);
        let texts = self.settle(block, &mut ports, trouble, failures);
        drop(ports);
        (self.params, self.results) = (staged_params, staged_results);
        self.deliver(block, buffers, texts);
    }

    /// Converts the inputs that kernels cannot read where they lie.
    fn stage_inputs(&mut self, block: &Block, buffers: &[Buffer], trouble: &mut Trouble) {
        let unit = self.binding.unit;
        for &(input, column) in &self.binding.columns {
            let (ty, word) = (unit.inputs[input].ty, Ty::of(unit.inputs[input].ty).0);
            if in_host_memory(block, &column.data).is_some() {
                continue;
            }
            let parts = &mut self.params[unit.params_of(input)];
            parts.iter_mut().for_each(|part| part.resize(self.capacity, 0));
            let mut put = |row: usize, words: [Word; 2]| {
                parts
                    .iter_mut()
                    .zip(words)
                    .for_each(|(part, bits)| block::write(cast_slice_mut(part), word, row, bits));
            };
            let packed = match (&column.data, block.rows.clone()) {
                (Data::Packed(_, bytes), rows) => Some(rows_of(bytes, ty, rows)),
                (&Data::InPlace(output), rows)
                    if let Buffer::Packed(_, bytes) = &buffers[output] =>
                {
                    Some(rows_of(bytes, ty, block.offset..block.offset + rows.len()))
                }
                _ => None,
            };
            match packed {
                Some(bytes) if column::is_direct(ty) => {
                    cast_slice_mut(&mut parts[0])[..bytes.len()].copy_from_slice(bytes)
                }
                Some(bytes) => column::unpack(ty, bytes, put),
                None => {
                    for (row, source) in block.rows.clone().enumerate() {
                        match column.data.import(source, ty, &mut self.store) {
                            Ok(words) => put(row, words),
                            Err(_) => trouble.doubt(row),
                        }
                    }
                }
            }
            // The rows that fill up the last tile repeat a real one, so that they raise no false alarm.
            for part in parts.iter_mut().map(|part| cast_slice_mut::<Word, u8>(part)) {
                let first = block::read(part, word, 0);
                block::fill(
                    &mut part[block.rows.len() * word.bytes()..block.padded() * word.bytes()],
                    word,
                    first,
                );
            }
        }
    }

    fn ports<'p>(
        &self,
        block: &Block,
        staged_params: &'p [Vec<Word>],
        staged_results: &'p mut [Vec<Word>],
        buffers: &'p mut [Buffer],
    ) -> Ports<'p>
    where
        'a: 'p,
    {
        let unit = self.binding.unit;
        let mut params: SmallVec<[&[u8]; 8]> =
            staged_params.iter().map(|staged| cast_slice(staged)).collect();
        for &(input, column) in &self.binding.columns {
            in_host_memory(block, &column.data)
                .into_iter()
                .for_each(|bytes| params[unit.places[input]] = bytes);
        }
        let (mut staged_results, mut buffers) = (staged_results.iter_mut(), buffers.iter_mut());
        let mut results = SmallVec::new();
        for output in &unit.outputs {
            let staged = staged_results.by_ref().take(Ty::of(output.ty).1);
            match buffers.next() {
                Some(Buffer::Packed(ty, bytes)) if block.is_direct(*ty) => {
                    staged.for_each(drop);
                    let size = column::size_of_scalar(*ty);
                    results.push(&mut bytes[block.offset * size..][..block.rows.len() * size]);
                }
                _ => results.extend(staged.map(|staged| {
                    staged.resize(self.capacity, 0);
                    cast_slice_mut(staged)
                })),
            }
        }
        Ports { params, results }
    }

    /// Runs the plan with alarms and, if one goes off, the plan that tells the rows apart.
    fn run_plans(&mut self, block: &Block, ports: &mut Ports, trouble: &mut Trouble) {
        let binding = self.binding;
        for screening in [Screening::Alarm, Screening::Verdict] {
            let Some(plan) = binding.plan(screening) else {
                trouble.in_doubt = Some(RowSet::below(block.rows.len()));
                return;
            };
            if screening == Screening::Alarm && self.wary_blocks > 0 {
                self.wary_blocks -= 1;
                continue;
            }
            let scalars = &binding.machine.frame[..ports.params.len()];
            let runner = self.runners[screening as usize].get_or_insert_with(|| {
                Runner::new(plan.clone(), binding.env(), scalars, self.capacity)
            });
            let alarm = runner.run(
                &ports.params,
                &mut ports.results,
                block.padded(),
                &mut self.store,
                |row| trouble.doubt(row),
            );
            match screening {
                Screening::Alarm if !alarm => return,
                Screening::Alarm => self.wary_blocks = WARY_BLOCKS,
                Screening::Verdict => {
                    let [failing, in_doubt] = runner.verdicts(block.padded());
                    trouble.failing = Some(failing).filter(|rows| !rows.is_empty());
                    if !in_doubt.is_empty() {
                        *trouble.in_doubt.get_or_insert(RowSet::EMPTY) |= in_doubt;
                    }
                }
            }
        }
    }

    /// Works out which rows are null and which fail. Gives the texts of the rows that it has evaluated
    /// on their own, each with its result and its row.
    fn settle(
        &mut self,
        block: &Block,
        ports: &mut Ports,
        trouble: Trouble,
        failures: &mut Failures,
    ) -> Texts {
        let (binding, unit) = (self.binding, self.binding.unit);
        let is_nullable = binding.columns.iter().any(|(_, column)| column.validity.is_some());
        if !is_nullable
            && block.wanted.is_none()
            && trouble.failing.is_none()
            && trouble.in_doubt.is_none()
        {
            return Texts::new();
        }
        let all = RowSet::below(block.rows.len());
        self.nulls.resize(unit.outputs.len(), all - *block.wanted.unwrap_or(&all));
        let (failing, mut alone) =
            (trouble.failing.unwrap_or(RowSet::EMPTY), trouble.in_doubt.unwrap_or(RowSet::EMPTY));

        let missing = self.missing(block);
        let has_null = missing.iter().fold(RowSet::EMPTY, |any, (_, rows)| any | *rows);
        if !missing.is_empty() {
            let among = |inputs: &[usize]| {
                let used = missing.iter().filter(|(input, _)| inputs.binary_search(input).is_ok());
                used.fold(RowSet::EMPTY, |any, (_, rows)| any | *rows)
            };
            for (nulls, usage) in self.nulls.iter_mut().zip(binding.usage()) {
                *nulls |= among(&usage.always);
                alone |= among(&usage.sometimes) - *nulls;
            }
            // The failure may be due to the garbage under the null.
            alone |= failing & has_null;
        }
        let live = all - self.nulls.iter().fold(all, |every, nulls| every & *nulls);
        let (mut alone, mut failed) = (alone & live, (failing & live) - alone);
        // Only the interpreter can say how a row fails, and only the first needs saying.
        if let Some(first) =
            failed.iter().next().filter(|first| failures.precedes_all(block.rows.start + first))
        {
            alone.insert(first);
        }

        let mut texts = Texts::new();
        for row in alone.iter() {
            if failures.has_stopped_before(block.rows.start + row) {
                break;
            }
            let missing = if has_null.contains(row) { &missing[..] } else { &[] };
            if let Err(error) = self.evaluate_alone(block, row, missing, ports, &mut texts) {
                failed.insert(row);
                if failures.precedes_all(block.rows.start + row) {
                    failures.first = Some(error.in_row(block.rows.start + row, self.is_filter));
                }
            }
        }
        failures.count += failed.len();
        self.nulls.iter_mut().for_each(|nulls| *nulls |= failed);
        self.blank_nulls(ports);
        texts
    }

    /// The inputs that have nulls in this block, and where.
    fn missing(&self, Block { rows, .. }: &Block) -> Vec<(usize, RowSet)> {
        let nulls = self.binding.columns.iter().filter_map(|&(input, column)| {
            let (bitmap, offset) = column.validity.as_ref()?;
            Some((
                input,
                RowSet::below(rows.len())
                    - RowSet::from_bitmap(bitmap, offset + rows.start..offset + rows.end),
            ))
        });
        nulls.filter(|(_, rows)| !rows.is_empty()).collect()
    }

    fn evaluate_alone(
        &mut self,
        block: &Block,
        row: usize,
        missing: &[(usize, RowSet)],
        ports: &mut Ports,
        texts: &mut Texts,
    ) -> Result<()> {
        let (binding, unit) = (self.binding, self.binding.unit);
        let body = &unit.program.main;
        let machine = self.machine.get_or_insert_with(|| binding.machine.clone());
        machine.store.reset();
        let mut is_null = vec![false; if missing.is_empty() { 0 } else { body.params }];
        for (input, _) in missing.iter().filter(|(_, rows)| rows.contains(row)) {
            is_null[unit.params_of(*input)].fill(true);
        }
        for &(input, column) in &binding.columns {
            let (params, declared) = (unit.params_of(input), &unit.inputs[input]);
            if matches!(column.data, Data::Packed(..) | Data::InPlace(_)) {
                params.for_each(|param| {
                    machine.frame[param] =
                        block::read(ports.params[param], body.insts[param].ty, row)
                });
            } else if is_null.get(params.start) != Some(&true) {
                let words =
                    column.data.import(block.rows.start + row, declared.ty, &mut machine.store);
                let words = words.map_err(|error| error.about(&declared.name))?;
                machine.frame[params.clone()].copy_from_slice(&words[..params.len()]);
            }
        }

        if missing.is_empty() {
            match unit.is_stateful {
                true => unit.run(machine, binding.env().tables)?,
                false => unit.interpret(machine, binding.env().tables)?,
            }
        } else {
            machine.run_with_nulls(binding.env(), &mut is_null)?;
        }
        let outputs = unit
            .outputs
            .iter()
            .enumerate()
            .flat_map(|(index, output)| [index; 2].into_iter().take(Ty::of(output.ty).1));
        for ((output, &result), column) in outputs.zip(&body.results).zip(&mut ports.results) {
            let word = machine.frame[result.index()];
            match body[result].ty {
                _ if is_null.get(result.index()) == Some(&true) => self.nulls[output].insert(row),
                Ty::Text => texts.push((output, row, machine.store.text(word).to_vec())),
                ty => block::write(column, ty, row, word),
            }
        }
        Ok(())
    }

    /// Puts a NaN or a zero in the rows that have no value, so that they are the same on every engine.
    fn blank_nulls(&self, ports: &mut Ports) {
        let mut columns = ports.results.iter_mut();
        for (output, nulls) in self.binding.unit.outputs.iter().zip(&self.nulls) {
            let (ty, parts) = Ty::of(output.ty);
            let blank = match ty {
                Ty::F32 => f32::NAN.word(),
                Ty::F64 => f64::NAN.word(),
                _ => 0,
            };
            for column in columns.by_ref().take(parts) {
                nulls.iter().for_each(|row| block::write(column, ty, row, blank));
            }
        }
    }

    /// Converts the results that could not be written where the host wants them.
    fn deliver(&mut self, block: &Block, buffers: &mut [Buffer], texts: Texts) {
        let outputs = &self.binding.unit.outputs;
        let mut results = &self.results[..];
        for (output, buffer) in outputs.iter().zip(&mut *buffers) {
            let (ty, parts) = Ty::of(output.ty);
            let parts = results.split_off(..parts).unwrap_or_default();
            if !matches!(*buffer, Buffer::Packed(ty, _) if block.is_direct(ty)) {
                let word = |part: usize, row| {
                    parts.get(part).map_or(0, |part| block::read(cast_slice(part), ty, row))
                };
                let rows = (0..block.rows.len()).map(|row| [word(0, row), word(1, row)]);
                buffer.write(block.offset, output.ty, &self.store, rows);
            }
        }
        for (output, row, text) in texts {
            self.store.reset();
            if let (Some(buffer), Ok(word)) = (buffers.get_mut(output), self.store.add(&text)) {
                buffer.write(
                    block.offset + row,
                    outputs[output].ty,
                    &self.store,
                    [[word, 0]].into_iter(),
                );
            }
        }
    }
}

/// Texts that are not in the block's store, each with its output and its row.
type Texts = Vec<(usize, usize, Vec<u8>)>;

impl Block<'_> {
    fn padded(&self) -> usize {
        self.rows.len().next_multiple_of(TILE)
    }

    /// Whether kernels can use the host's slice of `ty` where it lies.
    fn is_direct(&self, ty: Type) -> bool {
        column::is_direct(ty) && self.rows.len().is_multiple_of(TILE)
    }
}

/// The block's part of an input, if kernels can read it where it lies.
fn in_host_memory<'d>(block: &Block, data: &Data<'d>) -> Option<&'d [u8]> {
    match *data {
        Data::Packed(ty, bytes) if block.is_direct(ty) => {
            Some(rows_of(bytes, ty, block.rows.clone()))
        }
        _ => None,
    }
}
