//! Calling a plugin through the ABI: what the loader and the test kit share.
#![allow(unsafe_code)]

use std::any::Any;
use std::cell::Cell;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

use crate::abi::{
    Layer, ModuleRef, RawObject, RawValue, Reply, RequestHandler, ToRaw, capability, extension,
    status, tag,
};
use crate::{Block, Interval, Numbers, Settings, Value};

/// A handle to an operator with its operand bound. The state is allocated and freed by the plugin.
pub(crate) struct Bound {
    module: ModuleRef,
    state: *mut (),
}

// SAFETY: the ABI requires it of every plugin, and `Operator: Send + Sync` makes it so.
unsafe impl Send for Bound {}
// SAFETY: as above.
unsafe impl Sync for Bound {}

/// A function's results for a block.
pub(crate) enum BlockResults<V> {
    Floats(Vec<f64>),
    Values(Vec<V>),
}

impl Bound {
    /// Binds the entry with this number. Fails with the reason why the plugin refuses.
    pub(crate) fn new(
        module: ModuleRef,
        entry: u32,
        operand: &impl ToRaw,
        settings: &Settings,
    ) -> Result<Self, String> {
        let (state, answer) = Reply::capture(|reply| {
            // SAFETY: this extension concerns no bound operator, so the pointer is not read.
            settings.to_value().with_raw(|raw| unsafe {
                module.extension()(extension::SETTINGS, std::ptr::null(), raw, reply)
            });
            operand.with_raw(|raw| module.bind()(entry, raw, reply))
        });
        if state.is_null() {
            return Err(reason(answer));
        }
        Ok(Self { module, state })
    }

    /// Whether the plugin has SDK 1.2 or later. An older one would read a block, or a question, as null.
    pub(crate) fn takes_blocks(&self) -> bool {
        self.module.capabilities() & capability::TAKES_BLOCKS != 0
    }

    /// An operator's interval for a dataset, if it has one.
    pub(crate) fn interval(
        &self,
        key: &str,
        dataset: &impl RequestHandler,
    ) -> Result<Option<Interval>, String> {
        if !self.takes_blocks() {
            return Ok(None);
        }
        let ends = self.call(&Question(tag::INTERVAL), key, dataset)?;
        Ok(ends.as_ref().and_then(Interval::from_value))
    }

    /// Whether each number of a block passes, unless the operator declines.
    pub(crate) fn test_block(
        &self,
        block: &Block<'_>,
        key: &str,
        dataset: &impl RequestHandler,
    ) -> Result<Option<Vec<bool>>, String> {
        let mut passes = Vec::new();
        let has_answered = self.call_on_block(block, key, dataset, |raw| {
            if let Some(Numbers::U8(flags)) = numbers_in(raw) {
                passes.extend(flags.iter().map(|&flag| flag != 0));
            }
        })?;
        has_answered
            .then(|| check_length(passes.len(), block).map(|()| passes))
            .transpose()
    }

