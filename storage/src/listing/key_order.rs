//! Putting a bucket's keys into search order while their pages arrive.
//!
//! A bucket lists keys by their bytes, so `a-b/c` and `a.h5` come before `a/b`. A search goes folder by folder, as on a
//! disk, so the folder `a` comes first. A key such as `a.h5` is therefore held back until the listing has passed the
//! place where `a/` would be, or until that folder is known to be empty.

use std::cmp::Ordering;
use std::collections::{BTreeMap, HashSet};

#[derive(PartialEq, Eq)]
struct Key(String);

impl Ord for Key {
    fn cmp(&self, other: &Self) -> Ordering {
        self.0.split('/').cmp(other.0.split('/'))
    }
}

impl PartialOrd for Key {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

/// A reorder buffer for keys, each with a value.
#[derive(Default)]
pub(super) struct KeyOrder<T> {
    held: BTreeMap<Key, T>,
    /// The key that the server listed last.
    cursor: String,
    /// Folders that have no keys, each with its slash.
    empty_folders: HashSet<String>,
}

impl<T> KeyOrder<T> {
    pub(super) fn push(&mut self, key: String, value: T) {
        self.cursor.clone_from(&key);
        self.held.insert(Key(key), value);
    }

    /// The folder, such as `a/`, that holds back the first key because the listing has not yet reached it.
    pub(super) fn awaited_folder(&self) -> Option<String> {
        let (Key(first), _) = self.held.first_key_value()?;
        for (at, (own, listed)) in first.bytes().zip(self.cursor.bytes()).enumerate() {
            if own < b'/' && listed <= b'/' {
                let folder = format!("{}/", &first[..at]);
                if !self.empty_folders.contains(&folder) {
                    return Some(folder);
                }
            }
            if own != listed {
                break;
            }
        }
        None
    }

    pub(super) fn note_empty(&mut self, folder: String) {
        self.empty_folders.insert(folder);
    }

    /// Takes the keys that no later page can precede, or all if there is no later page.
    pub(super) fn take_ready(&mut self, is_last_page: bool) -> Vec<(String, T)> {
        let mut ready = Vec::new();
        while (is_last_page || self.awaited_folder().is_none())
            && let Some((Key(key), value)) = self.held.pop_first()
        {
            ready.push((key, value));
        }
        ready
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_pages_come_out_in_search_order() {
        for seed in 0..300 {
            let mut random = fastrand::Rng::with_seed(seed);
            let mut key = || {
                String::from_iter(
                    (0..5).filter_map(|_| random.choice("aé0-./ ".chars().collect::<Vec<_>>())),
                )
            };
            let keys: std::collections::BTreeSet<_> = (0..60).map(|_| key()).collect();
            let mut order = KeyOrder::default();
            let mut taken = Vec::new();
            for key in &keys {
                order.push(key.clone(), ());
                if let Some(folder) = order.awaited_folder()
                    && seed % 2 == 0
                    && !keys.iter().any(|key| key.starts_with(&folder))
                {
                    order.note_empty(folder);
                }
                taken.extend(order.take_ready(false));
            }
            assert!(!taken.is_empty());
            taken.extend(order.take_ready(true));
            let mut expected = Vec::from_iter(keys.into_iter().map(|key| (key, ())));
            expected.sort_by_key(|(key, ())| Vec::from_iter(key.split('/').map(str::to_owned)));
            assert_eq!(taken, expected);
        }
    }
}
