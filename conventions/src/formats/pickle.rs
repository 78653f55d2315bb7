//! Python's pickles of protocol 0, which PyTables writes, as far as they are plain data.
//!
//! A pickle is a program for a small stack machine. This one has no instruction that names a class or calls
//! anything, so a pickle that needs one is simply not read.

use h5q_core::{Value, text};
use rustc_hash::FxHashMap;

const MAX_NESTING: usize = 64;

/// A few instructions can repeat one list inside another without end, so the result's size has a limit of its own.
const MAX_RESULT_BYTES: usize = 16 << 20;

/// The value of a whole pickle; `None` if it is anything but plain data, or exceeds a limit.
pub(crate) fn load(pickle: &str) -> Option<Value<'static>> {
    let mut machine = Machine {
        program: Some(pickle).filter(|pickle| pickle.len() <= MAX_RESULT_BYTES / 16)?,
        ..Machine::default()
    };
    while machine.program != "." {
        machine.step()?;
    }
    let ([result], []) = (&machine.stack[..], &machine.marks[..]) else {
        return None;
    };
    machine.value(*result, 0, &mut { MAX_RESULT_BYTES })
}

/// Containers hold the numbers of other objects, since a list can still grow after it was put into another.
enum Object {
    Scalar(Value<'static>),
    List(Vec<usize>),
    /// Keys and values in turn.
    Dict(Vec<usize>),
}

#[derive(Default)]
struct Machine<'a> {
    program: &'a str,
    objects: Vec<Object>,
    stack: Vec<usize>,
    /// The stack's height at each open bracket.
    marks: Vec<usize>,
    memo: FxHashMap<&'a str, usize>,
}

impl<'a> Machine<'a> {
    fn step(&mut self) -> Option<()> {
        let (instruction, rest) = self.program.split_at_checked(1)?;
        self.program = rest;
        match instruction {
            "(" => self.marks.push(self.stack.len()),
            "p" => {
                let key = self.line()?;
                self.memo.insert(key, *self.stack.last()?);
            }
            "g" => {
                let key = self.line()?;
                self.stack.push(*self.memo.get(key)?);
            }
            "a" | "s" => self.add_to_container(instruction == "s")?,
            _ => {
                let object = self.new_object(instruction)?;
                self.stack.push(self.objects.len());
                self.objects.push(object);
            }
        }
        Some(())
    }

    fn new_object(&mut self, instruction: &str) -> Option<Object> {
        Some(match instruction {
            "l" | "t" => Object::List(self.take_marked()?),
            "d" => Object::Dict(
                self.take_marked()
                    .filter(|items| items.len().is_multiple_of(2))?,
            ),
            "N" => Object::Scalar(Value::Null),
            _ => Object::Scalar(scalar(instruction, self.line()?)?),
        })
    }

    fn line(&mut self) -> Option<&'a str> {
        let (line, rest) = self.program.split_once('\n')?;
        self.program = rest;
        Some(line)
    }

    fn take_marked(&mut self) -> Option<Vec<usize>> {
        let height = self
            .marks
            .pop()
            .filter(|&height| height <= self.stack.len())?;
        Some(self.stack.split_off(height))
    }

    /// Moves the top item to the list below it, or the top key and value to the dict below them.
    fn add_to_container(&mut self, is_dict: bool) -> Option<()> {
        let added = self
            .stack
            .split_off(self.stack.len().checked_sub(1 + usize::from(is_dict))?);
        match (&mut self.objects[*self.stack.last()?], is_dict) {
            (Object::List(items), false) | (Object::Dict(items), true) => items.extend(added),
            _ => return None,
        }
        Some(())
    }

    fn value(&self, number: usize, depth: usize, allowance: &mut usize) -> Option<Value<'static>> {
        let text_length = if let Object::Scalar(Value::Text(text)) = &self.objects[number] {
            text.len()
        } else {
            0
        };
        *allowance = allowance
            .checked_sub(size_of::<Value<'_>>() + text_length)
            .filter(|_| depth <= MAX_NESTING)?;
        let mut inner = |number| self.value(number, depth + 1, allowance);
        match &self.objects[number] {
            Object::Scalar(value) => Some(value.clone()),
            Object::List(items) => items.iter().map(|&item| inner(item)).collect(),
            Object::Dict(items) => {
                let members = items
                    .chunks_exact(2)
                    .map(|pair| Some((inner(pair[0])?.to_string().into(), inner(pair[1])?)));
                members.collect::<Option<_>>().map(Value::Object)
            }
        }
    }
}

fn scalar(instruction: &str, line: &str) -> Option<Value<'static>> {
    Some(match (instruction, line) {
        ("I", "00" | "01") => Value::Bool(line == "01"),
        ("I" | "L", _) => Value::Int(line.trim_end_matches('L').parse().ok()?),
        ("F", _) => line.parse::<f64>().ok()?.into(),
        ("V", _) => unicode(line)?.into(),
        ("S", _) => {
            let quote = line
                .chars()
                .next()
                .filter(|quote| matches!(quote, '\'' | '"'))?;
            let body = line[1..]
                .strip_suffix(quote)?
                .replace(r"\\", r"\x5c")
                .replace(r"\'", "'");
            text::decode(&text::unescape_name(body.as_bytes()))
                .into_owned()
                .into()
        }
        _ => return None,
    })
}

/// Text in which only `\uXXXX` and `\UXXXXXXXX` are escapes.
fn unicode(mut line: &str) -> Option<String> {
    let mut text = String::new();
    while let Some((before, escape)) = line.split_once('\\') {
        let digits = if escape.starts_with('U') {
            8
        } else {
            escape.starts_with('u').then_some(4)?
        };
        let (code, rest) = escape[1..].split_at_checked(digits)?;
        text.push_str(before);
        text.push(char::from_u32(u32::from_str_radix(code, 16).ok()?)?);
        line = rest;
    }
    Some(text + line)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The pickles are what Python 3 and, for `S`, Python 2 write.
    #[test]
    fn plain_data_is_read() {
        for (pickle, json) in [
            ("N.", "null"),
            (
                "(lp0\nVspeed\np1\naVa\\u005c\\u20acé\np2\na.",
                r#"["speed","a\\€é"]"#,
            ),
            (
                "(dp0\nI1\n(I01\nF-1.5\nL1180591620717411303424L\ntp1\ns.",
                r#"{"1":[true,-1.5,1180591620717411303424]}"#,
            ),
            ("(lp0\n(lp1\nI7\naag1\na.", "[[7],[7]]"),
            ("S'it\\'s \\xc3\\xa9\\\\'\np0\n.", r#""it's é\\""#),
        ] {
            assert_eq!(
                load(pickle).map(|value| value.to_json()).as_deref(),
                Some(json),
                "{pickle}"
            );
        }
    }

    #[test]
    fn anything_else_is_left_alone() {
        let doubling: String = (0..60)
            .map(|level| format!("(g{level}\ng{level}\nlp{}\na", level + 1))
            .collect();
        let bomb = format!("(l(lp0\na{doubling}.");
        let cycle = "(lp0\ng0\na.";
        for pickle in [
            "cos\nsystem\n(S'true'\ntR.",
            "A sentence.",
            "I.",
            ".",
            "(N.",
            "NN.",
            "N",
            cycle,
            &bomb,
        ] {
            assert_eq!(load(pickle), None, "{pickle}");
        }
    }
}
