//! The values that formulas take from a piece of a table and from the command line.

use std::collections::{BTreeMap, HashSet};

use arrow_array::ArrayRef;
use exprlift::{Batch, Column, Formula, Type};

use super::convert::{BadCell, Conversion};
use super::shape::{Rows, Shape};
use crate::failure::{Problem, Result};
use crate::table::cell::{Mark, Notation, Percent};
use crate::variable::Given;

/// Where each input of a command's formulas comes from.
#[derive(Default)]
pub struct Inputs {
    pub(super) conversions: Vec<Conversion>,
    pub(super) scalars: Vec<Given>,
    /// The types that the user gave, by column.
    pub(super) types: BTreeMap<usize, Type>,
    pub(super) percent: Option<Percent>,
}

/// The inputs for one piece.
pub struct Columns<'a> {
    inputs: &'a Inputs,
    rows: usize,
    arrays: Vec<ArrayRef>,
    /// In the order of their rows.
    pub bad_cells: Vec<BadCell<'a>>,
}

impl Inputs {
    /// The columns that formulas read.
    pub fn columns(&self) -> impl Iterator<Item = usize> {
        self.conversions.iter().map(|conversion| conversion.column)
    }

    pub(super) fn conversion(
        &self,
        shape: &Shape,
        name: String,
        column: usize,
        ty: Type,
    ) -> Conversion {
        let notation =
            shape.profile(column).map_or(Notation::Declared(Mark::Point), |it| it.notation);
        Conversion { name, column, ty, notation, percent: self.percent, refuses_labels: false }
    }

    pub fn read(&self, rows: &Rows) -> Result<Columns<'_>> {
        let mut bad_cells = Vec::new();
        let arrays =
            self.conversions.iter().map(|conversion| conversion.apply(rows, &mut bad_cells));
        let arrays = arrays.collect::<Result<_>>()?;
        bad_cells.sort_by_key(|cell| cell.row);
        Ok(Columns { inputs: self, rows: rows.len(), arrays, bad_cells })
    }
}

impl Columns<'_> {
    /// An evaluation on the calling thread, of the rows where `condition` holds.
    pub fn batch<'a>(
        &'a self,
        formula: &'a Formula,
        condition: Option<&'a Formula>,
    ) -> Result<Batch<'a>, Problem> {
        let inputs = condition.into_iter().chain([formula]).flat_map(Formula::inputs);
        let wanted: HashSet<_> = inputs.map(|input| input.name()).collect();
        let mut batch = condition.into_iter().fold(formula.batch(self.rows), Batch::filter);
        for (Conversion { name, .. }, array) in self.inputs.conversions.iter().zip(&self.arrays) {
            if wanted.contains(name.as_str()) {
                batch = batch.column(name, Column::try_from(array.as_ref())?);
            }
        }
        for Given { name, value, .. } in &self.inputs.scalars {
            batch = value.iter().fold(batch, |batch, value| batch.scalar(name, value.clone()));
        }
        Ok(batch.threads(1))
    }
}
