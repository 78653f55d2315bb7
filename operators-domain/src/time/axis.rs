//! Numbers that stand for times, such as those with the CF units `days since 1850-01-01`.

use std::ops::RangeInclusive;

use h5q_plugin_sdk::{Interval, Value};

use super::calendar::{Calendar, Date, days_after_leap_seconds};
use super::instant::{DAY, Instant, ParsedDate, SECOND};
use super::text;
use crate::units::{Meanings, YEAR, split_epoch};

/// The most months, and the largest date written as digits. It keeps the calendar's arithmetic from overflowing.
const MAX_CALENDAR_STEPS: i128 = 1 << 36;

/// A unit of instants, before a calendar is chosen.
#[derive(Clone, Copy, Debug)]
pub(super) enum TimeUnit {
    /// Steps of this many seconds after an epoch.
    Since { seconds: f64, epoch: ParsedDate },
    /// CDO's `day as %Y%m%d.%f`.
    DateDigits,
}

impl TimeUnit {
    /// Reads `3 hours since 2000-01-01`. The step may be any amount of time.
    pub(super) fn parse(units: &str) -> Option<Self> {
        if units.trim() == "day as %Y%m%d.%f" {
            return Some(Self::DateDigits);
        }
        let (step, epoch) = split_epoch(units)?;
        let seconds_in = |step: &str| Meanings::of_stored(step)?.seconds();
        Some(Self::Since {
            // Before `since`, `S` and `H` are no siemens and no henry.
            seconds: seconds_in(step).or_else(|| seconds_in(&step.to_lowercase()))?,
            epoch: text::parse_epoch(epoch)?,
        })
    }
}

/// Turns a dataset's numbers into instants.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Axis {
    calendar: Calendar,
    scale: Scale,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Scale {
    /// Steps of one length after an epoch, both in nanoseconds. The arithmetic is exact.
    Even { epoch: i128, step: i128 },
    /// Steps that are no whole number of nanoseconds, such as picoseconds.
    Fractional { epoch: i128, step: f64 },
    /// Steps of this many calendar months.
    Monthly { epoch: ParsedDate, months: i64 },
    /// CDO's absolute times: the digits are the date, and the fraction is of that day.
    DateDigits,
}

impl Axis {
    /// Reads CF's `units` and `calendar`.
    pub(crate) fn parse(units: &str, calendar: &str) -> Option<Self> {
        Self::new(TimeUnit::parse(units)?, Calendar::named(calendar)?)
    }

    /// `None` if the calendar lacks the epoch's date.
    pub(super) fn new(unit: TimeUnit, calendar: Calendar) -> Option<Self> {
        let TimeUnit::Since { seconds, mut epoch } = unit else {
            let scale = Scale::DateDigits;
            return Some(Self { calendar, scale });
        };
        // These two calendars have no year zero: -1 is the year before 1.
        epoch.date.year += i64::from(
            epoch.date.year < 0 && matches!(calendar, Calendar::Standard | Calendar::Julian),
        );
        let start = epoch.nanoseconds(calendar)?;
        let step = seconds * SECOND as f64;
        // UDUNITS has a tropical year and a twelfth of it, but those who write these mean the calendar's.
        let scale = match (whole_number(seconds * 12.0 / YEAR), whole_number(step)) {
            (Some(months @ ..MAX_CALENDAR_STEPS), _) => Scale::Monthly {
                epoch,
                months: months as i64,
            },
            (_, Some(step)) => Scale::Even { epoch: start, step },
            (_, None) => Scale::Fractional { epoch: start, step },
        };
        Some(Self { calendar, scale })
    }

    /// The instant that a number stands for; `None` for NaN, for a number out of all range, and for what is no number.
    pub(super) fn at(&self, number: &Value) -> Option<Instant> {
        match *number {
            Value::Int(steps) => self.at_integer(steps),
            Value::Float(steps) => self.at_float(steps, f64::EPSILON),
            Value::Single(steps) => self.at_float(steps.into(), f32::EPSILON.into()),
            _ => None,
        }
    }

    /// The numbers that surely stand for instants, in their order. Those beyond, such as fill values, need a test each.
    ///
    /// `None` if the order has holes or steps back, as it has with leap seconds, and with months that lack a day.
    pub(super) fn orderly(&self) -> Option<Orderly> {
        /// Short of NumPy's "not a time".
        const MOST_STEPS: f64 = 9e18;
        let is_rising = match self.scale {
            Scale::Even { .. } => true,
            Scale::Fractional { step, .. } => step > 0.0,
            Scale::Monthly { .. } | Scale::DateDigits => false,
        };
        if !is_rising || self.calendar == Calendar::Utc {
            return None;
        }
        let has_instants = |&limit: &f64| {
            [-limit, limit]
                .iter()
                .all(|&steps| self.at_float(2.0 * steps, 0.0).is_some())
        };
        let limits = std::iter::successors(Some(MOST_STEPS), |limit| {
            Some(limit / 16.0).filter(|&limit| limit >= 1.0)
        });
        let limit = limits.into_iter().find(has_instants)?;
        Some(Orderly { axis: *self, limit })
    }

    pub(crate) fn calendar(&self) -> Calendar {
        self.calendar
    }

    pub(crate) fn at_integer(&self, steps: i128) -> Option<Instant> {
        // NumPy's "not a time" is the least integer.
        if steps == i64::MIN.into() {
            return None;
        }
        self.instant(self.start_of_step(steps)?)
    }

