//! Calling a plugin through the ABI: what the loader and the test kit share.
#![allow(unsafe_code)]

use std::any::Any;
use std::cell::Cell;
use std::fmt;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

use abi_stable::library::LibraryError;

use crate::abi::{
    Answer, Header, Lend, ModuleRef, RawObject, RawValue, Reply, Shape, capability, status, tag,
};
use crate::{Target, Value};

/// Why this side cannot talk to a plugin.
#[derive(Debug)]
pub(crate) enum Mismatch {
    NoLayout,
    Version(String),
    Layout,
    NoDescription,
    Target { operator: String, target: String },
}

impl fmt::Display for Mismatch {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::NoLayout => write!(out, "it has no type layout to check its ABI by"),
            Self::Version(version) => write!(
                out,
                "it was built for another ABI: version {version}, not 1"
            ),
            Self::Layout => write!(
                out,
                "it was built for another ABI: the layout of its types differs"
            ),
            Self::NoDescription => write!(out, "it does not describe itself"),
            Self::Target { operator, target } => write!(
                out,
                "{operator} has the target {target:?}, which needs a newer h5q"
            ),
        }
    }
}

impl std::error::Error for Mismatch {}

/// What a plugin says of itself.
#[cfg_attr(not(feature = "host"), allow(dead_code))]
pub(crate) struct Manifest {
    pub(crate) module: ModuleRef,
    pub(crate) name: String,
    pub(crate) version: String,
    pub(crate) operators: Vec<Declared>,
}

/// What a plugin says of one operator or function.
#[derive(Clone)]
#[cfg_attr(not(feature = "host"), allow(dead_code))]
pub(crate) struct Declared {
    module: ModuleRef,
    index: u32,
    pub(crate) name: String,
    pub(crate) summary: String,
    pub(crate) target: Target,
    pub(crate) replaces: bool,
    pub(crate) gives_way: bool,
    pub(crate) is_physical: bool,
    pub(crate) is_function: bool,
    pub(crate) examples: Vec<DeclaredExample>,
}

#[derive(Clone)]
pub(crate) struct DeclaredExample {
    pub(crate) operand: String,
    pub(crate) object: String,
    pub(crate) matches: bool,
    /// A function's result, as JSON.
    pub(crate) result: Option<String>,
}

impl Manifest {
    /// Checks the plugin's layout against this side's, and asks for its description.
    pub(crate) fn read(header: &'static Header) -> Result<Self, Mismatch> {
        if header.layout().is_none() {
            return Err(Mismatch::NoLayout);
        }
        let module: ModuleRef = header.init_root_module().map_err(|error| match error {
            LibraryError::IncompatibleVersionNumber { actual_version, .. } => {
                Mismatch::Version(actual_version.to_string())
            }
            _ => Mismatch::Layout,
        })?;
        let description = Reply::last(|reply| module.describe()(reply))
            .1
            .ok_or(Mismatch::NoDescription)?;
        let operators = (0..)
            .zip(list(&description, "operators"))
            .map(|(index, operator)| Declared::read(module, index, operator));
        Ok(Self {
            module,
            name: text(&description, "name"),
            version: text(&description, "version"),
            operators: operators.collect::<Result<_, _>>()?,
        })
    }
}

impl Declared {
    fn read(module: ModuleRef, index: u32, description: &Value<'_>) -> Result<Self, Mismatch> {
        let name = text(description, "name");
        let spelt_target = text(description, "target");
        let function_target = spelt_target.strip_prefix("function of ");
        let input = function_target.unwrap_or(&spelt_target);
        let physical_target = input.strip_prefix("physical ");
        let target = match physical_target.unwrap_or(input) {
            "elements" => Target::Elements,
            "whole" => Target::Whole,
            "object" => Target::Object,
            other => {
                return Err(Mismatch::Target {
                    operator: name,
                    target: other.to_owned(),
                });
            }
        };
        let example = |record| DeclaredExample {
            operand: text(record, "operand"),
            object: text(record, "object"),
            matches: flag(record, "matches"),
            result: record
                .member("result")
                .and_then(Value::as_text)
                .map(str::to_owned),
        };
        Ok(Self {
            module,
            index,
            name,
            summary: text(description, "summary"),
            target,
            replaces: flag(description, "replaces"),
            gives_way: flag(description, "gives_way"),
            is_physical: physical_target.is_some(),
            is_function: function_target.is_some(),
            examples: list(description, "examples").iter().map(example).collect(),
        })
    }

    pub(crate) fn bind(&self, operand: &impl Lend) -> Result<Bound, String> {
        let (state, answer) =
            Reply::last(|reply| operand.lend(|raw| self.module.bind()(self.index, raw, reply)));
        if state.is_null() {
            Err(reason(answer))
        } else {
            Ok(Bound {
                module: self.module,
                state,
            })
        }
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
    /// Whether any number of a dataset could pass. A plugin that cannot tell is not asked.
    pub(crate) fn takes_numbers_of(
        &self,
        key: &str,
        dataset: &impl Answer,
    ) -> Result<bool, String> {
        if self.module.capabilities() & capability::SCREENS_DATASETS == 0 {
            return Ok(true);
        }
        self.test(&AnyNumber, key, dataset)
    }

    #[inline]
    pub(crate) fn test(
        &self,
        value: &impl Lend,
        key: &str,
        object: &impl Answer,
    ) -> Result<bool, String> {
        match self.call(value, key, object) {
            (status::YES, _) => Ok(true),
            (status::NO, _) => Ok(false),
            (_, answer) => Err(reason(answer)),
        }
    }

    /// A function's result, if it has one.
    pub(crate) fn apply(
        &self,
        value: &impl Lend,
        key: &str,
        object: &impl Answer,
    ) -> Result<Option<Value<'static>>, String> {
        match self.call(value, key, object) {
            (status::YES, result) => Ok(result),
            (status::NO, _) => Ok(None),
            (_, answer) => Err(reason(answer)),
        }
    }

