//! An author's operators behind the ABI. This is compiled into the plugin, so that it can catch the
//! plugin's panics: one that reached the boundary would end the process.
#![allow(unsafe_code, missing_docs)]

use std::cell::{Cell, RefCell};
use std::panic::{self, AssertUnwindSafe};

use abi_stable::library::{CheckTypeLayout, RootModuleResult};
use abi_stable::prefix_type::{PrefixRefTrait, PrefixTypeTrait};
use abi_stable::std_types::ROk;

use crate::abi::{
    Header, Module, ModuleRef, RawObject, RawValue, Reply, capability, extension, status,
};
use crate::{Example, Function, FunctionExample, Object, Operator, Result, Target, Value};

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

fn describe_operator<O: Operator>() -> Value<'static> {
    // A host that cannot convert amounts does not know the physical targets, and so refuses the plugin.
    let target = match O::TARGET {
        Target::Elements if O::PHYSICAL => "physical elements",
        Target::Whole if O::PHYSICAL => "physical whole",
        Target::Object if O::PHYSICAL => "physical object",
        Target::Elements => "elements",
        Target::Whole => "whole",
        Target::Object => "object",
    };
    let example = |example: &Example| {
        record([
            ("operand", example.operand.into()),
            ("object", example.object.into()),
            ("matches", Value::Bool(example.matches)),
        ])
    };
    record([
        ("name", O::NAME.into()),
        ("summary", O::SUMMARY.into()),
        ("target", target.into()),
        ("replaces", Value::Bool(O::REPLACES)),
        ("gives_way", Value::Bool(O::GIVES_WAY)),
        (
            "examples",
            Value::List(O::EXAMPLES.iter().map(example).collect()),
        ),
    ])
}

/// A function is listed among the operators, under a target that makes a host without functions refuse the plugin.
fn describe_function<F: Function>() -> Value<'static> {
    let amounts = if F::PHYSICAL { "physical " } else { "" };
    let input = if F::TARGET == Target::Elements {
        "elements"
    } else {
        "whole"
    };
    let example = |example: &FunctionExample| {
        record([
            ("operand", example.argument.into()),
            ("object", example.object.into()),
            ("result", example.result.map_or(Value::Null, Value::from)),
        ])
    };
    record([
        ("name", F::NAME.into()),
        ("summary", F::SUMMARY.into()),
        (
            "target",
            Value::Text(format!("function of {amounts}{input}").into()),
        ),
        ("replaces", Value::Bool(F::REPLACES)),
        ("gives_way", Value::Bool(F::GIVES_WAY)),
        (
            "examples",
            Value::List(F::EXAMPLES.iter().map(example).collect()),
        ),
    ])
}

extern "C" fn describe<C: Contents>(reply: Reply<'_>) {
    let operators = Value::List(
        C::OPERATORS
            .iter()
            .map(|entry| (entry.describe)())
            .collect(),
    );
    reply.send(&record([
        ("name", C::NAME.into()),
        ("version", C::VERSION.into()),
        ("operators", operators),
    ]));
}

extern "C" fn bind<C: Contents>(
    operator: u32,
    operand: &RawValue<'_>,
    reply: Reply<'_>,
) -> *mut () {
    let bind = || {
        (C::OPERATORS
            .get(operator as usize)
            .ok_or("no such operator")?
            .bind)(&operand.to_value())
    };
    guarded(reply, bind).map_or(std::ptr::null_mut(), |bound| {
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
    guarded(reply, || bound(value, &Object::under_test(object), reply))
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
            match panic.location().filter(|_| IS_GUARDED.get()) {
                Some(place) => PANIC_PLACE.set(format!(" at {}:{}", place.file(), place.line())),
                None => print(panic),
            }
        }));
    });
    status::YES
}

thread_local! {
    static IS_GUARDED: Cell<bool> = const { Cell::new(false) };
    static PANIC_PLACE: RefCell<String> = const { RefCell::new(String::new()) };
}

/// Runs the author's code, and replies with the reason if it fails or panics.
#[inline]
fn guarded<T>(reply: Reply<'_>, run: impl FnOnce() -> Result<T>) -> Option<T> {
    let outcome = IS_GUARDED.with(|is_guarded| {
        is_guarded.set(true);
        let outcome = panic::catch_unwind(AssertUnwindSafe(|| {
            run().map_err(|error| reply.fail(error)).ok()
        }));
        is_guarded.set(false);
        outcome
    });
    outcome.unwrap_or_else(|panic| {
        let message = panic
            .downcast_ref::<String>()
            .map(String::as_str)
            .or(panic.downcast_ref::<&str>().copied());
        reply.fail(format_args!(
            "panicked{}: {}",
            PANIC_PLACE.take(),
            message.unwrap_or("no message")
        ));
        None
    })
}
