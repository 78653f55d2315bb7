//! The short form: `(units=m/s or long_name~'^wind') and $ndim>=1 and not sensor`.

use super::key::Key;
use super::tree::{Call, Filter, Quoting};
use crate::syntax::key_parts::{bracketed_length, find_outside_brackets, is_path};
use crate::syntax::{CURLY_QUOTES, Literal, MAX_NESTING, Scanner, constant};
use crate::{FilterError, Place, Value, expression, text};

/// Longer signs come before their prefixes.
pub(super) const SIGNS: [(&str, &str); 8] = [
    ("!=", "$ne"),
    (">=", "$gte"),
    ("<=", "$lte"),
    ("==", "$eq"),
    ("=", "$eq"),
    (">", "$gt"),
    ("<", "$lt"),
    ("~", "$regex"),
];

/// Parses the short form. What has no reading with groups keeps its brackets as parts of names and values.
pub(super) fn parse(text: &str) -> Result<Filter, FilterError> {
    parse_grouped(text).or_else(|error| {
        let mut parser = Parser::new(text);
        parser.has_grouping = false;
        parser.whole().map_err(|_| error)
    })
}

/// Parses the short form, in which every opening bracket must be closed.
pub(super) fn parse_grouped(text: &str) -> Result<Filter, FilterError> {
    Parser::new(text).whole()
}

struct Parser<'a> {
    scanner: Scanner<'a>,
    /// Whether `or`, `not` and brackets have their meaning.
    has_grouping: bool,
    open_groups: usize,
    /// How many groups and `not`s are open.
    depth: usize,
}

impl<'a> Parser<'a> {
    fn new(text: &'a str) -> Self {
        Self {
            scanner: Scanner::new(text),
            has_grouping: true,
            open_groups: 0,
            depth: 0,
        }
    }

    fn whole(&mut self) -> Result<Filter, FilterError> {
        let filter = self.alternatives()?;
        match self.scanner.peek() {
            None => Ok(filter),
            Some(')') => Err(FilterError::new(
                "this bracket closes none",
                self.scanner.place(),
            )),
            Some(_) => Err(self.stray_word()),
        }
    }

    fn stray_word(&self) -> FilterError {
        let message = r#"expected "and" or "or"; text with spaces needs quotes"#;
        FilterError::new(message, self.scanner.place())
    }

    fn alternatives(&mut self) -> Result<Filter, FilterError> {
        let mut filters = vec![self.conjunction()?];
        while self.has_grouping && eat_word(&mut self.scanner, "or") {
            filters.push(self.conjunction()?);
        }
        Ok(if filters.len() == 1 {
            filters.remove(0)
        } else {
            Filter::Or(filters)
        })
    }

    fn conjunction(&mut self) -> Result<Filter, FilterError> {
        let mut filters = vec![self.factor()?];
        while eat_word(&mut self.scanner, "and") {
            filters.push(self.factor()?);
        }
        Ok(Filter::all(filters))
    }

    /// A term, a group or the negation of one.
    fn factor(&mut self) -> Result<Filter, FilterError> {
        self.scanner.skip_comments();
        if self.depth == MAX_NESTING {
            let message = format!("the filter nests deeper than the limit of {MAX_NESTING}");
            return Err(FilterError::new(message, self.scanner.place()));
        }
        self.depth += 1;
        let filter = if self.has_grouping && self.eat_negation() {
            Filter::Not(Box::new(self.factor()?))
        } else if self.has_grouping && starts_group(self.scanner.rest()) {
            self.group()?
        } else {
            self.term()?
        };
        self.depth -= 1;
        self.scanner.skip_comments();
        Ok(filter)
    }

    /// `not` is an attribute's name unless something follows that it can negate.
    fn eat_negation(&mut self) -> bool {
        let mut ahead = self.scanner.clone();
        let negates = eat_word(&mut ahead, "not")
            && ahead
                .peek()
                .is_some_and(|next| !is_sign(next) && next != ')')
            && !["and", "or"]
                .iter()
                .any(|word| eat_word(&mut ahead.clone(), word));
        if negates {
            self.scanner = ahead;
        }
        negates
    }

