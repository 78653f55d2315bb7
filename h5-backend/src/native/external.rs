//! External storage: a dataset's bytes in stretches of other, plain files.

use std::cell::RefCell;
use std::rc::Rc;

use h5q_core::{Fault, FaultKind, text};
use h5q_storage::CachedFile;

use super::file::File;
use super::message::external_files::Segment;
use crate::lookup::{self, Purpose};
use crate::model::trail::Trail;
use crate::{Result, damaged};

pub(super) struct External {
    /// Each segment, with the number of the dataset's bytes before it.
    segments: Vec<(u64, Segment)>,
    /// The one file that is open, by its name.
    open: RefCell<Option<(Rc<[u8]>, CachedFile)>>,
    trail: Trail,
}

impl External {
    /// `length` is the dataset's, in bytes.
    pub(super) fn new(segments: Vec<Segment>, length: u64, trail: &Trail) -> Result<Self> {
        let mut total = 0_u64;
        let mut placed = Vec::new();
        for segment in segments.into_iter().filter(|segment| segment.length > 0) {
            let before = total;
            total = total.saturating_add(segment.length);
            placed.push((before, segment));
        }
        if total < length {
            return Err(damaged(
                "damaged external data files message: it holds less than the dataset needs",
            ));
        }
        Ok(Self {
            segments: placed,
            open: RefCell::default(),
            trail: trail.clone(),
        })
    }

    /// Fills `buffer` with the dataset's bytes from `offset` on.
    pub(super) fn read(&self, holder: &File, mut offset: u64, mut buffer: &mut [u8]) -> Result<()> {
        while !buffer.is_empty() {
            let (before, segment) = &self.segments[self
                .segments
                .partition_point(|(before, _)| *before <= offset)
                - 1];
            let skipped = offset - before;
            let (part, rest) =
                buffer.split_at_mut((segment.length - skipped).min(buffer.len() as u64) as usize);
            self.read_file(
                holder,
                &segment.name,
                segment.offset.saturating_add(skipped),
                part,
            )
            .map_err(|fault| {
                fault.within(format_args!(
                    "the external storage {}",
                    text::decode(&segment.name)
                ))
            })?;
            offset += part.len() as u64;
            buffer = rest;
        }
        Ok(())
    }

    fn read_file(
        &self,
        holder: &File,
        name: &Rc<[u8]>,
        position: u64,
        buffer: &mut [u8],
    ) -> Result<()> {
        let mut open = self.open.borrow_mut();
        let file = match open.take() {
            Some((open_name, file)) if open_name == *name => file,
            _ => {
                let found = lookup::open(
                    &holder.context.storage,
                    &**holder.source(),
                    name,
                    Purpose::ExternalStorage,
                )?;
                found
                    .warning
                    .into_iter()
                    .for_each(|warning| self.trail.warn(warning));
                CachedFile::new(found.bytes)
            }
        };
        let (_, file) = open.insert((Rc::clone(name), file));
        // libhdf5 reads the missing end as zeros, which would be a wrong answer given in silence.
        if position.saturating_add(buffer.len() as u64) > file.source().length() {
            return Err(Fault::new(FaultKind::NotFound, "the file is too short"));
        }
        file.read_into(position, buffer)
    }
}
