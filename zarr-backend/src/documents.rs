//! Getting the JSON documents of a store: each from its own key, or all from the consolidated metadata.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::{Arc, OnceLock};

use h5q_arrays::Result;
use h5q_core::{Fault, FaultKind, Value};
use h5q_storage::KeyStore;

use crate::json::Json;
use crate::version::{ZARR_JSON, ZARRAY, ZGROUP, ZMETADATA, Zarr};

const MAX_DOCUMENT_BYTES: u64 = 256 << 20;

/// How many documents are requested together.
const BATCH_LENGTH: usize = 256;

/// Each document of a store by its key, as of the last time that the store was consolidated.
type Consolidated = BTreeMap<String, Json>;

pub(crate) struct Documents {
    pub(crate) keys: Arc<dyn KeyStore>,
    pub(crate) version: Zarr,
    consolidated: OnceLock<Option<Consolidated>>,
}

/// Whether a name can be that of a node, so that its key stays within the store.
pub(crate) fn is_node_name(name: &str) -> bool {
    !matches!(name, "" | "." | "..")
}

/// Whether the `zarr.json` of a node says that it is an array.
pub(crate) fn describes_array(document: &Json) -> bool {
    let node_type = document.member("node_type");
    node_type.is_some_and(|node_type| node_type.value() == Ok(Value::from("array")))
}

fn parsed(key: &str, bytes: Result<Option<Vec<u8>>>) -> Result<Option<Json>> {
    let document = bytes.and_then(|bytes| bytes.map(|bytes| Json::parse(&bytes)).transpose());
    document.map_err(|fault| fault.within(key))
}

impl Documents {
    pub(crate) fn open(keys: Arc<dyn KeyStore>, version: Zarr) -> Self {
        Self {
            keys,
            version,
            consolidated: OnceLock::new(),
        }
    }

    /// The consolidated metadata, if the store has some that can be read. The documents themselves serve otherwise.
    fn consolidated(&self) -> Option<&Consolidated> {
        let read = || {
            let found = self.read_consolidated();
            let choice = if found.is_some() { "has" } else { "has no" };
            log::debug!("the store {choice} consolidated metadata");
            found
        };
        self.consolidated.get_or_init(read).as_ref()
    }

    fn read_consolidated(&self) -> Option<Consolidated> {
        let mut documents = Consolidated::new();
        let (holder, suffix) = match self.version {
            Zarr::V2 => (self.read(ZMETADATA).ok()??, String::new()),
            Zarr::V3 => {
                let root = self.read(ZARR_JSON).ok()??;
                documents.insert(ZARR_JSON.to_owned(), root.clone());
                (
                    root.member("consolidated_metadata")?.to_json(),
                    format!("/{ZARR_JSON}"),
                )
            }
        };
        holder
            .member("metadata")?
            .to_json()
            .for_each_member(|key, document| {
                if key.split('/').all(is_node_name) {
                    documents.insert(format!("{key}{suffix}"), document.to_json());
                }
            });
        Some(documents).filter(|documents| !documents.is_empty())
    }

    fn trusted(&self) -> Option<&Consolidated> {
        self.keys
            .trusts_consolidated()
            .then(|| self.consolidated())?
    }

    fn read(&self, key: &str) -> Result<Option<Json>> {
        parsed(key, self.keys.get(key, MAX_DOCUMENT_BYTES))
    }

    pub(crate) fn get(&self, key: &str) -> Result<Option<Json>> {
        match self.trusted() {
            Some(consolidated) => Ok(consolidated.get(key).cloned()),
            None => self.read(key),
        }
    }

    /// Requests the documents of this name in some folders together, if each would otherwise be a wait.
    pub(crate) fn prefetch(&self, folders: &[&str], name: &str) {
        if self.keys.is_remote() && self.trusted().is_none() {
            let keys: Vec<_> = folders
                .iter()
                .map(|folder| format!("{folder}{name}"))
                .collect();
            for batch in keys.chunks(BATCH_LENGTH) {
                self.keys.get_many(batch, MAX_DOCUMENT_BYTES);
            }
        }
    }

    /// The names of the folders in a group's folder, any of which may be a node.
    pub(crate) fn subfolders(&self, folder: &str) -> Result<Vec<String>> {
        let named_in = |consolidated: &Consolidated| {
            let keys = consolidated.range(folder.to_owned()..);
            let below = keys.map_while(|(key, _)| key.strip_prefix(folder));
            let names: BTreeSet<_> = below
                .filter_map(|key| Some(key.split_once('/')?.0))
                .collect();
            names.into_iter().map(str::to_owned).collect()
        };
        if let Some(consolidated) = self.trusted() {
            return Ok(named_in(consolidated));
        }
        match self.keys.subfolders(folder) {
            // Stale names are all that there is on a web server. Their documents are still read afresh.
            Err(fault) if fault.kind() == FaultKind::Unsupported => {
                self.consolidated().map(named_in).ok_or_else(|| {
                    let advice =
                        "the store has no consolidated metadata; name an array, as in URL::/tas";
                    Fault::new(fault.kind(), format_args!("{fault}, and {advice}"))
                })
            }
            listed => listed,
        }
    }

    /// Whether a folder is that of an array, even of one that is newer than the consolidated metadata.
    pub(crate) fn is_array(&self, folder: &str) -> Result<bool> {
        let document = |name: &str| {
            let key = format!("{folder}{name}");
            let known = self
                .trusted()
                .and_then(|consolidated| consolidated.get(&key));
            known.map_or_else(|| self.read(&key), |known| Ok(Some(known.clone())))
        };
        let is_known_group = || {
            self.trusted()
                .is_some_and(|known| known.contains_key(&format!("{folder}{ZGROUP}")))
        };
        Ok(match self.version {
            Zarr::V2 => !is_known_group() && document(ZARRAY)?.is_some(),
            Zarr::V3 => document(ZARR_JSON)?.is_some_and(|document| describes_array(&document)),
        })
    }
}
