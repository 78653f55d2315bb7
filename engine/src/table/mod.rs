//! Questions that end in a table: `distinct`, `keys`, `group` and `grep`.
//!
//! Each takes a little of every match on the search's threads, and folds that into rows on the calling one. So its
//! memory grows with the answer, and not with the archive.

mod distinct;
mod grep;
mod group;
mod keys;
mod question;

pub use distinct::Distinct;
pub use grep::Grep;
pub use group::{Aggregate, Group};
pub use keys::Keys;
pub use question::{Question, Row};
