//! Numbers to text and back, as C does it in the C locale.

/// C's `%.{digits}g`. Every NaN is `nan`, since the sign of a NaN differs between CPUs.
pub(crate) fn general(x: f64, digits: usize) -> String {
    if !x.is_finite() {
        return non_finite(x);
    }
    let digits = digits.max(1);
    let (mantissa, exponent) = mantissa_and_exponent(x, digits - 1);
    let trimmed = |text: &str| match text.contains('.') {
        true => text.trim_end_matches('0').trim_end_matches('.').to_owned(),
        false => text.to_owned(),
    };
    if (-4..digits as i32).contains(&exponent) {
        trimmed(&fixed(x, (digits as i32 - 1 - exponent) as usize))
    } else {
        format!("{}e{exponent:+03}", trimmed(&mantissa))
    }
}

/// C's `%.{places}e`.
pub(crate) fn scientific(x: f64, places: usize) -> String {
    if !x.is_finite() {
        return non_finite(x);
    }
    let (mantissa, exponent) = mantissa_and_exponent(x, places);
    format!("{mantissa}e{exponent:+03}")
}

/// C's `%.{places}f`.
pub(crate) fn fixed(x: f64, places: usize) -> String {
    // No double has more places than this, and Rust's formatter refuses a huge precision.
    const EXACT_PLACES: usize = 1074;
    if !x.is_finite() {
        return non_finite(x);
    }
    let exact = places.min(EXACT_PLACES);
    format!("{x:.exact$}{}", "0".repeat(places - exact))
}

fn non_finite(x: f64) -> String {
    x.to_string().to_lowercase()
}

/// The two halves of `x` in scientific notation, with `places` digits after the point.
pub(crate) fn mantissa_and_exponent(x: f64, places: usize) -> (String, i32) {
    let text = format!("{x:.places$e}");
    let (mantissa, exponent) = text.split_once('e').unwrap_or((&text, "0"));
    (mantissa.to_owned(), exponent.parse().unwrap_or(0))
}

/// Reads the longest prefix of the form `[sign] digits [. digits] [exponent]`, where the exponent
/// starts with one of `exponent_letters`. Gives the number and the length of the prefix.
pub(crate) fn leading_real(text: &[u8], exponent_letters: &[u8]) -> Option<(f64, usize)> {
    let after_sign = |at: usize| at + usize::from(matches!(text.get(at), Some(b'+' | b'-')));
    let after_digits =
        |at: usize| at + text[at..].iter().take_while(|b| b.is_ascii_digit()).count();

    let mut end = after_digits(after_sign(0));
    if text.get(end) == Some(&b'.') {
        end = after_digits(end + 1);
    }
    let mut spelling = text[..end].to_vec();
    if text.get(end).is_some_and(|letter| exponent_letters.contains(letter)) {
        let digits = after_sign(end + 1);
        if after_digits(digits) > digits {
            spelling.push(b'e');
            spelling.extend(&text[end + 1..after_digits(digits)]);
            end = after_digits(digits);
        }
    }
    Some((str::from_utf8(&spelling).ok()?.parse().ok()?, end))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn formats_as_c_does() {
        assert_eq!(general(1.3000000000000007, 15), "1.3");
        assert_eq!(general(1e15, 16), "1000000000000000");
        assert_eq!(general(1e16, 16), "1e+16");
        assert_eq!(general(0.0001, 16), "0.0001");
        assert_eq!(general(-1.5e-5, 16), "-1.5e-05");
        assert_eq!(general(9.9999999, 7), "10");
        assert_eq!(general(-0.0, 16), "-0");
        assert_eq!(general(f64::NEG_INFINITY, 16), "-inf");
        assert_eq!(scientific(1234.5, 6), "1.234500e+03");
        assert_eq!(fixed(0.125, 2), "0.12");
        assert_eq!(fixed(1.0, 100_000).len(), 100_002);
    }

    #[test]
    fn reads_the_longest_number() {
        assert_eq!(leading_real(b"-1.5E2x", b"eE"), Some((-150.0, 6)));
        assert_eq!(leading_real(b"25D-1", b"dD"), Some((2.5, 5)));
        assert_eq!(leading_real(b"7e+", b"e"), Some((7.0, 1)));
        assert_eq!(leading_real(b".e1", b"e"), None);
        assert_eq!(leading_real(b"", b"e"), None);
    }
}
