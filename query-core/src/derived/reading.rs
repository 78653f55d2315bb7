//! The value of a derived key, and conditions on it.

use std::ops::ControlFlow;
use std::sync::PoisonError;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use super::leaf::{Leaf, Stage};
use super::path::Path;
use crate::check::{Reach, Rule, all, any};
use crate::session::CachedResult;
use crate::{Context, Fault, Subject, Value};

/// A key with its path and functions bound.
pub(crate) struct Derived {
    /// The readings in which the key, or a part with some of its functions, is an attribute's name. The longest comes
    /// first, and the first that an object has wins over `otherwise`.
    as_attribute: Vec<Reading>,
    otherwise: Reading,
    /// Identifies this key in the groups' caches; `None` if its results depend on state, and must not be cached.
    serial: Option<u64>,
}

/// One interpretation of a key: where it leads, what it reads there, and which functions follow.
pub(crate) struct Reading {
    pub(crate) path: Option<Path>,
    pub(crate) leaf: Leaf,
    /// The functions that take all that a path has found, as one value.
    pub(crate) stages: Vec<Stage>,
    pub(crate) text: String,
}

impl Derived {
    pub(crate) fn new(
        as_attribute: Vec<Reading>,
        otherwise: Reading,
        depends_on_state: bool,
    ) -> Self {
        static NEXT_SERIAL: AtomicU64 = AtomicU64::new(0);
        let serial = (!depends_on_state).then(|| NEXT_SERIAL.fetch_add(1, Relaxed));
        Self {
            as_attribute,
            otherwise,
            serial,
        }
    }

    /// The reading that applies unless an attribute has the key's name.
    pub(crate) fn usual(&self) -> &Reading {
        &self.otherwise
    }

    /// The readings that apply if an attribute has their name.
    pub(crate) fn literal_readings(&self) -> &[Reading] {
        &self.as_attribute
    }

    /// Turns the cache off, since an operator that tests this key depends on state.
    pub(crate) fn disable_cache(&mut self) {
        self.serial = None;
    }

    pub(crate) fn read(&self, subject: &Subject<'_>) -> Result<Option<Value<'static>>, Fault> {
        self.evaluate(subject, |reading| reading.read(subject))
    }

    /// Whether a rule holds for the key's value.
    ///
    /// The cache does not record the rule. That is safe, since a `Derived` is either only read, or tested with one rule for
    /// plain values and one for physical amounts.
    pub(crate) fn holds(&self, rule: &Rule, subject: &Subject<'_>) -> Result<bool, Fault> {
        let test = |reading: &Reading| Ok(Some(Value::Bool(reading.holds(rule, subject)?)));
        Ok(self.evaluate(subject, test)? == Some(Value::Bool(true)))
    }

    /// Picks the reading that applies and evaluates it. The result of a path such as `/@title` or `../time` is the same for
    /// many objects, so it is cached in the group where the path starts.
    fn evaluate(
        &self,
        subject: &Subject<'_>,
        work_out: impl FnOnce(&Reading) -> Result<Option<Value<'static>>, Fault>,
    ) -> Result<Option<Value<'static>>, Fault> {
        let exists = |reading: &&Reading| subject.get(&reading.leaf.key).is_some();
        let reading = self
            .as_attribute
            .iter()
            .find(exists)
            .unwrap_or(&self.otherwise);
        let shared = reading.path.as_ref().filter(|path| path.starts_above());
        let Some((serial, (anchor, _))) = self
            .serial
            .zip(shared.and_then(|path| path.anchor(subject)))
        else {
            return work_out(reading);
        };
        let name = (serial, subject.is_physical);
        let session = subject.session;
        let known = anchor.cached.read().unwrap_or_else(PoisonError::into_inner);
        if let Some(known) = known.iter().find(|known| known.reading == name) {
            known
                .problems
                .iter()
                .for_each(|problem| session.report_problem(problem.clone()));
            return Ok(known.value.clone());
        }
        drop(known);
        let (outcome, problems) = session.recording(|| work_out(reading));
        let value = outcome?;
        let mut known = anchor
            .cached
            .write()
            .unwrap_or_else(PoisonError::into_inner);
        known.push(CachedResult {
            reading: name,
            value: value.clone(),
            problems,
        });
        Ok(value)
    }
}

