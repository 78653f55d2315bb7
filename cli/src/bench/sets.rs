//! The operator sets that `h5q bench` compares.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};
use h5q_engine::{OperatorSet, Registry};

use crate::operator_set::{SHIPPED, load};
use crate::{args, report};

pub(super) struct Set {
    pub(super) name: String,
    pub(super) registry: Registry,
    /// Why a plugin that the set was meant to have is not there. What is left might answer just as another set does.
    pub(super) failure: Option<String>,
}

pub(super) fn resolve(args: &args::Bench, bundled: Option<&Path>) -> Result<Vec<Set>> {
    let operators = &args.operators;
    if args.sets.is_empty() {
        let loaded = load(&operators.folders(bundled));
        return Ok(vec![Set {
            name: "default".to_owned(),
            failure: failure(&loaded, &operators.plugin_dir),
            registry: operators.configure(loaded, operators.options()?)?,
        }]);
    }
    let mut unused = operators.options()?;
    let mut sets = Vec::new();
    for set in &args.sets {
        let (name, folder) = set
            .split_once('=')
            .with_context(|| format!("--set {set}: expected NAME=PLUGIN_DIR"))?;
        let is_folder = Path::new(folder).is_dir();
        ensure!(
            is_folder || ["", SHIPPED].contains(&folder),
            "--set {name}: {folder} is no folder"
        );
        let own = (!folder.is_empty()).then(|| PathBuf::from(folder));
        let folders: Vec<_> = own
            .into_iter()
            .chain(operators.plugin_dir.iter().cloned())
            .collect();
        let loaded = load(&folders);
        let mut failure = failure(&loaded, &folders);
        let mut plugins = loaded
            .plugins
            .active()
            .iter()
            .chain(loaded.plugins.shadowed());
        if is_folder
            && failure.is_none()
            && !plugins.any(|plugin| plugin.path().starts_with(folder))
        {
            let absence = format!("there is no plugin in {folder}");
            report::warning(format_args!("--set {name}: {absence}"));
            // A gate must not pass because it has compared nothing.
            failure = args.check.then_some(absence);
        }
        // An option is for the sets that have it: a newer version may take one that the older does not.
        let has_option = |&(option, _): &(&str, &str)| {
            let (plugin_name, key) = option.split_once('.').unwrap_or_default();
            let mut plugins = loaded.plugins.active().iter();
            plugins.any(|plugin| {
                plugin.name() == plugin_name && plugin.options().iter().any(|known| known == key)
            })
        };
        unused.retain(|option| !has_option(option));
        let options = operators
            .options()?
            .into_iter()
            .filter(has_option)
            .collect();
        sets.push(Set {
            name: name.to_owned(),
            registry: operators.configure(loaded, options)?,
            failure,
        });
    }
    if let Some((option, _)) = unused
        .first()
        .filter(|_| sets.iter().all(|set| set.failure.is_none()))
    {
        bail!("--plugin-option: no set has a plugin with the option {option}");
    }
    Ok(sets)
}

/// The first file in these folders that was not loaded.
fn failure(loaded: &OperatorSet, folders: &[PathBuf]) -> Option<String> {
    let mut refused = loaded.plugins.refused().iter();
    let own = refused.find(|problem| {
        folders
            .iter()
            .any(|folder| problem.file.starts_with(folder))
    });
    own.map(ToString::to_string)
}
