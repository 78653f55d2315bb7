//! What binding an operator gives: predicates, and how they combine over lists and missing keys.

use std::sync::Arc;

use crate::block::{Block, Mask};
use crate::{Fault, InputLog, Subject, Value};

/// What a predicate can see besides the value.
#[derive(Clone, Copy)]
#[non_exhaustive]
pub struct Context<'a> {
    /// The key as the filter spells it; empty for an object operator.
    pub key: &'a str,
    /// The object under test. Nothing is read from it until asked for.
    pub subject: &'a Subject<'a>,
}

/// A test of one value, called from many threads. A closure of the same signature as `test` is one.
pub trait Predicate: Send + Sync {
    /// Whether the value passes. An error is reported, and the object then does not match.
    fn test(&self, value: &Value<'_>, context: &Context<'_>) -> Result<bool, Fault>;

    /// Tests a block of numbers or texts at once, and clears the flags of those that fail.
    ///
    /// Only elements whose flag is set have to be tested, and none of those is missing. The answers must be those of
    /// [`test`](Self::test). [`Block::retain_between`] does it with vector instructions for an interval.
    ///
    /// # Errors
    ///
    /// As for `test`.
    fn select(&self, block: &Block, context: &Context<'_>, mask: &mut Mask) -> Result<(), Fault> {
        if block
            .range()
            .is_some_and(|(low, high)| !self.may_pass_between(&low, &high))
        {
            mask.clear();
            return Ok(());
        }
        mask.retain(|index| self.test(&block.get(index), context))
    }

    /// `false` promises that neither NaN nor any number from `low` to `high` passes, which lets a
    /// whole block of a dataset be passed over.
    fn may_pass_between(&self, _low: &Value<'_>, _high: &Value<'_>) -> bool {
        true
    }

    /// `false` promises that no number of this dataset passes, so that none is read.
    fn takes_numbers_of(&self, _context: &Context<'_>) -> bool {
        true
    }

    /// Where it records whether it has understood any value, if it does. See [`InputLog`].
    fn input_log(&self) -> Option<Arc<InputLog>> {
        None
    }
}

impl<F: Fn(&Value<'_>, &Context<'_>) -> Result<bool, Fault> + Send + Sync> Predicate for F {
    fn test(&self, value: &Value<'_>, context: &Context<'_>) -> Result<bool, Fault> {
        self(value, context)
    }
}

/// A bound condition on what a key reads.
///
/// Operators build it from predicates and combinators instead of walking lists themselves, so that the
/// same condition can run over an attribute in memory and over a dataset that would not fit there.
pub struct Check(pub(crate) Rule);

/// The inside of a [`Check`]. Each variant is described at the function that makes it.
pub(crate) enum Rule {
    Present,
    Each(Box<dyn Predicate>),
    Whole(Box<dyn Predicate>),
    Lists {
        most_elements: u64,
        predicate: Box<dyn Predicate>,
    },
    Length(Option<u64>),
    Element(Box<Rule>),
    Member(Vec<String>, Box<Rule>),
    Not(Box<Rule>),
    All(Vec<Rule>),
    Any(Vec<Rule>),
}

impl Check {
    /// Holds if the key exists.
    pub fn present() -> Self {
        Self(Rule::Present)
    }

    /// Holds if the value passes or, for a list, an element at any depth. The predicate sees no lists.
    pub fn each(predicate: impl Predicate + 'static) -> Self {
        Self(Rule::Each(Box::new(predicate)))
    }

    /// Holds if the value as a whole passes. An object operator's predicate gets null.
    pub fn whole(predicate: impl Predicate + 'static) -> Self {
        Self(Rule::Whole(Box::new(predicate)))
    }

    /// Holds if a list at any depth passes. Lists of more than `most_elements` need not be offered.
    pub fn lists(most_elements: u64, predicate: impl Predicate + 'static) -> Self {
        Self(Rule::Lists {
            most_elements,
            predicate: Box::new(predicate),
        })
    }

    /// Holds if there is a list, at any depth, of this length; of any length for `None`.
    pub fn length(length: Option<u64>) -> Self {
        Self(Rule::Length(length))
    }

    /// Holds if one element of a list, at any depth, meets all of `check` by itself.
    pub fn element(check: Self) -> Self {
        Self(Rule::Element(Box::new(check.0)))
    }

    /// Holds if `check` holds for the member with this dotted name, which may be missing.
    pub fn member(name: &str, check: Self) -> Self {
        Self(Rule::Member(
            name.split('.').map(str::to_owned).collect(),
            Box::new(check.0),
        ))
    }

    /// Holds if all of these checks do.
    pub fn all(checks: impl IntoIterator<Item = Self>) -> Self {
        Self::combine(checks, Rule::All)
    }

    /// Holds if one of these checks does.
    pub fn any(checks: impl IntoIterator<Item = Self>) -> Self {
        Self::combine(checks, Rule::Any)
    }

    fn combine(checks: impl IntoIterator<Item = Self>, combinator: fn(Vec<Rule>) -> Rule) -> Self {
        let mut rules: Vec<Rule> = checks.into_iter().map(|check| check.0).collect();
        Self(if rules.len() == 1 {
            rules.remove(0)
        } else {
            combinator(rules)
        })
    }
}

impl std::ops::Not for Check {
    type Output = Self;

    fn not(self) -> Self {
        Self(Rule::Not(Box::new(self.0)))
    }
}

/// Whether a rule looks inside lists. Under [`Check::element`] it must not, or two elements could
/// share the work that one has to do.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Reach {
    Deep,
    Surface,
}

