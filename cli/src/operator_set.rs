//! Which operators exist: the built-ins, then plugins, less what was removed.

use std::path::{Path, PathBuf};

use anyhow::{Result, anyhow};
use h5q_core::{Problem, Registry};
use h5q_plugin_sdk::host::Plugins;

use crate::{args, report};

const SHIPPED: &[(&str, &str)] = &[
    ("$sameUnit", "units"),
    ("$convertibleTo", "units"),
    ("$quantity", "units"),
    ("$time", "time"),
    ("$bbox", "geo"),
];

/// The built-in operators together with those of some plugins.
pub struct OperatorSet {
    /// All the operators.
    pub registry: Registry,
    /// What failed to load, and what clashed.
    pub warnings: Vec<Problem>,
    pub(crate) plugins: Plugins,
}

impl OperatorSet {
    /// Loads the plugins in exactly these folders.
    pub fn load(folders: &[PathBuf]) -> Self {
        let (mut registry, plugins) = (h5q_operators::registry(), Plugins::load(folders));
        for (operator, plugin) in SHIPPED {
            let hint = format!(
                "the {plugin} plugin provides it. Install that with `make install` or \
                 `h5q plugin install plugins/{plugin}` in h5q's source, or name its folder with --plugin-dir"
            );
            registry.set_hint(operator, &hint);
        }
        let warnings = [plugins.refused(), &plugins.register(&mut registry)].concat();
        Self { registry, warnings, plugins }
    }
}

impl args::Operators {
    /// Where to look for plugins, in order.
    pub(crate) fn folders(&self, bundled: Option<&Path>) -> Vec<PathBuf> {
        if self.no_plugins {
            return Vec::new();
        }
        self.plugin_dir
            .iter()
            .cloned()
            .chain(Plugins::default_folders())
            .chain(bundled.map(Path::to_owned))
            .collect()
    }

    pub(crate) fn resolve(&self, bundled: Option<&Path>) -> Result<Registry> {
        self.resolve_in(&self.folders(bundled))
    }

    pub(crate) fn resolve_in(&self, folders: &[PathBuf]) -> Result<Registry> {
        let OperatorSet { mut registry, warnings, .. } = OperatorSet::load(folders);
        warnings.iter().for_each(report::problem);
        let mut removed: Vec<String> = self.without.iter().map(|name| with_dollar(name)).collect();
        removed.sort();
        removed.dedup();
        for name in removed {
            registry.remove(&name).map_err(|reason| anyhow!("--without: {reason}"))?;
            registry.set_hint(&name, "it was removed by --without");
        }
        Ok(registry)
    }
}

/// Lets users leave out the `$`, which their shell would need quoted.
pub(crate) fn with_dollar(name: &str) -> String {
    format!("${}", name.strip_prefix('$').unwrap_or(name))
}
