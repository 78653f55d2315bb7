//! Any bytes as a pickle of PyTables. The reader is private, so its module is compiled in here.
#![no_main]

#[path = "../../conventions/src/pickle.rs"]
mod pickle;

libfuzzer_sys::fuzz_target!(|program: &[u8]| {
    pickle::load(program);
    pickle::load_with_placeholders(program);
    pickle::load_object_array(program);
});
