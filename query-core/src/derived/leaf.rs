//! What a derived key reads of one object: an attribute or a property, and functions of that.

use crate::array::Slab;
use crate::backend::Kind;
use crate::binding::BoundFunction;
use crate::block::Block;
use crate::check::{Reach, Rule, all, any};
use crate::filter::Read;
use crate::statistic::BoundStatistic;
use crate::values::Values;
use crate::{Context, Fault, FaultKind, Key, Property, Subject, Value, condition};

/// One function of a chain.
pub(crate) struct Stage {
    pub(crate) function: BoundFunction,
    /// The key up to this function. It tells the function where to look for a unit.
    pub(crate) input: String,
}

impl Stage {
    /// Sends a value through the functions in turn.
    pub(super) fn apply_all<'v>(
        stages: &[Self],
        mut value: Value<'v>,
        subject: &Subject<'_>,
    ) -> Result<Option<Value<'v>>, Fault> {
        for stage in stages {
            match stage.function.mapping.apply(
                &value,
                &Context {
                    key: &stage.input,
                    subject,
                },
            )? {
                Some(result) => value = result,
                None => return Ok(None),
            }
        }
        Ok(Some(value))
    }

    /// Sends a block through the functions in turn, if the first one takes it at once.
    fn apply_all_at_once(
        stages: &[Self],
        block: &Block,
        subject: &Subject<'_>,
    ) -> Result<Option<Block>, Fault> {
        let Some((first, rest)) = stages.split_first() else {
            return Ok(None);
        };
        let context = |key| Context { key, subject };
        let results = first
            .function
            .mapping
            .transform
            .apply_at_once(block, &context(&first.input))?;
        let through_rest = |results| {
            rest.iter().try_fold(results, |block, stage| {
                stage
                    .function
                    .mapping
                    .apply_block(&block, &context(&stage.input))
            })
        };
        results.map(through_rest).transpose()
    }
}

