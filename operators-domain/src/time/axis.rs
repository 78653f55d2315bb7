//! CF time coordinates: numbers with units such as `days since 1850-01-01`.

use super::calendar::{Calendar, days_after_leap_seconds};
use super::stamp::{DAY, Moment, SECOND, Stamp, moment};

#[derive(Clone, Copy, Debug)]
pub(crate) struct Axis {
    calendar: Calendar,
    /// Both in nanoseconds.
    epoch: i128,
    step: i128,
}

impl Axis {
    pub(crate) fn parse(units: &str, calendar: &str) -> Option<Self> {
        let calendar = Calendar::named(calendar)?;
        let (step, rest) = units.trim().split_once(char::is_whitespace)?;
        let (word, epoch) = rest.trim_start().split_once(char::is_whitespace)?;
        if !["since", "after", "from", "ref", "@"].contains(&&*word.to_lowercase()) {
            return None;
        }
        let mut epoch = Stamp::parse(epoch)?;
        // These two calendars have no year zero: -1 is the year before 1.
        epoch.date.0 += i64::from(
            epoch.date.0 < 0 && matches!(calendar, Calendar::Standard | Calendar::Julian),
        );
        Some(Self {
            calendar,
            epoch: epoch.nanoseconds(calendar)?,
            step: step_length(step, calendar)?,
        })
    }

    pub(crate) fn at_integer(&self, steps: i128) -> Option<Moment> {
        self.after(steps.checked_mul(self.step)?)
    }

    /// A float that is within its own `precision` of a round time means that time.
    pub(crate) fn at_float(&self, steps: f64, precision: f64) -> Option<Moment> {
        let whole = Some(steps.trunc()).filter(|it| it.abs() < 1e30)? as i128;
        let exact = whole
            .checked_mul(self.step)?
            .checked_add((steps.fract() * self.step as f64).round() as i128)?;
        let slack = (steps.abs() * self.step as f64 * precision) as i128;
        let nearest = |unit: i128| Some(exact.checked_add(unit / 2)?.div_euclid(unit) * unit);
        let round = [SECOND, 1_000_000, 1_000]
            .into_iter()
            .filter_map(nearest)
            .find(|it| (it - exact).abs() <= slack);
        self.after(round.unwrap_or(exact))
    }

    fn after(&self, elapsed: i128) -> Option<Moment> {
        let mut time = self.epoch.checked_add(elapsed)?;
        if self.calendar == Calendar::Utc {
            let leaps_until = |time| {
                days_after_leap_seconds()
                    .filter(|&day| i128::from(day) * DAY <= time)
                    .count() as i128
            };
            let atomic = time.checked_add(leaps_until(self.epoch) * SECOND)?;
            time = atomic - leaps_until(atomic - leaps_until(atomic) * SECOND) * SECOND;
        }
        moment(time, self.calendar)
    }
}

fn step_length(name: &str, calendar: Calendar) -> Option<i128> {
    // Where years differ in length, CF takes UDUNITS's tropical year, and a twelfth of it as the month.
    let year = match calendar {
        Calendar::Days360 => 360 * DAY,
        Calendar::NoLeap => 365 * DAY,
        Calendar::AllLeap => 366 * DAY,
        _ => 31_556_925_974_700_000,
    };
    let name = name.to_lowercase();
    Some(
        match name
            .strip_suffix('s')
            .filter(|singular| singular.chars().count() > 1)
            .unwrap_or(&name)
        {
            "nanosecond" | "nanosec" | "nsec" | "ns" => 1,
            "microsecond" | "microsec" | "usec" | "us" | "\u{b5}s" | "\u{3bc}s" => 1_000,
            "millisecond" | "millisec" | "msec" | "ms" => 1_000_000,
            "second" | "sec" | "s" => SECOND,
            "minute" | "min" => 60 * SECOND,
            "hour" | "hr" | "h" => 3600 * SECOND,
            "day" | "d" => DAY,
            "week" => 7 * DAY,
            "month" => year / 12,
            "year" | "yr" => year,
            "common_year" => 365 * DAY,
            _ => return None,
        },
    )
}
