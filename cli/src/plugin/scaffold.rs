//! `h5q plugin new`: a crate that builds as it stands.

use std::fs;
use std::io::{self, Write};
use std::path::Path;

use anyhow::{Context, Result, ensure};
use h5q_engine::Value;

use crate::args::PluginKind;

/// Where the crate carries its copy of the SDK, so that it builds on a colleague's machine too.
const SDK_FOLDER: &str = "h5q-plugin-sdk";

pub(super) fn write(name: &str, kind: PluginKind, sdk: Option<&str>) -> Result<()> {
    let is_valid = name.starts_with(|character: char| character.is_ascii_alphabetic())
        && name
            .chars()
            .all(|character| character.is_ascii_alphanumeric() || "-_".contains(character));
    ensure!(
        is_valid,
        "{name:?} is no plugin name: start with a letter, then use letters, digits, - and _"
    );
    let dependency = sdk.map_or(Ok(format!("path = {SDK_FOLDER:?}")), dependency_on)?;
    let fill = |template: &str| {
        template
            .replace("@NAME@", name)
            .replace("@SDK@", &dependency)
    };
    let source = match kind {
        PluginKind::Operator => include_str!("../../templates/operator.rs.in"),
        PluginKind::Function => include_str!("../../templates/function.rs.in"),
        PluginKind::Statistic => include_str!("../../templates/statistic.rs.in"),
        PluginKind::Convention => include_str!("../../templates/convention.rs.in"),
    };
    let mut files = vec![
        (
            "Cargo.toml".to_owned(),
            fill(include_str!("../../templates/plugin.toml.in")),
        ),
        ("src/lib.rs".to_owned(), fill(source)),
        (".gitignore".to_owned(), "/target\n".to_owned()),
    ];
    if sdk.is_none() {
        files.push((
            format!("{SDK_FOLDER}/Cargo.toml"),
            include_str!("../../templates/sdk.toml.in").to_owned(),
        ));
        let sources = h5q_engine::SDK_SOURCES.iter();
        files.extend(
            sources
                .map(|(file, source)| (format!("{SDK_FOLDER}/src/{file}"), (*source).to_owned())),
        );
    }
    fs::create_dir(name).with_context(|| format!("cannot create {name}"))?;
    for (file, content) in files {
        let path = Path::new(name).join(file);
        let written =
            fs::create_dir_all(path.with_file_name("")).and_then(|()| fs::write(&path, content));
        written.with_context(|| format!("cannot write {}", path.display()))?;
    }
    Ok(writeln!(
        io::stdout(),
        "created {name}/; edit {name}/src/lib.rs, then run `h5q plugin install {name}`"
    )?)
}

/// A JSON string is a TOML string too.
fn dependency_on(sdk: &str) -> Result<String> {
    if sdk.contains("://") {
        return Ok(format!(
            "git = {}",
            Value::from(sdk.trim_start_matches("git+")).to_json()
        ));
    }
    let given = Path::new(sdk)
        .canonicalize()
        .with_context(|| format!("--sdk {sdk}"))?;
    let folder = [given.join("plugin-sdk"), given]
        .into_iter()
        .find(|folder| folder.join("Cargo.toml").is_file());
    let folder = folder.with_context(|| format!("--sdk {sdk}: there is no Cargo.toml"))?;
    Ok(format!(
        "path = {}",
        Value::from(&*folder.to_string_lossy()).to_json()
    ))
}
