//! The object under test, as an operator sees it.

use std::ops::ControlFlow;

use crate::abi::{RawObject, Reply, request, status};
use crate::{Result, UnitSource, Value};

/// A group, dataset or named type. Nothing is read from it until a method asks.
///
/// If an attribute or a value cannot be read, h5q reports that itself, and the method here returns `None`.
pub struct Object<'a> {
    under_test: &'a RawObject<'a>,
    /// The path from the object under test to this one; `None` for the object under test itself.
    path: Option<String>,
}

impl<'a> Object<'a> {
    #[inline]
    pub(crate) fn under_test(raw: &'a RawObject<'a>) -> Self {
        Self {
            under_test: raw,
            path: None,
        }
    }

    /// The key that the condition is on, such as `units` or `$max`; empty for an object operator.
    ///
    /// For `../time@$max|to(s)` it is `$max|to(s)`: the path is gone, since this is the object at its end.
    pub fn key(&self) -> &str {
        self.under_test.key.as_str()
    }

    /// A number that changes with the object: a key for caching between the elements of one dataset.
    pub fn id(&self) -> u64 {
        match self.ask(request::ID, "") {
            Some(Value::Int(id)) => id as u64,
            _ => 0,
        }
    }

    /// A number that changes with the file and the search: a key for caching between the objects of one file.
    ///
    /// # Errors
    ///
    /// If the host has only SDK 1.0.
    pub fn file_id(&self) -> Result<u64> {
        match self.try_ask(request::FILE_ID, "")? {
            Some(Value::Int(id)) => Ok(id as u64),
            _ => Err("the file has no number".into()),
        }
    }

    /// The object's path in its file.
    pub fn name(&self) -> String {
        match self.get("$name") {
            Some(Value::Text(path)) => path.into_owned(),
            _ => String::new(),
        }
    }

