//! Dates as people and programs write them outside ISO 8601: `Thu Jun  3 12:00:00 2021`, `2021/06/03 7:30 PM`.

use super::calendar::Date;
use super::scanner::{Clock, Scanner, number};
use super::stamp::{HOUR, Span, Stamp};

const MONTHS: [&str; 12] = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
];
const WEEKDAYS: [&str; 7] = [
    "monday",
    "tuesday",
    "wednesday",
    "thursday",
    "friday",
    "saturday",
    "sunday",
];
/// Words that change nothing.
const FILLERS: [&str; 11] = [
    "t", "at", "of", "st", "nd", "rd", "th", "z", "ut", "utc", "gmt",
];
/// No date is longer, and most texts that are tried are no dates.
const MAX_BYTES: usize = 80;

/// Why a text gives no date.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Unread {
    NoDate,
    /// Either number could be the month, as in `03/06/2021`.
    Unclear,
}

pub(super) fn parse(text: &str) -> Result<Stamp, Unread> {
    let mut parts = Parts::of(text).ok_or(Unread::NoDate)?;
    let clock = parts.take_clock().ok_or(Unread::NoDate)?;
    let mut stamp = match parts.month {
        Some(month) => with_named_month(month, &parts.numbers).ok_or(Unread::NoDate)?,
        None => Stamp::day(of_numbers(&parts.numbers)?),
    };
    if let Some(clock) = clock {
        stamp.time = clock.time - parts.offset;
        stamp.precision = Span::Nanoseconds(clock.precision);
    }
    Ok(stamp)
}

/// What a text holds, in whatever order.
#[derive(Default)]
struct Parts<'a> {
    numbers: Vec<&'a str>,
    month: Option<i64>,
    clock: Option<Clock>,
    is_afternoon: Option<bool>,
    offset: i128,
}

impl<'a> Parts<'a> {
    fn of(text: &'a str) -> Option<Self> {
        let mut scanner = Scanner {
            rest: Some(text.trim())
                .filter(|text| text.len() <= MAX_BYTES && !text.starts_with('-'))?,
        };
        let mut parts = Self::default();
        while !scanner.rest.is_empty() {
            if scanner.is_at_digit() {
                parts.read_digits(&mut scanner)?;
            } else if parts.clock.is_some() && starts_with_offset(scanner.rest) {
                parts.offset = scanner.offset()?;
            } else if !scanner.eat(&[
                " ", "\u{a0}", "\u{202f}", "-", "/", ".", ",", "_", ":", "(", ")",
            ]) {
                parts.read_word(&scanner.letters().to_ascii_lowercase())?;
            }
        }
        Some(parts)
    }

    fn read_digits(&mut self, scanner: &mut Scanner<'a>) -> Option<()> {
        let start = scanner.rest;
        let digits = scanner.digits();
        // In `2021:06:03 12:00:00`, as cameras write it, the colons after the year are the date's.
        let is_in_date = self.month.is_none()
            && matches!(self.numbers[..], [year] | [year, _] if year.len() == 4);
        if digits.len() <= 2 && scanner.rest.starts_with(':') && !is_in_date {
            scanner.rest = start;
            return self.clock.replace(scanner.clock()?).is_none().then_some(());
        }
        // Ten digits that start lower are seconds since 1970.
        let is_run = matches!(digits.len(), 8 | 12 | 14) || digits.len() == 10 && digits >= "19";
        if is_run && self.numbers.is_empty() {
            self.numbers
                .extend([&digits[..4], &digits[4..6], &digits[6..8]]);
            if digits.len() > 8 {
                scanner.rest = &start[8..];
                self.clock = Some(scanner.clock()?);
            }
        } else {
            self.numbers.push(digits);
        }
        Some(())
    }

    fn read_word(&mut self, word: &str) -> Option<()> {
        let abbreviates = |name: &&str| word.len() >= 3 && name.starts_with(word);
        if let Some(month) = MONTHS.iter().position(abbreviates) {
            self.month.replace(month as i64 + 1).is_none().then_some(())
        } else if let "am" | "pm" = word {
            self.is_afternoon
                .replace(word == "pm")
                .is_none()
                .then_some(())
        } else {
            (WEEKDAYS.iter().any(abbreviates) || FILLERS.contains(&word)).then_some(())
        }
    }

    /// The time of day, if there is one; `None` if it is faulty. Numbers beyond the date's are a clock without colons.
    fn take_clock(&mut self) -> Option<Option<Clock>> {
        let in_date = if self.month.is_some() { 2 } else { 3 };
        if self.clock.is_none() && self.numbers.len() > in_date {
            let fields = self.numbers.split_off(in_date).join(":");
            let mut scanner = Scanner { rest: &fields };
            self.clock = Some(scanner.clock().filter(|_| scanner.rest.is_empty())?);
        }
        let Some(is_afternoon) = self.is_afternoon else {
            return Some(self.clock);
        };
        let clock = self
            .clock
            .filter(|clock| clock.time < if is_afternoon { 24 * HOUR } else { 13 * HOUR })?;
        let time = clock.time % (12 * HOUR) + if is_afternoon { 12 * HOUR } else { 0 };
        Some(Some(Clock { time, ..clock }))
    }
}

/// A sign after the clock starts an offset, but a year there, as in `12:00:00 2021`, does not.
fn starts_with_offset(text: &str) -> bool {
    text.strip_prefix(['+', '-'])
        .is_some_and(|rest| Scanner { rest }.is_at_digit())
}

fn with_named_month(month: i64, numbers: &[&str]) -> Option<Stamp> {
    match *numbers {
        [year] if year.len() == 4 => Some(Stamp {
            precision: Span::Months(1),
            ..Stamp::day(Date::new(number(year)?, month, 1))
        }),
        [day, year] | [year, day] if year.len() == 4 && day.len() <= 2 => {
            Some(Stamp::day(Date::new(number(year)?, month, number(day)?)))
        }
        _ => None,
    }
}

fn of_numbers(numbers: &[&str]) -> Result<Date, Unread> {
    let read = |digits| number(digits).ok_or(Unread::NoDate);
    let lengths: Vec<usize> = numbers.iter().map(|digits| digits.len()).collect();
    match (numbers, &lengths[..]) {
        (&[year, month, day], [4, 1 | 2, 1 | 2]) => {
            Ok(Date::new(read(year)?, read(month)?, read(day)?))
        }
        (&[first, second, year], [1 | 2, 1 | 2, 4]) => match (read(first)?, read(second)?) {
            (first @ 1..=12, second @ 1..=12) if first != second => Err(Unread::Unclear),
            (first, second) => Ok(Date::new(read(year)?, first.min(second), first.max(second))),
        },
        _ => Err(Unread::NoDate),
    }
}
