//! Matches the host's columns and scalars with a formula's inputs.

use std::borrow::Cow;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};

use smallvec::{SmallVec, smallvec};

use super::array::Array;
use super::column::{Column, Typing};
use super::plan::{Plan, Purpose};
use super::strided::Encoding;
use super::target::ColumnMut;
use super::variant::{Batchable, Rewrite, Variant};
use crate::error::{Error, ErrorKind, Result};
use crate::interp::{Env, Machine};
use crate::ir::{Ty, Word};
use crate::passes::Screening;
use crate::row::Unit;
use crate::runtime::Store;
use crate::value::{Input, Type, Value};

/// What the host has given for a name.
#[derive(Clone, Debug)]
pub(crate) enum Source<'a> {
    Column(Column<'a>),
    Scalar(Value),
    /// The elements of an array input.
    #[cfg(feature = "python")]
    Table(Column<'a>),
}

/// A formula with the inputs of one batch. The threads share it.
pub(super) struct Binding<'a> {
    pub formula: &'a Unit,
    /// What is run: the formula, with its nulls exposed and its repeated work taken out.
    pub variant: Variant<'a>,
    pub is_filter: bool,
    pub arguments: Vec<Argument<'a>>,
    /// The type of each output. Their words are the first results.
    pub outputs: SmallVec<[Type; 4]>,
    /// The inputs that can be null, and where they are. If there are any, each result has a flag.
    pub nulls: Vec<(usize, Array<'a>)>,
    /// Loaded with the program and the scalars. Each thread starts from a copy.
    pub machine: Machine,
    pub tables: Cow<'a, [Word]>,
    /// For each parameter, whether its word is in the machine.
    pub is_uniform: SmallVec<[bool; 16]>,
    /// Whether nothing is wanted of the outputs but their sums over all rows, which are doubles.
    pub is_only_summed: bool,
    /// Inputs that were found to be rounded before any block was run.
    pub rounded: Vec<usize>,
    pub plans: [OnceLock<Arc<Plan>>; 2],
}

/// An array that fills one parameter, or two.
pub(super) struct Argument<'a> {
    pub array: Array<'a>,
    pub ty: Type,
    pub param: usize,
    /// The input that its values come from. Null flags have none.
    pub input: Option<usize>,
    /// For 64-bit integers that are read as doubles, whether one has been rounded.
    pub is_rounded: Option<AtomicBool>,
}

