//! Finding a file that another file names, in the places where libhdf5 looks.

use std::env;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use h5q_core::{Fault, FaultKind};
use h5q_storage::{ByteSource, Storage, path_from_bytes};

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
    let folders = || folders(holder.path(), purpose);
    // Joining leaves an absolute name as it is.
    if let Some(path) = folders()
        .map(|folder| folder.join(&name))
        .find(|path| is_worth_opening(path))
    {
        return Ok(Found {
            bytes: storage.open(&path)?,
            warning: None,
        });
    }
    let last_part = name.file_name().ok_or_else(absent)?;
    for path in folders()
        .map(|folder| folder.join(last_part))
        .filter(|path| path.is_file())
    {
        let bytes = storage.open(&path)?;
        // Every run's file may be called data.h5, so the holder is not the ../run0/data.h5 that it names.
        let is_holder = bytes.identity() == holder.identity();
        if is_holder && name.is_relative() {
            continue;
        }
        let message = format!(
            "{} does not exist, so {} is read instead",
            name.display(),
            path.display()
        );
        let warning =
            (name.is_relative() || is_holder).then(|| Fault::new(FaultKind::Warning, message));
        return Ok(Found { bytes, warning });
    }
    Err(absent())
}

/// A file that may not be looked at must give its error, and not its place to another of the same name.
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
