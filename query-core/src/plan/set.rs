//! Several filters that are tested in one walk.

use super::Plan;
use super::compile::Compiler;
use super::step::Step;
use crate::{Filter, FilterError, Registry, Subject};

/// Filters that are tested on the objects of one search, which runs the set's [`walk`](Self::walk).
///
/// A search remembers answers about relatives in numbered slots. Separate plans would each number theirs from 0.
pub struct PlanSet {
    walk: Plan,
    steps: Vec<Step>,
}

impl Default for PlanSet {
    fn default() -> Self {
        Self {
            walk: Plan::everything(),
            steps: Vec::new(),
        }
    }
}

impl PlanSet {
    /// Binds one more filter, and returns its number.
    ///
    /// # Errors
    ///
    /// Fails as [`Plan::new`] does.
    pub fn add(&mut self, filter: &Filter, registry: &Registry) -> Result<usize, FilterError> {
        let mut compiler = Compiler::new(registry, false);
        compiler.relatives = self.walk.relatives;
        let plan = Plan::build(filter, compiler)?;
        self.walk.relatives = plan.relatives;
        self.walk.input_logs.extend(plan.input_logs);
        self.steps.push(plan.root);
        Ok(self.steps.len() - 1)
    }

    /// The plan to search with. It matches every object.
    pub fn walk(&self) -> &Plan {
        &self.walk
    }

    /// Whether an object matches the filter of this number; `None` if that is unknown, which is reported as an error.
    ///
    /// # Panics
    ///
    /// Panics if the number is not one of this set's, and may panic if the search runs another plan than its `walk`.
    #[inline]
    pub fn matches(&self, filter: usize, subject: &Subject<'_>) -> Option<bool> {
        let test = || self.steps[filter].test(subject)?.known();
        subject.session.required(subject.name(), test)
    }

    /// The steps of one filter, in the order that they run.
    ///
    /// # Panics
    ///
    /// Panics if the number is not one of this set's.
    pub fn explain(&self, filter: usize) -> String {
        std::fmt::from_fn(|formatter| super::explain::write(&self.steps[filter], 1, formatter))
            .to_string()
    }
}
