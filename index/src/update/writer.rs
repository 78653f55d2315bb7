//! Gathering the rows of many threads into segments.

use std::ops::Range;
use std::sync::{Mutex, MutexGuard};
use std::time::{Duration, Instant};

use crate::error::Error;
use crate::format::folder::Folder;
use crate::format::rows::Record;
use crate::format::segment::{Builder, Segment};
use crate::parallel::lock;

/// Each segment that is being written takes its memory.
const MOST_AT_ONCE: usize = 2;

/// On slow storage a segment ends after this long, so that an interruption loses little.
const LONGEST_FILLING: Duration = Duration::from_secs(60);

struct Filling {
    builder: Builder,
    since: Instant,
    free_numbers: Range<u64>,
}

pub(super) struct Writer {
    folder: Folder,
    filling: Mutex<Filling>,
    turns: [Mutex<()>; MOST_AT_ONCE],
    written: Mutex<Vec<Segment>>,
}

impl Writer {
    pub(super) fn new(folder: Folder, free_numbers: Range<u64>) -> Self {
        Self {
            folder,
            filling: Mutex::new(Filling {
                builder: Builder::default(),
                since: Instant::now(),
                free_numbers,
            }),
            turns: Default::default(),
            written: Mutex::default(),
        }
    }

    /// The thread that fills a segment also writes it, while the others fill the next.
    pub(super) fn add(&self, record: Record) -> Result<(), Error> {
        let mut filling = lock(&self.filling);
        filling.builder.add(record);
        if filling.builder.is_full() || filling.since.elapsed() > LONGEST_FILLING {
            self.write(filling)
        } else {
            Ok(())
        }
    }

    pub(super) fn flush(&self) -> Result<(), Error> {
        let filling = lock(&self.filling);
        if filling.builder.is_empty() {
            Ok(())
        } else {
            self.write(filling)
        }
    }

    fn write(&self, mut filling: MutexGuard<'_, Filling>) -> Result<(), Error> {
        let number = Self::take_numbers(&mut filling, 1)?.start;
        let builder = std::mem::take(&mut filling.builder);
        let _turn = lock(&self.turns[number as usize % MOST_AT_ONCE]);
        filling.since = Instant::now();
        drop(filling);
        let segment = builder.write(&self.folder, number)?;
        lock(&self.written).push(segment);
        Ok(())
    }

    /// Sets numbers aside for another writer.
    pub(super) fn reserve(&self, count: u64) -> Result<Range<u64>, Error> {
        Self::take_numbers(&mut lock(&self.filling), count)
    }

    fn take_numbers(filling: &mut Filling, count: u64) -> Result<Range<u64>, Error> {
        let taken = filling.free_numbers.start..filling.free_numbers.start + count;
        if taken.end > filling.free_numbers.end {
            return Err(Error::Refused(
                "the index has run out of segment numbers; build a new one".to_owned(),
            ));
        }
        filling.free_numbers.start = taken.end;
        Ok(taken)
    }

    /// The segments that have been written since the last call.
    pub(super) fn take_written(&self) -> Vec<Segment> {
        std::mem::take(&mut lock(&self.written))
    }
}
