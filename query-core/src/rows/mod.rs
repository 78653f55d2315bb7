//! Reading the matches of a search as tables, and choosing their rows.
//!
//! A format says what an object's columns are, as a [`Table`](crate::table::Table). A [`RowPlan`] says which rows and columns are wanted.
//! [`Search::rows`](crate::Search::rows) then makes two passes:
//!
//! 1. It finds the tables, merges their columns into one [`Schema`], and narrows each by the conditions on its coordinates.
//! 2. It cuts what is left into tasks. Each tests its rows one condition at a time, and reads a column only where rows
//!    are still selected. The results come in order, as [`RowBatch`]es.

mod batch;
mod column_type;
mod gather;
mod layout;
mod narrow;
mod plan;
mod reader;
mod scan;
mod schema;
mod search;
mod selection;
mod tasks;

pub use batch::{RowBatch, RowEvent};
pub use column_type::ColumnType;
pub use plan::{RowPlan, RowRequest};
pub use schema::{ColumnInfo, Schema};
