//! Ruling out whole files by the attribute values that they hold, without walking them.
//!
//! A file may be left out only if walking it would give neither a match nor an error. So the steps are gone through
//! in the order that they run, and one that might fail keeps every file that gets as far as it.

use super::step::{Action, Condition, Step};
use crate::check::{Reach, Rule};
use crate::derived::Reading;
use crate::filter::Read;
use crate::{Context, Fault, Key, Property, Subject, Value};

/// What walking a file could come to, from the least to the most.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Prospect {
    /// No object passes, and nothing goes wrong.
    Hopeless,
    /// An object may pass, and nothing goes wrong.
    Possible,
    /// Anything can happen, an error too.
    Doubtful,
}

/// The attribute values of some files, as an index has them.
pub trait Holdings {
    /// How many files there are.
    fn file_count(&self) -> usize;

    /// Whether the view takes properties straight from the files' objects, so that reading one cannot fail.
    fn are_properties_stored(&self) -> bool;

    /// For each file, the most that `judge` says of any of its attributes of this name; hopeless if there is none.
    fn judge(
        &mut self,
        attribute: &str,
        judge: &dyn Fn(&Value<'_>) -> Prospect,
    ) -> Result<Vec<Prospect>, Fault>;
}

pub(super) struct Screen<'a, 's> {
    pub(super) holdings: &'a mut dyn Holdings,
    pub(super) subject: &'a Subject<'s>,
}

type Prospects = Result<Vec<Prospect>, Fault>;

impl Screen<'_, '_> {
    pub(super) fn step(&mut self, step: &Step) -> Prospects {
        match &step.action {
            Action::All(steps) => self.all(steps),
            Action::Any(steps) => steps
                .iter()
                .try_fold(self.every(Prospect::Hopeless), |so_far, step| {
                    Ok(most(so_far, &self.step(step)?))
                }),
            Action::Not(step) => Ok(most(self.step(step)?, &self.every(Prospect::Possible))),
            Action::Relative(_, step) => self.step(step),
            Action::Kind(_) => Ok(self.every(Prospect::Possible)),
            Action::Condition(condition) => self.condition(condition),
            Action::Object { .. } => Ok(self.every(Prospect::Doubtful)),
        }
    }

    fn every(&self, prospect: Prospect) -> Vec<Prospect> {
        vec![prospect; self.holdings.file_count()]
    }

    /// The first step that is more, or less, than possible decides.
    fn all(&mut self, steps: &[Step]) -> Prospects {
        let mut prospects = self.every(Prospect::Possible);
        for step in steps {
            if !prospects.contains(&Prospect::Possible) {
                break;
            }
            for (so_far, next) in prospects.iter_mut().zip(self.step(step)?) {
                if *so_far == Prospect::Possible {
                    *so_far = next;
                }
            }
        }
        Ok(prospects)
    }

    fn condition(&mut self, condition: &Condition) -> Prospects {
        let (Some(rule), None) = (&condition.plain, &condition.physical) else {
            return Ok(self.every(Prospect::Doubtful));
        };
        let Some(derived) = &condition.derived else {
            return self.key(&condition.key, rule, condition.reads_only_value);
        };
        let Reading {
            path, leaf, stages, ..
        } = derived.usual();
        let is_plain_key = stages.is_empty() && leaf.stages.is_empty() && !leaf.is_implied;
        if !is_plain_key || !path.as_ref().is_some_and(|path| path.only_climbs()) {
            return Ok(self.every(Prospect::Doubtful));
        }
        let mut prospects = self.key(&leaf.key, rule, condition.reads_only_value)?;
        for literal in derived.literal_readings() {
            prospects = most(
                prospects,
                &self.key(&literal.leaf.key, &Rule::Present, false)?,
            );
        }
        // A path that leads nowhere makes the key missing, whatever it is.
        Ok(most(prospects, &self.every(self.test(rule, None))))
    }

    /// Unless the rule `reads_only_value`, a file that has the key is in doubt.
    fn key(&mut self, key: &Key, rule: &Rule, reads_only_value: bool) -> Prospects {
        let splits = match &key.read {
            Read::Attribute(splits) => splits,
            Read::Property(property, _) if reads_only_value && self.is_safe(*property) => {
                return Ok(self.every(Prospect::Possible));
            }
            _ => return Ok(self.every(Prospect::Doubtful)),
        };
        let subject = self.subject;
        let mut prospects = self.every(self.test(rule, None));
        for split in splits {
            let judge = |value: &Value<'_>| {
                if reads_only_value && split.steps.is_empty() && !may_have_other_reading(value) {
                    test(rule, Some(value), subject)
                } else {
                    Prospect::Doubtful
                }
            };
            prospects = most(prospects, &self.holdings.judge(&split.name, &judge)?);
        }
        Ok(prospects)
    }

    fn test(&self, rule: &Rule, value: Option<&Value<'_>>) -> Prospect {
        test(rule, value, self.subject)
    }

    /// Whether reading a property of a sound file cannot fail.
    fn is_safe(&self, property: Property) -> bool {
        use Property::{Basename, Depth, Dims, File, Kind, Links, Name};
        match property {
            Name | Basename | Kind | Depth | File => true,
            Dims | Links => false,
            other => !other.reads_data() && self.holdings.are_properties_stored(),
        }
    }
}

fn test(rule: &Rule, value: Option<&Value<'_>>, subject: &Subject<'_>) -> Prospect {
    match rule.holds(value, Reach::Deep, &Context { key: "", subject }) {
        Ok(false) => Prospect::Hopeless,
        Ok(true) => Prospect::Possible,
        Err(_) => Prospect::Doubtful,
    }
}

pub(super) fn may_have_other_reading(value: &Value<'_>) -> bool {
    matches!(value, Value::List(items) if items.iter().all(|item| matches!(item, Value::Text(_))))
}

fn most(mut prospects: Vec<Prospect>, others: &[Prospect]) -> Vec<Prospect> {
    for (prospect, other) in prospects.iter_mut().zip(others) {
        *prospect = (*prospect).max(*other);
    }
    prospects
}
