//! Finding a file that another file names, in the places where libhdf5 looks.

use std::env;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use h5q_core::{Fault, FaultKind};
use h5q_storage::{ByteSource, Site, Storage, path_from_bytes};

use crate::Result;

/// Why one file names another.
#[derive(Clone, Copy)]
pub(crate) enum Purpose {
    ExternalLink,
    VirtualSource,
    ExternalStorage,
}

impl Purpose {
    /// The environment variable that lists the folders to try first.
    fn variable(self) -> &'static str {
        match self {
            Self::ExternalLink => "HDF5_EXT_PREFIX",
            Self::VirtualSource => "HDF5_VDS_PREFIX",
            Self::ExternalStorage => "HDF5_EXTFILE_PREFIX",
        }
    }
}

pub(crate) struct Found {
    pub(crate) bytes: Arc<dyn ByteSource>,
    /// Present if the file is only a guess at what was meant.
    pub(crate) warning: Option<Fault>,
}

/// Opens the file that `holder` names. Since data gets moved, a name that leads nowhere is tried by its last part.
pub(crate) fn open(
    storage: &Storage,
    holder: &dyn ByteSource,
    name: &[u8],
    purpose: Purpose,
) -> Result<Found> {
    let name = path_from_bytes(name);
    let absent = || {
        Fault::new(
            FaultKind::NotFound,
            format_args!("there is no file {}", name.display()),
        )
    };
    // A fuzzer must not open whatever files its inputs happen to name.
    if cfg!(fuzzing) {
        return Err(absent());
    }
    if let Some(site) = holder.site() {
        return open_at_site(site, holder, &name)?.ok_or_else(absent);
    }
    let folders = || folders(holder.path(), purpose);
    // Joining leaves an absolute name as it is.
    if let Some(path) = folders()
        .map(|folder| folder.join(&name))
        .find(|path| is_worth_opening(path))
    {
        return Ok(Found {
            bytes: storage.open_local(&path)?,
            warning: None,
        });
    }
    let last_part = name.file_name().ok_or_else(absent)?;
    for path in folders()
        .map(|folder| folder.join(last_part))
        .filter(|path| path.is_file())
    {
        if let Some(found) = as_guess(storage.open_local(&path)?, holder, &name) {
            return Ok(found);
        }
    }
    Err(absent())
}

/// A remote file can name only files in its own bucket or host. Prefixes and the current folder do not count.
fn open_at_site(site: &dyn Site, holder: &dyn ByteSource, name: &Path) -> Result<Option<Found>> {
    let open = |name: &Path| match site.open_named(&name.to_string_lossy()) {
        Err(fault) if fault.kind() == FaultKind::NotFound => Ok(None),
        outcome => outcome.map(Some),
    };
    if let Some(bytes) = open(name)? {
        return Ok(Some(Found {
            bytes,
            warning: None,
        }));
    }
    let last_part = name
        .file_name()
        .map(Path::new)
        .filter(|last_part| *last_part != name);
    let guessed = last_part.map(open).transpose()?.flatten();
    Ok(guessed.and_then(|bytes| as_guess(bytes, holder, name)))
}

/// Takes a file that has only the last part of the name, unless it cannot be what was meant.
fn as_guess(bytes: Arc<dyn ByteSource>, holder: &dyn ByteSource, name: &Path) -> Option<Found> {
    // If run1/data.h5 links to a missing ../run0/data.h5, the guess by name would find the linking file itself.
    let is_holder = bytes.identity() == holder.identity();
    if is_holder && name.is_relative() {
        return None;
    }
    let message = format!(
        "{} does not exist, so {} is read instead",
        name.display(),
        bytes.path().display()
    );
    let warning =
        (name.is_relative() || is_holder).then(|| Fault::new(FaultKind::Warning, message));
    Some(Found { bytes, warning })
}

/// Report "permission denied". Going on to the next folder could find another file of the same name.
fn is_worth_opening(path: &Path) -> bool {
    path.metadata().map_or_else(
        |error| error.kind() == std::io::ErrorKind::PermissionDenied,
        |found| found.is_file(),
    )
}

/// The prefixes, then the holder's folder as it was reached and as it really is, then the current folder.
fn folders(holder: &Path, purpose: Purpose) -> impl Iterator<Item = PathBuf> {
    let folder_of = |file: &Path| file.parent().map(Path::to_owned).unwrap_or_default();
    let origin = folder_of(holder);
    let listed = env::var_os(purpose.variable()).unwrap_or_default();
    let expand = |prefix: PathBuf| {
        prefix
            .strip_prefix("${ORIGIN}")
            .map(|rest| origin.join(rest))
            .unwrap_or(prefix.clone())
    };
    let prefixes: Vec<_> = env::split_paths(&listed)
        .filter(|prefix| !prefix.as_os_str().is_empty())
        .map(expand)
        .collect();
    let real_origin =
        std::iter::once_with(move || holder.canonicalize().map(|real| folder_of(&real))).flatten();
    prefixes
        .into_iter()
        .chain([origin])
        .chain(real_origin)
        .chain([PathBuf::new()])
}
