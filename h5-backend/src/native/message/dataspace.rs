//! The dataspace message.

use crate::Result;
use crate::model::dataset::{Dataspace, UNLIMITED};
use crate::model::limits::MAX_RANK;
use crate::native::file::File;

pub(in crate::native) fn is_scalar(bytes: &[u8]) -> bool {
    matches!(bytes, [1, 0, _, _, ..] | [2, 0, _, 0, ..])
}

pub(in crate::native) fn parse(file: &File, bytes: &[u8]) -> Result<Dataspace> {
    const NULL: u8 = 2;
    let mut cursor = file.cursor(bytes, "dataspace message");
    let version = cursor.version(1..=2)?;
    let [rank, flags, class] = *cursor.array()?;
    if usize::from(rank) > MAX_RANK {
        return Err(cursor.invalid(format_args!("it has {rank} axes")));
    }
    let mut dataspace = Dataspace {
        is_null: version == 2 && class == NULL,
        ..Dataspace::default()
    };
    if rank == 0 || dataspace.is_null {
        return Ok(dataspace);
    }
    cursor.skip(if version == 1 { 4 } else { 0 })?;
    for _ in 0..rank {
        dataspace.lengths.push(cursor.length()?);
    }
    for &length in &dataspace.lengths {
        dataspace.max_lengths.push(if flags & 1 == 0 {
            length
        } else {
            cursor.length_or_unlimited()?.unwrap_or(UNLIMITED)
        });
    }
    Ok(dataspace)
}
