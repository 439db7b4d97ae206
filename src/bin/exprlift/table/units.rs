//! Tells a unit of measurement from other words.

const PREFIXED: &str = "m g s A K mol cd Hz N Pa J W C V F Ohm ohm S Wb T H lm lx Bq Gy Sv L l eV Wh Ah \
                        VA bar b B t rad pc Jy M cal";
const PREFIXES: &str = "p n u m c d h k K M G T";
const OTHERS: &str = "sec secs second seconds min mins minutes h hr hrs hour hours day days mo dy mn yr \
                      year years deg degc degf degk degt degree degrees celsius kelvin in inch inches ft \
                      feet mi nmi mile miles meter meters metre metres lb lbs oz psi atm torr mmhg inhg \
                      rpm mph kph kt kts knots ppm ppb ppt psu db dbm volt volts amp amps watts mag \
                      arcsec count counts percent pct usd eur gbp utc \
                      north east fahrenheit ampere amperes watt newton pascal joule hertz grams \
                      kilograms litres liters gal ha au ntu msl";

/// Whether `cell` is plainly a unit: `kPa`, `degC`, `m/s`, `kg m-3`, `°C`, or anything in brackets.
pub fn is_unit(cell: &str) -> bool {
    let is_quotient = cell.contains(['/', '^']) && cell.contains(char::is_alphabetic);
    let without_power = |factor| str::trim_end_matches(factor, ['-', '1', '2', '3']);
    cell.starts_with(['(', '[']) && cell.ends_with([')', ']'])
        || cell.contains(['°', '%', '‰', 'µ', 'μ', 'Ω', 'Å', '²', '³', '$', '€', '£'])
        || is_quotient
        || cell.split([' ', '.', '*', '·', '_']).map(without_power).all(is_simple_unit)
}

fn is_simple_unit(word: &str) -> bool {
    let has = |list: &str, word: &str| list.split(' ').any(|known| known == word);
    let is_prefixed = |prefix: &str| word.strip_prefix(prefix).is_some_and(|it| has(PREFIXED, it));
    has(PREFIXED, word)
        || PREFIXES.split(' ').any(is_prefixed)
        || has(OTHERS, &word.to_ascii_lowercase())
}

/// Such as `14n` and `5s`: the width and the type of a column, under the header of an RDB table.
pub fn is_field_format(cell: &str) -> bool {
    cell.strip_suffix(['s', 'n', 'd']).is_some_and(|width| width.parse::<u8>().is_ok())
}
