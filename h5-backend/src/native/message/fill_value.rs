//! The two fill value messages. Both give no bytes where the fill value is all zeros.

use crate::Result;
use crate::native::file::File;

const STRUCTURE: &str = "fill value message";

pub(in crate::native) fn parse(file: &File, bytes: &[u8]) -> Result<Vec<u8>> {
    let mut cursor = file.cursor(bytes, STRUCTURE);
    let is_defined = if cursor.version(1..=3)? < 3 {
        cursor.skip(2)?.u8()? != 0
    } else {
        cursor.u8()? & 0x20 != 0
    };
    if is_defined {
        parse_old(file, cursor.rest())
    } else {
        Ok(Vec::new())
    }
}

pub(in crate::native) fn parse_old(file: &File, bytes: &[u8]) -> Result<Vec<u8>> {
    let mut cursor = file.cursor(bytes, STRUCTURE);
    // The size is signed, and -1 stands for an undefined value.
    let size = usize::try_from(cursor.u32()? as i32).unwrap_or(0);
    Ok(cursor.take(size)?.to_owned())
}
