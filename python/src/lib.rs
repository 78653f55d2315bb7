//! `h5q._native`: the search, for the Python code in `h5q/` to wrap. `_native.pyi` has the signatures.

mod arrays;
mod arrow;
mod audit;
mod batcher;
mod callable;
mod channel;
mod columns;
mod convert;
mod description;
mod files;
mod index;
mod open_file;
mod operators;
mod pickle;
mod query;
mod record;
mod remote;
mod settings;
mod statistic;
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
    use super::{
        arrow::{Rows, arrow_stream},
        record::{Record, property_names, record_columns},
        statistic::BlockReader,
    };
    #[pymodule_export]
    use super::{open_file::OpenFile, query::Query, stream::Stream};

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
    #[pymodule_export]
    const STRUCTURE_KEYS: [&str; 8] = h5q_engine::STRUCTURE_KEYS;
}
