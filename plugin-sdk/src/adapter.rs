//! Implements the ABI's entry points on top of an author's [`Operator`] and [`Function`] types.
//!
//! This module is compiled into the plugin, so that it can catch the plugin's panics. A panic that reached the boundary
//! would abort the process.
#![allow(unsafe_code, missing_docs)]

use std::cell::{Cell, RefCell};
use std::panic::{self, AssertUnwindSafe};

use abi_stable::library::{CheckTypeLayout, RootModuleResult};
use abi_stable::prefix_type::{PrefixRefTrait, PrefixTypeTrait};
use abi_stable::std_types::ROk;

use crate::abi::{
    Header, Module, ModuleRef, RawObject, RawValue, Reply, capability, extension, status,
};
use crate::{Function, Object, Operator, Result, Target, Value};

/// What [`export_plugin!`](crate::export_plugin) was given.
pub trait Contents {
    const NAME: &'static str;
    const VERSION: &'static str;
    const OPERATORS: &'static [Entry];
}

/// One operator or function with its type erased.
pub struct Entry {
    describe: fn() -> Value<'static>,
    bind: fn(&Value<'_>) -> Result<Bound>,
}

/// An operator or function with its operand bound. A function sends its result to the reply.
type Bound = Box<dyn Fn(&RawValue<'_>, &Object<'_>, Reply<'_>) -> Result<bool> + Send + Sync>;

impl Entry {
    pub const fn of<O: Operator>() -> Self {
        Self {
            describe: describe_operator::<O>,
            bind: |operand| {
                let operator = O::bind(operand)?;
                Ok(Box::new(move |value, object, _| {
                    if value.is_any_number() {
                        operator.takes_numbers_of(object)
                    } else {
                        operator.test(&value.to_value(), object)
                    }
                }))
            },
        }
    }

    pub const fn of_function<F: Function>() -> Self {
        Self {
            describe: describe_function::<F>,
            bind: |argument| {
                let function = F::bind(argument.as_text())?;
                Ok(Box::new(move |value, object, reply| {
                    if value.is_any_number() {
                        return function.takes_numbers_of(object);
                    }
                    let result = function.apply(&value.to_value(), object)?;
                    Ok(result.inspect(|result| _ = reply.send(result)).is_some())
                }))
            },
        }
    }
}

/// The header that a plugin exports, through which the host checks the layout and finds the entry points.
pub const fn header<C: Contents>() -> Header {
    extern "C" fn construct<C: Contents>() -> RootModuleResult {
        let module = Module {
            capabilities: capability::SCREENS_DATASETS,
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

fn record<const N: usize>(members: [(&'static str, Value<'static>); N]) -> Value<'static> {
    Value::Object(members.map(|(name, value)| (name.into(), value)).into())
}

/// How the description spells a target. An older host refuses a plugin with a spelling that it does not know.
fn target_name(target: Target, is_physical: bool) -> String {
    let name = match target {
        Target::Elements => "elements",
        Target::Whole => "whole",
        Target::Object => "object",
    };
    format!("{}{name}", if is_physical { "physical " } else { "" })
}

fn describe_operator<O: Operator>() -> Value<'static> {
    let examples = O::EXAMPLES.iter().map(|example| {
        record([
            ("operand", example.operand.into()),
            ("object", example.object.into()),
            ("matches", Value::Bool(example.matches)),
        ])
    });
    record([
        ("name", O::NAME.into()),
        ("summary", O::SUMMARY.into()),
        (
            "target",
            Value::Text(target_name(O::TARGET, O::PHYSICAL).into()),
        ),
        ("replaces", Value::Bool(O::REPLACES)),
        ("gives_way", Value::Bool(O::GIVES_WAY)),
        ("examples", Value::List(examples.collect())),
    ])
}

/// A function is listed among the operators, under a target that makes a host without functions refuse the plugin.
fn describe_function<F: Function>() -> Value<'static> {
    let input = match F::TARGET {
        Target::Elements => Target::Elements,
        _ => Target::Whole,
    };
    let target = format!("function of {}", target_name(input, F::PHYSICAL));
    let examples = F::EXAMPLES.iter().map(|example| {
        record([
            ("operand", example.argument.into()),
            ("object", example.object.into()),
            ("result", example.result.map_or(Value::Null, Value::from)),
        ])
    });
    record([
        ("name", F::NAME.into()),
        ("summary", F::SUMMARY.into()),
        ("target", Value::Text(target.into())),
        ("replaces", Value::Bool(F::REPLACES)),
        ("gives_way", Value::Bool(F::GIVES_WAY)),
        ("examples", Value::List(examples.collect())),
    ])
}

extern "C" fn describe<C: Contents>(reply: Reply<'_>) {
    let operators = C::OPERATORS.iter().map(|entry| (entry.describe)());
    reply.send(&record([
        ("name", C::NAME.into()),
        ("version", C::VERSION.into()),
        ("operators", Value::List(operators.collect())),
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
    catch_failure(reply, bind).map_or(std::ptr::null_mut(), |bound| {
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
    catch_failure(reply, || bound(value, &Object::under_test(object), reply))
        .map_or(status::FAILED, u32::from)
}

unsafe extern "C" fn release(bound: *mut ()) {
    // SAFETY: the host passes what `bind` returned, once.
    let bound = unsafe { Box::from_raw(bound.cast::<Bound>()) };
    _ = panic::catch_unwind(AssertUnwindSafe(|| drop(bound)));
}

unsafe extern "C" fn extension(code: u32, _: *const (), _: &RawValue<'_>, _: Reply<'_>) -> u32 {
    if code != extension::QUIET_PANICS {
        return status::UNKNOWN;
    }
    // A plugin has its own copy of the standard library, so this hook is not the host's.
    static INSTALLED: std::sync::Once = std::sync::Once::new();
    INSTALLED.call_once(|| {
        let print = panic::take_hook();
        panic::set_hook(Box::new(move |panic| {
            match panic.location().filter(|_| IS_IN_PLUGIN_CODE.get()) {
                Some(place) => PANIC_LOCATION.set(format!(" at {}:{}", place.file(), place.line())),
                None => print(panic),
            }
        }));
    });
    status::YES
}

thread_local! {
    /// Whether a panic on this thread will be caught and reported, so that the panic hook need not print it.
    static IS_IN_PLUGIN_CODE: Cell<bool> = const { Cell::new(false) };
    static PANIC_LOCATION: RefCell<String> = const { RefCell::new(String::new()) };
}

/// Runs the author's code. If it fails or panics, sends the reason to `reply` and returns `None`.
#[inline]
fn catch_failure<T>(reply: Reply<'_>, run: impl FnOnce() -> Result<T>) -> Option<T> {
    let outcome = IS_IN_PLUGIN_CODE.with(|is_in_plugin_code| {
        is_in_plugin_code.set(true);
        let outcome = panic::catch_unwind(AssertUnwindSafe(|| {
            run().map_err(|error| reply.fail(error)).ok()
        }));
        is_in_plugin_code.set(false);
        outcome
    });
    outcome.unwrap_or_else(|panic| {
        let message = panic
            .downcast_ref::<String>()
            .map(String::as_str)
            .or(panic.downcast_ref::<&str>().copied());
        reply.fail(format_args!(
            "panicked{}: {}",
            PANIC_LOCATION.take(),
            message.unwrap_or("no message")
        ));
        None
    })
}
