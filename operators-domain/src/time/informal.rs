//! Dates as people and programs write them outside ISO 8601: `Thu Jun  3 12:00:00 2021`, `2021/06/03 7:30 PM`.

use super::calendar::Date;
use super::instant::{HOUR, ParsedDate, Precision};
use super::scanner::{Scanner, TimeOfDay, number};

const MONTHS: &str =
    "january february march april may june july august september october november december";
const WEEKDAYS: &str = "monday tuesday wednesday thursday friday saturday sunday";
/// Words that are skipped, as in `3rd of June at 12:00 UTC`.
const FILLERS: &str = "t at of st nd rd th z ut utc gmt";
/// No date is longer. The limit rejects most other text quickly.
const MAX_BYTES: usize = 80;

/// Why a text gives no date.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum DateError {
    NotADate,
    /// Either number could be the month, as in `03/06/2021`.
    Ambiguous,
}

pub(super) fn parse(text: &str) -> Result<ParsedDate, DateError> {
    let mut parts = Parts::of(text).ok_or(DateError::NotADate)?;
    parts.finish_clock().ok_or(DateError::NotADate)?;
    let mut parsed = match parts.month {
        Some(month) => with_named_month(month, &parts.numbers).ok_or(DateError::NotADate)?,
        None => ParsedDate::day(of_numbers(&parts.numbers)?),
    };
    if let Some(clock) = parts.clock {
        parsed.time = clock.time - parts.offset;
        parsed.precision = Precision::Nanoseconds(clock.precision);
    }
    Ok(parsed)
}

/// The tokens of a date, in whatever order the text has them.
#[derive(Default)]
struct Parts<'a> {
    numbers: Vec<&'a str>,
    month: Option<i64>,
    clock: Option<TimeOfDay>,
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

    /// Reads a number, a time of day, or a date and time without separators such as `20210603193000`.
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
        let is_compact =
            matches!(digits.len(), 8 | 12 | 14) || digits.len() == 10 && digits >= "19";
        if is_compact && self.numbers.is_empty() {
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

    /// Reads a month's name, `am`, `pm` or a word to skip. Any other word shows that the text is no date.
    fn read_word(&mut self, word: &str) -> Option<()> {
        let abbreviates = |name: &str| word.len() >= 3 && name.starts_with(word);
        if let Some(month) = MONTHS.split(' ').position(abbreviates) {
            self.month.replace(month as i64 + 1).is_none().then_some(())
        } else if let "am" | "pm" = word {
            self.is_afternoon
                .replace(word == "pm")
                .is_none()
                .then_some(())
        } else {
            (WEEKDAYS.split(' ').any(abbreviates)
                || FILLERS.split(' ').any(|filler| filler == word))
            .then_some(())
        }
    }

    /// Settles `self.clock`, and returns `None` if it is no valid time of day.
    ///
    /// Numbers beyond the date's are a time without colons, as in `2021-06-03_19-30-00`. `am` and `pm` are applied.
    fn finish_clock(&mut self) -> Option<()> {
        let in_date = if self.month.is_some() { 2 } else { 3 };
        if self.clock.is_none() && self.numbers.len() > in_date {
            let fields = self.numbers.split_off(in_date).join(":");
            let mut scanner = Scanner { rest: &fields };
            self.clock = Some(scanner.clock().filter(|_| scanner.rest.is_empty())?);
        }
        let Some(is_afternoon) = self.is_afternoon else {
            return Some(());
        };
        let clock = self
            .clock
            .filter(|clock| clock.time < if is_afternoon { 24 * HOUR } else { 13 * HOUR })?;
        let time = clock.time % (12 * HOUR) + if is_afternoon { 12 * HOUR } else { 0 };
        self.clock = Some(TimeOfDay { time, ..clock });
        Some(())
    }
}

/// A sign after the clock starts an offset, but a year there, as in `12:00:00 2021`, does not.
fn starts_with_offset(text: &str) -> bool {
    text.strip_prefix(['+', '-'])
        .is_some_and(|rest| Scanner { rest }.is_at_digit())
}

fn with_named_month(month: i64, numbers: &[&str]) -> Option<ParsedDate> {
    match *numbers {
        [year] if year.len() == 4 => Some(ParsedDate {
            precision: Precision::Months(1),
            ..ParsedDate::day(Date::new(number(year)?, month, 1))
        }),
        [day, year] | [year, day] if year.len() == 4 && day.len() <= 2 => Some(ParsedDate::day(
            Date::new(number(year)?, month, number(day)?),
        )),
        _ => None,
    }
}

/// The date of three numbers, with the year first or last.
fn of_numbers(numbers: &[&str]) -> Result<Date, DateError> {
    let read = |digits| number(digits).ok_or(DateError::NotADate);
    let lengths: Vec<usize> = numbers.iter().map(|digits| digits.len()).collect();
    match (numbers, &lengths[..]) {
        (&[year, month, day], [4, 1 | 2, 1 | 2]) => {
            Ok(Date::new(read(year)?, read(month)?, read(day)?))
        }
        (&[first, second, year], [1 | 2, 1 | 2, 4]) => match (read(first)?, read(second)?) {
            (first @ 1..=12, second @ 1..=12) if first != second => Err(DateError::Ambiguous),
            (first, second) => Ok(Date::new(read(year)?, first.min(second), first.max(second))),
        },
        _ => Err(DateError::NotADate),
    }
}