    fn group(&mut self) -> Result<Filter, FilterError> {
        let place = self.scanner.place();
        let from_bracket = self.scanner.rest();
        self.scanner.eat("(");
        self.open_groups += 1;
        let filter = self.alternatives()?;
        self.open_groups -= 1;
        match self.scanner.next_char() {
            Some(')') => {}
            Some(_) => return Err(self.stray_word()),
            None => return Err(FilterError::new("this bracket is never closed", place)),
        }
        let spelt = &from_bracket[..from_bracket.len() - self.scanner.rest().len()];
        if spelt.contains(ends_key) {
            return Ok(filter);
        }
        // `(m)` can also be the name of an attribute.
        let exists = Call::new("$exists", Value::Bool(true)).at(place);
        Ok(Filter::Or(vec![
            Filter::Condition(Key::at(spelt, place)?, vec![exists]),
            filter,
        ]))
    }

    fn term(&mut self) -> Result<Filter, FilterError> {
        let key = self.key()?;
        self.scanner.skip_space();
        let place = self.scanner.place();
        let call = match SIGNS.iter().find(|(sign, _)| self.scanner.eat(sign)) {
            None => return Ok(bare_term(key, place)),
            Some((_, operator)) => {
                self.scanner.skip_space();
                let operand = self.operand(operator)?;
                let quoting = Quoting {
                    is_unquoted: !operand.is_quoted,
                };
                Call {
                    quoting,
                    ..call(operator, operand)
                }
            }
        };
        Ok(Filter::Condition(key, vec![call.at(place)]))
    }

    fn key(&mut self) -> Result<Key, FilterError> {
        let place = self.scanner.place();
        let rest = self.scanner.rest();
        match self.scanner.peek() {
            None => Err(self.scanner.expected(
                "a key ({} matches everything; the shell expands $name in double quotes)",
            )),
            Some(')') if self.open_groups > 0 => Err(self.scanner.expected("a key")),
            Some(sign) if ends_key(sign) => Key::at("", place),
            Some(_) => {
                let mut closes_group = self.group_end();
                let ends = |character| ends_key(character) || closes_group(character);
                let token = self.token(find_outside_brackets(rest, is_path(rest), ends), false)?;
                let mut key = Key::at(&token.text, place)?;
                key.place = place.after(token.is_quoted.into());
                Ok(key)
            }
        }
    }

    fn operand(&mut self, operator: &str) -> Result<Token, FilterError> {
        let rest = self.scanner.rest();
        let list = self
            .list_length()
            .filter(|_| matches!(operator, "$eq" | "$ne"));
        let mut closes_group = self.group_end();
        let word =
            || rest.find(|character: char| character.is_whitespace() || closes_group(character));
        self.token(list.or_else(word), operator == "$regex")
    }

    /// The length of the list that comes next, which may have spaces in it: `[1, 2]`.
    fn list_length(&self) -> Option<usize> {
        let mut ahead = self.scanner.clone();
        (ahead.peek() == Some('['))
            .then(|| Literal::read(&mut ahead))?
            .ok()?;
        let ends_term = |next: char| next.is_whitespace() || next == ')' && self.open_groups > 0;
        ahead
            .peek()
            .is_none_or(ends_term)
            .then(|| self.scanner.rest().len() - ahead.rest().len())
    }

    /// Takes a word's characters in turn, and says which one closes a group that was opened before the word.
    fn group_end(&self) -> impl FnMut(char) -> bool + use<> {
        let is_in_group = self.open_groups > 0;
        let mut depth = 0;
        let mut is_escaped = false;
        move |character| {
            if !is_escaped {
                depth += i32::from(character == '(') - i32::from(character == ')');
            }
            is_escaped = !is_escaped && character == '\\';
            is_in_group && depth < 0
        }
    }

