//! Numbers that stand for times, such as those with the CF units `days since 1850-01-01`.

use super::calendar::{Calendar, Date, days_after_leap_seconds};
use super::stamp::{DAY, HOUR, Moment, SECOND, Span, Stamp};
use super::text;

/// No file means more months or a later day, and the bound keeps the calendar's sums from overflowing.
const MAX_COUNT: i128 = 1 << 36;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Axis {
    calendar: Calendar,
    scale: Scale,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Scale {
    /// Steps of one length after an epoch, both in nanoseconds.
    Even { epoch: i128, step: i128 },
    /// Steps of this many calendar months.
    Monthly { epoch: Stamp, months: i64 },
    /// CDO's absolute times: the digits are the date, and the fraction is of that day.
    DateDigits,
}

impl Axis {
    pub(crate) fn parse(units: &str, calendar: &str) -> Option<Self> {
        let calendar = Calendar::named(calendar)?;
        if units.trim() == "day as %Y%m%d.%f" {
            return Some(Self {
                calendar,
                scale: Scale::DateDigits,
            });
        }
        let (step, rest) = units.trim().split_once(char::is_whitespace)?;
        let (word, epoch) = rest.trim_start().split_once(char::is_whitespace)?;
        if !["since", "after", "from", "ref", "@"].contains(&&*word.to_lowercase()) {
            return None;
        }
        let mut epoch = text::epoch(epoch)?;
        // These two calendars have no year zero: -1 is the year before 1.
        epoch.date.year += i64::from(
            epoch.date.year < 0 && matches!(calendar, Calendar::Standard | Calendar::Julian),
        );
        let start = epoch.nanoseconds(calendar)?;
        let scale = match step_named(step)? {
            Span::Nanoseconds(step) => Scale::Even { epoch: start, step },
            Span::Months(months) => Scale::Monthly { epoch, months },
        };
        Some(Self { calendar, scale })
    }

    pub(crate) fn calendar(&self) -> Calendar {
        self.calendar
    }

    pub(crate) fn at_integer(&self, steps: i128) -> Option<Moment> {
        // NumPy's "not a time" is the least integer.
        if steps == i64::MIN.into() {
            return None;
        }
        self.moment(self.start_of_step(steps)?)
    }

    /// A float that is within its own `precision` of a round time means that time.
    pub(crate) fn at_float(&self, steps: f64, precision: f64) -> Option<Moment> {
        let whole = Some(steps.floor()).filter(|whole| whole.abs() < 1e30)?;
        let start = self.start_of_step(whole as i128)?;
        let length = match self.scale {
            Scale::Even { step, .. } => step,
            Scale::Monthly { .. } => self.start_of_step(whole as i128 + 1)? - start,
            Scale::DateDigits => DAY,
        } as f64;
        let exact = start.checked_add(((steps - whole) * length).round() as i128)?;
        let slack = (steps.abs() * length * precision) as i128;
        let nearest = |unit: i128| Some(exact.checked_add(unit / 2)?.div_euclid(unit) * unit);
        let round = [SECOND, 1_000_000, 1_000]
            .into_iter()
            .filter_map(nearest)
            .find(|round| (round - exact).abs() <= slack);
        self.moment(round.unwrap_or(exact))
    }

    /// In nanoseconds since the calendar's origin.
    fn start_of_step(&self, steps: i128) -> Option<i128> {
        let bounded = || {
            (-MAX_COUNT..MAX_COUNT)
                .contains(&steps)
                .then_some(steps as i64)
        };
        match self.scale {
            Scale::Even { epoch, step } => epoch.checked_add(steps.checked_mul(step)?),
            Scale::Monthly { epoch, months } => {
                let day = self
                    .calendar
                    .months_later(epoch.date, bounded()? * months)?;
                Some(i128::from(day) * DAY + epoch.time)
            }
            Scale::DateDigits => {
                let digits = bounded()?;
                Stamp::day(Date::new(digits / 10_000, digits / 100 % 100, digits % 100))
                    .nanoseconds(self.calendar)
            }
        }
    }

    fn moment(&self, mut time: i128) -> Option<Moment> {
        if let (Calendar::Utc, Scale::Even { epoch, .. }) = (self.calendar, self.scale) {
            let leaps_until = |time| {
                days_after_leap_seconds()
                    .filter(|&day| i128::from(day) * DAY <= time)
                    .count() as i128
            };
            let atomic = time.checked_add(leaps_until(epoch) * SECOND)?;
            time = atomic - leaps_until(atomic - leaps_until(atomic) * SECOND) * SECOND;
        }
        Moment::after_origin(time, self.calendar)
    }
}

fn step_named(name: &str) -> Option<Span> {
    let name = name.to_lowercase();
    let singular = name
        .strip_suffix('s')
        .filter(|singular| singular.chars().count() > 1);
    Some(Span::Nanoseconds(match singular.unwrap_or(&name) {
        "nanosecond" | "nanosec" | "nsec" | "ns" => 1,
        "microsecond" | "microsec" | "usec" | "us" | "\u{b5}s" | "\u{3bc}s" => 1_000,
        "millisecond" | "millisec" | "msec" | "ms" => 1_000_000,
        "second" | "sec" | "s" => SECOND,
        "minute" | "min" => 60 * SECOND,
        "hour" | "hr" | "h" => HOUR,
        "day" | "d" => DAY,
        "week" => 7 * DAY,
        "common_year" => 365 * DAY,
        // UDUNITS has a tropical year and a twelfth of it, but those who write these mean the calendar's.
        "month" => return Some(Span::Months(1)),
        "year" | "yr" => return Some(Span::Months(12)),
        _ => return None,
    }))
}
