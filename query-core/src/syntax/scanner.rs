//! The tokens that all filter syntaxes share: space, quoted text and numbers.

use super::error::{FilterError, Place};
use crate::Value;

pub(crate) const CURLY_QUOTES: [char; 6] = ['“', '”', '‘', '’', '„', '‚'];

#[derive(Clone)]
pub(crate) struct Scanner<'a> {
    text: &'a str,
    offset: usize,
}

impl<'a> Scanner<'a> {
    pub(crate) fn new(text: &'a str) -> Self {
        Self { text, offset: 0 }
    }

    pub(crate) fn rest(&self) -> &'a str {
        &self.text[self.offset..]
    }

    pub(crate) fn place(&self) -> Place {
        Place::at(self.offset)
    }

    pub(crate) fn peek(&self) -> Option<char> {
        self.rest().chars().next()
    }

    pub(crate) fn next_char(&mut self) -> Option<char> {
        self.peek()
            .inspect(|character| self.offset += character.len_utf8())
    }

    pub(crate) fn eat(&mut self, token: &str) -> bool {
        let found = self.rest().starts_with(token);
        self.offset += if found { token.len() } else { 0 };
        found
    }

    pub(crate) fn take_while(&mut self, keep: impl Fn(char) -> bool) -> &'a str {
        let rest = self.rest();
        self.take(
            rest.find(|character| !keep(character))
                .unwrap_or(rest.len()),
        )
    }

    /// Takes this many bytes, which must end between two characters.
    pub(crate) fn take(&mut self, length: usize) -> &'a str {
        let taken = &self.rest()[..length];
        self.offset += length;
        taken
    }

    pub(crate) fn skip_space(&mut self) {
        self.take_while(|character| character.is_whitespace() || character == '\u{feff}');
    }

    /// Skips space and the line comments of Python and JavaScript.
    pub(crate) fn skip_comments(&mut self) {
        self.skip_space();
        while self.eat("#") || self.eat("//") {
            self.take_while(|character| character != '\n');
            self.skip_space();
        }
    }

    pub(crate) fn expected(&self, what: &str) -> FilterError {
        let message = match self.peek() {
            Some(quote) if CURLY_QUOTES.contains(&quote) => {
                format!(
                    "{quote} is a curly quote, as word processors write them; use straight quotes"
                )
            }
            Some(found) => format!("expected {what}, found {found:?}"),
            None => format!("expected {what}, but the text ends"),
        };
        FilterError::new(message, self.place())
    }

    /// Reads text in the quotes that come next. In raw text a backslash stands for itself.
    pub(crate) fn quoted(&mut self, raw: bool) -> Result<String, FilterError> {
        let start = self.place();
        let quote = self.next_char();
        let mut text = String::new();
        loop {
            match self.next_char() {
                end if end == quote => return Ok(text),
                Some('\\') if raw => text.extend(std::iter::once('\\').chain(self.next_char())),
                Some('\\') => self.escape(&mut text)?,
                Some(character) => text.push(character),
                None if text.contains(CURLY_QUOTES) => {
                    return Err(FilterError::new(
                        "this quote is closed by a curly quote; use straight quotes",
                        start,
                    ));
                }
                None => return Err(FilterError::new("this quote is never closed", start)),
            }
        }
    }

    fn escape(&mut self, text: &mut String) -> Result<(), FilterError> {
        let invalid =
            FilterError::new("this escape names no character", Place::at(self.offset - 1));
        let character = match self.next_char() {
            Some('n') => '\n',
            Some('r') => '\r',
            Some('t') => '\t',
            Some('b') => '\u{8}',
            Some('f') => '\u{c}',
            Some('x') => self.hex(2).and_then(char::from_u32).ok_or(invalid)?,
            Some('u') => self.utf16().ok_or(invalid)?,
            Some('U') => self.hex(8).and_then(char::from_u32).ok_or(invalid)?,
            Some(same @ ('\\' | '/' | '"' | '\'')) => same,
            // As in Python, an unknown escape keeps its backslash, so '\d' reaches a regex whole.
            other => {
                text.extend(std::iter::once('\\').chain(other));
                return Ok(());
            }
        };
        text.push(character);
        Ok(())
    }

    fn utf16(&mut self) -> Option<char> {
        let first = self.hex(4)? as u16;
        let second = if (0xd800..0xdc00).contains(&first) && self.eat("\\u") {
            self.hex(4)? as u16
        } else {
            0
        };
        char::decode_utf16([first, second]).next()?.ok()
    }

    fn hex(&mut self, length: usize) -> Option<u32> {
        let digits = self
            .rest()
            .get(..length)
            .filter(|digits| digits.bytes().all(|byte| byte.is_ascii_hexdigit()))?;
        self.offset += length;
        u32::from_str_radix(digits, 16).ok()
    }
}

/// The number or boolean that an unquoted word spells.
pub(crate) fn constant(word: &str) -> Option<Value<'static>> {
    match word {
        "true" | "True" => Some(Value::Bool(true)),
        "false" | "False" => Some(Value::Bool(false)),
        _ => word
            .parse()
            .map(Value::Int)
            .ok()
            .or_else(|| word.parse::<f64>().ok().map(Value::from)),
    }
}
