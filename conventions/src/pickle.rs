//! Python's pickles, as far as they are plain data. PyTables writes protocol 0 for attributes, and a binary one for arrays.
//!
//! A pickle is a program for a small stack machine. This one imports nothing and calls nothing: an instance of a class
//! is only noted, with the class' name and the state that it would be given.

use h5q_core::{Value, text};
use rustc_hash::FxHashMap;

const MAX_NESTING: usize = 64;

/// A few instructions can repeat one list inside another without end, so the result's size has a limit of its own.
const MAX_ATTRIBUTE_BYTES: usize = 16 << 20;
const MAX_ARRAY_BYTES: usize = 2 << 30;

/// The value of an attribute's pickle; `None` if it is anything but plain data, or exceeds a limit.
pub(crate) fn load(pickle: &[u8]) -> Option<Value<'static>> {
    let (machine, result) = Machine::run(pickle, MAX_ATTRIBUTE_BYTES)?;
    let is_plain = !machine
        .objects
        .iter()
        .any(|object| matches!(object, Object::Instance { .. }));
    machine
        .value(result, 0, &mut { MAX_ATTRIBUTE_BYTES })
        .filter(|_| is_plain)
}

/// As [`load`], but an instance of a class is a text such as `<datetime.date>`.
pub(crate) fn load_with_placeholders(pickle: &[u8]) -> Option<Value<'static>> {
    let (machine, result) = Machine::run(pickle, MAX_ATTRIBUTE_BYTES)?;
    machine.value(result, 0, &mut { MAX_ATTRIBUTE_BYTES })
}

/// The shape of a NumPy array of objects, and its elements in row-major order, with placeholders.
pub(crate) fn load_object_array(pickle: &[u8]) -> Option<(Value<'static>, Vec<Value<'static>>)> {
    let (machine, result) = Machine::run(pickle, MAX_ARRAY_BYTES)?;
    let Object::Instance {
        state: Some(state), ..
    } = machine.objects[result]
    else {
        return None;
    };
    // An array's state is (version, shape, dtype, is_fortran, elements).
    let Value::List(state) = machine.value(state, 0, &mut { MAX_ARRAY_BYTES })? else {
        return None;
    };
    match <[_; 5]>::try_from(state) {
        Ok([_, shape, _, _, Value::List(elements)]) => Some((shape, elements)),
        _ => None,
    }
}

/// Containers hold the numbers of other objects, since a list can still grow after it was put into another.
enum Object {
    Scalar(Value<'static>),
    List(Vec<usize>),
    /// Keys and values in turn.
    Dict(Vec<usize>),
    /// A class, or an instance of it. `name` is the number of a text.
    Instance {
        name: usize,
        state: Option<usize>,
    },
}

#[derive(Default)]
struct Machine<'a> {
    program: &'a [u8],
    objects: Vec<Object>,
    stack: Vec<usize>,
    /// The stack's height at each open bracket.
    marks: Vec<usize>,
    memo: FxHashMap<u64, usize>,
}

impl<'a> Machine<'a> {
    /// The machine at the program's end, and the number of the result.
    fn run(program: &'a [u8], max_bytes: usize) -> Option<(Self, usize)> {
        let mut machine = Self {
            program,
            ..Self::default()
        };
        while machine.program != b"." {
            machine.step().filter(|()| {
                (machine.objects.len() + machine.stack.len()) * size_of::<Object>() <= max_bytes
            })?;
        }
        let (&[result], []) = (&machine.stack[..], &machine.marks[..]) else {
            return None;
        };
        Some((machine, result))
    }

    /// The instructions are described in Python's `pickletools`.
    fn step(&mut self) -> Option<()> {
        let instruction = self.bytes(1)?[0];
        match instruction {
            0x80 => _ = self.bytes(1)?, // PROTO
            0x95 => _ = self.bytes(8)?, // FRAME
            b'(' => self.marks.push(self.stack.len()),
            b'p' | b'q' | b'r' | 0x94 => {
                let key = if instruction == 0x94 {
                    self.memo.len() as u64
                } else {
                    self.memo_key(instruction - b'p')?
                };
                self.memo.insert(key, *self.stack.last()?);
            }
            b'g' | b'h' | b'j' => {
                let key = self.memo_key(instruction - b'g')?;
                self.stack.push(*self.memo.get(&key)?);
            }
            b'a' | b's' | b'e' | b'u' => {
                let added = match instruction {
                    b'a' => self.pop(1),
                    b's' => self.pop(2),
                    _ => self.pop_to_mark(),
                }?;
                match (&mut self.objects[*self.stack.last()?], instruction) {
                    (Object::List(items), b'a' | b'e') | (Object::Dict(items), b's' | b'u') => {
                        items.extend(added)
                    }
                    _ => return None,
                }
            }
            // BUILD
            b'b' => {
                let given = self.stack.pop();
                let Object::Instance { state, .. } = &mut self.objects[*self.stack.last()?] else {
                    return None;
                };
                *state = given;
            }
            _ => {
                let object = self.new_object(instruction)?;
                self.stack.push(self.objects.len());
                self.objects.push(object);
            }
        }
        Some(())
    }

