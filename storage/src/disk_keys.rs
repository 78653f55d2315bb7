//! A store in a folder on a local or mounted disk.

use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use h5q_core::{Fault, FaultKind};

use crate::counters::Counters;
use crate::disk::DiskFile;
use crate::keys::{KeyStore, KeyVisitor, too_long};
use crate::os::{self, EntryType, OpenFolder};
use crate::source::{ByteSource, changed, io_fault};

pub(crate) struct DiskKeys {
    pub(crate) root: PathBuf,
    pub(crate) identity: u128,
    pub(crate) counters: Arc<Counters>,
}

fn identity_at(path: &Path) -> Option<u128> {
    path.metadata().ok().as_ref().map(os::identity)
}

/// Fails for a symbolic link whose target is gone. git-annex leaves such links for content that has not been fetched.
fn check_absent(path: &Path) -> Result<(), Fault> {
    match path.is_symlink() {
        true => Err(io_fault("it is a broken symbolic link")),
        false => Ok(()),
    }
}

impl DiskKeys {
    /// Calls `visit` with the name of each entry of a folder, and whether it is a folder, until `visit` returns false.
    fn for_each_entry(
        &self,
        folder: &str,
        mut visit: impl FnMut(&OpenFolder, &Path, bool) -> bool,
    ) -> io::Result<()> {
        let path = self.root.join(folder);
        let mut opened = self.counters.latency.timed(|| OpenFolder::open(&path))?;
        while let Some((name, entry_type)) = opened.next_entry()? {
            self.counters.entries_listed.add(1);
            let is_unknown = matches!(entry_type, EntryType::SymbolicLink | EntryType::Unknown);
            let is_linked_folder = is_unknown && path.join(&name).is_dir();
            if is_linked_folder && self.leads_back(folder, &path.join(&name)) {
                continue;
            }
            if !visit(
                &opened,
                &name,
                is_linked_folder || entry_type == EntryType::Folder,
            ) {
                break;
            }
        }
        Ok(())
    }

    /// Whether a link in a folder leads to that folder or one above it, which would make the store endless.
    fn leads_back(&self, folder: &str, link: &Path) -> bool {
        let target = identity_at(link);
        let mut above = Path::new(folder).ancestors();
        above.any(|folder| identity_at(&self.root.join(folder)) == target)
    }
}

impl KeyStore for DiskKeys {
    fn get(&self, key: &str, limit: u64) -> Result<Option<Vec<u8>>, Fault> {
        let path = self.root.join(key);
        let file = match self.counters.latency.timed(|| os::open_for_reading(&path)) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => {
                return check_absent(&path).map(|()| None);
            }
            opened => opened?,
        };
        let metadata = file.metadata()?;
        if !metadata.is_file() {
            return Err(io_fault("it is no regular file"));
        }
        if metadata.len() > limit {
            return Err(too_long(limit));
        }
        let mut bytes = Vec::new();
        let reserved = bytes.try_reserve_exact(metadata.len() as usize);
        reserved.map_err(|error| Fault::new(FaultKind::Limit, error))?;
        self.counters
            .bytes_read
            .add(file.take(metadata.len()).read_to_end(&mut bytes)?);
        Ok(Some(bytes))
    }

    fn open(&self, key: &str) -> Result<Option<Arc<dyn ByteSource>>, Fault> {
        let path = self.root.join(key);
        match DiskFile::open(&path, Arc::clone(&self.counters)) {
            Err(fault) if fault.kind() == FaultKind::NotFound => check_absent(&path).map(|()| None),
            opened => Ok(Some(Arc::new(opened?))),
        }
    }

    fn subfolders(&self, folder: &str) -> Result<Vec<String>, Fault> {
        let mut names = Vec::new();
        self.for_each_entry(folder, |_, name, is_folder| {
            names.extend(is_folder.then(|| name.to_string_lossy().into_owned()));
            true
        })?;
        Ok(names)
    }

    fn walk(&self, folder: &str, visit: &mut KeyVisitor<'_>) -> Result<(), Fault> {
        let mut pending = vec![folder.to_owned()];
        let mut goes_on = true;
        while goes_on && let Some(current) = pending.pop() {
            self.for_each_entry(&current, |opened, name, is_folder| {
                let key = format!("{current}{}", name.to_string_lossy());
                if is_folder {
                    pending.push(key + "/");
                } else {
                    let stamp = opened.stat_entry(name).ok().and_then(|(_, stamp)| stamp);
                    goes_on = visit(&key[folder.len()..], stamp).is_continue();
                }
                goes_on
            })?;
        }
        Ok(())
    }

    fn identity(&self) -> u128 {
        self.identity
    }

    fn check(&self) -> Result<(), Fault> {
        match identity_at(&self.root) {
            None => Err(changed("vanished")),
            Some(now) if now != self.identity => Err(changed("was replaced")),
            Some(_) => Ok(()),
        }
    }
}
