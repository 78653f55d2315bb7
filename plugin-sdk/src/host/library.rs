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
    ///
    /// # Errors
    ///
    /// With a warning that names the file, if it cannot be read, is truncated, is writable by any user, is no h5q
    /// plugin, was built for an ABI or needs an ability that this host lacks, or has an invalid name in it.
    pub fn load(path: &Path) -> Result<Self, Problem> {
        let load = || {
            let manifest = Manifest::read(open(path)?)?;
            // SAFETY: this extension concerns no bound operator, so the pointer is not read.
            Reply::capture(|reply| unsafe {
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
    ///
    /// # Errors
    ///
    /// With a warning, if the plugin or one of its operators has an invalid name.
    pub fn linked(definition: &'static Definition) -> Result<Self, Problem> {
        let path = Path::new("");
        let link = || Self::new(path, Manifest::read(definition)?);
        link().map_err(|reason| warning(path, format_args!("plugin not linked: {reason}")))
    }

    /// Checks the names in the manifest.
    fn new(path: &Path, manifest: Manifest) -> Result<Self, Refusal> {
        let Manifest { name, version, .. } = manifest;
        let is_allowed = |character: char| character.is_alphanumeric() || "-_".contains(character);
        if name.is_empty() || !name.chars().all(is_allowed) {
            return Err(Refusal::PluginName(name));
        }
        let checked = |info| {
            let operator = PluginOperator {
                info,
                plugin: name.clone(),
                version: version.clone(),
            };
            Registry::check_name(&operator.info.name, operator.role())
                .map(|()| Arc::new(operator))
                .map_err(Refusal::OperatorName)
        };
        let operators = manifest.operators.into_iter().map(checked);
        let operators = operators.collect::<Result<_, _>>()?;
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
            .filter(|operator| !operator.info.is_function)
            .map(|operator| Arc::clone(operator) as _)
    }

    /// Its functions.
    pub fn functions(&self) -> impl Iterator<Item = Arc<dyn Function>> {
        self.operators
            .iter()
            .filter(|function| function.info.is_function)
            .map(|function| Arc::clone(function) as _)
    }
}

/// Loads a library with `dlopen`, and returns the header that it exports.
///
/// abi_stable's `RootModule::load_from_file` is of no use here: it keeps one library for each module type.
fn open(path: &Path) -> Result<&'static Header, Refusal> {
    let path = path.canonicalize()?;
    if !path.is_file() {
        return Err(Refusal::NoRegularFile);
    }
    check_not_world_writable(&path, "file")?;
    path.parent()
        .map_or(Ok(()), |folder| check_not_world_writable(folder, "folder"))?;
    check_not_truncated(&path)?;
    // SAFETY: running the library's initialisers is what the user asked for by installing it.
    // `RTLD_NOW` makes a missing symbol fail here, not in the middle of a search.
    let library = unsafe { Library::open(Some(&path), RTLD_NOW | RTLD_LOCAL) };
    let without_path = |message: String| message.replace(&format!("{}: ", path.display()), "");
    let library = library.map_err(|error| Refusal::Unloadable(without_path(error.to_string())))?;
    // SAFETY: only this crate's macro exports the symbol, and `upgrade` checks the magic bytes and
    // abi_stable's version before anything else of the header is read.
    let header = unsafe { library.get::<AbiHeaderRef>(b"H5Q_PLUGIN\0") }.map(|symbol| *symbol);
    // Unloading is never safe: the library may have left thread-local destructors behind.
    std::mem::forget(library);
    let header = header.map_err(|_| Refusal::NoPlugin)?;
    header.upgrade().map_err(|_| Refusal::ForeignHeader)
}

/// Refuses a file or folder that any user may write, since whoever can write a plugin can run code as this user.
pub(super) fn check_not_world_writable(path: &Path, what: &'static str) -> Result<(), Refusal> {
    match path.metadata()?.permissions().mode() & 0o002 {
        0 => Ok(()),
        _ => Err(Refusal::WritableByAll(what)),
    }
}

/// Refuses a 64-bit ELF file that ends before its section header table does.
///
/// The dynamic loader would map a half-copied library, and the process would die of a bus error.
fn check_not_truncated(path: &Path) -> Result<(), Refusal> {
    let file = File::open(path)?;
    let mut header = [0; 64];
    if file.read_exact_at(&mut header, 0).is_err() || !header.starts_with(b"\x7fELF\x02\x01") {
        return Ok(());
    }
    let little_endian_at = |at: usize, bytes| {
        header[at..at + bytes]
            .iter()
            .rfold(0, |sum, &byte| sum << 8 | u64::from(byte))
    };
    let table_offset = little_endian_at(40, 8);
    let entry_bytes = little_endian_at(58, 2);
    let entry_count = little_endian_at(60, 2);
    if file.metadata()?.len() < table_offset.saturating_add(entry_bytes * entry_count) {
        return Err(Refusal::Truncated);
    }
    Ok(())
}
