//! The attributes that describe how a dataset is stored, and not what it holds.

use h5q_core::Subject;

use crate::coordinates::text_attribute;

/// What CF masks and scales by.
const PACKING: [&str; 8] = [
    "_FillValue",
    "missing_value",
    "scale_factor",
    "add_offset",
    "valid_min",
    "valid_max",
    "valid_range",
    "_Unsigned",
];

/// What ties a dataset to its dimensions, in HDF5, netCDF-4 and Zarr 2.
const AXES: [&str; 6] = [
    "_ARRAY_DIMENSIONS",
    "DIMENSION_LIST",
    "DIMENSION_LABELS",
    "REFERENCE_LIST",
    "_Netcdf4Coordinates",
    "_Netcdf4Dimid",
];

/// What an attribute is for. A program that hands on an array with its coordinates has to leave some out.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum AttributeRole {
    /// It says how stored numbers are masked or scaled, and must not be applied again to decoded ones.
    Packing,
    /// It ties the dataset to its dimensions, or marks it as one.
    Axes,
    /// Anything else.
    Content,
}

impl AttributeRole {
    /// The role of a dataset's attribute.
    pub fn of(dataset: &Subject<'_>, name: &str) -> Self {
        let is_scale = || text_attribute(dataset, "CLASS").as_deref() == Some("DIMENSION_SCALE");
        if PACKING.contains(&name) {
            Self::Packing
        } else if AXES.contains(&name) || matches!(name, "CLASS" | "NAME") && is_scale() {
            Self::Axes
        } else {
            Self::Content
        }
    }
}
