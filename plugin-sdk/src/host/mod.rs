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
mod discovery;
mod library;
mod operator;
mod refusal;

pub use discovery::Plugins;
pub use library::Plugin;

/// The source files of this crate that a plugin needs, by name. `h5q plugin new` copies them into the new crate.
pub const SOURCES: &[(&str, &str)] = &[
    ("abi.rs", include_str!("../abi.rs")),
    ("adapter.rs", include_str!("../adapter.rs")),
    ("client.rs", include_str!("../client.rs")),
    ("comparisons.rs", include_str!("../comparisons.rs")),
    ("function.rs", include_str!("../function.rs")),
    ("lib.rs", include_str!("../lib.rs")),
    ("object.rs", include_str!("../object.rs")),
    ("operator.rs", include_str!("../operator.rs")),
    ("result.rs", include_str!("../result.rs")),
    ("test_kit.rs", include_str!("../test_kit.rs")),
    ("value.rs", include_str!("../value.rs")),
];
