//! Finding plugins, loading them, and adding their operators to a registry.
//!
//! ```
//! use h5q_plugin_sdk::host::Plugins;
//!
//! let mut registry = h5q_core::Registry::new();
//! let plugins = Plugins::load(&Plugins::default_folders());
//! for warning in plugins.refused().iter().chain(&plugins.register(&mut registry)) {
//!     eprintln!("{warning}");
//! }
//! ```

mod answers;
mod call;
mod discovery;
mod entry;
mod library;
mod operator;
mod plugin;
mod private_copy;
mod refusal;
mod shortcut;
mod statistic;
mod values;

pub use discovery::{OptionError, Plugins};
pub use plugin::Plugin;

macro_rules! sources {
    ($($file:literal)*) => {
        &[$(($file, include_str!(concat!("../", $file)))),*]
    };
}

/// The source files of this crate that a plugin needs, by name. `h5q plugin new` copies them into the new crate.
pub const SOURCES: &[(&str, &str)] = sources!(
    "abi.rs" "adapter.rs" "block.rs" "client.rs" "comparisons.rs" "convention.rs" "entry.rs"
    "example.rs" "example_tree.rs" "function.rs" "interval.rs" "lib.rs" "manifest.rs" "object.rs"
    "operator.rs" "panics.rs" "result.rs" "settings.rs" "statistic.rs" "test_kit.rs" "unit.rs" "value.rs"
);
