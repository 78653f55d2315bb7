//! What the host lends a plugin: its values, and answers about the object under test.

use h5q_core::data::Slab;
use h5q_core::{BoundKey, Fault, Registry, Subject, Value, Width};

use crate::abi::{Answer, Forwarded, Lend, RawValue, Reply, Shape, request, status, tag};

impl Lend for Value<'_> {
    #[inline]
    fn shape(&self) -> Shape<'_, Self> {
        Shape::Scalar(match self {
            Self::Null => RawValue::NULL,
            Self::Bool(truth) => RawValue::scalar(tag::BOOL, (*truth).into(), ""),
            Self::Int(number) => RawValue::scalar(tag::INT, *number, ""),
            Self::Float(number, Width::Double) => {
                RawValue::scalar(tag::FLOAT, number.to_bits().into(), "")
            }
            Self::Float(number, _) => RawValue::scalar(tag::SINGLE, number.to_bits().into(), ""),
            Self::Text(text) => RawValue::text(text),
            Self::Member(name, number) => RawValue::scalar(tag::MEMBER, *number, name),
            Self::List(items) => return Shape::List(items),
            Self::Object(members) => return Shape::Object(members),
        })
    }
}

impl Answer for Subject<'_> {
    fn answer(&self, code: u32, argument: &crate::Value<'_>, reply: Reply<'_>) -> u32 {
        let name = argument.as_text().unwrap_or_default();
        let answer = match code {
            request::ID => Some(self.serial().into()),
            request::ATTRIBUTE => self.attribute(name),
            request::KEY => BoundKey::compile(name, &Registry::new())
                .ok()
                .and_then(|key| key.read(self)),
            request::ATTRIBUTES => Some(Value::Object(
                self.attributes()
                    .into_iter()
                    .map(|(name, value)| (name.into(), value))
                    .collect(),
            )),
            request::BLOCKS => {
                return send_blocks(self, reply).unwrap_or_else(|fault| reply.fail(fault));
            }
            request::AT => {
                let forward = |to: Forwarded<'_>| {
                    self.with_object_at(to.path, |other| other.answer(to.code, to.argument, reply))
                };
                return Forwarded::read(argument)
                    .and_then(forward)
                    .unwrap_or(status::NO);
            }
            request::CHILDREN => Some(
                self.links()
                    .iter()
                    .map(|(name, _)| Value::Text(h5q_core::text::decode(name).into_owned().into()))
                    .collect(),
            ),
            request::WARN_ONCE => {
                self.report(Fault::warning_once(name));
                None
            }
            request::FILE_ID => Some(self.file_serial().into()),
            _ => return status::UNKNOWN,
        };
        answer
            .inspect(|answer| _ = reply.send(answer))
            .map_or(status::NO, |_| status::YES)
    }
}

fn send_blocks(subject: &Subject<'_>, reply: Reply<'_>) -> Result<u32, Fault> {
    /// An element takes far more room as a value than as stored.
    const ELEMENTS: usize = 4096;
    let Some(values) = subject.values() else {
        return Ok(status::NO);
    };
    for block in values.blocks(&Slab::whole(values.shape())) {
        let mut elements = block?.into_values().peekable();
        while elements.peek().is_some() {
            if !reply.send(&elements.by_ref().take(ELEMENTS).collect::<Value<'_>>()) {
                return Ok(status::YES);
            }
        }
    }
    Ok(status::YES)
}
