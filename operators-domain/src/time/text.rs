//! A date from text, in any spelling.

use super::iso;
use super::stamp::Stamp;
use super::written::{self, Unread};

/// The date in an attribute, a dataset or a filter.
pub(super) fn stamp(text: &str) -> Result<Stamp, Unread> {
    // An epoch may be 1-1-1, but other text like that is a version or a range.
    let starts_with_year = text
        .trim()
        .get(..4)
        .is_some_and(|year| year.bytes().all(|byte| byte.is_ascii_digit()));
    // `20210603-1200` is a date and a time, not a month of the year 20,210,603.
    let as_iso = starts_with_year
        .then(|| iso::parse(text))
        .flatten()
        .filter(|stamp| stamp.date.month <= 12 && stamp.date.year < 1_000_000);
    as_iso.map_or_else(|| written::parse(text), Ok)
}

/// The date after `since`.
pub(super) fn epoch(text: &str) -> Option<Stamp> {
    iso::parse(text).or_else(|| written::parse(text).ok())
}