    /// The attribute of exactly this name.
    pub fn attribute(&self, name: &str) -> Option<Value<'static>> {
        self.ask(request::ATTRIBUTE, name)
    }

    /// The unit of the object's numbers, from whichever attribute its format keeps that in, such as `units` or `Units`.
    ///
    /// It is text, or at times the number 1. A host before SDK 1.2, and
    /// [`check_examples`](crate::check_examples), look only at `units`.
    pub fn unit(&self) -> Option<Value<'static>> {
        let unit = self.try_ask(request::UNIT, "");
        let unit = unit.unwrap_or_else(|_| self.attribute("units"))?;
        Some(unit.unwrapped().clone())
    }

    /// Follows the [`key`](Self::key) back through the statistics and functions that keep their input's unit.
    ///
    /// An operator that reads units needs it to know whether [`unit`](Self::unit) describes the value under test.
    pub fn unit_source(&self) -> UnitSource<'_> {
        let key = self.key();
        let name = key.split(['.', '|']).next().unwrap_or(key);
        // Most keys are their own source, and an operator may ask for each element.
        let is_plain = (name == "$value" || !key.starts_with('$')) && !key.contains('|');
        let ask = |reply: Reply<'_>| {
            self.under_test
                .request(request::UNIT_SOURCE, &Value::Null, reply)
        };
        let answer = (!is_plain).then(|| Reply::capture(ask).1).flatten();
        match answer.as_ref().and_then(Value::as_list) {
            Some([Value::Text(key), Value::Bool(is_difference)]) => UnitSource {
                key: key.clone(),
                is_difference: *is_difference,
            },
            _ => UnitSource {
                key: key.into(),
                is_difference: name == "$std",
            },
        }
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

    /// What a filter's key reads: a property such as `$shape` or `$max`, an attribute, a part of one, or a path
    /// such as `../time@units`. Functions, and filters in a path, are not available here. Only an operator or a
    /// function can read the statistics of plugins, such as `$median`.
    pub fn get(&self, key: &str) -> Option<Value<'static>> {
        self.ask(request::KEY, key)
    }

    /// Visits a dataset's elements in row-major order, a block of bounded size at a time.
    ///
    /// They are masked and scaled unless the search is raw. Other kinds of object have no blocks.
    ///
    /// # Errors
    ///
    /// If a block cannot be read. The blocks before it have been visited by then.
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
        match Reply::with(receive, |reply| self.request(request::BLOCKS, "", reply)) {
            status::YES | status::NO => Ok(()),
            _ => Err(reason.into()),
        }
    }

    /// The object at a path, through links of any kind. It starts here, or with `/` at the root; `..` is a parent.
    ///
    /// # Errors
    ///
    /// If the host has only SDK 1.0.
    pub fn at(&self, path: &str) -> Result<Option<Self>> {
        let other = self.at_unverified(path);
        Ok(other.try_ask(request::ID, "")?.map(|_| other))
    }

    /// The group that this object was reached from. The root has none.
    ///
    /// # Errors
    ///
    /// If the host has only SDK 1.0.
    pub fn parent(&self) -> Result<Option<Self>> {
        self.at("..")
    }

    /// The root group of the file that is searched.
    ///
    /// # Errors
    ///
    /// If the root group cannot be read, or the host has only SDK 1.0.
    pub fn root(&self) -> Result<Self> {
        Ok(self.at("/")?.ok_or("the root group cannot be read")?)
    }

    /// A group's members with their names, in search order. A broken link is an object that has nothing.
    ///
    /// # Errors
    ///
    /// If the host has only SDK 1.0.
    pub fn children(&self) -> Result<Vec<(String, Self)>> {
        let names = self.try_ask(request::CHILDREN, "")?;
        let names = names
            .iter()
            .filter_map(Value::as_list)
            .flatten()
            .filter_map(Value::as_text);
        Ok(names
            .map(|name| (name.to_owned(), self.at_unverified(name)))
            .collect())
    }

    /// Warns the user, for the first object of a search that has this message. The exit status stays as it is.
    ///
    /// # Errors
    ///
    /// If the host has only SDK 1.0.
    pub fn warn_once(&self, message: &str) -> Result<()> {
        self.try_ask(request::WARN_ONCE, message).map(drop)
    }

    /// Says that the value or object under test is not of a kind that the operator can interpret.
    ///
    /// Call it before answering `Ok(false)` or `Ok(None)` for that reason, also in `takes_numbers_of`. If a search
    /// matches nothing, and the operator has said this in every test, h5q warns and shows `hint`. The hint should say
    /// what the operator looks for, in the same words for every object. A host before SDK 1.2 ignores it.
    pub fn not_understood(&self, hint: &str) {
        let tell = |reply: Reply<'_>| {
            self.under_test
                .request(request::NOT_UNDERSTOOD, &hint.into(), reply)
        };
        Reply::capture(tell);
    }

    /// A handle to the object at a path, without asking the host whether there is one.
    fn at_unverified(&self, path: &str) -> Self {
        let path = match &self.path {
            Some(start) if !path.starts_with('/') => format!("{start}/{path}"),
            _ => path.to_owned(),
        };
        Self {
            under_test: self.under_test,
            path: Some(path),
        }
    }

    /// The reply to a request; `None` if there is none, or the host does not know the request.
    fn ask(&self, code: u32, argument: &str) -> Option<Value<'static>> {
        self.try_ask(code, argument).ok()?
    }

    /// The reply to a request, if there is one. Fails if the host is too old to know the request.
    fn try_ask(&self, code: u32, argument: &str) -> Result<Option<Value<'static>>> {
        match Reply::capture(|reply| self.request(code, argument, reply)) {
            (status::UNKNOWN, _) => {
                Err("this operator needs a newer h5q, with plugin SDK 1.1".into())
            }
            (outcome, answer) => Ok(answer.filter(|_| outcome == status::YES)),
        }
    }

    /// Sends a request about this object. One about a relative goes through the object under test.
    #[inline]
    fn request(&self, code: u32, argument: &str, reply: Reply<'_>) -> u32 {
        match &self.path {
            None => self.under_test.request(code, &argument.into(), reply),
            Some(path) => {
                let parts = vec![
                    path.as_str().into(),
                    Value::Int(code.into()),
                    argument.into(),
                ];
                self.under_test
                    .request(request::AT, &Value::List(parts), reply)
            }
        }
    }
}
