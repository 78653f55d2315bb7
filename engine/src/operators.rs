//! Which operators exist: the built-ins, then plugins, less what was removed.

use std::path::PathBuf;

use h5q_core::{Problem, Registry};
use h5q_plugin_sdk::host::Plugins;

use crate::error::Error;

/// A line for each shipped plugin: its name, then its operators and functions. The Makefile and the Python package
/// build the plugins in this list, and a filter that needs a missing one is told which.
const SHIPPED: &str = include_str!("shipped_plugins.txt");

/// The built-in operators together with those of some plugins.
#[non_exhaustive]
pub struct OperatorSet {
    /// All the operators. Insert your own here.
    pub registry: Registry,
    /// What failed to load, and what clashed.
    pub warnings: Vec<Problem>,
    /// The plugins that were found.
    pub plugins: Plugins,
}

impl OperatorSet {
    /// The built-ins and the plugins in exactly these folders. [`Plugins::default_folders`] has the usual ones.
    pub fn load(folders: &[PathBuf]) -> Self {
        Self::of(Plugins::load(folders))
    }

    /// As [`load`](Self::load), and then the shipped plugins, which need no files.
    #[cfg(feature = "shipped-plugins")]
    pub fn load_with_shipped(folders: &[PathBuf]) -> Self {
        let mut plugins = Plugins::load(folders);
        for definition in &h5q_domain::PLUGINS {
            plugins.add(h5q_plugin_sdk::host::Plugin::linked(definition));
        }
        Self::of(plugins)
    }

    fn of(plugins: Plugins) -> Self {
        let mut registry = h5q_operators::registry();
        for (plugin, operators) in SHIPPED.lines().filter_map(|line| line.split_once(' ')) {
            let hint = format!(
                "the {plugin} plugin provides it. Install that with `make install` or \
                 `h5q plugin install plugins/{plugin}` in h5q's source, or name its folder with --plugin-dir"
            );
            for operator in operators.split(' ') {
                registry.set_hint(operator, &hint);
            }
        }
        let warnings = [plugins.refused(), &plugins.register(&mut registry)].concat();
        Self {
            registry,
            warnings,
            plugins,
        }
    }

    /// Removes an operator, or a function if the name has no `$`. `reason` is what to tell a user whose filter needs it.
    ///
    /// # Errors
    ///
    /// If the set has no operator or function of this name.
    pub fn remove(&mut self, name: &str, reason: &str) -> Result<(), Error> {
        if self.registry.take_function(name).is_none() {
            self.registry.take(name)?;
        }
        self.registry.set_hint(name, reason);
        Ok(())
    }
}

impl Default for OperatorSet {
    /// The built-ins, and the shipped plugins unless that feature is off. No file is loaded.
    fn default() -> Self {
        #[cfg(feature = "shipped-plugins")]
        return Self::load_with_shipped(&[]);
        #[cfg(not(feature = "shipped-plugins"))]
        Self::load(&[])
    }
}

#[test]
#[cfg(feature = "shipped-plugins")]
fn the_list_of_shipped_plugins_says_what_they_define() {
    let line = |plugin: &h5q_plugin_sdk::host::Plugin| {
        let operators = plugin.operators().map(|operator| operator.describe().name);
        let functions = plugin.functions().map(|function| function.describe().name);
        let names: Vec<_> = operators.chain(functions).collect();
        format!("{} {}", plugin.name(), names.join(" "))
    };
    let linked: Vec<_> = OperatorSet::default()
        .plugins
        .active()
        .iter()
        .map(line)
        .collect();
    assert_eq!(linked, SHIPPED.lines().collect::<Vec<_>>());
}
