//! Paths as the index stores them: absolute, and escaped so that any name is valid UTF-8.
//!
//! The functions on bytes also work on URLs, in which `Path` would merge two slashes into one.

use std::borrow::Cow;
use std::cmp::Ordering;
use std::path::{Component, Path, PathBuf};

use h5q_core::text;
use h5q_storage::{Globs, is_url, path_from_bytes};

use crate::error::{Error, WithPath};

pub(crate) fn bytes_of(path: &Path) -> &[u8] {
    path.as_os_str().as_encoded_bytes()
}

/// Escapes a name as h5q prints it, so that it is valid UTF-8 whatever its bytes are.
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

/// The path that an escaped cell stands for.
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

/// `path` relative to `folder`: `a` for `/data/a` and `/data`, empty if they are the same, and `None` if it lies outside.
pub(crate) fn relative_to<'a>(path: &'a [u8], folder: &[u8]) -> Option<&'a [u8]> {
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

/// Undoes [`relative_to`], spelling the folder as a listing of it would.
pub(crate) fn join(folder: &[u8], rest: &[u8]) -> Vec<u8> {
    if rest.is_empty() {
        folder.to_vec()
    } else {
        [without_last_slash(folder), b"/", rest].concat()
    }
}

/// Compares paths in the order of a search: folder by folder, so `a/b` comes before `a.h5`.
pub(crate) fn search_order(left: &[u8], right: &[u8]) -> Ordering {
    let common = left
        .iter()
        .zip(right)
        .take_while(|(left, right)| left == right)
        .count();
    let rank = |path: &[u8]| path.get(common).map(|&byte| (byte != b'/', byte));
    rank(left).cmp(&rank(right))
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
        assert_eq!(relative_to(b"/data/a", b"/data/"), Some(&b"a"[..]));
        assert_eq!(relative_to(b"/data/a", b"/"), Some(&b"data/a"[..]));
        assert_eq!(relative_to(b"s3://b/x//a", b"s3://b/x"), Some(&b"/a"[..]));
        assert_eq!(relative_to(b"/data2/a", b"/data"), None);
    }
}
