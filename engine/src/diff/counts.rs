//! How many files have each value of one key.

use std::cell::OnceCell;
use std::cmp::Reverse;
use std::rc::Rc;
use std::sync::Arc;

use h5q_core::Value;
use rustc_hash::FxHashMap;

use super::difference::{Place, Variant};
use super::fingerprint::Fingerprint;
use super::reading::Reading;

/// A file with its number in search order.
#[derive(Clone)]
pub(super) struct File {
    pub(super) number: u64,
    pub(super) place: Arc<Place>,
}

/// A place in the sequence of files that have an object. It is empty until that file has come.
type FileSlot = Rc<OnceCell<File>>;

/// The files that have one object.
pub(super) struct Holders {
    count: u64,
    first: FileSlot,
    next: FileSlot,
}

impl Holders {
    pub(super) fn new() -> Self {
        let first = FileSlot::default();
        Self {
            count: 0,
            next: Rc::clone(&first),
            first,
        }
    }

    pub(super) fn add(&mut self, file: &File) {
        std::mem::take(&mut self.next).get_or_init(|| file.clone());
        self.count += 1;
    }
}

/// The files that agree on one value.
#[derive(Clone)]
struct Share {
    files: u64,
    first: File,
}

impl Share {
    /// The commonest value comes first, and equally common ones in search order.
    fn rank(&self) -> impl Ord + use<> {
        (Reverse(self.files), self.first.number)
    }
}

/// One key of one object.
pub(super) struct ValueCounts {
    /// The values that would be printed now, in order. Another can join them only when a file brings it again, so
    /// of the others the fingerprint is enough.
    leaders: Vec<(Fingerprint, Share, Value<'static>)>,
    others: FxHashMap<Fingerprint, Share>,
    /// How many holders have the key, readable or not, and the number of the last.
    present: u64,
    last_file: Option<u64>,
    /// The first holder that lacks the key. While none has, this is the slot of the holder to come, so that a file
    /// need not visit the keys that it lacks.
    first_lacking: FileSlot,
}

impl ValueCounts {
    pub(super) fn new(holders: &Holders) -> Self {
        Self {
            leaders: Vec::with_capacity(1),
            others: FxHashMap::default(),
            present: 0,
            last_file: None,
            first_lacking: Rc::clone(&holders.first),
        }
    }

    /// Counts what a file has, which is the last of `holders`. It keeps the `most` commonest values.
    pub(super) fn add(&mut self, reading: Reading, file: &File, holders: &Holders, most: usize) {
        // Two stored names can read as the same text.
        if self.last_file.replace(file.number) == Some(file.number) {
            return;
        }
        self.present += 1;
        if self.present == holders.count {
            self.first_lacking = Rc::clone(&holders.next);
        }
        let Some((fingerprint, value)) = reading else {
            return;
        };
        if let Some((_, share, _)) = self
            .leaders
            .iter_mut()
            .find(|(known, ..)| *known == fingerprint)
        {
            share.files += 1;
        } else {
            let mut share = self.others.remove(&fingerprint).unwrap_or_else(|| Share {
                files: 0,
                first: file.clone(),
            });
            share.files += 1;
            self.leaders.push((fingerprint, share, value));
        }
        self.leaders.sort_by_key(|(_, share, _)| share.rank());
        if self.leaders.len() > most {
            self.others.extend(
                self.leaders
                    .pop()
                    .map(|(fingerprint, share, _)| (fingerprint, share)),
            );
        }
    }

    /// The `most` commonest variants, and the count and the first of the other files; `None` if all holders agree.
    pub(super) fn into_variants(self, holders: &Holders, most: usize) -> Option<Variants> {
        let lacking = self.first_lacking.get().map(|first| Share {
            files: holders.count - self.present,
            first: first.clone(),
        });
        if self.leaders.len() + self.others.len() + usize::from(lacking.is_some()) < 2 {
            return None;
        }
        let mut shown: Vec<_> = (self.leaders.into_iter())
            .map(|(_, share, value)| (share, Some(value)))
            .chain(lacking.map(|share| (share, None)))
            .collect();
        shown.sort_by_key(|(share, _)| share.rank());
        let displaced = shown.split_off(most.min(shown.len()));
        let others = (displaced.into_iter().map(|(share, _)| share))
            .chain(self.others.into_values())
            .reduce(|left, right| Share {
                files: left.files + right.files,
                first: std::cmp::min_by_key(left.first, right.first, |file| file.number),
            });
        let variant = |(share, value): (Share, _)| Variant {
            value,
            files: share.files,
            first: share.first.place,
        };
        Some((
            shown.into_iter().map(variant).collect(),
            others.map(|share| (share.files, share.first.place)),
        ))
    }
}

type Variants = (Vec<Variant>, Option<(u64, Arc<Place>)>);
