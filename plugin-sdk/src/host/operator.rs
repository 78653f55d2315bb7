//! Implements the core's `Operator` and `Function` traits by calling into a plugin.

use std::cell::Cell;
use std::sync::Arc;

use h5q_core::{
    Binder, Check, Context, Description, Example, Fault, FaultKind, Function, InputLog, Mapping,
    Operator, Predicate, Role, Transform, Value, Width,
};

use super::answers::HostObject;
use crate::Target;
use crate::abi::{Reply, RequestHandler, request, status};
use crate::client::{Bound, OperatorInfo};

pub(super) struct PluginOperator {
    pub(super) info: OperatorInfo,
    pub(super) plugin: String,
    pub(super) version: String,
}

impl PluginOperator {
    pub(super) fn role(&self) -> Role {
        match self.info.target {
            _ if self.info.is_function => Role::Function,
            Target::Object => Role::Object,
            _ => Role::Value,
        }
    }

    pub(super) fn description(&self) -> Description {
        let mut description = Description::new(&self.info.name, &self.info.summary);
        description.role = self.role();
        description.is_physical = self.info.is_physical;
        description.gives_way = self.info.gives_way;
        description.origin = format!("plugin {} {}", self.plugin, self.version);
        let examples = self.info.examples.iter().map(|example| match self.role() {
            Role::Function => {
                Example::of_function(&example.operand, &example.object, example.result.as_deref())
            }
            _ => Example::new(&example.operand, &example.object, example.matches),
        });
        description.examples = examples.collect();
        description
    }

    fn bind_in_plugin(&self, operand: &Value<'_>) -> Result<BoundInPlugin, String> {
        let bound = self
            .info
            .bind(operand)
            .map_err(|reason| format!("{reason} (plugin {})", self.plugin))?;
        let noun = if self.info.is_function {
            "function"
        } else {
            "operator"
        };
        let error_prefix = format!("plugin {}, {noun} {}", self.plugin, self.info.name);
        Ok(BoundInPlugin {
            bound,
            name: self.info.name.clone(),
            error_prefix,
            converts_values: self.info.is_physical && self.role() == Role::Object,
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
        Ok(if self.info.target == Target::Elements {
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
        Ok(if self.info.target == Target::Elements {
            Mapping::each(transform)
        } else {
            Mapping::whole(transform)
        })
    }
}

/// The core's predicate or transform for an operator or function that a plugin has bound.
struct BoundInPlugin {
    bound: Bound,
    name: String,
    /// Names the plugin and the operator at the start of an error message.
    error_prefix: String,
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
        outcome.map_err(|reason| Fault::new(FaultKind::Operator, reason).within(&self.error_prefix))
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

impl RequestHandler for Call<'_> {
    fn handle(&self, code: u32, argument: &crate::Value<'_>, reply: Reply<'_>) -> u32 {
        let Self {
            operator, context, ..
        } = self;
        if code != request::NOT_UNDERSTOOD {
            let object = HostObject {
                subject: context.subject,
                converts_values: operator.converts_values,
            };
            return object.handle(code, argument, reply);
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
        let result = self.logged(context, |host| self.bound.call(value, context.key, host))?;
        Ok(result.map(to_core_value))
    }

    fn takes_numbers_of(&self, context: &Context<'_>) -> bool {
        Predicate::takes_numbers_of(self, context)
    }

    fn input_log(&self) -> Option<Arc<InputLog>> {
        Predicate::input_log(self)
    }
}

/// Converts a function's result from the SDK's value type to the core's.
fn to_core_value(value: crate::Value<'static>) -> Value<'static> {
    use crate::Value as PluginValue;
    match value {
        PluginValue::Null => Value::Null,
        PluginValue::Bool(truth) => Value::Bool(truth),
        PluginValue::Int(number) => Value::Int(number),
        PluginValue::Float(number) => number.into(),
        PluginValue::Single(number) => Value::Float(number.into(), Width::Single),
        PluginValue::Text(text) => Value::Text(text),
        PluginValue::Member(name, number) => Value::Member(name, number),
        PluginValue::List(items) => items.into_iter().map(to_core_value).collect(),
        PluginValue::Object(members) => Value::Object(
            members
                .into_iter()
                .map(|(name, member)| (name, to_core_value(member)))
                .collect(),
        ),
    }
}
