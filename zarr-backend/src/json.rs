//! JSON as Python writes it, with a bare `NaN` or `Infinity`. A value is decoded only when it is asked for.

use std::borrow::Cow;
use std::ops::Range;
use std::sync::Arc;

use h5q_arrays::dataspace::Shape;
use h5q_arrays::limits::{self, MAX_DECODED_BYTES};
use h5q_arrays::{Result, damaged};
use h5q_core::{Fault, FaultKind, Value, text};

/// The parser recurses once for each level of brackets.
const MAX_NESTING: usize = 200;

/// One value within a text that is known to be valid.
#[derive(Clone)]
pub(crate) struct Json {
    text: Arc<str>,
    range: Range<usize>,
}

impl Json {
    /// Checks a document, which has to be an object.
    pub(crate) fn parse(bytes: &[u8]) -> Result<Self> {
        let text: Arc<str> =
            text::decode(bytes.strip_prefix(b"\xef\xbb\xbf").unwrap_or(bytes)).into();
        let mut parser = Parser::new(&text, 0);
        if parser.peek() != Some(b'{') {
            return Err(parser.expected("an object"));
        }
        let range = parser.skip(0)?;
        match parser.peek() {
            None => Ok(Self { text, range }),
            Some(_) => Err(parser.expected("nothing more")),
        }
    }

    /// Visits each member of an object. Any other value has none.
    pub(crate) fn for_each_member<'a>(&'a self, mut visit: impl FnMut(Cow<'a, str>, Member<'a>)) {
        let mut parser = Parser::new(&self.text, self.range.start);
        if parser.peek() == Some(b'{') {
            let visited = parser.members(|parser, name| {
                let range = parser.skip(0)?;
                visit(
                    name,
                    Member {
                        text: &self.text,
                        range,
                    },
                );
                Ok(())
            });
            debug_assert!(visited.is_ok(), "the text has been checked");
        }
    }

    /// Whether this text occurs anywhere in the value, which is quicker to tell than where.
    pub(crate) fn may_contain(&self, text: &str) -> bool {
        self.text[self.range.clone()].contains(text)
    }

    /// The member of this name. Of several, Python takes the last.
    pub(crate) fn member(&self, wanted: &str) -> Option<Member<'_>> {
        let mut found = None;
        self.for_each_member(|name, member| {
            if name == wanted {
                found = Some(member);
            }
        });
        found
    }
}

/// A value that borrows its text.
pub(crate) struct Member<'a> {
    text: &'a Arc<str>,
    range: Range<usize>,
}

impl<'a> Member<'a> {
    pub(crate) fn to_json(&self) -> Json {
        Json {
            text: Arc::clone(self.text),
            range: self.range.clone(),
        }
    }

    pub(crate) fn value(&self) -> Result<Value<'a>> {
        Parser::new(self.text, self.range.start).value()
    }
}

/// The items of a list. Any other value has none.
pub(crate) fn items<'v, 'a>(value: &'v Value<'a>) -> &'v [Value<'a>] {
    match value {
        Value::List(items) => items,
        _ => &[],
    }
}

/// A member of an object, or null.
pub(crate) fn field<'v, 'a>(object: &'v Value<'a>, name: &str) -> &'v Value<'a> {
    object.member(name).unwrap_or(&Value::Null)
}

/// The name and the configuration of what Zarr 3 calls an extension: `"bytes"`, or `{"name": "bytes", "configuration": {}}`.
pub(crate) fn named<'v, 'a>(extension: &'v Value<'a>) -> (&'v str, &'v Value<'a>) {
    let name = extension.as_text().or(field(extension, "name").as_text());
    (name.unwrap_or_default(), field(extension, "configuration"))
}

/// A list of lengths, if that is what the value is. Zarr allows no more axes than NumPy does.
pub(crate) fn lengths(value: &Value<'_>) -> Option<Shape> {
    const MAX_RANK: usize = 64;
    let Value::List(items) = value else {
        return None;
    };
    let length = |item: &Value<'_>| u64::try_from(i64::try_from(item.as_int()?).ok()?).ok();
    (items.len() <= MAX_RANK).then(|| items.iter().map(length).collect())?
}

