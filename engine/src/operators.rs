//! Which operators exist: the built-ins, then plugins, less what was removed.

use std::path::PathBuf;

use h5q_core::{Problem, Registry};
use h5q_plugin_sdk::host::Plugins;

use crate::error::Error;

/// A line for each shipped plugin: its name, then all that it adds. A filter that needs a missing one is told which.
const SHIPPED: &str = include_str!("shipped_plugins.txt");

/// The built-in operators together with those of some plugins.
#[non_exhaustive]
pub struct OperatorSet {
    /// All the operators, functions, statistics and conventions. Insert your own here.
    pub registry: Registry,
    /// What failed to load, what a higher version hides, and what clashed.
    pub warnings: Vec<Problem>,
    /// The plugins that were found.
    pub plugins: Plugins,
}

impl OperatorSet {
    /// The built-ins and the plugins in exactly these folders. [`Plugins::default_folders`] has the usual ones.
    pub fn load(folders: &[PathBuf]) -> Self {
        Self::of(Plugins::load(folders))
    }

    /// As [`load`](Self::load), and then the shipped plugins, which need no files. A file of the same name hides one.
    #[cfg(feature = "shipped-plugins")]
    pub fn load_with_shipped(folders: &[PathBuf]) -> Self {
        let mut plugins = Plugins::load(folders);
        for definition in h5q_domain::all() {
            plugins.add(h5q_plugin_sdk::host::Plugin::linked(definition));
        }
        Self::of(plugins)
    }

    /// The built-ins and these plugins.
    pub fn of(plugins: Plugins) -> Self {
        let mut registry = h5q_operators::registry();
        for (plugin, operators) in SHIPPED.lines().filter_map(|line| line.split_once(' ')) {
            let hint = match plugins
                .active()
                .iter()
                .find(|active| active.name() == plugin)
            {
                Some(file) => format!(
                    "the {plugin} plugin of this h5q provides it, but {} hides that with version {}. Remove or rename that one",
                    file.path().display(),
                    file.version()
                ),
                None => format!(
                    "the {plugin} plugin provides it, which is not loaded. Leave out --no-plugins or, for a set in bench, \
                     add --plugin-dir @shipped"
                ),
            };
            for operator in operators.split(' ') {
                registry.set_hint(operator, &hint);
            }
        }
        let warnings = [
            plugins.refused(),
            plugins.outdated(),
            &plugins.register(&mut registry),
        ]
        .concat();
        Self {
            registry,
            warnings,
            plugins,
        }
    }

    /// The set that the same plugins make with these options, each a `PLUGIN.KEY` and its value.
    ///
    /// It starts from the built-ins again, so insert and remove afterwards.
    ///
    /// # Errors
    ///
    /// If no plugin in use has one of the options.
    pub fn with_options<'a>(
        mut self,
        options: impl IntoIterator<Item = (&'a str, &'a str)>,
    ) -> Result<Self, Error> {
        let mut options = options.into_iter().peekable();
        if options.peek().is_none() {
            return Ok(self);
        }
        options.try_for_each(|(name, value)| self.plugins.set_option(name, value))?;
        Ok(Self::of(self.plugins))
    }

    /// Removes an operator or a statistic or, if the name has no `$`, a function or a convention.
    ///
    /// `reason` is what to tell a user whose filter needs it.
    ///
    /// # Errors
    ///
    /// If the set has nothing of this name.
    pub fn remove(&mut self, name: &str, reason: &str) -> Result<(), Error> {
        let registry = &mut self.registry;
        let is_removed = registry.get(name).is_none()
            && (registry.take_function(name).is_some()
                || registry.take_statistic(name).is_some()
                || registry.take_convention(name).is_some());
        if !is_removed {
            registry.take(name)?;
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
        let names: Vec<_> = plugin.descriptions().map(|entry| entry.name).collect();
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
