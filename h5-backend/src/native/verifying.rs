//! Verifying the checksums of metadata, one by one or many at once.
//!
//! lookup3 is one long chain, so a single structure keeps the processor waiting. Those of neighbouring objects mostly
//! have equal lengths, and can share vector lanes. The parsers are safe on any bytes, so they may run first, as long as
//! nothing that they say is used or remembered until the checksums have been found right.

use std::cell::RefCell;

use h5q_storage::Bytes;
use smallvec::SmallVec;

use super::checksum::{LANES, Round, agree, lookup3_joined, lookup3_lanes};

/// Beyond this many, what waits would keep too many blocks alive.
const MOST_WAITING: usize = 1024;

/// The most rounds that may stand before a structure's own bytes.
const MOST_HEAD_ROUNDS: usize = 3;

struct Waiting {
    head: [Round; MOST_HEAD_ROUNDS],
    head_rounds: u32,
    body: Bytes,
    stored: [u8; 4],
}

impl Waiting {
    fn parts(&self) -> (&[Round], &[u8]) {
        (&self.head[..self.head_rounds as usize], &self.body)
    }

    fn shape(&self) -> (u32, usize) {
        (self.head_rounds, self.body.len())
    }
}

#[derive(Default)]
struct Queue {
    is_open: bool,
    waiting: Vec<Waiting>,
}

thread_local! {
    static QUEUE: RefCell<Queue> = const { RefCell::new(Queue { is_open: false, waiting: Vec::new() }) };
}

/// Whether `stored` is the checksum of `head` followed by `body`. Within [`afterwards`], that is assumed.
#[inline(always)]
pub(super) fn is_sound(head: &[Round], body: &Bytes, stored: [u8; 4]) -> bool {
    let is_put_off = QUEUE.with_borrow_mut(|queue| {
        let has_room =
            queue.is_open && queue.waiting.len() < MOST_WAITING && head.len() <= MOST_HEAD_ROUNDS;
        if has_room {
            let mut padded = [[0; 12]; MOST_HEAD_ROUNDS];
            padded[..head.len()].copy_from_slice(head);
            queue.waiting.push(Waiting {
                head: padded,
                head_rounds: head.len() as u32,
                body: body.clone(),
                stored,
            });
        }
        has_room
    });
    is_put_off || agree(lookup3_joined(head, body), &stored)
}

/// Runs `read`, and only then verifies its checksums. Returns whether they were all right.
pub(super) fn afterwards(read: impl FnOnce()) -> bool {
    /// Closes the queue even after a panic, since this thread may go on to other work.
    struct Open;
    impl Drop for Open {
        fn drop(&mut self) {
            QUEUE.with_borrow_mut(|queue| {
                queue.is_open = false;
                queue.waiting.clear();
            });
        }
    }

    QUEUE.with_borrow_mut(|queue| queue.is_open = true);
    let _open = Open;
    read();
    QUEUE.with_borrow(|queue| are_all_sound(&queue.waiting))
}

fn are_all_sound(waiting: &[Waiting]) -> bool {
    // Each run has structures of one shape, and is verified as soon as it fills the lanes.
    let mut runs: Vec<(_, SmallVec<[&Waiting; LANES]>)> = Vec::new();
    for structure in waiting {
        let place = runs
            .iter()
            .position(|(shape, _)| *shape == structure.shape())
            .unwrap_or_else(|| {
                runs.push((structure.shape(), Default::default()));
                runs.len() - 1
            });
        let (_, run) = &mut runs[place];
        run.push(structure);
        if run.len() == LANES && !is_run_sound(&std::mem::take(run)) {
            return false;
        }
    }
    runs.iter().all(|(_, run)| is_run_sound(run))
}

fn is_run_sound(run: &[&Waiting]) -> bool {
    if run.len() <= 2 {
        return run
            .iter()
            .all(|one| agree(lookup3_joined(one.parts().0, one.parts().1), &one.stored));
    }
    let checksums = lookup3_lanes(std::array::from_fn(|lane| run[lane % run.len()].parts()));
    run.iter()
        .zip(checksums)
        .all(|(structure, checksum)| agree(checksum, &structure.stored))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn one_wrong_checksum_among_many_is_found() {
        let read_with_damage_at = |damaged: usize| {
            afterwards(|| {
                for number in 0..60 {
                    let body: Vec<u8> = (0..[1, 12, 13, 250][number % 4])
                        .map(|at| (at * number) as u8)
                        .collect();
                    let head = &[[number as u8; 12]][..number / 47];
                    let stored = lookup3_joined(head, &body) ^ u32::from(number == damaged);
                    assert!(is_sound(head, &body.into(), stored.to_le_bytes()));
                }
            })
        };
        assert!(read_with_damage_at(usize::MAX));
        assert!((0..60).all(|damaged| !read_with_damage_at(damaged)));
        assert!(!is_sound(&[], &vec![1].into(), [0; 4]));
    }
}
