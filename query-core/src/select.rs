//! A rule on a whole block at once. Element by element, the answers are those of [`Rule::holds`].

use std::ops::Range;

use crate::block::{Block, Column, Lists, Mask};
use crate::check::{Reach, Rule};
use crate::values::WeightLimit;
use crate::{Context, Fault, Value};

impl Rule {
    /// Whether the rule holds for some element of a block.
    pub(crate) fn holds_for_any(
        &self,
        block: &Block,
        context: &Context<'_>,
    ) -> Result<bool, Fault> {
        let mut mask = Mask::all(block.len());
        mask.needs_only_one = true;
        self.select(block, Reach::Deep, context, &mut mask)?;
        Ok(mask.has_any())
    }

    /// As [`holds_for_any`](Self::holds_for_any), leaving out the invalid elements.
    pub(crate) fn holds_for_any_valid(
        &self,
        block: &Block,
        context: &Context<'_>,
    ) -> Result<bool, Fault> {
        let mut mask = block.validity().map_or_else(
            || Mask::all(block.len()),
            |validity| validity.to_vec().into(),
        );
        mask.needs_only_one = true;
        self.select_valid(block, Reach::Deep, context, &mut mask)?;
        Ok(mask.has_any())
    }

    /// Clears the flags of the elements for which the rule does not hold.
    pub(crate) fn select(
        &self,
        block: &Block,
        reach: Reach,
        context: &Context<'_>,
        mask: &mut Mask,
    ) -> Result<(), Fault> {
        let Some(validity) = block.validity() else {
            return self.select_valid(block, reach, context, mask);
        };
        let mut missing = mask.exhaustive();
        missing.subtract(validity);
        mask.intersect(validity);
        self.select_valid(block, reach, context, mask)?;
        if missing.has_any() && self.holds(Some(&block.missing_value()), reach, context)? {
            mask.unite(missing.flags());
        }
        Ok(())
    }

    /// As [`select`](Self::select), for a mask that has no missing element.
    pub(crate) fn select_valid(
        &self,
        block: &Block,
        reach: Reach,
        context: &Context<'_>,
        mask: &mut Mask,
    ) -> Result<(), Fault> {
        let select = |rule: &Self, mask: &mut Mask| rule.select_valid(block, reach, context, mask);
        match (self, block.column()) {
            _ if !mask.has_any() => Ok(()),
            (Self::Present, _) => Ok(()),
            (Self::Not(rule), _) => {
                let mut holds = mask.exhaustive();
                select(rule, &mut holds).map(|()| mask.subtract(holds.flags()))
            }
            (Self::All(rules), _) => {
                let needs_only_one = mask.needs_only_one;
                rules.iter().enumerate().try_for_each(|(position, rule)| {
                    mask.needs_only_one = needs_only_one && position + 1 == rules.len();
                    select(rule, mask)
                })
            }
            (Self::Any(rules), _) => mask.retain_any(rules, select),
            (Self::Member(steps, rule), Column::Records(_))
                if let Some(member) = block.member(steps) =>
            {
                rule.select(&member, Reach::Deep, context, mask)
            }
            (
                Self::Each(predicate) | Self::Whole(predicate),
                Column::Numbers(_) | Column::Texts(_),
            ) => predicate.select(block, context, mask),
            (
                Self::Lists { .. } | Self::Length(_) | Self::Element(_),
                Column::Numbers(_) | Column::Texts(_) | Column::Records(_),
            ) => {
                mask.clear();
                Ok(())
            }
            (
                Self::Each(_) | Self::Lists { .. } | Self::Length(_) | Self::Element(_),
                Column::Lists(lists),
            ) if !matches!(lists.items().column(), Column::Values(_)) => {
                self.select_lists(block, lists, reach, context, mask)
            }
            _ => retain_values(block, mask, |element| {
                self.holds(Some(element), reach, context)
            }),
        }
    }

    /// A list passes by itself, or through one of its items.
    fn select_lists(
        &self,
        block: &Block,
        lists: &Lists,
        reach: Reach,
        context: &Context<'_>,
        mask: &mut Mask,
    ) -> Result<(), Fault> {
        let items = lists.items();
        let by_itself = |mask: &mut Mask| match self {
            Self::Length(length) => mask.retain(|list| {
                Ok(length.is_none_or(|length| length == lists.range(list).len() as u64))
            }),
            Self::Lists {
                most_elements,
                predicate,
            } => {
                mask.needs_only_one = false;
                mask.retain::<Fault>(|list| {
                    Ok(leaf_count(block, list..list + 1) <= *most_elements)
                })?;
                retain_values(block, mask, |list| predicate.test(list, context))
            }
            // A row is no element to a rule about scalars: it would pass any negation.
            Self::Element(rule)
                if rule.sees_lists() || !matches!(items.column(), Column::Lists(_)) =>
            {
                retain_by_items(lists, mask, |mask| {
                    rule.select(items, Reach::Surface, context, mask)
                })
            }
            _ => {
                mask.clear();
                Ok(())
            }
        };
        let through_items = |mask: &mut Mask| {
            retain_by_items(lists, mask, |mask| self.select(items, reach, context, mask))
        };
        let looks_inside = reach == Reach::Deep || matches!(self, Self::Element(_));
        let passes = |is_inside: &bool, mask: &mut Mask| {
            if *is_inside {
                through_items(mask)
            } else {
                by_itself(mask)
            }
        };
        mask.retain_any(&[false, true][..1 + usize::from(looks_inside)], passes)
    }
}

/// Keeps the lists of which `select` keeps an item.
fn retain_by_items(
    lists: &Lists,
    mask: &mut Mask,
    select: impl FnOnce(&mut Mask) -> Result<(), Fault>,
) -> Result<(), Fault> {
    let mut items = Mask::from(vec![false; lists.items().len()]);
    items.needs_only_one = mask.needs_only_one;
    for list in mask.indices() {
        items.flags_mut()[lists.range(list as usize)].fill(true);
    }
    select(&mut items)?;
    mask.retain(|list| Ok(crate::block::has_any(&items.flags()[lists.range(list)])))
}

/// The slow way, for what has no loop over vectors: each element is built as a value and tested.
fn retain_values(
    block: &Block,
    mask: &mut Mask,
    test: impl Fn(&Value<'_>) -> Result<bool, Fault>,
) -> Result<(), Fault> {
    let decoded = matches!(block.leaves().column(), Column::Records(_)).then(|| {
        let mut decoded = block.clone();
        decoded.decode_members();
        decoded
    });
    let block = decoded.as_ref().unwrap_or(block);
    mask.retain(|index| {
        WeightLimit::default().charge(block.weight(index..index + 1))?;
        test(&block.get(index))
    })
}

/// How many innermost items some elements have.
fn leaf_count(block: &Block, elements: Range<usize>) -> u64 {
    match block.column() {
        Column::Lists(lists) if !elements.is_empty() => leaf_count(
            lists.items(),
            lists.range(elements.start).start..lists.range(elements.end - 1).end,
        ),
        Column::Values(values) => values[elements].iter().map(Value::element_count).sum(),
        _ => elements.len() as u64,
    }
}