impl Reading {
    fn read(&self, subject: &Subject<'_>) -> Result<Option<Value<'static>>, Fault> {
        let Some(path) = &self.path else {
            return self.leaf.read(subject);
        };
        if let Some(result) = self.by_length(path, subject)? {
            return Stage::apply_all(&self.stages[1..], result, subject);
        }
        let Some(found) = self.collect(path, subject)? else {
            return Ok(None);
        };
        match Stage::apply_all(&self.stages, found.unwrapped().clone(), subject)? {
            // A list of one number is first tried as that number. `length` gives nothing for it, so the list is tried next.
            None if found != *found.unwrapped() => Stage::apply_all(&self.stages, found, subject),
            result => Ok(result),
        }
    }

    /// Answers `./data|length` from the dataset's shape, without reading its values. `None` where that does not apply.
    fn by_length(
        &self,
        path: &Path,
        subject: &Subject<'_>,
    ) -> Result<Option<Value<'static>>, Fault> {
        let mut result = None;
        if let Some(first) = self
            .stages
            .first()
            .filter(|_| !path.branches() && self.leaf.stages.is_empty())
        {
            path.visit(subject, &mut |target| {
                result = self.leaf.by_length(first, target);
                Ok(ControlFlow::Break(()))
            })?;
        }
        Ok(result)
    }

    /// Reads the leaf at each object that the path finds. One result is returned as it is, and several as a list.
    fn collect(&self, path: &Path, subject: &Subject<'_>) -> Result<Option<Value<'static>>, Fault> {
        let mut results = Vec::new();
        path.visit(subject, &mut |target| {
            results.extend(
                self.leaf
                    .at_end_of_path(target, |object| self.leaf.read(object))?,
            );
            Ok(ControlFlow::Continue(()))
        })?;
        Ok(match results.len() {
            0 | 1 => results.pop(),
            _ => Some(
                results
                    .iter()
                    .map(|result| result.unwrapped().clone())
                    .collect(),
            ),
        })
    }

    /// Whether a rule holds. If the rule allows, each object that the path finds is tested by itself, so that operators see
    /// that object's unit and a large dataset is streamed. Otherwise the rule gets the list of all results.
    fn holds(&self, rule: &Rule, subject: &Subject<'_>) -> Result<bool, Fault> {
        let Some(path) = &self.path else {
            return self.leaf.holds(rule, subject);
        };
        let context = Context {
            key: &self.text,
            subject,
        };
        if !self.stages.is_empty() {
            return rule.holds(self.read(subject)?.as_ref(), Reach::Deep, &context);
        }
        match rule {
            _ if !path.branches() => self.holds_for_any(path, rule, subject),
            Rule::Not(rule) => Ok(!self.holds(rule, subject)?),
            Rule::All(rules) => all(rules, |rule| self.holds(rule, subject)),
            Rule::Any(rules) => any(rules, |rule| self.holds(rule, subject)),
            Rule::Present | Rule::Each(_) => self.holds_for_any(path, rule, subject),
            _ => rule.holds(self.collect(path, subject)?.as_ref(), Reach::Deep, &context),
        }
    }

    /// Whether the rule holds for one of the objects at the path or, if there is none, for a missing key.
    fn holds_for_any(
        &self,
        path: &Path,
        rule: &Rule,
        subject: &Subject<'_>,
    ) -> Result<bool, Fault> {
        let mut answer = None;
        path.visit(subject, &mut |target| {
            let holds = *answer.insert(
                self.leaf
                    .at_end_of_path(target, |object| self.leaf.holds(rule, object))?,
            );
            Ok(if holds {
                ControlFlow::Break(())
            } else {
                ControlFlow::Continue(())
            })
        })?;
        answer.map_or_else(
            || {
                rule.holds(
                    None,
                    Reach::Deep,
                    &Context {
                        key: &self.text,
                        subject,
                    },
                )
            },
            Ok,
        )
    }
}
