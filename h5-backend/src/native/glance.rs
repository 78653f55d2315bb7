//! Ruling out a run of objects by their attributes, with their checksums verified together at the end.

use h5q_core::backend::{AttributeTest, Kind, ObjectId};
use std::sync::Arc;

use super::entry::Entry;
use super::message::attribute::Attribute;
use super::open_file::NativeFile;
use super::verifying;

pub(super) fn glance(
    store: &Arc<NativeFile>,
    objects: &[ObjectId],
    test: &mut dyn AttributeTest,
    failed: &mut [bool],
) {
    // What a writer has half written needs the retries of the usual way.
    if store.superblock.is_marked_open {
        return;
    }
    let mut entry = Entry::unread(store, 0);
    let mut test_all = || {
        for (place, (&address, has_failed)) in objects.iter().zip(&mut *failed).enumerate() {
            match entry
                .read_instead(address)
                .map(|()| entry.header.object_kind())
            {
                // Groups come in groups, and each would be read twice.
                Ok(Kind::Group) if place == 0 => return,
                Ok(Kind::Group) | Err(_) => {}
                Ok(_) => *has_failed = fails(&entry, test),
            }
        }
    };
    // The table of shared messages is remembered once it is read, so it must be verified first.
    if store.superblock.extension.is_some() {
        test_all();
    } else if !verifying::afterwards(test_all) {
        failed.fill(false);
    }
}

#[inline]
fn fails(entry: &Entry<'_>, test: &mut dyn AttributeTest) -> bool {
    test.fails(&mut |name, judge| {
        let look = |attribute: Attribute<'_>| {
            attribute.with_simple_value(entry.store, |value| judge(Some(value)))
        };
        entry
            .find(name, look, look)
            .ok()?
            .unwrap_or_else(|| judge(None))
    })
}
