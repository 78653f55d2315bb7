//! Any bytes as a MATLAB file before version 7.3.
#![no_main]

mod support;

libfuzzer_sys::fuzz_target!(|image: &[u8]| {
    if image.starts_with(b"MATLAB") {
        support::read_file(image);
    }
});
