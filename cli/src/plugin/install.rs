//! `h5q plugin install` and `h5q plugin remove`.

use std::cmp::Ordering;
use std::env::consts::{DLL_PREFIX, DLL_SUFFIX};
use std::fs::{self, DirBuilder, File, Permissions};
use std::io::{self, Write};
use std::os::unix::fs::{DirBuilderExt, PermissionsExt};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};
use h5q_engine::storage::Storage;
use h5q_engine::{OperatorSet, Plugin, Plugins};
use tempfile::TempDir;

use super::list::place_of;
use crate::help::kind_name;
use crate::operator_set::{load, usual_folders};
use crate::output::OutputFile;
use crate::report;

/// The folder that was given, or else the user's.
pub(super) fn folder_or_own(given: Option<PathBuf>) -> Result<PathBuf> {
    given
        .or_else(Plugins::user_folder)
        .context("there is no home folder for plugins")
}

/// Copies a plugin and its data into a folder. Only other versions of itself are replaced unasked.
pub(super) fn install(
    plugin: &Plugin,
    folder: &Path,
    force: bool,
    bundled: Option<&Path>,
) -> Result<()> {
    let made = DirBuilder::new().recursive(true).mode(0o755).create(folder);
    made.with_context(|| format!("cannot create {}", folder.display()))?;
    let before = load(&usual_folders(bundled));
    let in_folder = Plugins::load(&[folder.to_owned()]);
    let earlier = versions(&in_folder, plugin.name());
    let destination = library_path(folder, plugin.name());
    let data_destination = folder.join(Plugin::data_folder_name(plugin.name()));

    // Both are written in full before either takes its place, so a failure leaves the earlier version whole.
    let is_own_file = earlier.iter().any(|earlier| earlier.path() == destination);
    let mut library =
        OutputFile::create(&destination, force || is_own_file, &Storage::default(), &[])?;
    library.set_mode(0o755)?;
    io::copy(&mut File::open(plugin.path())?, &mut library)
        .with_context(|| format!("cannot write {}", destination.display()))?;
    let data = plugin.data_folder().filter(|data| data.is_dir());
    ensure!(
        data.is_none() || !data_destination.exists() || !earlier.is_empty() || force,
        "{} exists; --force replaces it",
        data_destination.display()
    );
    let draft = data.map(|data| draft_of(data, folder)).transpose()?;
    library.commit()?;

    let mut out = io::stdout();
    for earlier in earlier {
        if earlier.path() != destination {
            delete(earlier.path())?;
        }
        writeln!(
            out,
            "replaces {}{}",
            describe(earlier),
            direction(plugin, earlier)
        )?;
    }
    if let Some(draft) = draft {
        // The earlier data moves into the draft, and is deleted with that.
        _ = fs::rename(&data_destination, draft.path().join("earlier"));
        let moved = fs::rename(draft.path().join("new"), &data_destination);
        moved.with_context(|| format!("cannot write {}", data_destination.display()))?;
        writeln!(out, "copied its data to {}", data_destination.display())?;
    } else if data_destination.exists() {
        writeln!(
            out,
            "keeps the data in {}, since this version came without any",
            data_destination.display()
        )?;
    }
    // A library that needs others beside it no longer finds them, and a folder that any user may write is refused.
    let installed = Plugin::load(&destination)?;
    tell_effects(&installed, &before, &load(&usual_folders(bundled)))?;
    Ok(writeln!(out, "installed {}", destination.display())?)
}

/// Says which plugins and operators an installed plugin takes the place of, or what keeps it from being used.
fn tell_effects(installed: &Plugin, before: &OperatorSet, after: &OperatorSet) -> io::Result<()> {
    let is_installed = |path: &Path| is_same_file(path, installed.path());
    let namesakes = versions(&after.plugins, installed.name());
    let Some(position) = namesakes
        .iter()
        .position(|plugin| is_installed(plugin.path()))
    else {
        return Ok(());
    };
    if position > 0 {
        report::warning(format_args!(
            "it is not used, since {} hides it",
            describe(namesakes[0])
        ));
        return Ok(());
    }
    let mut out = io::stdout();
    for hidden in &namesakes[1..] {
        writeln!(
            out,
            "hides {}{}",
            describe(hidden),
            direction(installed, hidden)
        )?;
    }
    let own_origin = format!("plugin {} ", installed.name());
    let own: Vec<_> = after
        .registry
        .all_descriptions()
        .filter(|entry| entry.origin.starts_with(&own_origin))
        .collect();
    let (others, now): (Vec<_>, Vec<_>) = (
        before.registry.all_descriptions().collect(),
        after.registry.all_descriptions().collect(),
    );
    for other in others
        .iter()
        .filter(|other| !other.origin.starts_with(&own_origin))
    {
        let is_gone = !now
            .iter()
            .any(|entry| (&entry.name, &entry.origin) == (&other.name, &other.origin));
        if is_gone && own.iter().any(|entry| entry.name == other.name) {
            writeln!(
                out,
                "replaces the {} {} ({})",
                kind_name(other.role),
                other.name,
                other.origin
            )?;
        }
    }
    let is_news = |warning: &&_| !before.warnings.contains(warning);
    after
        .warnings
        .iter()
        .filter(is_news)
        .for_each(report::warning);
    Ok(())
}

