//! Why a plugin, or a folder of them, is not used.

use std::fmt::Display;
use std::io;
use std::path::Path;

use h5q_core::{Fault, FaultKind, Problem};

use crate::manifest::Incompatibility;

#[derive(Debug, thiserror::Error)]
pub(super) enum Refusal {
    #[error(transparent)]
    Io(#[from] io::Error),
    #[error("it is not a regular file")]
    NoRegularFile,
    #[error("the {0} is writable by any user; run chmod o-w on it")]
    WritableByAll(&'static str),
    #[error("it is truncated")]
    Truncated,
    /// The message is the dynamic loader's.
    #[error("{0}")]
    Unloadable(String),
    #[error("it is a library, but no h5q plugin: it lacks the symbol H5Q_PLUGIN")]
    NoPlugin,
    #[error("it was built for another ABI: its header is not abi_stable 0.11's")]
    ForeignHeader,
    #[error(transparent)]
    Incompatibility(#[from] Incompatibility),
    #[error("{0:?} is no plugin name: use letters, digits, - and _")]
    PluginName(String),
    /// The message is the registry's.
    #[error("{0}")]
    OperatorName(String),
}

pub(super) fn warning(path: &Path, message: impl Display) -> Problem {
    Problem::new(path, None, Fault::new(FaultKind::Warning, message))
}
