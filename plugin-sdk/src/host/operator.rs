//! Implements the core's `Operator` and `Function` traits by calling into a plugin.

use std::sync::Arc;

use h5q_core::data::{Block, Mask};
use h5q_core::{
    Binder, Catalog, Check, Context, Description, Fault, Function, InputLog, Mapping, Operator,
    Predicate, Transform, Value,
};

use super::call::BoundInPlugin;
use super::entry::PluginEntry;
use super::shortcut::{Shortcut, Shortcuts, retain_in_interval};
use super::values::{lend_plain, to_core_value};
use crate::Target;
use crate::client::BlockResults;

impl Operator for PluginEntry {
    fn describe(&self) -> Description {
        self.description()
    }

    fn bind(&self, operand: &Value<'_>, binder: &Binder<'_>) -> Result<Check, String> {
        let predicate = PluginPredicate {
            operator: self.bind_in_plugin(operand, binder.catalog())?,
            shortcuts: Shortcuts::default(),
        };
        Ok(if self.info.target == Target::Elements {
            Check::each(predicate)
        } else {
            Check::whole(predicate)
        })
    }
}

impl Function for PluginEntry {
    fn describe(&self) -> Description {
        self.description()
    }

    fn bind(&self, argument: Option<&str>) -> Result<Mapping, String> {
        self.bind_with(argument, &Catalog::default())
    }

    fn bind_with(&self, argument: Option<&str>, catalog: &Catalog) -> Result<Mapping, String> {
        let transform = PluginTransform(
            self.bind_in_plugin(&argument.map_or(Value::Null, Value::from), catalog)?,
        );
        Ok(if self.info.target == Target::Elements {
            Mapping::each(transform)
        } else {
            Mapping::whole(transform)
        })
    }
}

struct PluginPredicate {
    operator: BoundInPlugin,
    shortcuts: Shortcuts,
}

impl PluginPredicate {
    fn find_shortcut(&self, context: &Context<'_>) -> Result<Shortcut, Fault> {
        let operator = &self.operator;
        if !operator.takes_numbers_of(context) {
            return Ok(Shortcut::NonePasses);
        }
        let interval =
            operator.logged_if_taken(context, |key, host| operator.bound.interval(key, host))?;
        Ok(interval.map_or(Shortcut::None, Shortcut::Interval))
    }
}

impl Predicate for PluginPredicate {
    fn test(&self, value: &Value<'_>, context: &Context<'_>) -> Result<bool, Fault> {
        let operator = &self.operator;
        operator.logged(context, |key, host| operator.bound.test(value, key, host))
    }

    fn select(&self, block: &Block, context: &Context<'_>, mask: &mut Mask) -> Result<(), Fault> {
        let operator = &self.operator;
        let test = |index| self.test(&block.get(index), context);
        let Some(numbers) = lend_plain(block) else {
            return mask.retain(test);
        };
        match self
            .shortcuts
            .get(context, || self.find_shortcut(context))?
        {
            Shortcut::NonePasses => mask.clear(),
            Shortcut::Interval(interval) => retain_in_interval(block, interval, mask, test)?,
            Shortcut::None => match operator.logged_if_taken(context, |key, host| {
                operator.bound.test_block(&numbers, key, host)
            })? {
                Some(passes) => mask.intersect(&passes),
                None => mask.retain(test)?,
            },
        }
        Ok(())
    }

    fn takes_numbers_of(&self, context: &Context<'_>) -> bool {
        self.operator.takes_numbers_of(context)
    }

    fn input_log(&self) -> Option<Arc<InputLog>> {
        Some(Arc::clone(&self.operator.inputs))
    }
}

struct PluginTransform(BoundInPlugin);

impl Transform for PluginTransform {
    fn apply(
        &self,
        value: &Value<'_>,
        context: &Context<'_>,
    ) -> Result<Option<Value<'static>>, Fault> {
        let Self(function) = self;
        let result = function.logged(context, |key, host| function.bound.call(value, key, host))?;
        Ok(result.map(to_core_value))
    }

    fn apply_at_once(&self, block: &Block, context: &Context<'_>) -> Result<Option<Block>, Fault> {
        let Self(function) = self;
        let Some(numbers) = lend_plain(block) else {
            return Ok(None);
        };
        let own = |result: crate::Value<'_>| {
            (result != crate::Value::Null).then(|| to_core_value(result.into_owned()))
        };
        let results = function.logged_if_taken(context, |key, host| {
            function.bound.apply_block(&numbers, key, host, own)
        })?;
        let mut results = match results {
            None => return Ok(None),
            Some(BlockResults::Floats(floats)) => Block::from(floats),
            Some(BlockResults::Values(values)) => Block::from_options(values),
        };
        if let Some(validity) = block.validity() {
            results.set_null(
                &validity
                    .iter()
                    .map(|is_valid| !is_valid)
                    .collect::<Vec<_>>(),
            );
        }
        Ok(Some(results))
    }

    fn takes_numbers_of(&self, context: &Context<'_>) -> bool {
        self.0.takes_numbers_of(context)
    }

    fn input_log(&self) -> Option<Arc<InputLog>> {
        Some(Arc::clone(&self.0.inputs))
    }
}
