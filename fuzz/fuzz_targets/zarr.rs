//! A Zarr array whose metadata is the input up to its first NUL, and whose first chunk is the rest.
#![no_main]

mod support;

use std::fs;

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let mut parts = input.splitn(2, |&byte| byte == 0);
    let [metadata, chunk] = [(); 2].map(|()| parts.next().unwrap_or_default());
    let is_version_3 = metadata.windows(9).any(|word| word == b"node_type");
    let (document, chunk_keys) = match is_version_3 {
        true => ("zarr.json", ["c/0", "c/0/0"]),
        false => (".zarray", ["0", "0.0"]),
    };
    // The key of the first chunk depends on the number of axes.
    for key in chunk_keys {
        let store = tempfile::tempdir().unwrap();
        let chunk_file = store.path().join(key);
        fs::create_dir_all(chunk_file.with_file_name("")).unwrap();
        fs::write(chunk_file, chunk).unwrap();
        fs::write(store.path().join(document), metadata).unwrap();
        support::read_all(store.path());
    }
});
