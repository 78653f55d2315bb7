//! Parsing the notation `FILE::/object/path`.

use std::ffi::OsStr;
use std::path::{Path, PathBuf};

use h5q_core::backend::Source;
use h5q_core::text;

use crate::os::path_from_bytes;
use crate::redact::source_for;
use crate::url::{Url, has_data_extension};

/// Reads `FILE` or `FILE::/object`, as typed or as h5q prints it, with escapes.
///
/// Both halves may contain `::`, so a path is split at the first `::` that has an existing file before it.
/// A URL is split at its first `::/`.
pub fn parse_location(location: &OsStr) -> Source {
    let bytes = location.as_encoded_bytes();
    if let Some(url) = location.to_str().filter(|text| Url::parse(text).is_some()) {
        return parse_url(url);
    }
    // A plain path needs no `stat`. On slow storage, one for each of many paths would take longer than the search.
    if !bytes.contains(&b'\\') && !bytes.contains(&b':') {
        return Source::new(location);
    }
    if let Some(whole) = spellings(bytes).find(|path| path.exists()) {
        return Source::new(whole);
    }
    let offsets = |separator: &'static [u8]| {
        (0..bytes.len()).filter(move |&at| bytes[at..].starts_with(separator))
    };
    let splits = || offsets(b"::/").chain(offsets(b"::"));
    let existing = splits().find_map(|at| {
        Some((
            spellings(&bytes[..at]).find(|path| can_be_searched(path))?,
            at,
        ))
    });
    let first_split = || {
        splits()
            .next()
            .map(|at| (path_from_bytes(&bytes[..at]), at))
    };
    let Some((file, split)) = existing.or_else(first_split) else {
        return Source::new(location);
    };
    starting_at(Source::new(file), &bytes[split + 2..])
}

/// Splits a URL at `::/`, or else at a `::` that follows a data extension, as in `a.h5::x`.
fn parse_url(location: &str) -> Source {
    let split = location.find("::/").or_else(|| {
        let mut offsets = location.match_indices("::").map(|(at, _)| at);
        offsets.find(|&at| has_data_extension(&location[..at]))
    });
    let (file, start) = split.map_or((location, ""), |at| (&location[..at], &location[at + 2..]));
    let file = path_from_bytes(&text::unescape_name(file.as_bytes()));
    starting_at(source_for(&file), start.as_bytes())
}

/// Sets the start object. A name with backslashes is tried with its escapes undone, and then as it was typed.
fn starting_at(file: Source, typed: &[u8]) -> Source {
    let mut source = file.at(text::decode(&text::unescape_name(typed)));
    source.other_start =
        Some(text::decode(typed).into_owned()).filter(|typed| *typed != source.start);
    source
}

/// The file's name with its escapes undone and, if that differs, as it stands.
fn spellings(file: &[u8]) -> impl Iterator<Item = PathBuf> {
    let literal = file.contains(&b'\\').then(|| path_from_bytes(file));
    std::iter::once(path_from_bytes(&text::unescape_name(file))).chain(literal)
}

/// Whether a path is a file, a folder that may be a store, or something within a file that may be a zip.
fn can_be_searched(path: &Path) -> bool {
    path.exists() || path.ancestors().any(Path::is_file)
}
