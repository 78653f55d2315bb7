//! What all questions have in common.

use h5q_core::{Subject, Value};

/// One cell for each column. A cell is `None` where a key is missing.
pub type Row = Vec<Option<Value<'static>>>;

/// A way to turn matches into rows, for [`Query::tabulate`](crate::Query::tabulate).
pub trait Question: Sync {
    /// What is taken of one match.
    type Item: Send;
    /// What is kept between matches.
    type Tally;

    /// The name of each column.
    fn columns(&self) -> Vec<String>;

    /// The tally of no matches.
    fn begin(&self) -> Self::Tally;

    /// Runs on any thread, while the object is open.
    fn extract(&self, object: &Subject<'_>) -> Self::Item;

    /// Takes the matches in search order, and returns the rows that are complete with this one.
    fn add(&self, tally: &mut Self::Tally, item: Self::Item) -> Vec<Row>;

    /// The rows that are complete only at the end.
    fn finish(&self, tally: Self::Tally) -> Vec<Row>;
}
