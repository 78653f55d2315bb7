//! No damage makes the native reader panic, and what a checksum covers is never silently wrong.

mod support;

use std::path::Path;

use proptest::prelude::*;
use proptest::sample::Index;
use proptest::test_runner::{Config, RngSeed};
use support::image_transcript;

fn images() -> Vec<Vec<u8>> {
    let read = |name| {
        std::fs::read(
            Path::new(env!("CARGO_MANIFEST_DIR"))
                .join("tests/files")
                .join(name),
        )
        .unwrap()
    };
    [
        "old_metadata.h5",
        "new_metadata.h5",
        "old_chunks.h5",
        "new_chunks.h5",
    ]
    .map(read)
    .into()
}

fn problems(lines: &[String]) -> Vec<&String> {
    lines
        .iter()
        .filter(|line| line.starts_with("problem"))
        .collect()
}

#[test]
fn the_intact_files_show_no_damage() {
    for lines in images().iter().map(|image| image_transcript(image, true)) {
        assert_eq!(problems(&lines), [""; 0]);
    }
}

#[test]
fn damage_to_each_checksummed_structure_is_named_and_the_rest_is_searched() {
    for (file, signature, structure) in [
        (1, b"OHDR", "object header"),
        (1, b"FRHP", "fractal heap header"),
        (1, b"FHDB", "fractal heap direct block"),
        (1, b"FHIB", "fractal heap indirect block"),
        (1, b"BTHD", "B-tree header"),
        (1, b"BTLF", "B-tree node"),
        (3, b"FAHD", "fixed array"),
        (3, b"EAIB", "extensible array"),
    ] {
        let mut image = images().swap_remove(file);
        let at = image
            .windows(4)
            .rposition(|window| window == signature)
            .expect(structure);
        image[at + 12] ^= 1;
        let lines = image_transcript(&image, true);
        let named = problems(&lines)
            .iter()
            .any(|line| line.contains("image::/") && line.contains(structure));
        assert!(
            named && lines.len() > problems(&lines).len(),
            "{structure}: {:?}",
            problems(&lines)
        );
    }
}

proptest! {
    #![proptest_config(Config { rng_seed: RngSeed::Fixed(1), failure_persistence: None, cases: 600, ..Config::default() })]

    #[test]
    fn a_mutated_file_gets_an_answer(file: Index, changes in prop::collection::vec((any::<Index>(), prop_oneof![Just(0), Just(255), any::<u8>()]), 1..30)) {
        let mut image = file.get(&images()).clone();
        let used: Vec<usize> = (8..image.len()).filter(|&at| image[at - 3..=at] != [0; 4]).collect();
        changes.iter().for_each(|(at, byte)| image[*at.get(&used)] = *byte);
        prop_assert!(!image_transcript(&image, true).is_empty());
    }

    #[test]
    fn a_truncated_file_is_an_error(file: Index, length: Index) {
        let image = file.get(&images()).clone();
        prop_assert!(!problems(&image_transcript(&image[..length.index(image.len())], false)).is_empty());
    }
}
