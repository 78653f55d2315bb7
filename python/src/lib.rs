//! `h5q._native`: the search, for the Python code in `h5q/` to wrap. `_native.pyi` has the signatures.

mod callable;
mod channel;
mod convert;
mod files;
mod operators;
mod query;
mod record;
mod settings;
mod stream;
mod wire;

use pyo3::prelude::*;

#[pymodule]
mod _native {
    #[pymodule_export]
    use super::files::{dump, list_files, parse_location, read_npy, run, write_sample};
    #[pymodule_export]
    use super::operators::{Operator, load_operators, plugin_folders};
    #[pymodule_export]
    use super::{query::Query, record::Record, stream::Stream};

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
