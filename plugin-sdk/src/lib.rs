//! Write an h5q [`Operator`] or [`Function`] in safe Rust, build one library file, and drop it into a plugin folder.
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
mod client;
mod comparisons;
mod function;
#[cfg(feature = "host")]
pub mod host;
mod object;
mod operator;
mod result;
mod test_kit;
mod value;

pub use comparisons::Comparisons;
pub use function::{Function, FunctionExample};
pub use object::Object;
pub use operator::{Example, Operator, Target};
pub use result::{Error, Result};
pub use test_kit::check_examples;
pub use value::Value;

/// A plugin's name and operators, as [`plugin!`] puts them together.
pub type Definition = abi::Header;

/// Makes this library a plugin with a name and a list of [`Operator`] types. Use it once.
///
/// A list of [`Function`] types may follow: `export_plugin!("name", [MyOperator], functions: [MyFunction])`.
///
/// The plugin's version is the crate's. The macro defines the static `H5Q_PLUGIN`, for [`check_examples`].
///
/// It also takes a [`Definition`] from a constant function of another crate.
#[macro_export]
macro_rules! export_plugin {
    ($name:expr, [$($operator:ty),* $(,)?] $(, functions: [$($function:ty),* $(,)?])? $(,)?) => {
        $crate::export_plugin!($crate::plugin!($name, [$($operator),*] $(, functions: [$($function),*])?));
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
    ($name:expr, [$($operator:ty),* $(,)?] $(, functions: [$($function:ty),* $(,)?])? $(,)?) => {{
        struct Contents;

        impl $crate::adapter::Contents for Contents {
            const NAME: &'static str = $name;
            const VERSION: &'static str = env!("CARGO_PKG_VERSION");
            const OPERATORS: &'static [$crate::adapter::Entry] = &[
                $($crate::adapter::Entry::of::<$operator>(),)*
                $($($crate::adapter::Entry::of_function::<$function>(),)*)?
            ];
        }

        $crate::adapter::header::<Contents>()
    }};
}
