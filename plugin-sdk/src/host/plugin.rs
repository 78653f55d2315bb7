//! One loaded plugin.
#![allow(unsafe_code)]

use std::cmp::Ordering;
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

use h5q_core::{Convention, Description, Function, Operator, Problem, Registry, Statistic};

use super::entry::PluginEntry;
use super::library;
use super::refusal::{Refusal, warning};
use crate::abi::{RawValue, Reply, extension};
use crate::manifest::{Kind, Manifest};
use crate::{Definition, Settings};

/// A loaded plugin. Its code stays loaded until the process ends, whatever happens to its file.
#[derive(Clone)]
pub struct Plugin {
    path: PathBuf,
    manifest: Manifest,
    settings: Arc<Settings>,
}

impl Plugin {
    /// Loads a library file, which runs its code with the rights of this process. A rebuilt file gives the new code.
    ///
    /// # Errors
    ///
    /// With a warning that names the file, if it cannot be read, is truncated, is writable by any user, is no h5q
    /// plugin, was built for an ABI or needs an ability that this host lacks, or has an invalid name in it.
    pub fn load(path: &Path) -> Result<Self, Problem> {
        let load = || {
            let manifest = Manifest::read(library::open(path)?)?;
            // SAFETY: this extension concerns no bound operator, so the pointer is not read.
            Reply::capture(|reply| unsafe {
                manifest.module.extension()(
                    extension::QUIET_PANICS,
                    std::ptr::null(),
                    &RawValue::NULL,
                    reply,
                )
            });
            let data_folder = data_folder_of(&path.canonicalize()?, &manifest.name);
            Ok::<_, Refusal>(Self::new(path, manifest)?.with_data_folder(data_folder))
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
        let link = || Self::new(path, Manifest::read_linked(definition)?);
        link().map_err(|reason| warning(path, format_args!("plugin not linked: {reason}")))
    }

    /// Checks the names in the manifest.
    fn new(path: &Path, manifest: Manifest) -> Result<Self, Refusal> {
        let is_allowed = |character: char| character.is_alphanumeric() || "-_".contains(character);
        if manifest.name.is_empty() || !manifest.name.chars().all(is_allowed) {
            return Err(Refusal::PluginName(manifest.name));
        }
        for entry in &manifest.entries {
            Registry::check_name(&entry.name, super::entry::role_of(entry))
                .map_err(Refusal::OperatorName)?;
        }
        Ok(Self {
            path: path.to_owned(),
            manifest,
            settings: Arc::default(),
        })
    }

    /// The same plugin, with its data files in another folder.
    #[must_use]
    pub fn with_data_folder(mut self, folder: PathBuf) -> Self {
        Arc::make_mut(&mut self.settings).data_folder = Some(folder);
        self
    }

    pub(super) fn set_option(&mut self, key: &str, value: &str) {
        let options = &mut Arc::make_mut(&mut self.settings).options;
        options.push((key.to_owned(), value.to_owned()));
    }

    /// The file that it was loaded from; empty if it is linked into the program.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// The name that it gives itself.
    pub fn name(&self) -> &str {
        &self.manifest.name
    }

    /// The version of its crate.
    pub fn version(&self) -> &str {
        &self.manifest.version
    }

    /// How its version compares with another plugin's, as Cargo orders versions.
    pub fn compare_version(&self, other: &Self) -> Ordering {
        let [own, others] =
            [self, other].map(|plugin| semver::Version::parse(plugin.version()).ok());
        own.cmp(&others)
    }

    /// Where it looks for its data files. The folder need not exist.
    pub fn data_folder(&self) -> Option<&Path> {
        self.settings.data_folder.as_deref()
    }

    /// What the data folder beside the library of a plugin of this name is called.
    pub fn data_folder_name(plugin: &str) -> String {
        format!("{plugin}.data")
    }

    /// The keys of the options that it takes.
    pub fn options(&self) -> &[String] {
        &self.manifest.options
    }

    /// Its operators.
    pub fn operators(&self) -> impl Iterator<Item = Arc<dyn Operator>> {
        self.entries_of(Kind::Operator).map(|entry| entry as _)
    }

    /// Its functions.
    pub fn functions(&self) -> impl Iterator<Item = Arc<dyn Function>> {
        self.entries_of(Kind::Function).map(|entry| entry as _)
    }

    /// Its statistics.
    pub fn statistics(&self) -> impl Iterator<Item = Arc<dyn Statistic>> {
        self.entries_of(Kind::Statistic).map(|entry| entry as _)
    }

    /// Its conventions.
    pub fn conventions(&self) -> impl Iterator<Item = Arc<dyn Convention>> {
        self.entries_of(Kind::Convention).map(|entry| entry as _)
    }

    /// The descriptions of its operators, functions, statistics and conventions.
    pub fn descriptions(&self) -> impl Iterator<Item = Description> {
        self.entries().map(|entry| entry.description())
    }

    fn entries_of(&self, kind: Kind) -> impl Iterator<Item = Arc<PluginEntry>> {
        self.entries().filter(move |entry| entry.info.kind == kind)
    }

    /// Its entries, with the settings that it has now.
    pub(super) fn entries(&self) -> impl Iterator<Item = Arc<PluginEntry>> {
        self.manifest.entries.iter().map(|info| {
            Arc::new(PluginEntry {
                info: info.clone(),
                plugin: self.name().to_owned(),
                version: self.version().to_owned(),
                settings: Arc::clone(&self.settings),
                bound: OnceLock::new(),
            })
        })
    }
}

/// `PLUGIN.data` beside the library. A library in a crate's `target/release` has the crate's `data` instead.
fn data_folder_of(library: &Path, plugin: &str) -> PathBuf {
    let beside = library.with_file_name(Plugin::data_folder_name(plugin));
    let target = library
        .ancestors()
        .nth(2)
        .filter(|target| target.ends_with("target"));
    match target {
        Some(target) if !beside.exists() && target.with_file_name("Cargo.toml").exists() => {
            target.with_file_name("data")
        }
        _ => beside,
    }
}
