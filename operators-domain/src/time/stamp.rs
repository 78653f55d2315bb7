//! Dates and times as people write them: ISO 8601, extended or basic, and UDUNITS's looser forms.

use jiff::civil::{self, ISOWeekDate, Weekday};

use super::calendar::{Calendar, Date};

pub(crate) const SECOND: i128 = 1_000_000_000;
pub(crate) const DAY: i128 = 86_400 * SECOND;

/// A date and the nanoseconds into it, in UTC. Moments of different calendars compare as they read.
pub(crate) type Moment = (Date, i128);

/// A date that no calendar has checked yet, and the nanoseconds from its midnight in UTC.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Stamp {
    pub(crate) date: Date,
    time: i128,
}

impl Stamp {
    /// Reads all of `text`. A partial date is its start, and no offset means UTC.
    pub(crate) fn parse(text: &str) -> Option<Self> {
        // A zone's name in brackets follows the offset that it stands for.
        let (text, zone) = text
            .trim()
            .split_once('[')
            .map_or((text.trim(), None), |it| (it.0, Some(it.1)));
        let mut scanner = Scanner(text);
        let date = scanner.date()?;
        let is_separated = scanner.eat(&["T", "t", "_"]) | scanner.spaces();
        let clock = if is_separated && scanner.at_digit() {
            scanner.clock()?
        } else {
            0
        };
        let has_offset = !scanner.0.is_empty();
        let time = clock - scanner.offset()?;
        (scanner.0.is_empty() && (has_offset || zone.is_none_or(|it| it == "UTC]")))
            .then_some(Self { date, time })
    }

    /// The nanoseconds since the calendar's origin; `None` if it has no such date.
    pub(crate) fn nanoseconds(self, calendar: Calendar) -> Option<i128> {
        Some(i128::from(calendar.day_number(self.date)?) * DAY + self.time)
    }
}

/// The moment this many nanoseconds after the calendar's origin, within a trillion days.
pub(crate) fn moment(nanoseconds: i128, calendar: Calendar) -> Option<Moment> {
    let day = Some(nanoseconds.div_euclid(DAY)).filter(|day| day.abs() < 1 << 40)?;
    Some((calendar.date(day as i64), nanoseconds.rem_euclid(DAY)))
}

/// The moment that a text names in the Gregorian calendar.
pub(crate) fn read_moment(text: &str) -> Option<Moment> {
    // An epoch may be 1-1-1, but other text like that is a version or a range.
    text.trim()
        .get(..4)
        .filter(|year| year.bytes().all(|it| it.is_ascii_digit()))?;
    moment(
        Stamp::parse(text)?.nanoseconds(Calendar::Gregorian)?,
        Calendar::Gregorian,
    )
}

struct Scanner<'a>(&'a str);

impl<'a> Scanner<'a> {
    fn date(&mut self) -> Option<Date> {
        let sign = if self.eat(&["-"]) { -1 } else { 1 };
        let first = self.digits();
        let is_extended = self.eat(&["-", "/"]);
        if self.eat(&["W"]) {
            return self.week_date(first.parse().ok()?);
        }
        if !is_extended {
            return match first.len() {
                4 => Some((sign * number(first)?, 1, 1)),
                7 => ordinal_date(&first[..4], &first[4..]),
                8 => Some((
                    sign * number(&first[..4])?,
                    number(&first[4..6])?,
                    number(&first[6..])?,
                )),
                _ => None,
            };
        }
        let second = self.digits();
        if second.len() == 3 {
            return ordinal_date(first, second);
        }
        let day = if self.eat(&["-", "/"]) {
            self.field()?
        } else {
            1
        };
        Some((sign * number(first)?, number(second)?, day))
    }

    fn week_date(&mut self, year: i16) -> Option<Date> {
        let (week, day) = self.digits().split_at_checked(2)?;
        let day = if day.is_empty() && self.eat(&["-"]) {
            self.digits()
        } else {
            day
        };
        let weekday =
            Weekday::from_monday_one_offset(if day.is_empty() { 1 } else { day.parse().ok()? })
                .ok()?;
        Some(fields(
            ISOWeekDate::new(year, week.parse().ok()?, weekday)
                .ok()?
                .date(),
        ))
    }

    /// The last field that is written may have a fraction.
    fn clock(&mut self) -> Option<i128> {
        let first = self.digits();
        let mut parts = match first.len() {
            1 | 2 => vec![number(first)?],
            4 | 6 => (0..first.len())
                .step_by(2)
                .map(|at| number(&first[at..at + 2]))
                .collect::<Option<_>>()?,
            _ => return None,
        };
        while first.len() <= 2 && parts.len() < 3 && self.eat(&[":"]) {
            parts.push(self.field()?);
        }
        let units = [3600 * SECOND, 60 * SECOND, SECOND];
        let greatest = [24, 59, 60];
        let mut time: i128 = parts
            .iter()
            .zip(units)
            .map(|(&part, unit)| i128::from(part) * unit)
            .sum();
        if self.eat(&[".", ","]) {
            let billionths: i128 = format!("{:0<9.9}", self.digits()).parse().ok()?;
            time += billionths * units[parts.len() - 1] / SECOND;
        }
        let is_valid = parts.iter().zip(greatest).all(|(&part, most)| part <= most)
            && (parts[0] < 24 || time == DAY);
        is_valid.then_some(time)
    }

    fn offset(&mut self) -> Option<i128> {
        let is_spaced = self.spaces();
        self.eat(&["Z", "z", "UTC", "utc", "GMT", "UT"]);
        self.spaces();
        let sign = if self.eat(&["-", "−"]) {
            -1
        } else if self.eat(&["+"]) || is_spaced && self.at_digit() {
            1
        } else {
            return Some(0);
        };
        let first = self.digits();
        let (hours, minutes) = match first.len() {
            1 | 2 => (
                number(first)?,
                if self.eat(&[":"]) { self.field()? } else { 0 },
            ),
            3 | 4 => (number(first)? / 100, number(first)? % 100),
            _ => return None,
        };
        self.eat(&[" UTC", " GMT"]);
        (hours < 24 && minutes < 60)
            .then(|| i128::from(sign * (hours * 60 + minutes)) * 60 * SECOND)
    }

    fn field(&mut self) -> Option<i64> {
        Some(self.digits())
            .filter(|digits| digits.len() <= 2)
            .and_then(number)
    }

    fn digits(&mut self) -> &'a str {
        let (digits, rest) = self
            .0
            .split_at(self.0.bytes().take_while(u8::is_ascii_digit).count());
        self.0 = rest;
        digits
    }

    fn at_digit(&self) -> bool {
        self.0.starts_with(|it: char| it.is_ascii_digit())
    }

    fn spaces(&mut self) -> bool {
        let before = self.0.len();
        self.0 = self.0.trim_start();
        self.0.len() < before
    }

    fn eat(&mut self, tokens: &[&str]) -> bool {
        tokens
            .iter()
            .find_map(|token| self.0.strip_prefix(token))
            .map(|rest| self.0 = rest)
            .is_some()
    }
}

fn number(digits: &str) -> Option<i64> {
    digits.parse::<i32>().ok().map(i64::from)
}

fn ordinal_date(year: &str, day: &str) -> Option<Date> {
    let january = civil::Date::new(year.parse().ok()?, 1, 1).ok()?;
    january
        .with()
        .day_of_year(day.parse().ok()?)
        .build()
        .ok()
        .map(fields)
}

fn fields(date: civil::Date) -> Date {
    (date.year().into(), date.month().into(), date.day().into())
}
