//! From a filter to the steps that run it.

use super::derive::{self, Compile};
use super::step::{Action, Condition, Cost, Step};
use crate::binding::{Binding, BoundCondition};
use crate::derived::{Derived, Reading};
use crate::filter::{Read, calls_of, expression_filter, object_operands};
use crate::operator::BindCalls;
use crate::subject::Relatives;
use crate::{Call, Filter, FilterError, Key, Place, Property, Registry, Relation, Role};

pub(super) struct Compiler<'a> {
    pub(super) binding: Binding<'a>,
    /// How many `$parent`, `$ancestor`, `$child` and `$descendant` steps there are so far. Each gets a memo slot.
    pub(super) relatives: usize,
    /// Whether answers about relatives may be memoised. Groups have memo slots only for the search's own plan.
    may_memoise: bool,
    /// How many filters in paths are being compiled, one inside the other.
    nesting: usize,
    /// The highest cost of the filters and keys inside the current key. The key costs at least that much.
    nested_cost: Cost,
}

impl<'a> Compiler<'a> {
    pub(super) fn new(registry: &'a Registry, is_profiled: bool) -> Self {
        Self {
            binding: Binding::new(registry, is_profiled),
            relatives: 0,
            may_memoise: true,
            nesting: 0,
            nested_cost: Cost::Path,
        }
    }

    /// A compiler for the filters inside a key that is not part of the search's plan, such as one of `--select`.
    pub(super) fn outside_plan(registry: &'a Registry) -> Self {
        Self {
            may_memoise: false,
            ..Self::new(registry, false)
        }
    }

    pub(super) fn step(&mut self, filter: &Filter) -> Result<Step, FilterError> {
        match filter {
            Filter::And(filters) => self.steps(filters).map(Step::all),
            Filter::Or(filters) => self.steps(filters).map(Step::any),
            Filter::Nor(filters) => self.steps(filters).map(Step::any).map(Step::negated),
            Filter::Not(filter) => self.step(filter).map(Step::negated),
            Filter::Relative(relation, filter) => self.relative(*relation, filter),
            Filter::Condition(key, calls)
                if matches!(key.read, Read::Added { .. })
                    && self.binding.has_object_operator(key.as_str()) =>
            {
                let steps = calls
                    .iter()
                    .map(|call| self.short_object_operator(key, call));
                steps.collect::<Result<_, _>>().map(Step::all)
            }
            Filter::Condition(key, calls) => self.condition(key, calls, filter.to_string()),
            Filter::Object(call) => self.object_operator(call, filter.to_string()),
        }
    }