/// Deletes every version of a plugin in a folder, and its data.
pub(super) fn remove(name: &str, folder: &Path, bundled: Option<&Path>) -> Result<()> {
    let in_folder = Plugins::load(&[folder.to_owned()]);
    let mut files: Vec<_> = versions(&in_folder, name)
        .iter()
        .map(|plugin| plugin.path().to_owned())
        .collect();
    // A plugin that no longer loads cannot say its name, but its file has it.
    let named = library_path(folder, name);
    files.extend(
        in_folder
            .refused()
            .iter()
            .any(|problem| problem.file == named)
            .then_some(named),
    );
    if files.is_empty() {
        let usual = load(&usual_folders(bundled));
        match versions(&usual.plugins, name)
            .first()
            .map(|plugin| plugin.path().parent())
        {
            None => bail!(
                "there is no plugin {name} in {}; `h5q plugin list` shows the names",
                folder.display()
            ),
            Some(None) => bail!(
                "{name} is part of h5q; --without leaves out one of its operators, and --no-plugins all"
            ),
            Some(Some(other)) => bail!(
                "{name} is not in {}; to remove it from where it is, add --from {}",
                folder.display(),
                other.display()
            ),
        }
    }
    let mut out = io::stdout();
    let data = Some(folder.join(Plugin::data_folder_name(name))).filter(|data| data.exists());
    for path in files.iter().chain(&data) {
        delete(path)?;
        writeln!(out, "removed {}", path.display())?;
    }
    if let Some(next) = versions(&load(&usual_folders(bundled)).plugins, name).first() {
        writeln!(out, "{} is now in use", describe(next))?;
    }
    Ok(())
}

/// The plugins of one name, with the one in use first.
fn versions<'a>(plugins: &'a Plugins, name: &str) -> Vec<&'a Plugin> {
    let all = plugins.active().iter().chain(plugins.shadowed());
    all.filter(|plugin| plugin.name() == name).collect()
}

/// What Cargo would call the library of a crate of this name.
fn library_path(folder: &Path, name: &str) -> PathBuf {
    folder.join(format!(
        "{DLL_PREFIX}{}{DLL_SUFFIX}",
        name.replace('-', "_")
    ))
}

fn describe(plugin: &Plugin) -> String {
    format!(
        "{} {} ({})",
        plugin.name(),
        plugin.version(),
        place_of(plugin)
    )
}

fn direction(new: &Plugin, old: &Plugin) -> String {
    match new.compare_version(old) {
        Ordering::Less => format!(": a downgrade to {}", new.version()),
        Ordering::Equal => String::new(),
        Ordering::Greater => format!(": an upgrade to {}", new.version()),
    }
}

fn is_same_file(one: &Path, other: &Path) -> bool {
    one.canonicalize()
        .is_ok_and(|one| other.canonicalize().is_ok_and(|other| one == other))
}

/// Deletes a file or a whole folder. Of a symbolic link, only the link goes.
fn delete(path: &Path) -> Result<()> {
    let deleted = if path.is_dir() {
        fs::remove_dir_all(path)
    } else {
        fs::remove_file(path)
    };
    deleted.with_context(|| format!("cannot remove {}", path.display()))
}

/// A hidden folder within `folder`, whose subfolder `new` is a copy of `data`.
fn draft_of(data: &Path, folder: &Path) -> Result<TempDir> {
    ensure!(
        !folder.canonicalize()?.starts_with(data.canonicalize()?),
        "{} lies within the data that is to be copied into it",
        folder.display()
    );
    let draft = tempfile::Builder::new().prefix(".h5q").tempdir_in(folder);
    let draft = draft.with_context(|| format!("cannot write in {}", folder.display()))?;
    copy_all(data, &draft.path().join("new"))?;
    Ok(draft)
}

/// Copies a file or a folder, through symbolic links. As with the library, all may read it and only its owner write.
fn copy_all(from: &Path, to: &Path) -> Result<()> {
    let copy = || -> io::Result<Vec<fs::DirEntry>> {
        let metadata = from.metadata()?;
        if metadata.is_dir() {
            fs::create_dir(to)?;
            fs::set_permissions(to, Permissions::from_mode(0o755))?;
            return from.read_dir()?.collect();
        }
        if !metadata.is_file() {
            return Err(io::Error::other("it is not a regular file"));
        }
        fs::copy(from, to)?;
        fs::set_permissions(
            to,
            Permissions::from_mode(0o644 | metadata.permissions().mode() & 0o111),
        )?;
        Ok(Vec::new())
    };
    let entries = copy().with_context(|| format!("cannot copy {}", from.display()))?;
    entries
        .iter()
        .try_for_each(|entry| copy_all(&entry.path(), &to.join(entry.file_name())))
}
