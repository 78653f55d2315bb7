//! The files of a search that lists its folders, and trusts the index only where a file's stamp is the same.

use std::path::Path;

use h5q_core::backend::Source;

use crate::format::states::States;
use crate::paths::{self, below, bytes_of, joined};

/// Finds the rows of listed files, whose paths are spelt as the user spelt their root.
pub(super) struct Checker {
    states: States,
    /// Each root as it was given, and as the index spells it. Those before the current one have been dropped.
    roots: std::vec::IntoIter<Source>,
    current: Option<(Vec<u8>, Vec<u8>)>,
}

impl Checker {
    pub(super) fn new(states: States, roots: Vec<Source>) -> Self {
        Self {
            states,
            roots: roots.into_iter(),
            current: None,
        }
    }

    /// The id of the file in the state that it was listed in.
    pub(super) fn find(&mut self, source: &Source) -> Option<i64> {
        let absolute = if source.discovered {
            self.in_root(bytes_of(&source.file))?
        } else {
            absolute(&source.file)?
        };
        self.states.find(&absolute, source.stamp)
    }

    fn in_root(&mut self, path: &[u8]) -> Option<Vec<u8>> {
        loop {
            if let Some((given, absolute)) = &self.current
                && let Some(rest) = below(path, given)
            {
                return Some(joined(absolute, rest));
            }
            let root = self.roots.next()?.file;
            self.current = absolute(&root).map(|absolute| (bytes_of(&root).to_vec(), absolute));
        }
    }
}

fn absolute(path: &Path) -> Option<Vec<u8>> {
    paths::absolute(path)
        .ok()
        .map(|absolute| bytes_of(&absolute).to_vec())
}
