//! A cache of one entry. That is enough, since a thread tests all elements of a dataset, and all objects of a file, in turn.

use std::cell::RefCell;

/// The last value, with its key: the id of an object or a file, and a name. It belongs in a `thread_local!`.
pub(crate) struct LastValueCache<T>(RefCell<Option<Entry<T>>>);

struct Entry<T> {
    id: u64,
    name: String,
    value: T,
}

impl<T: Clone> LastValueCache<T> {
    pub(crate) const fn new() -> Self {
        Self(RefCell::new(None))
    }

    /// The cached value if the key is the same as last time. Otherwise the result of `compute` replaces it.
    #[inline]
    pub(crate) fn get(&self, id: u64, name: &str, compute: impl FnOnce() -> T) -> T {
        if let Some(last) = &*self.0.borrow()
            && last.id == id
            && last.name == name
        {
            return last.value.clone();
        }
        let value = compute();
        self.0.replace(Some(Entry {
            id,
            name: name.to_owned(),
            value: value.clone(),
        }));
        value
    }
}
