//! Counting the files in folders that look like data, but cannot be searched.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use h5q_core::{Fault, FaultKind, Problem};

use crate::signature::{Foreign, GZIP, NESTED_ARCHIVE, ZIP};
use crate::url::is_named_like_data;

/// Zip archives that nobody expects to be searched.
const DOCUMENT_EXTENSIONS: [&str; 9] = [
    "docx", "xlsx", "pptx", "odt", "ods", "odp", "epub", "jar", "whl",
];

#[derive(Default)]
pub(crate) struct PassedOver {
    by_format: BTreeMap<&'static str, Tally>,
}

struct Tally {
    count: u64,
    /// The least path, and not the first one seen, so that the warning does not depend on the threads' timing.
    first: PathBuf,
}

impl PassedOver {
    pub(crate) fn add(&mut self, path: &Path, foreign: Foreign) {
        let Some(format) = label(path, foreign) else {
            return;
        };
        let tally = self.by_format.entry(format).or_insert_with(|| Tally {
            count: 0,
            first: path.to_owned(),
        });
        tally.count += 1;
        if path < tally.first {
            path.clone_into(&mut tally.first);
        }
    }

    /// One warning that counts the files by format, or `None` if there were none.
    pub(crate) fn warning(&self) -> Option<Problem> {
        let describe = |(format, Tally { count, first }): (_, &Tally)| {
            format!("{count} x {format} (first: {})", first.display())
        };
        let list: Vec<String> = self.by_format.iter().map(describe).collect();
        let has_archives = [ZIP, GZIP]
            .iter()
            .any(|archive| self.by_format.contains_key(archive.name));
        let message = format!(
            "passed over files that cannot be searched: {}{}",
            list.join("; "),
            if has_archives {
                "; -z opens zip and gzip files"
            } else {
                ""
            }
        );
        (!list.is_empty())
            .then(|| Problem::new(Path::new(""), None, Fault::new(FaultKind::Warning, message)))
    }
}

/// The file's format as the warning names it. `None` for a file that nobody expects to be searched, such as a README.
fn label(path: &Path, foreign: Foreign) -> Option<&'static str> {
    match foreign.remedy {
        Some(_) if [ZIP, NESTED_ARCHIVE].contains(&foreign) && is_document(path) => None,
        Some(_) => Some(foreign.name),
        None => is_named_like_data(path).then_some("named like HDF5 but without its signature"),
    }
}

/// Whether a zip is named like a document, and so is left closed in a folder.
pub(crate) fn is_document(path: &Path) -> bool {
    has_extension(path, &DOCUMENT_EXTENSIONS)
}

fn has_extension(path: &Path, extensions: &[&str]) -> bool {
    extensions
        .iter()
        .any(|known| path.extension() == Some(known.as_ref()))
}
