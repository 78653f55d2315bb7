//! Unit expressions as UDUNITS and pint spell them.

use super::names::{NAMES, Names};
use super::unit::Unit;

/// No unit is longer, and the bound keeps the recursion shallow.
const MAX_BYTES: usize = 256;

const SUPERSCRIPTS: &str = "⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺";

/// The unit that all of `text` spells.
pub(crate) fn parse(text: &str) -> Option<Unit> {
    parse_with(text, &NAMES)
}

pub(crate) fn parse_with(text: &str, names: &Names) -> Option<Unit> {
    let mut parser = Parser {
        rest: Some(text.trim()).filter(|it| it.len() <= MAX_BYTES)?,
        names,
    };
    let mut unit = parser.product()?;
    if parser.eat("@") {
        let (origin, rest) = split_number(parser.rest.trim_start())?;
        unit.offset += origin * unit.scale;
        parser.rest = rest;
    }
    let is_finite = unit.offset.is_finite() && unit.powers.iter().all(|it| it.is_finite());
    (parser.rest.is_empty() && unit.scale.is_normal() && unit.scale > 0.0 && is_finite)
        .then_some(unit)
}

/// The number that `text` starts with, and the rest. The `e` of `3eV` is no exponent.
pub(crate) fn split_number(text: &str) -> Option<(f64, &str)> {
    let digits = |from: usize| from + text[from..].bytes().take_while(u8::is_ascii_digit).count();
    let signed_digits =
        |from: usize| digits(from + usize::from(text[from..].starts_with(['+', '-'])));
    let mut end = signed_digits(0);
    if text[end..].starts_with('.') && !text[end + 1..].starts_with(char::is_alphabetic) {
        end = digits(end + 1);
    }
    if text[end..].starts_with(['e', 'E']) || text[end..].starts_with(".e") {
        let exponent = signed_digits(end + 1 + usize::from(text[end..].starts_with('.')));
        end = if text[..exponent].ends_with(|it: char| it.is_ascii_digit()) {
            exponent
        } else {
            end
        };
    }
    Some((text[..end].parse().ok()?, &text[end..]))
}

struct Parser<'a> {
    rest: &'a str,
    names: &'a Names,
}

impl<'a> Parser<'a> {
    /// Left to right, so `J/kg K` is `J K/kg`, as in both UDUNITS and pint.
    fn product(&mut self) -> Option<Unit> {
        let mut unit = if self.divides() {
            self.factor()?.power(-1.0)
        } else {
            self.factor()?
        };
        loop {
            self.rest = self.rest.trim_start();
            if self.rest.is_empty() || self.rest.starts_with([')', ']', '}', '@']) {
                return Some(unit);
            }
            let divides = self.divides();
            if !divides {
                self.rest = self
                    .rest
                    .strip_prefix(['*', '.', '·', '⋅', '×'])
                    .unwrap_or(self.rest);
                self.rest = self
                    .rest
                    .strip_prefix('-')
                    .filter(|it| it.starts_with(is_letter))
                    .unwrap_or(self.rest);
            }
            unit = unit.times(self.factor()?.power(if divides { -1.0 } else { 1.0 }));
        }
    }

    fn divides(&mut self) -> bool {
        self.eat("/") || self.eat_word("per")
    }

    fn factor(&mut self) -> Option<Unit> {
        let mut word_power =
            |words: &[(&str, f64)]| words.iter().find(|it| self.eat_word(it.0)).map(|it| it.1);
        let before = word_power(&[("square", 2.0), ("sq", 2.0), ("cubic", 3.0), ("sqrt", 0.5)]);
        let unit = self.base()?.power(self.exponent()?);
        let after = [("squared", 2.0), ("cubed", 3.0)]
            .into_iter()
            .find(|it| self.eat_word(it.0));
        Some(unit.power(before.unwrap_or(1.0) * after.map_or(1.0, |it| it.1)))
    }

    fn base(&mut self) -> Option<Unit> {
        if let Some(close) = self.open_bracket() {
            return self.product().filter(|_| self.eat(close));
        }
        self.rest = self.rest.trim_start();
        if let Some((number, rest)) = split_number(self.rest) {
            self.rest = rest;
            return Some(Unit::number(number));
        }
        let (word, rest) = split_word(self.rest);
        // `degrees C` is a temperature, not degrees times coulombs, and `kilo meter` a length.
        let (second, after_both) = split_word(rest.trim_start());
        let joined = (word.len() > 2 && !second.is_empty())
            .then(|| self.names.find(&format!("{word}_{second}")));
        self.rest = if joined.flatten().is_some() {
            after_both
        } else {
            rest
        };
        joined.flatten().or_else(|| self.names.find(word))
    }

    /// One if none is written.
    fn exponent(&mut self) -> Option<f64> {
        if self.eat("^") || self.eat("**") {
            let close = self.open_bracket();
            let numerator = self.number()?;
            let denominator = if close.is_some() && self.eat("/") {
                self.number()?
            } else {
                1.0
            };
            return close
                .is_none_or(|close| self.eat(close))
                .then_some(numerator / denominator);
        }
        let plain = |it| match SUPERSCRIPTS.chars().position(|raised| raised == it) {
            Some(index) => char::from(b"0123456789-+"[index]),
            None if it == '−' => '-',
            None => it,
        };
        let is_part = |&(at, it): &(usize, char)| {
            plain(it).is_ascii_digit() || at == 0 && "+-".contains(plain(it))
        };
        let end = self
            .rest
            .char_indices()
            .find(|it| !is_part(it))
            .map_or(self.rest.len(), |it| it.0);
        let Ok(exponent) = self.rest[..end]
            .chars()
            .map(plain)
            .collect::<String>()
            .parse()
        else {
            return Some(1.0);
        };
        self.rest = &self.rest[end..];
        Some(exponent)
    }

    fn number(&mut self) -> Option<f64> {
        let (number, rest) = split_number(self.rest.trim_start())?;
        self.rest = rest;
        Some(number)
    }

    /// Takes an opening bracket, and returns the one that closes it.
    fn open_bracket(&mut self) -> Option<&'static str> {
        [("(", ")"), ("[", "]"), ("{", "}")]
            .into_iter()
            .find(|it| self.eat(it.0))
            .map(|it| it.1)
    }

    fn eat(&mut self, token: &str) -> bool {
        self.rest
            .trim_start()
            .strip_prefix(token)
            .map(|rest| self.rest = rest)
            .is_some()
    }

    fn eat_word(&mut self, wanted: &str) -> bool {
        let (word, rest): (_, &'a str) = split_word(self.rest.trim_start());
        word.eq_ignore_ascii_case(wanted)
            .then(|| self.rest = rest)
            .is_some()
    }
}

fn split_word(text: &str) -> (&str, &str) {
    text.split_at(text.find(|it| !is_letter(it)).unwrap_or(text.len()))
}

fn is_letter(character: char) -> bool {
    character.is_alphabetic() || "_%‰°℃℉".contains(character)
}
