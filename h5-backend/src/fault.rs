//! Shorthands for the faults that the readers raise most.

use std::fmt::Display;

use h5q_core::{Fault, FaultKind};

pub(crate) type Result<T, E = Fault> = std::result::Result<T, E>;

pub(crate) fn damaged(message: impl Display) -> Fault {
    Fault::new(FaultKind::Damaged, message)
}

pub(crate) fn unsupported(message: impl Display) -> Fault {
    Fault::new(FaultKind::Unsupported, message)
}
