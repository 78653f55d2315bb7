//! Unit expressions as UDUNITS and pint spell them.

use super::unit::Unit;

/// No unit is longer, and the bound keeps the recursion shallow.
const MAX_BYTES: usize = 256;

const SUPERSCRIPTS: &str = "⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺";

/// The unit that all of `text` spells, given what each word means.
///
/// `_` is part of a name such as `degree_north`. Where that gives no unit it is a space, as in `meters_per_second`.
pub(crate) fn parse(text: &str, meaning: &dyn Fn(&str) -> Option<Unit>) -> Option<Unit> {
    let with_spaces = || {
        text.contains('_')
            .then(|| parse_exactly(&text.replace('_', " "), meaning))?
    };
    parse_exactly(text, meaning).or_else(with_spaces)
}

fn parse_exactly(text: &str, meaning: &dyn Fn(&str) -> Option<Unit>) -> Option<Unit> {
    let rest = Some(text.trim()).filter(|text| text.len() <= MAX_BYTES)?;
    let mut parser = Parser { rest, meaning };
    let mut unit = parser.product()?;
    if parser.eat("@") {
        let (origin, rest) = split_number(parser.rest.trim_start())?;
        unit.offset += origin * unit.scale;
        parser.rest = rest;
    }
    let is_finite = unit.offset.is_finite() && unit.powers.iter().all(|power| power.is_finite());
    (parser.rest.is_empty() && unit.scale.is_normal() && is_finite).then_some(unit)
}

/// Splits `3 hours since 2000-01-01` into `3 hours` and the date. UDUNITS has four more words for `since`.
pub(crate) fn split_epoch(text: &str) -> Option<(&str, &str)> {
    let is_space = |character: char| character.is_whitespace() || character == '_';
    let mut start = 0;
    for piece in text.split_inclusive(is_space) {
        let word = piece.trim_end_matches(is_space);
        let is_word = |keyword: &str| word.eq_ignore_ascii_case(keyword);
        if ["since", "after", "from", "ref", "@"]
            .into_iter()
            .any(is_word)
        {
            let (step, epoch) = (&text[..start], &text[start + piece.len()..]);
            return Some((step.trim_matches(is_space), epoch));
        }
        start += piece.len();
    }
    None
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
        end = if text[..exponent].ends_with(|last: char| last.is_ascii_digit()) {
            exponent
        } else {
            end
        };
    }
    Some((text[..end].parse().ok()?, &text[end..]))
}

/// A recursive descent parser. A product has factors, and a factor is a base with an exponent.
struct Parser<'a> {
    rest: &'a str,
    meaning: &'a dyn Fn(&str) -> Option<Unit>,
}

impl<'a> Parser<'a> {
    /// Reads factors from left to right, so `J/kg K` is `J K/kg`, as in both UDUNITS and pint.
    fn product(&mut self) -> Option<Unit> {
        let mut unit = if self.divides() {
            self.factor()?.power(-1.0)?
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
                    .filter(|next| next.starts_with(is_letter))
                    .unwrap_or(self.rest);
            }
            unit = unit.times(self.factor()?.power(if divides { -1.0 } else { 1.0 })?)?;
        }
    }

    /// Takes a `/` or `per`, and says whether there was one.
    fn divides(&mut self) -> bool {
        self.eat("/") || self.eat_word("per")
    }

    fn factor(&mut self) -> Option<Unit> {
        let before =
            self.power_in_words(&[("square", 2.0), ("sq", 2.0), ("cubic", 3.0), ("sqrt", 0.5)]);
        let unit = self.base()?.power(self.exponent()?)?;
        let after = self.power_in_words(&[("squared", 2.0), ("cubed", 3.0)]);
        unit.power(before * after)
    }

    /// Takes a word such as `square` and returns its power; 1 if none comes next.
    fn power_in_words(&mut self, powers: &[(&str, f64)]) -> f64 {
        powers
            .iter()
            .find(|(word, _)| self.eat_word(word))
            .map_or(1.0, |&(_, power)| power)
    }

    /// Reads a product in brackets, a number or a word.
    fn base(&mut self) -> Option<Unit> {
        if let Some(close) = self.open_bracket() {
            return self.product().filter(|_| self.eat(close));
        }
        self.rest = self.rest.trim_start();
        if let Some((number, rest)) = split_number(self.rest) {
            self.rest = rest;
            return (number > 0.0).then_some(Unit::number(number));
        }
        self.name_with_digits()
            .or_else(|| self.name_in_two_words())
            .or_else(|| {
                let (word, rest) = split_word(self.rest);
                self.rest = rest;
                (self.meaning)(word)
            })
    }

    /// Reads a name such as `cm_H2O`, whose digits are no exponent.
    fn name_with_digits(&mut self) -> Option<Unit> {
        let end = self
            .rest
            .find(|next: char| !is_letter(next) && !next.is_ascii_digit());
        let (name, rest) = self.rest.split_at(end.unwrap_or(self.rest.len()));
        let has_digits = name.contains(|character: char| character.is_ascii_digit());
        has_digits
            .then(|| (self.meaning)(name))?
            .inspect(|_| self.rest = rest)
    }

    /// Reads a name such as `degrees C`, which is not degrees times coulombs, or `kilo meter`.
    fn name_in_two_words(&mut self) -> Option<Unit> {
        let (first, rest) = split_word(self.rest);
        let (second, rest) = split_word(rest.trim_start());
        let may_be_one = first.len() > 2 && !second.is_empty();
        may_be_one
            .then(|| (self.meaning)(&format!("{first}_{second}")))?
            .inspect(|_| self.rest = rest)
    }

    /// Reads `^2`, `**(1/2)`, `-1` or `²`; 1 if no exponent is written.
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
        let is_part = |at: usize, character: char| {
            character.is_ascii_digit() || at == 0 && "+-".contains(character)
        };
        let after = self
            .rest
            .char_indices()
            .find(|&(at, character)| !is_part(at, from_superscript(character)));
        let end = after.map_or(self.rest.len(), |(at, _)| at);
        let Ok(exponent) = self.rest[..end]
            .chars()
            .map(from_superscript)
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
            .find_map(|(open, close)| self.eat(open).then_some(close))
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
    text.split_at(text.find(|next| !is_letter(next)).unwrap_or(text.len()))
}

fn is_letter(character: char) -> bool {
    character.is_alphabetic() || "_%‰°℃℉'\"′″".contains(character)
}

/// The plain form of a raised digit or sign.
fn from_superscript(character: char) -> char {
    match SUPERSCRIPTS.chars().position(|raised| raised == character) {
        Some(index) => char::from(b"0123456789-+"[index]),
        None if character == '−' => '-',
        None => character,
    }
}
