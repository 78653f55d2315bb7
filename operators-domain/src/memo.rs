//! Remembering the last answer, since a thread tests all elements of a dataset, and all objects of a file, in turn.

use std::cell::RefCell;

/// The answer for the last number and text that were asked about. It belongs in a `thread_local!`.
pub(crate) struct Memo<T>(RefCell<Option<Remembered<T>>>);

struct Remembered<T> {
    id: u64,
    name: String,
    answer: T,
}

impl<T: Clone> Memo<T> {
    pub(crate) const fn new() -> Self {
        Self(RefCell::new(None))
    }

    /// The remembered answer if the question is the same as last time, else that of `work_out`.
    #[inline]
    pub(crate) fn get(&self, id: u64, name: &str, work_out: impl FnOnce() -> T) -> T {
        if let Some(last) = &*self.0.borrow()
            && last.id == id
            && last.name == name
        {
            return last.answer.clone();
        }
        let answer = work_out();
        self.0.replace(Some(Remembered {
            id,
            name: name.to_owned(),
            answer: answer.clone(),
        }));
        answer
    }
}
