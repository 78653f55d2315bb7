//! The state of descending from a virtual dataset into its sources, which can be virtual too.

use std::cell::{Cell, RefCell};
use std::rc::Rc;

use h5q_core::{Fault, FaultKind};

use super::limits::{MAX_VIRTUAL_NESTING, MAX_VIRTUAL_SOURCES};
use crate::Result;

/// Bounds the descent into sources of sources, and carries their warnings back up.
#[derive(Clone, Default)]
pub(crate) struct Trail {
    depth: usize,
    shared: Rc<Shared>,
}

#[derive(Default)]
struct Shared {
    warnings: RefCell<Vec<Fault>>,
    sources_measured: Cell<u64>,
}

impl Trail {
    pub(crate) fn is_top(&self) -> bool {
        self.depth == 0
    }

    /// The trail to a source of the current dataset.
    pub(crate) fn deeper(&self) -> Result<Self> {
        if self.depth == MAX_VIRTUAL_NESTING {
            let message = format!(
                "virtual datasets form a cycle, or nest deeper than the limit of {MAX_VIRTUAL_NESTING}"
            );
            return Err(Fault::new(FaultKind::Limit, message));
        }
        Ok(Self {
            depth: self.depth + 1,
            shared: Rc::clone(&self.shared),
        })
    }

    /// Starts to work out a dataset's shape. Its sources count towards the limit of the dataset at the top.
    pub(crate) fn start_measuring(&self) {
        if self.is_top() {
            self.shared.sources_measured.set(0);
        }
    }

    /// Counts a source that is opened to find a shape.
    pub(crate) fn count_source(&self) -> Result<()> {
        self.shared.sources_measured.update(|count| count + 1);
        if self.shared.sources_measured.get() <= MAX_VIRTUAL_SOURCES {
            return Ok(());
        }
        Err(Fault::new(
            FaultKind::Limit,
            format_args!("it has more than the limit of {MAX_VIRTUAL_SOURCES} sources"),
        ))
    }

    /// Keeps a warning. A dataset with thousands of missing or guessed sources gets one for each of the first few.
    pub(crate) fn warn(&self, warning: Fault) {
        const MOST: usize = 10;
        let mut warnings = self.shared.warnings.borrow_mut();
        if warnings.len() < MOST && !warnings.contains(&warning) {
            warnings.push(warning);
        }
    }

    pub(crate) fn take_warnings(&self) -> Vec<Fault> {
        self.shared.warnings.take()
    }
}
