//! What a format can say about a file. Each implements only the parts that it has rules for.

use h5q_core::backend::{Data, Links, Located, Meaning};
use h5q_core::data::{AuxiliaryCoordinate, Coordinate};
use h5q_core::{Property, Subject, Value};

use crate::file::{File, Node, Result};
use crate::numbers::Conversion;

/// A dataset whose values are being read.
pub(crate) struct Dataset<'a, 'd> {
    pub(crate) file: &'a File,
    pub(crate) node: &'d Node<'a>,
    pub(crate) place: &'d Located<'d>,
}

impl<'a> Dataset<'a, '_> {
    /// Logs that a convention has a rule of some kind for this dataset.
    pub(crate) fn log(&self, convention: &dyn Convention, rule: std::fmt::Arguments<'_>) {
        log::debug!(
            "dataset {}: the convention {} {rule}",
            self.place.name,
            convention.name()
        );
    }
    /// The group that the search has reached the dataset from, if that is in the same file.
    pub(crate) fn parent(&self) -> Result<Option<Node<'a>>> {
        self.place
            .ancestors
            .first()
            .map(|&parent| self.file.node(parent))
            .transpose()
    }

    /// The object of this name in the dataset's own group.
    pub(crate) fn sibling(&self, name: &str) -> Result<Option<Node<'a>>> {
        self.place
            .ancestors
            .first()
            .map_or(Ok(None), |&parent| self.file.child(parent, name))
    }
}

/// What a format makes of a stored array.
pub(crate) enum Claim<'a> {
    /// The format has no rule for the array, and hands it back.
    Declined(Box<dyn Data + 'a>),
    /// The array has this meaning, and no other rule applies to it.
    Meant(Meaning<'a>),
}

/// Each method is asked for every file, so it first has to see that the file is of its format.
pub(crate) trait Convention: Sync {
    /// What to call it in a debug line.
    fn name(&self) -> &'static str {
        std::any::type_name::<Self>()
            .rsplit("::")
            .next()
            .unwrap_or_default()
    }

    /// Says what a dataset holds, if that is not plain numbers or text.
    fn claim<'a>(
        &self,
        _dataset: &Dataset<'a, '_>,
        stored: Box<dyn Data + 'a>,
    ) -> Result<Claim<'a>> {
        Ok(Claim::Declined(stored))
    }

    /// What takes the place of the attribute `_FillValue`, where the format stores that otherwise.
    fn fill_value(&self, _file: &File, _dataset: &Node<'_>) -> Option<Value<'static>> {
        None
    }

    /// Stored numbers that are missing, although no attribute of CF's says so.
    fn implied_fills(&self, _dataset: &Dataset<'_, '_>) -> Vec<Value<'static>> {
        Vec::new()
    }

    /// How a dataset's numbers are unpacked, where the format gives `scale_factor` another meaning than CF does.
    fn unpacking(&self, _dataset: &Dataset<'_, '_>) -> Option<Conversion> {
        None
    }

    /// How a dataset's numbers become physical amounts.
    fn conversion(&self, _dataset: &Dataset<'_, '_>) -> Result<Option<Conversion>> {
        Ok(None)
    }

    /// The value of `$dims`.
    fn dimensions(&self, _file: &File, _dataset: &Node<'_>) -> Result<Option<Value<'static>>> {
        Ok(None)
    }

    /// The coordinate of one axis of a dataset, which has this length.
    fn coordinate(
        &self,
        _file: &File,
        _dataset: &Subject<'_>,
        _axis: usize,
        _length: u64,
    ) -> Option<Coordinate> {
        None
    }

    /// The coordinates of a dataset whose values have this shape. Those of its axes may be among them.
    fn auxiliary_coordinates(
        &self,
        _file: &File,
        _dataset: &Subject<'_>,
        _shape: &[u64],
    ) -> Vec<AuxiliaryCoordinate> {
        Vec::new()
    }

    /// The path from a group to the dataset that holds its physical amounts.
    fn amounts_of(&self, _group: &Subject<'_>) -> Option<&'static str> {
        None
    }

    /// Imaris stores `abc` as `["a", "b", "c"]`. Returns the joined text, which filters also try.
    fn other_reading(&self, _file: &File, _list: &[Value<'_>]) -> Option<Value<'static>> {
        None
    }

    // The rest is asked only in the logical view.

    /// A group's links, if some are to be hidden or renamed.
    fn logical_links(&self, _file: &File, _group: &Node<'_>, _stored: &Links) -> Option<Links> {
        None
    }

    fn hides_attribute(&self, _file: &File, _name: &str) -> bool {
        false
    }

    /// An attribute's value, if it is to be decoded.
    fn logical_attribute(&self, _file: &File, _stored: &Value<'_>) -> Option<Value<'static>> {
        None
    }

    /// The dataset that holds the elements, if this group is to be shown as a dataset.
    fn stand_in<'a>(&self, _file: &'a File, _group: &Node<'_>) -> Result<Option<Node<'a>>> {
        Ok(None)
    }

    /// A dataset's `$shape`, `$maxshape`, `$chunks` or `$dtype`, if it is not the stored one.
    fn logical_property(
        &self,
        _file: &File,
        _dataset: &Node<'_>,
        _property: Property,
    ) -> Result<Option<Value<'static>>> {
        Ok(None)
    }
}
