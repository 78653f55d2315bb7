//! ISO 8601 durations such as `P120D` and `PT1H30M`, which NWB uses for ages.

use super::parser::split_number;

const DAY: f64 = 86_400.0;
/// UDUNITS's year, so that `P1Y` equals `1 year`.
pub(crate) const YEAR: f64 = 3.155_692_597_47e7;

const DATE_PARTS: [(char, f64); 4] = [
    ('Y', YEAR),
    ('M', YEAR / 12.0),
    ('W', 7.0 * DAY),
    ('D', DAY),
];
const TIME_PARTS: [(char, f64); 3] = [('H', 3600.0), ('M', 60.0), ('S', 1.0)];

/// The length of the duration that all of `text` spells.
pub(super) fn seconds(text: &str) -> Option<f64> {
    let parts = text
        .strip_prefix('P')
        .filter(|parts| parts.contains(|character: char| character.is_ascii_digit()))?
        .replace(',', ".");
    let (date, time) = parts.split_once('T').unwrap_or((&parts, ""));
    Some(sum(date, &DATE_PARTS)? + sum(time, &TIME_PARTS)?)
}

/// Adds up fields such as `1H30M`, which must come in the order of `parts`.
fn sum(mut text: &str, parts: &[(char, f64)]) -> Option<f64> {
    let mut total = 0.0;
    for &(letter, length) in parts {
        if let Some((count, rest)) = split_number(text)
            && let Some(rest) = rest.strip_prefix(letter)
        {
            total += count * length;
            text = rest;
        }
    }
    text.is_empty().then_some(total)
}
