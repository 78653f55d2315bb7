//! Rows as Arrow record batches, and as Parquet and Arrow files.
//!
//! ```
//! # let temporary = tempfile::tempdir()?;
//! # let folder = temporary.path();
//! # h5q_engine::write_sample(&folder.join("sample.h5"))?;
//! use h5q_engine::rows::{RowEvent, RowRequest};
//! use h5q_engine::{Event, Query, arrow};
//!
//! let query = Query::new("$basename=pressure2")?.paths([folder]);
//! let mut batches = Vec::new();
//! query.rows(&query.row_plan(RowRequest::default())?, arrow::record_batch, |event| {
//!     if let Event::Match(RowEvent::Rows(batch)) = event {
//!         batches.push(batch);
//!     }
//!     std::ops::ControlFlow::Continue(())
//! })?;
//! assert_eq!(batches[0].schema().field_with_name("value")?.metadata()["units"], "kPa");
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod convert;
mod types;
mod writer;

pub use arrow_array::RecordBatch;
pub use convert::record_batch;
pub use types::schema;
pub use writer::{Coalescer, FileFormat, FileWriter};
