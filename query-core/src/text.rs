//! Turning bytes into text, and text into something safe to print.

use std::borrow::Cow;
use std::fmt::Write;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::Value;

const SIZE_UNITS: [(&str, u64); 9] = [
    ("kB", 1_000),
    ("KB", 1_000),
    ("MB", 1_000_000),
    ("GB", 1_000_000_000),
    ("TB", 1_000_000_000_000),
    ("KiB", 1 << 10),
    ("MiB", 1 << 20),
    ("GiB", 1 << 30),
    ("TiB", 1 << 40),
];

/// Stored text or a stored name: UTF-8 if it is valid, else Windows-1252.
pub fn decode(bytes: &[u8]) -> Cow<'_, str> {
    match str::from_utf8(bytes) {
        Ok(text) => Cow::Borrowed(text),
        Err(_) => WINDOWS_1252.decode_without_bom_handling(bytes).0,
    }
}

/// A text file is in neither UTF-8 nor UTF-16.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("line {line} is not in the UTF-8 or UTF-16 encoding; save the file as UTF-8")]
#[non_exhaustive]
pub struct EncodingError {
    /// The line of the first bad byte, counted from 1.
    pub line: usize,
}

/// The content of a text file in UTF-8 or UTF-16, with or without a byte-order mark.
///
/// Any other encoding is refused, since a guess could change a filter.
pub fn decode_unicode(bytes: &[u8]) -> Result<Cow<'_, str>, EncodingError> {
    let (encoding, mark_length) =
        Encoding::for_bom(bytes).unwrap_or_else(|| (unmarked_encoding(bytes), 0));
    let body = &bytes[mark_length..];
    let text = encoding.decode_without_bom_handling_and_without_replacement(body);
    text.filter(|text| !text.contains('\0')).ok_or_else(|| {
        let lossy = encoding.decode_without_bom_handling(body).0;
        let line = lossy
            .lines()
            .position(|line| line.contains(['\u{fffd}', '\0']))
            .unwrap_or(0)
            + 1;
        EncodingError { line }
    })
}

/// As [`decode_unicode`], with the error as text.
pub fn decode_file(bytes: &[u8]) -> Result<Cow<'_, str>, String> {
    decode_unicode(bytes).map_err(|error| error.to_string())
}

/// The known name that `name` is most likely a slip for, if any is near enough.
pub fn nearest<'a>(name: &str, known: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    const LEAST_LIKENESS: f64 = 0.7;
    let name: String = name.chars().take(64).flat_map(char::to_lowercase).collect();
    known
        .into_iter()
        .map(|other| (strsim::jaro_winkler(&name, &other.to_lowercase()), other))
        .filter(|(likeness, _)| *likeness > LEAST_LIKENESS)
        .max_by(|(left, _), (right, _)| left.total_cmp(right))
        .map(|(_, nearest)| nearest)
}

/// UTF-16 shows in the zero half of its ASCII characters.
fn unmarked_encoding(bytes: &[u8]) -> &'static Encoding {
    let zeros = |parity| {
        bytes
            .iter()
            .skip(parity)
            .step_by(2)
            .filter(|&&byte| byte == 0)
            .count()
    };
    match (zeros(0), zeros(1)) {
        (0, 0) => UTF_8,
        (even, odd) if even > odd => UTF_16BE,
        _ => UTF_16LE,
    }
}

/// The text with its control characters written as `\n`, `\t`, `\r` or `\xNN`.
pub fn escape(text: &str) -> Cow<'_, str> {
    if !text.contains(char::is_control) {
        return Cow::Borrowed(text);
    }
    let mut out = String::new();
    text.chars()
        .for_each(|character| push_escaped(character, &mut out));
    Cow::Owned(out)
}

/// Appends a file's or object's name so that [`unescape_name`] gives the same bytes back.
pub fn escape_name(name: &[u8], out: &mut String) {
    // Without an early end, the compiler tests many bytes at once.
    let is_plain = name.iter().fold(true, |is_plain, byte| {
        is_plain & matches!(byte, b' '..=b'~') & (*byte != b'\\')
    });
    if is_plain && let Ok(plain) = str::from_utf8(name) {
        return out.push_str(plain);
    }
    for chunk in name.utf8_chunks() {
        let valid = chunk.valid();
        for (at, character) in valid.char_indices() {
            // A backslash is doubled only where it could be taken for an escape.
            let starts_escape = |next: char| "nrtx\\".contains(next) || next.is_control();
            if character == '\\' && valid[at + 1..].chars().next().is_none_or(starts_escape) {
                out.push('\\');
            }
            push_escaped(character, out);
        }
        push_hex(chunk.invalid(), out);
    }
}

/// Undoes [`escape_name`]. A backslash that starts no escape stands for itself.
pub fn unescape_name(mut text: &[u8]) -> Vec<u8> {
    let digit = |byte: &u8| char::from(*byte).to_digit(16).map(|digit| digit as u8);
    let mut name = Vec::with_capacity(text.len());
    loop {
        let (byte, length) = match text {
            [] => return name,
            [b'\\', b'\\', ..] => (b'\\', 2),
            [b'\\', b'n', ..] => (b'\n', 2),
            [b'\\', b'r', ..] => (b'\r', 2),
            [b'\\', b't', ..] => (b'\t', 2),
            [b'\\', b'x', high, low, ..] => digit(high)
                .zip(digit(low))
                .map_or((b'\\', 1), |(high, low)| (high << 4 | low, 4)),
            [plain, ..] => (*plain, 1),
        };
        name.push(byte);
        text = &text[length..];
    }
}

/// The number that text spells, such as `42`, `-1.5e3` or the size `2KiB`. Space around it is ignored.
pub fn number(text: &str) -> Option<Value<'static>> {
    let text = text.trim();
    let with_unit = SIZE_UNITS
        .iter()
        .find_map(|(unit, bytes)| Some((text.strip_suffix(unit)?.trim_end(), *bytes)));
    let (digits, factor) = with_unit.unwrap_or((text, 1));
    let whole = digits
        .parse::<i128>()
        .ok()
        .and_then(|count| count.checked_mul(factor.into()));
    whole
        .map(Value::Int)
        .or_else(|| Some((digits.parse::<f64>().ok()? * factor as f64).into()))
}

fn push_escaped(character: char, out: &mut String) {
    match character {
        '\n' => out.push_str("\\n"),
        '\r' => out.push_str("\\r"),
        '\t' => out.push_str("\\t"),
        control if control.is_control() => {
            push_hex(control.encode_utf8(&mut [0; 4]).as_bytes(), out)
        }
        plain => out.push(plain),
    }
}

fn push_hex(bytes: &[u8], out: &mut String) {
    bytes
        .iter()
        .for_each(|byte| _ = write!(out, "\\x{byte:02x}"));
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn files_are_read_as_editors_save_them() {
        let text = "{'u': '°C'}\r\n";
        let utf16 =
            |text: &str, order: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(order).collect();
        for text_in_file in [text.to_owned(), format!("\u{feff}{text}")] {
            let saved: [Vec<u8>; 3] = [
                utf16(&text_in_file, u16::to_le_bytes),
                utf16(&text_in_file, u16::to_be_bytes),
                text_in_file.into_bytes(),
            ];
            saved
                .iter()
                .for_each(|bytes| assert_eq!(decode_file(bytes).unwrap(), text));
        }
        assert!(
            decode_file(b"{\n'\xb0C'}")
                .unwrap_err()
                .starts_with("line 2")
        );
    }

    #[test]
    fn stored_text_falls_back_to_windows_1252() {
        assert_eq!(decode(b"\xb0C \x80"), "°C €");
    }
}
