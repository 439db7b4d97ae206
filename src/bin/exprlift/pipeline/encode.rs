//! Joins a piece of a table with its results, in the form that the sink writes.

use arrow_array::{ArrayRef, RecordBatch};
use arrow_schema::{Field, Schema, SchemaRef};
use arrow_select::filter::filter_record_batch;
use exprlift::Type;

use super::convert::Conversion;
use super::inputs::Inputs;
use super::job::{Evaluated, Job, Tally};
use super::plan::{Form, Plan, Slot, Written};
use super::print::TextEncoder;
use super::shape::{Piece, Rows, Shape, type_of};
use crate::args::Format;
use crate::columnar::footer::{Changes, Origin};
use crate::columnar::types::{convert, for_parquet, with_wide_keys, without_dictionaries};
use crate::columnar::{RowGroup, Span, Splicer};
use crate::failure::{Failure, Problem, Result};
use crate::table::write::Style;

/// The part of writing that any thread can do.
pub enum Encoder {
    Text(TextEncoder),
    Batches(Batcher),
    /// From Parquet to Parquet, where only the `new` columns go through Arrow.
    Spliced {
        splicer: Splicer,
        new: Vec<Slot>,
    },
}

pub enum Encoded {
    Text(Vec<u8>),
    Batch(RecordBatch),
    RowGroup(Option<RowGroup>),
}

impl Encoder {
    pub fn text(style: Style, plan: &Plan, shape: &Shape) -> Self {
        Self::Text(TextEncoder::new(style, plan, shape))
    }

    /// Evaluates a piece, and encodes it in one or more parts.
    pub fn process<'a>(
        &'a self,
        job: &'a Job,
        piece: Piece,
    ) -> Box<dyn Iterator<Item = Result<(Encoded, Tally)>> + 'a> {
        match (self, piece) {
            (Self::Spliced { splicer, new }, Piece::Parquet(span)) => {
                Box::new([splice(splicer, new, job, &span)].into_iter())
            }
            (_, piece) => Box::new(piece.into_rows().map(|rows| {
                let (evaluated, tally) = job.evaluate(rows?)?;
                Ok((self.encode(&evaluated)?, tally))
            })),
        }
    }

    pub fn encode(&self, evaluated: &Evaluated) -> Result<Encoded> {
        match self {
            Self::Text(encoder) => encoder.encode(evaluated).map(Encoded::Text),
            Self::Batches(batcher) => batcher.encode(evaluated).map(Encoded::Batch),
            Self::Spliced { .. } => unreachable!("Parquet is spliced by whole row groups"),
        }
    }
}

fn splice(splicer: &Splicer, new: &[Slot], job: &Job, span: &Span) -> Result<(Encoded, Tally)> {
    let (mut draft, mut tally) = (splicer.start()?, Tally::default());
    for rows in Rows::in_span(span) {
        let (Evaluated { rows, results, kept }, later) = job.evaluate(rows?)?;
        let array = |slot: &Slot| match (*slot, &rows) {
            (Slot::Result(index, _), _) => results[index].clone(),
            (Slot::Input(column), Rows::Columnar(arrays)) => arrays.column(column).clone(),
            (Slot::Input(_), Rows::Text(_)) => unreachable!("Parquet has no text"),
        };
        draft.push(rows.len(), &new.iter().map(array).collect::<Vec<_>>(), kept.as_ref())?;
        tally.merge(later);
    }
    Ok((Encoded::RowGroup(draft.finish(span)?), tally))
}

/// Makes Arrow's batches.
pub struct Batcher {
    pub schema: SchemaRef,
    columns: Vec<Stored>,
}

/// Where a column of a batch comes from.
enum Stored {
    Result(usize),
    Copied(usize),
    /// `is_judged` if a formula reads the column, so that the job has dealt with its bad cells.
    Parsed {
        conversion: Conversion,
        is_judged: bool,
    },
}

impl Written {
    pub fn origin(&self) -> Origin {
        match self.slot {
            Slot::Input(column) => Origin::Input(column),
            Slot::Result(_, ty) => Origin::New(Field::new(&self.header, ty.into(), true)),
        }
    }
}

