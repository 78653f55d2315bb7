//! How a command ends.

/// The exit status, as grep's.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Status {
    Found = 0,
    NotFound = 1,
    Failed = 2,
}

impl Status {
    /// The status of a command that has run to its end. Any error that it reported on the way overrides this.
    pub(crate) fn of(has_found: bool) -> Self {
        if has_found {
            Self::Found
        } else {
            Self::NotFound
        }
    }
}
