//! The on-disk format. `docs/index.md` describes it for users, and every later h5q has to read it.

pub(crate) mod array;
pub(crate) mod columns;
pub(crate) mod contents;
mod draft;
mod element_type;
pub(crate) mod folder;
pub(crate) mod json;
pub(crate) mod manifest;
pub(crate) mod rows;
pub(crate) mod segment;
pub(crate) mod stamps;
pub(crate) mod table;
pub(crate) mod tables;
pub(crate) mod text;
