//! Holding the rows of the file that is being read, in bounded memory.

use super::writer::Writer;
use crate::error::Error;
use crate::format::rows::{AttributeRow, FileRow, ObjectRow, Record, Rows, ValuesRow, Weight};
use crate::format::segment::{FULL_WEIGHT, SegmentWriter};

/// A file whose rows outgrow this weight is streamed to a segment of its own.
const LARGE_FILE_WEIGHT: usize = if cfg!(fuzzing) {
    8 << 10
} else {
    FULL_WEIGHT / 4
};

/// A search decodes a whole batch to get at one object, so a large file's later batches are smaller.
const BATCH_WEIGHT: usize = LARGE_FILE_WEIGHT / 4;

/// The rows of one file that have not been written yet. Dropping it discards all that was written of the file.
pub(super) struct RowBuffer<'a> {
    writer: &'a Writer,
    rows: Rows,
    weight: usize,
    own_segment: Option<SegmentWriter>,
}

impl<'a> RowBuffer<'a> {
    pub(super) fn new(writer: &'a Writer) -> Self {
        Self {
            writer,
            rows: Rows::default(),
            weight: 0,
            own_segment: None,
        }
    }

    pub(super) fn attributes(&self) -> &[AttributeRow] {
        &self.rows.attributes
    }

    pub(super) fn add_attribute(&mut self, row: AttributeRow) {
        self.weight += row.weight();
        self.rows.attributes.push(row);
    }

    pub(super) fn add_values(&mut self, row: ValuesRow) {
        self.weight += row.weight();
        self.rows.values.push(row);
    }

    /// Adds an object after its attributes, which have to be in the same batch.
    pub(super) fn add_object(&mut self, row: ObjectRow) -> Result<(), Error> {
        self.weight += row.weight();
        self.rows.objects.push(row);
        self.spill_if_full().map(drop)
    }

    /// Writes the rows as a batch if they are many, and returns whether it did.
    pub(super) fn spill_if_full(&mut self) -> Result<bool, Error> {
        let segment = match &mut self.own_segment {
            Some(segment) if self.weight >= BATCH_WEIGHT => segment,
            none @ None if self.weight >= LARGE_FILE_WEIGHT => {
                none.insert(self.writer.start_own_segment()?)
            }
            _ => return Ok(false),
        };
        self.weight = 0;
        segment.write_batch(std::mem::take(&mut self.rows))?;
        Ok(true)
    }

    pub(super) fn finish(self, file: FileRow) -> Result<(), Error> {
        let Self { writer, rows, .. } = self;
        let Some(mut segment) = self.own_segment else {
            return writer.add(Record { file, rows });
        };
        segment.write_batch(rows)?;
        writer.finish(segment, vec![file])
    }
}
