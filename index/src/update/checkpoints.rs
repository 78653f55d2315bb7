//! Recording finished segments while an update runs, so that the next update goes on from them.

use std::time::{Duration, Instant};

use crate::error::Error;
use crate::format::folder::Folder;
use crate::format::manifest::{Description, Manifest};
use crate::format::segment::Segment;

const SHORTEST_INTERVAL: Duration = Duration::from_secs(1);
const LONGEST_INTERVAL: Duration = Duration::from_secs(60);

pub(super) struct Checkpoints {
    /// The last state, with the segments that have been written since.
    manifest: Manifest,
    has_unsaved: bool,
    started: Instant,
    due: Instant,
}

impl Checkpoints {
    /// A finished state stays what snapshots see until the commit. An unfinished one takes the `new` roots and options.
    pub(super) fn new(old: &Manifest, new: &Description) -> Self {
        let mut manifest = old.clone();
        if !old.description.is_complete {
            manifest.description = Description {
                segments: manifest.description.segments,
                is_complete: false,
                ..new.clone()
            };
        }
        Self {
            has_unsaved: !old.description.is_complete,
            manifest,
            started: Instant::now(),
            due: Instant::now(),
        }
    }

    /// How long a file's rows may wait in memory: so long that a kill loses about a tenth of the work.
    pub(super) fn longest_wait(&self) -> Duration {
        (self.started.elapsed() / 10).clamp(SHORTEST_INTERVAL, LONGEST_INTERVAL)
    }

    pub(super) fn add(&mut self, segments: &[Segment]) {
        let is_pending = self.manifest.description.is_complete;
        let marked = |segment| Segment {
            is_pending,
            ..segment
        };
        self.manifest.add(segments.iter().cloned().map(marked));
        self.has_unsaved |= !segments.is_empty();
    }

    pub(super) fn is_due(&self) -> bool {
        Instant::now() >= self.due
    }

    pub(super) fn write(&mut self, folder: &Folder) -> Result<(), Error> {
        if self.has_unsaved {
            self.manifest.write(folder)?;
            self.has_unsaved = false;
            self.due = Instant::now() + SHORTEST_INTERVAL;
        }
        Ok(())
    }
}
