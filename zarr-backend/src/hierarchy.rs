//! The groups and arrays of one store, which are read as the search comes to them.

use std::sync::{Arc, OnceLock, PoisonError, RwLock};

use h5q_arrays::{Result, damaged, unsupported};
use h5q_core::backend::{Kind, ObjectId};
use h5q_core::{Fault, FaultKind, Value};
use rustc_hash::FxHashMap;

use crate::documents::{Documents, describes_array, is_node_name};
use crate::fetch::SharedFetches;
use crate::json::Json;
use crate::version::{ZARR_JSON, ZARRAY, ZATTRS, ZGROUP, Zarr};

/// A group or an array.
pub(crate) struct Node {
    /// The start of its keys: empty for the root, and otherwise its path with a last slash.
    pub(crate) folder: String,
    pub(crate) kind: Kind,
    /// Its `zarr.json`, `.zarray` or `.zgroup`.
    pub(crate) document: Json,
    attributes: OnceLock<Result<Option<Json>>>,
    children: OnceLock<Result<Vec<(String, ObjectId)>>>,
    pub(crate) fetches: SharedFetches,
}

pub(crate) struct Hierarchy {
    pub(crate) documents: Documents,
    /// The nodes that have been met so far, or why they cannot be read.
    nodes: RwLock<FxHashMap<ObjectId, Result<Arc<Node>>>>,
}

/// An index keeps the ids and opens objects by them later, so an id depends on nothing but the path.
pub(crate) fn id_of(folder: &str) -> ObjectId {
    twox_hash::XxHash64::oneshot(0, folder.as_bytes())
}

impl Hierarchy {
    pub(crate) fn open(documents: Documents) -> Result<Self> {
        let hierarchy = Self {
            documents,
            nodes: RwLock::default(),
        };
        let root = hierarchy
            .meet("")
            .ok_or_else(|| damaged("the store has no metadata for its root"))?;
        hierarchy.node(root)?;
        Ok(hierarchy)
    }

    fn known(&self, id: ObjectId) -> Option<Result<Arc<Node>>> {
        self.nodes
            .read()
            .unwrap_or_else(PoisonError::into_inner)
            .get(&id)
            .cloned()
    }

    pub(crate) fn node(&self, id: ObjectId) -> Result<Arc<Node>> {
        self.known(id).unwrap_or_else(|| self.search_for(id))
    }

    /// Walks the groups until a node is met, whose id must have come from an index.
    fn search_for(&self, id: ObjectId) -> Result<Arc<Node>> {
        let mut pending = vec![id_of("")];
        while let Some(next) = pending.pop() {
            if let Some(Ok(node)) = self.known(next) {
                pending.extend(
                    self.children(&node)
                        .unwrap_or_default()
                        .iter()
                        .map(|(_, id)| id),
                );
            }
            if let Some(found) = self.known(id) {
                return found;
            }
        }
        Err(Fault::new(
            FaultKind::NotFound,
            "the store no longer has this object",
        ))
    }

    /// Reads the node in a folder, unless it has been met before. `None` if the folder has no metadata.
    pub(crate) fn meet(&self, folder: &str) -> Option<ObjectId> {
        let id = id_of(folder);
        if self.known(id).is_none() {
            let node = self.read_node(folder).transpose()?.map(Arc::new);
            let mut nodes = self.nodes.write().unwrap_or_else(PoisonError::into_inner);
            nodes.entry(id).or_insert(node);
        }
        Some(id)
    }

    fn read_node(&self, folder: &str) -> Result<Option<Node>> {
        let get = |name: &str| self.documents.get(&format!("{folder}{name}"));
        let found = match self.documents.version {
            Zarr::V2 => {
                // A root is mostly a group, and the others are mostly arrays. Asking in that order saves requests.
                let mut kinds = [(ZARRAY, Kind::Dataset), (ZGROUP, Kind::Group)];
                kinds.rotate_left(usize::from(folder.is_empty()));
                let read =
                    |(name, kind)| Some(get(name).transpose()?.map(|document| (document, kind)));
                kinds.into_iter().find_map(read).transpose()?
            }
            Zarr::V3 => get(ZARR_JSON)?.map(|document| {
                let kind = if describes_array(&document) {
                    Kind::Dataset
                } else {
                    Kind::Group
                };
                (document, kind)
            }),
        };
        let Some((document, kind)) = found else {
            return Ok(None);
        };
        self.check_version(&document)?;
        Ok(Some(Node {
            folder: folder.to_owned(),
            kind,
            document,
            attributes: OnceLock::new(),
            children: OnceLock::new(),
            fetches: SharedFetches::default(),
        }))
    }

    fn check_version(&self, document: &Json) -> Result<()> {
        let expected = if self.documents.version == Zarr::V2 {
            2
        } else {
            3
        };
        match document
            .member("zarr_format")
            .map(|format| format.value())
            .transpose()?
        {
            Some(Value::Int(format)) if format == expected => Ok(()),
            Some(format) => Err(unsupported(format_args!(
                "its metadata has the zarr_format {format}, and not {expected}"
            ))),
            None => Err(damaged("its metadata has no zarr_format")),
        }
    }

    /// The object that holds a node's attributes, if it has one.
    pub(crate) fn attributes<'n>(&self, node: &'n Node) -> Result<Option<&'n Json>> {
        let read = || match self.documents.version {
            Zarr::V2 => self.documents.get(&format!("{}{ZATTRS}", node.folder)),
            Zarr::V3 => Ok(node
                .document
                .member("attributes")
                .map(|member| member.to_json())),
        };
        node.attributes
            .get_or_init(read)
            .as_ref()
            .map(Option::as_ref)
            .map_err(Fault::clone)
    }

    /// The name and id of each node in a group.
    pub(crate) fn children<'n>(&self, node: &'n Node) -> Result<&'n [(String, ObjectId)]> {
        if node.kind != Kind::Group {
            return Ok(&[]);
        }
        let list = || {
            let mut names = self.documents.subfolders(&node.folder)?;
            names.retain(|name| is_node_name(name));
            let folders: Vec<_> = names
                .iter()
                .map(|name| format!("{}{name}/", node.folder))
                .collect();
            self.prefetch(&folders.iter().map(String::as_str).collect::<Vec<_>>());
            let child = |(name, folder): (String, &String)| Some((name, self.meet(folder)?));
            Ok(names.into_iter().zip(&folders).filter_map(child).collect())
        };
        node.children
            .get_or_init(list)
            .as_deref()
            .map_err(Fault::clone)
    }

    fn prefetch(&self, folders: &[&str]) {
        let documents = &self.documents;
        match documents.version {
            Zarr::V3 => documents.prefetch(folders, ZARR_JSON),
            Zarr::V2 if documents.keys.is_remote() => {
                documents.prefetch(folders, ZARRAY);
                documents.prefetch(folders, ZATTRS);
                let is_no_array =
                    |folder: &&str| matches!(documents.get(&format!("{folder}{ZARRAY}")), Ok(None));
                documents.prefetch(
                    &folders
                        .iter()
                        .copied()
                        .filter(is_no_array)
                        .collect::<Vec<_>>(),
                    ZGROUP,
                );
            }
            Zarr::V2 => {}
        }
    }
}
