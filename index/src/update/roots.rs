//! The roots of an index: adding some, and what becomes of those that are lost.

use h5q_core::backend::Source;
use h5q_storage::is_url;

use crate::error::{At, Error};
use crate::format::folder::Folder;
use crate::format::manifest::{Manifest, Root};
use crate::format::segment::Tables;
use crate::format::text::Text;
use crate::paths::{self, below, bytes_of, escaped};

/// The source by the absolute path that the index knows it by.
pub(super) fn as_root(mut source: Source) -> Result<Source, Error> {
    if !source.start.is_empty() {
        return Err(Error::Refused(format!(
            "{}: an index holds whole files, so leave out ::",
            source.file.display()
        )));
    }
    let absolute = paths::absolute(&source.file)?;
    // Behind a symbolic link, `..` does not lead where it seems to.
    let real = |path: &std::path::Path| path.canonicalize().ok();
    source.file = if is_url(&absolute) || real(&absolute) == real(&source.file) {
        absolute
    } else {
        source.file.canonicalize().at(&source.file)?
    };
    Ok(source)
}

/// Refuses two URLs that differ only in their login or signature. They have one name, and may be other data.
pub(super) fn check_distinct(sources: &[Source]) -> Result<(), Error> {
    let mut secrets = std::collections::HashMap::new();
    for source in sources {
        if *secrets
            .entry(source.file.as_os_str())
            .or_insert(&source.secret)
            != &source.secret
        {
            return Err(Error::Refused(format!(
                "{}: two URLs differ only in their login or signature, which an index does not keep",
                source.file.display()
            )));
        }
    }
    Ok(())
}

/// A mistyped root should fail at once, and not once all the others have been read.
pub(super) fn check_new(source: &Source, known: &[Root]) -> Result<(), Error> {
    let path = escaped(bytes_of(&source.file));
    if is_url(&source.file) || known.iter().any(|root| root.path == path) {
        return Ok(());
    }
    source.file.metadata().map(drop).at(&source.file)
}

/// Adds a root, unless it lies in another. Those that lie in it are dropped, so no file has two.
pub(super) fn add(roots: &mut Vec<Root>, source: &Source) {
    let path = escaped(bytes_of(&source.file));
    if roots
        .iter()
        .all(|root| below(path.as_bytes(), root.path.as_bytes()).is_none())
    {
        roots.retain(|root| below(root.path.as_bytes(), path.as_bytes()).is_none());
        roots.push(Root {
            path,
            is_folder: true,
            has_folder_twice: false,
        });
    }
}

/// Whether the index has a current file in this root.
pub(super) fn has_files(root: &Root, folder: &Folder, manifest: &Manifest) -> Result<bool, Error> {
    for (segment, current) in manifest.description.segments.iter().zip(&manifest.current) {
        let files = Tables::read(folder, segment)?
            .files
            .with_group(0, |group| group.column::<Text>("file"))?;
        if files
            .iter()
            .zip(current)
            .any(|(file, &is_current)| is_current && below(file, root.path.as_bytes()).is_some())
        {
            return Ok(true);
        }
    }
    Ok(false)
}
