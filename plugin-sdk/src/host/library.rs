//! Opening one plugin file.
#![allow(unsafe_code)]

use std::fs::File;
use std::os::unix::fs::{FileExt, PermissionsExt};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use abi_stable::library::AbiHeaderRef;
use h5q_core::{Function, Operator, Problem, Registry};
use libloading::os::unix::{Library, RTLD_LOCAL, RTLD_NOW};

use super::operator::PluginOperator;
use super::refusal::{Refusal, warning};
use crate::Definition;
use crate::abi::{Header, RawValue, Reply, extension};
use crate::client::Manifest;

/// A loaded plugin. Its library stays loaded until the process ends.
pub struct Plugin {
    path: PathBuf,
    name: String,
    version: String,
    pub(super) operators: Vec<Arc<PluginOperator>>,
}

impl Plugin {
    /// Loads a library file, which runs its code with the rights of this process.
    pub fn load(path: &Path) -> Result<Self, Problem> {
        let load = || {
            let manifest = Manifest::read(open(path)?)?;
            // SAFETY: this extension concerns no bound operator, so the pointer is not read.
            Reply::last(|reply| unsafe {
                manifest.module.extension()(
                    extension::QUIET_PANICS,
                    std::ptr::null(),
                    &RawValue::NULL,
                    reply,
                )
            });
            Self::new(path, manifest)
        };
        load().map_err(|reason| warning(path, format_args!("plugin not loaded: {reason}")))
    }

    /// A plugin that is linked into this program. Its path is empty.
    pub fn linked(definition: &'static Definition) -> Result<Self, Problem> {
        let path = Path::new("");
        let link = || Self::new(path, Manifest::read(definition)?);
        link().map_err(|reason| warning(path, format_args!("plugin not linked: {reason}")))
    }

    fn new(
        path: &Path,
        Manifest {
            name,
            version,
            operators,
            ..
        }: Manifest,
    ) -> Result<Self, Refusal> {
        if name.is_empty()
            || !name
                .chars()
                .all(|character| character.is_alphanumeric() || "-_".contains(character))
        {
            return Err(Refusal::PluginName(name));
        }
        let adopt = |declared| {
            let operator = PluginOperator {
                declared,
                plugin: name.clone(),
                version: version.clone(),
            };
            Registry::check_name(&operator.declared.name, operator.role())
                .map(|()| Arc::new(operator))
                .map_err(Refusal::OperatorName)
        };
        let operators = operators.into_iter().map(adopt).collect::<Result<_, _>>()?;
        Ok(Self {
            path: path.to_owned(),
            name,
            version,
            operators,
        })
    }

    /// The file that it was loaded from.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// The name that it gives itself.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The version of its crate.
    pub fn version(&self) -> &str {
        &self.version
    }

    /// Its operators.
    pub fn operators(&self) -> impl Iterator<Item = Arc<dyn Operator>> {
        self.operators
            .iter()
            .filter(|operator| !operator.declared.is_function)
            .map(|operator| Arc::clone(operator) as _)
    }

    /// Its functions.
    pub fn functions(&self) -> impl Iterator<Item = Arc<dyn Function>> {
        self.operators
            .iter()
            .filter(|function| function.declared.is_function)
            .map(|function| Arc::clone(function) as _)
    }
}

/// `RootModule::load_from_file` is of no use here: it keeps one library for each module type.
fn open(path: &Path) -> Result<&'static Header, Refusal> {
    let path = path.canonicalize()?;
    if !path.is_file() {
        return Err(Refusal::NoRegularFile);
    }
    check_private(&path, "file")?;
    path.parent()
        .map_or(Ok(()), |folder| check_private(folder, "folder"))?;
    check_whole(&path)?;
    // SAFETY: running the library's initialisers is what the user asked for by installing it.
    // `RTLD_NOW` makes a missing symbol fail here, not in the middle of a search.
    let library =
        unsafe { Library::open(Some(&path), RTLD_NOW | RTLD_LOCAL) }.map_err(|error| {
            Refusal::Unloadable(
                error
                    .to_string()
                    .replace(&format!("{}: ", path.display()), ""),
            )
        })?;
    // SAFETY: only this crate's macro exports the symbol, and `upgrade` checks the magic bytes and
    // abi_stable's version before anything else of the header is read.
    let header = unsafe { library.get::<AbiHeaderRef>(b"H5Q_PLUGIN\0") }.map(|symbol| *symbol);
    // Unloading is never safe: the library may have left thread-local destructors behind.
    std::mem::forget(library);
    let header = header.map_err(|_| Refusal::NoPlugin)?;
    header.upgrade().map_err(|_| Refusal::ForeignHeader)
}

/// Whoever can write a plugin can run code as this user.
pub(super) fn check_private(path: &Path, what: &'static str) -> Result<(), Refusal> {
    match path.metadata()?.permissions().mode() & 0o002 {
        0 => Ok(()),
        _ => Err(Refusal::WritableByAll(what)),
    }
}

/// The system's loader maps a half-copied library and dies of a bus error, so look for its end first.
fn check_whole(path: &Path) -> Result<(), Refusal> {
    let file = File::open(path)?;
    let mut header = [0; 64];
    if file.read_exact_at(&mut header, 0).is_err() || !header.starts_with(b"\x7fELF\x02\x01") {
        return Ok(());
    }
    let field = |at: usize, bytes| {
        header[at..at + bytes]
            .iter()
            .rfold(0, |sum, &byte| sum << 8 | u64::from(byte))
    };
    let sections_at = field(40, 8);
    let section_bytes = field(58, 2);
    let sections = field(60, 2);
    match file.metadata() {
        Ok(metadata) if metadata.len() < sections_at.saturating_add(section_bytes * sections) => {
            Err(Refusal::Truncated)
        }
        _ => Ok(()),
    }
}