/// The fault for a field of an array's metadata that breaks the rules.
pub(crate) fn invalid(name: &str, value: &Value<'_>) -> Fault {
    let shown: String = value.to_json().chars().take(80).collect();
    damaged(format_args!("invalid metadata: {name} is {shown}"))
}

struct Parser<'a> {
    text: &'a str,
    position: usize,
    /// How many more values may be decoded.
    allowance: u64,
}

impl<'a> Parser<'a> {
    fn new(text: &'a str, position: usize) -> Self {
        Self {
            text,
            position,
            allowance: MAX_DECODED_BYTES / size_of::<Value<'_>>() as u64,
        }
    }

    fn rest(&self) -> &'a [u8] {
        &self.text.as_bytes()[self.position..]
    }

    /// The next byte that is no white space.
    #[inline]
    fn peek(&mut self) -> Option<u8> {
        self.position += self
            .rest()
            .iter()
            .take_while(|byte| byte.is_ascii_whitespace())
            .count();
        self.rest().first().copied()
    }

    #[inline]
    fn eat(&mut self, byte: u8) -> bool {
        let is_next = self.peek() == Some(byte);
        self.position += usize::from(is_next);
        is_next
    }

    #[cold]
    fn expected(&self, what: &str) -> Fault {
        let line = memchr::memchr_iter(b'\n', &self.text.as_bytes()[..self.position]).count() + 1;
        damaged(format_args!("invalid JSON: expected {what} in line {line}"))
    }

    /// Calls `item` for each item between the bracket that is next and `close`.
    fn items(&mut self, close: u8, mut item: impl FnMut(&mut Self) -> Result<()>) -> Result<()> {
        self.position += 1;
        if self.eat(close) {
            return Ok(());
        }
        loop {
            item(self)?;
            if self.eat(close) {
                return Ok(());
            }
            if !self.eat(b',') {
                return Err(self.expected(&format!("',' or '{}'", char::from(close))));
            }
        }
    }

    /// Calls `member` with each name of the object that is next. It has to pass over the value.
    fn members(
        &mut self,
        mut member: impl FnMut(&mut Self, Cow<'a, str>) -> Result<()>,
    ) -> Result<()> {
        self.items(b'}', |parser| {
            let name = parser.string()?;
            match parser.eat(b':') {
                true => member(parser, name),
                false => Err(parser.expected("':'")),
            }
        })
    }

    /// Checks the next value, and returns where it lies.
    fn skip(&mut self, depth: usize) -> Result<Range<usize>> {
        if depth > MAX_NESTING {
            let message = format!("the JSON nests deeper than the limit of {MAX_NESTING}");
            return Err(Fault::new(FaultKind::Limit, message));
        }
        let first = self.peek();
        let start = self.position;
        match first {
            Some(b'{') => self.members(|parser, _| parser.skip(depth + 1).map(drop))?,
            Some(b'[') => self.items(b']', |parser| parser.skip(depth + 1).map(drop))?,
            Some(b'"') => _ = self.string()?,
            _ => _ = self.word()?,
        }
        Ok(start..self.position)
    }

    /// Decodes the next value, which has been checked.
    fn value(&mut self) -> Result<Value<'a>> {
        let too_large = || limits::exceeded("the decoded value", MAX_DECODED_BYTES);
        self.allowance = self.allowance.checked_sub(1).ok_or_else(too_large)?;
        match self.peek() {
            Some(b'{') => {
                let mut members = Vec::new();
                self.members(|parser, name| {
                    parser.value().map(|value| members.push((name, value)))
                })?;
                Ok(Value::Object(members))
            }
            Some(b'[') => {
                let mut items = Vec::new();
                self.items(b']', |parser| parser.value().map(|value| items.push(value)))?;
                Ok(Value::List(items))
            }
            Some(b'"') => self.string().map(Value::Text),
            _ => self.word(),
        }
    }

    /// A number or a constant.
    fn word(&mut self) -> Result<Value<'a>> {
        let is_in_word = |byte: &&u8| byte.is_ascii_alphanumeric() || b"+-.".contains(byte);
        let word = &self.text[self.position..][..self.rest().iter().take_while(is_in_word).count()];
        let value = match word {
            "null" => Some(Value::Null),
            "true" | "false" => Some(Value::Bool(word == "true")),
            _ => word
                .parse()
                .map(Value::Int)
                .or_else(|_| word.parse::<f64>().map(Value::from))
                .ok(),
        };
        let value = value.ok_or_else(|| self.expected("a value"))?;
        self.position += word.len();
        Ok(value)
    }

    fn string(&mut self) -> Result<Cow<'a, str>> {
        if !self.eat(b'"') {
            return Err(self.expected("a name in quotes"));
        }
        let mut unescaped = String::new();
        loop {
            let length = memchr::memchr2(b'"', b'\\', self.rest());
            let length = length.ok_or_else(|| self.expected("a closing quote"))?;
            let plain = &self.text[self.position..][..length];
            let has_ended = self.rest()[length] == b'"';
            self.position += length + 1;
            match has_ended {
                true if unescaped.is_empty() => return Ok(plain.into()),
                true => return Ok((unescaped + plain).into()),
                false => {
                    unescaped.push_str(plain);
                    unescaped.push(self.escape().ok_or_else(|| self.expected("an escape"))?);
                }
            }
        }
    }

    /// The character that follows a backslash. Half a surrogate pair, which Python allows, becomes U+FFFD.
    fn escape(&mut self) -> Option<char> {
        let unit_at = |at: usize| {
            let digits = self.text.get(at..at + 5)?.strip_prefix('u')?;
            u16::from_str_radix(digits, 16).ok()
        };
        let (character, length) = match *self.rest().first()? {
            b'b' => ('\u{8}', 1),
            b'f' => ('\u{c}', 1),
            b'n' => ('\n', 1),
            b'r' => ('\r', 1),
            b't' => ('\t', 1),
            plain @ (b'"' | b'\\' | b'/') => (plain.into(), 1),
            _ => {
                let first = unit_at(self.position)?;
                let second = unit_at(self.position + 6).filter(|_| self.rest()[5] == b'\\');
                let decoded = char::decode_utf16([first].into_iter().chain(second)).next()?;
                let character = decoded.unwrap_or(char::REPLACEMENT_CHARACTER);
                (character, 6 * character.len_utf16() - 1)
            }
        };
        self.position += length;
        Some(character)
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    fn value_of(text: &str) -> Result<Value<'static>> {
        let document = Json::parse(format!(r#"{{"a": {text}}}"#).as_bytes())?;
        document.member("a").unwrap().value().map(Value::into_owned)
    }

    #[test]
    fn what_only_python_writes_is_read() {
        let value =
            value_of(r#"[NaN, -Infinity, 18446744073709551615, "\ud83d\ude00\ud83d\u00e9"]"#);
        let expected = r#"[{"$numberDouble":"NaN"},{"$numberDouble":"-Infinity"},18446744073709551615,"😀�é"]"#;
        assert_eq!(value.unwrap().to_json(), expected);
    }

    #[test]
    fn broken_text_is_refused() {
        let deep = "[".repeat(100_000);
        for text in [
            "",
            "[1,]",
            "[1 2]",
            "{1: 2}",
            r#""\q""#,
            r#""\u12""#,
            "\"open",
            "1} x",
            "one",
            &deep,
        ] {
            assert!(value_of(text).is_err(), "{text}");
        }
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..ProptestConfig::default() })]

        #[test]
        fn what_another_writer_prints_comes_back(text: String, integer: i64, float in proptest::num::f64::NORMAL) {
            let printed = serde_json::to_string_pretty(&(&text, integer, [float])).unwrap();
            let expected = vec![text.into(), Value::Int(integer.into()), Value::List(vec![float.into()])];
            prop_assert_eq!(value_of(&printed).unwrap(), Value::List(expected));
        }
    }
}