    /// The plugin's status, and its reply.
    #[inline]
    fn call(
        &self,
        value: &impl Lend,
        key: &str,
        object: &impl Answer,
    ) -> (u32, Option<Value<'static>>) {
        let shielded = Shielded {
            host: object,
            panic: Cell::new(None),
        };
        let object = RawObject::new(key, &shielded);
        let call = |reply: Reply<'_>| {
            // SAFETY: `state` came from this module's `bind`, and only `drop` releases it.
            value.lend(|raw| unsafe { self.module.test()(self.state, raw, &object, reply) })
        };
        let outcome = Reply::last(call);
        if let Some(panic) = shielded.panic.take() {
            resume_unwind(panic);
        }
        outcome
    }
}

struct AnyNumber;

impl Lend for AnyNumber {
    fn shape(&self) -> Shape<'_, Self> {
        Shape::Scalar(RawValue::scalar(tag::ANY_NUMBER, 0, ""))
    }
}

/// Holds back a panic in the host's answer until the plugin has returned.
///
/// Unwinding into the plugin, which has another copy of the standard library, would end the process.
struct Shielded<'a, A> {
    host: &'a A,
    panic: Cell<Option<Box<dyn Any + Send>>>,
}

impl<A: Answer> Answer for Shielded<'_, A> {
    fn answer(&self, code: u32, argument: &Value<'_>, reply: Reply<'_>) -> u32 {
        catch_unwind(AssertUnwindSafe(|| self.host.answer(code, argument, reply))).unwrap_or_else(
            |panic| {
                self.panic.set(Some(panic));
                reply.fail("the host has panicked")
            },
        )
    }
}

impl Drop for Bound {
    fn drop(&mut self) {
        // SAFETY: `state` came from this module's `bind`, and is not used again.
        unsafe { self.module.release()(self.state) }
    }
}

fn reason(answer: Option<Value<'_>>) -> String {
    answer
        .as_ref()
        .and_then(Value::as_text)
        .unwrap_or("failed without a reason")
        .to_owned()
}

fn text(record: &Value<'_>, name: &str) -> String {
    record
        .member(name)
        .and_then(Value::as_text)
        .unwrap_or_default()
        .to_owned()
}

fn flag(record: &Value<'_>, name: &str) -> bool {
    record.member(name) == Some(&Value::Bool(true))
}

fn list<'a>(record: &'a Value<'a>, name: &str) -> &'a [Value<'a>] {
    record
        .member(name)
        .and_then(Value::as_list)
        .unwrap_or_default()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Definition, Object, Operator};

    struct Curious;

    impl Operator for Curious {
        const NAME: &str = "$curious";
        const SUMMARY: &str = "asks the host";

        fn bind(_: &Value<'_>) -> crate::Result<Self> {
            Ok(Self)
        }

        fn test(&self, _: &Value<'_>, object: &Object<'_>) -> crate::Result<bool> {
            Ok(object.attribute("units").is_some())
        }
    }

    struct BrokenHost;

    impl Answer for BrokenHost {
        fn answer(&self, _: u32, _: &Value<'_>, _: Reply<'_>) -> u32 {
            panic!("in the host")
        }
    }

    struct Filial;

    impl Operator for Filial {
        const NAME: &str = "$filial";
        const SUMMARY: &str = "has a parent";

        fn bind(_: &Value<'_>) -> crate::Result<Self> {
            Ok(Self)
        }

        fn test(&self, _: &Value<'_>, object: &Object<'_>) -> crate::Result<bool> {
            Ok(object.parent()?.is_some())
        }
    }

    struct OldHost;

    impl Answer for OldHost {
        fn answer(&self, _: u32, _: &Value<'_>, _: Reply<'_>) -> u32 {
            status::UNKNOWN
        }
    }

    #[test]
    fn a_host_without_relatives_is_a_clear_error() {
        static PLUGIN: Definition = crate::plugin!("filial", [Filial]);
        let bound = Manifest::read(&PLUGIN).unwrap().operators[0]
            .bind(&Value::Null)
            .unwrap();
        let reason = bound.test(&Value::Null, "", &OldHost).unwrap_err();
        assert!(reason.contains("needs a newer h5q"), "{reason}");
    }

    #[test]
    fn a_panic_of_the_host_passes_the_plugin_by() {
        static PLUGIN: Definition = crate::plugin!("curious", [Curious]);
        let bound = Manifest::read(&PLUGIN).unwrap().operators[0]
            .bind(&Value::Null)
            .unwrap();
        let panic = catch_unwind(AssertUnwindSafe(|| {
            bound.test(&Value::Null, "", &BrokenHost)
        }))
        .unwrap_err();
        assert_eq!(panic.downcast_ref(), Some(&"in the host"));
    }
}
