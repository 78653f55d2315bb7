//! Any text as a pickle of PyTables. The reader is private, so its module is compiled in here.
#![no_main]

#[path = "../../conventions/src/formats/pickle.rs"]
mod pickle;

libfuzzer_sys::fuzz_target!(|program: &str| drop(pickle::load(program)));
