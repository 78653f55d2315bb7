//! The versions of the format, and the names of their documents.

pub(crate) const ZARR_JSON: &str = "zarr.json";
pub(crate) const ZARRAY: &str = ".zarray";
pub(crate) const ZGROUP: &str = ".zgroup";
pub(crate) const ZATTRS: &str = ".zattrs";
pub(crate) const ZMETADATA: &str = ".zmetadata";

/// A version of Zarr, as a [`StoreFormat`](h5q_storage::StoreFormat).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Zarr {
    /// Each node has a `.zgroup` or a `.zarray`, and perhaps a `.zattrs`.
    V2,
    /// Each node has a `zarr.json`.
    V3,
}
