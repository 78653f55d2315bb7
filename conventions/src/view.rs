//! How files are to be shown.

use h5q_core::{Conventions, Value};

/// The corrections to apply. Change the fields of [`View::default`].
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct View {
    /// Show each file as its format's own library does.
    pub logical: bool,
    /// Keep the numbers that lie outside `valid_range`, `valid_min` or `valid_max`.
    pub ignore_limits: bool,
    /// Stored numbers that are missing, besides those that a dataset's attributes name.
    pub missing: Vec<Value<'static>>,
    /// The conventions that plugins or the program have added. They come before those of this crate.
    pub conventions: Conventions,
}

/// What a file's bytes are.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Container {
    /// HDF5, or anything else in which any of the formats may be stored.
    Hdf5,
    /// netCDF-3, whose backend knows its dimensions by itself.
    NetCdf3,
    /// A store of Zarr 2.
    Zarr2,
    /// A store of Zarr 3.
    Zarr3,
    /// A MATLAB file before version 7.3, which [`as_matlab_shows`](crate::as_matlab_shows) has rearranged already.
    Matlab5,
}
