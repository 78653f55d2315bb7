//! Deferred checksums: verifying the metadata of many objects together, in vector lanes.
//!
//! Each step of lookup3 needs the one before, so a single checksum uses a fraction of the processor. Neighbouring
//! objects mostly have headers of equal length, and sixteen of those can be hashed at once. The parsers are safe on any
//! bytes, so they run first. Their results must not be used or cached until the checksums have been verified.
use std::cell::RefCell;

use h5q_storage::Bytes;
use rustc_hash::FxHashMap;

use super::checksum::{LANES, Round, agree, lookup3_joined, lookup3_lanes};

/// There is one batch for each length. Pending structures keep their cache blocks in memory, so the batches are limited.
const MOST_BATCHES: usize = 64;

/// Fewer structures than this are quicker one by one.
const FEWEST_IN_LANES: usize = 4;

/// A heap block is hashed with its checksum field zeroed, so its first rounds of 12 bytes are a changed copy: the head.
const MOST_HEAD_ROUNDS: usize = 3;

/// What the structures of a batch have in common: the number of rounds in the head, and the length of the body.
type Shape = (usize, usize);

struct Pending {
    head: [Round; MOST_HEAD_ROUNDS],
    body: Bytes,
    stored: [u8; 4],
}

/// The structures that wait for others of their shape.
#[derive(Default)]
struct Queue {
    batches: FxHashMap<Shape, Vec<Pending>>,
    has_found_damage: bool,
}

impl Queue {
    #[inline(always)]
    fn add(&mut self, head: &[Round], body: &Bytes, stored: [u8; 4]) {
        let batch = self
            .batches
            .entry((head.len(), body.len()))
            .or_insert_with(|| Vec::with_capacity(LANES));
        batch.push(Pending {
            head: std::array::from_fn(|round| head.get(round).copied().unwrap_or_default()),
            body: body.clone(),
            stored,
        });
        if batch.len() == LANES {
            self.has_found_damage |= !is_batch_sound(batch, head.len());
            batch.clear();
        }
    }

    fn is_all_sound(&self) -> bool {
        !self.has_found_damage
            && self
                .batches
                .iter()
                .all(|(&(head_rounds, _), batch)| is_batch_sound(batch, head_rounds))
    }
}

thread_local! {
    static QUEUE: RefCell<Option<Queue>> = const { RefCell::new(None) };
}

/// Whether `stored` is the checksum of `head` followed by `body`. Within [`with_deferred`] this queues the check and says yes.
#[inline(always)]
pub(super) fn is_sound(head: &[Round], body: &Bytes, stored: [u8; 4]) -> bool {
    let defer = |queue: &RefCell<Option<Queue>>| {
        let has_room = |queue: &&mut Queue| {
            queue.batches.len() < MOST_BATCHES && head.len() <= MOST_HEAD_ROUNDS
        };
        let mut queue = queue.borrow_mut();
        queue
            .as_mut()
            .filter(has_room)
            .map(|queue| queue.add(head, body, stored))
    };
    QUEUE.try_with(defer) == Ok(Some(())) || agree(lookup3_joined(head, body), &stored)
}

/// Runs `read`, and verifies its checksums meanwhile or at the end. Returns whether they were all right.
pub(super) fn with_deferred(read: impl FnOnce()) -> bool {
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

fn is_batch_sound(batch: &[Pending], head_rounds: usize) -> bool {
    let input = |place: usize| (&batch[place].head[..head_rounds], &*batch[place].body);
    let agrees = |(checksum, structure): (u32, &Pending)| agree(checksum, &structure.stored);
    if batch.len() < FEWEST_IN_LANES {
        let checksums = (0..batch.len())
            .map(input)
            .map(|(head, body)| lookup3_joined(head, body));
        return checksums.zip(batch).all(agrees);
    }
    let checksums = lookup3_lanes(std::array::from_fn(|lane| input(lane.min(batch.len() - 1))));
    checksums.into_iter().zip(batch).all(agrees)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn one_wrong_checksum_among_many_is_found() {
        let read_with_damage_at = |damaged: usize| {
            with_deferred(|| {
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
