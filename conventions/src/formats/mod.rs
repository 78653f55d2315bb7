//! One file for each format. A new one implements [`Convention`] and joins the list.

mod anndata;
mod cf;
mod cgns;
mod dimension_scales;
mod hdf_eos;
mod imaris;
pub(crate) mod matlab;
mod netcdf;
mod netcdf_dimensions;
mod nexus;
mod nrel;
mod nwb;
mod odim;
mod openpmd;

mod pytables;
mod rhdf5;
mod zarr;

use h5q_core::Value;

use crate::convention::Convention;
use crate::file::{File, Node, Result};

/// Where two have a rule for the same thing, the earlier one wins.
pub(crate) const CONVENTIONS: &[&dyn Convention] = &[
    &zarr::Zarr,
    &matlab::Matlab,
    &netcdf::NetCdf,
    &dimension_scales::DimensionScales,
    &cf::Cf,
    &nwb::Nwb,
    &odim::Odim,
    &nexus::Nexus,
    &openpmd::OpenPmd,
    &hdf_eos::HdfEos,
    &nrel::Nrel,
    &anndata::AnnData,
    &pytables::PyTables,
    &imaris::Imaris,
    &cgns::Cgns,
    &rhdf5::Rhdf5,
];

/// The answer of the first convention that has one.
pub(crate) fn first<T>(ask: impl Fn(&dyn Convention) -> Result<Option<T>>) -> Result<Option<T>> {
    CONVENTIONS
        .iter()
        .find_map(|&convention| ask(convention).transpose())
        .transpose()
}

/// What takes the place of a dataset's attribute `_FillValue`, if anything does.
pub(crate) fn fill_value(file: &File, dataset: &Node<'_>) -> Option<Value<'static>> {
    CONVENTIONS
        .iter()
        .find_map(|convention| convention.fill_value(file, dataset))
}
