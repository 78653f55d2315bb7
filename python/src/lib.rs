//! `h5q._native`: the search, for the Python code in `h5q/` to wrap. `_native.pyi` has the signatures.

mod arrays;
mod batcher;
mod callable;
mod channel;
mod convert;
mod description;
mod files;
mod index;
mod open_file;
mod operators;
mod query;
mod record;
mod remote;
mod settings;
mod stream;
mod waiting;
mod wire;

use pyo3::prelude::*;

#[pymodule]
mod _native {
    #[pymodule_export]
    use super::files::{
        dump, escape, list_files, location, parse_location, run, split_keys, split_label,
        write_sample,
    };
    #[pymodule_export]
    use super::index::{SharedUpdate, index_info, update_index, write_index_part};
    #[pymodule_export]
    use super::operators::{Compiled, load_operators, plugin_folders};
    #[pymodule_export]
    use super::remote::{RemoteBytes, is_url, public_name, public_options};
    #[pymodule_export]
    use super::{open_file::OpenFile, query::Query, record::Record, stream::Stream};

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
