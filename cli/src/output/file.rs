//! Output files: whole or absent, and never in the place of another unasked.

use std::fs::Permissions;
use std::io::{self, BufWriter, Write};
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use h5q_backend::Hdf5;
use h5q_core::backend::{Backend, Source};
use tempfile::NamedTempFile;

/// A hidden file beside the destination, which takes its name on [`commit`](Self::commit).
pub(crate) struct OutputFile {
    draft: BufWriter<NamedTempFile>,
    destination: PathBuf,
    may_replace: bool,
}

impl OutputFile {
    pub(crate) fn create(destination: &Path, may_replace: bool) -> Result<Self> {
        let name = destination.display();
        if let Ok(existing) = destination.symlink_metadata() {
            ensure!(may_replace, "{name} exists; give --force to replace it");
            ensure!(existing.is_file() || existing.is_symlink(), "{name} is not a regular file");
            let is_data = Hdf5::default().open(&Source::new(destination)).is_ok();
            ensure!(!is_data, "{name} is an HDF5 file, and h5q replaces none");
        }
        let folder = destination.parent().filter(|it| !it.as_os_str().is_empty()).unwrap_or(".".as_ref());
        let draft = tempfile::Builder::new()
            .prefix(".h5q")
            .permissions(Permissions::from_mode(0o666))
            .tempfile_in(folder);
        let draft = draft
            .map_err(|error| io::Error::from(error.kind()))
            .with_context(|| format!("cannot create {name}"))?;
        Ok(Self { draft: BufWriter::new(draft), destination: destination.to_owned(), may_replace })
    }

    pub(crate) fn set_mode(&self, mode: u32) -> io::Result<()> {
        self.draft.get_ref().as_file().set_permissions(Permissions::from_mode(mode))
    }

    pub(crate) fn commit(self) -> Result<()> {
        let Self { draft, destination, may_replace } = self;
        let rename = |draft: NamedTempFile| {
            let renamed =
                if may_replace { draft.persist(&destination) } else { draft.persist_noclobber(&destination) };
            renamed.map(|_| ()).map_err(|failure| failure.error)
        };
        let flushed = draft.into_inner().map_err(|failure| failure.into_error());
        flushed.and_then(rename).with_context(|| format!("cannot write {}", destination.display()))
    }
}

impl Write for OutputFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.draft.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.draft.flush()
    }
}
