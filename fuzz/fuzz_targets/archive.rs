//! Any bytes as a zip or a gzip file.
#![no_main]

mod support;

libfuzzer_sys::fuzz_target!(|image: &[u8]| {
    if image.starts_with(b"PK") || image.starts_with(b"\x1f\x8b") {
        support::read_file(image);
    }
});
