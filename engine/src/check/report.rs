//! What a check finds.

use std::path::PathBuf;

use h5q_core::{Problem, Summary, Value};

/// One object that breaks one rule.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Violation {
    /// The rule's position in [`Rules::list`](super::Rules::list).
    pub rule: usize,
    /// The object's path. For a count, it is the group below which was counted.
    pub name: String,
    /// How many objects there are, if their count is what is wrong.
    pub found: Option<u64>,
    /// What each of the rule's `show` keys has read; empty for a count.
    pub shown: Vec<Option<Value<'static>>>,
}

/// What the rules say of one file.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct FileReport {
    /// The file, as the walk reached it.
    pub file: PathBuf,
    /// The violations, rule by rule and then in search order.
    pub violations: Vec<Violation>,
    /// For each rule, whether something that it needs could not be read. Such a rule has not passed.
    pub is_undecided: Vec<bool>,
    /// The file's first few errors. The sink has had each of them as a problem already.
    pub errors: Vec<Problem>,
}

/// How one rule has fared in all the files.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct RuleTotals {
    /// The objects that the rule was about.
    pub objects: u64,
    /// The groups that match its `within`.
    pub groups: u64,
    /// Its violations.
    pub violations: u64,
    /// The files in which it holds.
    pub passed: u64,
    /// The files with a violation.
    pub failed: u64,
    /// The other files, in which something that it needs could not be read.
    pub undecided: u64,
}

/// The result of a whole check.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Outcome {
    /// Whether the check ran to its end without an error, and without a violation above the level `warning`.
    pub holds: bool,
    /// The totals of the walk. Its `matches` is the number of violations.
    pub summary: Summary,
    /// The totals of each rule, in the order of the rules.
    pub totals: Vec<RuleTotals>,
}
