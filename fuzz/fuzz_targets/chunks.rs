//! The native reader on any bytes: layouts, chunk indexes and filters too.
#![no_main]

#[path = "../../h5-backend/tests/support/mod.rs"]
mod support;

libfuzzer_sys::fuzz_target!(|image: &[u8]| drop(support::image_transcript(image, true)));
