//! Running sums and extremes, one of each for every group.
//!
//! The floats of a stretch are summed in 32 lanes, each taking every 32nd row, and then the lanes in pairs.
//! That sum joins its group's with the rounding error kept, so the error does not grow with the rows. The
//! order is the same whatever vectors the CPU has, and whether or not a kernel has summed the lanes, and so are the bits.

use std::hint::select_unpredictable;
use std::ops::{Add, AddAssign};

use num_bigint::BigInt;
use smallvec::{SmallVec, smallvec};

use super::groups::Stretch;
use super::summary::Reduction;
use crate::interp::block::vectorised;
use crate::jit::MOST_LANES as LANES;

/// A figure that is not wanted has an empty one.
type ByGroup<T> = SmallVec<[T; 1]>;

#[derive(Clone, Copy, Debug)]
pub(super) struct Wanted {
    pub sum: bool,
    pub min: bool,
    pub max: bool,
}

fn by_group<T: Clone>(is_wanted: bool, start: T, groups: usize) -> ByGroup<T> {
    smallvec![start; if is_wanted { groups } else { 0 }]
}

#[derive(Clone, Debug)]
pub(super) struct Reals {
    sums: ByGroup<f64>,
    /// What rounding has lost from each sum.
    corrections: ByGroup<f64>,
    /// These become NaN if a value is.
    mins: ByGroup<f64>,
    maxes: ByGroup<f64>,
}

/// Knuth's TwoSum.
#[inline(always)]
fn add_compensated(sum: &mut f64, correction: &mut f64, term: f64) {
    let old = std::mem::replace(sum, *sum + term);
    let taken = *sum - old;
    *correction += (old - (*sum - taken)) + (term - taken);
}

#[inline(always)]
fn lesser(least: f64, x: f64) -> f64 {
    select_unpredictable((x < least) | x.is_nan(), x, least)
}

#[inline(always)]
fn greater(greatest: f64, x: f64) -> f64 {
    select_unpredictable((x > greatest) | x.is_nan(), x, greatest)
}

/// Combines the values in lanes. A null counts as `neutral`.
#[inline(always)]
fn fold<T: Copy + Into<f64>>(
    values: &[T],
    nulls: Option<&[u8]>,
    neutral: f64,
    combine: impl Fn(f64, f64) -> f64,
) -> f64 {
    // Lanes that get no value change nothing, so a few values can do without them.
    match values.len() {
        ..=4 => fold_in::<T, 4>(values, nulls, neutral, combine),
        5..=8 => fold_in::<T, 8>(values, nulls, neutral, combine),
        _ => fold_in::<T, LANES>(values, nulls, neutral, combine),
    }
}

#[inline(always)]
fn fold_in<T: Copy + Into<f64>, const N: usize>(
    values: &[T],
    nulls: Option<&[u8]>,
    neutral: f64,
    combine: impl Fn(f64, f64) -> f64,
) -> f64 {
    #[inline(always)]
    fn take<T: Copy + Into<f64>>(
        lanes: &mut [f64],
        (values, nulls): (&[T], &[u8]),
        neutral: f64,
        combine: impl Fn(f64, f64) -> f64,
    ) {
        for ((lane, &value), &is_null) in lanes.iter_mut().zip(values).zip(nulls) {
            *lane = combine(*lane, or(value, is_null, neutral));
        }
    }
    let (mut lanes, (groups, rest)) = ([neutral; N], values.as_chunks::<N>());
    match nulls {
        None => {
            for group in groups {
                take(&mut lanes, (group, &[0; N]), neutral, &combine);
            }
        }
        Some(nulls) => {
            for (group, nulls) in groups.iter().zip(nulls.as_chunks::<N>().0) {
                take(&mut lanes, (group, nulls), neutral, &combine);
            }
        }
    }
    let last_nulls = nulls.map_or(&[0; N][..], |nulls| &nulls[groups.len() * N..]);
    take(&mut lanes, (rest, last_nulls), neutral, &combine);
    for half in [16, 8, 4, 2, 1] {
        for lane in 0..if half < N { half } else { 0 } {
            lanes[lane] = combine(lanes[lane], lanes[lane + half]);
        }
    }
    lanes[0]
}

#[inline(always)]
fn or<T: Into<f64>>(value: T, is_null: u8, neutral: f64) -> f64 {
    select_unpredictable(is_null == 0, value.into(), neutral)
}

/// Hands each value to the total beside it. A null counts as `neutral`.
#[inline(always)]
fn spread<T: Copy + Into<f64>, Total>(
    totals: impl Iterator<Item = Total>,
    values: &[T],
    nulls: Option<&[u8]>,
    neutral: f64,
    take: impl Fn(Total, f64),
) {
    match nulls {
        None => totals.zip(values).for_each(|(total, &value)| take(total, value.into())),
        Some(nulls) => (totals.zip(values).zip(nulls))
            .for_each(|((total, &value), &is_null)| take(total, or(value, is_null, neutral))),
    }
}

