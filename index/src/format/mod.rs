//! What lies on the disk. `docs/index.md` describes it for users, to whom it is a promise.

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
pub(crate) mod states;
pub(crate) mod table;
pub(crate) mod tables;
pub(crate) mod text;
