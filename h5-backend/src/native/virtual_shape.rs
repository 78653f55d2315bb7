//! The shape of an unlimited virtual dataset. The stored one is stale: it grows with the sources.

use std::cell::Cell;

use h5q_core::backend::Source;
use h5q_core::{Fault, FaultKind, Property, Search, Value, text};

use super::checksum::{agree, lookup3};
use super::cursor::Cursor;
use super::file::{File, checksum_mismatch};
use super::global_heap;
use super::message::selection::{self, Selection};
use crate::Result;
use crate::model::dataset::Shape;
use crate::model::limits::{MAX_VIRTUAL_NESTING, MAX_VIRTUAL_SOURCES, virtual_nesting_exceeded};
use crate::model::source_name;
use crate::open::locate_beside;

const STRUCTURE: &str = "virtual dataset mapping";

struct Mapping<'a> {
    file: &'a [u8],
    dataset: &'a [u8],
    source: Selection,
    target: Selection,
}

thread_local! {
    /// How deep in sources of sources this thread is, and how many it has opened since the top.
    static DESCENT: Cell<(usize, u64)> = const { Cell::new((0, 0)) };
}

/// Sets each unlimited axis to reach the last element that any source has, as libhdf5 does by default.
pub(super) fn update(file: &File, (collection, number): (u64, u32), lengths: &mut Shape) -> Result<()> {
    let block = global_heap::object(file, collection, number)?;
    let body = block.split_last_chunk::<4>().filter(|(body, stored)| agree(lookup3(body), *stored));
    let mappings =
        parse(file.cursor(body.ok_or_else(|| checksum_mismatch(STRUCTURE, collection))?.0, STRUCTURE))?;
    if DESCENT.get().0 == 0 {
        DESCENT.set((0, 0));
    }
    for (axis, length) in lengths.iter_mut().enumerate() {
        if mappings.iter().any(|it| it.target.open.is_some_and(|open| open.axis == axis)) {
            *length =
                mappings.iter().try_fold(0, |most, it| it.reach(file, axis).map(|reach| reach.max(most)))?;
        }
    }
    Ok(())
}

fn parse(mut cursor: Cursor<'_>) -> Result<Vec<Mapping<'_>>> {
    const SHARED_FILE: u8 = 1;
    const SHARED_DATASET: u8 = 2;
    const SAME_FILE: u8 = 4;
    let (version, mut mappings) = (cursor.version(0..=1)?, Vec::<Mapping<'_>>::new());
    for _ in 0..cursor.length()? {
        let flags = if version == 0 { 0 } else { cursor.u8()? };
        let mut name = |shared: u8| {
            if flags & shared == 0 {
                return cursor.name(1);
            }
            let earlier = mappings
                .get(cursor.length()? as usize)
                .ok_or_else(|| cursor.invalid("it shares no earlier name"))?;
            Ok(if shared == SHARED_FILE { earlier.file } else { earlier.dataset })
        };
        let (file, dataset) =
            (if flags & SAME_FILE == 0 { name(SHARED_FILE)? } else { b"." }, name(SHARED_DATASET)?);
        mappings.push(Mapping {
            file,
            dataset,
            source: selection::parse(&mut cursor)?,
            target: selection::parse(&mut cursor)?,
        });
    }
    Ok(mappings)
}

impl Mapping<'_> {
    /// How long the virtual dataset must be on `axis` to hold this mapping.
    fn reach(&self, holder: &File, axis: usize) -> Result<u64> {
        let Some(target) = self.target.open.filter(|open| open.axis == axis) else {
            return Ok(self.target.ends.get(axis).copied().unwrap_or(0));
        };
        if let Some(source) = self.source.open {
            let length = self.source_shape(holder, 0)?.and_then(|shape| shape.get(source.axis).copied());
            return Ok(target.length_for(source.count_within(length.unwrap_or(0))));
        }
        // Numbered sources give one block each, up to the first that is absent.
        let is_numbered = source_name::is_numbered(self.file) || source_name::is_numbered(self.dataset);
        let mut blocks = 0;
        while is_numbered && self.source_shape(holder, blocks)?.is_some() {
            blocks += 1;
        }
        Ok(target.length_for(blocks.saturating_mul(target.block)))
    }

    /// `None` if the source is absent.
    fn source_shape(&self, holder: &File, number: u64) -> Result<Option<Vec<u64>>> {
        let (depth, opened) = DESCENT.get();
        if depth == MAX_VIRTUAL_NESTING {
            return Err(virtual_nesting_exceeded());
        }
        if opened == MAX_VIRTUAL_SOURCES {
            return Err(Fault::new(
                FaultKind::Limit,
                format_args!("it has more than the limit of {opened} sources"),
            ));
        }
        let (file, own) = (source_name::expand(self.file, number), holder.source.path());
        let source = Source::new(if file == b"." { own.to_owned() } else { locate_beside(own, &file) });
        let source = source.at(text::decode(&source_name::expand(self.dataset, number)));
        DESCENT.set((depth + 1, opened + 1));
        let outcome =
            Search::default().inspect(&holder.backend, &source, |it| match it.property(Property::Shape) {
                Some(Value::List(lengths)) => {
                    Some(lengths.iter().filter_map(|it| Some(it.as_int()? as u64)).collect())
                }
                _ => None,
            });
        DESCENT.set((depth, DESCENT.get().1));
        match outcome {
            Ok((shape, _)) => Ok(shape),
            Err(absent) if absent.fault.kind() == FaultKind::NotFound => Ok(None),
            Err(problem) if depth > 0 => Err(problem.fault),
            Err(problem) => Err(problem
                .fault
                .within(format_args!("the virtual dataset's source {}", source.file.display()))),
        }
    }
}
