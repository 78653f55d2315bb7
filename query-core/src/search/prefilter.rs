//! Testing a wide group's objects in the order in which they are stored.
//!
//! By name they lie all over the group's part of the file, which then has to be read many times or
//! cached whole. So they are tested in one sweep first, and the walk opens only those that it needs.

use super::glance::GLANCE_LENGTH;
use super::task::{Frame, Job, Verdict};
use crate::backend::{Kind, ObjectId, Target};
use crate::session::{Group, Session};
use crate::{Subject, text};

/// The most links in one sweep.
pub(super) const SWEEP_LENGTH: usize = 1 << 14;

/// After this many links it shows whether the prefilter spares the walk enough.
const TRIAL_LENGTH: usize = 64;

/// The most results that one sweep holds. The walk opens further matches again.
const MAX_HELD: usize = 1024;

/// How a sweep has fared so far.
#[derive(Default)]
struct Tally {
    tested: usize,
    dismissed: usize,
}

impl Tally {
    fn is_worthwhile(&self) -> bool {
        self.tested != TRIAL_LENGTH || self.dismissed >= TRIAL_LENGTH / 2
    }

    fn can_hold_more(&self) -> bool {
        self.tested - self.dismissed < MAX_HELD
    }
}

/// Gives the frame verdicts on its next links, and turns its prefilter off if that does not pay.
///
/// The session must have no problems waiting, since those raised here are dropped.
pub(super) fn sweep<T>(job: &Job<'_, T>, session: &Session<'_>, frame: &mut Frame<T>) {
    let range = frame.range.start..frame.range.end.min(frame.range.start + SWEEP_LENGTH);
    let with_address = |index| match frame.links.get(index) {
        (_, Target::Hard(address)) => Some((*address, index)),
        _ => None,
    };
    let mut in_stored_order: Vec<_> = range.clone().filter_map(with_address).collect();
    in_stored_order.sort_unstable();
    frame.verdicts = range.clone().map(|_| Verdict::Untested).collect();
    let group = &frame.level.group;
    let mut path = group.path();
    let mut tally = Tally::default();
    let mut failed = [false; GLANCE_LENGTH];
    for (place, &(_, index)) in in_stored_order.iter().enumerate() {
        if place % GLANCE_LENGTH == 0 {
            let next = in_stored_order[place..].iter().take(GLANCE_LENGTH);
            let objects: Vec<_> = next.map(|&(address, _)| address).collect();
            failed = glance_at(job, session, group, &objects, &mut frame.is_glanced_at);
        }
        let should_go_on =
            tally.is_worthwhile() && !session.has_read_data.get() && session.is_running();
        if !should_go_on {
            frame.is_prefiltered = false;
            return;
        }
        if failed[place % GLANCE_LENGTH] {
            tally.tested += 1;
            tally.dismissed += 1;
            frame.verdicts[index - range.start] = Verdict::Dismissed;
            continue;
        }
        let (name, target) = frame.links.get(index);
        group.extend_path(&mut path, &text::decode(name));
        let may_extract = tally.can_hold_more() && !frame.level.may_recur;
        let verdict =
            session.with_child(group, target, &path, |child| judge(job, child, may_extract));
        tally.tested += 1;
        if session.has_problems() {
            // A problem has to be reported in search order, so the walk will meet it again.
            session.take_problems();
        } else if let Some(verdict) = verdict {
            tally.dismissed += usize::from(matches!(verdict, Verdict::Dismissed));
            frame.verdicts[index - range.start] = verdict;
        }
    }
}

/// Gives the frame verdicts on its next few links, in their own order.
pub(super) fn glance<T>(job: &Job<'_, T>, session: &Session<'_>, frame: &mut Frame<T>) {
    let addresses =
        frame
            .range
            .clone()
            .take(GLANCE_LENGTH)
            .map(|index| match frame.links.get(index) {
                (_, Target::Hard(address)) => Some(*address),
                _ => None,
            });
    let objects: Vec<_> = addresses.clone().flatten().collect();
    let mut failed = glance_at(
        job,
        session,
        &frame.level.group,
        &objects,
        &mut frame.is_glanced_at,
    )
    .into_iter();
    frame.verdicts.extend(
        addresses.map(|address| match address.and_then(|_| failed.next()) {
            Some(true) => Verdict::Dismissed,
            _ => Verdict::Untested,
        }),
    );
}

/// Turns `is_on` off if the glance has ruled nothing out, as among groups.
fn glance_at<T>(
    job: &Job<'_, T>,
    session: &Session<'_>,
    group: &Group,
    objects: &[ObjectId],
    is_on: &mut bool,
) -> [bool; GLANCE_LENGTH] {
    let failed = if *is_on {
        job.glancer.failures(session, group, objects)
    } else {
        [false; GLANCE_LENGTH]
    };
    *is_on = failed.contains(&true) && job.glancer.is_worthwhile(objects.len());
    failed
}

fn judge<T>(job: &Job<'_, T>, child: &Subject<'_>, may_extract: bool) -> Verdict<T> {
    if child.kind() == Kind::Group {
        Verdict::Untested
    } else if !job.plan.matches(child) {
        Verdict::Dismissed
    } else if may_extract && !child.object.has_many_links() {
        Verdict::Extracted((job.extract)(child))
    } else {
        Verdict::Match
    }
}
