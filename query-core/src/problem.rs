//! What can go wrong while searching.

use std::fmt;
use std::path::{Path, PathBuf};

use crate::text;

/// The sort of a [`Fault`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum FaultKind {
    /// The operating system refused, or the file changed under the reader.
    Io,
    /// The file, object or link target does not exist.
    NotFound,
    /// The bytes break the format's rules.
    Damaged,
    /// The file ends before its content does.
    Truncated,
    /// The content may be valid, but this reader cannot read it.
    Unsupported,
    /// A documented limit was exceeded.
    Limit,
    /// An operator failed.
    Operator,
    /// Worth telling, but the answer stands.
    Warning,
}

/// A cause, before it is tied to a file and an object. Boxed, to keep the hot path's results small.
#[derive(Clone, Debug, PartialEq, Eq, Hash, thiserror::Error)]
#[error("{}", .0.message)]
pub struct Fault(Box<Cause>);

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
struct Cause {
    kind: FaultKind,
    message: String,
    is_told_once: bool,
    is_not_indexed: bool,
    hides_content: bool,
}

impl Fault {
    /// A fault of this kind.
    #[cold]
    pub fn new(kind: FaultKind, message: impl fmt::Display) -> Self {
        Self(Box::new(Cause {
            kind,
            message: message.to_string(),
            is_told_once: false,
            is_not_indexed: false,
            hides_content: kind != FaultKind::Warning,
        }))
    }

    /// A warning that a search gives only for the first object that raises it.
    pub fn warning_once(message: impl fmt::Display) -> Self {
        let mut warning = Self::new(FaultKind::Warning, message);
        warning.0.is_told_once = true;
        warning
    }

    /// Whether it was made by [`warning_once`](Self::warning_once).
    pub fn is_told_once(&self) -> bool {
        self.0.is_told_once
    }

    /// An error for what an index's snapshot does not hold. It says nothing about the file itself.
    pub fn not_indexed(message: impl fmt::Display) -> Self {
        let mut error = Self::new(FaultKind::Unsupported, message);
        error.0.is_not_indexed = true;
        error
    }

    pub(crate) fn is_not_indexed(&self) -> bool {
        self.0.is_not_indexed
    }

    /// Whether something was left unread, so that a condition on it is unknown. Every error is of this sort.
    pub(crate) fn hides_content(&self) -> bool {
        self.0.hides_content
    }

    /// The same fault as a warning, which still leaves the conditions on what it hid unknown.
    pub(crate) fn into_warning_of_unread(mut self) -> Self {
        self.0.kind = FaultKind::Warning;
        self
    }

    /// The fault's kind.
    pub fn kind(&self) -> FaultKind {
        self.0.kind
    }

    /// The same fault with some context before its message, such as `chunk at [0]: `.
    pub fn within(self, what: impl fmt::Display) -> Self {
        Self::new(self.kind(), format_args!("{what}: {self}"))
    }

    pub(crate) fn into_warning(self) -> Self {
        Self::new(FaultKind::Warning, self)
    }
}

impl From<std::io::Error> for Fault {
    fn from(error: std::io::Error) -> Self {
        let absent = error.kind() == std::io::ErrorKind::NotFound;
        Self::new(
            if absent {
                FaultKind::NotFound
            } else {
                FaultKind::Io
            },
            error,
        )
    }
}

/// An error or warning that names the file, the object and the cause. It prints as one line.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Problem {
    /// The file or folder; empty if the problem concerns the whole search.
    pub file: PathBuf,
    /// The object's path, unless the whole file is concerned.
    pub object: Option<String>,
    /// The cause.
    pub fault: Fault,
}

impl Problem {
    /// A problem with a file, or with an object in it.
    pub fn new(file: &Path, object: Option<&str>, fault: Fault) -> Self {
        Self {
            file: file.to_owned(),
            object: object.map(str::to_owned),
            fault,
        }
    }

    /// Whether the search's answer is complete despite it.
    pub fn is_warning(&self) -> bool {
        self.fault.kind() == FaultKind::Warning
    }
}

impl fmt::Display for Problem {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut place = String::new();
        text::escape_name(self.file.as_os_str().as_encoded_bytes(), &mut place);
        if let Some(object) = &self.object {
            place.push_str("::");
            text::escape_name(object.as_bytes(), &mut place);
        }
        let separator = if place.is_empty() { "" } else { ": " };
        write!(
            formatter,
            "{place}{separator}{}",
            text::escape(&self.fault.to_string())
        )
    }
}

impl std::error::Error for Problem {}
