//! The link message.

use h5q_core::backend::{Links, Target};

use crate::model::decode::until_nul;
use crate::native::file::File;
use crate::{Result, damaged};

/// A link's name and target.
pub(in crate::native) fn parse<'a>(file: &File, bytes: &'a [u8]) -> Result<(&'a [u8], Target)> {
    let mut cursor = file.cursor(bytes, "link message");
    cursor.version(1..=1)?;
    let flags = cursor.u8()?;
    let link_type = if flags & 0b1000 == 0 { 0 } else { cursor.u8()? };
    let creation_order = usize::from(flags >> 2 & 1) * 8;
    let character_set = usize::from(flags >> 4 & 1);
    let name_length = cursor
        .skip(creation_order + character_set)?
        .uint(1 << (flags & 0b11))?;
    let name = until_nul(cursor.take(name_length as usize)?);
    if link_type == 0 {
        return Ok((name, Target::Hard(cursor.address()?)));
    }
    let length = cursor.u16()?;
    let mut value = cursor.part(length.into())?;
    let target = match link_type {
        1 => Target::Soft(until_nul(value.rest()).into()),
        64 => Target::External(Box::new((
            value.skip(1)?.name(1)?.into(),
            until_nul(value.rest()).into(),
        ))),
        _ => Target::Unknown,
    };
    Ok((name, target))
}

/// Adds a link to a group's. Refuses the names that no path could spell.
pub(in crate::native) fn add(links: &mut Links, name: &[u8], target: Target) -> Result<()> {
    if name.is_empty() || name.contains(&b'/') {
        return Err(damaged(format_args!(
            "damaged link: {:?} cannot be a name",
            h5q_core::text::decode(name)
        )));
    }
    links.push(name, target);
    Ok(())
}
