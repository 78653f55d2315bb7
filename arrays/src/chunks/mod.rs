//! Chunked storage: which chunks a read needs, and cutting out their parts.

mod grid;
mod reader;
mod runs;

pub use grid::Grid;
pub use reader::{ChunkReader, ChunkSource, Loaded};
pub use runs::Runs;
