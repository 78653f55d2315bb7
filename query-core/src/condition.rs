//! Testing an attribute or a property with a rule, reading no more than the rule needs.

use crate::backend::Kind;
use crate::check::{Reach, Rule};
use crate::filter::Read;
use crate::{Context, Fault, Key, Property, Subject, Value, streaming};

/// `reads_value` is false if the rule asks only whether the key exists.
#[inline]
pub(crate) fn holds(
    key: &Key,
    rule: &Rule,
    reads_value: bool,
    subject: &Subject<'_>,
) -> Result<bool, Fault> {
    let context = Context {
        key: key.as_str(),
        subject,
    };
    let value = match &key.read {
        Read::Attribute(splits) if !reads_value && splits.len() == 1 => subject
            .has_attribute(&splits[0].name)
            .then_some(Value::Null),
        Read::Attribute(_) => {
            let value = subject.get(key);
            if let Some(stored @ Value::List(_)) = &value
                && let Some(other) = subject.other_reading(stored)
            {
                return rule.holds_for_either([stored, &other], &context);
            }
            value
        }
        Read::Property(property, _)
            if property.reads_data()
                && *property != Property::Sha256
                && rejects_all_numbers(subject, || rule.takes_numbers_of(&context)) =>
        {
            return Ok(false);
        }
        Read::Property(Property::Value, steps) => return streaming::holds(rule, steps, &context),
        Read::Property(..) | Read::OnlyDerived | Read::Added { .. } => subject.get(key),
    };
    rule.holds(value.as_ref(), Reach::Deep, &context)
}

/// Whether the subject is a dataset of numbers, and an operator or a function takes none of them.
pub(crate) fn rejects_all_numbers(
    subject: &Subject<'_>,
    takes_numbers: impl FnOnce() -> bool,
) -> bool {
    subject.kind() == Kind::Dataset
        && !takes_numbers()
        && subject.values().is_none_or(|values| values.is_numeric())
}
