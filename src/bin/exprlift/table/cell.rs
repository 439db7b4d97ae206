//! Reads the text of a cell as a number or a truth value. `None` is a null.

use std::borrow::Cow;

use super::amount::Amount;
use super::error::{TableError, excerpt};

const NULL_WORDS: [&str; 6] = ["", "NA", "N/A", "#N/A", "NULL", "None"];
/// Below this, an f64 holds every whole number.
const EXACT_LIMIT: f64 = (1_u64 << 53) as f64;

/// The character between a number's whole part and its fraction.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mark {
    Point,
    Comma,
}

impl Mark {
    fn as_char(self) -> char {
        match self {
            Self::Point => '.',
            Self::Comma => ',',
        }
    }

    fn other(self) -> Self {
        match self {
            Self::Point => Self::Comma,
            Self::Comma => Self::Point,
        }
    }
}

/// How a column writes its numbers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Notation {
    /// The user named the mark or the first rows proved both, so the other one may group thousands.
    Declared(Mark),
    /// The first rows showed the mark. The other one is accepted only beside it, as in `1,234.5`.
    Seen(Mark),
    /// Nothing showed the mark, so a cell must have only one reading.
    Unknown,
}

/// What `10%` is read as.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Percent {
    /// 0.1
    Fraction,
    /// 10
    Number,
}

impl Percent {
    /// A percentage as a number without the sign.
    pub fn resolve(self, cell: &str) -> String {
        let number = without_percent_sign(cell).unwrap_or_default();
        let digits = number.trim_end_matches([')', '-']);
        match self {
            // An exponent moves the point with no rounding, where a division would round twice.
            Self::Fraction => format!("{digits}e-2{}", &number[digits.len()..]),
            Self::Number => number,
        }
    }
}

/// Why a cell does not hold what its column should.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum CellFault {
    NotANumber,
    NotWhole,
    NotABool,
    OutOfRange,
    Ambiguous,
    Inexact,
    Label,
    Percentage,
}

impl CellFault {
    /// Whether the cell is sound, and a flag is all it takes to read it.
    pub fn needs_flag(self) -> bool {
        matches!(self, Self::Ambiguous | Self::Inexact | Self::Percentage)
    }

    /// The error for `text` in the column that the formula calls `name`.
    pub fn describe(self, text: &str, name: &str) -> TableError {
        let (problem, remedy) = match self {
            Self::NotANumber => (
                "is not a number",
                format!(
                    "pass --type {name}=string if the column is text, \
                     --units-rows, --comment or --skip-footer if the line is no row, or --on-error null to carry on"
                ),
            ),
            Self::Label => (
                "would not stay as it is in a column of numbers",
                format!("pass --type {name}=string"),
            ),
            Self::Percentage => ("is a percentage", percent_remedy(name)),
            Self::NotWhole => ("is not a whole number", format!("pass --type {name}=f64")),
            Self::NotABool => ("is neither true nor false", format!("pass --type {name}=string")),
            Self::OutOfRange => {
                ("is out of its type's range", format!("pass a wider type in --type {name}=TYPE"))
            }
            Self::Ambiguous => (
                "is ambiguous: a comma or a point can mark decimals or group thousands",
                "pass --decimal point or --decimal comma".to_owned(),
            ),
            Self::Inexact => (
                "is a whole number that f64 cannot hold exactly",
                format!("pass --type {name}=i64, or u64 or string; GPL has no 64-bit integers"),
            ),
        };
        TableError::new(format!("`{}` in column {name} {problem}", excerpt(text))).remedy(remedy)
    }
}

pub fn percent_remedy(name: &str) -> String {
    format!(
        "pass --percent fraction to read 10% as 0.1, --percent number to read it as 10, \
         or --type {name}=string"
    )
}

pub fn is_null(text: &str) -> bool {
    NULL_WORDS.iter().any(|word| text.trim().eq_ignore_ascii_case(word))
}

#[inline]
pub fn parse_f64(text: &str, notation: Notation) -> Result<Option<f64>, CellFault> {
    if let Notation::Seen(Mark::Point) | Notation::Declared(Mark::Point) = notation
        && let Ok(number) = fast_float2::parse::<f64, _>(text)
        && number.abs() < EXACT_LIMIT
    {
        return Ok(Some(number));
    }
    let Some(plain) = plain_number(text, notation)? else { return Ok(None) };
    let number: f64 = parse_float(&plain)?;
    let digits = plain.trim_start_matches(['+', '-', '0']);
    if number.abs() >= EXACT_LIMIT && all_digits(digits) && format!("{:.0}", number.abs()) != digits
    {
        return Err(CellFault::Inexact);
    }
    Ok(Some(number))
}

