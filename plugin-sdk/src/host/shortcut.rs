//! What an operator decides once for a dataset, and selecting a block's numbers with that.

use std::collections::VecDeque;
use std::ops::Bound::{Excluded, Included};
use std::sync::{Mutex, PoisonError};

use h5q_core::data::{Block, Mask, NumberType};
use h5q_core::{Context, Fault, Value};

use crate::Interval;

/// How to test a dataset's numbers without a call for each.
#[derive(Clone, Copy)]
pub(super) enum Shortcut {
    NonePasses,
    Interval(Interval),
    None,
}

/// The shortcuts for the datasets that are being read, each with its subject's serial number and its key.
#[derive(Default)]
pub(super) struct Shortcuts(Mutex<VecDeque<(u64, String, Shortcut)>>);

impl Shortcuts {
    /// Each thread that reads a dataset has a subject of its own, so this is room for many threads.
    const CAPACITY: usize = 256;

    pub(super) fn get(
        &self,
        context: &Context<'_>,
        find: impl FnOnce() -> Result<Shortcut, Fault>,
    ) -> Result<Shortcut, Fault> {
        let entries = || self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let serial = context.subject.serial();
        if let Some(&(.., known)) = entries()
            .iter()
            .find(|(own, key, _)| *own == serial && key == context.key)
        {
            return Ok(known);
        }
        let shortcut = find()?;
        let mut entries = entries();
        entries.truncate(Self::CAPACITY - 1);
        entries.push_front((serial, context.key.to_owned(), shortcut));
        Ok(shortcut)
    }
}

/// Clears the flags of the numbers outside an interval, and of those on its edges that fail `test`.
pub(super) fn retain_in_interval(
    block: &Block,
    Interval { low, high }: Interval,
    mask: &mut Mask,
    test: impl Fn(usize) -> Result<bool, Fault>,
) -> Result<(), Fault> {
    /// Often one number fills an edge, as 0 does for `> 0 mm`. This many are each tested once for all their places.
    const REPEATED_NUMBERS: usize = 4;
    let precision = match block.number_type() {
        Some(NumberType::F32) => f32::EPSILON.into(),
        _ => f64::EPSILON,
    };
    let moved = |end: f64, direction: f64| {
        let slack = if end.is_finite() {
            4.0 * precision * end.abs()
        } else {
            0.0
        };
        Value::from(end + direction * slack)
    };
    block.retain_between(
        Included(&moved(low[0], -1.0)),
        Included(&moved(high[1], 1.0)),
        mask,
    );
    if !mask.has_any() {
        return Ok(());
    }
    let mut edges = mask.clone();
    block.retain_between(
        Excluded(&moved(low[1], 1.0)),
        Excluded(&moved(high[0], -1.0)),
        mask,
    );
    edges.subtract(mask.flags());
    for _ in 0..REPEATED_NUMBERS {
        let Some(index) = edges
            .has_any()
            .then(|| edges.flags().iter().position(|&flag| flag))
            .flatten()
        else {
            return Ok(());
        };
        let (number, mut equal) = (block.get(index), edges.clone());
        block.retain_between(Included(&number), Included(&number), &mut equal);
        edges.subtract(equal.flags());
        if test(index)? {
            mask.unite(equal.flags());
        }
    }
    edges.retain(test)?;
    mask.unite(edges.flags());
    Ok(())
}
