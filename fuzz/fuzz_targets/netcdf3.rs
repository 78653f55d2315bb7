//! The netCDF-3 reader on any bytes: header, attributes and values.
#![no_main]

#[path = "../../netcdf3-backend/tests/support/mod.rs"]
mod support;

libfuzzer_sys::fuzz_target!(|image: &[u8]| drop(support::contents(image)));
