//! The text files that users hand over: filters, queries and lists of paths.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use anyhow::{Context, Result, anyhow, ensure};
use h5q_engine::backend::Source;
use h5q_engine::storage::{is_url, parse_location, path_from_bytes};
use h5q_engine::{Filter, text};

const MAX_LIST_BYTES: usize = 1 << 30;

/// A filter as given, or the content of the file that `@FILE` names.
pub(crate) fn filter_text(argument: &str) -> Result<String> {
    argument.strip_prefix('@').map_or_else(
        || Ok(argument.to_owned()),
        |file| read_text(Path::new(file)),
    )
}

/// A file of filters, or standard input for `-`.
pub(crate) fn read_text(file: &Path) -> Result<String> {
    // Twice the filter's own limit, for UTF-16.
    let bytes = read(file, 2 * Filter::MAX_BYTES)?;
    let text =
        text::decode_unicode(&bytes).map_err(|reason| anyhow!("{}: {reason}", file.display()))?;
    Ok(text.replace("\r\n", "\n").replace('\r', "\n"))
}

/// The locations in a file or on standard input: one to a line, or each ended by NUL.
pub(crate) fn read_locations(file: &Path) -> Result<Vec<Source>> {
    let mut bytes = read(file, MAX_LIST_BYTES)?;
    let zeros = bytes.iter().filter(|&&byte| byte == 0).count();
    let has_mark = [&b"\xff\xfe"[..], b"\xfe\xff", b"\xef\xbb\xbf"]
        .iter()
        .any(|mark| bytes.starts_with(mark));
    let looks_like_utf16 =
        bytes.len() % 2 == 0 && zeros > bytes.len() / 3 && !lists_existing_paths(&bytes);
    if has_mark || looks_like_utf16 {
        bytes = text::decode_unicode(&bytes)
            .map_err(|reason| anyhow!("{}: {reason}", file.display()))?
            .into_owned()
            .into();
    }
    let ends: &[u8] = if bytes.contains(&0) { b"\0" } else { b"\r\n" };
    let entries = bytes
        .split(|byte| ends.contains(byte))
        .filter(|entry| !entry.trim_ascii().is_empty());
    let sources: Vec<Source> = entries.map(listed_location).collect();
    if sources.is_empty() && file != Path::new("-") {
        crate::report::warning(format_args!("{} lists no paths", file.display()));
    }
    Ok(sources)
}

/// Whether each NUL-ended entry exists. A list such as `1\02\0` is also valid UTF-16, for "12".
fn lists_existing_paths(bytes: &[u8]) -> bool {
    let exists = |entry: &[u8]| {
        parse_location(path_from_bytes(entry).as_os_str())
            .file
            .exists()
    };
    bytes
        .strip_suffix(b"\0")
        .is_some_and(|entries| entries.split(|&byte| byte == 0).all(exists))
}

/// An entry as it stands or, if there is no such file, without the padding, quotes or encoding of its editor.
fn listed_location(entry: &[u8]) -> Source {
    let locate = |bytes: &[u8]| parse_location(path_from_bytes(bytes).as_os_str());
    let decoded = text::decode(entry);
    let tidy = decoded
        .trim()
        .trim_matches(['"', '\'', '“', '”', '‘', '’'])
        .as_bytes();
    let mut source = locate(entry);
    // Looking for each of many files would take long on slow storage, so only doubtful names are looked for.
    if tidy != entry && !source.file.exists() {
        let tidied = locate(tidy);
        if is_url(&tidied.file) || tidied.file.exists() {
            source = tidied;
        }
    }
    // What follows a tab is what `--select` added.
    let bare = source
        .start
        .split('\t')
        .next()
        .map(|name| name.trim_end().to_owned());
    source.other_start = source.other_start.or(bare);
    source
}

fn read(file: &Path, limit: usize) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    let mut fill = |input: &mut dyn Read| input.take(limit as u64 + 1).read_to_end(&mut bytes);
    let outcome = if file == Path::new("-") {
        fill(&mut io::stdin())
    } else {
        File::open(file).and_then(|mut opened| fill(&mut opened))
    };
    outcome.with_context(|| format!("cannot read {}", file.display()))?;
    ensure!(
        bytes.len() <= limit,
        "{}: the file is larger than the limit of {} MiB",
        file.display(),
        limit >> 20
    );
    Ok(bytes)
}
