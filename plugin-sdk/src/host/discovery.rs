//! Where plugins are looked for, and which of them win.

use std::env;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use h5q_core::{Problem, Registry};
use log::debug;

use super::library::{Plugin, check_not_world_writable};
use super::refusal::{Refusal, warning};

/// The plugins in some folders.
#[derive(Default)]
pub struct Plugins {
    active: Vec<Plugin>,
    shadowed: Vec<Plugin>,
    refused: Vec<Problem>,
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

    /// Loads the libraries in these folders, by name within each. Of two plugins with one name, the first wins.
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
                Ok(paths) => paths
                    .iter()
                    .for_each(|path| plugins.add(Plugin::load(path))),
                Err(reason) => plugins.add(Err(warning(
                    folder,
                    format_args!("plugins not loaded: {reason}"),
                ))),
            }
        }
        plugins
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

    /// The plugins that an earlier one of the same name hides.
    pub fn shadowed(&self) -> &[Plugin] {
        &self.shadowed
    }

    /// A warning for each file or folder that was not loaded.
    pub fn refused(&self) -> &[Problem] {
        &self.refused
    }

    /// Adds the operators and functions, and returns a warning for each that was left out.
    ///
    /// An operator that declares itself a replacement wins over one that does not, and one that gives way
    /// loses to any other. Otherwise the first stays.
    pub fn register(&self, registry: &mut Registry) -> Vec<Problem> {
        let mut replacements = Vec::new();
        let mut clashes = Vec::new();
        for plugin in &self.active {
            for operator in &plugin.operators {
                let name = &operator.info.name;
                let replaces = operator.info.replaces;
                let is_function = operator.info.is_function;
                let first = if is_function {
                    registry.function(name).map(|first| first.describe())
                } else {
                    registry.get(name).map(|first| first.describe())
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
                    Some(first) if replaces == replacements.contains(&name) => {
                        let (loser, winner) = (plugin.name(), first.origin);
                        let message = format!(
                            "{name} of plugin {loser} is not used: it exists already ({winner})"
                        );
                        clashes.push(warning(plugin.path(), message));
                    }
                    Some(_) if !replaces => {}
                    _ => {
                        if is_function {
                            registry.insert_function(Arc::clone(operator) as _);
                        } else {
                            registry.insert(Arc::clone(operator) as _);
                        }
                        replacements.extend(replaces.then_some(name));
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
