//! Gathering the rows of many threads into segments.

use std::ops::Range;
use std::sync::{Mutex, MutexGuard};
use std::time::{Duration, Instant};

use log::debug;

use crate::error::Error;
use crate::format::contents::Recipe;
use crate::format::folder::Folder;
use crate::format::rows::{FileRow, Record, Rows, Weight};
use crate::format::segment::{FULL_WEIGHT, Segment, SegmentWriter};
use crate::parallel::lock;

/// How many full segments may be written at once. Each holds its rows in memory meanwhile.
const WRITE_SLOTS: usize = 2;

/// The segment that is being filled.
#[derive(Default)]
struct OpenSegment {
    files: Vec<FileRow>,
    rows: Rows,
    weight: usize,
    first_added: Option<Instant>,
}

pub(super) struct Writer {
    pub(super) folder: Folder,
    pub(super) recipe: Recipe,
    open: Mutex<OpenSegment>,
    free_numbers: Mutex<Range<u64>>,
    write_slots: [Mutex<()>; WRITE_SLOTS],
    written: Mutex<Vec<Segment>>,
}

impl Writer {
    pub(super) fn new(folder: Folder, recipe: Recipe, free_numbers: Range<u64>) -> Self {
        Self {
            folder,
            recipe,
            open: Mutex::default(),
            free_numbers: Mutex::new(free_numbers),
            write_slots: Default::default(),
            written: Mutex::default(),
        }
    }

    /// Adds one file. The thread that fills a segment also writes it, while the others fill the next.
    pub(super) fn add(&self, Record { file, mut rows }: Record) -> Result<(), Error> {
        let weight = file.weight() + rows.weight();
        let mut open = lock(&self.open);
        let ordinal = open.files.len() as i64;
        rows.file_ids().for_each(|file_id| *file_id = ordinal);
        open.files.push(file);
        open.rows.append(rows);
        open.weight += weight;
        open.first_added.get_or_insert_with(Instant::now);
        if open.weight < FULL_WEIGHT {
            return Ok(());
        }
        self.write(open)
    }

    /// Writes the open segment, if its first file has waited for at least `age`.
    pub(super) fn flush_after(&self, age: Duration) -> Result<(), Error> {
        let open = lock(&self.open);
        if open.first_added.is_none_or(|time| time.elapsed() < age) {
            return Ok(());
        }
        self.write(open)
    }

    pub(super) fn flush(&self) -> Result<(), Error> {
        self.flush_after(Duration::ZERO)
    }

    /// Writes the open segment even if it has no files.
    pub(super) fn write_empty(&self) -> Result<(), Error> {
        self.write(lock(&self.open))
    }

    fn write(&self, mut open: MutexGuard<'_, OpenSegment>) -> Result<(), Error> {
        let number = self.reserve(1)?.start;
        let OpenSegment { files, rows, .. } = std::mem::take(&mut *open);
        // Waiting for a slot with `open` locked holds the other threads back while the disk is the bottleneck.
        let _slot = lock(&self.write_slots[number as usize % WRITE_SLOTS]);
        drop(open);
        let mut segment = SegmentWriter::create(&self.folder, number)?;
        segment.write_batch(rows)?;
        self.finish(segment, files)
    }

    /// Starts a segment that one large file has to itself.
    pub(super) fn start_own_segment(&self) -> Result<SegmentWriter, Error> {
        let number = self.reserve(1)?.start;
        debug!("segment {number}: taken by one large file");
        SegmentWriter::create(&self.folder, number)
    }

    pub(super) fn finish(&self, segment: SegmentWriter, files: Vec<FileRow>) -> Result<(), Error> {
        let segment = segment.finish(files, &self.recipe)?;
        lock(&self.written).push(segment);
        Ok(())
    }

    /// Takes the next `count` segment numbers.
    pub(super) fn reserve(&self, count: u64) -> Result<Range<u64>, Error> {
        let mut free = lock(&self.free_numbers);
        let taken = free.start..free.start + count;
        if taken.end > free.end {
            return Err(Error::Refused(
                "the index has run out of segment numbers; build a new one".to_owned(),
            ));
        }
        free.start = taken.end;
        Ok(taken)
    }

    /// The segments that have been written since the last call.
    pub(super) fn take_written(&self) -> Vec<Segment> {
        std::mem::take(&mut lock(&self.written))
    }
}