pub fn parse_f32(text: &str, notation: Notation) -> Result<Option<f32>, CellFault> {
    plain_number(text, notation)?.map(|plain| parse_float(&plain)).transpose()
}

/// Reads `12`, and also `12.0` and `1.2E1`. An integer has no NaN, so that is a null.
#[inline]
pub fn parse_integer<T: TryFrom<i128>>(
    text: &str,
    notation: Notation,
) -> Result<Option<T>, CellFault> {
    let number = match text.parse::<i64>() {
        Ok(number) => number.into(),
        Err(_) => match plain_number(text, notation)? {
            Some(plain) if !plain.eq_ignore_ascii_case("nan") => whole_number(&plain)?,
            _ => return Ok(None),
        },
    };
    T::try_from(number).map(Some).map_err(|_| CellFault::OutOfRange)
}

pub fn parse_bool(text: &str) -> Result<Option<bool>, CellFault> {
    let is_any = |words: [&str; 5]| words.iter().any(|word| text.trim().eq_ignore_ascii_case(word));
    if is_any(["true", ".true.", "t", ".t.", "1"]) {
        Ok(Some(true))
    } else if is_any(["false", ".false.", "f", ".f.", "0"]) {
        Ok(Some(false))
    } else if is_null(text) {
        Ok(None)
    } else {
        Err(CellFault::NotABool)
    }
}

/// The number as Rust spells it: a point, no grouping, and `e` before the exponent.
pub fn plain_number(text: &str, notation: Notation) -> Result<Option<Cow<'_, str>>, CellFault> {
    let text = text.trim();
    let amount = || Amount::parse(text);
    match bare_number(text, notation).or_else(|| amount()?.plain(notation).map(Cow::Owned)) {
        Some(plain) => Ok(Some(plain)),
        None if is_null(text) => Ok(None),
        None if without_percent_sign(text).is_some() => Err(CellFault::Percentage),
        None if matches!(notation, Notation::Declared(_)) => Err(CellFault::NotANumber),
        None if looks_numeric(text) || amount().is_some() => Err(CellFault::Ambiguous),
        None => Err(CellFault::NotANumber),
    }
}

/// As [`plain_number`], for a number without a currency or an accountant's sign.
pub(super) fn bare_number(text: &str, notation: Notation) -> Option<Cow<'_, str>> {
    match notation {
        Notation::Declared(mark) => respell(text, mark, true),
        Notation::Seen(mark) => respell(text, mark, text.contains('.') && text.contains(',')),
        Notation::Unknown if !text.contains(['.', ',']) => respell(text, Mark::Point, false),
        Notation::Unknown => respell(text, telling_mark(text)?, true),
    }
}

/// The number of a cell such as `12.5%` or `(3 %)`.
pub(super) fn without_percent_sign(text: &str) -> Option<String> {
    let (before, after) = text.trim().split_once('%')?;
    let number = [before.trim_end(), after].concat();
    let is_number = looks_numeric(&number) || Amount::parse(&number).is_some();
    (matches!(after, "" | ")" | "-") && is_number).then_some(number)
}

/// Whether a number with this decimal mark has its thousands set apart.
pub(super) fn is_grouped(number: &str, mark: Mark) -> bool {
    respell(number, mark, false).is_none()
}

/// Whether a number is written as labels are, such as `007` and `+4912345`.
pub fn is_label(text: &str) -> bool {
    matches!(text.trim().as_bytes(), [b'0', b'0'..=b'9', ..] | [b'+', ..])
}

/// Whether the text is a number in digits, in any notation. `Nan` and `Inf` may be names.
pub(super) fn looks_numeric(text: &str) -> bool {
    text.contains(|c| narrow(c).is_ascii_digit())
        && [Mark::Point, Mark::Comma].iter().any(|&mark| respell(text.trim(), mark, true).is_some())
}

/// Whether the text is a number of any kind: also `NaN`, an amount of money or a percentage.
pub(super) fn is_quantity(text: &str) -> bool {
    plain_number(text, Notation::Unknown).map_or_else(CellFault::needs_flag, |it| it.is_some())
}

/// The decimal mark that a cell proves: `1,5` and `1,234.5` do, and `1,234` and `15` do not.
pub(super) fn telling_mark(text: &str) -> Option<Mark> {
    [Mark::Point, Mark::Comma].into_iter().find(|&mark| {
        text.contains(mark.as_char())
            && respell(text, mark, true).is_some()
            && respell(text, mark.other(), true).is_none()
    })
}

