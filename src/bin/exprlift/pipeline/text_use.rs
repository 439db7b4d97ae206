//! Whether a formula plainly uses a name as text.
//!
//! A column of `$10.00` is a number to `Net + Fee` and text to `Mid(Net, 2)`. Most uses compile in
//! only one of the two ways. This settles those that a language would accept in both.

use exprlift::Dialect;

/// The functions of text that some language also lets take a number.
const TEXT_FUNCTIONS: &str = "len length sizeof mid left right instr instrrev trim ltrim rtrim ucase \
                              lcase asc val valint vallng valuint valulng strptr";

pub fn uses_as_text(dialect: Dialect, source: &str, name: &str) -> bool {
    let is_basic = matches!(dialect, Dialect::Gpl | Dialect::FreeBasic);
    let is_quote = |c: char| c == '"' || (c == '\'' && !is_basic);
    let is_operator = |c: char| "=<>!+ ".contains(c);
    let is_outside_name = |c: char| !dialect.is_name_character(c);
    let is_text_between = |before: &str, after: &str| {
        let (before, after) =
            (before.trim_end_matches([' ', '`']), after.trim_start_matches([' ', '`']));
        let callee =
            before.strip_suffix('(').and_then(|it| it.trim_end().rsplit(is_outside_name).next());
        let is_whole_argument = after.starts_with([')', ',']);
        let is_text_function = |callee: &str| {
            TEXT_FUNCTIONS.split(' ').any(|known| known.eq_ignore_ascii_case(callee))
        };
        (is_whole_argument && callee.is_some_and(is_text_function))
            || (is_basic && (before.ends_with('&') || after.starts_with('&')))
            || after.starts_with('[')
            || (before.ends_with(is_operator)
                && before.trim_end_matches(is_operator).ends_with(is_quote))
            || (after.starts_with(is_operator)
                && after.trim_start_matches(is_operator).starts_with(is_quote))
    };
    let (key, mut start) = (dialect.name_key(name), 0);
    source.split_inclusive(is_outside_name).any(|piece| {
        let (word, before) = (piece.trim_end_matches(is_outside_name), &source[..start]);
        start += piece.len();
        dialect.name_key(word) == key
            && is_text_between(before, &source[before.len() + word.len()..])
    })
}
