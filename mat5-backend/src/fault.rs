//! The fault of a file that breaks the format's rules.

use h5q_core::{Fault, FaultKind};

pub(crate) fn damaged(reason: impl std::fmt::Display) -> Fault {
    Fault::new(
        FaultKind::Damaged,
        format_args!("the MATLAB file is damaged: {reason}"),
    )
}
