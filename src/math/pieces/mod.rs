//! Functions that are a different polynomial on each of sixteen intervals.

mod tables;

pub(super) use tables::*;

use super::lanes::{Lanes, Table};
use super::real::{Bits, Real};
use super::wide::Wide;

/// The coefficients of each interval, in `PAIRS` pairs. The first pair is the constant term as a
/// sum, the second is the linear one as a sum, and each of the others is two further terms.
pub(super) struct Pieces<const PAIRS: usize>([Table; PAIRS]);

impl<const PAIRS: usize> Pieces<PAIRS> {
    const fn new<const N: usize>(rows: [[f64; N]; 16]) -> Self {
        assert!(N == 2 * PAIRS);
        let mut tables = [const { Table::new([[0.0; 2]; 16]) }; PAIRS];
        let mut pair = 0;
        while pair < PAIRS {
            let (mut column, mut row) = ([[0.0; 2]; 16], 0);
            while row < 16 {
                column[row] = [rows[row][2 * pair], rows[row][2 * pair + 1]];
                row += 1;
            }
            tables[pair] = Table::new(column);
            pair += 1;
        }
        Self(tables)
    }

    /// The value at the distance `t` from the centre of the interval `row`.
    #[inline(always)]
    pub(super) fn at<L: Lanes>(&self, row: Bits<L>, t: Real<L>) -> Wide<L> {
        let (value, slope) = (Wide::look_up(row, &self.0[0]), Wide::look_up(row, &self.0[1]));
        let mean_slope =
            Wide::mul_add(t, self.curvature(row, t, PAIRS), slope.high).plus(slope.low);
        let rise = Wide::product(t, mean_slope.high);
        Wide::any_sum(value.high, rise.high).plus(t.mul_add(mean_slope.low, rise.low + value.low))
    }

    /// The same for a single, which can do without the last two pairs.
    #[inline(always)]
    pub(super) fn at_single<L: Lanes>(&self, row: Bits<L>, t: Real<L>) -> Real<L> {
        let ((value, _), (slope, _)) = (row.look_up(&self.0[0]), row.look_up(&self.0[1]));
        t.mul_add(t.mul_add(self.curvature(row, t, PAIRS - 2), slope), value)
    }

    /// The terms from the quadratic one on, over `t²`.
    #[inline(always)]
    fn curvature<L: Lanes>(&self, row: Bits<L>, t: Real<L>, pairs: usize) -> Real<L> {
        let square = t * t;
        let (mut even, mut odd) = row.look_up(&self.0[pairs - 1]);
        for table in self.0[2..pairs - 1].iter().rev() {
            let terms = row.look_up(table);
            (even, odd) = (even.mul_add(square, terms.0), odd.mul_add(square, terms.1));
        }
        odd.mul_add(t, even)
    }
}
