//! Testing a wide group's objects in the order in which they are stored.
//!
//! By name they lie all over the group's part of the file, which then has to be read many times or
//! cached whole. So they are tested in one sweep first, and the walk opens only those that it needs.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::Arc;

use super::walk::Extract;
use super::{Group, Session};
use crate::backend::{Kind, Links, Target};
use crate::text;

/// The most links in one sweep.
pub(super) const SWEEP: usize = 1 << 14;

/// After this many links it shows whether sifting spares the walk enough.
const TRIAL: usize = 64;

/// The most results that one sweep holds. The walk opens further matches again.
const HELD: usize = 1024;

pub(super) enum Verdict<T> {
    /// The walk has to test it.
    Open,
    /// It matches, but the walk has to take its result: another link may report it, or enough are held.
    Match,
    /// It matches, and this is its result.
    Extracted(T),
    /// It does not match, and has nothing below it.
    Dismissed,
}

/// A verdict for each link in `range`, and whether the next ones are worth sifting too.
pub(super) fn sift<T>(
    session: &Session<'_>,
    group: &Arc<Group>,
    links: &Links,
    range: Range<usize>,
    extract: &Extract<'_, T>,
) -> (VecDeque<Verdict<T>>, bool) {
    let id_of = |index| if let Target::Hard(id) = links.get(index).1 { Some((*id, index)) } else { None };
    let mut stored: Vec<_> = range.clone().filter_map(id_of).collect();
    stored.sort_unstable();
    let mut verdicts: VecDeque<_> = range.clone().map(|_| Verdict::Open).collect();
    let (mut path, mut dismissed) = (group.path(), 0);
    for (tested, (_, index)) in stored.into_iter().enumerate() {
        if tested == TRIAL && dismissed < TRIAL / 2 || session.read_data.get() || !session.is_running() {
            return (verdicts, false);
        }
        let (name, target) = links.get(index);
        group.extend_path(&mut path, &text::decode(name));
        let earlier_problems = session.problems.borrow().len();
        let verdict = session.with_child(group, target, &path, |it| match it.kind() {
            Kind::Group => Verdict::Open,
            _ if !session.run.plan.matches(it) => Verdict::Dismissed,
            _ if it.object.has_many_links() || tested - dismissed >= HELD => Verdict::Match,
            _ => Verdict::Extracted(extract(it)),
        });
        // A problem has to be reported in search order, so the walk will meet it again.
        let is_sound = session.problems.borrow_mut().drain(earlier_problems..).count() == 0;
        if let Some(verdict) = verdict.filter(|_| is_sound) {
            dismissed += usize::from(matches!(verdict, Verdict::Dismissed));
            verdicts[index - range.start] = verdict;
        }
    }
    (verdicts, true)
}
