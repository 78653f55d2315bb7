//! Serving many small reads of a slow file from few large ones, which all its threads share.

mod demand;
mod extents;

use std::ops::Range;
use std::sync::{Arc, Mutex, MutexGuard};

use h5q_core::Fault;

#[cfg(feature = "remote")]
pub(crate) use demand::HEAD_BYTES;
use demand::{Demand, MEDIUM, NARROW, WIDE};
use extents::{Extent, Extents};

use crate::locking::lock;
use crate::source::changed;

/// The most requests that one prefetch has in flight.
const MOST_AT_ONCE: usize = 48;

/// Where the bytes really come from.
pub(crate) trait Fetch {
    /// The bytes of each range, which lies within the file. The ranges are waited for together.
    fn fetch(&self, ranges: &[Range<u64>]) -> Vec<Result<Vec<u8>, Fault>>;
}

#[derive(Default)]
pub(crate) struct ReadAhead(Mutex<State>);

#[derive(Default)]
struct State {
    extents: Extents,
    demand: Demand,
}

impl State {
    fn make_room(&mut self, range: &Range<u64>) -> bool {
        self.extents.make_room(range.end - range.start, |dropped| {
            self.demand.note_drop(dropped)
        })
    }

    /// What to fetch for a miss at the start of `wanted`.
    fn plan(&mut self, wanted: &Range<u64>, file_length: u64) -> Range<u64> {
        let mut range = wanted.clone();
        for &width in self.demand.widths(wanted.start) {
            let start = wanted.start - wanted.start % width;
            let end = (start + width).max(wanted.end.next_multiple_of(NARROW));
            range = self.extents.trimmed(start..end.min(file_length));
            if self.make_room(&range) {
                break;
            }
        }
        range
    }
}

impl ReadAhead {
    fn state(&self) -> MutexGuard<'_, State> {
        lock(&self.0)
    }

    /// Keeps the start of the file, which came with the answer that it exists.
    #[cfg(feature = "remote")]
    pub(crate) fn keep_head(&self, bytes: Vec<u8>) {
        let head = self.state().extents.insert(0..bytes.len() as u64);
        _ = head.bytes.set(Ok(bytes));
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
        let mut position = offset;
        while position < end {
            let extent = self.extent_at(origin, file_length, position..end.min(position + WIDE));
            let bytes = extent.bytes.wait().as_ref().map_err(Fault::clone)?;
            let length = (extent.range.end.min(end) - position) as usize;
            let part = &bytes[(position - extent.range.start) as usize..][..length];
            buffer[(position - offset) as usize..][..length].copy_from_slice(part);
            position += length as u64;
        }
        Ok(())
    }

    /// The extent that holds the start of `wanted`. If there is none, this thread fetches one.
    fn extent_at(&self, origin: &dyn Fetch, file_length: u64, wanted: Range<u64>) -> Arc<Extent> {
        let mut state = self.state();
        if let Some(extent) = state.extents.find(wanted.start) {
            state.demand.note_use(&wanted);
            return extent;
        }
        state.demand.note_use(&(wanted.start..wanted.start + 1));
        let range = state.plan(&wanted, file_length);
        state.demand.note_use(&wanted);
        let extent = state.extents.insert(range);
        drop(state);
        self.fill(origin, std::slice::from_ref(&extent));
        extent
    }

    /// Fetches the first of these ranges together, as far as there is room. Neighbours share a request.
    pub(crate) fn prefetch(&self, origin: &dyn Fetch, file_length: u64, ranges: &[Range<u64>]) {
        let mut state = self.state();
        let mut planned = Vec::new();
        for merged in merged(ranges, file_length) {
            let range = state.extents.trimmed(merged);
            if range.is_empty() {
                continue;
            }
            if planned.len() == MOST_AT_ONCE || !state.make_room(&range) {
                break;
            }
            planned.push(state.extents.insert(range));
        }
        drop(state);
        if !planned.is_empty() {
            self.fill(origin, &planned);
        }
    }

    fn fill(&self, origin: &dyn Fetch, extents: &[Arc<Extent>]) {
        let ranges: Vec<_> = extents.iter().map(|extent| extent.range.clone()).collect();
        for (extent, bytes) in extents.iter().zip(origin.fetch(&ranges)) {
            _ = extent.bytes.set(bytes);
        }
    }
}

/// The ranges in order, with close neighbours joined and none longer than one request should be.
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
        let pieces = (start..end).step_by(LONGEST as usize).take(MOST_AT_ONCE);
        merged.extend(pieces.map(|start| start..end.min(start + LONGEST)));
    }
    merged
}

#[cfg(test)]
mod tests {
    use std::cell::RefCell;

    use super::*;

    const LENGTH: u64 = 40 << 20;

    /// A file whose every byte tells its position, and which notes each round of requests.
    #[derive(Default)]
    struct Origin(RefCell<Vec<Vec<Range<u64>>>>);

    fn byte_at(position: u64) -> u8 {
        (position % 251) as u8
    }

    impl Fetch for Origin {
        fn fetch(&self, ranges: &[Range<u64>]) -> Vec<Result<Vec<u8>, Fault>> {
            self.0.borrow_mut().push(ranges.to_vec());
            let bytes = |range: &Range<u64>| Ok(range.clone().map(byte_at).collect());
            ranges.iter().map(bytes).collect()
        }
    }

    /// Reads each range, checks its bytes, and returns the requests that were made.
    fn requests_for(ranges: impl IntoIterator<Item = Range<u64>>) -> Vec<Range<u64>> {
        let origin = Origin::default();
        let ahead = ReadAhead::default();
        for range in ranges {
            let mut buffer = vec![0; (range.end - range.start) as usize];
            ahead
                .read(&origin, LENGTH, range.start, &mut buffer)
                .unwrap();
            assert!(buffer.into_iter().eq(range.map(byte_at)));
        }
        origin.0.take().concat()
    }

    #[test]
    fn reading_on_widens_the_requests() {
        let starts = (0..LENGTH / 2).step_by(16 << 10);
        assert!(requests_for(starts.map(|start| start..start + 100)).len() < 10);
    }

    #[test]
    fn scattered_headers_stay_narrow() {
        let starts = (0..LENGTH).step_by(700_000);
        let requests = requests_for(starts.map(|start| start..start + 20_000));
        let fetched: u64 = requests.iter().map(|range| range.end - range.start).sum();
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
    fn neighbours_are_prefetched_in_one_round() {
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
