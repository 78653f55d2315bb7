//! Making the finished part of a first build count.

use std::time::{Duration, Instant};

use crate::error::Error;
use crate::format::folder::Folder;
use crate::format::manifest::{Description, Manifest};
use crate::format::segment::Segment;

const CHECKPOINT_INTERVAL: Duration = Duration::from_secs(1);

/// The unfinished states of a first build, from which the next update goes on.
pub(super) struct Checkpoints {
    manifest: Manifest,
    has_news: bool,
    due: Instant,
}

impl Checkpoints {
    /// `None` if the index has a finished state, which has to stay until the next is finished too.
    pub(super) fn of(old: &Manifest, new: &Description) -> Option<Self> {
        let segments = old.description.segments.clone();
        let description = Description {
            segments,
            ..new.clone()
        };
        let manifest = Manifest {
            description,
            current: old.current.clone(),
        };
        (!old.description.is_complete).then(|| Self {
            manifest,
            has_news: true,
            due: Instant::now(),
        })
    }

    pub(super) fn add(&mut self, segment: Segment) {
        self.manifest.add(segment);
        self.has_news = true;
    }

    pub(super) fn write_if_due(&mut self, folder: &Folder) -> Result<(), Error> {
        if self.has_news && Instant::now() >= self.due {
            self.manifest.write(folder)?;
            self.has_news = false;
            self.due = Instant::now() + CHECKPOINT_INTERVAL;
        }
        Ok(())
    }
}
