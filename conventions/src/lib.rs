//! Applies the conventions of netCDF, MATLAB, NWB and other formats on top of any backend.
//!
//! This crate knows only the backend traits of `h5q-core`. [`View::wrap`] takes an open file of any backend, and
//! gives the same file as the view shows it.
//!
//! ```
//! use h5q_conventions::{Container, View};
//! use h5q_core::backend::Store;
//! use h5q_core::{Value, memory::Tree};
//!
//! let mut tree = Tree::new();
//! tree.set("/", "realization", Value::parse("[3]")?);
//!
//! let mut view = View::default();
//! view.logical = true;
//! let file = view.wrap(std::sync::Arc::new(tree), Container::Hdf5);
//! assert_eq!(file.object(file.root())?.attribute("realization")?, Some(Ok(Value::Int(3))));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! A format is told by a file's content, and only when an answer depends on it. In the default view the stored
//! objects pass through untouched, so a search of attributes pays nothing.

mod arrays;
mod convention;
mod coordinates;
mod file;
mod formats;
mod logical;
mod matlab_store;
mod numbers;
mod pickle;
mod roles;
mod store;
mod tables;
mod value;
mod view;

pub use matlab_store::as_matlab_shows;
pub use roles::AttributeRole;
pub use view::{Container, View};

/// The version of the rules that turn stored content into values, statistics and logical attributes.
///
/// An index records it, and does not trust what other rules have worked out. Raise it in a release that changes
/// such a result, or that reads a format or a filter which was refused before. h5q 0.2 had version 1.
pub const RULES_VERSION: u32 = 2;
