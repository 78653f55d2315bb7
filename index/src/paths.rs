//! Paths as the index keeps them: absolute, and as text.

use std::borrow::Cow;
use std::cmp::Ordering;
use std::path::{Component, Path, PathBuf};

use h5q_core::backend::Stamp;
use h5q_core::text;
use h5q_storage::{Globs, is_url, path_from_bytes};
use twox_hash::XxHash3_128;

use crate::error::{At, Error};

pub(crate) fn bytes_of(path: &Path) -> &[u8] {
    path.as_os_str().as_encoded_bytes()
}

/// A name as h5q prints it, which is valid UTF-8 whatever its bytes are.
pub(crate) fn escaped(name: &[u8]) -> String {
    let mut text = String::with_capacity(name.len());
    text::escape_name(name, &mut text);
    text
}

pub(crate) fn unescaped(text: &[u8]) -> Cow<'_, [u8]> {
    if text.contains(&b'\\') {
        text::unescape_name(text).into()
    } else {
        text.into()
    }
}

pub(crate) fn path_of(text: &[u8]) -> PathBuf {
    path_from_bytes(&unescaped(text))
}

/// The path from the root of the disk, without `.`, `..` or a last slash.
///
/// Symbolic links stay as they are, unless `..` follows one: `latest/..` is the folder above the link's target.
/// So the disk is asked only about a name before `..`, and the call fails if that name is not there.
pub(crate) fn absolute(path: &Path) -> Result<PathBuf, Error> {
    if is_url(path) {
        return Ok(path_from_bytes(without_last_slash(bytes_of(path))));
    }
    let mut plain = PathBuf::new();
    for part in std::path::absolute(path).at(path)?.components() {
        if part != Component::ParentDir {
            plain.push(part);
            continue;
        }
        if plain.symlink_metadata().at(path)?.is_symlink() {
            plain = plain.canonicalize().at(path)?;
        }
        plain.pop();
    }
    Ok(plain)
}

fn without_last_slash(path: &[u8]) -> &[u8] {
    path.strip_suffix(b"/")
        .filter(|_| !is_web_file(path))
        .unwrap_or(path)
}

/// A web URL is one file, so nothing lies below it, and its last slash is part of its name.
fn is_web_file(path: &[u8]) -> bool {
    !path.starts_with(b"/") && h5q_storage::is_web_url(&path_from_bytes(path))
}

/// What follows `folder` in `path`, without the slash between them; empty if the two are the same.
pub(crate) fn below<'a>(path: &'a [u8], folder: &[u8]) -> Option<&'a [u8]> {
    match path.strip_prefix(without_last_slash(folder))? {
        [] => Some(&[]),
        rest => rest.strip_prefix(b"/").filter(|_| !is_web_file(folder)),
    }
}

/// The folders that lead to `path`, outermost first, and then `path` itself.
pub(crate) fn ancestors(path: &[u8]) -> impl DoubleEndedIterator<Item = &[u8]> {
    let searched = if is_web_file(path) { 0 } else { path.len() };
    let folder_ends = (0..searched).filter(|&end| path[end] == b'/');
    let folders = folder_ends.map(|end| &path[..end.max(1)]);
    folders.chain([path])
}

/// Whether a listing of `folder` with these globs never gets as far as `path`, which lies below it.
pub(crate) fn is_excluded(globs: &Globs, folder: &[u8], path: &[u8]) -> bool {
    let mut on_the_way = ancestors(path).filter(|ancestor| ancestor.len() > folder.len());
    !globs.patterns().is_empty() && on_the_way.any(|step| globs.excludes(&path_from_bytes(step)))
}

/// Undoes [`below`], spelling the folder as a listing of it would.
pub(crate) fn joined(folder: &[u8], rest: &[u8]) -> Vec<u8> {
    if rest.is_empty() {
        folder.to_vec()
    } else {
        [without_last_slash(folder), b"/", rest].concat()
    }
}

/// The order of a search: folder by folder, so `a/b` comes before `a.h5`.
pub(crate) fn search_order(left: &[u8], right: &[u8]) -> Ordering {
    let common = left
        .iter()
        .zip(right)
        .take_while(|(left, right)| left == right)
        .count();
    let rank = |path: &[u8]| path.get(common).map(|&byte| (byte != b'/', byte));
    rank(left).cmp(&rank(right))
}

/// Stands for one state of one file. It is too long for two states ever to share it.
pub(crate) type StateKey = [u64; 2];

pub(crate) fn state_key(absolute: &[u8], stamp: Stamp) -> StateKey {
    let Stamp {
        size,
        modified,
        changed,
        version,
    } = stamp;
    let path = XxHash3_128::oneshot(absolute);
    let parts = [
        path as u64,
        (path >> 64) as u64,
        size,
        modified as u64,
        changed as u64,
        version,
    ];
    let key = XxHash3_128::oneshot(parts.map(u64::to_le_bytes).as_flattened());
    [key as u64, (key >> 64) as u64]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_folder_is_searched_before_the_names_that_it_begins() {
        let mut paths = ["/a.h5", "/a/z", "/a b", "/a", "/a/b/c"].map(str::as_bytes);
        paths.sort_by(|left, right| search_order(left, right));
        assert_eq!(
            paths,
            ["/a", "/a/b/c", "/a/z", "/a b", "/a.h5"].map(str::as_bytes)
        );
    }

    #[test]
    fn only_whole_parts_make_a_folder() {
        assert_eq!(below(b"/data/a", b"/data/"), Some(&b"a"[..]));
        assert_eq!(below(b"/data/a", b"/"), Some(&b"data/a"[..]));
        assert_eq!(below(b"s3://b/x//a", b"s3://b/x"), Some(&b"/a"[..]));
        assert_eq!(below(b"/data2/a", b"/data"), None);
    }
}
