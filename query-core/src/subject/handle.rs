//! Opening the same object on another thread. Open objects are not shared, so that backends need no locks.

use std::sync::Arc;

use super::object::Subject;
use crate::decoding::LastDecoding;
use crate::session::{Group, Location, Run, Scope, Session};

/// All that another thread needs to open an object as this one has.
pub(crate) struct Handle<'a> {
    run: &'a Run<'a>,
    scope: &'a Scope,
    location: Location<'a>,
    parent: Option<&'a Arc<Group>>,
    path: &'a str,
    is_physical: bool,
    is_testing: bool,
    last_decoding: LastDecoding,
}

impl<'a> Subject<'a> {
    pub(crate) fn handle(&self) -> Handle<'a> {
        Handle {
            run: self.session.run,
            scope: self.session.scope,
            location: self.location,
            parent: self.parent,
            path: self.name(),
            is_physical: self.is_physical,
            is_testing: self.session.is_testing.get(),
            last_decoding: self.session.last_decoding.borrow().clone(),
        }
    }
}

impl Handle<'_> {
    /// Calls `look` with the object, unless it cannot be opened.
    pub(crate) fn on_this_thread(&self, look: impl FnOnce(&Subject<'_>)) {
        let _watching = self.run.watch();
        let session = Session::for_helper(self.run, self.scope);
        session.is_testing.set(self.is_testing);
        session.last_decoding.replace(self.last_decoding.clone());
        if let Ok(object) = self.location.store.object(self.location.id) {
            let mut subject =
                Subject::new(&session, self.location, &*object, self.parent, self.path);
            subject.is_physical = self.is_physical;
            look(&subject);
        }
    }
}
