//! Reductions, in an order that depends on the rows alone.

use std::fmt;
use std::ops::Range;
use std::str::FromStr;

use bytemuck::cast_slice;
use num_bigint::BigInt;
use smallvec::{SmallVec, smallvec};

use super::evaluator::Results;
use super::groups::{Groups, Stretch};
use super::totals::{Exact, Reals, Wanted};
use super::{decimals, flags};
use crate::error::{Error, ErrorKind, Result, parse_choice};
use crate::interp::block::vectorised;
use crate::ir::{Ty, Word};
use crate::value::{Type, Value};

/// One figure of a [`Summary`]. It displays as its lower-case name, and parses from the same.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Reduction {
    /// An `f64` for floats. Otherwise it is exact: a decimal, an `i64`, or a `u64` for an unsigned type.
    /// A true Boolean counts as 1. The sum of no rows is 0.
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
        parse_choice("reduction", text, &Reduction::ALL)
    }
}

impl Reduction {
    pub(crate) const ALL: [Reduction; 5] =
        [Reduction::Sum, Reduction::Mean, Reduction::Min, Reduction::Max, Reduction::Count];

    /// The type of this figure for an output of type `ty`.
    pub(crate) fn ty(self, ty: Type) -> Result<Type> {
        let is_unsigned = matches!(ty.integer(), Some((_, false)));
        Ok(match (self, ty) {
            (Reduction::Count, _) => Type::I64,
            (_, Type::Complex64 | Type::Complex128 | Type::String | Type::Object) => {
                let error = ErrorKind::Type.error(format!("a column of {ty} has no {self}"));
                return Err(error.with_hint("convert the result to a real or an integer"));
            }
            (Reduction::Min | Reduction::Max, _) => ty,
            (Reduction::Mean, _) | (_, Type::F32 | Type::F64) => Type::F64,
            (_, Type::Decimal { scale, .. }) => Type::Decimal { precision: 32 + scale, scale },
            _ if is_unsigned => Type::U64,
            _ => Type::I64,
        })
    }
}

/// The reductions of one output over the rows that have a value.
#[derive(Clone, Debug)]
pub struct Summary {
    ty: Type,
    wanted: Wanted,
    /// The number of the first group that it has figures for. Without axes there is only group 0.
    first_group: usize,
    counts: SmallVec<[u64; 1]>,
    totals: Totals,
}

#[derive(Clone, Debug)]
enum Totals {
    None,
    Reals(Reals),
    /// Also of Booleans, and of decimals whose units are one word.
    Integers(Exact<i128>),
    Decimals(Exact<BigInt>),
}

impl Summary {
    pub(super) fn new(ty: Type, reductions: &[Reduction], groups: Range<usize>) -> Summary {
        let has = |reduction| reductions.contains(&reduction);
        let wanted = Wanted {
            sum: has(Reduction::Sum) || has(Reduction::Mean),
            min: has(Reduction::Min),
            max: has(Reduction::Max),
        };
        let totals = match ty {
            _ if !(wanted.sum || wanted.min || wanted.max) => Totals::None,
            Type::Complex64 | Type::Complex128 | Type::String | Type::Object => Totals::None,
            Type::F32 | Type::F64 => Totals::Reals(Reals::new(wanted, groups.len())),
            Type::Decimal { .. } if Ty::of(ty) != (Ty::I64, 1) => {
                Totals::Decimals(Exact::new(wanted, groups.len()))
            }
            _ => Totals::Integers(Exact::new(wanted, groups.len())),
        };
        Summary {
            ty,
            wanted,
            first_group: groups.start,
            counts: smallvec![0; groups.len()],
            totals,
        }
    }

    /// One of the figures, or `None` for the mean, the least or the greatest of no rows.
    ///
    /// # Errors
    ///
    /// If the output is no real number, decimal or Boolean and the figure is not the count, if an exact sum
    /// overflows, or if [`Batch::reduce`](crate::Batch::reduce) was not asked for the figure.
    pub fn get(&self, reduction: Reduction) -> Result<Option<Value>> {
        self.get_in(0, reduction)
    }

    /// Like [`Summary::get`], for one group.
    #[inline]
    pub(crate) fn get_in(&self, group: usize, reduction: Reduction) -> Result<Option<Value>> {
        use Reduction::*;
        let (ty, count) = (reduction.ty(self.ty)?, self.counts[group]);
        match reduction {
            Count => return Ok(Some(Value::I64(count as i64))),
            Sum | Mean if self.wanted.sum => {}
            Min if self.wanted.min => {}
            Max if self.wanted.max => {}
            _ => return Err(ErrorKind::Input.error(format!("the {reduction} was not asked for"))),
        }
        if count == 0 && reduction != Sum {
            return Ok(None);
        }
        let scale = if let Type::Decimal { scale, .. } = self.ty { scale } else { 0 };
        let from_units = |units: &dyn fmt::Display| match ty {
            Type::F64 => Ok(Value::F64(decimals::scaled_double(units, scale) / count as f64)),
            _ => decimals::from_units(&units.to_string(), scale).map(Value::Decimal),
        };
        Ok(Some(match &self.totals {
            Totals::None => unreachable!("what has no totals has been refused"),
            Totals::Reals(reals) => match (reals.get(group, reduction), ty) {
                (sum, _) if reduction == Mean => Value::F64(sum / count as f64),
                (real, Type::F32) => Value::F32(real as f32),
                (real, _) => Value::F64(real),
            },
            Totals::Decimals(decimals) => from_units(decimals.get(group, reduction))?,
            Totals::Integers(integers) => match (*integers.get(group, reduction), ty) {
                (units, _) if matches!(self.ty, Type::Decimal { .. }) => from_units(&units)?,
                (sum, Type::F64) => Value::F64(sum as f64 / count as f64),
                (truth, Type::Bool) => Value::Bool(truth != 0),
                (whole, _) => Value::from_whole(whole, ty).ok_or_else(|| {
                    ErrorKind::Overflow.error(format!("the sum {whole} does not fit an {ty}"))
                })?,
            },
        }))
    }

