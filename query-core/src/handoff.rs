//! What a listing passes to the code that opens a file.

use std::any::Any;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::Arc;

/// Anything that a listing has opened. It only saves work: a source without it opens to the same file, and equals one with it.
#[derive(Clone, Default)]
pub struct Handoff(Option<Arc<dyn Any + Send + Sync>>);

impl Handoff {
    /// Holds a value.
    pub fn new(value: impl Any + Send + Sync) -> Self {
        Self(Some(Arc::new(value)))
    }

    /// The value, if there is one of this type.
    pub fn get<T: Any>(&self) -> Option<&T> {
        self.0.as_deref()?.downcast_ref()
    }
}

impl PartialEq for Handoff {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

impl Eq for Handoff {}
impl UnwindSafe for Handoff {}
impl RefUnwindSafe for Handoff {}

impl std::fmt::Debug for Handoff {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.write_str("Handoff")
    }
}
