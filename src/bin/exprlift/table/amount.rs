//! Numbers as accountants write them: `$1,200.50`, `10,50 €`, `(3.00)` and `3.00-`.

use super::cell::{Mark, Notation, bare_number, looks_numeric};

/// The currencies that are written in letters, apart from their signs. A prefix comes after what it starts.
const CURRENCY_WORDS: &str = "US$ CA$ AU$ NZ$ HK$ MX$ NT$ A$ C$ R$ S$ USD EUR GBP JPY CHF CNY RMB CAD AUD \
                              NZD HKD SGD INR BRL MXN SEK NOK DKK PLN CZK HUF RUB TRY ZAR KRW Fr. kr. kr zł Kč 円 元";

/// A number with a currency, or with brackets or a closing minus for its sign.
pub struct Amount<'a> {
    /// The number without its sign and its currency.
    pub digits: &'a str,
    pub currency: Option<&'a str>,
    is_negative: bool,
    /// Whether a sign comes first whose users group thousands with commas.
    is_english: bool,
}

impl<'a> Amount<'a> {
    pub fn parse(text: &'a str) -> Option<Self> {
        let (mut digits, mut currency, mut is_negative) = (text.trim(), None, false);
        let mut is_english = false;
        // The sign may stand inside the currency or outside it: `-$3`, `$-3`, `($3)` and `$ (3)`.
        loop {
            if let (None, Some((unit, rest))) = (currency, split_currency(digits)) {
                is_english = digits.starts_with(['$', '£', '¥']);
                (currency, digits) = (Some(unit), rest.trim());
            } else if digits == "-" && currency.is_some() {
                // Spreadsheets show a zero as a dash in their accounting format.
                digits = "0";
            } else if let (false, Some(rest)) = (is_negative, strip_minus(digits)) {
                (is_negative, digits) = (true, rest.trim());
            } else {
                break;
            }
        }
        let digits = if is_negative { digits } else { digits.strip_prefix('+').unwrap_or(digits) };
        let is_marked = currency.is_some() || (is_negative && text.trim().ends_with([')', '-']));
        let is_unsigned = digits.starts_with(|c: char| c.is_ascii_digit() || c == '.' || c == ',');
        let amount = Self { digits, currency, is_negative, is_english };
        (is_marked && is_unsigned && looks_numeric(digits)).then_some(amount)
    }

    /// The number as Rust spells it.
    pub fn plain(&self, notation: Notation) -> Option<String> {
        let may_group = self.is_english && !self.digits.contains('.');
        let grouped = || match notation {
            Notation::Seen(Mark::Point) | Notation::Unknown if may_group => {
                bare_number(self.digits, Notation::Declared(Mark::Point))
            }
            _ => None,
        };
        let plain = bare_number(self.digits, notation).or_else(grouped)?;
        Some([if self.is_negative { "-" } else { "" }, plain.trim_start_matches('+')].concat())
    }
}

fn strip_minus(text: &str) -> Option<&str> {
    let bracketed = text.strip_prefix('(').and_then(|rest| rest.strip_suffix(')'));
    bracketed.or(text.strip_prefix(['-', '\u{2212}'])).or(text.strip_suffix('-'))
}

/// The currency at either end of `text`, and the rest.
fn split_currency(text: &str) -> Option<(&str, &str)> {
    let is_sign = |c: char| matches!(c, '$' | '¢'..='¥' | '฿' | '\u{20A0}'..='\u{20C0}' | '￥');
    let at_start = |rest: &str| text.split_at(text.len() - rest.len());
    let at_end = |rest: &str| (&text[rest.len()..], &text[..rest.len()]);
    let with_sign =
        text.strip_prefix(is_sign).map(at_start).or(text.strip_suffix(is_sign).map(at_end));
    if !text.contains(char::is_alphabetic) {
        return with_sign;
    }
    let with_word =
        |word: &str| text.strip_prefix(word).map(at_start).or(text.strip_suffix(word).map(at_end));
    CURRENCY_WORDS.split(' ').find_map(with_word).or(with_sign)
}