    /// A function's result for each number of a block, unless it declines. `own` copies a result out of the call.
    pub(crate) fn apply_block<V>(
        &self,
        block: &Block<'_>,
        key: &str,
        dataset: &impl RequestHandler,
        own: impl Fn(Value<'_>) -> V,
    ) -> Result<Option<BlockResults<V>>, String> {
        let (mut floats, mut values) = (Vec::new(), Vec::new());
        let has_answered =
            self.call_on_block(block, key, dataset, |raw| match numbers_in(raw) {
                Some(Numbers::F64(results)) => floats.extend_from_slice(results),
                _ => values.push(own(raw.to_value())),
            })?;
        let (length, results) = match floats.len() {
            0 => (values.len(), BlockResults::Values(values)),
            length => (length, BlockResults::Floats(floats)),
        };
        has_answered
            .then(|| check_length(length, block).map(|()| results))
            .transpose()
    }

    /// Sends a block, passes each reply to `receive`, and returns whether the plugin has taken the block.
    fn call_on_block(
        &self,
        block: &Block<'_>,
        key: &str,
        dataset: &impl RequestHandler,
        mut receive: impl FnMut(&RawValue<'_>),
    ) -> Result<bool, String> {
        if !self.takes_blocks() {
            return Ok(false);
        }
        // A failure's reason is the last text. One buffer holds it, since results can be texts too.
        let mut last_text = String::new();
        let take = |raw: &RawValue<'_>| {
            if raw.tag() == tag::TEXT {
                raw.to_value()
                    .as_text()
                    .unwrap_or_default()
                    .clone_into(&mut last_text);
            }
            receive(raw);
            true
        };
        match Reply::with_raw(take, |reply| {
            self.enter(&block.to_raw(), key, dataset, reply)
        }) {
            status::YES => Ok(true),
            status::NO => Ok(false),
            _ => Err(last_text),
        }
    }

    /// Whether any number of a dataset could pass. A plugin of SDK 1.0 cannot tell, so the answer for it is yes.
    pub(crate) fn takes_numbers_of(
        &self,
        key: &str,
        dataset: &impl RequestHandler,
    ) -> Result<bool, String> {
        if self.module.capabilities() & capability::SCREENS_DATASETS == 0 {
            return Ok(true);
        }
        self.test(&Question(tag::ANY_NUMBER), key, dataset)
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
        match Reply::capture(|reply| self.enter(value, key, object, reply)) {
            (status::YES, result) => Ok(Some(result.unwrap_or(Value::Null))),
            (status::NO, _) => Ok(None),
            (_, answer) => Err(reason(answer)),
        }
    }

    /// Makes one call across the boundary, and returns its status.
    #[inline]
    fn enter(
        &self,
        value: &impl ToRaw,
        key: &str,
        object: &impl RequestHandler,
        reply: Reply<'_>,
    ) -> u32 {
        let barrier = PanicBarrier {
            host: object,
            panic: Cell::new(None),
        };
        let object = RawObject::new(key, &barrier);
        // SAFETY: `state` came from this module's `bind`, and only `drop` releases it.
        let status =
            value.with_raw(|raw| unsafe { self.module.test()(self.state, raw, &object, reply) });
        barrier
            .panic
            .take()
            .map_or(status, |panic| resume_unwind(panic))
    }
}

fn numbers_in<'a>(raw: &RawValue<'a>) -> Option<Numbers<'a>> {
    Some(Block::from_raw(raw.as_block()?)?.numbers())
}

fn check_length(answers: usize, block: &Block<'_>) -> Result<(), String> {
    if answers == block.len() {
        return Ok(());
    }
    Err(format!(
        "gave {answers} answers for a block of {} numbers",
        block.len()
    ))
}

/// A tag that stands for no value.
struct Question(u32);

impl ToRaw for Question {
    fn top_layer(&self) -> Layer<'_, Self> {
        Layer::Scalar(RawValue::scalar(self.0, 0, ""))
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::manifest::Manifest;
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
        let bound = Manifest::read(&PLUGIN).unwrap().entries[0]
            .bind(&Value::Null, &Settings::default())
            .unwrap();
        let reason = bound.test(&Value::Null, "", &OldHost).unwrap_err();
        assert!(reason.contains("needs a newer h5q"), "{reason}");
    }

    #[test]
    fn a_panic_of_the_host_does_not_unwind_through_the_plugin() {
        static PLUGIN: Definition = crate::plugin!("has-units", [HasUnits]);
        let bound = Manifest::read(&PLUGIN).unwrap().entries[0]
            .bind(&Value::Null, &Settings::default())
            .unwrap();
        let panic = catch_unwind(AssertUnwindSafe(|| {
            bound.test(&Value::Null, "", &BrokenHost)
        }))
        .unwrap_err();
        assert_eq!(panic.downcast_ref(), Some(&"in the host"));
    }
}
