//! One file for each format. A new one implements [`Convention`] and joins the list.

mod anndata;
mod dimension_scales;
mod imaris;
mod matlab;
mod netcdf;
mod netcdf_dimensions;
mod nexus;
mod nwb;
mod odim;
mod openpmd;
mod pickle;
mod pytables;

use crate::convention::Convention;
use crate::file::Result;

/// Where two have a rule for the same thing, the earlier one wins.
pub(crate) const CONVENTIONS: [&dyn Convention; 10] = [
    &matlab::Matlab,
    &netcdf::NetCdf,
    &dimension_scales::DimensionScales,
    &nwb::Nwb,
    &odim::Odim,
    &nexus::Nexus,
    &openpmd::OpenPmd,
    &anndata::AnnData,
    &pytables::PyTables,
    &imaris::Imaris,
];

/// The answer of the first convention that has one.
pub(crate) fn first<T>(ask: impl Fn(&dyn Convention) -> Result<Option<T>>) -> Result<Option<T>> {
    CONVENTIONS
        .into_iter()
        .find_map(|convention| ask(convention).transpose())
        .transpose()
}
