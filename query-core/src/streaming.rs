//! Conditions on `$value`, answered as if the dataset were one nested list but without building it.

use std::ops::ControlFlow;

use crate::array::{Elements, Slab};
use crate::check::{Reach, Rule, all, any};
use crate::values::{Values, check_whole};
use crate::{Context, Fault, FaultKind, Value};

/// Up to this many elements, reading once into a value beats a pass for each operator.
const SMALL: u64 = 256;

/// Whether `rule` holds for the subject's values, or for the part that `steps` picks.
pub(crate) fn holds(rule: &Rule, steps: &[String], context: &Context<'_>) -> Result<bool, Fault> {
    let missing = || rule.holds(None, Reach::Deep, context);
    let Some(values) = context.subject.values() else {
        return missing();
    };
    let Some((slab, member)) = values.narrow(steps) else {
        return missing();
    };
    let outcome = if (1..=SMALL).contains(&slab.element_count()) {
        values
            .at(steps)
            .and_then(|value| rule.holds(value.as_ref(), Reach::Deep, context))
    } else {
        Stream {
            values: &values,
            shape: slab.shape(),
            slab,
            member,
            context,
        }
        .holds(rule)
    };
    match outcome {
        Err(unreadable) if unreadable.kind() != FaultKind::Operator => {
            context.subject.report(unreadable);
            missing()
        }
        outcome => outcome,
    }
}

struct Stream<'a> {
    values: &'a Values<'a>,
    slab: Slab,
    shape: Vec<u64>,
    /// The steps into each element.
    member: &'a [String],
    context: &'a Context<'a>,
}

impl Stream<'_> {
    fn holds(&self, rule: &Rule) -> Result<bool, Fault> {
        let in_an_element = || {
            self.any_element(rule, |element| {
                rule.holds(Some(element), Reach::Deep, self.context)
            })
        };
        match rule {
            Rule::Not(rule) => Ok(!self.holds(rule)?),
            Rule::All(rules) => all(rules, |rule| self.holds(rule)),
            Rule::Any(rules) => any(rules, |rule| self.holds(rule)),
            Rule::Present if self.slab.element_count() == 0 => Ok(self.member.is_empty()),
            Rule::Present | Rule::Each(_) => in_an_element(),
            Rule::Length(length) => Ok(self.has_row_of(*length)? || in_an_element()?),
            Rule::Lists {
                most_elements,
                predicate,
            } => {
                let fits =
                    |axis: &usize| self.shape[*axis..].iter().product::<u64>() <= *most_elements;
                let in_row = |axis| self.any_row(axis, |row| predicate.test(row, self.context));
                Ok(any(self.axes().filter(fits), in_row)? || in_an_element()?)
            }
            Rule::Element(inner) if !inner.sees_lists() => {
                self.any_element(inner, |element| match element {
                    Value::List(_) => rule.holds(Some(element), Reach::Deep, self.context),
                    _ => inner.holds(Some(element), Reach::Surface, self.context),
                })
            }
            Rule::Element(_) => self.any_row(1, |row| {
                rule.holds(
                    Some(&Value::List(vec![row.clone()])),
                    Reach::Deep,
                    self.context,
                )
            }),
            Rule::Whole(_) | Rule::Member(..) => self.any_row(0, |whole| {
                rule.holds(Some(whole), Reach::Deep, self.context)
            }),
        }
    }

    /// Whether the lists that the axes make include one of this length; of any length for `None`.
    fn has_row_of(&self, length: Option<u64>) -> Result<bool, Fault> {
        let fits = |count: u64| length.is_none_or(|length| length == count);
        if self.member.is_empty() {
            return Ok(self.axes().any(|axis| fits(self.shape[axis])));
        }
        // A row holds only the elements that have the member, and without any it does not exist.
        let mut positions = vec![0; self.shape.len()];
        let mut row_lengths = vec![0; self.shape.len()];
        for block in self.values.blocks(&self.slab) {
            for element in block?.into_values() {
                let mut exists = element.descend(self.member).is_some();
                for axis in (0..self.shape.len()).rev() {
                    row_lengths[axis] += u64::from(exists);
                    positions[axis] = (positions[axis] + 1) % self.shape[axis];
                    if positions[axis] > 0 {
                        break;
                    }
                    let row_length = std::mem::take(&mut row_lengths[axis]);
                    exists = row_length > 0;
                    if exists && fits(row_length) {
                        return Ok(true);
                    }
                }
            }
        }
        Ok(false)
    }

    /// The axes that have lists: those that no empty axis comes before.
    fn axes(&self) -> impl Iterator<Item = usize> {
        0..self
            .shape
            .iter()
            .position(|&length| length == 0)
            .map_or(self.shape.len(), |empty| empty + 1)
    }

    /// Stops at the first element that passes `test`, and skips blocks in which `rule` cannot hold.
    fn any_element(
        &self,
        rule: &Rule,
        test: impl Fn(&Value<'_>) -> Result<bool, Fault>,
    ) -> Result<bool, Fault> {
        let mut outcome = Ok(false);
        self.values.scan(&self.slab, &mut |elements: Elements, _| {
            if elements
                .range()
                .is_some_and(|(low, high)| !may_hold_between(rule, &low, &high))
            {
                return ControlFlow::Continue(());
            }
            outcome = any(elements.into_values(), |element| {
                self.test_member(&element, &test)
            });
            if outcome == Ok(false) {
                ControlFlow::Continue(())
            } else {
                ControlFlow::Break(())
            }
        })?;
        outcome
    }

    /// Tests each sub-array that spans the axes from `axis` on.
    fn any_row(
        &self,
        axis: usize,
        test: impl Fn(&Value<'_>) -> Result<bool, Fault>,
    ) -> Result<bool, Fault> {
        let (outer, inner) = self.shape.split_at(axis);
        check_whole(inner)?;
        let mut failure = None;
        let blocks = self
            .values
            .blocks(&self.slab)
            .map_while(|block| block.map_err(|fault| failure = Some(fault)).ok());
        let mut elements = blocks.flat_map(Elements::into_values);
        let length = inner.iter().product::<u64>() as usize;
        let mut rows = outer.iter().product::<u64>();
        if length == 0 {
            rows = rows.min(1);
        }
        for _ in 0..rows {
            let row: Vec<_> = elements.by_ref().take(length).collect();
            if row.len() < length {
                break;
            }
            if self.test_member(&Value::nested(inner, &mut row.into_iter()), &test)? {
                return Ok(true);
            }
        }
        drop(elements);
        failure.map_or(Ok(false), Err)
    }

    fn test_member(
        &self,
        value: &Value<'_>,
        test: &impl Fn(&Value<'_>) -> Result<bool, Fault>,
    ) -> Result<bool, Fault> {
        if self.member.is_empty() {
            test(value)
        } else {
            value
                .descend(self.member)
                .map_or(Ok(false), |member| test(&member))
        }
    }
}

/// Whether the rule might hold for a single number in this range.
fn may_hold_between(rule: &Rule, low: &Value<'_>, high: &Value<'_>) -> bool {
    match rule {
        Rule::Each(predicate) => predicate.may_pass_between(low, high),
        Rule::All(rules) => rules.iter().all(|rule| may_hold_between(rule, low, high)),
        Rule::Lists { .. } | Rule::Length(_) => false,
        _ => true,
    }
}
