//! Running an example, on a small tree in memory.

use std::error::Error;

use crate::backend::Source;
use crate::memory::Tree;
use crate::{
    BoundKey, Call, Decoding, Description, Example, Filter, FilterError, Key, Plan, Registry, Role,
    Search, Subject, Value,
};

impl Description {
    /// The whole filter of one of the examples.
    ///
    /// # Errors
    ///
    /// If a part of the example is no JSON.
    pub fn example_filter(&self, example: &Example) -> Result<Filter, FilterError> {
        if self.role == Role::Object {
            return Ok(Filter::Object(Call::new(
                &self.name,
                Value::parse(&example.operand)?,
            )));
        }
        let first_key = match Value::parse(&example.object)? {
            Value::Object(members) if !members.is_empty() => members[0].0.to_string(),
            _ => "absent".to_owned(),
        };
        if self.role == Role::Value {
            let call = Call::new(&self.name, Value::parse(&example.operand)?);
            return Ok(Filter::Condition(Key::parse(&first_key)?, vec![call]));
        }
        let key = match example.operand.as_str() {
            _ if self.role == Role::Statistic => self.name.clone(),
            "" => format!("{first_key}|{}", self.name),
            argument => format!("{first_key}|{}({argument})", self.name),
        };
        let call = match &example.result {
            Some(result) => Call::new("$eq", Value::parse(result)?),
            None => Call::new("$exists", Value::Bool(true)),
        };
        Ok(Filter::Condition(Key::parse(&key)?, vec![call]))
    }

    /// Runs an example with the operators of `registry`. A function's needs the built-ins.
    ///
    /// # Errors
    ///
    /// With how the example failed.
    pub fn run_example(&self, example: &Example, registry: &Registry) -> Result<(), String> {
        let outcome = match self.role {
            Role::Statistic => self.check_statistic(example, registry),
            Role::Convention => self.check_convention(example, registry),
            _ => self.check_match(example, registry),
        };
        let call = format!("{} {}", self.name, example.operand);
        outcome.map_err(|reason| format!("{} on {}: {reason}", call.trim_end(), example.object))
    }

    fn check_match(&self, example: &Example, registry: &Registry) -> Result<(), Box<dyn Error>> {
        let plan = Plan::new(&self.example_filter(example)?, registry)?;
        let (tree, path) = example.tree(self.role)?;
        match tree.matches(&plan, &path)? {
            matched if matched == example.matches => Ok(()),
            true => Err("matched, but should not".into()),
            false => Err("should match, but did not".into()),
        }
    }

    fn check_statistic(
        &self,
        example: &Example,
        registry: &Registry,
    ) -> Result<(), Box<dyn Error>> {
        let key = BoundKey::compile(&self.name, registry)?;
        let result = example.inspect(self.role, |dataset| {
            key.read(dataset).map(Value::into_owned)
        })?;
        example.expect(result)
    }

    fn check_convention(
        &self,
        example: &Example,
        registry: &Registry,
    ) -> Result<(), Box<dyn Error>> {
        let (_, convention) = registry
            .conventions()
            .iter()
            .find(|(name, _)| *name == self.name)
            .ok_or("there is no such convention")?;
        let decoding = example.inspect(self.role, |dataset| convention.decoding(dataset))??;
        example.expect(
            decoding
                .map(Decoding::checked)
                .transpose()?
                .map(Decoding::into_value),
        )
    }
}

impl Example {
    /// The example's objects, and the path of the one under test.
    fn tree(&self, role: Role) -> Result<(Tree, String), Box<dyn Error>> {
        let object = Value::parse(&self.object)?;
        let path = object.member("$name").and_then(Value::as_text);
        let path = path.unwrap_or("/example").to_owned();
        let Value::Object(members) = object else {
            return Err("the example's object is no JSON object".into());
        };
        let mut tree = Tree::new();
        tree.group(&path);
        for (key, value) in members {
            match value {
                Value::Object(members) if key.starts_with('/') => {
                    tree.group(&key);
                    members
                        .into_iter()
                        .for_each(|(name, value)| tree.set(&key, &name, value));
                }
                _ if key == "$value" && role == Role::Statistic => {
                    tree.set(&path, &key, null_as_nan(value))
                }
                _ => tree.set(&path, &key, value),
            }
        }
        Ok((tree, path))
    }

    /// Calls `look` with the object under test.
    fn inspect<T>(
        &self,
        role: Role,
        look: impl FnOnce(&Subject<'_>) -> T,
    ) -> Result<T, Box<dyn Error>> {
        let (tree, path) = self.tree(role)?;
        Ok(Search::default()
            .inspect(&tree, &Source::new("example").at(path), look)?
            .0)
    }

    fn expect(&self, result: Option<Value<'_>>) -> Result<(), Box<dyn Error>> {
        let expected = self.result.as_deref().map(Value::parse).transpose()?;
        let show =
            |value: &Option<Value<'_>>| value.as_ref().map_or("nothing".to_owned(), Value::to_json);
        match (&result, &expected) {
            (None, None) => Ok(()),
            (Some(result), Some(expected)) if result.nearly_equals(expected) => Ok(()),
            _ => Err(format!(
                "gave {}, but should give {}",
                show(&result),
                show(&expected)
            )
            .into()),
        }
    }
}

/// JSON has no NaN, so a statistic's example writes a missing number as null.
fn null_as_nan(value: Value<'static>) -> Value<'static> {
    match value {
        Value::Null => f64::NAN.into(),
        Value::List(items) => items.into_iter().map(null_as_nan).collect(),
        other => other,
    }
}
