//! Where plugins are looked for, and which of them win.

use std::env;
use std::path::{Path, PathBuf};

use h5q_core::{Problem, Registry};
use log::debug;

use super::library::check_not_world_writable;
use super::plugin::Plugin;
use super::refusal::{Refusal, warning};
use crate::manifest::Kind;

/// Why an option cannot be set.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum OptionError {
    /// The option's name has no dot.
    #[error("{0:?} is no plugin's option: write PLUGIN.KEY")]
    Name(String),
    /// No plugin of this name is in use.
    #[error("no plugin called {0} is loaded")]
    Plugin(String),
    /// The plugin does not list the key.
    #[error("the plugin {plugin} has no option {key}; it has {}", if known.is_empty() { "none".to_owned() } else { known.join(", ") })]
    Key {
        /// The plugin's name.
        plugin: String,
        /// The key that was given.
        key: String,
        /// The keys that the plugin lists.
        known: Vec<String>,
    },
}

/// The plugins in some folders.
#[derive(Default)]
pub struct Plugins {
    active: Vec<Plugin>,
    shadowed: Vec<Plugin>,
    refused: Vec<Problem>,
    outdated: Vec<Problem>,
}

impl Plugins {
    /// The user's own plugin folder, which need not exist.
    pub fn user_folder() -> Option<PathBuf> {
        Some(dirs::data_dir()?.join("h5q/plugins")).filter(|folder| folder.is_absolute())
    }

    /// The folders of `H5Q_PLUGIN_PATH`, then the user's, then `../lib/h5q/plugins` from the executable.
    /// Those that do not exist are left out.
    pub fn default_folders() -> Vec<PathBuf> {
        let listed = env::var_os("H5Q_PLUGIN_PATH").unwrap_or_default();
        let installed = || {
            let program = env::current_exe().ok()?.canonicalize().ok()?;
            Some(program.parent()?.parent()?.join("lib/h5q/plugins"))
        };
        // A shell takes an empty entry for the current folder. Here it is dropped, so that no plugin loads from there.
        let (folders, absent): (Vec<_>, Vec<_>) = env::split_paths(&listed)
            .chain(Self::user_folder())
            .chain(installed())
            .partition(|folder| folder.is_dir());
        for folder in absent.iter().filter(|folder| **folder != Path::new("")) {
            debug!("no plugin folder at {folder:?}");
        }
        folders
    }

    /// Loads the libraries in these folders, by name within each.
    ///
    /// Of two plugins with one name, the one in the earlier folder wins, and within a folder the higher version.
    pub fn load(folders: &[PathBuf]) -> Self {
        let mut plugins = Self::default();
        let mut seen = Vec::new();
        for folder in folders {
            let resolved = folder.canonicalize().unwrap_or_else(|_| folder.clone());
            if seen.contains(&resolved) {
                continue;
            }
            seen.push(resolved);
            debug!("searching {folder:?} for plugins");
            match libraries_in(folder) {
                Ok(paths) => plugins.add_folder(&paths),
                Err(reason) => plugins.add(Err(warning(
                    folder,
                    format_args!("plugins not loaded: {reason}"),
                ))),
            }
        }
        plugins
    }

    fn add_folder(&mut self, libraries: &[PathBuf]) {
        let loaded: Vec<_> = libraries.iter().map(|path| Plugin::load(path)).collect();
        let warning_about = |plugin: &Plugin| {
            let versions = loaded
                .iter()
                .flatten()
                .filter(|other| other.name() == plugin.name());
            let highest = versions
                .rev()
                .max_by(|one, other| one.compare_version(other))?;
            let (name, version) = (plugin.name(), plugin.version());
            let message = format!(
                "plugin {name} {version} is not used: {} has version {}",
                highest.path().display(),
                highest.version()
            );
            highest
                .compare_version(plugin)
                .is_gt()
                .then(|| warning(plugin.path(), message))
        };
        let warnings: Vec<_> = loaded
            .iter()
            .map(|plugin| warning_about(plugin.as_ref().ok()?))
            .collect();
        for (plugin, warning) in loaded.into_iter().zip(warnings) {
            match (plugin, warning) {
                (Ok(outdated), Some(warning)) => {
                    self.shadowed.push(outdated);
                    self.outdated.push(warning);
                }
                (plugin, _) => self.add(plugin),
            }
        }
    }

