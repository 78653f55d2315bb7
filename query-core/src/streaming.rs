//! Conditions on `$value`, answered as if the dataset were one nested list but without building it.

use crate::array::Slab;
use crate::block::Block;
use crate::check::{Reach, Rule, all, any};
use crate::values::{Unwritten, Values, WeightLimit, check_whole};
use crate::{Context, Fault, FaultKind, Value};

/// Up to this many elements, building one value takes less time than a pass for each operator.
const SMALL: u64 = 256;

/// Whether `rule` holds for the subject's values, or for the part that `steps` picks.
///
/// If they cannot be read, that is reported, and the caller takes the answer as unknown.
pub(crate) fn holds(rule: &Rule, steps: &[String], context: &Context<'_>) -> Result<bool, Fault> {
    let missing = || rule.holds(None, Reach::Deep, context);
    let Some(values) = context.subject.values() else {
        return missing();
    };
    let Some((slab, member)) = values.narrow(steps) else {
        return missing();
    };
    let is_small = (1..=SMALL).contains(&slab.element_count());
    let outcome = match is_small.then(|| values.at(steps, WeightLimit(64 * SMALL))) {
        Some(Ok(value)) => rule.holds(value.as_ref(), Reach::Deep, context),
        Some(Err(fault)) if fault.kind() != FaultKind::Limit => Err(fault),
        // A few elements can be large too: each may be an image.
        _ => Stream {
            values: &values,
            shape: slab.shape(),
            slab,
            member,
            context,
        }
        .holds(rule),
    };
    match outcome {
        Err(unreadable) if unreadable.kind() != FaultKind::Operator => {
            context.subject.report(unreadable);
            Ok(false)
        }
        outcome => outcome,
    }
}

/// A slab of a dataset that is tested block by block. Each operator of a rule reads it anew, and stops at its first match.
struct Stream<'a> {
    values: &'a Values<'a>,
    slab: Slab,
    shape: Vec<u64>,
    /// The member to take of each element, as `x` in `$value.x`.
    member: &'a [String],
    context: &'a Context<'a>,
}

impl Stream<'_> {
    fn holds(&self, rule: &Rule) -> Result<bool, Fault> {
        let in_an_element = || self.any_element(rule, |block| block);
        match rule {
            Rule::Not(rule) => Ok(!self.holds(rule)?),
            Rule::All(rules) => all(rules, |rule| self.holds(rule)),
            Rule::Any(rules) => any(rules, |rule| self.holds(rule)),
            _ if self.shape.is_empty() => in_an_element(),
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
            Rule::Element(inner) if !inner.sees_lists() => self.any_element(rule, |block| {
                let length = block.len();
                block.into_lists([length])
            }),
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

    /// Whether the dataset, seen as nested lists, has a list of this length, or any list for `None`. A 3 x 4 array has 3 and 4.
    fn has_row_of(&self, length: Option<u64>) -> Result<bool, Fault> {
        let fits = |count: u64| length.is_none_or(|length| length == count);
        if self.member.is_empty() {
            return Ok(self.axes().any(|axis| fits(self.shape[axis])));
        }
        // As in MongoDB, `$value.x` leaves out the elements without `x`, and a list that has none left. So those are counted.
        let mut positions = vec![0; self.shape.len()];
        let mut row_lengths = vec![0; self.shape.len()];
        for batch in self.values.batches(&self.slab, Unwritten::Expanded) {
            for element in batch?.block.into_values() {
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

    /// The axes along which there is at least one list. The shape (3, 0, 5) has lists of 3 and of 0, but none of 5.
    fn axes(&self) -> impl Iterator<Item = usize> {
        0..self
            .shape
            .iter()
            .position(|&length| length == 0)
            .map_or(self.shape.len(), |empty| empty + 1)
    }

    /// Whether the rule holds for an element of some block, after `arrange` has rearranged that block.
    fn any_element(&self, rule: &Rule, arrange: fn(Block) -> Block) -> Result<bool, Fault> {
        let (key, steps) = (self.context.key, self.member);
        self.values.any_batch(&self.slab, |batch, subject| {
            rule.holds_for_any(
                &arrange(members(batch.block, steps)?),
                &Context { key, subject },
            )
        })
    }

    /// Tests each sub-array that spans the axes from `axis` on.
    fn any_row(
        &self,
        axis: usize,
        test: impl Fn(&Value<'_>) -> Result<bool, Fault>,
    ) -> Result<bool, Fault> {
        let (outer, inner) = self.shape.split_at(axis);
        check_whole(inner)?;
        let length = inner.iter().product::<u64>() as usize;
        let test =
            |row: Vec<_>| self.test_member(&Value::nested(inner, &mut row.into_iter()), &test);
        if length == 0 {
            return Ok(!outer.contains(&0) && test(Vec::new())?);
        }
        let (mut row, mut limit) = (Vec::new(), WeightLimit::default());
        for batch in self.values.batches(&self.slab, Unwritten::Expanded) {
            let mut block = batch?.block;
            block.decode_members();
            for index in 0..block.len() {
                limit.charge(block.weight(index..index + 1))?;
                row.push(block.get(index).into_owned());
                if row.len() == length {
                    limit = WeightLimit::default();
                    if test(std::mem::take(&mut row))? {
                        return Ok(true);
                    }
                }
            }
        }
        Ok(false)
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

/// What some steps lead to in the elements of a block. Elements that lack it are left out.
fn members(block: Block, steps: &[String]) -> Result<Block, Fault> {
    if steps.is_empty() {
        return Ok(block);
    }
    if let Some(member) = block.member(steps) {
        return Ok(member.into_owned());
    }
    let elements = block.into_bounded_values()?;
    Ok(Block::from_values(
        elements
            .iter()
            .filter_map(|element| element.descend(steps))
            .collect(),
    ))
}
