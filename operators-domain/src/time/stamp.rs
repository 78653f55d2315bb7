//! Instants, and dates with a time that no calendar has checked yet.

use std::ops::Range;

use super::calendar::{Calendar, Date};

pub(crate) const SECOND: i128 = 1_000_000_000;
pub(crate) const HOUR: i128 = 3600 * SECOND;
pub(crate) const DAY: i128 = 24 * HOUR;

/// An instant in UTC. Moments of different calendars compare as they read.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Moment {
    pub(crate) date: Date,
    /// Nanoseconds since midnight.
    pub(crate) time: i128,
}

impl Moment {
    /// The exclusive end of a period whose last instant this is. It stays on the same date, even at midnight.
    pub(crate) fn next_nanosecond(self) -> Self {
        Self {
            time: self.time + 1,
            ..self
        }
    }

    /// The moment this many nanoseconds after the calendar's origin, within a trillion days.
    pub(crate) fn after_origin(nanoseconds: i128, calendar: Calendar) -> Option<Self> {
        let day = Some(nanoseconds.div_euclid(DAY)).filter(|day| day.abs() < 1 << 40)?;
        Some(Self {
            date: calendar.date(day as i64),
            time: nanoseconds.rem_euclid(DAY),
        })
    }
}

/// A date and time as a text gives them.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Stamp {
    pub(crate) date: Date,
    /// Nanoseconds from the date's midnight in UTC. An offset can take them outside the day.
    pub(crate) time: i128,
    /// The length of the last field that is written.
    pub(crate) precision: Span,
}

/// A length of time.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Span {
    Nanoseconds(i128),
    /// Calendar months, which differ in length.
    Months(i64),
}

impl Stamp {
    /// The whole of one day.
    pub(crate) fn day(date: Date) -> Self {
        Self {
            date,
            time: 0,
            precision: Span::Nanoseconds(DAY),
        }
    }

    /// The nanoseconds since the calendar's origin; `None` if it has no such date.
    pub(crate) fn nanoseconds(self, calendar: Calendar) -> Option<i128> {
        Some(i128::from(calendar.day_number(self.date)?) * DAY + self.time)
    }

    pub(crate) fn moment(self, calendar: Calendar) -> Option<Moment> {
        Moment::after_origin(self.nanoseconds(calendar)?, calendar)
    }

    /// All moments of the year, month, day, hour, minute or second that is written.
    pub(crate) fn period(self, calendar: Calendar) -> Option<Range<Moment>> {
        let end = match self.precision {
            Span::Months(months) => {
                i128::from(calendar.months_later(self.date, months)?) * DAY + self.time
            }
            Span::Nanoseconds(length) => self.nanoseconds(calendar)? + length,
        };
        // 28 February ends at its own midnight: other calendars have days before 1 March.
        let end = match self.precision {
            Span::Months(_) => Moment::after_origin(end, calendar)?,
            Span::Nanoseconds(_) => Moment::after_origin(end - 1, calendar)?.next_nanosecond(),
        };
        Some(self.moment(calendar)?..end)
    }
}
