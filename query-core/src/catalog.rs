//! What an operator can learn about the keys that other plugins have added.

use std::collections::BTreeMap;
use std::sync::Arc;

use crate::syntax::key_parts::{FunctionCall, is_path};
use crate::{Context, Property, ResultUnit, Statistic};

/// A registry's statistics, and the unit of each statistic's and function's result. It is cheap to clone.
#[derive(Clone, Default)]
pub struct Catalog {
    pub(crate) statistics: Arc<BTreeMap<String, Arc<dyn Statistic>>>,
    pub(crate) units: Arc<BTreeMap<String, ResultUnit>>,
}

/// Where the unit of a key's value comes from.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct UnitSource {
    /// The key that has the same unit: `$value` for `$median`, and `gap` for `gap|abs`. It is empty if none can have one.
    pub key: String,
    /// Whether the value is a difference in that unit, which has no offset and no epoch.
    pub is_difference: bool,
}

impl Catalog {
    /// Every statistic, by name.
    pub fn statistics(&self) -> impl Iterator<Item = (&str, &Arc<dyn Statistic>)> {
        self.statistics
            .iter()
            .map(|(name, statistic)| (name.as_str(), statistic))
    }

    /// Follows the key under test back through the statistics and functions that keep their input's unit.
    pub fn unit_source(&self, context: &Context<'_>) -> UnitSource {
        let mut source = UnitSource {
            key: String::new(),
            is_difference: false,
        };
        // The last function without a declared unit, such as `to(K)`, is the source. A difference stays one through it.
        let mut last_undeclared = None;
        let mut key = context.key;
        while let Some(call) =
            FunctionCall::ending(key).filter(|_| !context.subject.has_attribute(key))
        {
            match self.unit_of(call.name) {
                ResultUnit::None => _ = last_undeclared.get_or_insert(key),
                unit => source.is_difference |= unit == ResultUnit::Difference,
            }
            key = call.input;
        }
        let (name, member) = key.split_at(key.find('.').unwrap_or(key.len()));
        let unit = Some(name)
            .filter(|name| name.starts_with('$'))
            .map_or(ResultUnit::None, |name| self.unit_of(name));
        source.is_difference |= unit == ResultUnit::Difference || name == Property::Std.name();
        source.key = match last_undeclared {
            Some(call) => call.to_owned(),
            // The value is made of several objects', and the subject is none of them.
            None if is_path(key) && key != context.key => String::new(),
            None if unit == ResultUnit::None => key.to_owned(),
            None => format!("{}{member}", Property::Value.name()),
        };
        source
    }

    fn unit_of(&self, name: &str) -> ResultUnit {
        self.units.get(name).copied().unwrap_or_default()
    }

    pub(crate) fn set_unit(&mut self, name: &str, unit: ResultUnit) {
        Arc::make_mut(&mut self.units).insert(name.to_owned(), unit);
    }
}
