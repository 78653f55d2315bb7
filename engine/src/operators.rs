//! Which operators exist: the built-ins, then plugins, less what was removed.

use std::path::PathBuf;

use h5q_core::{Problem, Registry};
use h5q_plugin_sdk::host::Plugins;

use crate::error::Error;

/// The shipped plugins with their operators and functions, for the hint when one is missing.
const SHIPPED: &[(&str, &[&str])] = &[
    ("units", &["$sameUnit", "$convertibleTo", "$quantity", "to"]),
    ("time", &["$time", "$timeIntersects", "date", "since"]),
    ("geo", &["$bbox", "$geoIntersects"]),
    ("nwb", &["$isA"]),
];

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
        use h5q_plugin_sdk::Definition;
        use h5q_plugin_sdk::host::Plugin;

        static LINKED: [Definition; 4] = [
            h5q_domain::units(),
            h5q_domain::time(),
            h5q_domain::geo(),
            h5q_domain::nwb(),
        ];
        let mut plugins = Plugins::load(folders);
        LINKED
            .iter()
            .for_each(|definition| plugins.add(Plugin::linked(definition)));
        Self::of(plugins)
    }

    fn of(plugins: Plugins) -> Self {
        let mut registry = h5q_operators::registry();
        for (plugin, operators) in SHIPPED {
            let hint = format!(
                "the {plugin} plugin provides it. Install that with `make install` or \
                 `h5q plugin install plugins/{plugin}` in h5q's source, or name its folder with --plugin-dir"
            );
            operators
                .iter()
                .for_each(|operator| registry.set_hint(operator, &hint));
        }
        let warnings = [plugins.refused(), &plugins.register(&mut registry)].concat();
        Self {
            registry,
            warnings,
            plugins,
        }
    }

    /// Removes an operator, or a function if the name has no `$`. `reason` is what to tell a user whose filter needs it.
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
