//! The end of an update: settling what the new state holds, and writing its manifest.

use h5q_core::{Fault, FaultKind, Problem};
use log::debug;

use super::options::{Totals, Watcher};
use super::retention::Retention;
use super::{Update, compaction, record, roots};
use crate::error::Error;
use crate::fail_point::fail_point;
use crate::format::manifest::{Description, Manifest};
use crate::format::tables;
use crate::paths::{bytes_of, escaped};

impl Update {
    /// Makes the new state the index's own, in one step.
    ///
    /// # Errors
    ///
    /// Leaves the last state in place if a new root cannot be listed, if the index cannot be written, or if a root or
    /// the target of a symbolic link would lose all its files without [`Options::force`](super::Options::force).
    pub fn commit(mut self, watcher: &mut dyn Watcher) -> Result<Totals, Error> {
        if self.progress.is_stopped() {
            return Err(Error::Stopped);
        }
        self.progress.report(watcher)?;
        let mut manifest = self.with_unchanged_files();
        let retention = Retention::new(&self.listing, &self.description, &self.progress);
        let dropped =
            retention.apply(&self.folder, &self.old, &mut manifest, self.options.force)?;
        self.report_unlisted_roots()?;
        self.progress.report(watcher)?;
        self.adopt_old_segments(&mut manifest);

        for problem in &self.listing.unlisted {
            self.writer.add(record::unlisted(problem))?;
        }
        manifest.add(std::mem::take(&mut self.written));
        // DuckDB or pandas may be reading any of these, so each gets its grace period. A damaged one would only break them.
        let segments = manifest.description.segments.iter();
        let mut visible: Vec<_> = segments.map(|segment| segment.number).collect();
        visible.retain(|number| !self.damaged.contains(number));
        self.compact(&mut manifest)?;
        self.write_last_segments(&mut manifest)?;

        visible.retain(|&number| !manifest.has_segment(number));
        (visible.into_iter()).try_for_each(|number| self.folder.mark_superseded(number))?;
        fail_point("superseded-marked");
        manifest.write(&self.folder)?;
        fail_point("committed");
        self.folder
            .delete_unused(|number| manifest.has_segment(number))?;
        Ok(Totals {
            dropped,
            ..self.progress.totals()
        })
    }

    /// The new state with the old segments, in which only the files that have not changed are current.
    fn with_unchanged_files(&self) -> Manifest {
        let segments = self.old.description.segments.clone();
        let mut manifest = Manifest {
            current: segments
                .iter()
                .map(|segment| vec![false; segment.files])
                .collect(),
            description: Description {
                segments,
                is_complete: self.description.is_complete || !self.options.is_partial(),
                ..self.description.clone()
            },
            ..Manifest::default()
        };
        for &file_id in &self.listing.unchanged {
            manifest.set_current(file_id, true);
        }
        manifest
    }

    /// Commits the pending segments that this update has used, and marks those that meet its recipe as made by it.
    fn adopt_old_segments(&self, manifest: &mut Manifest) {
        let segments = manifest.description.segments.iter_mut();
        for ((segment, current), reusable) in
            segments.zip(&mut manifest.current).zip(&self.reusable)
        {
            let is_sound = !self.damaged.contains(&segment.number);
            // A partial update leaves the work of an interrupted one for the next full update.
            if segment.is_pending
                && self.options.is_partial()
                && is_sound
                && !current.contains(&true)
            {
                current.fill(true);
                continue;
            }
            segment.is_pending = false;
            if current
                .iter()
                .zip(reusable)
                .all(|(&is_current, &is_reusable)| is_reusable || !is_current)
            {
                segment.recipe = self.writer.recipe.clone();
            }
        }
    }

    /// Fails for a new root that cannot be listed, which is more likely a typing error than a lost mount.
    fn report_unlisted_roots(&self) -> Result<(), Error> {
        for problem in &self.listing.unlisted {
            let path = escaped(bytes_of(&problem.file));
            if self.description.roots.iter().all(|root| root.path != path) {
                continue;
            }
            let old = &self.old.description;
            let is_known = roots::all(old).any(|root| *root == path);
            if !is_known {
                return Err(Error::Refused(problem.to_string()));
            }
            let message = format!("{}; `h5q index remove` forgets this root", problem.fault);
            let is_accepted = self.options.force
                || old.is_complete && problem.fault.kind() == FaultKind::NotFound;
            let kind = if is_accepted {
                FaultKind::Warning
            } else {
                problem.fault.kind()
            };
            self.progress
                .note(Problem::new(&problem.file, None, Fault::new(kind, message)));
        }
        Ok(())
    }

    /// Copies the current rows of the segments that are due into new ones.
    fn compact(&self, manifest: &mut Manifest) -> Result<(), Error> {
        for position in compaction::due(manifest, &self.writer.recipe) {
            let segment = &manifest.description.segments[position];
            for record in tables::records(&self.folder, segment, &manifest.current[position])? {
                self.writer.add(record)?;
            }
            debug!("segment {}: compacted", segment.number);
            manifest.current[position].fill(false);
        }
        Ok(())
    }

    /// Adds the segments that this commit has filled, and forgets those without a current file.
    fn write_last_segments(&self, manifest: &mut Manifest) -> Result<(), Error> {
        self.writer.flush()?;
        manifest.add(self.writer.take_written());
        manifest.remove_empty_segments();
        // DuckDB and pandas fail on a pattern that matches no file, so an index without files has an empty segment.
        if manifest.committed().next().is_none() {
            self.writer.write_empty()?;
            manifest.add(self.writer.take_written());
        }
        Ok(())
    }
}
