//! Telling values apart by 16 bytes each, so that ten thousand long histories need not be kept.

use std::hash::{BuildHasher, Hasher, RandomState};

use h5q_core::Value;

/// Equal for equal values. Two that differ share one with a chance of 2^-128.
pub(super) type Fingerprint = [u64; 2];

/// Two keyed hashes. Their keys are random, so no file can be made to collide.
#[derive(Default)]
pub(super) struct Fingerprinter([RandomState; 2]);

impl Fingerprinter {
    /// `buffer` is only scratch space.
    pub(super) fn of(&self, value: &Value<'_>, buffer: &mut Vec<u8>) -> Fingerprint {
        buffer.clear();
        encode(value, buffer);
        self.0.each_ref().map(|keys| {
            let mut hasher = keys.build_hasher();
            hasher.write(buffer);
            hasher.finish()
        })
    }
}

/// Appends bytes that only equal values share. A float is the number that it prints as, whatever its width.
fn encode(value: &Value<'_>, out: &mut Vec<u8>) {
    let mut tagged = |tag: u8, bytes: &[u8]| {
        out.push(tag);
        out.extend_from_slice(bytes);
    };
    match value {
        Value::Null => tagged(b'0', &[]),
        Value::Bool(truth) => tagged(b'b', &[u8::from(*truth)]),
        Value::Int(number) => tagged(b'i', &number.to_le_bytes()),
        Value::Float(number, _) if number.is_nan() => tagged(b'n', &[]),
        Value::Float(number, width) => match width.shortest(*number) {
            whole if whole.fract() == 0.0 && whole.abs() < 1e38 => {
                tagged(b'i', &(whole as i128).to_le_bytes())
            }
            other => tagged(b'f', &other.to_le_bytes()),
        },
        Value::Text(text) | Value::Member(text, _) => {
            tagged(b't', &text.len().to_le_bytes());
            out.extend_from_slice(text.as_bytes());
        }
        Value::List(items) => {
            tagged(b'l', &items.len().to_le_bytes());
            items.iter().for_each(|item| encode(item, out));
        }
        Value::Object(members) => {
            tagged(b'o', &members.len().to_le_bytes());
            for (name, member) in members {
                encode(&Value::from(&**name), out);
                encode(member, out);
            }
        }
    }
}

#[test]
fn values_are_equal_as_wholes() {
    use h5q_core::Width;

    let fingerprinter = Fingerprinter::default();
    let of = |value: &Value<'_>| fingerprinter.of(value, &mut Vec::new());
    let parsed = |text| of(&Value::parse(text).unwrap());
    assert_eq!(parsed("{a: [2, -0.0]}"), parsed("{a: [2.0, 0]}"));
    assert_eq!(
        of(&f64::NAN.into()),
        of(&Value::Float(-f64::NAN, Width::Single))
    );
    assert_eq!(
        parsed("0.1"),
        of(&Value::Float(0.1_f32.into(), Width::Single))
    );
    let unequal = [
        "2",
        "'2'",
        "[2, 1]",
        "[1, 2]",
        "[[1], 2]",
        "['ab', 'c']",
        "['a', 'bc']",
        "true",
        "1",
        "null",
        "[]",
        "''",
        "9007199254740993",
        "9007199254740992.0",
        "{a: 1}",
        "{b: 1}",
    ];
    let distinct: std::collections::HashSet<_> = unequal.into_iter().map(parsed).collect();
    assert_eq!(distinct.len(), unequal.len());
}
