//! One mapping of a virtual dataset, and how its source is reached.

use std::fmt;
use std::rc::Rc;

use h5q_core::{Fault, FaultKind, text};

use super::selection::Selection;
use super::source_name::{expand, is_numbered};
use crate::Result;
use crate::model::array::Array;
use crate::model::dataset::Shape;

/// A dataset in another file, or with the file `.` in the same one. Many mappings can share the names.
#[derive(Clone, PartialEq)]
pub(crate) struct SourceName {
    pub(crate) file: Rc<[u8]>,
    pub(crate) dataset: Rc<[u8]>,
}

impl SourceName {
    pub(super) fn is_numbered(&self) -> bool {
        is_numbered(&self.file) || is_numbered(&self.dataset)
    }

    /// The name as it is looked for: with this block's number, and without escapes.
    pub(super) fn expand(&self, number: u64) -> Self {
        let expanded = |name: &Rc<[u8]>| {
            if name.contains(&b'%') {
                expand(name, number).into()
            } else {
                Rc::clone(name)
            }
        };
        Self {
            file: expanded(&self.file),
            dataset: expanded(&self.dataset),
        }
    }

    /// A fault of this source, as one of the virtual dataset.
    pub(super) fn blame(&self, fault: Fault) -> Fault {
        match fault.kind() {
            // A limit concerns the whole nest, and each level would repeat the same names.
            FaultKind::Limit => fault,
            _ => fault.within(format_args!("the virtual dataset's source {self}")),
        }
    }
}

impl fmt::Display for SourceName {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            formatter,
            "{}::{}",
            text::decode(&self.file),
            text::decode(&self.dataset)
        )
    }
}

pub(crate) struct Mapping {
    pub(crate) name: SourceName,
    /// The elements of the source.
    pub(crate) source: Selection,
    /// Where they go in the virtual dataset.
    pub(crate) target: Selection,
}

/// Opens the sources of one virtual dataset. One that does not exist is a fault of the kind `NotFound`.
pub(crate) trait Sources {
    fn shape(&self, name: &SourceName) -> Result<Shape>;

    fn array(&self, name: &SourceName) -> Result<Box<dyn Array>>;

    /// How many arrays may be open at a time.
    fn max_open(&self) -> usize;

    fn warn(&self, warning: Fault);
}
