//! Random files from libhdf5 read the same in both readers, on any number of threads.
#![cfg(feature = "libhdf5")]

mod support;

use h5q_backend::{Hdf5, Reader};
use h5q_core::backend::Source;
use hdf5::types::{FixedAscii, VarLenArray, VarLenUnicode};
use hdf5::{Extent, Group, H5Type, Location, Result};
use proptest::prelude::{Rng, RngExt};
use proptest::test_runner::{RngAlgorithm, TestRng};

#[derive(Clone, H5Type)]
#[repr(u8)]
enum Mode {
    Slow = 1,
    Fast = 7,
}

#[derive(Clone, H5Type)]
#[repr(C)]
struct Record {
    mode: Mode,
    position: [f32; 2],
    label: VarLenUnicode,
}

/// Calls `$write` with a function that makes elements of a random type from numbers.
macro_rules! with_any_type {
    ($rng:expr, $write:ident($($argument:expr),*)) => {{
        let text = |n: u32| "é ".repeat(n as usize % 40).parse::<VarLenUnicode>().unwrap();
        match $rng.random_range(0..10) {
            0 => $write($($argument,)* $rng, |n| n as i8),
            1 => $write($($argument,)* $rng, |n| n as u16),
            2 => $write($($argument,)* $rng, |n| u64::MAX - u64::from(n)),
            3 => $write($($argument,)* $rng, |n| (n % 4096) as f32 / 8.0),
            4 => $write($($argument,)* $rng, |n| if n % 9 == 0 { f64::NAN } else { f64::from(n) }),
            5 => $write($($argument,)* $rng, |n| n % 2 == 0),
            6 => $write($($argument,)* $rng, text),
            7 => $write($($argument,)* $rng, |n| FixedAscii::<10>::from_ascii(&n.to_string()).unwrap()),
            8 => $write($($argument,)* $rng, |n| VarLenArray::from_slice(&vec![n as i16; n as usize % 4])),
            _ => $write($($argument,)* $rng, |n| Record {
                mode: if n % 2 == 0 { Mode::Slow } else { Mode::Fast },
                position: [n as f32, 0.1],
                label: text(n),
            }),
        }
    }};
}

fn array<T>(rng: &mut TestRng, longest: usize, element: impl Fn(u32) -> T) -> (Vec<usize>, Vec<T>) {
    let shape: Vec<usize> = (0..rng.random_range(0..4))
        .map(|_| rng.random_range(1..=longest))
        .collect();
    let elements = (0..shape.iter().product())
        .map(|_| element(rng.next_u32()))
        .collect();
    (shape, elements)
}

fn attribute<T: H5Type>(
    owner: &Location,
    name: &str,
    rng: &mut TestRng,
    element: impl Fn(u32) -> T,
) -> Result<()> {
    let (shape, elements) = array(rng, 5, element);
    owner
        .new_attr::<T>()
        .shape(shape)
        .create(name)?
        .write_raw(&elements)
}

fn attributes(owner: &Location, rng: &mut TestRng) -> Result<()> {
    let count = [0, 1, 2, 3, 12, 40][rng.random_range(0..6)];
    (0..count).try_for_each(|number| with_any_type!(rng, attribute(owner, &format!("a{number}"))))
}

fn dataset<T: H5Type>(
    group: &Group,
    name: &str,
    rng: &mut TestRng,
    element: impl Fn(u32) -> T,
) -> Result<()> {
    let (shape, elements) = array(rng, 9, element);
    let mut builder = group.new_dataset::<T>();
    let is_chunked = !shape.is_empty() && rng.random_bool(0.7);
    if is_chunked {
        builder = builder.chunk(
            shape
                .iter()
                .map(|&length| rng.random_range(1..=length))
                .collect::<Vec<_>>(),
        );
        builder = match rng.random_range(0..4) {
            0 => builder.deflate(1),
            1 => builder.shuffle().lzf(),
            _ => builder,
        };
    }
    let extent = |&length: &usize| {
        if is_chunked && rng.random_bool(0.3) {
            Extent::resizable(length)
        } else {
            Extent::fixed(length)
        }
    };
    let made = builder
        .shape(shape.iter().map(extent).collect::<Vec<_>>())
        .create(name)?;
    if rng.random_bool(0.9) {
        made.write_raw(&elements)?;
    }
    attributes(&made, rng)
}

fn fill(group: &Group, levels: u32, rng: &mut TestRng) -> Result<()> {
    attributes(group, rng)?;
    for number in 0..[1, 3, 6, 20][rng.random_range(0..4)] {
        let name = format!("{}_{number}", rng.next_u32() % 1000);
        match rng.random_range(0..10) {
            0 => group.link_soft("/nowhere", &name)?,
            1 => group.link_hard(
                &group
                    .member_names()?
                    .pop()
                    .filter(|name| group.dataset(name).is_ok())
                    .unwrap_or("/".into()),
                &name,
            )?,
            2..5 if levels > 0 => fill(&group.create_group(&name)?, levels - 1, rng)?,
            _ => with_any_type!(rng, dataset(group, &name))?,
        }
    }
    Ok(())
}

#[test]
fn random_files_read_the_same() -> Result<()> {
    let folder = tempfile::tempdir().unwrap();
    for seed in 0..24 {
        let path = folder.path().join(format!("{seed}.h5"));
        let rng = &mut TestRng::from_seed(RngAlgorithm::ChaCha, &[seed; 32]);
        let mut builder = hdf5::File::with_options();
        builder.with_fapl(|access| {
            if seed % 2 == 0 {
                access.libver_earliest()
            } else {
                access.libver_latest()
            }
        });
        builder.with_fcpl(|creation| creation.userblock(if seed % 3 == 0 { 1024 } else { 0 }));
        fill(&*builder.create(&path)?, 2, rng)?;
        let read = |reader, threads| {
            support::transcript(
                &Hdf5::new(reader, threads),
                Source::new(&path),
                threads,
                true,
            )
        };
        let expected = read(Reader::Libhdf5, 1);
        assert_eq!(
            expected.iter().find(|line| line.starts_with("problem")),
            None,
            "seed {seed}"
        );
        for found in [
            read(Reader::Native, 1),
            read(Reader::Native, 4),
            read(Reader::Libhdf5, 4),
        ] {
            assert_eq!(found.len(), expected.len(), "seed {seed}");
            found
                .iter()
                .zip(&expected)
                .for_each(|(found, expected)| assert_eq!(found, expected, "seed {seed}"));
        }
    }
    Ok(())
}
