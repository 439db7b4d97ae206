//! Evaluation over Arrow data. Numbers are read where they lie, and written straight to the result.

mod read;
mod types;
mod write;

use std::collections::{HashMap, HashSet};

use arrow_array::{ArrayRef, RecordBatch};
use arrow_buffer::{BooleanBuffer, Buffer, NullBuffer};
use arrow_schema::Schema;

use super::{Batch, Compiler};
use crate::batch::{Column, Outcome, Source};
use crate::error::{ErrorKind, Result};
use crate::value::Type;
use write::{Draft, draft};

impl Compiler {
    /// Adds an input for each field of `schema` that `source` uses, unless it has been added already.
    ///
    /// ```
    /// use std::sync::Arc;
    ///
    /// use arrow_array::{ArrayRef, Float64Array, RecordBatch};
    /// use exprlift::Compiler;
    ///
    /// let prices: ArrayRef = Arc::new(Float64Array::from(vec![Some(2.0), None]));
    /// let table = RecordBatch::try_from_iter([("price", prices)]).unwrap();
    ///
    /// let source = "price * 1.25";
    /// let formula = Compiler::default().arrow_inputs(&table.schema(), source)?.compile(source)?;
    /// let (results, _) = formula.batch(table.num_rows()).arrow_columns(&table).run_arrow()?;
    /// assert_eq!(&*results[0], &Float64Array::from(vec![Some(2.5), None]));
    /// # Ok::<(), exprlift::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// If the text cannot be parsed, or a field that it uses is ambiguous or has no matching [`Type`].
    pub fn arrow_inputs(mut self, schema: &Schema, source: &str) -> Result<Compiler> {
        let added: HashSet<String> =
            self.environment.inputs.iter().map(|input| input.name.to_ascii_lowercase()).collect();
        let fields = FieldIndex::new(schema);
        for name in self.free_variables(source)? {
            if let Some(index) =
                fields.find(&name)?.filter(|_| !added.contains(&name.to_ascii_lowercase()))
            {
                let field = schema.field(index);
                let ty =
                    Type::try_from(field.data_type()).map_err(|error| error.about(field.name()))?;
                self = self.input(field.name(), ty);
            }
        }
        Ok(self)
    }
}

/// Finds the fields of a schema by name, in any letter case.
struct FieldIndex(HashMap<String, Vec<usize>>);

impl FieldIndex {
    fn new(schema: &Schema) -> FieldIndex {
        let mut by_name: HashMap<String, Vec<usize>> = HashMap::new();
        for (index, field) in schema.fields().iter().enumerate() {
            by_name.entry(field.name().to_ascii_lowercase()).or_default().push(index);
        }
        FieldIndex(by_name)
    }

    fn find(&self, name: &str) -> Result<Option<usize>> {
        match self.0.get(&name.to_ascii_lowercase()).map(Vec::as_slice) {
            Some([_, _, ..]) => Err(ErrorKind::Input
                .error(format!("more than one column is named `{name}`"))
                .with_hint("formulas do not tell upper from lower case")),
            found => Ok(found.map(|indices| indices[0])),
        }
    }
}

impl<'a> Batch<'a> {
    /// Takes each input that is given nothing else from the column of `table` with its name.
    pub fn arrow_columns(mut self, table: &'a RecordBatch) -> Batch<'a> {
        self.table = Some(table);
        self
    }

    /// The columns of `table` that the inputs need.
    pub(super) fn sources_in(&self, table: &'a RecordBatch) -> Result<Vec<(&'a str, Source<'a>)>> {
        let fields = FieldIndex::new(table.schema_ref());
        let given: HashSet<String> =
            self.job.sources.iter().map(|(name, _)| name.to_ascii_lowercase()).collect();
        let inputs = self
            .job
            .filter
            .iter()
            .chain([&self.job.formula])
            .flat_map(|formula| &formula.unit.inputs);
        let mut sources = Vec::new();
        for input in inputs.filter(|input| !given.contains(&input.name.to_ascii_lowercase())) {
            if let Some(index) = fields.find(&input.name)? {
                let column = Column::try_from(table.column(index).as_ref())
                    .map_err(|error| error.about(&input.name))?;
                sources.push((input.name.as_str(), Source::Column(column)));
            }
        }
        Ok(sources)
    }

    /// Evaluates into a new array for each output, whose type is `DataType::from` its [`Type`]. Rows that
    /// the filter drops are null: see [`Outcome::kept`].
    ///
    /// # Errors
    ///
    /// As for [`Batch::run`].
    pub fn run_arrow(&self) -> Result<(Vec<ArrayRef>, Outcome)> {
        let rows = self.job.rows;
        let mut drafts: Vec<_> =
            self.formula.outputs().iter().map(|output| draft(output.ty, rows)).collect();
        let outcome = self.run_all(drafts.iter_mut().map(|draft| draft.buffer()))?;
        let finish = |(output, draft): (usize, Box<dyn Draft>)| {
            let validity = outcome
                .validity(output)
                .map(|bitmap| BooleanBuffer::new(Buffer::from(bitmap), 0, rows));
            draft.finish(validity.map(NullBuffer::new))
        };
        Ok((drafts.into_iter().enumerate().map(finish).collect::<Result<_>>()?, outcome))
    }
}
