//! Implements the ABI's entry points on top of an author's types.
//!
//! This module is compiled into the plugin, so that it can catch the plugin's panics.
#![allow(unsafe_code, missing_docs)]

use abi_stable::library::{CheckTypeLayout, RootModuleResult};
use abi_stable::prefix_type::{PrefixRefTrait, PrefixTypeTrait};
use abi_stable::std_types::ROk;

use crate::abi::{
    Header, Module, ModuleRef, RawObject, RawValue, Reply, capability, extension, status,
};
pub use crate::entry::Entry;
use crate::entry::{Bound, record};
use crate::{Result, Settings, Value, panics};

/// What [`export_plugin!`](crate::export_plugin) was given.
pub trait Contents {
    const NAME: &'static str;
    const VERSION: &'static str;
    const OPERATORS: &'static [Entry];
    const OPTIONS: &'static [&'static str] = &[];
}

/// The header that a plugin exports, through which the host checks the layout and finds the entry points.
pub const fn header<C: Contents>() -> Header {
    extern "C" fn construct<C: Contents>() -> RootModuleResult {
        let module = Module {
            capabilities: capability::SCREENS_DATASETS | capability::TAKES_BLOCKS,
            describe: describe::<C>,
            bind: bind::<C>,
            test,
            release,
            extension,
        };
        // SAFETY: the host casts it back to the type that the header's layout describes.
        ROk(unsafe { module.leak_into_prefix().to_prefix_ref().cast() })
    }
    // SAFETY: `construct` returns a `ModuleRef`.
    unsafe { Header::from_constructor::<ModuleRef>(construct::<C>, CheckTypeLayout::Yes) }
}

extern "C" fn describe<C: Contents>(reply: Reply<'_>) {
    let operators = C::OPERATORS.iter().map(|entry| (entry.describe)());
    let options = C::OPTIONS.iter().map(|&option| option.into());
    reply.send(&record([
        ("name", C::NAME.into()),
        ("version", C::VERSION.into()),
        ("operators", Value::List(operators.collect())),
        ("options", Value::List(options.collect())),
    ]));
}

extern "C" fn bind<C: Contents>(
    operator: u32,
    operand: &RawValue<'_>,
    reply: Reply<'_>,
) -> *mut () {
    let bind = || {
        let entry = C::OPERATORS.get(operator as usize);
        (entry.ok_or("no such operator")?.bind)(&operand.to_value())
    };
    Settings::during(|| catch_failure(reply, bind)).map_or(std::ptr::null_mut(), |bound| {
        Box::into_raw(Box::new(bound)).cast()
    })
}

unsafe extern "C" fn test(
    bound: *const (),
    value: &RawValue<'_>,
    object: &RawObject<'_>,
    reply: Reply<'_>,
) -> u32 {
    // SAFETY: the host passes what `bind` returned, and has not released it.
    let bound = unsafe { &*bound.cast::<Bound>() };
    catch_failure(reply, || bound(value, object, reply)).map_or(status::FAILED, u32::from)
}

unsafe extern "C" fn release(bound: *mut ()) {
    // SAFETY: the host passes what `bind` returned, once.
    let bound = unsafe { Box::from_raw(bound.cast::<Bound>()) };
    _ = std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| drop(bound)));
}

unsafe extern "C" fn extension(
    code: u32,
    _: *const (),
    argument: &RawValue<'_>,
    _: Reply<'_>,
) -> u32 {
    match code {
        extension::QUIET_PANICS => panics::quieten(),
        extension::SETTINGS => Settings::from_value(&argument.to_value()).hold_for_bind(),
        _ => return status::UNKNOWN,
    }
    status::YES
}

/// Runs the author's code. If it fails or panics, sends the reason to `reply` and returns `None`.
#[inline]
fn catch_failure<T>(reply: Reply<'_>, run: impl FnOnce() -> Result<T>) -> Option<T> {
    let outcome = panics::catch(|| run().map_err(|error| reply.fail(error)).ok());
    outcome.map_err(|panic| reply.fail(panic)).ok()?
}
