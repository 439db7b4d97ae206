//! ECL's routines on decimals: fixed point, with 32 digits on each side.
//!
//! A decimal is held as its plain digits, as the host has it. Any text reads as some decimal, the
//! empty one as 0, so the cast from a string is the same routine as that between decimal types.

use num_bigint::{BigInt, Sign};

use super::types::{Digits, REAL8_DIGITS};
use crate::error::Result;
use crate::runtime::Ty::{Bool, F64, I64, Text};
use crate::runtime::{Bits, Call, Routine, Ty, Word, number, text};

/// The digits on each side of the point.
const PLACES: usize = Digits::MOST as usize;

const fn routine(
    name: &'static str,
    params: &'static [Ty],
    result: Ty,
    run: fn(&mut Call) -> Result<Word>,
) -> Routine {
    Routine { topic: "decimals", ..text::routine(name, params, result, run) }
}

// Casts.

/// `(s, whole, scale, is_signed)`: rounded to `scale` places, and cut to `whole` leading digits.
pub(super) static FIT: Routine = routine("decimal.fit", &[Text, I64, I64, Bool], Text, |call| {
    let units = read(call.text(0), call.size(2).min(PLACES));
    let units = units % ten_to(PLACES + call.size(1).min(PLACES));
    give(call, if call.arg(3) { units } else { magnitude(units) })
});

/// `(n, is_signed)`.
pub(super) static FROM_INTEGER: Routine =
    routine("decimal.from_integer", &[I64, Bool], Text, |call| (text::FROM_INTEGER.run)(call));

/// `(x)`: its first 16 digits, written out for [`FIT`]. What is not finite is 0.
pub(super) static FROM_REAL: Routine = routine("decimal.from_real", &[F64], Text, |call| {
    let x: f64 = call.arg(0);
    let scientific = number::scientific(x.abs(), REAL8_DIGITS - 1).replace('.', "");
    let (digits, exponent) = scientific.split_once('e').unwrap_or_default();
    let whole = exponent.parse::<isize>().unwrap_or(0) + 1;
    let (sign, count) = (if x < 0.0 { "-" } else { "" }, whole.unsigned_abs());
    call.give(if whole <= 0 {
        format!("{sign}0.{}{digits}", "0".repeat(count))
    } else {
        let digits = format!("{digits:0<count$}");
        format!("{sign}{}.{}", &digits[..count], &digits[count..])
    })
});

/// `(d)`: the low 64 bits of its whole part.
pub(super) static TO_INTEGER: Routine = routine("decimal.to_integer", &[Text], I64, |call| {
    let whole = arg(call, 0) / ten_to(PLACES);
    let low = whole.iter_u64_digits().next().unwrap_or(0);
    Ok(if whole.sign() == Sign::Minus { low.wrapping_neg() } else { low })
});

/// `(d)`: its first 16 significant digits, scaled by at most 10^16 at a time.
pub(super) static TO_REAL: Routine = routine("decimal.to_real", &[Text], F64, |call| {
    let units = arg(call, 0);
    let all = units.magnitude().to_string();
    let fraction_zeros = (all.len() - all.trim_end_matches('0').len()).min(PLACES);
    let kept = (all.len() - fraction_zeros).min(REAL8_DIGITS);
    let mut real = value_of(&all.as_bytes()[..kept]) as f64;
    let mut exponent = (all.len() - kept) as i32 - PLACES as i32;
    while exponent != 0 {
        let step = exponent.clamp(-16, 16);
        let scale = 10u64.pow(step.unsigned_abs()) as f64;
        real = if step < 0 { real / scale } else { real * scale };
        exponent -= step;
    }
    Ok(if units.sign() == Sign::Minus { -real } else { real }.word())
});

// Arithmetic.

/// `(a, b)`: -1, 0 or 1.
pub(super) static COMPARE: Routine = routine("decimal.compare", &[Text, Text], I64, |call| {
    Ok((arg(call, 0).cmp(&arg(call, 1)) as i64).word())
});

pub(super) static NEGATE: Routine =
    routine("decimal.negate", &[Text], Text, |call| give(call, -arg(call, 0)));

pub(super) static ABS: Routine =
    routine("decimal.abs", &[Text], Text, |call| give(call, magnitude(arg(call, 0))));

pub(super) static ADD: Routine =
    routine("decimal.add", &[Text, Text], Text, |call| give(call, arg(call, 0) + arg(call, 1)));