impl Reals {
    pub fn new(wanted: Wanted, groups: usize) -> Reals {
        Reals {
            sums: by_group(wanted.sum, 0.0, groups),
            corrections: by_group(wanted.sum, 0.0, groups),
            mins: by_group(wanted.min, f64::INFINITY, groups),
            maxes: by_group(wanted.max, f64::NEG_INFINITY, groups),
        }
    }

    /// For the mean, this is the sum.
    #[inline]
    pub fn get(&self, group: usize, reduction: Reduction) -> f64 {
        let figure = match reduction {
            Reduction::Min => self.mins[group],
            Reduction::Max => self.maxes[group],
            _ if self.corrections[group].is_finite() => self.sums[group] + self.corrections[group],
            _ => self.sums[group],
        };
        if figure.is_nan() { f64::NAN } else { figure }
    }

    pub fn add<'b, T: Copy + Into<f64>>(
        &mut self,
        column: &[T],
        stretches: impl Iterator<Item = Stretch<'b>>,
    ) {
        const INFINITY: f64 = f64::INFINITY;
        let (sums, corrections) = (&mut self.sums[..], &mut self.corrections[..]);
        let (mins, maxes) = (&mut self.mins[..], &mut self.maxes[..]);
        vectorised(
            #[inline(always)]
            || {
                for Stretch { rows, group, is_one_group, nulls } in stretches {
                    let values = &column[rows];
                    if !sums.is_empty() && is_one_group {
                        add_compensated(
                            &mut sums[group],
                            &mut corrections[group],
                            fold(values, nulls, 0.0, f64::add),
                        );
                    } else if !sums.is_empty() {
                        let totals = sums[group..].iter_mut().zip(&mut corrections[group..]);
                        spread(totals, values, nulls, 0.0, |(sum, lost), x| {
                            add_compensated(sum, lost, x)
                        });
                    }
                    if !mins.is_empty() && is_one_group {
                        mins[group] = lesser(mins[group], fold(values, nulls, INFINITY, lesser));
                    } else if !mins.is_empty() {
                        spread(mins[group..].iter_mut(), values, nulls, INFINITY, |min, x| {
                            *min = lesser(*min, x)
                        });
                    }
                    if !maxes.is_empty() && is_one_group {
                        maxes[group] =
                            greater(maxes[group], fold(values, nulls, -INFINITY, greater));
                    } else if !maxes.is_empty() {
                        spread(maxes[group..].iter_mut(), values, nulls, -INFINITY, |max, x| {
                            *max = greater(*max, x)
                        });
                    }
                }
            },
        );
    }

    /// The groups of `later` start at `offset` among these.
    pub fn merge(&mut self, offset: usize, later: &Reals) {
        let sums = self.sums.iter_mut().zip(&mut self.corrections).skip(offset);
        for ((sum, correction), (&term, lost)) in
            sums.zip(later.sums.iter().zip(&later.corrections))
        {
            add_compensated(sum, correction, term);
            *correction += lost;
        }
        self.mins
            .iter_mut()
            .skip(offset)
            .zip(&later.mins)
            .for_each(|(min, &x)| *min = lesser(*min, x));
        self.maxes
            .iter_mut()
            .skip(offset)
            .zip(&later.maxes)
            .for_each(|(max, &x)| *max = greater(*max, x));
    }
}

/// Totals in a type that they cannot overflow.
#[derive(Clone, Debug)]
pub(super) struct Exact<T> {
    sums: ByGroup<T>,
    /// The least and the greatest, once there is a value.
    extremes: ByGroup<Option<[T; 2]>>,
}

impl<T: Clone + Default + Ord + AddAssign> Exact<T> {
    pub fn new(wanted: Wanted, groups: usize) -> Exact<T> {
        Exact {
            sums: by_group(wanted.sum, T::default(), groups),
            extremes: by_group(wanted.min || wanted.max, None, groups),
        }
    }

    /// For the mean, this is the sum. For an extreme, the group must have a value.
    pub fn get(&self, group: usize, reduction: Reduction) -> &T {
        let extremes = || self.extremes[group].as_ref().expect("the group has a value");
        match reduction {
            Reduction::Min => &extremes()[0],
            Reduction::Max => &extremes()[1],
            _ => &self.sums[group],
        }
    }

    /// Takes in some rows of one group. Only what is wanted is worked out.
    #[inline(always)]
    fn include(
        &mut self,
        group: usize,
        sum: impl FnOnce() -> T,
        extremes: impl FnOnce() -> Option<[T; 2]>,
    ) {
        if let Some(total) = self.sums.get_mut(group) {
            *total += sum();
        }
        if let Some(own) = self.extremes.get_mut(group) {
            *own = own.take().into_iter().chain(extremes()).reduce(widest);
        }
    }

