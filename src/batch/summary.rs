//! Reductions, in an order that depends on the rows alone.

use std::fmt;
use std::str::FromStr;

use bytemuck::cast_slice;

use super::row_set::RowSet;
use crate::error::{Error, ErrorKind, Result, parse_choice};
use crate::interp::block;
use crate::ir::Ty;
use crate::value::{Type, Value};

/// One figure of a [`Summary`]. It displays as its lower-case name, and parses from the same.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Reduction {
    /// An `f64` for floats, and exact for integers: an `i64`, or a `u64` for an unsigned type. A true
    /// Boolean counts as 1. The sum of no rows is 0.
    Sum,
    /// An `f64`.
    Mean,
    /// The least value, or NaN if any is.
    Min,
    /// The greatest value, or NaN if any is.
    Max,
    /// The number of rows that have a value, as an `i64`.
    Count,
}

impl fmt::Display for Reduction {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.pad(&format!("{self:?}").to_lowercase())
    }
}

impl FromStr for Reduction {
    type Err = Error;

    fn from_str(text: &str) -> Result<Reduction> {
        use Reduction::*;
        parse_choice("reduction", text, &[Sum, Mean, Min, Max, Count])
    }
}

/// The reductions of one output over the rows that have a value.
#[derive(Clone, Debug)]
pub struct Summary {
    ty: Type,
    count: u64,
    real: Extent<f64>,
    /// What rounding has lost from the real sum.
    correction: f64,
    has_nan: bool,
    whole: Extent<i128>,
}

#[derive(Clone, Copy, Debug)]
struct Extent<T> {
    sum: T,
    min: T,
    max: T,
}

impl<T: Copy + PartialOrd> Extent<T> {
    #[inline(always)]
    fn widen(&mut self, min: T, max: T) {
        self.min = if min < self.min { min } else { self.min };
        self.max = if max > self.max { max } else { self.max };
    }
}

impl Summary {
    pub(super) fn new(ty: Type) -> Summary {
        let real = Extent { sum: 0.0, min: f64::INFINITY, max: f64::NEG_INFINITY };
        let whole = Extent { sum: 0, min: i128::MAX, max: i128::MIN };
        Summary { ty, count: 0, real, correction: 0.0, has_nan: false, whole }
    }

    /// One of the figures, or `None` for the mean, the least or the greatest of no rows.
    ///
    /// # Errors
    ///
    /// If the output is no real number or Boolean and the figure is not the count, or if a sum of
    /// integers overflows.
    pub fn get(&self, reduction: Reduction) -> Result<Option<Value>> {
        let is_real = matches!(self.ty, Type::F32 | Type::F64);
        if reduction != Reduction::Count
            && !is_real
            && self.ty != Type::Bool
            && self.ty.integer().is_none()
        {
            let error =
                ErrorKind::Type.error(format!("a column of {} has no {reduction}", self.ty));
            return Err(error.with_hint("convert the result to a real or an integer"));
        }
        let Summary { real, whole, .. } = *self;
        let sum = real.sum + if real.sum.is_finite() { self.correction } else { 0.0 };
        let extreme =
            |real: f64, whole: i128| match (self.ty, if self.has_nan { f64::NAN } else { real }) {
                (Type::F32, real) => Some(Value::F32(real as f32)),
                (Type::F64, real) => Some(Value::F64(real)),
                (Type::Bool, _) => Some(Value::Bool(whole != 0)),
                _ => Value::from_whole(whole, self.ty),
            };
        Ok(match reduction {
            Reduction::Count => Some(Value::I64(self.count as i64)),
            Reduction::Sum if is_real => Some(Value::F64(sum)),
            Reduction::Sum => {
                let ty = if matches!(self.ty.integer(), Some((_, false))) {
                    Type::U64
                } else {
                    Type::I64
                };
                let overflow = || {
                    ErrorKind::Overflow.error(format!("the sum {} does not fit an {ty}", whole.sum))
                };
                Some(Value::from_whole(whole.sum, ty).ok_or_else(overflow)?)
            }
            _ if self.count == 0 => None,
            Reduction::Mean => {
                Some(Value::F64(if is_real { sum } else { whole.sum as f64 } / self.count as f64))
            }
            Reduction::Min => extreme(real.min, whole.min),
            Reduction::Max => extreme(real.max, whole.max),
        })
    }

    /// Takes in the summary of some later rows of the same output, to go on across batches.
    pub fn merge(&mut self, later: &Summary) {
        self.count += later.count;
        self.add_real(later.real.sum);
        self.correction += later.correction;
        self.real.widen(later.real.min, later.real.max);
        self.has_nan |= later.has_nan;
        self.whole.sum = self.whole.sum.saturating_add(later.whole.sum);
        self.whole.widen(later.whole.min, later.whole.max);
    }

