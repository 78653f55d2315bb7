//! The conditions that the attribute prefilter can test: a plan's first steps, while each reads one plain attribute.

use super::pruning::may_have_other_reading;
use super::step::{Action, Condition, Step};
use crate::backend::AttributeReader;
use crate::check::{Reach, Rule};
use crate::filter::Read;
use crate::{Context, Subject, Value};

/// Each attribute's name with its rule, in the order that they run. An object that fails one fails the plan.
pub(crate) struct LeadingConditions<'a>(Vec<(&'a str, &'a Rule)>);

impl<'a> LeadingConditions<'a> {
    pub(super) fn of(root: &'a Step) -> Self {
        let mut leading = Self(Vec::new());
        _ = leading.gather(root);
        leading
    }

    /// Adds steps until one needs more than an attribute, and then returns `None`. Later steps must not be tested ahead of
    /// that one, since rejecting an object by them would hide its error.
    fn gather(&mut self, step: &'a Step) -> Option<()> {
        match &step.action {
            Action::All(steps) => steps.iter().try_for_each(|step| self.gather(step)),
            Action::Kind(_) => Some(()),
            Action::Condition(Condition {
                key,
                derived: None,
                plain: Some(rule),
                physical: None,
                reads_only_value: true,
                ..
            }) => match &key.read {
                Read::Attribute(splits) if splits.len() == 1 && splits[0].steps.is_empty() => {
                    self.0.push((&splits[0].name, rule));
                    Some(())
                }
                _ => None,
            },
            _ => None,
        }
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Whether an object certainly fails. The rules need a subject and never look at it, so `placeholder` can be any.
    #[inline]
    pub(crate) fn fails(
        &self,
        attribute: &mut AttributeReader<'_>,
        placeholder: &Subject<'_>,
    ) -> bool {
        let context = Context {
            key: "",
            subject: placeholder,
        };
        for (name, rule) in &self.0 {
            let holds = |value: Option<&Value<'_>>| {
                let is_plain = !value.is_some_and(may_have_other_reading);
                rule.holds(value, Reach::Deep, &context)
                    .ok()
                    .filter(|_| is_plain)
            };
            match attribute(name, &holds) {
                Some(true) => {}
                answer => return answer == Some(false),
            }
        }
        false
    }
}
