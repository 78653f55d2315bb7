//! The attribute prefilter: testing a batch of objects on their headers' attributes, without opening them.

use h5q_core::backend::{AttributeTest, Kind, ObjectId};
use std::sync::Arc;

use super::deferred_checksums;
use super::entry::Entry;
use super::message::attribute::Attribute;
use super::open_file::NativeFile;

/// Sets the flag of each object that is no group and fails `test`. If any checksum is wrong, it sets none.
pub(super) fn reject(
    store: &Arc<NativeFile>,
    objects: &[ObjectId],
    test: &mut dyn AttributeTest,
    failed: &mut [bool],
) {
    // A header can be half written while a writer has the file open, and only opening an object retries that.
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
                // If the first is a group, the others mostly are too. Groups are never rejected, so reading them here is wasted.
                Ok(Kind::Group) if place == 0 => return,
                Ok(Kind::Group) | Err(_) => {}
                Ok(_) => *has_failed = fails(&entry, test),
            }
        }
    };
    // A file with an extension can have a table of shared messages. That is cached once read, so its checksum cannot wait.
    if store.superblock.extension.is_some() {
        test_all();
    } else if !deferred_checksums::with_deferred(test_all) {
        failed.fill(false);
    }
}

#[inline]
fn fails(entry: &Entry<'_>, test: &mut dyn AttributeTest) -> bool {
    test.fails(&mut |name, test_value| {
        let decode = |attribute: Attribute<'_>| {
            attribute.with_simple_value(entry.store, |value| test_value(Some(value)))
        };
        entry
            .find(name, decode, decode)
            .ok()?
            .unwrap_or_else(|| test_value(None))
    })
}
