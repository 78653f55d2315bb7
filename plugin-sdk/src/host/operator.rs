//! A plugin's operator or function as one of the core's.

use std::cell::Cell;
use std::sync::Arc;

use h5q_core::{
    Binder, Check, Context, Description, Example, Fault, FaultKind, Function, InputLog, Mapping,
    Operator, Predicate, Role, Transform, Value, Width,
};

use super::answers::HostObject;
use crate::Target;
use crate::abi::{Answer, Reply, request, status};
use crate::client::{Bound, Declared};

pub(super) struct PluginOperator {
    pub(super) declared: Declared,
    pub(super) plugin: String,
    pub(super) version: String,
}

impl PluginOperator {
    pub(super) fn role(&self) -> Role {
        match self.declared.target {
            _ if self.declared.is_function => Role::Function,
            Target::Object => Role::Object,
            _ => Role::Value,
        }
    }

    pub(super) fn description(&self) -> Description {
        let mut description = Description::new(&self.declared.name, &self.declared.summary);
        description.role = self.role();
        description.is_physical = self.declared.is_physical;
        description.gives_way = self.declared.gives_way;
        description.origin = format!("plugin {} {}", self.plugin, self.version);
        let examples = self
            .declared
            .examples
            .iter()
            .map(|example| match self.role() {
                Role::Function => Example::of_function(
                    &example.operand,
                    &example.object,
                    example.result.as_deref(),
                ),
                _ => Example::new(&example.operand, &example.object, example.matches),
            });
        description.examples = examples.collect();
        description
    }

    fn bind_in_plugin(&self, operand: &Value<'_>) -> Result<BoundInPlugin, String> {
        let bound = self
            .declared
            .bind(operand)
            .map_err(|reason| format!("{reason} (plugin {})", self.plugin))?;
        let sort = if self.declared.is_function {
            "function"
        } else {
            "operator"
        };
        let culprit = format!("plugin {}, {sort} {}", self.plugin, self.declared.name);
        Ok(BoundInPlugin {
            bound,
            name: self.declared.name.clone(),
            culprit,
            converts_values: self.declared.is_physical && self.role() == Role::Object,
            inputs: Arc::default(),
        })
    }
}

impl Operator for PluginOperator {
    fn describe(&self) -> Description {
        self.description()
    }

    fn bind(&self, operand: &Value<'_>, _: &Binder<'_>) -> Result<Check, String> {
        let predicate = self.bind_in_plugin(operand)?;
        Ok(if self.declared.target == Target::Elements {
            Check::each(predicate)
        } else {
            Check::whole(predicate)
        })
    }
}

impl Function for PluginOperator {
    fn describe(&self) -> Description {
        self.description()
    }

    fn bind(&self, argument: Option<&str>) -> Result<Mapping, String> {
        let transform = self.bind_in_plugin(&argument.map_or(Value::Null, Value::from))?;
        Ok(if self.declared.target == Target::Elements {
            Mapping::each(transform)
        } else {
            Mapping::whole(transform)
        })
    }
}

struct BoundInPlugin {
    bound: Bound,
    name: String,
    /// Who to name if it fails.
    culprit: String,
    /// The core converts the values that it hands to an operator. An object operator fetches its own.
    converts_values: bool,
    inputs: Arc<InputLog>,
}

impl BoundInPlugin {
    /// Makes one call into the plugin on a value, and logs whether the plugin understood that value.
    #[inline]
    fn logged<T>(
        &self,
        context: &Context<'_>,
        call: impl FnOnce(&Call<'_>) -> Result<T, String>,
    ) -> Result<T, Fault> {
        let host = Call::new(self, context);
        let outcome = call(&host);
        if host.is_understood.get() {
            self.inputs.understood();
        }
        outcome.map_err(|reason| Fault::new(FaultKind::Operator, reason).within(&self.culprit))
    }
}

/// The host's side of one call into a plugin.
struct Call<'a> {
    operator: &'a BoundInPlugin,
    context: &'a Context<'a>,
    is_understood: Cell<bool>,
}

impl<'a> Call<'a> {
    fn new(operator: &'a BoundInPlugin, context: &'a Context<'a>) -> Self {
        Self {
            operator,
            context,
            is_understood: Cell::new(true),
        }
    }
}

impl Answer for Call<'_> {
    fn answer(&self, code: u32, argument: &crate::Value<'_>, reply: Reply<'_>) -> u32 {
        let Self {
            operator, context, ..
        } = self;
        if code != request::NOT_UNDERSTOOD {
            let object = HostObject {
                subject: context.subject,
                converts_values: operator.converts_values,
            };
            return object.answer(code, argument, reply);
        }
        self.is_understood.set(false);
        operator.inputs.not_understood(|| {
            let hint = argument.as_text().unwrap_or_default();
            match context.key {
                "" => format!("{} could read no object: {hint}", operator.name),
                key => format!("{} could read no object's {key}: {hint}", operator.name),
            }
        });
        status::YES
    }
}

impl Predicate for BoundInPlugin {
    fn test(&self, value: &Value<'_>, context: &Context<'_>) -> Result<bool, Fault> {
        self.logged(context, |host| self.bound.test(value, context.key, host))
    }

    fn takes_numbers_of(&self, context: &Context<'_>) -> bool {
        // "Yes" is the SDK's default, so it does not show that anything was understood. A failure comes again when a
        // value is tested, and is reported then.
        let host = Call::new(self, context);
        self.bound
            .takes_numbers_of(context.key, &host)
            .unwrap_or(true)
    }

    fn input_log(&self) -> Option<Arc<InputLog>> {
        Some(Arc::clone(&self.inputs))
    }
}

impl Transform for BoundInPlugin {
    fn apply(
        &self,
        value: &Value<'_>,
        context: &Context<'_>,
    ) -> Result<Option<Value<'static>>, Fault> {
        let result = self.logged(context, |host| self.bound.apply(value, context.key, host))?;
        Ok(result.map(adopted))
    }

    fn takes_numbers_of(&self, context: &Context<'_>) -> bool {
        Predicate::takes_numbers_of(self, context)
    }

    fn input_log(&self) -> Option<Arc<InputLog>> {
        Predicate::input_log(self)
    }
}

/// A plugin's value as one of the core's.
fn adopted(value: crate::Value<'static>) -> Value<'static> {
    use crate::Value as Theirs;
    match value {
        Theirs::Null => Value::Null,
        Theirs::Bool(truth) => Value::Bool(truth),
        Theirs::Int(number) => Value::Int(number),
        Theirs::Float(number) => number.into(),
        Theirs::Single(number) => Value::Float(number.into(), Width::Single),
        Theirs::Text(text) => Value::Text(text),
        Theirs::Member(name, number) => Value::Member(name, number),
        Theirs::List(items) => items.into_iter().map(adopted).collect(),
        Theirs::Object(members) => Value::Object(
            members
                .into_iter()
                .map(|(name, member)| (name, adopted(member)))
                .collect(),
        ),
    }
}
