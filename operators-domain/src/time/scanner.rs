//! The pieces that all spellings of a time share: digits, a clock, and an offset from UTC.

use super::instant::{DAY, HOUR, SECOND};

/// The text that is still to be read.
pub(super) struct Scanner<'a> {
    pub(super) rest: &'a str,
}

/// A time of day, in nanoseconds.
#[derive(Clone, Copy)]
pub(super) struct TimeOfDay {
    pub(super) time: i128,
    /// The length of the last field or digit that is written.
    pub(super) precision: i128,
}

impl<'a> Scanner<'a> {
    /// `12`, `12:30:00` or `123000`. The last field that is written may have a fraction.
    pub(super) fn clock(&mut self) -> Option<TimeOfDay> {
        const LENGTHS: [i128; 3] = [HOUR, 60 * SECOND, SECOND];
        const GREATEST: [i64; 3] = [24, 59, 60];
        let first = self.digits();
        let mut fields = match first.len() {
            1 | 2 => vec![number(first)?],
            4 | 6 => (0..first.len())
                .step_by(2)
                .map(|at| number(&first[at..at + 2]))
                .collect::<Option<_>>()?,
            _ => return None,
        };
        while first.len() <= 2 && fields.len() < 3 && self.eat(&[":"]) {
            fields.push(self.field()?);
        }
        let mut time: i128 = fields
            .iter()
            .zip(LENGTHS)
            .map(|(&field, length)| i128::from(field) * length)
            .sum();
        let mut precision = LENGTHS[fields.len() - 1];
        if self.eat(&[".", ","]) {
            let fraction = self.digits();
            let billionths: i128 = format!("{fraction:0<9.9}").parse().ok()?;
            time += billionths * precision / SECOND;
            precision /= 10_i128.pow(fraction.len().min(9) as u32);
        }
        let is_valid = fields
            .iter()
            .zip(GREATEST)
            .all(|(&field, greatest)| field <= greatest)
            && (fields[0] < 24 || time == DAY);
        is_valid.then_some(TimeOfDay { time, precision })
    }

    /// The nanoseconds that the time zone is ahead of UTC; 0 if none is written.
    pub(super) fn offset(&mut self) -> Option<i128> {
        let is_spaced = self.spaces();
        self.eat(&["Z", "z", "UTC", "utc", "GMT", "UT"]);
        self.spaces();
        let sign = if self.eat(&["-", "−"]) {
            -1
        } else if self.eat(&["+"]) || is_spaced && self.is_at_digit() {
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

    /// A number of one or two digits.
    pub(super) fn field(&mut self) -> Option<i64> {
        Some(self.digits())
            .filter(|digits| digits.len() <= 2)
            .and_then(number)
    }

    pub(super) fn digits(&mut self) -> &'a str {
        self.take_while(u8::is_ascii_digit)
    }

    pub(super) fn letters(&mut self) -> &'a str {
        self.take_while(u8::is_ascii_alphabetic)
    }

    pub(super) fn is_at_digit(&self) -> bool {
        self.rest.starts_with(|next: char| next.is_ascii_digit())
    }

    /// Skips white space, and says whether there was any.
    pub(super) fn spaces(&mut self) -> bool {
        let before = self.rest.len();
        self.rest = self.rest.trim_start();
        self.rest.len() < before
    }

    /// Takes the first of these tokens that comes next, and says whether one did.
    pub(super) fn eat(&mut self, tokens: &[&str]) -> bool {
        let rest = tokens
            .iter()
            .find_map(|token| self.rest.strip_prefix(token));
        self.rest = rest.unwrap_or(self.rest);
        rest.is_some()
    }

    fn take_while(&mut self, is_wanted: fn(&u8) -> bool) -> &'a str {
        let (taken, rest) = self
            .rest
            .split_at(self.rest.bytes().take_while(is_wanted).count());
        self.rest = rest;
        taken
    }
}

pub(super) fn number(digits: &str) -> Option<i64> {
    digits.parse::<i32>().ok().map(i64::from)
}
