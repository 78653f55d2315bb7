//! The filter pipeline message.

use crate::Result;
use crate::model::dataset::Filter;
use crate::native::file::File;

/// The filters in the order in which they were applied.
pub(in crate::native) fn parse(file: &File, bytes: &[u8]) -> Result<Vec<Filter>> {
    const MAX_FILTERS: u8 = 32;
    let mut cursor = file.cursor(bytes, "filter pipeline message");
    let is_old = cursor.version(1..=2)? == 1;
    let count = cursor.u8()?;
    if count > MAX_FILTERS {
        return Err(cursor.invalid(format_args!("it has {count} filters")));
    }
    cursor.skip(if is_old { 6 } else { 0 })?;
    (0..count)
        .map(|_| {
            let id = cursor.u16()?;
            let name_length = if is_old || id >= 256 {
                cursor.u16()?
            } else {
                0
            };
            let _flags = cursor.u16()?;
            let setting_count = cursor.u16()?;
            cursor.skip(name_length.into())?;
            let settings = (0..setting_count)
                .map(|_| cursor.u32())
                .collect::<Result<_>>()?;
            cursor.skip(if is_old && setting_count % 2 == 1 {
                4
            } else {
                0
            })?;
            Ok(Filter { id, settings })
        })
        .collect()
}
