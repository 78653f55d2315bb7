//! Answering a plugin's requests about an object.

use h5q_core::data::Slab;
use h5q_core::{BoundKey, Catalog, Fault, Registry, Subject, Value};

use crate::abi::{Reply, RequestAt, RequestHandler, request, status};

/// Answers a plugin's requests about one object.
#[derive(Clone, Copy)]
pub(super) struct HostObject<'a> {
    pub(super) subject: &'a Subject<'a>,
    /// Whether the values of this object, and of those that the plugin reaches from it, become physical amounts.
    pub(super) converts_values: bool,
    /// The statistics that a key can name.
    pub(super) catalog: &'a Catalog,
}

impl HostObject<'_> {
    fn key(&self, text: &str) -> Option<BoundKey> {
        let mut registry = Registry::new();
        for (_, statistic) in self
            .catalog
            .statistics()
            .filter(|(name, _)| text.contains(name))
        {
            registry.insert_statistic(statistic.clone());
        }
        Some(BoundKey::compile(text, &registry).ok()?.for_one_object())
    }
}

impl RequestHandler for HostObject<'_> {
    fn handle(&self, code: u32, argument: &crate::Value<'_>, reply: Reply<'_>) -> u32 {
        let reads_values = matches!(code, request::KEY | request::BLOCKS | request::UNIT);
        let physical = (self.converts_values && reads_values).then(|| self.subject.as_physical());
        let subject = physical.as_ref().unwrap_or(self.subject);
        let name = argument.as_text().unwrap_or_default();
        let answer = match code {
            request::ID => Some(subject.serial().into()),
            request::ATTRIBUTE => subject.attribute(name),
            request::UNIT => subject.unit(),
            request::KEY => self.key(name).and_then(|key| key.read(subject)),
            request::ATTRIBUTES => Some(Value::Object(
                subject
                    .attributes()
                    .into_iter()
                    .map(|(name, value)| (name.into(), value))
                    .collect(),
            )),
            request::BLOCKS => {
                return send_blocks(subject, reply).unwrap_or_else(|fault| reply.fail(fault));
            }
            request::AT => {
                let forward = |to: RequestAt<'_>| {
                    subject.with_object_at(to.path, |subject| {
                        HostObject { subject, ..*self }.handle(to.code, to.argument, reply)
                    })
                };
                return RequestAt::read(argument)
                    .and_then(forward)
                    .unwrap_or(status::NO);
            }
            request::CHILDREN => Some(
                subject
                    .links()
                    .iter()
                    .map(|(name, _)| Value::Text(h5q_core::text::decode(name).into_owned().into()))
                    .collect(),
            ),
            request::WARN_ONCE => {
                subject.report(Fault::warning_once(name));
                None
            }
            request::FILE_ID => Some(subject.file_serial().into()),
            _ => return status::UNKNOWN,
        };
        answer
            .inspect(|answer| _ = reply.send(answer))
            .map_or(status::NO, |_| status::YES)
    }
}

/// Streams a dataset's elements to the plugin, until it wants no more.
fn send_blocks(subject: &Subject<'_>, reply: Reply<'_>) -> Result<u32, Fault> {
    /// The most elements in one reply. An element takes far more memory as a `Value` than as it is stored.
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
