//! Instants, and parsed dates that have not been placed in a calendar yet.

use std::ops::Range;

use super::calendar::{Calendar, Date};

pub(crate) const SECOND: i128 = 1_000_000_000;
pub(crate) const HOUR: i128 = 3600 * SECOND;
pub(crate) const DAY: i128 = 24 * HOUR;

/// An instant in UTC. It is ordered by its year, month and day, so that instants of different calendars compare.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Instant {
    pub(crate) date: Date,
    /// Nanoseconds since midnight.
    pub(crate) time: i128,
}

impl Instant {
    /// The exclusive end of a period whose last instant this is. It stays on the same date, even at midnight.
    pub(crate) fn next_nanosecond(self) -> Self {
        Self {
            time: self.time + 1,
            ..self
        }
    }

    /// The instant this many nanoseconds after the calendar's origin, within a trillion days.
    pub(crate) fn after_origin(nanoseconds: i128, calendar: Calendar) -> Option<Self> {
        let day = Some(nanoseconds.div_euclid(DAY)).filter(|day| day.abs() < 1 << 40)?;
        Some(Self {
            date: calendar.date(day as i64),
            time: nanoseconds.rem_euclid(DAY),
        })
    }
}

/// A date and time as a text gives them. It may not exist in a calendar, as 30 February does in only one.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct ParsedDate {
    pub(crate) date: Date,
    /// Nanoseconds from the date's midnight in UTC. An offset can take them outside the day.
    pub(crate) time: i128,
    /// The length of the last field that is written: a month for `2024-03`.
    pub(crate) precision: Precision,
}

/// The length of the period that a partial date stands for.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Precision {
    Nanoseconds(i128),
    /// Calendar months, which differ in length.
    Months(i64),
}

impl ParsedDate {
    /// The whole of one day.
    pub(crate) fn day(date: Date) -> Self {
        Self {
            date,
            time: 0,
            precision: Precision::Nanoseconds(DAY),
        }
    }

    /// The nanoseconds since the calendar's origin; `None` if it has no such date.
    pub(crate) fn nanoseconds(self, calendar: Calendar) -> Option<i128> {
        Some(i128::from(calendar.day_number(self.date)?) * DAY + self.time)
    }

    /// The start of what is written, in UTC; `None` if the calendar has no such date.
    pub(crate) fn instant(self, calendar: Calendar) -> Option<Instant> {
        Instant::after_origin(self.nanoseconds(calendar)?, calendar)
    }

    /// All instants of the year, month, day, hour, minute or second that is written.
    pub(crate) fn period(self, calendar: Calendar) -> Option<Range<Instant>> {
        let end = match self.precision {
            Precision::Months(months) => {
                i128::from(calendar.months_later(self.date, months)?) * DAY + self.time
            }
            Precision::Nanoseconds(length) => self.nanoseconds(calendar)? + length,
        };
        // 28 February must not end at 1 March, or it would hold the 29th and 30th of other calendars.
        let end = match self.precision {
            Precision::Months(_) => Instant::after_origin(end, calendar)?,
            Precision::Nanoseconds(_) => {
                Instant::after_origin(end - 1, calendar)?.next_nanosecond()
            }
        };
        Some(self.instant(calendar)?..end)
    }
}