    fn new_object(&mut self, instruction: u8) -> Option<Object> {
        Some(match instruction {
            b'l' | b't' => Object::List(self.pop_to_mark()?),
            b']' | b')' => Object::List(Vec::new()),
            0x85..=0x87 => Object::List(self.pop(usize::from(instruction - 0x84))?), // TUPLE1 to TUPLE3
            b'd' => Object::Dict(
                self.pop_to_mark()
                    .filter(|items| items.len().is_multiple_of(2))?,
            ),
            b'}' => Object::Dict(Vec::new()),
            b'c' => {
                let name = format!("<{}.{}>", self.line()?, self.line()?);
                self.class(name)
            }
            // STACK_GLOBAL
            0x93 => {
                let parts = self.pop(2)?;
                let part = |number: usize| self.value(parts[number], MAX_NESTING, &mut 1024);
                self.class(format!("<{}.{}>", part(0)?, part(1)?))
            }
            // REDUCE and NEWOBJ
            b'R' | 0x81 => {
                let called = self.pop(2)?[0];
                match self.objects[called] {
                    Object::Instance { name, .. } => Object::Instance { name, state: None },
                    _ => return None,
                }
            }
            _ => Object::Scalar(self.scalar(instruction)?),
        })
    }

    fn class(&mut self, name: String) -> Object {
        let is_missing_value = name.starts_with("<pandas.")
            && (name.ends_with(".NA>") || name.ends_with("nat_unpickle>"));
        self.objects.push(Object::Scalar(if is_missing_value {
            Value::Null
        } else {
            name.into()
        }));
        Object::Instance {
            name: self.objects.len() - 1,
            state: None,
        }
    }

    fn scalar(&mut self, instruction: u8) -> Option<Value<'static>> {
        let mut counted = |size| {
            self.unsigned(size)
                .and_then(|length| self.bytes(length.try_into().ok()?))
        };
        let decoded = |bytes| Value::from(text::decode(bytes).into_owned());
        Some(match instruction {
            0x8c | b'C' | b'U' => decoded(counted(1)?),
            b'X' | b'B' | b'T' => decoded(counted(4)?),
            // LONG1
            0x8a => {
                let digits = counted(1).filter(|digits| digits.len() <= 16)?;
                let sign = digits
                    .last()
                    .map_or(0, |&highest| i128::from(highest as i8 >> 7));
                Value::Int(
                    digits
                        .iter()
                        .rfold(sign, |number, &digit| number << 8 | i128::from(digit)),
                )
            }
            b'N' => Value::Null,
            0x88 | 0x89 => Value::Bool(instruction == 0x88),
            b'K' => Value::Int(self.unsigned(1)?.into()),
            b'M' => Value::Int(self.unsigned(2)?.into()),
            b'J' => Value::Int((self.unsigned(4)? as i32).into()),
            b'G' => f64::from_bits(self.unsigned(8)?.swap_bytes()).into(),
            _ => scalar_in_line(instruction, self.line()?)?,
        })
    }

    fn bytes(&mut self, count: usize) -> Option<&'a [u8]> {
        self.program.split_off(..count)
    }

    fn unsigned(&mut self, size: usize) -> Option<u64> {
        Some(
            self.bytes(size)?
                .iter()
                .rfold(0, |number, &byte| number << 8 | u64::from(byte)),
        )
    }

    fn line(&mut self) -> Option<&'a str> {
        let length = self.program.iter().position(|&byte| byte == b'\n')?;
        str::from_utf8(&self.bytes(length + 1)?[..length]).ok()
    }

    /// The instructions for the memo come in three variants: with a line of digits, with one byte, and with four.
    fn memo_key(&mut self, variant: u8) -> Option<u64> {
        match variant {
            0 => self.line()?.parse().ok(),
            1 => self.unsigned(1),
            _ => self.unsigned(4),
        }
    }

    fn pop(&mut self, count: usize) -> Option<Vec<usize>> {
        Some(self.stack.split_off(self.stack.len().checked_sub(count)?))
    }

    fn pop_to_mark(&mut self) -> Option<Vec<usize>> {
        let height = self.marks.pop()?;
        self.pop(self.stack.len().checked_sub(height)?)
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
            Object::Instance { name, .. } => inner(*name),
        }
    }
}

fn scalar_in_line(instruction: u8, line: &str) -> Option<Value<'static>> {
    Some(match (instruction, line) {
        (b'I', "00" | "01") => Value::Bool(line == "01"),
        (b'I' | b'L', _) => Value::Int(line.trim_end_matches('L').parse().ok()?),
        (b'F', _) => line.parse::<f64>().ok()?.into(),
        (b'V', _) => unicode(line)?.into(),
        (b'S', _) => {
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
                load(pickle.as_bytes())
                    .map(|value| value.to_json())
                    .as_deref(),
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
            assert_eq!(load(pickle.as_bytes()), None, "{pickle}");
        }
    }
}
