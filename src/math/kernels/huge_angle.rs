//! Reduction of a huge angle, one at a time, by Payne and Hanek's method: multiply by just those
//! bits of `1 / 2π` that decide the fraction of a turn.

use crate::math::constants::{TRIG_STEP, TURNS_PER_RADIAN};
use crate::math::real::two_to;

/// Up to here an angle has fewer than `2^24` steps, which the parts of `TRIG_STEP` reduce exactly.
pub(super) const HUGE: f64 = two_to(21);

/// Writes an angle above `HUGE` as whole turns, steps of `π/16` and a rest in two parts.
#[inline(never)]
pub(super) fn reduce(angle: f64) -> (u8, [f64; 2]) {
    if angle == f64::INFINITY {
        return (0, [f64::NAN; 2]);
    }
    // No `f64` is within `2^-64` turns of a multiple of `π/2`, so 64 of these bits are significant.
    let turn = fraction_of_turn(angle);
    let steps = (turn.wrapping_add(1 << 122) >> 123) as u8;
    let rest = (turn << 5) as i128;

    // Converting an `i128` is slow, and its first 64 significant bits are enough.
    let shift = (rest ^ (rest << 1)).leading_zeros();
    let leading = ((rest << shift) >> 64) as i64;
    let high = leading as f64;
    let low = (leading - high as i64) as f64;

    let scale = two_to(-64 - shift as i32);
    let (unit, unit_low) = (TRIG_STEP[0] * scale, (TRIG_STEP[1] + TRIG_STEP[2]) * scale);
    let product = high * unit;
    (steps, [product, libm::fma(high, unit, -product) + (high * unit_low + low * unit)])
}

/// The first 128 bits after the binary point of `angle / 2π`.
fn fraction_of_turn(angle: f64) -> u128 {
    let mantissa = u128::from(angle.to_bits() & ((1 << 52) - 1) | (1 << 52));
    // The angle is `mantissa * 2^e`, so the first `e` bits after the point give whole turns.
    let skipped = (angle.to_bits() >> 52) as usize + 64 - 1075;
    let [first, second, third] = [0, 1, 2].map(|word| {
        let index = skipped / 64 + word;
        let pair =
            (u128::from(TURNS_PER_RADIAN[index]) << 64) | u128::from(TURNS_PER_RADIAN[index + 1]);
        mantissa * ((pair << (skipped % 64)) >> 64)
    });
    (first << 64).wrapping_add(second).wrapping_add(third >> 64)
}
