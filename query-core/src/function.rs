//! The one trait behind built-in, plugin and Python functions, such as `|length` and `|to(K)`.

use std::sync::Arc;

use crate::block::{Block, Column};
use crate::{Catalog, Context, Description, Fault, InputLog, Value};

/// A `|name` that keys can end in.
pub trait Function: Send + Sync {
    /// Its name, without the `|`, its summary and its examples.
    fn describe(&self) -> Description;

    /// Checks and prepares what stands in its brackets, once per query. The error says what would fit.
    fn bind(&self, argument: Option<&str>) -> Result<Mapping, String>;

    /// As [`bind`](Self::bind), for a function that needs to know the unit of its input. This is what a query calls.
    ///
    /// # Errors
    ///
    /// As for `bind`.
    fn bind_with(&self, argument: Option<&str>, _catalog: &Catalog) -> Result<Mapping, String> {
        self.bind(argument)
    }
}

/// Makes one value of another, on many threads. A closure of the same signature as `apply` is one.
pub trait Transform: Send + Sync {
    /// The result, or `None` for a value that the function cannot read. An error is reported.
    fn apply(
        &self,
        value: &Value<'_>,
        context: &Context<'_>,
    ) -> Result<Option<Value<'static>>, Fault>;

    /// The result for each element of a block. It is invalid where the element is, or has no result.
    ///
    /// # Errors
    ///
    /// As for `apply`.
    fn apply_block(&self, block: &Block, context: &Context<'_>) -> Result<Block, Fault> {
        match self.apply_at_once(block, context)? {
            Some(results) => Ok(results),
            None => apply_to_each(block, |element| self.apply(element, context)),
        }
    }

    /// As [`apply_block`](Self::apply_block), if that is much quicker than a call for each element; otherwise `None`.
    ///
    /// # Errors
    ///
    /// As for `apply`.
    fn apply_at_once(
        &self,
        _block: &Block,
        _context: &Context<'_>,
    ) -> Result<Option<Block>, Fault> {
        Ok(None)
    }

    /// `false` promises that no number of this dataset has a result, so that none is read.
    fn takes_numbers_of(&self, _context: &Context<'_>) -> bool {
        true
    }

    /// The result for any list of this length, if nothing else decides it. A dataset is then not read.
    fn of_list_length(&self, _length: u64) -> Option<Value<'static>> {
        None
    }

    /// Where it records whether it has understood any value, if it does. See [`InputLog`].
    fn input_log(&self) -> Option<Arc<InputLog>> {
        None
    }
}

fn apply_to_each(
    block: &Block,
    apply: impl Fn(&Value<'_>) -> Result<Option<Value<'static>>, Fault>,
) -> Result<Block, Fault> {
    let result = |index| match block.is_valid(index) {
        true => apply(&block.get(index)),
        false => Ok(None),
    };
    let results: Result<_, _> = (0..block.len()).map(result).collect();
    results.map(Block::from_options)
}

impl<F> Transform for F
where
    F: Fn(&Value<'_>, &Context<'_>) -> Result<Option<Value<'static>>, Fault> + Send + Sync,
{
    fn apply(
        &self,
        value: &Value<'_>,
        context: &Context<'_>,
    ) -> Result<Option<Value<'static>>, Fault> {
        self(value, context)
    }
}

/// A function with its argument bound.
pub struct Mapping {
    pub(crate) transform: Box<dyn Transform>,
    pub(crate) is_elementwise: bool,
}

impl Mapping {
    /// Transforms the value or, in a list, each element at any depth.
    ///
    /// An element without a result is null. A list in which none has one is missing.
    pub fn each(transform: impl Transform + 'static) -> Self {
        Self {
            transform: Box::new(transform),
            is_elementwise: true,
        }
    }

    /// Transforms the value as a whole, lists included.
    pub fn whole(transform: impl Transform + 'static) -> Self {
        Self {
            transform: Box::new(transform),
            is_elementwise: false,
        }
    }

    /// As [`Transform::apply_block`], for elements of any type: lists too.
    pub(crate) fn apply_block(&self, block: &Block, context: &Context<'_>) -> Result<Block, Fault> {
        match block.column() {
            Column::Numbers(_) | Column::Texts(_) => self.transform.apply_block(block, context),
            _ => apply_to_each(block, |element| self.apply(element, context)),
        }
    }

    pub(crate) fn apply(
        &self,
        value: &Value<'_>,
        context: &Context<'_>,
    ) -> Result<Option<Value<'static>>, Fault> {
        let items = match value {
            Value::List(items) if self.is_elementwise => items,
            _ => return self.transform.apply(value, context),
        };
        let results: Vec<_> = items
            .iter()
            .map(|item| self.apply(item, context))
            .collect::<Result<_, _>>()?;
        let has_any = results.iter().any(Option::is_some);
        Ok(has_any.then(|| {
            results
                .into_iter()
                .map(|result| result.unwrap_or(Value::Null))
                .collect()
        }))
    }
}

#[test]
fn the_results_of_a_block_are_typed_and_invalid_where_they_are_missing() {
    let mut block = Block::from(vec![1_i16, 2, 4, 6]);
    block.set_missing(&[false, false, true, false]);
    let half_if_even = |value: &Value<'_>| {
        let even = value.as_int().filter(|number| number % 2 == 0);
        Ok(even.map(|number| Value::Int(number / 2)))
    };
    let results = apply_to_each(&block, half_if_even).unwrap();
    assert!(results.number_type().is_some());
    assert_eq!(
        results.into_values().collect::<Vec<_>>(),
        [Value::Null, Value::Int(1), Value::Null, Value::Int(3)]
    );
}
