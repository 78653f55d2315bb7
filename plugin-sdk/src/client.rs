//! Calling a plugin through the ABI: what the loader and the test kit share.
#![allow(unsafe_code)]

use abi_stable::library::LibraryError;

use crate::abi::{Answer, Header, Lend, ModuleRef, RawObject, Reply, status};
use crate::{Target, Value};

/// What a plugin says of itself.
#[cfg_attr(not(feature = "host"), allow(dead_code))]
pub(crate) struct Manifest {
    pub(crate) module: ModuleRef,
    pub(crate) name: String,
    pub(crate) version: String,
    pub(crate) operators: Vec<Declared>,
}

/// What a plugin says of one operator.
#[derive(Clone)]
#[cfg_attr(not(feature = "host"), allow(dead_code))]
pub(crate) struct Declared {
    module: ModuleRef,
    index: u32,
    pub(crate) name: String,
    pub(crate) summary: String,
    pub(crate) target: Target,
    pub(crate) replaces: bool,
    /// Operand, object, and whether it matches.
    pub(crate) examples: Vec<(String, String, bool)>,
}

impl Manifest {
    /// Checks the plugin's layout against this side's, and asks for its description.
    pub(crate) fn read(header: &'static Header) -> Result<Self, String> {
        if header.layout().is_none() {
            return Err("it has no type layout to check its ABI by".to_owned());
        }
        let module: ModuleRef = header.init_root_module().map_err(|error| match error {
            LibraryError::IncompatibleVersionNumber { actual_version, .. } => {
                format!("it was built for another ABI: version {actual_version}, not 1")
            }
            _ => "it was built for another ABI: the layout of its types differs".to_owned(),
        })?;
        let description =
            Reply::last(|reply| module.describe()(reply)).1.ok_or("it does not describe itself")?;
        let operators =
            (0..).zip(list(&description, "operators")).map(|(index, it)| Declared::read(module, index, it));
        Ok(Self {
            module,
            name: text(&description, "name"),
            version: text(&description, "version"),
            operators: operators.collect::<Result<_, _>>()?,
        })
    }
}

impl Declared {
    fn read(module: ModuleRef, index: u32, description: &Value<'_>) -> Result<Self, String> {
        let name = text(description, "name");
        let target = match &*text(description, "target") {
            "elements" => Target::Elements,
            "whole" => Target::Whole,
            "object" => Target::Object,
            other => return Err(format!("{name} has the target {other:?}, which needs a newer h5q")),
        };
        let example = |it| (text(it, "operand"), text(it, "object"), flag(it, "matches"));
        Ok(Self {
            module,
            index,
            name,
            summary: text(description, "summary"),
            target,
            replaces: flag(description, "replaces"),
            examples: list(description, "examples").iter().map(example).collect(),
        })
    }

    pub(crate) fn bind(&self, operand: &impl Lend) -> Result<Bound, String> {
        let (state, answer) =
            Reply::last(|reply| operand.lend(|raw| self.module.bind()(self.index, raw, reply)));
        if state.is_null() { Err(reason(answer)) } else { Ok(Bound { module: self.module, state }) }
    }
}

/// An operator with its operand, which lives in the plugin.
pub(crate) struct Bound {
    module: ModuleRef,
    state: *mut (),
}

// SAFETY: the ABI requires it of every plugin, and `Operator: Send + Sync` makes it so.
unsafe impl Send for Bound {}
// SAFETY: as above.
unsafe impl Sync for Bound {}

impl Bound {
    #[inline]
    pub(crate) fn test(&self, value: &impl Lend, key: &str, object: &impl Answer) -> Result<bool, String> {
        let object = RawObject::new(key, object);
        let call = |reply: Reply<'_>| {
            // SAFETY: `state` came from this module's `bind`, and only `drop` releases it.
            value.lend(|raw| unsafe { self.module.test()(self.state, raw, &object, reply) })
        };
        match Reply::last(call) {
            (status::YES, _) => Ok(true),
            (status::NO, _) => Ok(false),
            (_, answer) => Err(reason(answer)),
        }
    }
}

impl Drop for Bound {
    fn drop(&mut self) {
        // SAFETY: `state` came from this module's `bind`, and is not used again.
        unsafe { self.module.release()(self.state) }
    }
}

fn reason(answer: Option<Value<'_>>) -> String {
    answer.as_ref().and_then(Value::as_text).unwrap_or("failed without a reason").to_owned()
}

fn text(record: &Value<'_>, name: &str) -> String {
    record.member(name).and_then(Value::as_text).unwrap_or_default().to_owned()
}

fn flag(record: &Value<'_>, name: &str) -> bool {
    record.member(name) == Some(&Value::Bool(true))
}

fn list<'a>(record: &'a Value<'a>, name: &str) -> &'a [Value<'a>] {
    record.member(name).and_then(Value::as_list).unwrap_or_default()
}
