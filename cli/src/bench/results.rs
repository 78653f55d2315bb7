//! What `h5q bench` measures.

use std::collections::HashSet;

use h5q_core::{FilterError, OperatorCost, Plan, Summary};

/// One query under every set.
pub(super) struct Comparison {
    pub(super) query: String,
    /// By the set's name; an error if the set cannot bind the query.
    pub(super) trials: Vec<(String, Result<Trial, FilterError>)>,
}

pub(super) struct Trial {
    pub(super) plan: Plan,
    pub(super) summary: Summary,
    /// A hash of the matches in order: equal counts do not prove equal matches.
    pub(super) fingerprint: u64,
    /// Sorted.
    pub(super) seconds: Vec<f64>,
    pub(super) costs: Vec<OperatorCost>,
}

impl Comparison {
    pub(super) fn finished(&self) -> impl Iterator<Item = &Trial> {
        self.trials.iter().flat_map(|(_, trial)| trial)
    }

    pub(super) fn agrees(&self) -> bool {
        self.finished()
            .map(|trial| trial.fingerprint)
            .collect::<HashSet<_>>()
            .len()
            <= 1
    }
}

impl Trial {
    pub(super) fn median(&self) -> f64 {
        self.seconds[(self.seconds.len() - 1) / 2].midpoint(self.seconds[self.seconds.len() / 2])
    }
}