impl Batcher {
    pub fn new(plan: &Plan, shape: &Shape, inputs: &Inputs, joins_files: bool) -> Result<Self> {
        let column = |Written { header, slot }: &Written| match (*slot, shape) {
            (Slot::Result(index, ty), _) => {
                Ok((Field::new(header, ty.into(), true), Stored::Result(index)))
            }
            (Slot::Input(column), Shape::Columnar { schema, format, .. }) => Ok((
                copied_field(schema.field(column), *format, plan.form)?,
                Stored::Copied(column),
            )),
            (Slot::Input(column), Shape::Text { profiles, .. }) => {
                let read = inputs.conversions.iter().find(|it| it.column == column).map(|it| it.ty);
                let chosen = inputs.types.get(&column).copied().or(read);
                let natural = Some(type_of(profiles[column].content))
                    .filter(|_| !profiles[column].needs_text);
                let ty = chosen.or(natural).unwrap_or(Type::String);
                let conversion = inputs.conversion(shape, header.clone(), column, ty);
                let conversion = Conversion { refuses_labels: chosen.is_none(), ..conversion };
                Ok((
                    Field::new(header, ty.into(), true),
                    Stored::Parsed { conversion, is_judged: read.is_some() },
                ))
            }
        };
        let (fields, columns): (Vec<_>, _) =
            plan.columns.iter().map(column).collect::<Result<_>>()?;
        let schema = match shape {
            Shape::Columnar { schema, .. } if plan.inputs().next().is_some() => {
                let output: Vec<_> = plan.columns.iter().map(Written::origin).collect();
                Changes { input: schema, output: &output, joins_files }.schema(fields, schema)
            }
            _ => Schema::new(fields),
        };
        Ok(Self { schema: schema.into(), columns })
    }

    fn encode(&self, Evaluated { rows, results, kept }: &Evaluated) -> Result<RecordBatch> {
        let (mut arrays, mut bad_cells) = (Vec::<ArrayRef>::new(), Vec::new());
        for (stored, field) in self.columns.iter().zip(self.schema.fields()) {
            let array = match (stored, rows) {
                (Stored::Result(index), _) => results[*index].clone(),
                (Stored::Copied(column), Rows::Columnar(arrays)) => arrays.column(*column).clone(),
                (Stored::Copied(_), Rows::Text(_)) => unreachable!("text is parsed"),
                (Stored::Parsed { conversion, is_judged: true }, _) => {
                    conversion.apply(rows, &mut Vec::new())?
                }
                (Stored::Parsed { conversion, .. }, _) => conversion.apply(rows, &mut bad_cells)?,
            };
            let converted = convert(&array, field.data_type());
            arrays.push(
                converted
                    .map_err(|it| Failure::from(it).at(&format!("column {}", field.name())))?,
            );
        }
        bad_cells.retain(|cell| kept.as_ref().is_none_or(|kept| kept.value(cell.row)));
        if let Some(cell) = bad_cells.iter().min_by_key(|cell| cell.row) {
            let hint = format!("pass --type {}=string to store it as text", cell.conversion.name);
            return Err(cell.problem(rows).hint(hint).into());
        }
        let batch = RecordBatch::try_new(self.schema.clone(), arrays)?;
        Ok(kept
            .as_ref()
            .map_or_else(|| Ok(batch.clone()), |kept| filter_record_batch(&batch, kept))?)
    }
}

/// A column of Arrow or Parquet, in a type that the output's format can hold.
fn copied_field(field: &Field, from: Format, to: Form) -> Result<Field, Problem> {
    let ty = field.data_type();
    let stored = match (from, to) {
        // An Arrow file has one dictionary for a column, where the other formats have one a batch.
        (Format::Arrow, Form::Parquet) => for_parquet(ty),
        (_, Form::Parquet) => for_parquet(&with_wide_keys(ty)),
        (Format::Parquet | Format::Arrows, Form::Arrow) => Some(without_dictionaries(ty)),
        _ => Some(ty.clone()),
    };
    let message = || format!("column {}: Parquet has no type for Arrow's {ty}", field.name());
    let refusal =
        || Problem::new("data", message()).hint("write Arrow, or leave it out with --select");
    Ok(field.clone().with_data_type(stored.ok_or_else(refusal)?))
}
