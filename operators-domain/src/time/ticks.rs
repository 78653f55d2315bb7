//! Round dates for the axis of a plot.

use super::axis::Axis;
use super::calendar::Date;
use super::instant::{DAY, HOUR, Instant, SECOND};

const MINUTE: i128 = 60 * SECOND;

/// The distances between ticks within one day, in seconds.
const TIME_STEPS: [i128; 15] = [
    1, 2, 5, 15, 30, 60, 120, 300, 900, 1800, 3600, 7200, 10_800, 21_600, 43_200,
];

/// Numbers that stand for times, by CF's `units` and `calendar`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct TimeAxis(Axis);

impl TimeAxis {
    /// `None` if the units are not those of a time, such as `days since 1850-01-01`. The calendar may be empty.
    pub fn new(units: &str, calendar: &str) -> Option<Self> {
        Axis::parse(units, calendar).map(Self)
    }

    /// Round dates from `low` to `high`, about `most` at most, each with its number; `None` if an end is no time.
    pub fn ticks(&self, low: f64, high: f64, most: usize) -> Option<Vec<(f64, String)>> {
        let first = self.at(low)?;
        let last = self.at(high)?;
        let calendar = self.0.calendar();
        let first_day = calendar.day_number(first.date)?;
        let last_day = calendar.day_number(last.date)?;
        let length = i128::from(last_day - first_day) * DAY + last.time - first.time;
        let least_step = length / most.max(1) as i128;
        let days = (first_day..=last_day).map(|day| calendar.date(day));
        let mut time_steps = TIME_STEPS.into_iter().map(|seconds| seconds * SECOND);
        let candidates = match time_steps.find(|&step| step >= least_step) {
            Some(step) => ticks_within_days(days, step),
            None if least_step <= 15 * DAY => ticks_on_days(days, least_step),
            None => ticks_on_months(first.date.year, last.date.year, least_step),
        };
        let within = candidates
            .into_iter()
            .filter(|(instant, _)| (first..=last).contains(instant));
        within
            .map(|(instant, label)| Some((self.number_of(instant, low, high)?, label)))
            .collect()
    }

    fn at(&self, number: f64) -> Option<Instant> {
        self.0.at_float(number, f64::EPSILON)
    }

    /// Finds an instant's number by bisection, which works alike for every calendar and for steps of months.
    fn number_of(&self, instant: Instant, mut low: f64, mut high: f64) -> Option<f64> {
        for _ in 0..40 {
            let middle = low.midpoint(high);
            if self.at(middle)? < instant {
                low = middle;
            } else {
                high = middle;
            }
        }
        Some(high)
    }
}

type Ticks = Vec<(Instant, String)>;

fn iso(Date { year, month, day }: Date) -> String {
    format!("{year:04}-{month:02}-{day:02}")
}

/// A tick for every `step` nanoseconds of each day.
fn ticks_within_days(days: impl Iterator<Item = Date>, step: i128) -> Ticks {
    let tick = |date, time: i128| {
        let clock = format!("{:02}:{:02}", time / HOUR, time / MINUTE % 60);
        let seconds = if step < MINUTE {
            format!(":{:02}", time / SECOND % 60)
        } else {
            String::new()
        };
        (
            Instant { date, time },
            format!("{} {clock}{seconds}", iso(date)),
        )
    };
    days.flat_map(|date| (0..DAY / step).map(move |count| tick(date, count * step)))
        .collect()
}

/// A tick on every day, or on every 2nd, 5th, 10th or 15th day of each month.
fn ticks_on_days(days: impl Iterator<Item = Date>, least_step: i128) -> Ticks {
    let step = [1, 2, 5, 10]
        .into_iter()
        .find(|&step| i128::from(step) * DAY >= least_step)
        .unwrap_or(15);
    // A tick at the very end of a month would crowd the first of the next.
    let is_round =
        |date: &Date| step == 1 || (date.day - 1) % step == 0 && date.day + step / 2 <= 30;
    days.filter(is_round)
        .map(|date| (Instant { date, time: 0 }, iso(date)))
        .collect()
}

/// A tick every 1, 2, 3 or 6 months, or every 1, 2, 5, 10, 20... years.
fn ticks_on_months(first_year: i64, last_year: i64, least_step: i128) -> Ticks {
    let years = (0..12).flat_map(|power| [1, 2, 5].map(|factor| 12 * factor * 10_i64.pow(power)));
    let mut steps = [1, 2, 3, 6].into_iter().chain(years);
    let step = steps
        .find(|&months| i128::from(months) * 31 * DAY >= least_step)
        .unwrap_or(i64::MAX);
    let tick = |count: i64| {
        let date = Date::new(
            (count * step).div_euclid(12),
            (count * step).rem_euclid(12) + 1,
            1,
        );
        let label = if step < 12 {
            format!("{:04}-{:02}", date.year, date.month)
        } else {
            format!("{:04}", date.year)
        };
        (Instant { date, time: 0 }, label)
    };
    ((first_year * 12).div_euclid(step)..=(last_year * 12 + 11).div_euclid(step))
        .map(tick)
        .collect()
}

#[test]
fn ticks_fall_on_round_dates_of_the_calendar() {
    let ticks = |units, calendar, high| {
        let ticks = TimeAxis::new(units, calendar)
            .unwrap()
            .ticks(0.0, high, 3)
            .unwrap();
        ticks
            .iter()
            .map(|(number, label)| format!("{number:.0}={label}"))
            .collect::<Vec<_>>()
            .join(", ")
    };
    assert_eq!(
        ticks("days since 2000-12-01", "360_day", 80.0),
        "0=2000-12, 30=2001-01, 60=2001-02"
    );
    assert_eq!(
        ticks("days since 1849-01-01", "noleap", 9000.0),
        "365=1850, 4015=1860, 7665=1870"
    );
    assert_eq!(
        ticks("hours since 2024-02-28 22:00", "", 8.0),
        "2=2024-02-29 00:00, 5=2024-02-29 03:00, 8=2024-02-29 06:00"
    );
}
