//! Datasets whose elements lie in other files.
//!
//! libhdf5 reads an absent virtual source, or the missing end of an external file, as fill values.
//! That would be a silently wrong answer, so the sources are looked for first.

use std::ffi::c_char;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use h5q_core::backend::ObjectId;
use h5q_core::{Fault, FaultKind, text};
use hdf5_sys::h5p::H5P_DEFAULT;
use hdf5_sys::{h5d, h5p};
use rustc_hash::FxHashSet;

use super::handle::{Handle, c_string, call, sized_text};
use super::object::LibraryObject;
use super::open_unlocked;
use crate::Result;
use crate::model::dataset::Described;
use crate::model::decode::until_nul;
use crate::model::limits::{MAX_VIRTUAL_NESTING, virtual_nesting_exceeded};
use crate::model::source_name;
use crate::open::locate_beside;

pub(super) fn with_sources_checked(
    object: LibraryObject<'_>,
    address: ObjectId,
) -> Result<LibraryObject<'_>> {
    let (file, properties) = (object.file, object.creation_properties()?);
    check_virtual(&properties, file.source.path(), 0, &mut FxHashSet::default())?;
    if call!(h5p::H5Pget_external_count(properties.0))? == 0 {
        return Ok(object);
    }
    // libhdf5 looks for external files in the current folder unless the dataset is opened with a prefix,
    // and only a dataset that is opened by name can have one.
    check_external(&properties, file.source.path(), object.dataspace()?.byte_count(&object.datatype()?)?)?;
    drop(object);
    let name = c_string(file.first_paths.get(file, address).unwrap_or_default().as_bytes())?;
    let access = call!(h5p::H5Pcreate(*h5p::H5P_CLS_DATASET_ACCESS)).map(Handle)?;
    call!(h5p::H5Pset_efile_prefix(access.0, c"${ORIGIN}".as_ptr()))?;
    LibraryObject::from_handle(
        file,
        call!(h5d::H5Dopen2(file.handle.0, name.as_ptr(), access.0)).map(Handle)?,
    )
}

fn check_virtual(
    properties: &Handle,
    holder: &Path,
    depth: usize,
    sound: &mut FxHashSet<(PathBuf, Vec<u8>)>,
) -> Result<()> {
    if call!(h5p::H5Pget_layout(properties.0))? != h5d::H5D_VIRTUAL {
        return Ok(());
    }
    if depth == MAX_VIRTUAL_NESTING {
        return Err(virtual_nesting_exceeded());
    }
    let mut count = 0;
    call!(h5p::H5Pget_virtual_count(properties.0, &mut count))?;
    for index in 0..count {
        let file =
            sized_text(|into, room| call!(h5p::H5Pget_virtual_filename(properties.0, index, into, room)))?;
        let dataset =
            sized_text(|into, room| call!(h5p::H5Pget_virtual_dsetname(properties.0, index, into, room)))?;
        // With a %b the dataset ends where its numbered sources do, so none of them can be absent.
        if source_name::is_numbered(&file) || source_name::is_numbered(&dataset) {
            continue;
        }
        let (file, dataset) = (source_name::expand(&file, 0), source_name::expand(&dataset, 0));
        let source = (if file == b"." { holder.to_owned() } else { locate_beside(holder, &file) }, dataset);
        if sound.contains(&source) {
            continue;
        }
        let name = c_string(&source.1)?;
        let open = |file: Handle| call!(h5d::H5Dopen2(file.0, name.as_ptr(), H5P_DEFAULT)).map(Handle);
        let Some(opened) = source.0.is_file().then(|| open_unlocked(&source.0).and_then(open).ok()).flatten()
        else {
            let message = format!(
                "the virtual dataset's source {}::{} is absent or unreadable",
                text::decode(&file),
                text::decode(&source.1)
            );
            return Err(Fault::new(FaultKind::NotFound, message));
        };
        check_virtual(&call!(h5d::H5Dget_create_plist(opened.0)).map(Handle)?, &source.0, depth + 1, sound)?;
        sound.insert(source);
    }
    Ok(())
}

fn check_external(properties: &Handle, holder: &Path, mut needed: u64) -> Result<()> {
    for index in 0..call!(h5p::H5Pget_external_count(properties.0))? as u32 {
        let (mut name, mut offset, mut size) = ([0_u8; 4096], 0, 0);
        call!(h5p::H5Pget_external(
            properties.0,
            index,
            name.len(),
            name.as_mut_ptr().cast::<c_char>(),
            &mut offset,
            &mut size
        ))?;
        let (path, used) =
            (holder.with_file_name("").join(std::ffi::OsStr::from_bytes(until_nul(&name))), needed.min(size));
        if used > 0
            && !path.metadata().is_ok_and(|it| it.is_file() && it.len() >= used.saturating_add(offset as u64))
        {
            return Err(Fault::new(
                FaultKind::NotFound,
                format_args!("the external storage {} is absent or too short", path.display()),
            ));
        }
        needed -= used;
    }
    Ok(())
}
