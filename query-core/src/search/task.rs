//! The pieces of work that a search is cut into, and what they produce.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::Arc;

use super::attribute_prefilter::AttributePrefilter;
use crate::backend::Links;
use crate::session::{Group, Identity, Run};
use crate::{Plan, Problem, Subject};

/// The number of levels to search when there is no limit. Going down a level leaves it as it is.
pub(super) const ANY_DEPTH: usize = usize::MAX;

/// What every task of a search needs.
pub(super) struct Job<'a, T> {
    pub(super) run: &'a Run<'a>,
    pub(super) plan: &'a Plan,
    pub(super) prefilter: AttributePrefilter<'a>,
    /// Makes the caller's result of a matching object.
    pub(super) extract: &'a (dyn Fn(&Subject<'_>) -> T + Sync),
}

pub(super) enum Task<T> {
    /// Open the source and test its start object.
    Start,
    /// Enter a group that has several hard links, unless an earlier link has. That is known only at the head of the queue.
    EnterOnce(Level),
    /// Enter a group.
    Enter(Level),
    /// Go on with some of a group's links.
    Resume(Frame<T>),
}

/// A group to search.
#[derive(Clone)]
pub(super) struct Level {
    pub(super) group: Arc<Group>,
    /// How many levels may be entered below the group's children.
    pub(super) levels_below: usize,
    /// Whether a later link can enter the group again. Under `--max-depth` it does so if it leaves more levels to search.
    pub(super) may_be_reentered: bool,
}

/// Some of a group's links that are still to be tested.
pub(super) struct Frame<T> {
    pub(super) level: Level,
    pub(super) links: Arc<Links>,
    pub(super) range: Range<usize>,
    /// The first link that the current task has visited. It shows how many links one task gets through.
    pub(super) first_of_task: usize,
    /// Whether the links are first tested in an address-order pass.
    pub(super) uses_address_order: bool,
    /// Whether the attribute prefilter runs on the links. It is turned off once it rejects nothing.
    pub(super) uses_prefilter: bool,
    /// What those two have found out about the next links.
    pub(super) verdicts: VecDeque<Verdict<T>>,
}

/// What is known of a link's object before the walk gets to it.
pub(super) enum Verdict<T> {
    /// The walk has to test the object.
    Untested,
    /// The object matches, but the walk has to extract its result: it has several links, or too many results are held.
    Match,
    /// The object matches, and this is the caller's result.
    Extracted(T),
    /// The object does not match, and has nothing below it.
    Rejected,
}

pub(super) enum Finding<T> {
    Match {
        result: T,
        /// The object's identity, if another link might report it too.
        shared: Option<Identity>,
    },
    Problem(Problem),
    /// A group was entered in a search that takes every path. The paths to each group are counted, since they can multiply without end.
    Entered(Identity),
}

/// What one task has found, in search order.
pub(super) struct Outcome<T> {
    pub(super) findings: Vec<Finding<T>>,
    pub(super) has_opened_file: bool,
    /// Whether an object could be neither matched nor rejected.
    pub(super) has_unknown_match: bool,
    /// Whether the walk itself has met an error, so that it may have missed objects.
    pub(super) has_gaps: bool,
    pub(super) objects: u64,
}

impl<T> Outcome<T> {
    pub(super) fn new(findings: Vec<Finding<T>>) -> Self {
        Self {
            findings,
            has_opened_file: false,
            has_unknown_match: false,
            has_gaps: false,
            objects: 0,
        }
    }
}
