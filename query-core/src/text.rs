//! Turning bytes into text, and text into something safe to print.

use std::borrow::Cow;
use std::fmt::Write;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

/// Stored text or a stored name: UTF-8 if it is valid, else Windows-1252.
pub fn decode(bytes: &[u8]) -> Cow<'_, str> {
    match str::from_utf8(bytes) {
        Ok(text) => Cow::Borrowed(text),
        Err(_) => WINDOWS_1252.decode_without_bom_handling(bytes).0,
    }
}

/// The content of a text file in UTF-8 or UTF-16, with or without a byte-order mark.
///
/// Any other encoding is refused with the line of the first bad byte: a guess could change a filter.
pub fn decode_file(bytes: &[u8]) -> Result<Cow<'_, str>, String> {
    let (encoding, mark) = Encoding::for_bom(bytes).unwrap_or_else(|| (unmarked_encoding(bytes), 0));
    let body = &bytes[mark..];
    let text = encoding.decode_without_bom_handling_and_without_replacement(body);
    text.filter(|text| !text.contains('\0')).ok_or_else(|| {
        let lossy = encoding.decode_without_bom_handling(body).0;
        let line = lossy.lines().position(|line| line.contains(['\u{fffd}', '\0'])).unwrap_or(0) + 1;
        format!("line {line} is not in the UTF-8 or UTF-16 encoding; save the file as UTF-8")
    })
}

/// UTF-16 shows in the zero half of its ASCII characters.
fn unmarked_encoding(bytes: &[u8]) -> &'static Encoding {
    let zeros = |parity| bytes.iter().skip(parity).step_by(2).filter(|&&byte| byte == 0).count();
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
    text.chars().for_each(|character| push_escaped(character, &mut out));
    Cow::Owned(out)
}

/// Appends a file's or object's name so that [`unescape_name`] gives the same bytes back.
pub fn escape_name(name: &[u8], out: &mut String) {
    for chunk in name.utf8_chunks() {
        let valid = chunk.valid();
        if valid.bytes().all(|byte| matches!(byte, b' '..=b'~') && byte != b'\\') {
            out.push_str(valid);
        } else {
            for (at, character) in valid.char_indices() {
                // A backslash is doubled only where it could be taken for an escape.
                let starts_escape = |next: char| "nrtx\\".contains(next) || next.is_control();
                if character == '\\' && valid[at + 1..].chars().next().is_none_or(starts_escape) {
                    out.push('\\');
                }
                push_escaped(character, out);
            }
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
            [b'\\', b'x', high, low, ..] => {
                digit(high).zip(digit(low)).map_or((b'\\', 1), |(high, low)| (high << 4 | low, 4))
            }
            [plain, ..] => (*plain, 1),
        };
        name.push(byte);
        text = &text[length..];
    }
}

fn push_escaped(character: char, out: &mut String) {
    match character {
        '\n' => out.push_str("\\n"),
        '\r' => out.push_str("\\r"),
        '\t' => out.push_str("\\t"),
        control if control.is_control() => push_hex(control.encode_utf8(&mut [0; 4]).as_bytes(), out),
        plain => out.push(plain),
    }
}

fn push_hex(bytes: &[u8], out: &mut String) {
    bytes.iter().for_each(|byte| _ = write!(out, "\\x{byte:02x}"));
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn files_are_read_as_editors_save_them() {
        let text = "{'u': '°C'}\r\n";
        let utf16 = |text: &str, order: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(order).collect();
        for text_in_file in [text.to_owned(), format!("\u{feff}{text}")] {
            let saved: [Vec<u8>; 3] = [
                utf16(&text_in_file, u16::to_le_bytes),
                utf16(&text_in_file, u16::to_be_bytes),
                text_in_file.into_bytes(),
            ];
            saved.iter().for_each(|bytes| assert_eq!(decode_file(bytes).unwrap(), text));
        }
        assert!(decode_file(b"{\n'\xb0C'}").unwrap_err().starts_with("line 2"));
    }

    #[test]
    fn stored_text_falls_back_to_windows_1252() {
        assert_eq!(decode(b"\xb0C \x80"), "°C €");
    }
}
