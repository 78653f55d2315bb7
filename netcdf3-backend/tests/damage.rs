//! Files that netCDF4 wrote: whole, cut short, still growing and damaged. `tools/fixtures_netcdf3.py` makes them.

mod support;

use h5q_core::{FaultKind, Value};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use support::contents;

const FILES: [&[u8]; 4] = [
    include_bytes!("files/classic.nc"),
    include_bytes!("files/one_record_variable.nc"),
    include_bytes!("files/offset64.nc"),
    include_bytes!("files/cdf5.nc"),
];

fn counting_to(last: i128) -> Vec<Value<'static>> {
    (1..=last).map(Value::Int).collect()
}

#[test]
fn records_are_read_in_every_format() {
    for file in FILES {
        let contents = contents(file).unwrap();
        assert_eq!(contents["i2"].elements, Ok(counting_to(9)));
        assert_eq!(contents["count"].elements, Ok(vec![Value::Int(7)]));
        assert_eq!(
            contents[""].attributes,
            [("title".to_owned(), Ok("sample".into()))]
        );
    }
}

#[test]
fn every_truncation_gives_an_error_or_the_intact_part() {
    for file in FILES {
        let whole = contents(file).unwrap();
        for length in 4..file.len() {
            let part = match contents(&file[..length]) {
                Ok(part) => part,
                Err(fault) => {
                    assert_eq!(
                        fault.kind(),
                        FaultKind::Truncated,
                        "{length} bytes: {fault}"
                    );
                    continue;
                }
            };
            assert!(part.keys().eq(whole.keys()), "{length} bytes");
            for (name, content) in &part {
                assert_eq!(
                    (&content.attributes, &content.shape),
                    (&whole[name].attributes, &whole[name].shape)
                );
                match &content.elements {
                    Err(fault) => assert_eq!(
                        fault.kind(),
                        FaultKind::Truncated,
                        "{length} bytes: {fault}"
                    ),
                    intact => assert_eq!(intact, &whole[name].elements, "{name} in {length} bytes"),
                }
            }
        }
    }
}

#[test]
fn a_streaming_record_count_follows_the_length_of_the_file() {
    let mut file = FILES[0].to_vec();
    file[4..8].fill(0xff);
    assert_eq!(contents(&file).unwrap()["i2"].elements, Ok(counting_to(9)));
    file.truncate(file.len() - 5);
    assert_eq!(contents(&file).unwrap()["i2"].elements, Ok(counting_to(6)));
}

#[test]
fn a_header_that_claims_more_than_the_file_holds_is_an_error() {
    const DIMENSION_COUNT: std::ops::Range<usize> = 12..16;
    let mut file = FILES[0].to_vec();
    file[DIMENSION_COUNT].copy_from_slice(&i32::MAX.to_be_bytes());
    assert!(contents(&file).is_err());
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(3), failure_persistence: None, ..ProptestConfig::with_cases(2000) })]

    #[test]
    fn a_changed_byte_never_panics(file in 0..FILES.len(), at: prop::sample::Index, byte: u8) {
        let mut file = FILES[file].to_vec();
        *at.get_mut(&mut file) = byte;
        if let Err(fault) = contents(&file) {
            prop_assert!(!fault.to_string().is_empty());
        }
    }
}
