//! Listing a folder that may be a store, or a part of one. Its metadata and chunks are no files to search.

use std::ffi::OsStr;
use std::sync::Arc;

use super::entry::{Content, Folder, InStore, Item, Listing, Request, Role};
use crate::keys::{KeyStore, OpenedStore, StoreFormats};
use crate::place::{Found, Place};

/// Beyond this many keys, taking a store's stamp would cost more than reading it.
const MOST_STAMPED_KEYS: usize = 1 << 20;

/// The files of metadata that a folder has.
#[derive(Default)]
pub(super) struct Metadata(Vec<&'static str>);

impl Metadata {
    /// Notes a file if it is one of metadata.
    pub(super) fn note(&mut self, name: &OsStr, formats: &StoreFormats) {
        self.0
            .extend(formats.metadata_files().find(|known| name == *known));
    }

    pub(super) fn has(&self, name: &str) -> bool {
        self.0.contains(&name)
    }
}

/// The listing of a folder that is a store and has no files to search besides.
pub(super) fn of_store(store: OpenedStore, request: &Request) -> Listing {
    let most_keys = request.most_stamped_keys.unwrap_or(MOST_STAMPED_KEYS);
    let item = Item {
        stamp: request
            .wants_stamps
            .then(|| store.stamp(most_keys))
            .flatten(),
        handoff: Found::handoff(Ok(Place::Store(store))),
        secret: None,
    };
    Listing {
        store: Some(Box::new(item)),
        ..Listing::default()
    }
}

/// Whether a store has nothing but chunks in its top folder, as when its root is an array.
pub(super) fn holds_only_chunks(store: &OpenedStore) -> bool {
    store.format.chunk_folders(Arc::clone(&store.keys))("")
}

/// Turns the listing of one whole folder into that of a store or a part of one, if the folder has a mark.
pub(super) fn apply(
    listing: &mut Listing,
    folder: &Folder,
    metadata: &Metadata,
    request: &Request,
    keys: impl FnOnce() -> Arc<dyn KeyStore>,
) {
    let formats = &request.storage.store_formats;
    let is_marked_as_part =
        |part: &&InStore| part.format.marks().iter().any(|mark| metadata.has(mark));
    let place = match folder.role.in_store().filter(is_marked_as_part) {
        Some(part) => part.clone(),
        None => {
            let Some(format) = formats.marked(|mark| metadata.has(mark)) else {
                return;
            };
            log::debug!("{} is a {} store", folder.path.display(), format.name());
            let store = OpenedStore {
                keys: keys(),
                format,
            };
            let top = InStore {
                chunk_folders: Arc::new(store.format.chunk_folders(Arc::clone(&store.keys))),
                format: Arc::clone(&store.format),
                folder: String::new(),
            };
            listing.store = of_store(store, request).store;
            if (top.chunk_folders)("") {
                listing.entries.clear();
            }
            top
        }
    };
    listing.entries.retain_mut(|entry| {
        let name = entry.path.file_name().unwrap_or_default().to_string_lossy();
        if let Content::Folder(Some(Role::Subfolder { in_store, .. })) = &mut entry.content {
            let folder = format!("{}{name}/", place.folder);
            *in_store = Some(Box::new(InStore {
                folder,
                ..place.clone()
            }));
        }
        !metadata.has(&name)
    });
}
