//! `h5q plugin check`: building a plugin, loading it and running its examples.

use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use anyhow::{Context, Result, ensure};
use h5q_engine::{OperatorSet, Plugin};

use crate::report;

/// Loads a library, or a crate's library once it is built, and runs its examples.
pub(super) fn check(path: &Path) -> Result<Plugin> {
    let plugin = if path.is_dir() {
        Plugin::load(&build(path)?)?.with_data_folder(path.join("data"))
    } else {
        Plugin::load(path)?
    };
    let mut out = io::stdout();
    writeln!(
        out,
        "{} {} ({})",
        plugin.name(),
        plugin.version(),
        plugin.path().display()
    )?;
    // A function's example is checked with the built-in $eq, so each operator joins only for its own examples.
    let mut registry = OperatorSet::load(&[]).registry;
    plugin
        .functions()
        .for_each(|function| _ = registry.insert_function(function));
    plugin
        .statistics()
        .for_each(|statistic| _ = registry.insert_statistic(statistic));
    plugin
        .conventions()
        .for_each(|convention| _ = registry.insert_convention(convention));
    let mut failures = 0;
    for description in plugin.descriptions() {
        let mut registry = registry.clone();
        let own = plugin.operators().find(|operator| {
            let operator = operator.describe();
            (&operator.name, operator.role) == (&description.name, description.role)
        });
        own.into_iter()
            .for_each(|operator| _ = registry.insert(operator));
        let outcomes = description
            .examples
            .iter()
            .map(|example| description.run_example(example, &registry));
        let failed = outcomes
            .filter_map(Result::err)
            .inspect(|reason| report::error(reason))
            .count();
        let total = description.examples.len();
        writeln!(
            out,
            "  {}: {} of {total} examples pass",
            description.name,
            total - failed
        )?;
        failures += failed;
    }
    ensure!(
        failures == 0,
        "{}: {failures} of the plugin's examples failed",
        plugin.path().display()
    );
    Ok(plugin)
}

fn build(folder: &Path) -> Result<PathBuf> {
    let manifest = folder.join("Cargo.toml").canonicalize();
    let manifest = manifest.ok().with_context(|| {
        format!("{} is neither a library nor a crate; name the library's file, or the folder with Cargo.toml", folder.display())
    })?;
    let mut cargo = Command::new(std::env::var_os("CARGO").unwrap_or("cargo".into()));
    cargo
        .args([
            "build",
            "--release",
            "--message-format",
            "json-render-diagnostics",
        ])
        .current_dir(folder);
    let built = cargo
        .stderr(Stdio::inherit())
        .output()
        .context("cannot run cargo, which builds a plugin")?;
    ensure!(
        built.status.success(),
        "{}: the build failed",
        folder.display()
    );
    let messages = serde_json::Deserializer::from_slice(&built.stdout)
        .into_iter::<serde_json::Value>()
        .flatten();
    let own = messages
        .filter(|message| message["manifest_path"].as_str().map(Path::new) == Some(&manifest));
    let mut files = own
        .filter_map(|message| {
            serde_json::from_value::<Vec<PathBuf>>(message["filenames"].clone()).ok()
        })
        .flatten();
    let library = files.find(|file| {
        file.extension()
            .is_some_and(|extension| extension == std::env::consts::DLL_EXTENSION)
    });
    library.with_context(|| {
        format!(
            r#"{} builds no library; it needs crate-type = ["cdylib"]"#,
            manifest.display()
        )
    })
}
