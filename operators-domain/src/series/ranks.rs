//! Counting the keys in a window, to find those of given ranks in bounded memory.

/// A pass narrows the window by this many bits.
const BIN_BITS: u32 = 16;

/// The keys from `low` to `high`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Window {
    pub(super) low: u64,
    pub(super) high: u64,
}

impl Window {
    /// How many low bits the keys of one bin differ in.
    fn shift(self) -> u32 {
        (u64::BITS - (self.high - self.low).leading_zeros()).saturating_sub(BIN_BITS)
    }
}

/// The keys that some blocks have in a window: the keys themselves while they are few, and else a histogram.
pub(super) struct Tally {
    window: Window,
    most_keys: usize,
    keys: Vec<u64>,
    /// Empty while all keys are held. A small dataset then need not clear half a megabyte.
    bins: Vec<u64>,
    /// The least and the greatest key in the bins.
    seen: Window,
}

impl Tally {
    pub(super) fn new(window: Window, most_keys: usize) -> Self {
        Self {
            window,
            most_keys,
            keys: Vec::new(),
            bins: Vec::new(),
            seen: Window {
                low: u64::MAX,
                high: 0,
            },
        }
    }

    /// Counts each key `repeats` times, unless it lies outside the window.
    pub(super) fn add(&mut self, keys: impl Iterator<Item = u64>, repeats: u64) {
        let Window { low, high } = self.window;
        let inside = keys.filter(|key| key.wrapping_sub(low) <= high - low);
        if !self.bins.is_empty() || repeats > 1 {
            return self.count(inside, repeats);
        }
        self.keys.extend(inside);
        if self.keys.len() > self.most_keys {
            self.count(std::iter::empty(), 1);
        }
    }

    /// Counts into the bins, which take over any keys that are held.
    fn count(&mut self, keys: impl Iterator<Item = u64>, repeats: u64) {
        let (low, shift) = (self.window.low, self.window.shift());
        self.bins
            .resize(((self.window.high - low) >> shift) as usize + 1, 0);
        let (bins, mut seen) = (&mut self.bins[..], self.seen);
        let mut count = |key: u64, repeats| {
            bins[((key - low) >> shift) as usize] += repeats;
            seen.low = seen.low.min(key);
            seen.high = seen.high.max(key);
        };
        std::mem::take(&mut self.keys)
            .into_iter()
            .for_each(|key| count(key, 1));
        keys.for_each(|key| count(key, repeats));
        self.seen = seen;
    }

    /// Adds another thread's tally of the same window.
    pub(super) fn merged(mut self, other: Self) -> Self {
        if other.bins.is_empty() {
            self.add(other.keys.into_iter(), 1);
            return self;
        }
        self.count(std::iter::empty(), 1);
        self.bins
            .iter_mut()
            .zip(other.bins)
            .for_each(|(count, more)| *count += more);
        self.seen.low = self.seen.low.min(other.seen.low);
        self.seen.high = self.seen.high.max(other.seen.high);
        self
    }

    pub(super) fn total(&self) -> u64 {
        self.keys.len() as u64 + self.bins.iter().sum::<u64>()
    }

    /// Where the key of this rank lies. Ranks start at 0, and this one must be less than the [`total`](Self::total).
    pub(super) fn locate(&mut self, mut rank: u64) -> Place {
        if self.bins.is_empty() {
            let key = *self.keys.select_nth_unstable(rank as usize).1;
            let window = Window {
                low: key,
                high: key,
            };
            return Place {
                window,
                rank: 0,
                count: 1,
            };
        }
        let mut bin = 0;
        while rank >= self.bins[bin] {
            rank -= self.bins[bin];
            bin += 1;
        }
        let shift = self.window.shift();
        let start = self.window.low + ((bin as u64) << shift);
        // Times since 1970 all share one bin. The keys that were seen then narrow the window far more.
        let window = Window {
            low: start.max(self.seen.low),
            high: start.saturating_add((1 << shift) - 1).min(self.seen.high),
        };
        Place {
            window,
            rank,
            count: self.bins[bin],
        }
    }
}

/// A window that holds a wanted key. It is that key if its ends are equal.
#[derive(Clone, Copy)]
pub(super) struct Place {
    pub(super) window: Window,
    /// The wanted key's rank among those in the window.
    pub(super) rank: u64,
    /// How many keys the window holds.
    pub(super) count: u64,
}
