//! Looking up the operators that a filter calls, and handing them their operands.

use std::cell::{Cell, RefCell};
use std::sync::Arc;

use crate::filter::{Read, STRUCTURE_KEYS};
use crate::operator::BindCalls;
use crate::profile::Meters;
use crate::statistic::BoundStatistic;
use crate::syntax::key_parts::FunctionCall;
use crate::syntax::suggestion;
use crate::{
    Binder, Call, Catalog, Check, FilterError, InputLog, Key, Mapping, Property, Registry,
    ResultUnit, Role,
};

/// The checks on one key, by whether they take a dataset's values as physical amounts.
pub(crate) struct BoundCondition {
    pub(crate) plain: Option<Check>,
    pub(crate) physical: Option<Check>,
}

/// A function with its argument.
pub(crate) struct BoundFunction {
    pub(crate) mapping: Mapping,
    /// Whether it takes a dataset's values as physical amounts.
    pub(crate) is_physical: bool,
    /// Whether the unit of its result follows from that of its input.
    pub(crate) keeps_unit: bool,
}

/// The state of binding one filter.
pub(crate) struct Binding<'a> {
    registry: &'a Registry,
    /// Present if the operators' calls are to be timed.
    meters: Option<RefCell<Meters>>,
    /// How many of the calls bound so far depend on state.
    stateful_calls: Cell<usize>,
    /// How many of the bound operators may look beyond the value that they test.
    contextual_calls: Cell<usize>,
    /// Whether a call in the current condition takes values as physical amounts.
    has_physical_call: Cell<bool>,
    /// The logs of the bound operators and functions that keep one.
    pub(crate) input_logs: RefCell<Vec<Arc<InputLog>>>,
}

impl<'a> Binding<'a> {
    pub(crate) fn new(registry: &'a Registry, is_profiled: bool) -> Self {
        Self {
            registry,
            meters: is_profiled.then(RefCell::default),
            stateful_calls: Cell::new(0),
            contextual_calls: Cell::new(0),
            has_physical_call: Cell::new(false),
            input_logs: RefCell::default(),
        }
    }

    pub(crate) fn stateful_calls(&self) -> usize {
        self.stateful_calls.get()
    }

    pub(crate) fn contextual_calls(&self) -> usize {
        self.contextual_calls.get()
    }

    pub(crate) fn has_object_operator(&self, name: &str) -> bool {
        self.registry
            .entry(name)
            .is_some_and(|entry| entry.description.role == Role::Object)
    }

    pub(crate) fn has_function(&self, name: &str) -> bool {
        self.registry.function(name).is_some()
    }

    /// The error is a message, which the caller gives its place.
    pub(crate) fn bind_function(&self, call: &FunctionCall<'_>) -> Result<BoundFunction, String> {
        let name = call.name;
        let function =
            self.registry
                .function(name)
                .ok_or_else(|| match self.registry.hint(name) {
                    Some(hint) => format!("unknown function {name}: {hint}"),
                    None => {
                        let known = self.registry.functions().map(|(name, _)| name);
                        format!("unknown function {name}{}", suggestion(name, known))
                    }
                })?;
        let description = function.describe();
        self.stateful_calls
            .update(|count| count + usize::from(description.depends_on_state));
        let mapping = function
            .bind_with(call.argument, self.registry.catalog())
            .map_err(|reason| format!("{name}: {reason}"))?;
        self.input_logs
            .borrow_mut()
            .extend(mapping.transform.input_log());
        let keeps_unit = description.unit != ResultUnit::None;
        Ok(BoundFunction {
            mapping: match &self.meters {
                Some(meters) => meters.borrow_mut().attach_to_function(name, mapping),
                None => mapping,
            },
            // A unit describes physical amounts, so a result can have it only if it is made of those.
            is_physical: description.is_physical || keeps_unit,
            keeps_unit,
        })
    }

    pub(crate) fn has_statistic(&self, name: &str) -> bool {
        self.registry.statistic(name).is_some()
    }

    /// The added statistic that a key names, if it does. Fails for a `$name` that nobody has.
    pub(crate) fn bind_statistic(
        &self,
        key: &mut Key,
    ) -> Result<Option<BoundStatistic>, FilterError> {
        let Some((name, steps)) = key.as_added() else {
            return Ok(None);
        };
        let refuse = |message| FilterError::new(message, key.place);
        let Some(statistic) = self.registry.statistic(name) else {
            return key
                .property()
                .map(|_| None)
                .ok_or_else(|| refuse(self.unknown_property(name)));
        };
        statistic
            .prepare()
            .map_err(|reason| refuse(format!("{name}: {reason}")))?;
        let description = statistic.describe();
        self.stateful_calls
            .update(|count| count + usize::from(description.depends_on_state));
        let statistic = match &self.meters {
            Some(meters) => meters
                .borrow_mut()
                .attach_to_statistic(name, Arc::clone(statistic)),
            None => Arc::clone(statistic),
        };
        let (name, steps) = (name.to_owned(), steps.to_vec());
        let member = steps.clone();
        key.read = Read::Added { name, steps };
        Ok(Some(BoundStatistic {
            statistic,
            description,
            member,
        }))
    }