pub(super) static SUBTRACT: Routine = routine("decimal.subtract", &[Text, Text], Text, |call| {
    give(call, arg(call, 0) - arg(call, 1))
});

pub(super) static MULTIPLY: Routine = routine("decimal.multiply", &[Text, Text], Text, |call| {
    give(call, nearest(arg(call, 0) * arg(call, 1), &ten_to(PLACES)))
});

/// `(a, b)`: 0 if `b` is.
pub(super) static DIVIDE: Routine =
    routine("decimal.divide", &[Text, Text], Text, |call| match arg(call, 1) {
        divisor if divisor == BigInt::ZERO => give(call, divisor),
        divisor => give(call, nearest(arg(call, 0) * ten_to(PLACES), &divisor)),
    });

/// `(d, places)`: halves go away from zero.
pub(super) static ROUND: Routine =
    routine("decimal.round", &[Text, I64], Text, |call| round(call, nearest));

/// `(d, places)`: away from zero.
pub(super) static ROUND_UP: Routine = routine("decimal.round_up", &[Text, I64], Text, |call| {
    round(call, |units, step| away_by(units, step - 1) / step)
});

/// `(d, places)`: toward zero.
pub(super) static TRUNCATE: Routine =
    routine("decimal.truncate", &[Text, I64], Text, |call| round(call, |units, step| units / step));

fn round(call: &mut Call, divide: fn(BigInt, &BigInt) -> BigInt) -> Result<Word> {
    let places = call.arg::<i64>(1).clamp(-1 - PLACES as i64, PLACES as i64);
    let step = ten_to((PLACES as i64 - places) as usize);
    give(call, divide(arg(call, 0), &step) * step)
}

/// The quotient, with halves going away from zero.
fn nearest(dividend: BigInt, divisor: &BigInt) -> BigInt {
    away_by(dividend, magnitude(divisor / 2)) / divisor
}

fn away_by(n: BigInt, distance: BigInt) -> BigInt {
    if n.sign() == Sign::Minus { n - distance } else { n + distance }
}

fn magnitude(n: BigInt) -> BigInt {
    n.into_parts().1.into()
}

fn ten_to(power: usize) -> BigInt {
    let low = power.min(PLACES);
    let factor = BigInt::from(10u128.pow(low as u32));
    if low == power { factor } else { factor * ten_to(power - low) }
}

// Digits. A number is counted in units of its last place, 10^-32.

fn arg(call: &Call, index: usize) -> BigInt {
    read(call.text(index), PLACES)
}

/// Reads the longest prefix of the form `[spaces] [-] digits [. digits]`, rounded to `places`.
fn read(text: &[u8], places: usize) -> BigInt {
    fn split_digits(text: &[u8]) -> (&[u8], &[u8]) {
        text.split_at(text.iter().take_while(|byte| byte.is_ascii_digit()).count())
    }
    let text = &text[text.iter().take_while(|&&byte| byte == b' ').count()..];
    let unsigned = text.strip_prefix(b"-");
    let (whole, rest) = split_digits(unsigned.unwrap_or(text));
    let (fraction, _) = split_digits(rest.strip_prefix(b".").unwrap_or_default());
    let (kept, dropped) = fraction.split_at(fraction.len().min(places));

    let carry = u128::from(dropped.first().is_some_and(|&digit| digit >= b'5'));
    let fraction = (value_of(kept) + carry) * 10u128.pow((PLACES - kept.len()) as u32);
    let size = ten_to(PLACES) * value_of(&whole[whole.len().saturating_sub(PLACES)..]) + fraction;
    if unsigned.is_some() { -size } else { size }
}

/// The value of up to 32 digits.
fn value_of(digits: &[u8]) -> u128 {
    digits.iter().fold(0, |value, digit| value * 10 + u128::from(digit - b'0'))
}

/// Writes a result in its shortest spelling. Leading digits that do not fit are lost.
fn give(call: &mut Call, units: BigInt) -> Result<Word> {
    let digits = format!("{:0width$}", units.magnitude(), width = 2 * PLACES);
    let (whole, fraction) = digits[digits.len() - 2 * PLACES..].split_at(PLACES);
    let (whole, fraction) = (whole.trim_start_matches('0'), fraction.trim_end_matches('0'));
    let is_negative = units.sign() == Sign::Minus && whole.len() + fraction.len() > 0;
    let (sign, point) =
        (if is_negative { "-" } else { "" }, if fraction.is_empty() { "" } else { "." });
    call.give(format!("{sign}{whole:0>1}{point}{fraction}"))
}