    /// Neumaier's compensated summation.
    fn add_real(&mut self, term: f64) {
        let old = self.real.sum;
        self.real.sum += term;
        let (large, small) = if old.abs() >= term.abs() { (old, term) } else { (term, old) };
        self.correction += (large - self.real.sum) + small;
    }
}

/// Floats are summed in this many lanes, each taking every `LANES`th row.
const LANES: usize = 16;

/// The lanes are added to the compensated sum after every this many rows.
const RUN: usize = 256;

/// Summarises the blocks of one chunk. How the chunk is cut into blocks makes no difference.
pub(super) struct Accumulator {
    summary: Summary,
    lanes: Lanes,
    rows: usize,
}

#[derive(Clone, Copy)]
struct Lanes {
    sums: [f64; LANES],
    mins: [f64; LANES],
    maxes: [f64; LANES],
    has_nan: bool,
}

impl Accumulator {
    pub fn new(ty: Type) -> Accumulator {
        let summary = Summary::new(ty);
        let Extent { sum, min, max } = summary.real;
        let lanes =
            Lanes { sums: [sum; LANES], mins: [min; LANES], maxes: [max; LANES], has_nan: false };
        Accumulator { summary, lanes, rows: 0 }
    }

    /// Takes the first `rows` rows of a column that is whole tiles long, except the `nulls`.
    pub fn add(&mut self, column: &[u8], rows: usize, nulls: &RowSet) {
        self.summary.count += (rows - nulls.len()) as u64;
        let has_value = |row: usize| row < rows && !nulls.contains(row);
        let is_full = nulls.is_empty() && rows.is_multiple_of(LANES);
        match (self.summary.ty, self.summary.ty.integer()) {
            (Type::F32, _) => self.add_reals::<f32>(cast_slice(column), rows, has_value),
            (Type::F64, _) if is_full => self.add_reals::<f64>(cast_slice(column), rows, |_| true),
            (Type::F64, _) => self.add_reals::<f64>(cast_slice(column), rows, has_value),
            (Type::Bool, integer) | (_, integer @ Some(_)) => {
                let (ty, whole) = (Ty::of(self.summary.ty).0, &mut self.summary.whole);
                for word in
                    (0..rows).filter(|&row| has_value(row)).map(|row| block::read(column, ty, row))
                {
                    let n = if matches!(integer, Some((_, true))) {
                        ty.signed(word).into()
                    } else {
                        word.into()
                    };
                    whole.sum += n;
                    whole.widen(n, n);
                }
            }
            _ => {}
        }
    }

    fn add_reals<T: Copy + Into<f64>>(
        &mut self,
        column: &[T],
        rows: usize,
        has_value: impl Fn(usize) -> bool,
    ) {
        let mut start = 0;
        while start < rows {
            let end = (start + RUN - self.rows % RUN).min(rows.next_multiple_of(LANES));
            let mut lanes = self.lanes;
            self.lanes = block::vectorised(
                #[inline(always)]
                || {
                    for (group, first) in column[start..end]
                        .as_chunks::<LANES>()
                        .0
                        .iter()
                        .zip((start..).step_by(LANES))
                    {
                        (0..LANES)
                            .filter(|lane| has_value(first + lane))
                            .for_each(|lane| lanes.add(lane, group[lane].into()));
                    }
                    lanes
                },
            );
            self.rows += end - start;
            start = end;
            if self.rows.is_multiple_of(RUN) {
                self.end_run();
            }
        }
    }

    fn end_run(&mut self) {
        let mut sums = std::mem::take(&mut self.lanes.sums);
        for half in [8, 4, 2, 1] {
            (0..half).for_each(|lane| sums[lane] += sums[lane + half]);
        }
        self.summary.add_real(sums[0]);
    }

    pub fn finish(mut self) -> Summary {
        self.end_run();
        let Lanes { mins, maxes, has_nan, .. } = self.lanes;
        mins.into_iter().zip(maxes).for_each(|(min, max)| self.summary.real.widen(min, max));
        Summary { has_nan, ..self.summary }
    }
}

impl Lanes {
    #[inline(always)]
    fn add(&mut self, lane: usize, x: f64) {
        self.sums[lane] += x;
        self.mins[lane] = if x < self.mins[lane] { x } else { self.mins[lane] };
        self.maxes[lane] = if x > self.maxes[lane] { x } else { self.maxes[lane] };
        self.has_nan |= x.is_nan();
    }
}
