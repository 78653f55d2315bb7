//! Calling a plugin through the ABI: what the loader and the test kit share.
#![allow(unsafe_code)]

use std::any::Any;
use std::cell::Cell;
use std::fmt;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

use abi_stable::library::LibraryError;

use crate::abi::{
    Header, Layer, ModuleRef, RawObject, RawValue, Reply, RequestHandler, ToRaw, capability,
    status, tag,
};
use crate::{Target, Value};

/// Why a plugin cannot be used through this version of the ABI.
#[derive(Debug)]
pub(crate) enum Incompatibility {
    NoLayout,
    Version(String),
    Layout,
    NoDescription,
    Target { operator: String, target: String },
}

impl fmt::Display for Incompatibility {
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

impl std::error::Error for Incompatibility {}

/// A plugin's description of itself.
#[cfg_attr(not(feature = "host"), allow(dead_code))]
pub(crate) struct Manifest {
    pub(crate) module: ModuleRef,
    pub(crate) name: String,
    pub(crate) version: String,
    pub(crate) operators: Vec<OperatorInfo>,
}

/// A plugin's description of one operator or function, and the way to bind it.
#[derive(Clone)]
#[cfg_attr(not(feature = "host"), allow(dead_code))]
pub(crate) struct OperatorInfo {
    module: ModuleRef,
    /// Its position in the manifest, by which the ABI names it.
    index: u32,
    pub(crate) name: String,
    pub(crate) summary: String,
    pub(crate) target: Target,
    pub(crate) replaces: bool,
    pub(crate) gives_way: bool,
    pub(crate) is_physical: bool,
    pub(crate) is_function: bool,
    pub(crate) examples: Vec<ExampleInfo>,
}

#[derive(Clone)]
pub(crate) struct ExampleInfo {
    pub(crate) operand: String,
    pub(crate) object: String,
    pub(crate) matches: bool,
    /// A function's result, as JSON.
    pub(crate) result: Option<String>,
}

impl Manifest {
    /// Checks the plugin's layout against this side's, and asks for its description.
    pub(crate) fn read(header: &'static Header) -> Result<Self, Incompatibility> {
        if header.layout().is_none() {
            return Err(Incompatibility::NoLayout);
        }
        let module: ModuleRef = header.init_root_module().map_err(|error| match error {
            LibraryError::IncompatibleVersionNumber { actual_version, .. } => {
                Incompatibility::Version(actual_version.to_string())
            }
            _ => Incompatibility::Layout,
        })?;
        let description = Reply::capture(|reply| module.describe()(reply))
            .1
            .ok_or(Incompatibility::NoDescription)?;
        let operators = (0..)
            .zip(list(&description, "operators"))
            .map(|(index, operator)| OperatorInfo::read(module, index, operator));
        Ok(Self {
            module,
            name: text(&description, "name"),
            version: text(&description, "version"),
            operators: operators.collect::<Result<_, _>>()?,
        })
    }
}

impl OperatorInfo {
    fn read(
        module: ModuleRef,
        index: u32,
        description: &Value<'_>,
    ) -> Result<Self, Incompatibility> {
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
                return Err(Incompatibility::Target {
                    operator: name,
                    target: other.to_owned(),
                });
            }
        };
        let example = |record| ExampleInfo {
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

    /// Fails with the reason why the plugin rejects the operand.
    pub(crate) fn bind(&self, operand: &impl ToRaw) -> Result<Bound, String> {
        let (state, answer) = Reply::capture(|reply| {
            operand.with_raw(|raw| self.module.bind()(self.index, raw, reply))
        });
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

/// A handle to an operator with its operand bound. The state is allocated and freed by the plugin.
pub(crate) struct Bound {
    module: ModuleRef,
    state: *mut (),
}

// SAFETY: the ABI requires it of every plugin, and `Operator: Send + Sync` makes it so.
unsafe impl Send for Bound {}
// SAFETY: as above.
unsafe impl Sync for Bound {}

impl Bound {
    /// Whether any number of a dataset could pass. A plugin of SDK 1.0 cannot tell, so the answer for it is yes.
    pub(crate) fn takes_numbers_of(
        &self,
        key: &str,
        dataset: &impl RequestHandler,
    ) -> Result<bool, String> {
        if self.module.capabilities() & capability::SCREENS_DATASETS == 0 {
            return Ok(true);
        }
        self.test(&AnyNumber, key, dataset)
    }

    #[inline]
    pub(crate) fn test(
        &self,
        value: &impl ToRaw,
        key: &str,
        object: &impl RequestHandler,
    ) -> Result<bool, String> {
        Ok(self.call(value, key, object)?.is_some())
    }

    /// Calls the plugin on a value. `None` is "no" from an operator, and no result from a function.
    ///
    /// An operator's "yes" carries no value, and comes back as null.
    #[inline]
    pub(crate) fn call(
        &self,
        value: &impl ToRaw,
        key: &str,
        object: &impl RequestHandler,
    ) -> Result<Option<Value<'static>>, String> {
        let barrier = PanicBarrier {
            host: object,
            panic: Cell::new(None),
        };
        let object = RawObject::new(key, &barrier);
        let call = |reply: Reply<'_>| {
            // SAFETY: `state` came from this module's `bind`, and only `drop` releases it.
            value.with_raw(|raw| unsafe { self.module.test()(self.state, raw, &object, reply) })
        };
        let outcome = Reply::capture(call);
        if let Some(panic) = barrier.panic.take() {
            resume_unwind(panic);
        }
        match outcome {
            (status::YES, result) => Ok(Some(result.unwrap_or(Value::Null))),
            (status::NO, _) => Ok(None),
            (_, answer) => Err(reason(answer)),
        }
    }
}

struct AnyNumber;

impl ToRaw for AnyNumber {
    fn top_layer(&self) -> Layer<'_, Self> {
        Layer::Scalar(RawValue::scalar(tag::ANY_NUMBER, 0, ""))
    }
}

