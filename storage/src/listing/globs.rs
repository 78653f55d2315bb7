//! Choosing files by patterns for their paths.

use std::path::Path;

use globset::{GlobBuilder, GlobMatcher};

/// Why a path is passed over, for the debug log.
pub(super) const EXCLUDED: &str = "a glob with ! matches it";
pub(super) const NOT_INCLUDED: &str = "no glob matches it";

/// A pattern for file names cannot be read.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("invalid glob {:?}: {reason}", crate::redact::redact(pattern))]
#[non_exhaustive]
pub struct GlobError {
    /// The pattern as it was given.
    pub pattern: String,
    /// What is wrong with it.
    pub reason: String,
}

/// Patterns that keep files, and patterns that leave out files and folders.
#[derive(Clone, Default)]
pub struct Globs {
    included: Vec<GlobMatcher>,
    excluded: Vec<GlobMatcher>,
    patterns: Vec<String>,
}

impl Globs {
    /// Adds a pattern for the end of a path. One that starts with `!` excludes files and folders.
    ///
    /// # Errors
    ///
    /// Fails if the pattern is no valid glob.
    pub fn add(&mut self, pattern: &str) -> Result<(), GlobError> {
        let (list, bare) = match pattern.strip_prefix('!') {
            Some(bare) => (&mut self.excluded, bare),
            None => (&mut self.included, pattern),
        };
        let anywhere = if bare.starts_with('/') {
            bare.to_owned()
        } else {
            format!("**/{}", bare.trim_start_matches("./"))
        };
        let glob = GlobBuilder::new(anywhere.trim_end_matches('/'))
            .literal_separator(true)
            .build();
        let glob = glob.map_err(|error| GlobError {
            pattern: pattern.to_owned(),
            reason: error.kind().to_string(),
        })?;
        list.push(glob.compile_matcher());
        self.patterns.push(pattern.to_owned());
        Ok(())
    }

    /// The patterns as they were added.
    pub fn patterns(&self) -> &[String] {
        &self.patterns
    }

    /// Whether a file or a whole folder is left out.
    pub fn excludes(&self, path: &Path) -> bool {
        self.excluded.iter().any(|glob| glob.is_match(path))
    }

    /// Whether a file that is not left out is kept.
    pub fn includes(&self, path: &Path) -> bool {
        self.included.is_empty() || self.included.iter().any(|glob| glob.is_match(path))
    }
}
