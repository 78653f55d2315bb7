//! Where the variables' data lies, which the header only implies.
//!
//! The fixed variables come first, each in one piece. Then come the records, each of which holds one slice of
//! every variable that has the record dimension.

use h5q_core::{Fault, FaultKind};

use crate::header::{Header, Variable};

pub(crate) struct Layout {
    pub(crate) record_count: u64,
    /// The distance in bytes from one record to the next.
    pub(crate) record_size: u64,
    /// How long the file has to be to hold all the data.
    pub(crate) needed_length: u64,
}

impl Layout {
    /// Fails unless every offset into the data fits 64 bits, so that later arithmetic needs no checks.
    pub(crate) fn new(header: &Header, file_length: u64) -> Result<Self, Fault> {
        Self::checked(header, file_length).ok_or_else(|| {
            Fault::new(
                FaultKind::Damaged,
                "damaged netCDF header: a variable has an impossible size or place",
            )
        })
    }

    fn checked(header: &Header, file_length: u64) -> Option<Self> {
        let mut fixed_end = 0;
        let mut slice_sizes = Vec::new();
        let mut first_record_end = 0;
        for variable in &header.variables {
            let size = header.slice_size(variable)?;
            let end = variable
                .begin
                .checked_add(size)
                .filter(|_| variable.begin >= header.definitions.end as u64)?;
            if header.is_record_variable(variable) {
                slice_sizes.push(size);
                first_record_end = end.max(first_record_end);
            } else {
                fixed_end = end.max(fixed_end);
            }
        }
        let record_size = match slice_sizes[..] {
            // One record variable alone is not padded.
            [only] => only,
            _ => slice_sizes.iter().try_fold(0_u64, |total, size| {
                total.checked_add(size.checked_next_multiple_of(4)?)
            })?,
        };
        // A record that is only partly written does not count.
        let whole_records = || {
            Some(
                file_length
                    .checked_sub(first_record_end)?
                    .checked_div(record_size)?
                    + 1,
            )
        };
        let record_count = header.record_count.or_else(whole_records).unwrap_or(0);
        let records_end = match record_count.checked_sub(1) {
            Some(later_records) => later_records
                .checked_mul(record_size)?
                .checked_add(first_record_end)?,
            None => 0,
        };
        Some(Self {
            record_count,
            record_size,
            needed_length: fixed_end.max(records_end),
        })
    }
}

impl Header {
    pub(crate) fn is_record_variable(&self, variable: &Variable) -> bool {
        variable
            .dimensions
            .first()
            .is_some_and(|&first| self.dimensions[first].length.is_none())
    }

    /// The bytes of a fixed variable, or of a record variable in one record.
    fn slice_size(&self, variable: &Variable) -> Option<u64> {
        let mut lengths = variable
            .dimensions
            .iter()
            .filter_map(|&index| self.dimensions[index].length);
        lengths.try_fold(variable.element_type.size(), u64::checked_mul)
    }
}
