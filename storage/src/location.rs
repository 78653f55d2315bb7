//! The notation `FILE::/object/path`.

use std::ffi::OsStr;
use std::path::PathBuf;

use h5q_core::backend::Source;
use h5q_core::text;

use crate::os::path_from_bytes;

/// Reads `FILE` or `FILE::/object`, as typed or as h5q prints it, with escapes.
///
/// Both halves may contain `::`, so the split is the first that leaves an existing file.
pub fn parse_location(location: &OsStr) -> Source {
    let bytes = location.as_encoded_bytes();
    if let Some(whole) = spellings(bytes).find(|path| path.exists()) {
        return Source::new(whole);
    }
    let places = |separator: &'static [u8]| {
        (0..bytes.len()).filter(move |&at| bytes[at..].starts_with(separator))
    };
    let splits = || places(b"::/").chain(places(b"::"));
    let existing =
        splits().find_map(|at| Some((spellings(&bytes[..at]).find(|path| path.is_file())?, at)));
    let likely = || {
        splits()
            .next()
            .map(|at| (path_from_bytes(&bytes[..at]), at))
    };
    let Some((file, split)) = existing.or_else(likely) else {
        return Source::new(location);
    };
    let typed = &bytes[split + 2..];
    let mut source = Source::new(file).at(text::decode(&text::unescape_name(typed)));
    source.other_start =
        Some(text::decode(typed).into_owned()).filter(|typed| *typed != source.start);
    source
}

/// The file's name with its escapes undone and, if that differs, as it stands.
fn spellings(file: &[u8]) -> impl Iterator<Item = PathBuf> {
    let literal = file.contains(&b'\\').then(|| path_from_bytes(file));
    std::iter::once(path_from_bytes(&text::unescape_name(file))).chain(literal)
}
