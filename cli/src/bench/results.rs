//! What `h5q bench` measures, and how it judges that.

use std::collections::HashMap;

use h5q_engine::{OperatorCost, Summary, Value};

/// How many of the objects that differ are shown.
const MOST_DIFFERENCES: usize = 5;

/// One query under every set.
pub(super) struct Comparison {
    pub(super) query: String,
    pub(super) trials: Vec<Trial>,
}

/// One query under one set.
pub(super) struct Trial {
    pub(super) set: String,
    /// The set's own spelling of the query, if it has one.
    pub(super) spelling: Option<String>,
    /// A plugin that did not load, a filter that did not bind, or an operator's first error.
    pub(super) failure: Option<String>,
    /// `None` if the set cannot bind the query.
    pub(super) measurement: Option<Measurement>,
}

pub(super) struct Measurement {
    pub(super) summary: Summary,
    /// Against the first set that can run the query.
    pub(super) differences: Differences,
    /// Sorted.
    pub(super) seconds: Vec<f64>,
    pub(super) costs: Vec<OperatorCost>,
}

/// An object that has matched, and what the keys of `--select` read of it.
pub(super) struct Match {
    pub(super) object: String,
    pub(super) values: Vec<Option<Value<'static>>>,
}

#[derive(Default)]
pub(super) struct Differences {
    /// How many objects differ.
    pub(super) count: usize,
    pub(super) first: Vec<Difference>,
}

pub(super) struct Difference {
    pub(super) object: String,
    pub(super) kind: DifferenceKind,
}

pub(super) enum DifferenceKind {
    /// Only the first set matches the object.
    Lost,
    /// Only this set does.
    Gained,
    /// The first key of `--select` that differs.
    Value {
        key: String,
        expected: Option<Value<'static>>,
        found: Option<Value<'static>>,
    },
}

impl Differences {
    pub(super) fn between(expected: &[Match], found: &[Match], keys: &[&str]) -> Self {
        let by_object = |matches| -> HashMap<&str, &Match> {
            <[Match]>::iter(matches)
                .map(|one| (&*one.object, one))
                .collect()
        };
        let (expected_objects, found_objects) = (by_object(expected), by_object(found));
        let compare = |expected: &Match| {
            let Some(found) = found_objects.get(&*expected.object) else {
                return Some(DifferenceKind::Lost);
            };
            let differs = |&index: &usize| match (&expected.values[index], &found.values[index]) {
                (Some(one), Some(other)) => !one.nearly_equals(other),
                (one, other) => one.is_some() != other.is_some(),
            };
            (0..keys.len())
                .find(differs)
                .map(|index| DifferenceKind::Value {
                    key: keys[index].to_owned(),
                    expected: expected.values[index].clone(),
                    found: found.values[index].clone(),
                })
        };
        let changed = expected.iter().filter_map(|one| Some((one, compare(one)?)));
        let gained = found
            .iter()
            .filter(|one| !expected_objects.contains_key(&*one.object));
        let mut all = changed.chain(gained.map(|one| (one, DifferenceKind::Gained)));
        let describe = |(one, kind): (&Match, _)| Difference {
            object: one.object.clone(),
            kind,
        };
        let first: Vec<_> = all.by_ref().take(MOST_DIFFERENCES).map(describe).collect();
        Self {
            count: first.len() + all.count(),
            first,
        }
    }
}

impl Comparison {
    /// The sets that can run the query. The first is what the others are held against.
    pub(super) fn measured(&self) -> impl Iterator<Item = (&str, &Measurement)> {
        self.trials
            .iter()
            .filter_map(|trial| Some((&*trial.set, trial.measurement.as_ref()?)))
    }

    pub(super) fn has_differences(&self) -> bool {
        self.measured()
            .any(|(_, measurement)| measurement.differences.count > 0)
    }

    /// A set that fails never agrees.
    pub(super) fn agrees(&self) -> bool {
        !self.has_differences() && self.trials.iter().all(|trial| trial.failure.is_none())
    }

    /// A set's time over that of the first.
    pub(super) fn ratio(&self, measurement: &Measurement) -> f64 {
        self.measured()
            .next()
            .map_or(1.0, |(_, first)| measurement.median() / first.median())
    }

    /// The sets that take more than `limit` times as long as the first.
    pub(super) fn slower_than(&self, limit: f64) -> impl Iterator<Item = (&str, &Measurement)> {
        let mut sets = self.measured();
        let first = sets.next();
        sets.filter(move |(_, other)| {
            first.is_some_and(|(_, first)| is_slower(&other.seconds, &first.seconds, limit))
        })
    }
}

impl Measurement {
    pub(super) fn median(&self) -> f64 {
        self.seconds[(self.seconds.len() - 1) / 2].midpoint(self.seconds[self.seconds.len() / 2])
    }

    /// The slowest run less the fastest.
    pub(super) fn spread(&self) -> f64 {
        self.seconds[self.seconds.len() - 1] - self.seconds[0]
    }
}

/// Holds the lower quartile of some sorted times against the upper one of the first set's, so that noise decides nothing.
fn is_slower(seconds: &[f64], first: &[f64], limit: f64) -> bool {
    seconds[seconds.len() / 4] > limit * first[first.len() - 1 - first.len() / 4]
}

#[test]
fn only_a_slowdown_beyond_the_noise_counts() {
    let first = [1.0, 1.0, 1.0, 1.0, 1.0, 1.1, 9.0];
    assert!(is_slower(&[0.9, 1.4, 1.4, 1.4, 1.4, 1.4, 1.5], &first, 1.2));
    assert!(!is_slower(
        &[1.0, 1.1, 1.4, 1.4, 1.4, 1.4, 1.5],
        &first,
        1.2
    ));
    assert!(!is_slower(&[1.3; 7], &first, 1.2));
    assert!(is_slower(&[1.3], &[1.0], 1.2));
}
