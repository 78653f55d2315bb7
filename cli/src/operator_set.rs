//! From the options about operators to a registry.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use h5q_core::Registry;
use h5q_engine::OperatorSet;
use h5q_plugin_sdk::host::Plugins;

use crate::{args, report};

impl args::Operators {
    /// Where to look for plugins, in order.
    pub(crate) fn folders(&self, bundled: Option<&Path>) -> Vec<PathBuf> {
        if self.no_plugins {
            return Vec::new();
        }
        let given = self.plugin_dir.iter().cloned();
        given
            .chain(Plugins::default_folders())
            .chain(bundled.map(Path::to_owned))
            .collect()
    }

    pub(crate) fn resolve(&self, bundled: Option<&Path>) -> Result<Registry> {
        self.resolve_in(&self.folders(bundled))
    }

    pub(crate) fn resolve_in(&self, folders: &[PathBuf]) -> Result<Registry> {
        let mut operators = OperatorSet::load(folders);
        operators.warnings.iter().for_each(report::warning);
        let removed: BTreeSet<_> = self
            .without
            .iter()
            .map(|name| full_name(name, &operators.registry))
            .collect();
        for name in removed {
            operators
                .remove(&name, "it was removed by --without")
                .context("--without")?;
        }
        Ok(operators.registry)
    }
}

/// The name that a registry has for an operator or a function. Users may leave out the `$`, which a shell needs quoted.
pub(crate) fn full_name(typed: &str, registry: &Registry) -> String {
    let as_operator = format!("${}", typed.strip_prefix('$').unwrap_or(typed));
    match typed.strip_prefix('|') {
        Some(function) => function.to_owned(),
        None if registry.get(&as_operator).is_none() && registry.function(typed).is_some() => {
            typed.to_owned()
        }
        None => as_operator,
    }
}
