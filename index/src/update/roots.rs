//! The roots of an index: adding and removing them, and choosing what an update lists.

use h5q_core::backend::Source;
use h5q_storage::{Globs, is_url, source_for};
use log::debug;

use crate::error::{Error, WithPath};
use crate::format::manifest::{Description, Root};
use crate::paths::{self, bytes_of, escaped, is_excluded, path_of, relative_to, unescaped};

/// The source by the absolute path that the index knows it by.
pub(super) fn as_root(mut source: Source) -> Result<Source, Error> {
    if !source.start.is_empty() {
        return Err(Error::Refused(format!(
            "{}: an index holds whole files, so leave out ::",
            source.file.display()
        )));
    }
    source.file = paths::absolute(&source.file)?;
    Ok(source)
}

/// The source's path as the manifest spells it.
fn as_text(source: &Source) -> String {
    escaped(bytes_of(&source.file))
}

/// Whether `path` is `folder` or lies below it.
fn is_within(path: &str, folder: &str) -> bool {
    relative_to(path.as_bytes(), folder.as_bytes()).is_some()
}

/// The roots and the inner roots, as the manifest spells them.
pub(super) fn all(description: &Description) -> impl Iterator<Item = &String> {
    let outer = description.roots.iter().map(|root| &root.path);
    outer.chain(&description.inner_roots)
}

/// Whether the source is a root, or lies within one.
pub(super) fn covers(description: &Description, source: &Source) -> bool {
    all(description).any(|root| is_within(&as_text(source), root))
}

/// Refuses two URLs that differ only in their login or signature. They have one name, and may be other data.
pub(super) fn check_distinct(sources: &[Source]) -> Result<(), Error> {
    let mut secrets = std::collections::HashMap::new();
    for source in sources {
        if *secrets
            .entry(source.file.as_os_str())
            .or_insert(&source.secret)
            != &source.secret
        {
            return Err(Error::Refused(format!(
                "{}: two URLs differ only in their login or signature, which an index does not keep",
                source.file.display()
            )));
        }
    }
    Ok(())
}

/// A mistyped root should fail at once, and not once all the others have been read.
pub(super) fn check_new(source: &Source, known: &Description) -> Result<(), Error> {
    if is_url(&source.file) || all(known).any(|root| *root == as_text(source)) {
        return Ok(());
    }
    source.file.metadata().map(drop).at(&source.file)
}

/// Adds a root. Of two that lie one within the other, the inner one is not listed by itself, so no file has two rows.
pub(super) fn add(description: &mut Description, source: &Source) {
    let root = Root {
        path: as_text(source),
        is_folder: true,
        has_folder_twice: false,
    };
    insert(description, root);
}

fn insert(description: &mut Description, new: Root) {
    if all(description).any(|root| *root == new.path) {
        return;
    }
    let Description {
        roots, inner_roots, ..
    } = description;
    if roots.iter().any(|root| is_within(&new.path, &root.path)) {
        inner_roots.push(new.path);
        return;
    }
    let enclosed = roots.extract_if(.., |root| is_within(&root.path, &new.path));
    inner_roots.extend(enclosed.map(|root| root.path));
    roots.push(new);
}

/// Forgets a root. The roots within it stay, and are listed by themselves from now on.
pub(super) fn remove(description: &mut Description, source: &Source) -> Result<(), Error> {
    let path = as_text(source);
    if all(description).all(|root| *root != path) {
        let known: Vec<_> = all(description).map(String::as_str).collect();
        let known = known.join(", ");
        return Err(Error::Refused(format!(
            "{path} is no root of the index, which has: {known}"
        )));
    }
    description.inner_roots.retain(|inner| *inner != path);
    let Some(removed) = description
        .roots
        .extract_if(.., |root| root.path == path)
        .next()
    else {
        return Ok(());
    };
    let freed: Vec<_> = (description.inner_roots)
        .extract_if(.., |inner| is_within(inner, &path))
        .collect();
    // Their files may have been indexed under other paths, which are dropped now.
    description.is_complete &= freed.is_empty() || !removed.has_folder_twice;
    for path in freed {
        let root = Root {
            path,
            is_folder: false,
            has_folder_twice: false,
        };
        insert(description, root);
    }
    Ok(())
}

/// A root, or a part of one, that an update lists.
pub(super) struct Target {
    pub(super) source: Source,
    /// Its root's number in the description.
    pub(super) root: usize,
    pub(super) is_whole_root: bool,
}

/// A whole root. If the user has just named it, that spelling is used, since it can have secrets that are not kept.
pub(super) fn whole(description: &Description, root: usize, given: &[Source]) -> Target {
    let path = path_of(description.roots[root].path.as_bytes());
    let source = given.iter().find(|source| source.file == path).cloned();
    Target {
        source: source.unwrap_or_else(|| source_for(&path)),
        root,
        is_whole_root: true,
    }
}

/// A store is one file, so a path within it stands for all of it. In a bucket or a zip, only its name tells a store.
pub(super) fn widened_to_store(part: &Source, storage: &h5q_storage::Storage) -> Source {
    let mut path = part.file.clone();
    while let Some((store, _)) = storage
        .store_around(&path)
        .filter(|(store, _)| path.starts_with(store))
    {
        path = store;
    }
    let is_named_like_store = |folder: &&std::path::Path| {
        folder
            .to_string_lossy()
            .trim_end_matches(".zip")
            .ends_with(".zarr")
    };
    match path
        .ancestors()
        .filter(is_named_like_store)
        .last()
        .unwrap_or(&path)
    {
        store if store == part.file || part.secret.is_some() => part.clone(),
        store => Source::new(store),
    }
}

/// What to list for the paths of `--only`, so that no file is met twice.
pub(super) fn parts(
    description: &Description,
    only: &[Source],
    globs: &Globs,
) -> Result<Vec<Target>, Error> {
    let mut paths: Vec<_> = only
        .iter()
        .map(|source| (as_text(source), source))
        .collect();
    let overlaps =
        |path: &str, root: &Root| is_within(path, &root.path) || is_within(&root.path, path);
    if let Some((stray, _)) =
        (paths.iter()).find(|(path, _)| !description.roots.iter().any(|root| overlaps(path, root)))
    {
        return Err(Error::Refused(format!(
            "{stray} lies in no root of the index; give it without --only to add it"
        )));
    }
    paths.sort_by(|(left, _), (right, _)| paths::search_order(left.as_bytes(), right.as_bytes()));
    paths.dedup_by(|(later, _), (earlier, _)| is_within(later, earlier));

    let mut targets = Vec::new();
    for (number, root) in description.roots.iter().enumerate() {
        let overlapping = || paths.iter().filter(|(path, _)| overlaps(path, root));
        // If two paths lead to one folder, only a listing of the whole root can tell which of them counts.
        if overlapping().any(|(path, _)| root.has_folder_twice || is_within(&root.path, path)) {
            debug!("{}: --only lists this whole root", root.path);
            targets.push(whole(description, number, only));
            continue;
        }
        let folder = unescaped(root.path.as_bytes());
        let chosen = overlapping()
            .filter(|(_, source)| !is_excluded(globs, &folder, bytes_of(&source.file)));
        targets.extend(chosen.map(|&(_, source)| Target {
            source: source.clone(),
            root: number,
            is_whole_root: false,
        }));
    }
    Ok(targets)
}
