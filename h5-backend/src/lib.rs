//! HDF5 behind the traits of `h5q-core`: two readers that give the same answers.
//!
//! ```
//! use std::ops::ControlFlow;
//!
//! use h5q_backend::{Files, Hdf5};
//! use h5q_core::{Event, Plan, Search};
//!
//! let folder = tempfile::tempdir()?;
//! h5q_backend::write_sample(&folder.path().join("sample.h5"))?;
//!
//! let plan = Plan::compile("units=kPa", &h5q_operators::registry())?;
//! let (files, mut found) = (Files::new([folder.path()]), Vec::new());
//! Search::default().run(&plan, &Hdf5::default(), files, |object| object.name().to_owned(), |event| {
//!     match event {
//!         Event::Match(name) => found.push(name),
//!         Event::Problem(problem) => eprintln!("{problem}"),
//!         _ => {}
//!     }
//!     ControlFlow::Continue(())
//! });
//! assert_eq!(found, ["/group2/pressure2"]);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod context;
#[cfg(feature = "libhdf5")]
mod library;
mod lookup;
mod model;
mod native;
mod open;
mod virtual_dataset;

use std::io::Write;
use std::path::Path;

pub use context::Reader;
use h5q_arrays::{Result, damaged, unsupported};
pub use h5q_storage::{Files, parse_location};
pub use open::Hdf5;

/// Writes the tutorial's file. Fails if `path` exists.
pub fn write_sample(path: &Path) -> std::io::Result<()> {
    // Stored rather than built, so that it needs no libhdf5.
    std::fs::File::create_new(path)?.write_all(include_bytes!("../sample.h5"))
}
