//! Read-ahead: a cache that serves the many small reads of a slow file from a few large fetches.
//! All threads that read the file share it.

mod extents;
mod spill;
mod window;

use std::ops::Range;
use std::sync::{Arc, Mutex, MutexGuard};

use h5q_core::Fault;

use extents::{Cause, Content, Extent, Extents};
pub(crate) use window::HEAD_BYTES;
use window::{AccessHistory, MEDIUM, NARROW, WIDE};

use crate::locking::lock;
use crate::source::changed;

/// The most requests that one prefetch has in flight.
const MOST_REQUESTS_AT_ONCE: usize = 48;

/// The slow file behind a read-ahead.
pub(crate) trait Fetch {
    /// Fetches the ranges, in parallel if it can, and returns one result for each. They all lie within the file.
    fn fetch(&self, ranges: &[Range<u64>]) -> Vec<Result<Vec<u8>, Fault>>;
}

#[derive(Default)]
pub(crate) struct ReadAhead(Mutex<State>);

#[derive(Default)]
struct State {
    extents: Extents,
    history: AccessHistory,
    /// How many bytes have been fetched a second time, to save requests.
    refetched: u64,
}

impl State {
    fn make_room(&mut self, length: u64) -> bool {
        self.extents.make_room(length, |evicted| {
            if evicted.cause == Cause::Miss {
                self.history.note_eviction(&evicted.range);
            }
        })
    }

    /// The ranges to fetch for a miss at the start of `wanted`: the widest window that fits in memory, less what is held.
    fn plan(&mut self, wanted: &Range<u64>, is_values: bool, file_length: u64) -> Vec<Range<u64>> {
        let mut gaps = Vec::new();
        for window in self.history.windows(wanted, is_values) {
            gaps = self.extents.gaps(window.start..window.end.min(file_length));
            let length = gaps.iter().map(|gap| gap.end - gap.start).sum();
            if gaps.len() <= MOST_REQUESTS_AT_ONCE && self.make_room(length) {
                break;
            }
        }
        self.bridged(gaps, file_length)
    }

    /// Joins gaps that only a few held bytes separate, such as one node of a chunk index. A request costs more than
    /// fetching those again, which is done for at most a sixteenth of the file.
    fn bridged(&mut self, mut gaps: Vec<Range<u64>>, file_length: u64) -> Vec<Range<u64>> {
        gaps.dedup_by(|later, earlier| {
            let held = later.start - earlier.end;
            let is_joined = held <= 2 * NARROW && self.refetched + held <= file_length / 16;
            if is_joined {
                self.refetched += held;
                earlier.end = later.end;
            }
            is_joined
        });
        gaps
    }
}

impl ReadAhead {
    /// A read-ahead that moves evicted bytes to a temporary file, until all such files together hold `limit` bytes.
    #[cfg(any(test, feature = "remote"))]
    pub(crate) fn spilling_up_to(limit: u64) -> Self {
        let ahead = Self::default();
        ahead.state().extents.spill = spill::Spill::up_to(limit);
        ahead
    }

