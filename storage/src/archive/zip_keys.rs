//! A store in a zip.

use std::sync::Arc;

use h5q_core::Fault;
use h5q_core::backend::Stamp;

use super::zip::Zip;
use crate::keys::{KeyStore, KeyVisitor, OpenedStore, StoreFormats, hashed_identity};
use crate::source::{ByteSource, Change, changed};

struct ZipKeys {
    zip: Arc<Zip>,
    /// The store's folder in the zip.
    root: String,
    trusts_consolidated: bool,
}

impl Zip {
    /// The folder whose store the zip itself stands for: its top, or else its only folder.
    pub(crate) fn own_store_folder(&self, formats: &StoreFormats) -> Option<String> {
        let is_store = |folder: &String| {
            formats
                .marked(|mark| self.has(&format!("{folder}{mark}")))
                .is_some()
        };
        let only_folder = || match &self.subfolders("")[..] {
            [only] => Some(format!("{only}/")).filter(is_store),
            _ => None,
        };
        Some(String::new()).filter(is_store).or_else(only_folder)
    }

    /// The store in a folder, if that has a mark. `trusts_consolidated` counts only for a zip at a URL.
    pub(crate) fn store_in(
        self: &Arc<Self>,
        folder: &str,
        formats: &StoreFormats,
        trusts_consolidated: bool,
    ) -> Option<OpenedStore> {
        Some(OpenedStore {
            format: formats.marked(|mark| self.has(&format!("{folder}{mark}")))?,
            keys: Arc::new(ZipKeys {
                zip: Arc::clone(self),
                root: folder.to_owned(),
                trusts_consolidated,
            }),
        })
    }
}

impl ZipKeys {
    fn name_of(&self, key: &str) -> String {
        format!("{}{key}", self.root)
    }
}

impl KeyStore for ZipKeys {
    fn get(&self, key: &str, limit: u64) -> Result<Option<Vec<u8>>, Fault> {
        let member = self.zip.member(&self.name_of(key));
        member
            .map(|member| self.zip.read(member, limit))
            .transpose()
    }

    fn get_many(&self, keys: &[String], limit: u64) -> Vec<Result<Option<Vec<u8>>, Fault>> {
        /// A local header is its member's name and seldom more than this.
        const USUAL_HEADER_BYTES: u64 = 128;
        if self.is_remote() {
            let members = keys
                .iter()
                .filter_map(|key| self.zip.member(&self.name_of(key)));
            let ranges = members.map(|member| {
                let length = USUAL_HEADER_BYTES + member.name.len() as u64 + member.packed_size;
                let start = member.offset.min(self.zip.file.length());
                start..start + length
            });
            self.zip.file.prefetch(&ranges.collect::<Vec<_>>());
        }
        keys.iter().map(|key| self.get(key, limit)).collect()
    }

    fn open(&self, key: &str) -> Result<Option<Arc<dyn ByteSource>>, Fault> {
        self.zip.open_member(&self.name_of(key))
    }

    fn subfolders(&self, folder: &str) -> Result<Vec<String>, Fault> {
        Ok(self.zip.subfolders(&self.name_of(folder)))
    }

    fn walk(&self, folder: &str, visit: &mut KeyVisitor<'_>) -> Result<(), Fault> {
        let folder = self.name_of(folder);
        _ = self.zip.members_in(&folder).iter().try_for_each(|member| {
            let stamp = Stamp {
                size: member.size,
                version: member.crc.into(),
                ..Stamp::default()
            };
            visit(&member.name[folder.len()..], Some(stamp))
        });
        Ok(())
    }

    fn identity(&self) -> u128 {
        hashed_identity(3, (self.zip.file.identity(), &self.root))
    }

    fn is_remote(&self) -> bool {
        self.zip.file.site().is_some()
    }

    fn trusts_consolidated(&self) -> bool {
        self.trusts_consolidated && self.is_remote()
    }

    fn check(&self) -> Result<(), Fault> {
        match self.zip.file.check()? {
            Change::None => Ok(()),
            _ => Err(changed("was rewritten")),
        }
    }
}