    /// A figure that was asked for, of every group at once, if it is a double and no group lacks it.
    #[cfg(feature = "python")]
    pub(crate) fn doubles(&self, reduction: Reduction) -> Option<impl Iterator<Item = f64>> {
        let Totals::Reals(reals) = &self.totals else { return None };
        let figure = move |(group, &count): (usize, &u64)| match reduction {
            Reduction::Mean => reals.get(group, reduction) / count as f64,
            _ => reals.get(group, reduction),
        };
        let is_whole = reduction == Reduction::Sum || !self.counts.contains(&0);
        (is_whole && reduction.ty(self.ty) == Ok(Type::F64))
            .then(|| self.counts.iter().enumerate().map(figure))
    }

    /// Takes in the summary of some later rows of the same output, to go on across batches.
    pub fn merge(&mut self, later: &Summary) {
        let offset = later.first_group - self.first_group;
        self.counts[offset..]
            .iter_mut()
            .zip(&later.counts)
            .for_each(|(count, more)| *count += more);
        self.wanted.sum &= later.wanted.sum;
        self.wanted.min &= later.wanted.min;
        self.wanted.max &= later.wanted.max;
        match (&mut self.totals, &later.totals) {
            (Totals::Reals(own), Totals::Reals(later)) => own.merge(offset, later),
            (Totals::Integers(own), Totals::Integers(later)) => own.merge(offset, later),
            (Totals::Decimals(own), Totals::Decimals(later)) => own.merge(offset, later),
            _ => {}
        }
    }

    /// Takes in the results of a block, which starts at a multiple of [`Groups::STRETCH`].
    pub(super) fn add(&mut self, rows: Range<usize>, results: &Results, groups: &Groups) {
        let (first_group, [column, high]) = (self.first_group, results.parts);
        let stretches = || groups.stretches(rows.clone(), first_group, results.nulls);
        let counts = &mut self.counts[..];
        vectorised(
            #[inline(always)]
            || {
                for Stretch { rows, group, is_one_group, nulls } in stretches() {
                    match nulls {
                        _ if is_one_group => {
                            counts[group] += (rows.len() - nulls.map_or(0, flags::count)) as u64
                        }
                        None => {
                            counts[group..][..rows.len()].iter_mut().for_each(|count| *count += 1)
                        }
                        Some(nulls) => {
                            counts[group..]
                                .iter_mut()
                                .zip(nulls)
                                .for_each(|(count, null)| *count += u64::from(null ^ 1));
                        }
                    }
                }
            },
        );
        let is_unsigned = matches!(self.ty.integer(), Some((_, false)));
        match (&mut self.totals, Ty::of(self.ty).0) {
            (Totals::None, _) => {}
            (Totals::Reals(reals), _) if results.is_summed => {
                reals.add::<f64>(cast_slice(column), stretches().map(Stretch::lanes))
            }
            (Totals::Reals(reals), Ty::F32) => reals.add::<f32>(cast_slice(column), stretches()),
            (Totals::Reals(reals), _) => reals.add::<f64>(cast_slice(column), stretches()),
            (Totals::Integers(exact), word) => match (word, is_unsigned) {
                (Ty::Bool, _) => exact.add_integers::<u8>(column, stretches()),
                (Ty::I32, false) => exact.add_integers::<i32>(cast_slice(column), stretches()),
                (Ty::I32, true) => exact.add_integers::<u32>(cast_slice(column), stretches()),
                (_, false) => exact.add_integers::<i64>(cast_slice(column), stretches()),
                (_, true) => exact.add_integers::<u64>(cast_slice(column), stretches()),
            },
            (Totals::Decimals(exact), Ty::I64) => {
                exact.add_pairs(cast_slice::<u8, Word>(column), cast_slice(high), stretches());
            }
            (Totals::Decimals(exact), _) => {
                let units = |row| match (results.value(row), self.ty) {
                    (Value::Decimal(decimal), Type::Decimal { scale, .. }) => {
                        decimals::to_units(&decimal, scale).parse().ok()
                    }
                    _ => None,
                };
                stretches().for_each(|stretch| {
                    exact.add_each(stretch, |row| units(row).unwrap_or_default())
                });
            }
        }
    }
}
