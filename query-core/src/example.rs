//! Running an operator's examples, on an object in memory.

use crate::memory::Tree;
use crate::{Call, Description, Example, Filter, FilterError, Key, Plan, Registry, Role, Value};

impl Description {
    /// The whole filter of one of the examples.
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
            "" => format!("{first_key}|{}", self.name),
            argument => format!("{first_key}|{}({argument})", self.name),
        };
        let call = match &example.result {
            Some(result) => Call::new("$eq", Value::parse(result)?),
            None => Call::new("$exists", Value::Bool(true)),
        };
        Ok(Filter::Condition(Key::parse(&key)?, vec![call]))
    }

    /// Runs an example with the operators of `registry`, and says how it failed. A function's needs the built-ins.
    pub fn run_example(&self, example: &Example, registry: &Registry) -> Result<(), String> {
        let run = || -> Result<bool, Box<dyn std::error::Error>> {
            let plan = Plan::new(&self.example_filter(example)?, registry)?;
            let Value::Object(members) = Value::parse(&example.object)? else {
                return Err("the example's object is no JSON object".into());
            };
            let named = members
                .iter()
                .find(|(key, _)| key == "$name")
                .and_then(|(_, name)| name.as_text());
            let path = named.unwrap_or("/example");
            let mut tree = Tree::new();
            tree.group(path);
            members
                .iter()
                .for_each(|(key, value)| tree.set(path, key, value.clone()));
            Ok(tree.matches(&plan, path)?)
        };
        let outcome = match run() {
            Ok(matched) if matched == example.matches => return Ok(()),
            Ok(true) => "matched, but should not".to_owned(),
            Ok(false) => "should match, but did not".to_owned(),
            Err(error) => error.to_string(),
        };
        Err(format!(
            "{} {} on {}: {outcome}",
            self.name, example.operand, example.object
        ))
    }
}
