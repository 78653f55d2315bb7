//! Letting the backend rule out a run of objects by their attributes, before any of them is opened.
//!
//! Most objects fail a filter's first condition. For those, the path, the subject and the owned value that an open
//! object comes with would cost as much as reading it.

use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use crate::backend::{AttributeReader, AttributeTest, ObjectId};
use crate::plan::Leading;
use crate::session::{Group, Session};
use crate::subject::Blank;
use crate::{Plan, Subject};

/// The most objects in one glance. Those that pass are opened next, while their bytes are still cached.
pub(super) const GLANCE_LENGTH: usize = 64;

/// Fewer objects than this are not worth a glance.
const FEWEST_OBJECTS: usize = 4;

/// An object that passes is read twice, so after a glance at which most did, this many are left out.
const PAUSE: u32 = 32;

pub(super) struct Glancer<'a> {
    leading: Leading<'a>,
    pause: AtomicU32,
}

struct Test<'a> {
    leading: &'a Leading<'a>,
    stand_in: &'a Subject<'a>,
    passed: usize,
}

impl AttributeTest for Test<'_> {
    fn fails(&mut self, attribute: &mut AttributeReader<'_>) -> bool {
        let fails = self.leading.fails(attribute, self.stand_in);
        self.passed += usize::from(!fails);
        fails
    }
}

impl<'a> Glancer<'a> {
    pub(super) fn new(plan: &'a Plan) -> Self {
        Self {
            leading: plan.leading(),
            pause: AtomicU32::new(0),
        }
    }

    /// Whether to glance at the next of this many links.
    pub(super) fn is_worthwhile(&self, links: usize) -> bool {
        let is_paused = || {
            self.pause
                .fetch_update(Relaxed, Relaxed, |left| left.checked_sub(1))
                .is_ok()
        };
        !self.leading.is_empty() && links >= FEWEST_OBJECTS && !is_paused()
    }

    /// For each of a group's objects, whether it certainly neither matches nor has anything below it.
    pub(super) fn failures(
        &self,
        session: &Session<'_>,
        group: &Group,
        objects: &[ObjectId],
    ) -> [bool; GLANCE_LENGTH] {
        let location = group.location();
        let stand_in = Subject::new(session, location, &Blank, None, "");
        let mut failed = [false; GLANCE_LENGTH];
        let mut test = Test {
            leading: &self.leading,
            stand_in: &stand_in,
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