    /// The instant of a float whose relative rounding error is `precision`.
    ///
    /// An hour is no exact fraction of a day, so 01:00 may be stored as 00:59:59.999997. A time within the error of a
    /// whole second, millisecond or microsecond is therefore rounded to that.
    pub(crate) fn at_float(&self, steps: f64, precision: f64) -> Option<Instant> {
        let whole = Some(steps.floor()).filter(|whole| whole.abs() < 1e30)?;
        let start = self.start_of_step(whole as i128)?;
        let length = match self.scale {
            Scale::Even { step, .. } => step,
            Scale::Monthly { .. } | Scale::Fractional { .. } => {
                self.start_of_step(whole as i128 + 1)? - start
            }
            Scale::DateDigits => DAY,
        } as f64;
        let exact = start.checked_add(((steps - whole) * length).round() as i128)?;
        let error = (steps.abs() * length * precision) as i128;
        let nearest = |unit: i128| Some(exact.checked_add(unit / 2)?.div_euclid(unit) * unit);
        let round = [SECOND, 1_000_000, 1_000]
            .into_iter()
            .filter_map(nearest)
            .find(|round| (round - exact).abs() <= error);
        self.instant(round.unwrap_or(exact))
    }

    /// The time after this many whole steps, in nanoseconds since the calendar's origin.
    fn start_of_step(&self, steps: i128) -> Option<i128> {
        let bounded = |count: i128| {
            (-MAX_CALENDAR_STEPS..MAX_CALENDAR_STEPS)
                .contains(&count)
                .then_some(count as i64)
        };
        match self.scale {
            Scale::Even { epoch, step } => epoch.checked_add(steps.checked_mul(step)?),
            Scale::Fractional { epoch, step } => {
                let elapsed =
                    Some((steps as f64 * step).round()).filter(|elapsed| elapsed.abs() < 1e37)?;
                Some(epoch + elapsed as i128)
            }
            Scale::Monthly { epoch, months } => {
                let day = self
                    .calendar
                    .months_later(epoch.date, bounded(steps.checked_mul(months.into())?)?)?;
                Some(i128::from(day) * DAY + epoch.time)
            }
            Scale::DateDigits => {
                let digits = bounded(steps)?;
                ParsedDate::day(Date::new(digits / 10_000, digits / 100 % 100, digits % 100))
                    .nanoseconds(self.calendar)
            }
        }
    }

    /// Turns elapsed nanoseconds into a date. In the calendar `utc`, the leap seconds since the epoch are taken off.
    fn instant(&self, mut time: i128) -> Option<Instant> {
        if let (Calendar::Utc, Scale::Even { epoch, .. } | Scale::Fractional { epoch, .. }) =
            (self.calendar, self.scale)
        {
            let leaps_until = |time| {
                days_after_leap_seconds()
                    .filter(|&day| i128::from(day) * DAY <= time)
                    .count() as i128
            };
            let atomic = time.checked_add(leaps_until(epoch) * SECOND)?;
            time = atomic - leaps_until(atomic - leaps_until(atomic) * SECOND) * SECOND;
        }
        Instant::after_origin(time, self.calendar)
    }
}

/// An axis on which each number from `-limit` to `limit` is an instant, and a greater one is never earlier.
pub(super) struct Orderly {
    axis: Axis,
    limit: f64,
}

impl Orderly {
    /// The numbers that are instants.
    pub(super) fn interval(&self) -> Interval {
        Interval::above(f64::NEG_INFINITY..=-self.limit)
            .and(Interval::below(self.limit..=f64::INFINITY))
    }

    /// A range of numbers below which all instants are earlier than this one, and above which all are later.
    pub(super) fn edge(&self, instant: Instant) -> RangeInclusive<f64> {
        // Near the epoch, a float's own rounding error is less than that of the arithmetic on a step's fraction.
        const SLACK: f64 = 1e-12;
        let (start, _) = self.boundary(|other| other < instant);
        let (_, end) = self.boundary(|other| other <= instant);
        let is_inside = |number: f64| number.abs() < self.limit;
        let start = if is_inside(start) || start > 0.0 {
            start - SLACK
        } else {
            f64::NEG_INFINITY
        };
        let end = if is_inside(end) || end < 0.0 {
            end + SLACK
        } else {
            f64::INFINITY
        };
        start..=end
    }

    /// Two close numbers, between which the instants stop being early.
    ///
    /// Bisection works alike in every calendar, and for a date that the axis' calendar lacks.
    fn boundary(&self, is_early: impl Fn(Instant) -> bool) -> (f64, f64) {
        /// Enough to get from the limit to neighbouring floats, or to below the slack.
        const HALVINGS: usize = 110;
        let (mut low, mut high) = (-self.limit, self.limit);
        for _ in 0..HALVINGS {
            let middle = low.midpoint(high);
            if middle == low || middle == high {
                break;
            }
            if self.axis.at_float(middle, 0.0).is_some_and(&is_early) {
                low = middle;
            } else {
                high = middle;
            }
        }
        (low, high)
    }
}

/// The positive integer that `number` is, but for the rounding in multiplying a unit's factors.
fn whole_number(number: f64) -> Option<i128> {
    let nearest = number.round();
    ((1.0..1e30).contains(&nearest) && (number - nearest).abs() <= 1e-12 * nearest)
        .then_some(nearest as i128)
}
