//! ISO 8601, extended or basic, and the looser forms of it that UDUNITS takes.

use jiff::civil::{self, ISOWeekDate, Weekday};

use super::calendar::Date;
use super::instant::{DAY, ParsedDate, Precision};
use super::scanner::{Scanner, number};

/// Reads all of `text`. A partial date is its start, and no offset means UTC.
pub(super) fn parse(text: &str) -> Option<ParsedDate> {
    // In `+02:00[Europe/Kyiv]` the offset decides, so no time zone database is needed.
    let (text, zone) = text
        .trim()
        .split_once('[')
        .map_or((text.trim(), None), |(text, zone)| (text, Some(zone)));
    let mut scanner = Scanner { rest: text };
    let mut parsed = date(&mut scanner)?;
    let has_separator = scanner.eat(&["T", "t", "_"]);
    let has_spaces = scanner.spaces();
    if (has_separator || has_spaces) && scanner.is_at_digit() {
        let clock = scanner.clock()?;
        parsed.time = clock.time;
        parsed.precision = Precision::Nanoseconds(clock.precision);
    }
    let has_offset = !scanner.rest.is_empty();
    parsed.time -= scanner.offset()?;
    let is_offset_known = has_offset || zone.is_none_or(|zone| zone == "UTC]");
    (scanner.rest.is_empty() && is_offset_known).then_some(parsed)
}

/// Reads a calendar date (`2024-03-01`, `20240301`, `2024-03`), an ordinal date (`2024-061`) or a week date.
fn date(scanner: &mut Scanner<'_>) -> Option<ParsedDate> {
    let sign = if scanner.eat(&["-"]) { -1 } else { 1 };
    let first = scanner.digits();
    let is_extended = scanner.eat(&["-", "/"]);
    if scanner.eat(&["W"]) {
        return week_date(scanner, first.parse().ok()?);
    }
    if !is_extended {
        return match first.len() {
            4 => Some(months_from(Date::new(sign * number(first)?, 1, 1), 12)),
            7 => ordinal_date(&first[..4], &first[4..]),
            8 => Some(ParsedDate::day(Date::new(
                sign * number(&first[..4])?,
                number(&first[4..6])?,
                number(&first[6..])?,
            ))),
            _ => None,
        };
    }
    let second = scanner.digits();
    if second.len() == 3 {
        return ordinal_date(first, second);
    }
    let month = Date::new(sign * number(first)?, number(second)?, 1);
    Some(if scanner.eat(&["-", "/"]) {
        ParsedDate::day(Date {
            day: scanner.field()?,
            ..month
        })
    } else {
        months_from(month, 1)
    })
}

/// A partial date: a month, or with 12 months a year.
fn months_from(date: Date, months: i64) -> ParsedDate {
    ParsedDate {
        precision: Precision::Months(months),
        ..ParsedDate::day(date)
    }
}

/// Reads what follows the `W` of `2024-W09-5`. Without a day it is the whole week.
fn week_date(scanner: &mut Scanner<'_>, year: i16) -> Option<ParsedDate> {
    let (week, day) = scanner.digits().split_at_checked(2)?;
    let day = if day.is_empty() && scanner.eat(&["-"]) {
        scanner.digits()
    } else {
        day
    };
    let (weekday, days) = if day.is_empty() {
        (1, 7)
    } else {
        (day.parse().ok()?, 1)
    };
    let weekday = Weekday::from_monday_one_offset(weekday).ok()?;
    let date = ISOWeekDate::new(year, week.parse().ok()?, weekday)
        .ok()?
        .date();
    Some(ParsedDate {
        precision: Precision::Nanoseconds(days * DAY),
        ..whole_day(date)
    })
}

fn ordinal_date(year: &str, day: &str) -> Option<ParsedDate> {
    let january = civil::Date::new(year.parse().ok()?, 1, 1).ok()?;
    january
        .with()
        .day_of_year(day.parse().ok()?)
        .build()
        .ok()
        .map(whole_day)
}

fn whole_day(date: civil::Date) -> ParsedDate {
    ParsedDate::day(Date::new(
        date.year().into(),
        date.month().into(),
        date.day().into(),
    ))
}
