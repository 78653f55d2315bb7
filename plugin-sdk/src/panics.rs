//! Catching the panics of an author's code. One that reached the boundary would abort the process.

use std::cell::{Cell, RefCell};
use std::panic::{self, AssertUnwindSafe};

thread_local! {
    /// Whether a panic on this thread will be caught and reported, so that the panic hook need not print it.
    static IS_IN_PLUGIN_CODE: Cell<bool> = const { Cell::new(false) };
    static LOCATION: RefCell<String> = const { RefCell::new(String::new()) };
}

/// Runs `run`, and turns a panic into a message.
#[inline]
pub(crate) fn catch<T>(run: impl FnOnce() -> T) -> Result<T, String> {
    let outcome = IS_IN_PLUGIN_CODE.with(|is_in_plugin_code| {
        // Calls nest: an operator reads values, and the host then asks this plugin's convention.
        let was_in_plugin_code = is_in_plugin_code.replace(true);
        let outcome = panic::catch_unwind(AssertUnwindSafe(run));
        is_in_plugin_code.set(was_in_plugin_code);
        outcome
    });
    outcome.map_err(|panic| {
        let message = panic
            .downcast_ref::<String>()
            .map(String::as_str)
            .or(panic.downcast_ref::<&str>().copied());
        format!(
            "panicked{}: {}",
            LOCATION.take(),
            message.unwrap_or("no message")
        )
    })
}

/// Stops printing the panics that [`catch`] reports. A plugin has its own standard library, so the hook is not the host's.
pub(crate) fn quieten() {
    static INSTALLED: std::sync::Once = std::sync::Once::new();
    INSTALLED.call_once(|| {
        let print = panic::take_hook();
        panic::set_hook(Box::new(move |panic| {
            match panic.location().filter(|_| IS_IN_PLUGIN_CODE.get()) {
                Some(place) => LOCATION.set(format!(" at {}:{}", place.file(), place.line())),
                None => print(panic),
            }
        }));
    });
}
