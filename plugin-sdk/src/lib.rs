//! Write an h5q [`Operator`], [`Function`], [`Statistic`] or [`Convention`] in safe Rust, build one library file, and
//! drop it into a plugin folder.
//!
//! ```
//! use h5q_plugin_sdk::{Example, Object, Operator, Result, Value, export_plugin};
//!
//! struct StartsWith(String);
//!
//! impl Operator for StartsWith {
//!     const NAME: &str = "$startsWith";
//!     const SUMMARY: &str = "the text starts with the operand";
//!     const EXAMPLES: &[Example] = &[Example::matches(r#""m/""#, r#"{"units": "m/s"}"#)];
//!
//!     fn bind(operand: &Value) -> Result<Self> {
//!         Ok(Self(operand.as_text().ok_or("expected text")?.to_owned()))
//!     }
//!
//!     fn test(&self, value: &Value, _: &Object) -> Result<bool> {
//!         Ok(value.as_text().is_some_and(|text| text.starts_with(&self.0)))
//!     }
//! }
//!
//! export_plugin!("prefix", [StartsWith]);
//!
//! fn main() {
//!     h5q_plugin_sdk::check_examples(&H5Q_PLUGIN);
//! }
//! ```
//!
//! A plugin built with any 1.x of this crate loads in every later h5q.

#[doc(hidden)]
pub mod abi;
#[doc(hidden)]
pub mod adapter;
mod block;
mod client;
mod comparisons;
mod convention;
mod entry;
mod example;
mod example_tree;
mod function;
#[cfg(feature = "host")]
pub mod host;
mod interval;
mod manifest;
mod object;
mod operator;
mod panics;
mod result;
mod settings;
mod statistic;
mod test_kit;
mod unit;
mod value;

pub use block::{Block, Numbers};
pub use comparisons::Comparisons;
pub use convention::{Convention, Decoding};
pub use example::{DatasetExample, Example, FunctionExample};
pub use function::{Function, Results};
pub use interval::Interval;
pub use object::Object;
pub use operator::{Operator, Target};
pub use result::{Error, Result};
pub use settings::Settings;
pub use statistic::{Order, Series, Statistic};
pub use test_kit::check_examples;
pub use unit::{ResultUnit, UnitSource};
pub use value::Value;

/// A plugin's name and operators, as [`plugin!`] puts them together.
pub type Definition = abi::Header;

/// Makes this library a plugin with a name and a list of [`Operator`] types. Use it once.
///
/// Any of these lists may follow, in this order. `options` has the keys that [`Settings::option`] reads.
///
/// ```text
/// export_plugin!("name", [MyOperator], functions: [MyFunction], statistics: [MyStatistic], conventions: [MyConvention], options: ["key"]);
/// ```
///
/// The plugin's version is the crate's. The macro defines the static `H5Q_PLUGIN`, for [`check_examples`].
///
/// It also takes a [`Definition`] from a constant function of another crate.
#[macro_export]
macro_rules! export_plugin {
    ($name:expr, $($lists:tt)+) => {
        $crate::export_plugin!($crate::plugin!($name, $($lists)+));
    };
    ($definition:expr) => {
        #[cfg(panic = "abort")]
        compile_error!("an h5q plugin needs panic = \"unwind\", or a panic would end the whole search");

        /// What h5q looks for in this library.
        #[unsafe(no_mangle)]
        pub static H5Q_PLUGIN: $crate::Definition = $definition;
    };
}

/// The [`Definition`] of a plugin, without exporting it. A program can link any number of those.
#[macro_export]
macro_rules! plugin {
    (
        $name:expr, [$($operator:ty),* $(,)?]
        $(, functions: [$($function:ty),* $(,)?])?
        $(, statistics: [$($statistic:ty),* $(,)?])?
        $(, conventions: [$($convention:ty),* $(,)?])?
        $(, options: [$($option:expr),* $(,)?])?
        $(,)?
    ) => {{
        struct Contents;

        impl $crate::adapter::Contents for Contents {
            const NAME: &'static str = $name;
            const VERSION: &'static str = env!("CARGO_PKG_VERSION");
            const OPERATORS: &'static [$crate::adapter::Entry] = &[
                $($crate::adapter::Entry::of::<$operator>(),)*
                $($($crate::adapter::Entry::of_function::<$function>(),)*)?
                $($($crate::adapter::Entry::of_statistic::<$statistic>(),)*)?
                $($($crate::adapter::Entry::of_convention::<$convention>(),)*)?
            ];
            const OPTIONS: &'static [&'static str] = &[$($($option),*)?];
        }

        $crate::adapter::header::<Contents>()
    }};
}