impl Rule {
    pub(crate) fn holds(
        &self,
        value: Option<&Value<'_>>,
        reach: Reach,
        context: &Context<'_>,
    ) -> Result<bool, Fault> {
        let inside = |items: &[Value<'_>]| match reach {
            Reach::Deep => any(items, |item| self.holds(Some(item), reach, context)),
            Reach::Surface => Ok(false),
        };
        match (self, value) {
            (Self::Not(rule), _) => Ok(!rule.holds(value, reach, context)?),
            (Self::All(rules), _) => all(rules, |rule| rule.holds(value, reach, context)),
            (Self::Any(rules), _) => any(rules, |rule| rule.holds(value, reach, context)),
            (Self::Present, _) => Ok(value.is_some()),
            (Self::Each(_), Some(Value::List(items))) => inside(items),
            (Self::Each(predicate) | Self::Whole(predicate), Some(value)) => {
                predicate.test(value, context)
            }
            (Self::Lists { predicate, .. }, Some(list @ Value::List(items))) => {
                Ok(predicate.test(list, context)? || inside(items)?)
            }
            (Self::Length(length), Some(Value::List(items))) => {
                Ok(length.is_none_or(|length| length == items.len() as u64) || inside(items)?)
            }
            (Self::Element(rule), Some(Value::List(items))) => any(items, |item| {
                // A row is no element to a rule about scalars: it would pass any negation.
                let is_element = !matches!(item, Value::List(_)) || rule.sees_lists();
                let passes = is_element && rule.holds(Some(item), Reach::Surface, context)?;
                Ok(passes || self.holds(Some(item), reach, context)?)
            }),
            (Self::Member(steps, rule), Some(value)) => {
                rule.holds(value.descend(steps).as_ref(), Reach::Deep, context)
            }
            _ => Ok(false),
        }
    }

    /// As [`holds`](Self::holds), for a value that has two readings. Either can satisfy each operator.
    pub(crate) fn holds_for_either(
        &self,
        readings: [&Value<'_>; 2],
        context: &Context<'_>,
    ) -> Result<bool, Fault> {
        match self {
            Self::Not(rule) => Ok(!rule.holds_for_either(readings, context)?),
            Self::All(rules) => all(rules, |rule| rule.holds_for_either(readings, context)),
            Self::Any(rules) => any(rules, |rule| rule.holds_for_either(readings, context)),
            _ => any(readings, |reading| {
                self.holds(Some(reading), Reach::Deep, context)
            }),
        }
    }

    /// Whether the rule might hold for a number of this dataset, as far as that shows without reading one.
    pub(crate) fn takes_numbers_of(&self, context: &Context<'_>) -> bool {
        match self {
            Self::Each(predicate) | Self::Whole(predicate) => predicate.takes_numbers_of(context),
            Self::Element(rule) => rule.takes_numbers_of(context),
            Self::All(rules) => rules.iter().all(|rule| rule.takes_numbers_of(context)),
            _ => true,
        }
    }

    /// Whether the rule holds because some element passes, so that further elements could not undo it.
    pub(crate) fn is_existential(&self) -> bool {
        match self {
            Self::Present | Self::Each(_) => true,
            Self::All(rules) | Self::Any(rules) => rules.iter().all(Self::is_existential),
            _ => false,
        }
    }

    /// Whether a list as such can make a difference to the rule.
    pub(crate) fn sees_lists(&self) -> bool {
        match self {
            Self::Present | Self::Each(_) | Self::Member(..) => false,
            Self::Not(rule) => rule.sees_lists(),
            Self::All(rules) | Self::Any(rules) => rules.iter().any(Self::sees_lists),
            Self::Whole(_) | Self::Lists { .. } | Self::Length(_) | Self::Element(_) => true,
        }
    }

    /// Whether the answer depends on the value, and not merely on the key's existence.
    pub(crate) fn reads_value(&self) -> bool {
        match self {
            Self::Present => false,
            Self::Not(rule) => rule.reads_value(),
            Self::All(rules) | Self::Any(rules) => rules.iter().any(Self::reads_value),
            _ => true,
        }
    }

    pub(crate) fn map_predicates(
        self,
        wrap: &impl Fn(Box<dyn Predicate>) -> Box<dyn Predicate>,
    ) -> Self {
        let one = |rule: Box<Self>| Box::new(rule.map_predicates(wrap));
        let many = |rules: Vec<Self>| {
            rules
                .into_iter()
                .map(|rule| rule.map_predicates(wrap))
                .collect()
        };
        match self {
            Self::Present | Self::Length(_) => self,
            Self::Each(predicate) => Self::Each(wrap(predicate)),
            Self::Whole(predicate) => Self::Whole(wrap(predicate)),
            Self::Lists {
                most_elements,
                predicate,
            } => Self::Lists {
                most_elements,
                predicate: wrap(predicate),
            },
            Self::Element(rule) => Self::Element(one(rule)),
            Self::Member(steps, rule) => Self::Member(steps, one(rule)),
            Self::Not(rule) => Self::Not(one(rule)),
            Self::All(rules) => Self::All(many(rules)),
            Self::Any(rules) => Self::Any(many(rules)),
        }
    }
}

/// [`Iterator::any`] for a test that can fail.
pub(crate) fn any<T>(
    items: impl IntoIterator<Item = T>,
    mut test: impl FnMut(T) -> Result<bool, Fault>,
) -> Result<bool, Fault> {
    for item in items {
        if test(item)? {
            return Ok(true);
        }
    }
    Ok(false)
}

/// [`Iterator::all`] for a test that can fail.
pub(crate) fn all<T>(
    items: impl IntoIterator<Item = T>,
    mut test: impl FnMut(T) -> Result<bool, Fault>,
) -> Result<bool, Fault> {
    Ok(!any(items, |item| Ok(!test(item)?))?)
}
