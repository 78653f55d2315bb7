//! From a filter to the steps that run it.

use super::step::{Action, Condition, Cost, Step};
use crate::binding::{Binding, BoundCondition};
use crate::filter::calls_of;
use crate::operator::BindCalls;
use crate::subject::Relatives;
use crate::{Call, Filter, FilterError, Key, Property, Registry, Relation, Role};

pub(super) struct Compiler<'a> {
    pub(super) binding: Binding<'a>,
    /// How many steps about relatives there are so far.
    pub(super) relatives: usize,
}

impl<'a> Compiler<'a> {
    pub(super) fn new(registry: &'a Registry, is_profiled: bool) -> Self {
        Self {
            binding: Binding::new(registry, is_profiled),
            relatives: 0,
        }
    }

    pub(super) fn step(&mut self, filter: &Filter) -> Result<Step, FilterError> {
        match filter {
            Filter::And(filters) => self.steps(filters).map(Step::all),
            Filter::Or(filters) => self.steps(filters).map(Step::any),
            Filter::Nor(filters) => self.steps(filters).map(Step::any).map(Step::negated),
            Filter::Not(filter) => self.step(filter).map(Step::negated),
            Filter::Relative(relation, filter) => self.relative(*relation, filter),
            Filter::Condition(key, calls) => self.condition(key, calls, filter.to_string()),
            Filter::Object(call) => self.object_operator(call, filter.to_string()),
        }
    }

    fn steps(&mut self, filters: &[Filter]) -> Result<Vec<Step>, FilterError> {
        filters.iter().map(|filter| self.step(filter)).collect()
    }

    fn relative(&mut self, relation: Relation, filter: &Filter) -> Result<Step, FilterError> {
        let stateful_before = self.binding.stateful_calls();
        let step = self.step(filter)?;
        let is_upward = matches!(relation, Relation::Parent | Relation::Ancestor);
        let cost = match step.cost {
            // An answer about a group above is worked out once, for everything in that group.
            cost if is_upward && cost <= Cost::Attribute => Cost::Ancestors,
            cost if is_upward => cost,
            cost => cost.max(Cost::Children),
        };
        let relatives = Relatives {
            relation,
            slot: self.relatives,
            reads_path: step.reads_path,
            remembers: self.binding.stateful_calls() == stateful_before,
        };
        self.relatives += 1;
        Ok(Step {
            cost,
            reads_path: is_upward || step.reads_path,
            action: Action::Relative(relatives, Box::new(step)),
        })
    }

    fn condition(&self, key: &Key, calls: &[Call], text: String) -> Result<Step, FilterError> {
        let BoundCondition { plain, physical } = self.binding.bind_condition(key, calls)?;
        let plain = plain.map(|check| check.0);
        let reads_value = plain.as_ref().is_some_and(|rule| rule.reads_value());
        let condition = Condition {
            key: key.clone(),
            plain,
            physical: physical.map(|check| check.0),
            reads_value,
            text,
        };
        Ok(Step {
            cost: cost_of(key),
            reads_path: matches!(key.property(), Some(Property::Name | Property::Depth)),
            action: Action::Condition(condition),
        })
    }

    fn object_operator(&self, call: &Call, text: String) -> Result<Step, FilterError> {
        if let Some(property) = Property::named(&call.operator)
            && !self.binding.has_object_operator(&call.operator)
        {
            let condition = calls_of(&call.operand)
                .and_then(|calls| self.condition(&property.into(), &calls, text));
            return condition.map_err(|error| error.or_at(call.place));
        }
        let rule = self
            .binding
            .bind_calls(std::slice::from_ref(call), None, Role::Object)?
            .0;
        Ok(Step {
            cost: Cost::ObjectOperator,
            reads_path: false,
            action: Action::Object { rule, text },
        })
    }
}

fn cost_of(key: &Key) -> Cost {
    use Property::{Basename, Depth, File, Kind, Name};
    match key.property() {
        None => Cost::Attribute,
        Some(Name | Basename | Kind | Depth | File) => Cost::Path,
        Some(property) if property.reads_data() => Cost::Data,
        Some(_) => Cost::Header,
    }
}