    /// Sets `PLUGIN.KEY` for what is [registered](Self::register) from now on.
    ///
    /// # Errors
    ///
    /// If no plugin in use has that option.
    pub fn set_option(&mut self, name: &str, value: &str) -> Result<(), OptionError> {
        let (plugin_name, key) = name
            .split_once('.')
            .ok_or_else(|| OptionError::Name(name.to_owned()))?;
        let plugin = self
            .active
            .iter_mut()
            .find(|plugin| plugin.name() == plugin_name);
        let plugin = plugin.ok_or_else(|| OptionError::Plugin(plugin_name.to_owned()))?;
        if !plugin.options().iter().any(|known| known == key) {
            return Err(OptionError::Key {
                plugin: plugin_name.to_owned(),
                key: key.to_owned(),
                known: plugin.options().to_vec(),
            });
        }
        plugin.set_option(key, value);
        Ok(())
    }

    /// Adds a plugin, which an earlier one of the same name hides, or records why it was not loaded.
    pub fn add(&mut self, loaded: Result<Plugin, Problem>) {
        let named = |name| self.active.iter().find(|earlier| earlier.name() == name);
        match loaded {
            Ok(plugin) if let Some(earlier) = named(plugin.name()) => {
                debug!("{} is hidden by {}", describe(&plugin), describe(earlier));
                self.shadowed.push(plugin);
            }
            Ok(plugin) => {
                debug!("loaded {}", describe(&plugin));
                self.active.push(plugin);
            }
            Err(problem) => {
                debug!("refused {problem}");
                self.refused.push(problem);
            }
        }
    }

    /// The plugins in use, in the order found.
    pub fn active(&self) -> &[Plugin] {
        &self.active
    }

    /// The plugins that another one of the same name hides.
    pub fn shadowed(&self) -> &[Plugin] {
        &self.shadowed
    }

    /// A warning for each file or folder that was not loaded.
    pub fn refused(&self) -> &[Problem] {
        &self.refused
    }

    /// A warning for each plugin that a higher version in the same folder hides.
    pub fn outdated(&self) -> &[Problem] {
        &self.outdated
    }

    /// Adds the operators, functions, statistics and conventions, and returns a warning for each that was left out.
    ///
    /// An operator that declares itself a replacement wins over one that does not, and one that gives way
    /// loses to any other. Otherwise the first stays.
    pub fn register(&self, registry: &mut Registry) -> Vec<Problem> {
        let mut replacements = Vec::new();
        let mut clashes = Vec::new();
        for plugin in &self.active {
            for operator in plugin.entries() {
                let (name, kind) = (operator.info.name.clone(), operator.info.kind);
                let replaces = operator.info.replaces;
                let first = match kind {
                    Kind::Operator => registry.get(&name).map(|first| first.describe()),
                    Kind::Function => registry.function(&name).map(|first| first.describe()),
                    Kind::Statistic => registry.statistic(&name).map(|first| first.describe()),
                    Kind::Convention => {
                        let first = registry.conventions().iter().find(|(own, _)| *own == name);
                        first.map(|(_, first)| first.describe())
                    }
                };
                match first.filter(|first| !first.gives_way) {
                    Some(first) if operator.info.gives_way => {
                        debug!(
                            "{name} of plugin {} gives way to that of {}",
                            plugin.name(),
                            first.origin
                        );
                    }
                    // Both declare themselves a replacement, or neither does.
                    Some(first) if replaces == replacements.contains(&(kind, name.clone())) => {
                        let (loser, winner) = (plugin.name(), first.origin);
                        let message = format!(
                            "{name} of plugin {loser} is not used: it exists already ({winner})"
                        );
                        clashes.push(warning(plugin.path(), message));
                    }
                    Some(_) if !replaces => {}
                    _ => {
                        match kind {
                            Kind::Operator => _ = registry.insert(operator),
                            Kind::Function => _ = registry.insert_function(operator),
                            Kind::Statistic => _ = registry.insert_statistic(operator),
                            Kind::Convention => _ = registry.insert_convention(operator),
                        }
                        replacements.extend(replaces.then_some((kind, name)));
                    }
                }
            }
        }
        clashes
    }
}

/// Names a plugin in the debug log.
fn describe(plugin: &Plugin) -> String {
    let (name, version) = (plugin.name(), plugin.version());
    match plugin.path() {
        path if path == Path::new("") => format!("plugin {name} {version} (linked in)"),
        path => format!("plugin {name} {version} from {path:?}"),
    }
}

/// The `.so` and `.dylib` files in a folder, by name, without hidden ones.
fn libraries_in(folder: &Path) -> Result<Vec<PathBuf>, Refusal> {
    check_not_world_writable(folder, "folder")?;
    let is_library = |path: &PathBuf| {
        let name = path.file_name().unwrap_or_default().as_encoded_bytes();
        !name.starts_with(b".") && (name.ends_with(b".so") || name.ends_with(b".dylib"))
    };
    let paths = folder.read_dir()?.flatten().map(|entry| entry.path());
    let mut libraries: Vec<_> = paths.filter(is_library).collect();
    libraries.sort();
    Ok(libraries)
}