    /// Takes in a stretch a row at a time.
    #[inline(always)]
    pub fn add_each(&mut self, stretch: Stretch, value: impl Fn(usize) -> T) {
        for (index, row) in stretch.rows.enumerate() {
            if stretch.nulls.is_none_or(|nulls| nulls[index] == 0) {
                let group = stretch.group + if stretch.is_one_group { 0 } else { index };
                self.include(group, || value(row), || Some(std::array::repeat(value(row))));
            }
        }
    }

    /// The groups of `later` start at `offset` among these.
    pub fn merge(&mut self, offset: usize, later: &Exact<T>) {
        for group in 0..later.sums.len().max(later.extremes.len()) {
            let sum = || later.sums.get(group).cloned().unwrap_or_default();
            self.include(offset + group, sum, || later.extremes.get(group)?.clone());
        }
    }
}

#[inline(always)]
fn widest<T: Ord>([a_min, a_max]: [T; 2], [b_min, b_max]: [T; 2]) -> [T; 2] {
    [a_min.min(b_min), a_max.max(b_max)]
}

/// An integer that is summed in lanes as narrow as a stretch allows.
pub(super) trait Summand: Copy + Default + Ord + Into<i128> {
    fn total(stretch: impl Iterator<Item = Self>) -> i128;
}

macro_rules! summands {
    ($($Narrow:ty => $Sum:ty),*; $($Wide:ty),*) => {
        $(impl Summand for $Narrow {
            #[inline(always)]
            fn total(stretch: impl Iterator<Item = $Narrow>) -> i128 {
                stretch.map(<$Sum>::from).sum::<$Sum>().into()
            }
        })*
        $(impl Summand for $Wide {
            /// No vector has lanes of 128 bits, so the halves are summed apart.
            #[inline(always)]
            fn total(stretch: impl Iterator<Item = $Wide>) -> i128 {
                let (high, low) =
                    stretch.fold((0, 0), |(high, low), n| (high + (n >> 32), low + (n & 0xffff_ffff)));
                (<i128 as From<$Wide>>::from(high) << 32) + <i128 as From<$Wide>>::from(low)
            }
        })*
    };
}
summands!(u8 => u16, i32 => i64, u32 => u64; i64, u64);

impl Exact<i128> {
    pub fn add_integers<'b, N: Summand>(
        &mut self,
        column: &[N],
        stretches: impl Iterator<Item = Stretch<'b>>,
    ) {
        let widen = Into::<i128>::into;
        vectorised(
            #[inline(always)]
            || {
                for stretch in stretches {
                    let values = &column[stretch.rows.clone()];
                    match stretch.nulls {
                        _ if !stretch.is_one_group => {
                            self.add_each(stretch, |row| widen(column[row]))
                        }
                        None => self.include(
                            stretch.group,
                            || N::total(values.iter().copied()),
                            || Some(values.iter().map(|&n| [n; 2]).reduce(widest)?.map(widen)),
                        ),
                        Some(nulls) => {
                            let or = |neutral: N| {
                                values
                                    .iter()
                                    .zip(nulls)
                                    .map(move |(&n, &null)| if null == 0 { n } else { neutral })
                            };
                            let extremes = || {
                                let any = values[nulls.iter().position(|&null| null == 0)?];
                                Some(or(any).map(|n| [n; 2]).fold([any; 2], widest).map(widen))
                            };
                            self.include(stretch.group, || N::total(or(N::default())), extremes);
                        }
                    }
                }
            },
        );
    }
}

impl Exact<BigInt> {
    /// Takes in integers of 128 bits, given their two words.
    pub fn add_pairs<'b>(
        &mut self,
        low: &[u64],
        high: &[i64],
        stretches: impl Iterator<Item = Stretch<'b>>,
    ) {
        let whole = |row: usize| i128::from(high[row]) << 64 | i128::from(low[row]);
        for stretch in stretches {
            if !stretch.is_one_group {
                self.add_each(stretch, |row| whole(row).into());
                continue;
            }
            let has_value = |row: &usize| {
                stretch.nulls.is_none_or(|nulls| nulls[row - stretch.rows.start] == 0)
            };
            let rows = || stretch.rows.clone().filter(has_value);
            let sum = || {
                let (lows, highs) = rows().fold((0u128, 0i128), |(lows, highs), row| {
                    (lows + u128::from(low[row]), highs + i128::from(high[row]))
                });
                (BigInt::from(highs) << 64) + lows
            };
            let extremes =
                || Some(rows().map(|row| [whole(row); 2]).reduce(widest)?.map(BigInt::from));
            self.include(stretch.group, sum, extremes);
        }
    }
}