    fn state(&self) -> MutexGuard<'_, State> {
        lock(&self.0)
    }

    /// Keeps the start of the file, which came with the reply that opened it.
    #[cfg(feature = "remote")]
    pub(crate) fn keep_head(&self, bytes: Vec<u8>) {
        let head = self
            .state()
            .extents
            .reserve(0..bytes.len() as u64, Cause::Miss);
        _ = head.content.set(Ok(Content::InMemory(bytes)));
    }

    /// Fills `buffer` from `offset` of a file of this length.
    pub(crate) fn read(
        &self,
        origin: &dyn Fetch,
        file_length: u64,
        offset: u64,
        buffer: &mut [u8],
    ) -> Result<(), Fault> {
        let end = offset.saturating_add(buffer.len() as u64);
        if end > file_length {
            return Err(changed("shrank"));
        }
        if end - offset > MEDIUM {
            self.prefetch(origin, file_length, std::slice::from_ref(&(offset..end)));
        }
        let is_values = end - offset > NARROW;
        let mut position = offset;
        while position < end {
            let extent = self.extent_at(
                origin,
                file_length,
                position..end.min(position + WIDE),
                is_values,
            );
            let length = (extent.range.end.min(end) - position) as usize;
            extent.read(
                position,
                &mut buffer[(position - offset) as usize..][..length],
            )?;
            position += length as u64;
        }
        if is_values {
            self.state().history.note_values(end - offset);
        }
        Ok(())
    }

    /// The extent that holds the start of `wanted`. If there is none, this thread fetches one.
    fn extent_at(
        &self,
        origin: &dyn Fetch,
        file_length: u64,
        wanted: Range<u64>,
        is_values: bool,
    ) -> Arc<Extent> {
        let mut state = self.state();
        if let Some(extent) = state.extents.find(wanted.start) {
            // A reader that announces its values needs no guessing, so those reads must not widen later misses.
            if extent.cause == Cause::Miss {
                state
                    .history
                    .note_use(&(wanted.start..wanted.end.min(extent.range.end)));
            }
            return extent;
        }
        state.history.note_use(&(wanted.start..wanted.start + 1));
        let gaps = state.plan(&wanted, is_values, file_length);
        state.history.note_use(&wanted);
        let reserve = |gap| state.extents.reserve(gap, Cause::Miss);
        let mut planned: Vec<_> = gaps.into_iter().map(reserve).collect();
        drop(state);
        fetch_into(origin, &planned);
        planned.swap_remove(planned.partition_point(|extent| extent.range.end <= wanted.start))
    }

    /// Fetches the first of these ranges together, as far as there is room. Neighbours share a request.
    pub(crate) fn prefetch(&self, origin: &dyn Fetch, file_length: u64, ranges: &[Range<u64>]) {
        let mut state = self.state();
        let mut planned = Vec::new();
        'ranges: for range in merged(ranges, file_length) {
            let gaps = state.extents.gaps(range);
            for gap in state.bridged(gaps, file_length) {
                if planned.len() == MOST_REQUESTS_AT_ONCE || !state.make_room(gap.end - gap.start) {
                    break 'ranges;
                }
                planned.push(state.extents.reserve(gap, Cause::Prefetch));
            }
        }
        drop(state);
        if !planned.is_empty() {
            fetch_into(origin, &planned);
        }
    }
}

/// Fetches reserved extents, which wakes the threads that wait for them.
fn fetch_into(origin: &dyn Fetch, extents: &[Arc<Extent>]) {
    let ranges: Vec<_> = extents.iter().map(|extent| extent.range.clone()).collect();
    for (extent, bytes) in extents.iter().zip(origin.fetch(&ranges)) {
        _ = extent.content.set(bytes.map(Content::InMemory));
    }
}

/// Turns ranges into requests: sorts them, joins those that are at most 64 KiB apart, and splits any over 4 MiB.
pub(crate) fn merged(ranges: &[Range<u64>], file_length: u64) -> Vec<Range<u64>> {
    /// Several requests of this length in flight are faster than one long one.
    const LONGEST: u64 = WIDE / 2;
    let mut sorted = ranges.to_vec();
    sorted.sort_unstable_by_key(|range| range.start);
    let mut merged: Vec<Range<u64>> = Vec::new();
    for Range { mut start, end } in sorted {
        let end = end.min(file_length);
        if let Some(last) = merged.last_mut()
            && start <= last.end + NARROW
        {
            last.end = last.end.max(end.min(last.start + LONGEST));
            start = start.max(last.end);
        }
        let pieces = (start..end)
            .step_by(LONGEST as usize)
            .take(MOST_REQUESTS_AT_ONCE);
        merged.extend(pieces.map(|start| start..end.min(start + LONGEST)));
    }
    merged
}

#[cfg(test)]
mod tests {
    use std::cell::RefCell;

    use super::*;

    /// More than fits in memory.
    const LENGTH: u64 = 100 << 20;

    /// The memory budget is shared, so these tests take turns.
    static BUDGET: Mutex<()> = Mutex::new(());