impl<'a> Argument<'a> {
    pub fn new(array: Array<'a>, ty: Type, param: usize) -> Argument<'a> {
        Argument { array, ty, param, input: None, is_rounded: None }
    }

    /// Whether gathering it can neither fail nor add to the store.
    pub fn is_plain(&self) -> bool {
        match &self.array {
            Array::Strided(strided) => {
                !matches!(strided.encoding(), Encoding::Decimal { .. } | Encoding::CodePoints(_))
            }
            other => matches!(other, Array::Bits { .. }),
        }
    }
}

/// Whether no double is equal to an integer of 64 bits.
pub(super) fn is_rounded(word: Word, ty: Type) -> bool {
    let whole = if ty == Type::I64 { i128::from(word as i64) } else { word.into() };
    whole as f64 as i128 != whole
}

impl<'a> Binding<'a> {
    /// Sources that the formula has no input for are passed over. Of two for one input, the last counts.
    pub fn new(
        formula: Batchable<'a>,
        is_filter: bool,
        sources: &[(&str, Source<'a>)],
        rows: usize,
        targets: &[ColumnMut<'a>],
    ) -> Result<Binding<'a>> {
        let unit = formula.unit;
        let mut given: SmallVec<[_; 8]> = smallvec![None; unit.inputs.len()];
        for (name, source) in sources {
            unit.input_named(name).into_iter().for_each(|input| given[input] = Some(source));
        }
        let mut binding = Binding {
            formula: unit,
            variant: Variant::Original(formula),
            is_filter,
            arguments: Vec::with_capacity(sources.len()),
            outputs: unit.outputs.iter().map(|output| output.ty).collect(),
            nulls: Vec::new(),
            machine: Machine::default(),
            tables: Cow::Borrowed(&unit.program.tables),
            is_uniform: smallvec![false; unit.program.main.params],
            is_only_summed: false,
            rounded: Vec::new(),
            plans: Default::default(),
        };
        binding.machine.load(&unit.program);
        for (index, (input, source)) in unit.inputs.iter().zip(&given).enumerate() {
            match *source {
                Some(Source::Scalar(value)) => {
                    unit.bind(&mut binding.machine, &mut binding.tables, index, value)?;
                    binding.note_uniform(index);
                }
                #[cfg(feature = "python")]
                Some(Source::Table(elements)) => {
                    let (len, parts) = (input.len(), Ty::of(input.ty).1);
                    let table = &mut binding.tables.to_mut()[unit.places[index]..][..parts * len];
                    (elements.copy_to(table, input.ty, &mut binding.machine.store))
                        .map_err(|error| error.about(&input.name))?;
                }
                Some(Source::Column(column)) => {
                    let values = values_of(input, column, rows, targets)
                        .map_err(|error| error.about(&input.name))?;
                    if unit.is_read[index] {
                        binding.add_column(index, values, column.nulls.clone());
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
        binding.machine.store.keep();
        if !binding.nulls.is_empty() {
            binding.expose_nulls();
        }
        Ok(binding)
    }

    fn is_read_as_double(&self, input: usize) -> bool {
        let (unit, params) = (self.formula, self.formula.params_of(input));
        matches!(unit.inputs[input].ty, Type::I64 | Type::U64)
            && unit.is_read[input]
            && self.variant.traits().is_read_as_double[params].contains(&true)
    }

    /// Notes that the machine has an input's words.
    fn note_uniform(&mut self, input: usize) {
        let (params, ty) = (self.formula.params_of(input), self.formula.inputs[input].ty);
        if self.is_read_as_double(input) && is_rounded(self.machine.frame[params.start], ty) {
            self.rounded.push(input);
        }
        self.is_uniform[params].fill(true);
    }

    fn add_column(&mut self, input: usize, array: Array<'a>, nulls: Option<Array<'a>>) {
        let (params, ty) = (self.formula.params_of(input), self.formula.inputs[input].ty);
        let is_constant =
            nulls.is_none() && array.layout().is_some_and(|layout| layout.period() == Some(1));
        if is_constant && let Ok(words) = array.words(0, ty, &mut self.machine.store) {
            self.machine.frame[params.clone()].copy_from_slice(&words[..params.len()]);
            return self.note_uniform(input);
        }
        let is_rounded = self.is_read_as_double(input).then(AtomicBool::default);
        self.arguments.push(Argument {
            array,
            ty,
            param: params.start,
            input: Some(input),
            is_rounded,
        });
        self.nulls.extend(nulls.map(|nulls| (input, nulls)));
    }

    fn expose_nulls(&mut self) {
        let mut is_nullable = vec![false; self.is_uniform.len()];
        let mut flags = is_nullable.len()..;
        for (input, nulls) in &self.nulls {
            for (param, flag) in self.formula.params_of(*input).zip(&mut flags) {
                is_nullable[param] = true;
                self.arguments.push(Argument::new(nulls.clone(), Type::Bool, flag));
            }
        }
        self.switch_to(self.variant.rewrite(Rewrite::ExposeNulls(is_nullable)));
    }

    /// Goes on with a variant that has these parameters, and perhaps more.
    pub fn switch_to(&mut self, variant: Variant<'a>) {
        let body = &variant.program.main;
        self.machine.frame.resize(body.insts.len() + body.locals, 0);
        self.is_uniform.resize(body.params, false);
        (self.variant, self.plans) = (variant, Default::default());
    }

    pub fn env(&self) -> Env<'_> {
        Env { program: &self.variant.program, tables: &self.tables }
    }

    /// The plan for blocks. A formula with state has none, and goes row by row.
    pub fn plan(&self, screening: Screening) -> Option<&Plan> {
        let Unit { program, is_native, is_stateful, .. } = &*self.variant;
        let fetch = || {
            let may_sum = self.is_only_summed && screening == Screening::Alarm;
            let purpose = Purpose { screening, is_uniform: self.is_uniform.clone(), may_sum };
            self.variant.cache().plans.get(&program.main, purpose, *is_native)
        };
        (!is_stateful).then(|| &**self.plans[screening as usize].get_or_init(fetch))
    }

    /// How many of the results are the words of outputs.
    pub fn output_words(&self) -> usize {
        self.outputs.iter().map(|&ty| Ty::of(ty).1).sum()
    }

    /// Whether the argument's value in `row` lies under a null, so that it does not matter.
    pub fn is_null(&self, argument: &Argument, row: usize) -> bool {
        let own = self.nulls.iter().find(|(input, _)| Some(*input) == argument.input);
        own.is_some_and(|(_, nulls)| {
            nulls.words(row, Type::Bool, &mut Store::default()) == Ok([1, 0])
        })
    }

    /// Names the input that an argument which cannot be read comes from.
    pub fn blame(&self, argument: &Argument, error: Error) -> Error {
        argument
            .input
            .into_iter()
            .fold(error, |error, input| error.about(&self.formula.inputs[input].name))
    }

    /// The inputs of which a value has been rounded so far.
    pub fn rounded_inputs(&self) -> impl Iterator<Item = usize> {
        let has_been =
            |own: &&Argument| own.is_rounded.as_ref().is_some_and(|is| is.load(Ordering::Relaxed));
        self.arguments
            .iter()
            .filter(has_been)
            .filter_map(|own| own.input)
            .chain(self.rounded.iter().copied())
    }

    /// A guess at the time for one row, in picoseconds.
    pub fn cost(&self) -> usize {
        let to_read =
            |argument: &Argument| if argument.array.direct_rows() > 0 { 100 } else { 300 };
        100 + self.arguments.iter().map(to_read).sum::<usize>() + self.variant.traits().cost
    }
}

/// A column's values, if they fit the input and the batch.
fn values_of<'a>(
    input: &Input,
    column: &Column<'a>,
    rows: usize,
    targets: &[ColumnMut<'a>],
) -> Result<Array<'a>> {
    let wrong = |message: String| Err(ErrorKind::Input.error(message));
    let values = match column.values {
        _ if !input.dims.is_empty() => {
            return wrong("an array is the same in every row, so it is a scalar".into());
        }
        Array::InPlace(output) => match targets.get(output).and_then(ColumnMut::strided) {
            Some(own) => {
                let typing = Typing::Exact(own.encoding().ty());
                Column::new(Array::Strided(own.clone().overwritten()), typing)
                    .values_as(input.ty)?
            }
            None => return wrong(format!("output {output} has no slice of scalars to read")),
        },
        _ => column.values_as(input.ty)?,
    };
    if values.len() != rows {
        return wrong(format!("the column has {} rows, not {rows}", values.len()));
    }
    column.check_nulls(rows).map(|()| values)
}
