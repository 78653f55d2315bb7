//! A filter with its operators bound and its cheap keys first.

mod bound_key;
mod compile;
mod derive;
mod explain;
mod leading;
mod pruning;
mod set;
mod step;

use std::collections::BTreeSet;
use std::fmt;
use std::sync::Arc;

pub use bound_key::{BoundKey, KeyUsage};
use compile::Compiler;
pub(crate) use leading::LeadingConditions;
pub use pruning::{Holdings, Prospect};
pub use set::PlanSet;
use step::{Cost, Step};

use crate::backend::Kind;
use crate::profile::Meters;
use crate::truth::Truth;
use crate::{Fault, FaultKind, Filter, FilterError, InputLog, OperatorCost, Registry, Subject};

/// A filter that is ready to run, from many threads. It prints as its steps, in the order they run.
pub struct Plan {
    root: Step,
    relatives: usize,
    meters: Meters,
    input_logs: Vec<Arc<InputLog>>,
}

impl Plan {
    /// Parses and binds a filter. An error shows its place in `text`.
    pub fn compile(text: &str, registry: &Registry) -> Result<Self, FilterError> {
        Self::new(&Filter::parse(text)?, registry).map_err(|error| error.in_text(text))
    }

    /// Binds a filter's operators and orders its keys.
    pub fn new(filter: &Filter, registry: &Registry) -> Result<Self, FilterError> {
        Self::build(filter, Compiler::new(registry, false))
    }

    /// As [`new`](Self::new), but each call of an operator is counted and timed for [`costs`](Self::costs).
    pub fn profiled(filter: &Filter, registry: &Registry) -> Result<Self, FilterError> {
        Self::build(filter, Compiler::new(registry, true))
    }

    fn build(filter: &Filter, mut compiler: Compiler<'_>) -> Result<Self, FilterError> {
        let root = compiler.step(filter)?;
        Ok(Self {
            root,
            relatives: compiler.relatives,
            input_logs: compiler.binding.input_logs.take(),
            meters: compiler.binding.into_meters(),
        })
    }

    /// The plan that matches every object.
    pub fn everything() -> Self {
        Self {
            root: Step::all(Vec::new()),
            relatives: 0,
            meters: Meters::default(),
            input_logs: Vec::new(),
        }
    }

    /// The same plan for one kind of object. It needs no operator, so it works whichever have been removed.
    pub fn only(self, kind: Kind) -> Self {
        Self {
            root: Step::all(vec![Step::is_of_kind(kind), self.root]),
            ..self
        }
    }

    /// What each operator has cost so far; empty unless the plan is profiled.
    pub fn costs(&self) -> Vec<OperatorCost> {
        self.meters.costs()
    }

    /// A hint for each operator or function that has so far been given values and has understood none of them.
    pub fn input_hints(&self) -> Vec<String> {
        let hints: BTreeSet<_> = self
            .input_logs
            .iter()
            .filter_map(|log| log.hint())
            .collect();
        hints.into_iter().map(str::to_owned).collect()
    }

    /// Whether a key of the filter reads dataset values.
    pub fn reads_data(&self) -> bool {
        self.root.cost == Cost::Data
    }

    /// Whether the filter has `$parent`, `$ancestor`, `$child` or `$descendant`.
    pub fn asks_about_relatives(&self) -> bool {
        self.relatives > 0
    }

    pub(crate) fn leading(&self) -> LeadingConditions<'_> {
        LeadingConditions::of(&self.root)
    }

    pub(crate) fn pruning(&self, are_properties_stored: bool) -> pruning::Pruning<'_> {
        pruning::Pruning::new(&self.root, are_properties_stored)
    }

    /// How many `$parent`, `$ancestor`, `$child` and `$descendant` keys the plan has.
    pub(crate) fn relatives(&self) -> usize {
        self.relatives
    }

    pub(crate) fn matches(&self, subject: &Subject<'_>) -> bool {
        let answer = self.root.test(subject);
        if answer == Some(Truth::Unknown) {
            subject.session.has_unknown_match.set(true);
            // The cause was reported for the relative, perhaps long ago, so this object needs a line of its own.
            if self.asks_about_relatives() {
                let message = "whether it matches is unknown, since it or a relative cannot be read or tested";
                subject.report(Fault::new(FaultKind::Unsupported, message));
            }
        }
        answer == Some(Truth::Yes)
    }
}

impl fmt::Display for Plan {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        explain::write(&self.root, 0, formatter)
    }
}
