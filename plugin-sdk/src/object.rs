//! The object under test, as an operator sees it.

use std::ops::ControlFlow;

use crate::abi::{RawObject, Reply, request, status};
use crate::{Result, Value};

/// A group, dataset or named type. Nothing is read from it until a method asks.
///
/// What cannot be read is reported by h5q, and is missing here.
pub struct Object<'a>(pub(crate) &'a RawObject<'a>);

impl Object<'_> {
    /// The key that the condition is on, such as `units` or `$max`; empty for an object operator.
    pub fn key(&self) -> &str {
        self.0.key.as_str()
    }

    /// A number that changes with the object: a key for caching between the elements of one dataset.
    pub fn id(&self) -> u64 {
        if let Some(Value::Int(id)) = self.ask(request::ID, "") {
            id as u64
        } else {
            0
        }
    }

    /// The object's path in its file.
    pub fn name(&self) -> String {
        self.get("$name")
            .as_ref()
            .and_then(Value::as_text)
            .unwrap_or_default()
            .to_owned()
    }

    /// The attribute of exactly this name.
    pub fn attribute(&self, name: &str) -> Option<Value<'static>> {
        self.ask(request::ATTRIBUTE, name)
    }

    /// All attributes, by name.
    pub fn attributes(&self) -> Vec<(String, Value<'static>)> {
        let Some(Value::Object(members)) = self.ask(request::ATTRIBUTES, "") else {
            return Vec::new();
        };
        members
            .into_iter()
            .map(|(name, value)| (name.into_owned(), value))
            .collect()
    }

    /// What a filter's key reads: a property such as `$shape` or `$max`, an attribute, or a part of one.
    pub fn get(&self, key: &str) -> Option<Value<'static>> {
        self.ask(request::KEY, key)
    }

    /// Visits a dataset's elements in row-major order, a block of bounded size at a time.
    ///
    /// They are masked and scaled unless the search is raw. Other kinds of object have no blocks.
    pub fn for_each_block(
        &self,
        mut visit: impl FnMut(&[Value<'_>]) -> ControlFlow<()>,
    ) -> Result<()> {
        let mut reason = String::from("the values cannot be read");
        let receive = |answer: Value<'_>| match answer.as_list() {
            Some(block) => visit(block).is_continue(),
            None => {
                answer.as_text().unwrap_or_default().clone_into(&mut reason);
                false
            }
        };
        match Reply::with(receive, |reply| self.0.request(request::BLOCKS, "", reply)) {
            status::YES | status::NO => Ok(()),
            _ => Err(reason.into()),
        }
    }

    fn ask(&self, code: u32, argument: &str) -> Option<Value<'static>> {
        let (outcome, answer) = Reply::last(|reply| self.0.request(code, argument, reply));
        answer.filter(|_| outcome == status::YES)
    }
}
