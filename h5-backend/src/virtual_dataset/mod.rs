//! Virtual datasets, whose elements lie in other datasets.
//!
//! Each mapping pairs a selection of the virtual dataset with one of a source. The n-th element of the one is
//! the n-th of the other, whatever their shapes. This module knows no file: a reader opens the sources for it.

mod array;
mod canvas;
mod extent;
mod mapping;
mod overlap;
mod region;
mod selection;
mod source_name;
mod transfer;

pub(crate) use array::VirtualArray;
pub(crate) use extent::resolve;
pub(crate) use mapping::{Mapping, SourceName, Sources};
pub(crate) use selection::{Block, Pattern, Selection};