fn respell(text: &str, mark: Mark, may_group: bool) -> Option<Cow<'_, str>> {
    let is_number = |text: &str| fast_float2::parse::<f64, _>(text).is_ok();
    if (mark == Mark::Point || !text.contains('.')) && is_number(text) {
        return Some(Cow::Borrowed(text));
    }
    if text.contains(|c| narrow(c) != c) {
        let text: String = text.chars().map(narrow).collect();
        return respell(&text, mark, may_group).map(|plain| plain.into_owned().into());
    }
    let (sign, unsigned) = match text.strip_prefix(['-', '\u{2212}']) {
        Some(unsigned) => ("-", unsigned),
        None => ("+", text.strip_prefix('+').unwrap_or(text)),
    };
    let whole_len = unsigned.find([mark.as_char(), 'e', 'E', 'd', 'D']).unwrap_or(unsigned.len());
    let (whole, rest) = unsigned.split_at(whole_len);
    let separators = [mark.other().as_char(), ' ', '\u{A0}', '\u{202F}', '\''];
    if !(all_digits(whole) || may_group && is_in_threes(whole, &separators)) {
        return None;
    }
    let mut plain = String::with_capacity(text.len() + 1);
    plain.push_str(sign);
    plain.extend(whole.chars().filter(char::is_ascii_digit));
    plain.extend(rest.chars().map(|c| match c {
        'd' | 'D' => 'e',
        _ if c == mark.as_char() => '.',
        _ => c,
    }));
    if let Some(exponent) = bare_exponent(&plain) {
        plain.insert(exponent, 'e');
    }
    is_number(&plain).then_some(Cow::Owned(plain))
}

/// East Asian keyboards type digits and signs in full width, as in `－１．５`.
fn narrow(character: char) -> char {
    match character {
        '＋'..='９' => char::from((u32::from(character) - 0xFEE0) as u8),
        other => other,
    }
}

/// Where the exponent of `5.148200-131` starts. Fortran drops the `E` to make room for a third digit.
fn bare_exponent(plain: &str) -> Option<usize> {
    let (_, fraction) = plain.split_once('.')?;
    let (decimals, exponent) = fraction.split_once(['+', '-'])?;
    let is_wide = exponent.len() == 3 && !exponent.starts_with('0');
    (is_wide && decimals.len() > 1 && all_digits(decimals)).then(|| plain.len() - 4)
}

/// Whether `whole` is digits in groups of three, as in `12,345,678`.
fn is_in_threes(whole: &str, separators: &[char]) -> bool {
    let mut groups = whole.split(separators);
    let first = groups.next().unwrap_or_default();
    (1..=3).contains(&first.len())
        && all_digits(first)
        && !first.starts_with('0')
        && groups.all(|group| group.len() == 3 && all_digits(group))
}

fn all_digits(text: &str) -> bool {
    text.bytes().all(|byte| byte.is_ascii_digit())
}

fn parse_float<T: fast_float2::FastFloat + Into<f64>>(plain: &str) -> Result<T, CellFault> {
    let number: T = fast_float2::parse(plain).map_err(|_| CellFault::NotANumber)?;
    if number.into().is_infinite() && plain.bytes().any(|byte| byte.is_ascii_digit()) {
        return Err(CellFault::OutOfRange);
    }
    Ok(number)
}

/// The exact value of a plain number, which a detour through f64 would round.
fn whole_number(plain: &str) -> Result<i128, CellFault> {
    let (mantissa, exponent) = plain.split_once(['e', 'E']).unwrap_or((plain, "0"));
    let exponent: i32 = exponent.parse().map_err(|_| CellFault::OutOfRange)?;
    let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
    let digits = [whole.trim_start_matches(['+', '-']), fraction].concat();
    let significant = digits.trim_end_matches('0');
    if significant.is_empty() {
        return Ok(0);
    }
    let zeros = (digits.len() - significant.len()) as i64;
    let scale = i64::from(exponent) + zeros - fraction.len() as i64;
    let scale = u32::try_from(scale).map_err(|_| CellFault::NotWhole)?;
    let sign = if plain.starts_with('-') { -1 } else { 1 };
    let magnitude = significant.parse::<i128>().ok().zip(10_i128.checked_pow(scale));
    magnitude
        .and_then(|(digits, power)| digits.checked_mul(sign * power))
        .ok_or(CellFault::OutOfRange)
}
