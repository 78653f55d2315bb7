//! The text of an expression. An operator has a space on each side, since keys contain signs: `./a/b`, `x-1`.

use super::tree::{Expression, OPERATIONS};
use crate::syntax::key_parts::{bracketed_length, find_outside_brackets, is_path};
use crate::syntax::{Scanner, constant};
use crate::{FilterError, Place, Value, text};

/// The most keys, constants and brackets in one expression. That also bounds the depth of recursion.
const MAX_OPERANDS: usize = 200;
const TIGHTEST: usize = 3;

/// A key as it is spelt, and where it stands in the expression.
pub(crate) type Spelt<'a> = (&'a str, usize);

/// What stands between the brackets, if this key is `expr(...)`.
pub(crate) fn inside(key: &str) -> Option<&str> {
    let brackets = key
        .strip_prefix("expr")
        .filter(|rest| rest.starts_with('('))?;
    (bracketed_length(brackets)? == brackets.len()).then(|| &brackets[1..brackets.len() - 1])
}

/// Parses what stands between the brackets of `expr(...)`. An error's place counts from there.
pub(crate) fn parse(text: &str) -> Result<Expression<Spelt<'_>>, FilterError> {
    let mut parser = Parser {
        scanner: Scanner::new(text),
        length: text.len(),
        operands: 0,
    };
    let expression = parser.operations(0)?;
    match parser.scanner.peek() {
        None => Ok(expression),
        Some(_) => Err(parser
            .scanner
            .expected("an operator with a space on each side, such as + or >=")),
    }
}

struct Parser<'a> {
    scanner: Scanner<'a>,
    length: usize,
    operands: usize,
}

impl<'a> Parser<'a> {
    /// Operands joined by operators of this precedence or a tighter one, from left to right.
    fn operations(&mut self, precedence: usize) -> Result<Expression<Spelt<'a>>, FilterError> {
        let tighter = |parser: &mut Self| {
            if precedence == TIGHTEST {
                parser.operand()
            } else {
                parser.operations(precedence + 1)
            }
        };
        let mut left = tighter(self)?;
        let mut is_comparison = false;
        loop {
            let sign = self
                .scanner
                .rest()
                .split(char::is_whitespace)
                .next()
                .unwrap_or_default();
            let is_next = |own: &str| own == sign || own == "=" && sign == "==";
            let Some(&(operation, ..)) = OPERATIONS
                .iter()
                .find(|&&(_, own, _, level)| level == precedence && is_next(own))
            else {
                return Ok(left);
            };
            if is_comparison {
                return Err(FilterError::new(
                    "comparisons do not chain; write expr(a < b) and expr(b < c)",
                    self.scanner.place(),
                ));
            }
            is_comparison = operation.is_comparison();
            self.scanner.take(sign.len());
            left = Expression::Binary(operation, Box::new([left, tighter(self)?]));
        }
    }

    fn operand(&mut self) -> Result<Expression<Spelt<'a>>, FilterError> {
        self.scanner.skip_space();
        self.operands += 1;
        if self.operands > MAX_OPERANDS {
            let message =
                format!("the expression has more than the limit of {MAX_OPERANDS} operands");
            return Err(FilterError::new(message, self.scanner.place()));
        }
        let operand = if self.scanner.eat("(") || self.scanner.eat("expr(") {
            self.bracketed()?
        } else if self.scanner.eat("abs(") {
            Expression::Abs(Box::new(self.bracketed()?))
        } else if self.scanner.eat("`") {
            let offset = self.offset();
            let key = self.scanner.take_while(|character| character != '`');
            if !self.scanner.eat("`") {
                return Err(FilterError::new(
                    "this backquote is never closed",
                    Place::at(offset - 1),
                ));
            }
            Expression::Key((key, offset))
        } else if matches!(self.scanner.peek(), Some('"' | '\'')) {
            Expression::Constant(Value::from(self.scanner.quoted(false)?))
        } else {
            self.word()?
        };
        self.scanner.skip_space();
        Ok(operand)
    }

    fn bracketed(&mut self) -> Result<Expression<Spelt<'a>>, FilterError> {
        let inner = self.operations(0)?;
        if self.scanner.eat(")") {
            Ok(inner)
        } else {
            Err(self
                .scanner
                .expected("')', or an operator with a space on each side"))
        }
    }

    /// A number, or a key up to the next space or the bracket that closes an outer one.
    fn word(&mut self) -> Result<Expression<Spelt<'a>>, FilterError> {
        let rest = self.scanner.rest();
        let mut depth = 0;
        let ends = |character: char| {
            depth += i32::from(character == '(') - i32::from(character == ')');
            depth < 0 || character.is_whitespace()
        };
        let word = &rest[..find_outside_brackets(rest, is_path(rest), ends).unwrap_or(rest.len())];
        if word.is_empty() || OPERATIONS.iter().any(|&(_, sign, ..)| sign == word) {
            return Err(self.scanner.expected("a key, a number or quoted text"));
        }
        let offset = self.offset();
        self.scanner.take(word.len());
        Ok(constant(word)
            .or_else(|| text::number(word))
            .map_or(Expression::Key((word, offset)), Expression::Constant))
    }

    fn offset(&self) -> usize {
        self.length - self.scanner.rest().len()
    }
}
