//! A plugin's operator or function as one of the core's.

use h5q_core::{
    Binder, Check, Context, Description, Example, Fault, FaultKind, Function, Mapping, Operator,
    Predicate, Role, Transform, Value, Width,
};

use crate::Target;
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
        Ok(BoundInPlugin { bound, culprit })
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
    /// Who to name if it fails.
    culprit: String,
}

impl BoundInPlugin {
    fn blame(&self, reason: String) -> Fault {
        Fault::new(FaultKind::Operator, reason).within(&self.culprit)
    }
}

impl Predicate for BoundInPlugin {
    fn test(&self, value: &Value<'_>, context: &Context<'_>) -> Result<bool, Fault> {
        let outcome = self.bound.test(value, context.key, context.subject);
        outcome.map_err(|reason| self.blame(reason))
    }

    fn takes_numbers_of(&self, context: &Context<'_>) -> bool {
        // A failure comes again when a value is tested, and is reported then.
        self.bound
            .takes_numbers_of(context.key, context.subject)
            .unwrap_or(true)
    }
}

impl Transform for BoundInPlugin {
    fn apply(
        &self,
        value: &Value<'_>,
        context: &Context<'_>,
    ) -> Result<Option<Value<'static>>, Fault> {
        let result = self.bound.apply(value, context.key, context.subject);
        Ok(result.map_err(|reason| self.blame(reason))?.map(adopted))
    }

    fn takes_numbers_of(&self, context: &Context<'_>) -> bool {
        Predicate::takes_numbers_of(self, context)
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
