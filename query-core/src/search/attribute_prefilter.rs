//! The attribute prefilter: the backend tests a batch of objects on the plan's first conditions, without opening them.
//!
//! Most objects fail a filter's first condition, such as `units=m/s`. Opening one, with its path and an owned copy of the
//! value, would cost as much again as reading its attribute in place. Backends implement this as `Store::glance`.

use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use crate::backend::{AttributeReader, AttributeTest, ObjectId};
use crate::plan::LeadingConditions;
use crate::session::{Group, Session};
use crate::subject::Blank;
use crate::{Plan, Subject};

/// The most objects in one batch. Those that pass are opened next, while their bytes are still cached.
pub(super) const PREFILTER_BATCH: usize = 64;

/// In a group with fewer links than this, setting up the prefilter costs more than it saves.
const FEWEST_OBJECTS: usize = 4;

/// An object that passes is read twice. So after a batch in which most passed, the prefilter is skipped this many times.
const PAUSE: u32 = 32;

pub(super) struct AttributePrefilter<'a> {
    leading: LeadingConditions<'a>,
    pause: AtomicU32,
}

struct Test<'a> {
    leading: &'a LeadingConditions<'a>,
    placeholder: &'a Subject<'a>,
    passed: usize,
}

impl AttributeTest for Test<'_> {
    fn fails(&mut self, attribute: &mut AttributeReader<'_>) -> bool {
        let fails = self.leading.fails(attribute, self.placeholder);
        self.passed += usize::from(!fails);
        fails
    }
}

impl<'a> AttributePrefilter<'a> {
    pub(super) fn new(plan: &'a Plan) -> Self {
        Self {
            leading: plan.leading(),
            pause: AtomicU32::new(0),
        }
    }

    /// Whether to run the prefilter on the next batch, which has this many links.
    pub(super) fn is_worthwhile(&self, links: usize) -> bool {
        let is_paused = || {
            self.pause
                .fetch_update(Relaxed, Relaxed, |left| left.checked_sub(1))
                .is_ok()
        };
        !self.leading.is_empty() && links >= FEWEST_OBJECTS && !is_paused()
    }

    /// For each of some objects in a group, whether the walk can skip it: it is no group, and it does not match.
    pub(super) fn rejections(
        &self,
        session: &Session<'_>,
        group: &Group,
        objects: &[ObjectId],
    ) -> [bool; PREFILTER_BATCH] {
        let location = group.location();
        let placeholder = Subject::new(session, location, &Blank, None, "");
        let mut failed = [false; PREFILTER_BATCH];
        let mut test = Test {
            leading: &self.leading,
            placeholder: &placeholder,
            passed: 0,
        };
        location
            .store
            .glance(objects, &mut test, &mut failed[..objects.len()]);
        if test.passed > failed.iter().filter(|&&has_failed| has_failed).count() {
            self.pause.store(PAUSE, Relaxed);
        }
        failed
    }
}
