//! The end of an update: settling what the new state holds, and writing its manifest.

use h5q_core::FaultKind;

use super::options::{Totals, Watcher};
use super::{Update, compaction, record, roots};
use crate::error::Error;
use crate::format::manifest::{Description, Manifest};
use crate::format::rows;
use crate::format::segment::Tables;

impl Update {
    /// Makes the new state the index's own, in one step.
    pub fn commit(mut self, watcher: &mut dyn Watcher) -> Result<Totals, Error> {
        self.settle_lost_roots()?;
        self.tally.report(watcher)?;
        let mut manifest = self.unchanged_part();
        let dropped = self.old.file_count() - manifest.file_count();
        for problem in &self.findings.unlisted {
            self.writer.add(record::unlisted(problem))?;
        }
        for place in compaction::due(&manifest) {
            let tables = Tables::read(&self.folder, &manifest.description.segments[place])?;
            tables
                .records(&manifest.current[place])?
                .try_for_each(|record| self.writer.add(record))?;
            manifest.current[place].fill(false);
        }
        self.writer.flush()?;
        let written = std::mem::take(&mut self.new.description.segments)
            .into_iter()
            .chain(self.writer.take_written());
        written.for_each(|segment| manifest.add(segment));
        manifest.prune();
        manifest.write(&self.folder)?;
        self.delete_unused(&manifest)?;
        Ok(Totals {
            dropped,
            ..self.tally.totals()
        })
    }

    /// The new state, with only the files that have not changed.
    fn unchanged_part(&self) -> Manifest {
        let segments = self.old.description.segments.clone();
        let mut manifest = Manifest {
            current: segments
                .iter()
                .map(|segment| vec![false; segment.files])
                .collect(),
            description: Description {
                segments,
                is_complete: true,
                ..self.description.clone()
            },
        };
        for &file_id in &self.findings.unchanged {
            if let Some(position) = manifest.position_of(file_id) {
                manifest.current[position][rows::place_of(file_id)] = true;
            }
        }
        manifest.prune();
        manifest
    }

    /// A root without files is more often a lost mount than an emptied archive, so the index is not emptied with it.
    fn settle_lost_roots(&mut self) -> Result<(), Error> {
        for (place, fault) in self.findings.lost_roots.iter().rev() {
            let root = &self.description.roots[*place];
            let is_only_empty = fault.kind() == FaultKind::Warning;
            if !self.options.force && roots::has_files(root, &self.folder, &self.old)? {
                let remedy = "the index is left as it was; --force drops this root's files";
                return Err(Error::Refused(format!("{}: {fault}; {remedy}", root.path)));
            }
            if is_only_empty {
                continue;
            }
            if self
                .old
                .description
                .roots
                .iter()
                .all(|old| old.path != root.path)
            {
                return Err(Error::Refused(format!("{}: {fault}", root.path)));
            }
            if !self.options.force {
                return Err(Error::Refused(format!(
                    "{}: {fault}; --force drops this root",
                    root.path
                )));
            }
            self.description.roots.remove(*place);
        }
        Ok(())
    }
}