    /// A file whose every byte tells its position, and which notes each round of requests.
    #[derive(Default)]
    struct Origin(RefCell<Vec<Vec<Range<u64>>>>);

    fn bytes_at(range: &Range<u64>) -> Vec<u8> {
        let length = (range.end - range.start) as usize;
        let period: Vec<u8> = (range.start..)
            .take(251)
            .map(|position| (position % 251) as u8)
            .collect();
        let mut bytes = period.repeat(length / 251 + 1);
        bytes.truncate(length);
        bytes
    }

    fn total(requests: &[Range<u64>]) -> u64 {
        requests.iter().map(|range| range.end - range.start).sum()
    }

    impl Fetch for Origin {
        fn fetch(&self, ranges: &[Range<u64>]) -> Vec<Result<Vec<u8>, Fault>> {
            self.0.borrow_mut().push(ranges.to_vec());
            let bytes = |range: &Range<u64>| Ok(bytes_at(range));
            ranges.iter().map(bytes).collect()
        }
    }

    /// Reads each range, checks its bytes, and returns the requests that were made.
    fn requests_for(ranges: impl IntoIterator<Item = Range<u64>>) -> Vec<Range<u64>> {
        let _alone = lock(&BUDGET);
        let origin = Origin::default();
        let ahead = ReadAhead::spilling_up_to(1 << 30);
        for range in ranges {
            let mut buffer = vec![0; (range.end - range.start) as usize];
            ahead
                .read(&origin, LENGTH, range.start, &mut buffer)
                .unwrap();
            assert!(buffer == bytes_at(&range));
        }
        origin.0.take().concat()
    }

    #[test]
    fn reading_on_widens_the_requests() {
        let starts = (0..20 << 20).step_by(16 << 10);
        assert!(requests_for(starts.map(|start| start..start + 100)).len() < 10);
    }

    #[test]
    fn scattered_headers_stay_narrow() {
        let starts = (0..LENGTH).step_by(700_000);
        let requests = requests_for(starts.map(|start| start..start + 20_000));
        let fetched: u64 = total(&requests);
        assert!(fetched < LENGTH / 6, "{fetched}");
    }

    #[test]
    fn overlapping_reads_of_any_length_get_their_bytes() {
        let starts = (0..60).map(|step| step * 7_654_321 % (9 << 20));
        let lengths = [1, 70_000, 16_384, 1_300_000].into_iter().cycle();
        let ranges = starts
            .zip(lengths)
            .map(|(start, length)| start..start + length);
        assert!(!requests_for(ranges).is_empty());
    }

    #[test]
    fn interleaved_variables_are_fetched_once() {
        const CHUNK: u64 = 16 << 10;
        let chunks_of = |variable| (variable * CHUNK..LENGTH).step_by(4 * CHUNK as usize);
        let requests = requests_for((0..4).flat_map(chunks_of).map(|start| start..start + CHUNK));
        assert!((LENGTH..LENGTH + LENGTH / 100).contains(&total(&requests)));
    }

    #[test]
    fn a_slice_of_values_fetches_little_more_than_itself() {
        for piece in [100_000, 500_000, 2_000_000] {
            let starts = (50_000_000..52_000_000).step_by(piece as usize);
            let fetched = total(&requests_for(starts.map(|start| start..start + piece)));
            assert!(fetched < 3_200_000, "{fetched}");
        }
        let whole = (0..LENGTH - 100_000).step_by(100_000);
        assert!(requests_for(whole.map(|start| start..start + 100_000)).len() < 30);
    }

    #[test]
    fn neighbours_are_prefetched_in_one_round() {
        let _alone = lock(&BUDGET);
        let origin = Origin::default();
        let chunks = [
            9_000_000..9_000_100,
            100..200,
            300..400,
            LENGTH - 1..LENGTH + 9,
        ];
        ReadAhead::default().prefetch(&origin, LENGTH, &chunks);
        let round = [100..400, 9_000_000..9_000_100, LENGTH - 1..LENGTH];
        assert_eq!(origin.0.take(), [round]);
    }
}
