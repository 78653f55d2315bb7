//! The zips on disk that were opened last, so that a directory is not read again for each member.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex};

use h5q_core::Fault;

use super::directory::MOST_MEMBERS;
use super::zip::Zip;
use crate::locking::lock;
use crate::source::{ByteSource, Change};

/// Each holds a file open.
const MOST_ZIPS: usize = 8;

#[derive(Default)]
pub(crate) struct RecentZips(Mutex<VecDeque<Arc<Zip>>>);

impl RecentZips {
    /// The zip in a file that has just been opened.
    pub(crate) fn open(
        &self,
        file: Arc<dyn ByteSource>,
        unpack_limit: u64,
    ) -> Result<Arc<Zip>, Fault> {
        if file.site().is_some() {
            return Zip::open(file, unpack_limit);
        }
        // The lock is held while a directory is read, since the threads that wait mostly want the same one.
        let mut recent = lock(&self.0);
        let is_same = |zip: &Arc<Zip>| {
            zip.file.path() == file.path() && zip.file.identity() == file.identity()
        };
        let known = recent
            .iter()
            .position(is_same)
            .and_then(|at| recent.remove(at));
        let is_unchanged = |zip: &Arc<Zip>| {
            zip.file.check() == Ok(Change::None) && zip.file.length() == file.length()
        };
        let zip = match known.filter(is_unchanged) {
            Some(zip) => zip,
            None => Zip::open(file, unpack_limit)?,
        };
        recent.truncate(MOST_ZIPS - 1);
        let mut members = zip.members_in("").len();
        recent.retain(|older| {
            members += older.members_in("").len();
            members <= MOST_MEMBERS
        });
        recent.push_front(Arc::clone(&zip));
        Ok(zip)
    }
}
