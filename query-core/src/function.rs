//! The one trait behind built-in, plugin and Python functions, such as `|length` and `|to(K)`.

use std::sync::Arc;

use crate::{Context, Description, Fault, InputLog, Value};

/// A `|name` that keys can end in.
pub trait Function: Send + Sync {
    /// Its name, without the `|`, its summary and its examples.
    fn describe(&self) -> Description;

    /// Checks and prepares what stands in its brackets, once per query. The error says what would fit.
    fn bind(&self, argument: Option<&str>) -> Result<Mapping, String>;
}

/// Makes one value of another, on many threads. A closure of the same signature as `apply` is one.
pub trait Transform: Send + Sync {
    /// The result, or `None` for a value that the function cannot read. An error is reported.
    fn apply(
        &self,
        value: &Value<'_>,
        context: &Context<'_>,
    ) -> Result<Option<Value<'static>>, Fault>;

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
