//! Shorthands for the faults that the readers raise most.

use std::fmt::Display;

use h5q_core::{Fault, FaultKind};

/// A result whose error is a [`Fault`].
pub type Result<T, E = Fault> = std::result::Result<T, E>;

/// The fault for bytes that break their format's rules.
pub fn damaged(message: impl Display) -> Fault {
    Fault::new(FaultKind::Damaged, message)
}

/// The fault for a valid feature that the reader lacks.
pub fn unsupported(message: impl Display) -> Fault {
    Fault::new(FaultKind::Unsupported, message)
}
