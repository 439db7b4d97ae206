//! ECL's routines on decimals that are spelled out, in fixed point with 32 digits on each side.
//!
//! Any text reads as some decimal, the empty one as 0, so the cast from a string is the same routine
//! as that between decimal types.

use num_bigint::{BigInt, Sign};

use crate::dialect::ecl::types::{Digits, REAL8_DIGITS, Rounding};
use crate::error::Result;
use crate::runtime::Ty::{Bool, F64, I64, Text};
use crate::runtime::decimal::{TWO_WORD_DIGITS, routine, split};
use crate::runtime::{Bits, Call, Routine, Ty, Word, number};

/// The digits on each side of the point.
const PLACES: usize = Digits::MOST as usize;

/// A text, and then a type: `(s, whole, scale, is_signed)`.
const CAST: &[Ty] = &[Text, I64, I64, Bool];

// Casts.

/// Rounds to `scale` places, and cuts to `whole` leading digits.
pub(super) static FIT: Routine = routine("decimal.fit", CAST, Text, |call| {
    let units = read(call.text(0), call.size(2).min(PLACES));
    let units = units % ten_to(PLACES + call.size(1).min(PLACES));
    give(call, if call.arg(3) { units } else { magnitude(units) })
});

/// As [`FIT`], for a type that is scaled.
pub(super) static LOW_WORD: Routine =
    routine("decimal.low_word", CAST, I64, |call| Ok(split(scaled(call))[0]));

pub(super) static HIGH_WORD: Routine =
    routine("decimal.high_word", CAST, I64, |call| Ok(split(scaled(call))[1]));

fn scaled(call: &Call) -> i128 {
    let places = call.size(2).min(PLACES);
    let count = call.size(1).min(PLACES).min(usize::from(TWO_WORD_DIGITS) - places);
    let (is_negative, whole, fraction) = parts(call.text(0), count, places);
    let size = whole * 10u128.pow(places as u32) + fraction;
    let size = if size == 10u128.pow((count + places) as u32) { 0 } else { size as i128 };
    if is_negative && call.arg(3) { -size } else { size }
}

/// `(x)`: see [`real_text`].
pub(super) static FROM_REAL: Routine =
    routine("decimal.from_real", &[F64], Text, |call| call.give(real_text(call.arg(0))));

/// The first 16 digits of a real, written out for [`FIT`]. What is not finite reads as 0.
fn real_text(x: f64) -> String {
    let scientific = number::scientific(x.abs(), REAL8_DIGITS - 1).replace('.', "");
    let (digits, exponent) = scientific.split_once('e').unwrap_or_default();
    let whole = exponent.parse::<isize>().unwrap_or(0) + 1;
    let (sign, count) = (if x < 0.0 { "-" } else { "" }, whole.unsigned_abs());
    if whole <= 0 {
        format!("{sign}0.{}{digits}", "0".repeat(count))
    } else {
        let digits = format!("{digits:0<count$}");
        format!("{sign}{}.{}", &digits[..count], &digits[count..])
    }
}

/// The digits that a real has as a decimal.
pub(super) fn digits_of(x: f64) -> Digits {
    let text = real_text(x.abs());
    let (whole, fraction) = text.trim_matches('0').split_once('.').unwrap_or_default();
    Digits::signed(whole.len(), fraction.len())
}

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

pub(super) fn rounding(rounding: Rounding) -> &'static Routine {
    match rounding {
        Rounding::Nearest => &ROUND,
        Rounding::AwayFromZero => &ROUND_UP,
        Rounding::TowardZero => &TRUNCATE,
    }
}

/// `(d, places)`: halves go away from zero.
static ROUND: Routine = routine("decimal.round", &[Text, I64], Text, |call| round(call, nearest));

/// `(d, places)`: away from zero.
static ROUND_UP: Routine = routine("decimal.round_up", &[Text, I64], Text, |call| {
    round(call, |units, step| away_by(units, step - 1) / step)
});

/// `(d, places)`: toward zero.
static TRUNCATE: Routine =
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

/// Reads a number that is rounded to `places`.
fn read(text: &[u8], places: usize) -> BigInt {
    let (is_negative, whole, fraction) = parts(text, PLACES, places);
    let size = ten_to(PLACES) * whole + fraction * 10u128.pow((PLACES - places) as u32);
    if is_negative { -size } else { size }
}

/// Reads the longest prefix of the form `[spaces] [-] digits [. digits]`. Gives whether it is negative,
/// its last `count` whole digits, and its fraction in units of the last of `places`, rounded.
fn parts(text: &[u8], count: usize, places: usize) -> (bool, u128, u128) {
    fn split_digits(text: &[u8]) -> (&[u8], &[u8]) {
        text.split_at(text.iter().take_while(|byte| byte.is_ascii_digit()).count())
    }
    let text = &text[text.iter().take_while(|&&byte| byte == b' ').count()..];
    let unsigned = text.strip_prefix(b"-");
    let (whole, rest) = split_digits(unsigned.unwrap_or(text));
    let (fraction, _) = split_digits(rest.strip_prefix(b".").unwrap_or_default());
    let (kept, dropped) = fraction.split_at(fraction.len().min(places));

    let carry = u128::from(dropped.first().is_some_and(|&digit| digit >= b'5'));
    let fraction = (value_of(kept) + carry) * 10u128.pow((places - kept.len()) as u32);
    (unsigned.is_some(), value_of(&whole[whole.len().saturating_sub(count)..]), fraction)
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