    fn unknown_property(&self, name: &str) -> String {
        match (self.registry.hint(name), self.registry.entry(name)) {
            (_, Some(operator)) => misplaced(name, operator.description.role),
            (Some(hint), _) => format!("unknown property {name}: {hint}"),
            _ => format!(
                "unknown property {name}{}",
                suggestion(name, self.property_names())
            ),
        }
    }

    fn property_names(&self) -> impl Iterator<Item = &str> {
        let statistics = self.registry.catalog().statistics().map(|(name, _)| name);
        Property::all()
            .map(|property| property.name())
            .chain(statistics)
    }

    /// Binds the calls on a key, and sorts them by how they take a dataset's values.
    pub(crate) fn bind_condition(
        &self,
        key: &Key,
        calls: &[Call],
    ) -> Result<BoundCondition, FilterError> {
        let reads_data = key.reads_data();
        let mut plain = Vec::new();
        let mut physical = Vec::new();
        for call in calls {
            self.has_physical_call.set(false);
            let check = self.bind(
                &Binder {
                    operators: self,
                    key: Some(key),
                    call,
                    siblings: calls,
                },
                Role::Value,
            )?;
            let checks = if reads_data && self.has_physical_call.get() {
                &mut physical
            } else {
                &mut plain
            };
            checks.push(check);
        }
        let joined = |checks: Vec<Check>| (!checks.is_empty()).then(|| Check::all(checks));
        Ok(BoundCondition {
            plain: joined(plain),
            physical: joined(physical),
        })
    }

    pub(crate) fn into_meters(self) -> Meters {
        self.meters.map(RefCell::into_inner).unwrap_or_default()
    }

    fn bind(&self, binder: &Binder<'_>, role: Role) -> Result<Check, FilterError> {
        let Call {
            operator: name,
            operand,
            place,
            ..
        } = binder.call;
        let refuse = |message| FilterError::new(message, *place);
        let entry = self
            .registry
            .entry(name)
            .ok_or_else(|| refuse(self.unknown(name, role)))?;
        if entry.description.role != role {
            return Err(refuse(misplaced(name, entry.description.role)));
        }
        self.stateful_calls
            .update(|count| count + usize::from(entry.description.depends_on_state));
        self.contextual_calls
            .update(|count| count + usize::from(!entry.description.reads_only_value));
        self.has_physical_call
            .update(|earlier| earlier || entry.description.is_physical);
        let check = entry
            .operator
            .bind(operand, binder)
            .map_err(|reason| refuse(format!("{name}: {reason}")))?;
        let check = Check(check.0.map_predicates(&|predicate| {
            self.input_logs.borrow_mut().extend(predicate.input_log());
            predicate
        }));
        Ok(match &self.meters {
            Some(meters) => meters.borrow_mut().attach(name, check),
            None => check,
        })
    }

    fn unknown(&self, name: &str, role: Role) -> String {
        if let Some(hint) = self.registry.hint(name) {
            return format!("unknown operator {name}: {hint}");
        }
        let in_role = self
            .registry
            .descriptions()
            .filter(|description| description.role == role);
        let mut known: Vec<&str> = in_role
            .map(|description| description.name.as_str())
            .collect();
        if role == Role::Value {
            return format!(
                "unknown operator {name}{}",
                suggestion(name, known.into_iter())
            );
        }
        known.extend(self.property_names());
        known.extend(STRUCTURE_KEYS);
        format!(
            "unknown property or operator {name}{}",
            suggestion(name, known.into_iter())
        )
    }
}

impl BindCalls for Binding<'_> {
    fn require_objects(&self) {
        self.contextual_calls.update(|count| count + 1);
    }

    fn catalog(&self) -> &Catalog {
        self.registry.catalog()
    }

    fn bind_calls(
        &self,
        calls: &[Call],
        key: Option<&Key>,
        role: Role,
    ) -> Result<Check, FilterError> {
        let bind = |call| {
            self.bind(
                &Binder {
                    operators: self,
                    key,
                    call,
                    siblings: calls,
                },
                role,
            )
        };
        calls
            .iter()
            .map(bind)
            .collect::<Result<Vec<_>, _>>()
            .map(Check::all)
    }
}

/// Says where an operator of this role belongs.
fn misplaced(name: &str, role: Role) -> String {
    match role {
        Role::Value => format!(r#"{name} tests a key's value: write {{KEY: {{"{name}": ...}}}}"#),
        Role::Object => format!(r#"{name} tests a whole object: write {{"{name}": ...}}"#),
        Role::Function => format!("{name} is a function: write KEY|{name}"),
        Role::Statistic => format!("{name} is a key: write {name}>1"),
        Role::Convention => format!("{name} is a convention, which no filter names"),
    }
}
