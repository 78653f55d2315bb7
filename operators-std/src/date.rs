//! A date as an operand: `{"$date": "2024-03-01T09:00"}`, as in MongoDB's extended JSON.

use std::cmp::Ordering;

use h5q_core::Value;
use jiff::Timestamp;
use jiff::civil::Time;
use jiff::fmt::temporal::Pieces;
use jiff::tz::Offset;

pub(crate) struct Date {
    text: String,
    /// `None` for a partial date such as `2024-03`, and for text that is no date. Those are compared as text.
    instant: Option<Timestamp>,
}

impl Date {
    /// `None` unless the operand is `{"$date": TEXT}`.
    pub(crate) fn of(operand: &Value<'_>) -> Option<Self> {
        let Value::Object(members) = operand else {
            return None;
        };
        let text = operand
            .member("$date")
            .filter(|_| members.len() == 1)?
            .as_text()?;
        Some(Self {
            text: text.to_owned(),
            instant: instant(text),
        })
    }

    /// How stored text is ordered against this date: as an instant if it is one, else as text.
    pub(crate) fn order_of(&self, stored: &Value<'_>) -> Option<Ordering> {
        let text = stored.as_text()?;
        Some(match instant(text).zip(self.instant) {
            Some((stored, own)) => stored.cmp(&own),
            None => text.cmp(&self.text),
        })
    }
}

/// Parses ISO 8601, with `T` or a space. No offset means UTC, and no time means midnight.
fn instant(text: &str) -> Option<Timestamp> {
    let pieces = Pieces::parse(text.trim().trim_end_matches("UTC").trim_end()).ok()?;
    let local = pieces
        .date()
        .to_datetime(pieces.time().unwrap_or(Time::midnight()));
    pieces
        .to_numeric_offset()
        .unwrap_or(Offset::UTC)
        .to_timestamp(local)
        .ok()
}
