//! Sharing out the threads: computing and waiting have separate budgets.

use h5q_core::Search;

/// A thread holds a file or a connection open, and the tasks that it leaves can hold a few more.
const DESCRIPTORS_PER_THREAD: usize = 8;

/// With this many waits in flight, the cores are the limit even at a millisecond for each round trip.
const WAITING_THREADS: usize = 64;

#[derive(Debug, PartialEq)]
pub(crate) struct Threads {
    pub(crate) computing: usize,
    /// How many search once the storage is slow, the computing ones included.
    pub(crate) waiting: usize,
    /// How many more may list folders.
    pub(crate) listing: usize,
}

impl Threads {
    /// `most` is the user's limit on them all together, or 0 for none.
    pub(crate) fn allowed_by(most: usize) -> Self {
        let mut search = Search::default();
        let cores = search.thread_count();
        search.threads = most;
        let most = (most > 0).then(|| search.thread_count());
        Self::within(most, cores, h5q_storage::descriptor_limit())
    }

    fn within(most: Option<usize>, cores: usize, descriptors: usize) -> Self {
        let affordable = (descriptors / DESCRIPTORS_PER_THREAD).max(1);
        match most {
            None => Self {
                computing: cores.min(affordable),
                waiting: cores.max(WAITING_THREADS).min(affordable),
                listing: affordable / 2,
            },
            Some(most) => {
                // Only threads beyond the cores can be spared for listing.
                let listing = (most.saturating_sub(cores) / 3).min(affordable / 2);
                let computing = (most - listing).min(affordable);
                Self {
                    computing,
                    waiting: computing,
                    listing,
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_limit_holds_for_all_threads_together() {
        for most in [1, 2, 8, 64] {
            let threads = Threads::within(Some(most), 4, 1024);
            assert_eq!(threads.waiting + threads.listing, most);
        }
    }

    #[test]
    fn few_descriptors_mean_few_threads() {
        let expected = Threads {
            computing: 8,
            waiting: 8,
            listing: 4,
        };
        assert_eq!(Threads::within(None, 128, 64), expected);
    }
}