    /// Compiles something that stands within a key.
    fn within_limit<T>(
        &mut self,
        compile: impl FnOnce(&mut Self) -> Result<T, FilterError>,
    ) -> Result<T, FilterError> {
        const MAX_NESTING: usize = 8;
        if self.nesting == MAX_NESTING {
            let message = format!(
                "the filters in paths, or the expressions, nest deeper than the limit of {MAX_NESTING}"
            );
            return Err(FilterError::new(message, Place::default()));
        }
        self.nesting += 1;
        let compiled = compile(self);
        self.nesting -= 1;
        compiled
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
            memoises: self.may_memoise && self.binding.stateful_calls() == stateful_before,
        };
        self.relatives += 1;
        Ok(Step {
            cost,
            reads_path: is_upward || step.reads_path,
            action: Action::Relative(relatives, Box::new(step)),
        })
    }

    fn condition(&mut self, key: &Key, calls: &[Call], text: String) -> Result<Step, FilterError> {
        let outer_cost = std::mem::replace(&mut self.nested_cost, Cost::Path);
        let mut derived = derive::bind(key, self)?.map(Box::new);
        let nested_cost = std::mem::replace(&mut self.nested_cost, outer_cost);
        let reading = derived.as_ref().map(|derived| derived.usual());
        let cost = reading
            .map_or(cost_of(key), cost_of_reading)
            .max(nested_cost);
        let reads_path =
            reading.is_some() || matches!(key.property(), Some(Property::Name | Property::Depth));
        // Operators bind to what they will be given: `./data@$dtype` takes NumPy's codes, as `$dtype` does.
        let tested =
            reading.filter(|reading| reading.leaf.stages.is_empty() && reading.stages.is_empty());
        let tested = tested.map_or(key, |reading| &reading.leaf.key);
        let stateful_before = self.binding.stateful_calls();
        let contextual_before = self.binding.contextual_calls();
        let BoundCondition { plain, physical } = self.binding.bind_condition(tested, calls)?;
        if let Some(derived) = derived
            .as_mut()
            .filter(|_| self.binding.stateful_calls() != stateful_before)
        {
            derived.disable_cache();
        }
        let plain = plain.map(|check| check.0);
        let condition = Condition {
            key: key.clone(),
            derived,
            reads_value: plain.as_ref().is_some_and(|rule| rule.reads_value()),
            reads_only_value: self.binding.contextual_calls() == contextual_before,
            plain,
            physical: physical.map(|check| check.0),
            text,
        };
        Ok(Step {
            cost,
            reads_path,
            action: Action::Condition(condition),
        })
    }

    /// `$geoIntersects=[15,45]`. Of an unquoted operand's readings, the first one that the operator takes holds.
    fn short_object_operator(&mut self, key: &Key, call: &Call) -> Result<Step, FilterError> {
        let name = key.as_str();
        let mut refusal = None;
        for operand in object_operands(call) {
            let bound = Call::new(name, operand).at(key.place);
            match self.object_operator(&bound, Filter::Object(bound.clone()).to_string()) {
                Ok(step) if matches!(&*call.operator, "$ne" | "$nin") => return Ok(step.negated()),
                Ok(step) => return Ok(step),
                Err(error) => _ = refusal.get_or_insert(error),
            }
        }
        let message = format!("{name} tests a whole object: write {name}=OPERAND");
        Err(refusal.unwrap_or_else(|| FilterError::new(message, call.place)))
    }

    fn object_operator(&mut self, call: &Call, text: String) -> Result<Step, FilterError> {
        let name = &call.operator;
        let is_key = Property::named(name).is_some() || self.binding.has_statistic(name);
        if is_key && !self.binding.has_object_operator(name) {
            let key = Key::at(name, call.place)?;
            let condition =
                calls_of(&call.operand).and_then(|calls| self.condition(&key, &calls, text));
            return condition.map_err(|error| error.or_at(call.place));
        }
        if call.operator == "$expr" && !self.binding.has_object_operator(&call.operator) {
            return self
                .step(&expression_filter(&call.operand, call.place)?)
                .map_err(|error| error.or_at(call.place));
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

impl Compile for Compiler<'_> {
    fn binding(&self) -> &Binding<'_> {
        &self.binding
    }

    fn operand(&mut self, key: &Key) -> Result<Option<Derived>, FilterError> {
        let derived = self.within_limit(|compiler| derive::bind(key, compiler))?;
        let cost = derived
            .as_ref()
            .map_or(cost_of(key), |derived| cost_of_reading(derived.usual()));
        self.nested_cost = self.nested_cost.max(cost);
        Ok(derived)
    }

    fn nested(&mut self, filter: &Filter) -> Result<Step, FilterError> {
        let step = self.within_limit(|compiler| compiler.step(filter));
        step.inspect(|step| self.nested_cost = self.nested_cost.max(step.cost))
    }
}

fn cost_of_reading(reading: &Reading) -> Cost {
    let of_leaf = cost_of(&reading.leaf.key);
    match &reading.path {
        None => of_leaf,
        Some(_) if of_leaf == Cost::Data => of_leaf,
        // The result is cached in the group above, but each object is still checked for an attribute of the key's name.
        Some(path) if path.starts_above() => Cost::ObjectOperator,
        Some(_) => Cost::Children,
    }
}

fn cost_of(key: &Key) -> Cost {
    use Property::{Basename, Depth, File, Kind, Name};
    match key.property() {
        _ if key.reads_data() => Cost::Data,
        None => Cost::Attribute,
        Some(Name | Basename | Kind | Depth | File) => Cost::Path,
        Some(Property::Keys | Property::Attrs) => Cost::ObjectOperator,
        Some(Property::Links | Property::Stored) => Cost::Children,
        Some(_) => Cost::Header,
    }
}
