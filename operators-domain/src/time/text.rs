//! A date from text, in any spelling.

use super::informal::{self, DateError};
use super::instant::ParsedDate;
use super::iso;

/// Parses the date in an attribute, a dataset or a filter: as ISO 8601 if it is that, else as an informal date.
pub(super) fn parse_date(text: &str) -> Result<ParsedDate, DateError> {
    // An epoch may be 1-1-1, but other text like that is a version or a range.
    let starts_with_year = text
        .trim()
        .get(..4)
        .is_some_and(|year| year.bytes().all(|byte| byte.is_ascii_digit()));
    // `20210603-1200` is a date and a time, not a month of the year 20,210,603.
    let as_iso = starts_with_year
        .then(|| iso::parse(text))
        .flatten()
        .filter(|parsed| parsed.date.month <= 12 && parsed.date.year < 1_000_000);
    as_iso.map_or_else(|| informal::parse(text), Ok)
}

/// Parses the date after `since`, whose year may have fewer than four digits.
pub(super) fn parse_epoch(text: &str) -> Option<ParsedDate> {
    iso::parse(text).or_else(|| informal::parse(text).ok())
}
