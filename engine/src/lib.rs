//! The front door of h5q: the one place that turns settings into a running search.
//!
//! ```
//! # let temporary = tempfile::tempdir()?;
//! # let folder = temporary.path();
//! # h5q_engine::write_sample(&folder.join("sample.h5"))?;
//! use h5q_engine::Query;
//!
//! let query = Query::new(r#"{"$max": {"$quantity": {"$gt": "10 mbar"}}}"#)?;
//! for found in query.paths([folder]).find()? {
//!     println!("{found} is in {:?}", found.attribute("units"));
//! #   assert_eq!(found.name, "/group2/pressure2");
//! }
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! A [`Query`] is a filter that is bound to its operators, with a [`Searcher`] that says where and how to look.
//! [`Query::find`] collects the matches, and [`Query::run`] streams them. The `h5q` command and the Python package
//! are both thin layers over this crate.
//!
//! A program adds its own [`Operator`], [`Function`], [`Statistic`] or [`Convention`] to an [`OperatorSet`]'s registry,
//! and its own [`FileFormat`] to the [`Settings`].

pub mod array;
#[cfg(feature = "arrow")]
pub mod arrow;
mod audit;
pub mod check;
pub mod diff;
pub mod dump;
mod error;
mod file_format;
mod formats;
mod found;
mod hint;
pub mod index;
mod indexed;
mod indexing;
mod open_file;
mod operators;
mod palette;
mod query;
pub mod rows;
mod searcher;
mod settings;
pub mod show;
mod sorting;

pub mod table;
mod threads;

pub use error::Error;
pub use file_format::{FileFormat, FileFormats};
pub use found::Found;
pub use h5q_backend::{Reader, write_sample};
pub use h5q_conventions::AttributeRole;
pub use h5q_core::backend::{Kind, Source, Target};
pub use h5q_core::{
    BoundKey, Cancel, Event, Filter, Key, LastFile, Problem, Property, Subject, Summary, Value,
};
pub use h5q_core::{Fault, FaultKind, FilterError, backend, data, memory, text};
// What a program needs to add operators, functions, statistics and conventions of its own.
pub use h5q_core::{
    Binder, Catalog, Check, Context, Convention, Conventions, Decoding, Description, Example,
    Function, Mapping, Operator, Predicate, Registry, ResultUnit, Role, Series, Statistic,
    Transform,
};
// What a program needs to run and profile a plan by itself.
#[doc(hidden)]
pub use h5q_core::STRUCTURE_KEYS;
pub use h5q_core::{Call, OperatorCost, Plan, Search};
#[cfg(feature = "shipped-plugins")]
pub use h5q_domain::TimeAxis;
#[doc(hidden)]
pub use h5q_plugin_sdk::host::SOURCES as SDK_SOURCES;
pub use h5q_plugin_sdk::host::{Plugin, Plugins};
pub use h5q_storage as storage;
pub use h5q_storage::{ByteSource, Format, StorageOptions, parse_location};
pub use hint::Expectation;
pub use open_file::OpenFile;
pub use operators::OperatorSet;
pub use palette::Palette;
pub use query::Query;
pub use searcher::Searcher;
pub use settings::Settings;
