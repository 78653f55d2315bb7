//! Which operators and functions exist.

use std::collections::BTreeMap;
use std::sync::Arc;

use crate::filter::STRUCTURE_KEYS;
use crate::syntax::key_parts::is_function_name;
use crate::{
    Catalog, Convention, Conventions, Description, Function, Operator, Property, ResultUnit, Role,
    Statistic, text,
};

/// A registry has no operator of this name.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("unknown operator {name}{}", .nearest.iter().map(|nearest| format!("; did you mean {nearest}?")).collect::<String>())]
#[non_exhaustive]
pub struct UnknownOperator {
    /// The name that was asked for.
    pub name: String,
    /// The operator that it may be a slip for.
    pub nearest: Option<String>,
}

#[derive(Clone)]
pub(crate) struct Entry {
    pub(crate) description: Description,
    pub(crate) operator: Arc<dyn Operator>,
}

/// Operators, functions, statistics and conventions by name. Built-ins, plugins and Python callables all enter through [`insert`](Self::insert).
#[derive(Clone, Default)]
pub struct Registry {
    operators: BTreeMap<String, Entry>,
    functions: BTreeMap<String, Arc<dyn Function>>,
    catalog: Catalog,
    conventions: Conventions,
    hints: BTreeMap<String, String>,
}

impl Registry {
    /// A registry without operators.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds an operator, and returns the one of the same name that it replaces.
    pub fn insert(&mut self, operator: Arc<dyn Operator>) -> Option<Arc<dyn Operator>> {
        let description = operator.describe();
        let replaced = self.operators.insert(
            description.name.clone(),
            Entry {
                description,
                operator,
            },
        );
        replaced.map(|entry| entry.operator)
    }

    /// Takes an operator out.
    pub fn take(&mut self, name: &str) -> Result<Arc<dyn Operator>, UnknownOperator> {
        self.operators
            .remove(name)
            .map(|entry| entry.operator)
            .ok_or_else(|| UnknownOperator {
                name: name.to_owned(),
                nearest: text::nearest(name, self.operators.keys().map(String::as_str))
                    .map(str::to_owned),
            })
    }

    /// As [`take`](Self::take), with the error as text.
    pub fn remove(&mut self, name: &str) -> Result<Arc<dyn Operator>, String> {
        self.take(name).map_err(|error| error.to_string())
    }

    /// The operator of this name.
    pub fn get(&self, name: &str) -> Option<&Arc<dyn Operator>> {
        self.entry(name).map(|entry| &entry.operator)
    }

    /// Every operator's description, by name.
    pub fn descriptions(&self) -> impl Iterator<Item = &Description> {
        self.operators.values().map(|entry| &entry.description)
    }

    /// Adds a function, and returns the one of the same name that it replaces.
    pub fn insert_function(&mut self, function: Arc<dyn Function>) -> Option<Arc<dyn Function>> {
        let Description { name, unit, .. } = function.describe();
        self.catalog.set_unit(&name, unit);
        self.functions.insert(name, function)
    }

    /// Takes a function out.
    pub fn take_function(&mut self, name: &str) -> Option<Arc<dyn Function>> {
        self.functions.remove(name)
    }

    /// The function of this name.
    pub fn function(&self, name: &str) -> Option<&Arc<dyn Function>> {
        self.functions.get(name)
    }

    /// Every function, by name.
    pub fn functions(&self) -> impl Iterator<Item = (&str, &Arc<dyn Function>)> {
        self.functions
            .iter()
            .map(|(name, function)| (name.as_str(), function))
    }

    /// Adds a statistic, and returns the one of the same name that it replaces.
    pub fn insert_statistic(
        &mut self,
        statistic: Arc<dyn Statistic>,
    ) -> Option<Arc<dyn Statistic>> {
        let Description { name, unit, .. } = statistic.describe();
        self.catalog.set_unit(&name, unit);
        Arc::make_mut(&mut self.catalog.statistics).insert(name, statistic)
    }

    /// Takes a statistic out.
    pub fn take_statistic(&mut self, name: &str) -> Option<Arc<dyn Statistic>> {
        let statistic = Arc::make_mut(&mut self.catalog.statistics).remove(name)?;
        self.catalog.set_unit(name, ResultUnit::None);
        Some(statistic)
    }

    /// The statistic of this name. The built-in ones, such as `$mean`, are [properties](Property).
    pub fn statistic(&self, name: &str) -> Option<&Arc<dyn Statistic>> {
        self.catalog.statistics.get(name)
    }

    /// Every statistic, and the units of results.
    pub fn catalog(&self) -> &Catalog {
        &self.catalog
    }

    /// Adds a convention after those that there are, and returns the one of the same name that it replaces.
    pub fn insert_convention(
        &mut self,
        convention: Arc<dyn Convention>,
    ) -> Option<Arc<dyn Convention>> {
        let name = convention.describe().name;
        let replaced = self.take_convention(&name);
        self.conventions.0.push((name, convention));
        replaced
    }

    /// Takes a convention out.
    pub fn take_convention(&mut self, name: &str) -> Option<Arc<dyn Convention>> {
        let position = self.conventions.iter().position(|(own, _)| own == name)?;
        Some(self.conventions.0.remove(position).1)
    }

    /// The added conventions. The built-in ones belong to the view, and are not among them.
    pub fn conventions(&self) -> &Conventions {
        &self.conventions
    }

    /// The description of every operator, function, statistic and convention, in that order.
    pub fn all_descriptions(&self) -> impl Iterator<Item = Description> {
        let functions = self.functions().map(|(_, function)| function.describe());
        let statistics = self
            .catalog
            .statistics()
            .map(|(_, statistic)| statistic.describe());
        let conventions = self
            .conventions
            .iter()
            .map(|(_, convention)| convention.describe());
        self.descriptions()
            .cloned()
            .chain(functions)
            .chain(statistics)
            .chain(conventions)
    }

    /// Sets what to tell a user whose filter needs this name while it is absent.
    pub fn set_hint(&mut self, name: &str, hint: &str) {
        self.hints.insert(name.to_owned(), hint.to_owned());
    }

    /// Fails if no filter could call an operator of this name and role.
    pub fn check_name(name: &str, role: Role) -> Result<(), String> {
        if role == Role::Convention {
            let refusal = || {
                format!(
                    "{name:?} is no convention name: write a letter and then letters, digits, - or _"
                )
            };
            return is_function_name(&name.replace('-', "_"))
                .then_some(())
                .ok_or_else(refusal);
        }
        if role == Role::Function {
            let refusal = || {
                format!(
                    "{name:?} is no function name: write a letter and then letters, digits or _"
                )
            };
            return is_function_name(name).then_some(()).ok_or_else(refusal);
        }
        let word = name.strip_prefix('$').unwrap_or_default();
        if word.is_empty()
            || !word
                .chars()
                .all(|character| character.is_alphanumeric() || character == '_')
        {
            Err(format!(
                "{name:?} is no operator name: write $ and then letters, digits or _"
            ))
        } else if role != Role::Value
            && (Property::named(name).is_some_and(|property| !property.gives_way_to_plugins())
                || STRUCTURE_KEYS.contains(&name))
        {
            let user = if role == Role::Object {
                "an object operator"
            } else {
                "a statistic"
            };
            Err(format!(
                "{name} is a key of the filter language, so {user} cannot have that name"
            ))
        } else {
            Ok(())
        }
    }

    pub(crate) fn entry(&self, name: &str) -> Option<&Entry> {
        self.operators.get(name)
    }

    pub(crate) fn hint(&self, name: &str) -> Option<&str> {
        self.hints.get(name).map(String::as_str)
    }
}
