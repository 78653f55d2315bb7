//! The address-order pass: testing a wide group's objects in the order in which the file stores them.
//!
//! The walk goes by name, and neighbours by name lie far apart in the file. It would read each block many times, or have to
//! cache them all. So one pass first tests the objects by address and records a verdict for each. The walk then goes by name,
//! and opens only the objects that the verdicts leave open.

use super::attribute_prefilter::PREFILTER_BATCH;
use super::task::{Frame, Job, Verdict};
use crate::backend::{Kind, ObjectId, Target};
use crate::session::{Group, Session};
use crate::{Subject, text};

/// The most links in one pass.
pub(super) const PASS_LENGTH: usize = 1 << 14;

/// The pass is given up if it has rejected fewer than half of this many first links, since matches are read twice.
const TRIAL_LENGTH: usize = 64;

/// The most results that one pass keeps in memory. The walk opens any further matches again.
const MAX_HELD: usize = 1024;

#[derive(Default)]
struct Counts {
    tested: usize,
    rejected: usize,
}

impl Counts {
    fn is_worthwhile(&self) -> bool {
        self.tested != TRIAL_LENGTH || self.rejected >= TRIAL_LENGTH / 2
    }

    fn can_hold_more(&self) -> bool {
        self.tested - self.rejected < MAX_HELD
    }
}

/// Tests the frame's next links by address and records the verdicts. If too few are rejected, it turns further passes off.
///
/// The pass discards the session's problems, so the caller has to collect the earlier ones first.
pub(super) fn run_pass<T>(job: &Job<'_, T>, session: &Session<'_>, frame: &mut Frame<T>) {
    let range = frame.range.start..frame.range.end.min(frame.range.start + PASS_LENGTH);
    let with_address = |index| match frame.links.get(index) {
        (_, Target::Hard(address)) => Some((*address, index)),
        _ => None,
    };
    let mut in_stored_order: Vec<_> = range.clone().filter_map(with_address).collect();
    in_stored_order.sort_unstable();
    frame.verdicts = range.clone().map(|_| Verdict::Untested).collect();
    let group = &frame.level.group;
    let mut path = group.path();
    let mut counts = Counts::default();
    let mut failed = [false; PREFILTER_BATCH];
    for (place, &(_, index)) in in_stored_order.iter().enumerate() {
        if place % PREFILTER_BATCH == 0 {
            let next = in_stored_order[place..].iter().take(PREFILTER_BATCH);
            let objects: Vec<_> = next.map(|&(address, _)| address).collect();
            failed = run_prefilter(job, session, group, &objects, &mut frame.uses_prefilter);
        }
        let should_go_on =
            counts.is_worthwhile() && !session.has_read_data.get() && session.is_running();
        if !should_go_on {
            frame.uses_address_order = false;
            return;
        }
        if failed[place % PREFILTER_BATCH] {
            counts.tested += 1;
            counts.rejected += 1;
            frame.verdicts[index - range.start] = Verdict::Rejected;
            continue;
        }
        let (name, target) = frame.links.get(index);
        group.extend_path(&mut path, &text::decode(name));
        let may_extract = counts.can_hold_more() && !frame.level.may_be_reentered;
        let verdict = session.with_child(group, target, &path, |child| {
            evaluate(job, child, may_extract)
        });
        counts.tested += 1;
        if session.has_problems() {
            // Problems are reported in search order. The object stays untested, so that the walk raises this one again.
            session.take_problems();
        } else if let Some(verdict) = verdict {
            counts.rejected += usize::from(matches!(verdict, Verdict::Rejected));
            frame.verdicts[index - range.start] = verdict;
        }
    }
}

/// Runs only the attribute prefilter on the frame's next links, for a group that is too narrow for a pass.
pub(super) fn prefilter_next<T>(job: &Job<'_, T>, session: &Session<'_>, frame: &mut Frame<T>) {
    let addresses =
        frame
            .range
            .clone()
            .take(PREFILTER_BATCH)
            .map(|index| match frame.links.get(index) {
                (_, Target::Hard(address)) => Some(*address),
                _ => None,
            });
    let objects: Vec<_> = addresses.clone().flatten().collect();
    let mut failed = run_prefilter(
        job,
        session,
        &frame.level.group,
        &objects,
        &mut frame.uses_prefilter,
    )
    .into_iter();
    frame.verdicts.extend(
        addresses.map(|address| match address.and_then(|_| failed.next()) {
            Some(true) => Verdict::Rejected,
            _ => Verdict::Untested,
        }),
    );
}

/// Returns which objects the prefilter rejects. If it rejects none, as when all are groups, this clears `is_on`.
fn run_prefilter<T>(
    job: &Job<'_, T>,
    session: &Session<'_>,
    group: &Group,
    objects: &[ObjectId],
    is_on: &mut bool,
) -> [bool; PREFILTER_BATCH] {
    let failed = if *is_on {
        job.prefilter.rejections(session, group, objects)
    } else {
        [false; PREFILTER_BATCH]
    };
    *is_on = failed.contains(&true) && job.prefilter.is_worthwhile(objects.len());
    failed
}

fn evaluate<T>(job: &Job<'_, T>, child: &Subject<'_>, may_extract: bool) -> Verdict<T> {
    if child.kind() == Kind::Group {
        Verdict::Untested
    } else if !job.plan.matches(child) {
        Verdict::Rejected
    } else if may_extract && !child.object.has_many_links() {
        Verdict::Extracted((job.extract)(child))
    } else {
        Verdict::Match
    }
}