/// An expression with its keys bound. Those can have paths, so it is a function here, and not a tree.
pub(crate) type Computed =
    Box<dyn Fn(&Subject<'_>) -> Result<Option<Value<'static>>, Fault> + Send + Sync>;

pub(crate) struct Leaf {
    pub(crate) key: Key,
    /// Present if the key is `expr(...)`.
    pub(crate) expression: Option<Computed>,
    /// Present if the key is an added statistic.
    pub(crate) statistic: Option<BoundStatistic>,
    /// Whether the path has no `@KEY`. A dataset then reads as its `$value`, and a group as its path.
    pub(crate) is_implied: bool,
    pub(crate) stages: Vec<Stage>,
    /// The key with these functions, which operators get in their [`Context`].
    pub(crate) text: String,
}

impl Leaf {
    pub(super) fn read(&self, subject: &Subject<'_>) -> Result<Option<Value<'static>>, Fault> {
        self.with_amounts(subject, |subject| {
            if self.rejects_all_numbers(subject) {
                return Ok(None);
            }
            if let Some(result) = self
                .stages
                .first()
                .and_then(|first| self.by_length(first, subject))
            {
                return Stage::apply_all(&self.stages[1..], result, subject);
            }
            let input = if let Some(compute) = &self.expression {
                compute(subject)?
            } else if self.is_implied && subject.kind() != Kind::Dataset {
                Some(subject.name().into())
            } else if let Some(statistic) = &self.statistic {
                statistic.read(self.key.as_str(), subject)
            } else {
                subject.get(&self.key)
            };
            let Some(input) = input else { return Ok(None) };
            Ok(Stage::apply_all(&self.stages, input, subject)?.map(Value::into_owned))
        })
    }

    /// Calls `look` with the object that a path has led to or, for physical amounts, the dataset that it stands for.
    pub(super) fn at_end_of_path<T>(
        &self,
        target: &Subject<'_>,
        look: impl Fn(&Subject<'_>) -> T,
    ) -> T {
        let wants_amounts = target.kind() == Kind::Group
            && self.key.reads_data()
            && (target.is_physical
                || self
                    .stages
                    .first()
                    .is_some_and(|first| first.function.is_physical));
        let path = target
            .interpreter()
            .filter(|_| wants_amounts)
            .and_then(|format| format.amounts_of(target));
        let of_dataset = path
            .and_then(|path| target.with_object_at(path, |dataset| look(&dataset.as_physical())));
        of_dataset.unwrap_or_else(|| look(target))
    }

    /// Answers a function such as `length` from a dataset's shape, without reading it. `None` where that does not apply.
    pub(super) fn by_length(&self, stage: &Stage, subject: &Subject<'_>) -> Option<Value<'static>> {
        let mapping = &stage.function.mapping;
        let values = self.whole_values(subject, !mapping.is_elementwise)?;
        // One element may be a text that a path key unwraps.
        let length = values.shape().first().filter(|&&length| length > 1)?;
        mapping.transform.of_list_length(*length)
    }

    pub(super) fn holds(&self, rule: &Rule, subject: &Subject<'_>) -> Result<bool, Fault> {
        let is_path = self.is_implied && subject.kind() != Kind::Dataset;
        if self.stages.is_empty() && !is_path && self.expression.is_none() {
            if self.statistic.is_none() {
                return condition::holds(&self.key, rule, rule.reads_value(), subject);
            }
            let key = &self.text;
            if condition::rejects_all_numbers(subject, || {
                rule.takes_numbers_of(&Context { key, subject })
            }) {
                return Ok(false);
            }
        }
        let can_stream = !rule.sees_lists()
            && self
                .stages
                .iter()
                .all(|stage| stage.function.mapping.is_elementwise);
        let streamed = self.with_amounts(subject, |subject| {
            let values =
                self.whole_values(subject, can_stream && !self.rejects_all_numbers(subject))?;
            Some(self.holds_for_elements(rule, &values, subject))
        });
        streamed.unwrap_or_else(|| {
            rule.holds(
                self.read(subject)?.as_ref(),
                Reach::Deep,
                &Context {
                    key: &self.text,
                    subject,
                },
            )
        })
    }

    /// Tests a dataset of any size, one block at a time.
    fn holds_for_elements(
        &self,
        rule: &Rule,
        values: &Values<'_>,
        subject: &Subject<'_>,
    ) -> Result<bool, Fault> {
        let holds = |rule| self.holds_for_elements(rule, values, subject);
        match rule {
            Rule::Not(rule) => return Ok(!holds(rule)?),
            Rule::All(rules) => return all(rules, holds),
            Rule::Any(rules) => return any(rules, holds),
            _ => {}
        }
        let outcome = values.any_batch(&Slab::whole(values.shape()), |batch, subject| {
            let context = Context {
                key: &self.text,
                subject,
            };
            let elements = batch.block.leaves();
            let holds_for =
                |index| match Stage::apply_all(&self.stages, elements.get(index), subject)? {
                    Some(result) => rule.holds(Some(&result), Reach::Deep, &context),
                    None => Ok(false),
                };
            let Some(results) = Stage::apply_all_at_once(&self.stages, elements, subject)? else {
                return any(0..elements.len(), holds_for);
            };
            // A missing number reads as NaN, which can have a result too. One of them speaks for all.
            let missing = elements
                .validity()
                .and_then(|validity| validity.iter().position(|is_valid| !is_valid));
            Ok(rule.holds_for_any_valid(&results, &context)? || any(missing, holds_for)?)
        });
        match outcome {
            Err(fault) if fault.kind() == FaultKind::Operator => Err(fault),
            outcome => Ok(subject.or_report(outcome).unwrap_or(false)),
        }
    }

    /// The dataset's values if the key is exactly `$value`. They are not opened unless they `are_wanted`.
    fn whole_values<'s>(&self, subject: &Subject<'s>, are_wanted: bool) -> Option<Values<'s>> {
        let is_whole =
            matches!(&self.key.read, Read::Property(Property::Value, steps) if steps.is_empty());
        (are_wanted && is_whole).then(|| subject.values())?
    }

    /// Calls `read` with the subject, as physical amounts if the first function takes those.
    fn with_amounts<T>(&self, subject: &Subject<'_>, read: impl FnOnce(&Subject<'_>) -> T) -> T {
        let is_physical = self
            .stages
            .first()
            .is_some_and(|first| first.function.is_physical);
        if is_physical && !subject.is_physical {
            read(&subject.as_physical())
        } else {
            read(subject)
        }
    }

    /// Whether the first function has no result for any number of this dataset, as `date` has none without a time unit.
    fn rejects_all_numbers(&self, subject: &Subject<'_>) -> bool {
        let reads_data = self.key.reads_data() && self.key.property() != Some(Property::Sha256);
        self.stages
            .first()
            .is_some_and(|Stage { function, input }| {
                let takes_numbers = || {
                    function.mapping.transform.takes_numbers_of(&Context {
                        key: input,
                        subject,
                    })
                };
                reads_data && condition::rejects_all_numbers(subject, takes_numbers)
            })
    }
}