/// Catches a panic in the host's request handler, to be resumed once the plugin has returned.
///
/// Unwinding into the plugin, which has another copy of the standard library, would end the process.
struct PanicBarrier<'a, A> {
    host: &'a A,
    panic: Cell<Option<Box<dyn Any + Send>>>,
}

impl<A: RequestHandler> RequestHandler for PanicBarrier<'_, A> {
    fn handle(&self, code: u32, argument: &Value<'_>, reply: Reply<'_>) -> u32 {
        catch_unwind(AssertUnwindSafe(|| self.host.handle(code, argument, reply))).unwrap_or_else(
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

/// The error message in the reply to a failed call.
fn reason(answer: Option<Value<'_>>) -> String {
    let message = answer.as_ref().and_then(Value::as_text);
    message.unwrap_or("failed without a reason").to_owned()
}

// A member that a record lacks has its default, so that descriptions can grow without breaking older plugins.

fn text(record: &Value<'_>, name: &str) -> String {
    let text = record.member(name).and_then(Value::as_text);
    text.unwrap_or_default().to_owned()
}

fn flag(record: &Value<'_>, name: &str) -> bool {
    record.member(name) == Some(&Value::Bool(true))
}

fn list<'a>(record: &'a Value<'a>, name: &str) -> &'a [Value<'a>] {
    let items = record.member(name).and_then(Value::as_list);
    items.unwrap_or_default()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Definition, Object, Operator};

    struct HasUnits;

    impl Operator for HasUnits {
        const NAME: &str = "$hasUnits";
        const SUMMARY: &str = "asks the host";

        fn bind(_: &Value<'_>) -> crate::Result<Self> {
            Ok(Self)
        }

        fn test(&self, _: &Value<'_>, object: &Object<'_>) -> crate::Result<bool> {
            Ok(object.attribute("units").is_some())
        }
    }

    struct BrokenHost;

    impl RequestHandler for BrokenHost {
        fn handle(&self, _: u32, _: &Value<'_>, _: Reply<'_>) -> u32 {
            panic!("in the host")
        }
    }

    struct HasParent;

    impl Operator for HasParent {
        const NAME: &str = "$hasParent";
        const SUMMARY: &str = "has a parent";

        fn bind(_: &Value<'_>) -> crate::Result<Self> {
            Ok(Self)
        }

        fn test(&self, _: &Value<'_>, object: &Object<'_>) -> crate::Result<bool> {
            Ok(object.parent()?.is_some())
        }
    }

    struct OldHost;

    impl RequestHandler for OldHost {
        fn handle(&self, _: u32, _: &Value<'_>, _: Reply<'_>) -> u32 {
            status::UNKNOWN
        }
    }

    #[test]
    fn a_host_without_relatives_is_a_clear_error() {
        static PLUGIN: Definition = crate::plugin!("has-parent", [HasParent]);
        let bound = Manifest::read(&PLUGIN).unwrap().operators[0]
            .bind(&Value::Null)
            .unwrap();
        let reason = bound.test(&Value::Null, "", &OldHost).unwrap_err();
        assert!(reason.contains("needs a newer h5q"), "{reason}");
    }

    #[test]
    fn a_panic_of_the_host_does_not_unwind_through_the_plugin() {
        static PLUGIN: Definition = crate::plugin!("has-units", [HasUnits]);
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
