//! Building, checking and installing a plugin.

use std::fs::{DirBuilder, File};
use std::io::{self, Write};
use std::os::unix::fs::DirBuilderExt;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use anyhow::{Context, Result, ensure};
use h5q_engine::OperatorSet;
use h5q_plugin_sdk::host::{Plugin, Plugins};
use h5q_storage::Storage;

use crate::output::OutputFile;
use crate::report;

/// Loads a library, or a crate's library once it is built, and runs its examples.
pub(super) fn check(path: &Path) -> Result<Plugin> {
    let plugin = Plugin::load(&if path.is_dir() {
        build(path)?
    } else {
        path.to_owned()
    })?;
    let mut failures = 0;
    let mut out = io::stdout();
    writeln!(
        out,
        "{} {} ({})",
        plugin.name(),
        plugin.version(),
        plugin.path().display()
    )?;
    // A function's example is checked with the built-in $eq.
    let mut registry = OperatorSet::load(&[]).registry;
    plugin
        .functions()
        .for_each(|function| _ = registry.insert_function(function));
    let operators = plugin
        .operators()
        .map(|operator| (operator.describe(), Some(operator)));
    let functions = plugin
        .functions()
        .map(|function| (function.describe(), None));
    for (description, operator) in operators.chain(functions) {
        let mut registry = registry.clone();
        operator
            .into_iter()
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

/// Copies a plugin to the user's folder. Only another version of itself is replaced unasked.
pub(super) fn install(plugin: &Plugin, force: bool) -> Result<()> {
    let folder = Plugins::user_folder().context("there is no home folder to install into")?;
    let made = DirBuilder::new()
        .recursive(true)
        .mode(0o755)
        .create(&folder);
    made.with_context(|| format!("cannot create {}", folder.display()))?;
    let installed = Plugins::load(std::slice::from_ref(&folder));
    let earlier = installed
        .active()
        .iter()
        .find(|installed| installed.name() == plugin.name());
    let named = Path::new(plugin.path().file_stem().unwrap_or_default())
        .with_extension(std::env::consts::DLL_EXTENSION);
    let destination = earlier.map_or_else(
        || folder.join(named),
        |installed| installed.path().to_owned(),
    );
    let mut copy = OutputFile::create(
        &destination,
        force || earlier.is_some(),
        &Storage::default(),
        &[],
    )?;
    copy.set_mode(0o755)?;
    io::copy(&mut File::open(plugin.path())?, &mut copy)
        .with_context(|| format!("cannot write {}", destination.display()))?;
    copy.commit()?;
    Ok(writeln!(
        io::stdout(),
        "installed {}",
        destination.display()
    )?)
}

fn build(folder: &Path) -> Result<PathBuf> {
    let manifest = folder.join("Cargo.toml").canonicalize();
    let manifest = manifest
        .with_context(|| format!("{} is neither a library nor a crate", folder.display()))?;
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
