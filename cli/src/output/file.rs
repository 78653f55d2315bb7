//! Output files: whole or absent, and never in the place of another unasked.

use std::fs::{File, Permissions};
use std::io::{self, BufWriter, Seek, SeekFrom, Write};
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};
use h5q_engine::storage::Storage;
use tempfile::TempPath;

use super::interrupt::DeleteOnInterrupt;

/// A hidden file beside the destination, which takes its name on [`commit`](Self::commit).
pub(crate) struct OutputFile {
    draft: BufWriter<File>,
    /// Deletes the draft when it is dropped.
    draft_path: TempPath,
    /// Where in the draft the next byte goes.
    position: u64,
    destination: PathBuf,
    may_replace: bool,
    /// What opens the command's inputs. It watches for the destination among them.
    inputs: Storage,
    _on_interrupt: Option<DeleteOnInterrupt>,
}

impl OutputFile {
    /// `lists` are the text files that the command has read; `-` is standard input.
    pub(crate) fn create(
        destination: &Path,
        may_replace: bool,
        inputs: &Storage,
        lists: &[&Path],
    ) -> Result<Self> {
        check_replaceable(destination, may_replace, inputs)?;
        inputs.watch(destination);
        let lists = lists.iter().map(|&list| {
            if list == "-" {
                Path::new("/dev/stdin")
            } else {
                list
            }
        });
        check_no_input(destination, inputs.is_watched_an_input(lists))?;
        let folder = destination
            .parent()
            .filter(|folder| !folder.as_os_str().is_empty())
            .unwrap_or(".".as_ref());
        let mut on_interrupt = None;
        let draft = tempfile::Builder::new()
            .prefix(".h5q")
            .make_in(folder, |path| {
                // A name that was taken has had its guard, which must go before the next one comes.
                drop(on_interrupt.take());
                on_interrupt = Some(DeleteOnInterrupt::new(path));
                File::create_new(path)
            });
        // The crate's errors would name the draft, which means nothing to the user.
        let draft = draft.map_err(|error| io::Error::from(error.kind()));
        let (file, draft_path) = draft
            .with_context(|| format!("cannot create {}", destination.display()))?
            .into_parts();
        Ok(Self {
            draft: BufWriter::with_capacity(1 << 16, file),
            draft_path,
            position: 0,
            destination: destination.to_owned(),
            may_replace,
            inputs: inputs.clone(),
            _on_interrupt: on_interrupt,
        })
    }

    pub(crate) fn set_mode(&self, mode: u32) -> io::Result<()> {
        self.draft
            .get_ref()
            .set_permissions(Permissions::from_mode(mode))
    }

    /// Writes some bytes at any place.
    pub(crate) fn write_at(&mut self, position: u64, bytes: &[u8]) -> io::Result<()> {
        if position != self.position {
            self.position = self
                .draft
                .seek(SeekFrom::Start(position))
                .map_err(|error| self.named(error))?;
        }
        self.write_all(bytes)
    }

    fn named(&self, error: io::Error) -> io::Error {
        io::Error::new(
            error.kind(),
            format!("cannot write {}: {error}", self.destination.display()),
        )
    }

    pub(crate) fn commit(self) -> Result<()> {
        let Self {
            draft,
            draft_path,
            destination,
            may_replace,
            inputs,
            _on_interrupt,
            ..
        } = self;
        check_replaceable(&destination, may_replace, &inputs)?;
        check_no_input(&destination, inputs.is_watched_an_input([]))?;
        let rename = |file: File| {
            drop(file);
            let renamed = if may_replace {
                draft_path.persist(&destination)
            } else {
                draft_path.persist_noclobber(&destination)
            };
            renamed.map_err(|failure| failure.error)
        };
        let flushed = draft.into_inner().map_err(|failure| failure.into_error());
        flushed
            .and_then(rename)
            .with_context(|| format!("cannot write {}", destination.display()))
    }
}

fn check_replaceable(destination: &Path, may_replace: bool, inputs: &Storage) -> Result<()> {
    let name = destination.display();
    // Even a new file can change a store: under the name of a chunk, it takes the place of the fill value.
    if let Some((store, format)) = inputs.store_around(destination) {
        bail!(
            "{name} is in the {format} store {}, and h5q writes nothing there",
            store.display()
        );
    }
    let Ok(existing) = destination.symlink_metadata() else {
        return Ok(());
    };
    ensure!(may_replace, "{name} exists; give --force to replace it");
    ensure!(
        existing.is_file() || existing.is_symlink(),
        "{name} is not a regular file"
    );
    if destination.is_file() {
        let data = h5q_engine::storage::data_in(destination)
            .with_context(|| format!("cannot tell whether {name} holds data"))?;
        if let Some(data) = data {
            bail!("{name} is {data}, and h5q replaces none");
        }
    }
    Ok(())
}

fn check_no_input(destination: &Path, is_input: bool) -> Result<()> {
    ensure!(
        !is_input,
        "{} is read by this command, so it is not replaced",
        destination.display()
    );
    Ok(())
}

impl Write for OutputFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let count = self.draft.write(bytes).map_err(|error| self.named(error))?;
        self.position += count as u64;
        Ok(count)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.draft.flush().map_err(|error| self.named(error))
    }
}
