//! Evaluation over Arrow data. Numbers are read where they lie, and written straight to the result.

mod read;
mod types;
mod write;

use std::borrow::Cow;
use std::cell::OnceCell;
use std::collections::{HashMap, HashSet};

use arrow_array::{ArrayRef, RecordBatch};
use arrow_buffer::{BooleanBuffer, Buffer, NullBuffer};
use arrow_schema::Schema;

use super::{Batch, ColumnNames, Compiler};
use crate::batch::{Column, Outcome, Source};
use crate::dialect::Dialect;
use crate::error::{ErrorKind, Result};
use crate::value::Type;
use write::{Draft, draft};

impl Compiler {
    /// Adds an input for each field of `schema` that `source` uses, unless it has been added already. A name
    /// that no field has is looked for as [`ColumnNames`] does. A decimal is read as an `f64` in a language
    /// that has none.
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
        let dialect = self.dialect;
        let inputs = self.environment.inputs.iter();
        let added: HashSet<_> =
            inputs.map(|input| dialect.name_key(&input.name).into_owned()).collect();
        let fields = FieldIndex::new(dialect, schema);
        for name in self.free_variables(source)? {
            let key = dialect.name_key(&name);
            if let Some(index) = fields.find(&name)?.filter(|_| !added.contains(&*key)) {
                let (field, header) = (schema.field(index), schema.field(index).name());
                let ty =
                    match Type::try_from(field.data_type()).map_err(|error| error.about(header))? {
                        Type::Decimal { .. } if !dialect.has_decimals() => Type::F64,
                        ty => ty,
                    };
                self = self.input(if dialect.name_key(header) == key { header } else { &name }, ty);
            }
        }
        Ok(self)
    }
}

/// Finds the fields of a schema by name.
struct FieldIndex<'s> {
    dialect: Dialect,
    schema: &'s Schema,
    /// By the key of the whole header, which a host's name for an input may be, whatever its characters.
    by_header: HashMap<Cow<'s, str>, Vec<usize>>,
    odd_names: OnceCell<ColumnNames>,
}

impl<'s> FieldIndex<'s> {
    fn new(dialect: Dialect, schema: &'s Schema) -> FieldIndex<'s> {
        let mut by_header: HashMap<_, Vec<usize>> = HashMap::new();
        for (index, field) in schema.fields().iter().enumerate() {
            by_header.entry(dialect.name_key(field.name())).or_default().push(index);
        }
        FieldIndex { dialect, schema, by_header, odd_names: OnceCell::new() }
    }

    fn find(&self, name: &str) -> Result<Option<usize>> {
        let headers = self.schema.fields().iter().map(|field| field.name());
        let found = match self.by_header.get(&*self.dialect.name_key(name)) {
            Some(found) => found,
            None => {
                self.odd_names.get_or_init(|| ColumnNames::new(self.dialect, headers)).find(name)
            }
        };
        match *found {
            [first, second, ..] => {
                let [first, second] = [first, second].map(|index| self.schema.field(index).name());
                Err(ErrorKind::Input
                    .error(format!("more than one column is named `{name}`"))
                    .with_hint(format!("formulas do not tell `{first}` from `{second}`")))
            }
            _ => Ok(found.first().copied()),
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
        let dialect = self.formula.dialect();
        let fields = FieldIndex::new(dialect, table.schema_ref());
        let given: HashSet<_> =
            self.job.sources.iter().map(|(name, _)| dialect.name_key(name)).collect();
        let inputs = self
            .job
            .filter
            .iter()
            .chain([&self.job.formula])
            .flat_map(|formula| &formula.unit.inputs);
        let mut sources = Vec::new();
        for input in inputs.filter(|input| !given.contains(&dialect.name_key(&input.name))) {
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
