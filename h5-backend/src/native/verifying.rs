//! Verifying the checksums of metadata, one by one or many at once.
//!
//! lookup3 is one long chain, so a single structure keeps the processor waiting. Those of neighbouring objects mostly
//! have equal lengths, and can share vector lanes. The parsers are safe on any bytes, so they may run first, as long as
//! nothing that they say is used or remembered until the checksums have been found right.

use std::cell::RefCell;

use h5q_storage::Bytes;
use rustc_hash::FxHashMap;

use super::checksum::{LANES, Round, agree, lookup3_joined, lookup3_lanes};

/// With more lengths than this in waiting, too many blocks would be kept alive.
const MOST_RUNS: usize = 64;

/// Fewer structures than this are quicker one by one.
const FEWEST_IN_LANES: usize = 4;

/// The most rounds that may stand before a structure's own bytes.
const MOST_HEAD_ROUNDS: usize = 3;

/// What the structures of a run share: the rounds of their heads, and the bytes of their bodies.
type Shape = (usize, usize);

struct Waiting {
    head: [Round; MOST_HEAD_ROUNDS],
    body: Bytes,
    stored: [u8; 4],
}

/// The structures that wait for others of their shape.
#[derive(Default)]
struct Queue {
    runs: FxHashMap<Shape, Vec<Waiting>>,
    has_found_damage: bool,
}

impl Queue {
    #[inline(always)]
    fn add(&mut self, head: &[Round], body: &Bytes, stored: [u8; 4]) {
        let run = self
            .runs
            .entry((head.len(), body.len()))
            .or_insert_with(|| Vec::with_capacity(LANES));
        run.push(Waiting {
            head: std::array::from_fn(|round| head.get(round).copied().unwrap_or_default()),
            body: body.clone(),
            stored,
        });
        if run.len() == LANES {
            self.has_found_damage |= !is_run_sound(run, head.len());
            run.clear();
        }
    }

    fn is_all_sound(&self) -> bool {
        !self.has_found_damage
            && self
                .runs
                .iter()
                .all(|(&(head_rounds, _), run)| is_run_sound(run, head_rounds))
    }
}

thread_local! {
    static QUEUE: RefCell<Option<Queue>> = const { RefCell::new(None) };
}

/// Whether `stored` is the checksum of `head` followed by `body`. Within [`afterwards`], that is assumed.
#[inline(always)]
pub(super) fn is_sound(head: &[Round], body: &Bytes, stored: [u8; 4]) -> bool {
    let put_off = |queue: &RefCell<Option<Queue>>| {
        let has_room =
            |queue: &&mut Queue| queue.runs.len() < MOST_RUNS && head.len() <= MOST_HEAD_ROUNDS;
        let mut queue = queue.borrow_mut();
        queue
            .as_mut()
            .filter(has_room)
            .map(|queue| queue.add(head, body, stored))
    };
    QUEUE.try_with(put_off) == Ok(Some(())) || agree(lookup3_joined(head, body), &stored)
}

/// Runs `read`, and verifies its checksums meanwhile or at the end. Returns whether they were all right.
pub(super) fn afterwards(read: impl FnOnce()) -> bool {
    /// Closes the queue even after a panic, since this thread may go on to other work.
    struct Open;
    impl Drop for Open {
        fn drop(&mut self) {
            QUEUE.set(None);
        }
    }

    QUEUE.set(Some(Queue::default()));
    let _open = Open;
    read();
    QUEUE.take().is_some_and(|queue| queue.is_all_sound())
}

fn is_run_sound(run: &[Waiting], head_rounds: usize) -> bool {
    let input = |place: usize| (&run[place].head[..head_rounds], &*run[place].body);
    let agrees = |(checksum, structure): (u32, &Waiting)| agree(checksum, &structure.stored);
    if run.len() < FEWEST_IN_LANES {
        let checksums = (0..run.len())
            .map(input)
            .map(|(head, body)| lookup3_joined(head, body));
        return checksums.zip(run).all(agrees);
    }
    let checksums = lookup3_lanes(std::array::from_fn(|lane| input(lane.min(run.len() - 1))));
    checksums.into_iter().zip(run).all(agrees)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn one_wrong_checksum_among_many_is_found() {
        let read_with_damage_at = |damaged: usize| {
            afterwards(|| {
                for number in 0..100 {
                    let body: Vec<u8> = (0..[1, 12, 13, 250][number % 4])
                        .map(|at| (at * number) as u8)
                        .collect();
                    let head = &[[number as u8; 12]][..number / 87];
                    let stored = lookup3_joined(head, &body) ^ u32::from(number == damaged);
                    assert!(is_sound(head, &body.into(), stored.to_le_bytes()));
                }
            })
        };
        assert!(read_with_damage_at(usize::MAX));
        assert!((0..100).all(|damaged| !read_with_damage_at(damaged)));
        assert!(!is_sound(&[], &vec![1].into(), [0; 4]));
    }
}