    /// Reads quoted text, or else a word up to `end`. In raw text a backslash stands for itself.
    fn token(&mut self, end: Option<usize>, is_raw: bool) -> Result<Token, FilterError> {
        let length = end.unwrap_or(self.scanner.rest().len());
        match self.scanner.peek() {
            Some('"' | '\'') => Ok(Token {
                text: self.scanner.quoted(is_raw)?,
                is_quoted: true,
            }),
            Some(first) if length > 0 && !CURLY_QUOTES.contains(&first) => Ok(Token {
                text: self.scanner.take(length).to_owned(),
                is_quoted: false,
            }),
            _ => Err(self.scanner.expected("a value")),
        }
    }
}

/// A key by itself holds if it exists, and a comparison such as `expr(a > b)` if it is also true.
fn bare_term(key: Key, place: Place) -> Filter {
    let parsed = expression::inside(key.as_str()).map(expression::parse);
    let is_comparison = matches!(parsed, Some(Ok(expression)) if expression.is_comparison());
    let mut calls = vec![Call::new("$exists", Value::Bool(true)).at(place)];
    calls.extend(is_comparison.then(|| Call::new("$ne", Value::Bool(false)).at(place)));
    Filter::Condition(key, calls)
}

fn is_sign(character: char) -> bool {
    "=!<>~".contains(character)
}

fn ends_key(character: char) -> bool {
    character.is_whitespace() || is_sign(character)
}

/// Whether a bracket comes next that is no part of a key, as that of `(m/s)=1` is.
fn starts_group(text: &str) -> bool {
    let word = &text[..text.find(ends_key).unwrap_or(text.len())];
    let is_in_key = bracketed_length(word).is_some_and(|length| {
        let after = text[length..].trim_start();
        after.starts_with(is_sign) || length < word.len() && !after.starts_with(')')
    });
    text.starts_with('(') && !is_in_key
}

/// Takes a word of the language, in small or capital letters, and the space after it.
fn eat_word(scanner: &mut Scanner<'_>, word: &str) -> bool {
    let mut ahead = scanner.clone();
    let found = ahead.take_while(|character| !character.is_whitespace() && character != '(');
    let is_word = found == word || found == word.to_uppercase();
    if is_word {
        ahead.skip_comments();
        *scanner = ahead;
    }
    is_word
}

fn call(operator: &str, Token { text, is_quoted }: Token) -> Call {
    let meaning = if is_quoted || operator == "$regex" {
        None
    } else {
        meaning_of(&text)
    };
    match (operator, meaning) {
        // The shell strips quotes, so n=5 cannot say whether it means the number or the text.
        ("$eq", Some(meaning)) => Call::new("$in", Value::List(vec![meaning, text.into()])),
        ("$ne", Some(meaning)) => Call::new("$nin", Value::List(vec![meaning, text.into()])),
        (_, None | Some(Value::List(_))) => Call::new(operator, text.into()),
        (_, Some(meaning)) => Call::new(operator, meaning),
    }
}

/// What a term such as `$isA=Units` can give an object operator, likeliest first; nothing for a sign such as `<`.
///
/// A name alone gives `true`.
pub(crate) fn object_operands(call: &Call) -> Vec<Value<'static>> {
    match (&*call.operator, &call.operand) {
        ("$in" | "$nin", Value::List(readings)) => readings.clone(),
        ("$eq" | "$ne", Value::Text(text)) if text.starts_with(['{', '[']) => {
            let literal = Literal::parse(text).ok().map(Literal::into_value);
            literal.into_iter().chain([call.operand.clone()]).collect()
        }
        ("$eq" | "$ne" | "$exists", operand) => vec![operand.clone()],
        _ => Vec::new(),
    }
}

/// What an unquoted word means besides its text: a boolean, a number, a size or a list.
fn meaning_of(word: &str) -> Option<Value<'static>> {
    if word.starts_with('[') {
        return Literal::parse(word).ok().map(Literal::into_value);
    }
    constant(word).or_else(|| text::number(word))
}

struct Token {
    text: String,
    is_quoted: bool,
}
