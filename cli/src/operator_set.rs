//! From the options about operators to a registry.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use h5q_engine::{OperatorSet, Plugins, Registry, Searcher};

use crate::{args, report};

/// Stands for the shipped plugins among folders, since those are part of the program and lie in none.
pub(crate) const SHIPPED: &str = "@shipped";

/// The built-ins, and the plugins in exactly these folders.
pub(crate) fn load(folders: &[PathBuf]) -> OperatorSet {
    let (shipped, folders): (Vec<_>, Vec<_>) = folders
        .iter()
        .cloned()
        .partition(|folder| folder == SHIPPED);
    if shipped.is_empty() {
        OperatorSet::load(&folders)
    } else {
        OperatorSet::load_with_shipped(&folders)
    }
}

/// Where every command looks for plugins, in order.
pub(crate) fn usual_folders(bundled: Option<&Path>) -> Vec<PathBuf> {
    let last = bundled
        .into_iter()
        .chain([Path::new(SHIPPED)])
        .map(Path::to_owned);
    Plugins::default_folders().into_iter().chain(last).collect()
}

impl args::Operators {
    /// Where to look for plugins, in order.
    pub(crate) fn folders(&self, bundled: Option<&Path>) -> Vec<PathBuf> {
        if self.no_plugins {
            return Vec::new();
        }
        [self.plugin_dir.clone(), usual_folders(bundled)].concat()
    }

    /// Each `PLUGIN.KEY` with its value.
    pub(crate) fn options(&self) -> Result<Vec<(&str, &str)>> {
        let pairs = self
            .plugin_option
            .iter()
            .map(|option| option.split_once('='));
        pairs
            .collect::<Option<_>>()
            .context("--plugin-option takes PLUGIN.KEY=VALUE")
    }

    pub(crate) fn resolve(&self, bundled: Option<&Path>) -> Result<Registry> {
        self.configure(load(&self.folders(bundled)), self.options()?)
    }

    /// Reports a set's warnings, gives its plugins some options, and takes out what `--without` names.
    pub(crate) fn configure(
        &self,
        set: OperatorSet,
        options: Vec<(&str, &str)>,
    ) -> Result<Registry> {
        set.warnings.iter().for_each(report::warning);
        let mut set = set.with_options(options).context("--plugin-option")?;
        let removed: BTreeSet<_> = self
            .without
            .iter()
            .map(|name| full_name(name, &set.registry))
            .collect();
        for name in removed {
            set.remove(&name, "it was removed by --without")
                .context("--without")?;
        }
        Ok(set.registry)
    }

    /// Gives the plugins' conventions to the searcher of a command that has no filter.
    pub(crate) fn apply_to(
        &self,
        mut searcher: Searcher,
        bundled: Option<&Path>,
    ) -> Result<Searcher> {
        searcher.set_conventions(self.resolve(bundled)?.conventions());
        Ok(searcher)
    }
}

/// The name that a registry has for what the user has typed. Users may leave out the `$`, which a shell needs quoted.
pub(crate) fn full_name(typed: &str, registry: &Registry) -> String {
    let with_dollar = format!("${}", typed.strip_prefix('$').unwrap_or(typed));
    let exists = |name: &str| registry.all_descriptions().any(|entry| entry.name == name);
    match typed.strip_prefix('|') {
        Some(function) => function.to_owned(),
        None if !exists(&with_dollar) && exists(typed) => typed.to_owned(),
        None => with_dollar,
    }
}
