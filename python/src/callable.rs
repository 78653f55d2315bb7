//! Python callables as operators and functions.

use std::sync::Arc;

use h5q_engine::{
    Binder, Check, Context, Description, Fault, FaultKind, Found, Function, Key, Mapping, Operator,
    Predicate, Property, Role, Value,
};
use pyo3::prelude::*;

use crate::channel::Caller;
use crate::convert::{from_python, is_tuple, keyed_to_python, to_python};
use crate::record::Record;

pub(crate) const RAISED: &str = "a Python callable raised an exception";

pub(crate) struct Callable {
    pub(crate) name: String,
    pub(crate) role: Role,
    /// Takes the operand or the argument, and returns a callable of the value and whether that wants lists whole.
    pub(crate) bind: Py<PyAny>,
    pub(crate) caller: Caller,
}

impl Callable {
    fn description(&self) -> Description {
        let mut description = Description::new(&self.name, "a Python callable");
        description.role = self.role;
        description.origin = "Python".to_owned();
        description.depends_on_state = true;
        description
    }

    /// A query is bound on the caller's thread, so this may enter the interpreter itself.
    fn bind_in_python(&self, operand: &Value<'_>) -> Result<(Py<PyAny>, bool), &'static str> {
        let bound = Python::attach(|py| {
            self.bind
                .bind(py)
                .call1((to_python(py, operand)?,))?
                .extract()
        });
        bound
            .map_err(|error| self.caller.raised().keep(error))
            .map_err(|()| RAISED)
    }
}

impl Function for Callable {
    fn describe(&self) -> Description {
        self.description()
    }

    fn bind(&self, argument: Option<&str>) -> Result<Mapping, String> {
        let (function, wants_whole) =
            self.bind_in_python(&argument.map_or(Value::Null, Value::from))?;
        let function = Arc::new(function);
        let caller = self.caller.clone();
        let transform = move |value: &Value<'_>, _: &Context<'_>| {
            let function = Arc::clone(&function);
            let value = value.clone().into_owned();
            let result = caller
                .ask(move |py| from_python(&function.bind(py).call1((to_python(py, &value)?,))?));
            let result = result.ok_or_else(|| Fault::new(FaultKind::Operator, RAISED))?;
            Ok(Some(result).filter(|result| *result != Value::Null))
        };
        Ok(if wants_whole {
            Mapping::whole(transform)
        } else {
            Mapping::each(transform)
        })
    }
}

impl Operator for Callable {
    fn describe(&self) -> Description {
        self.description()
    }

    fn bind(&self, operand: &Value<'_>, binder: &Binder<'_>) -> Result<Check, String> {
        let (function, wants_whole) = self.bind_in_python(operand)?;
        let key = binder.key().and_then(Key::property);
        let test = Test {
            function: Arc::new(function),
            role: self.role,
            key,
            caller: self.caller.clone(),
        };
        let is_whole = wants_whole || self.role == Role::Object || is_tuple(key);
        Ok(if is_whole {
            Check::whole(test)
        } else {
            Check::each(test)
        })
    }
}

struct Test {
    function: Arc<Py<PyAny>>,
    role: Role,
    key: Option<Property>,
    caller: Caller,
}

impl Predicate for Test {
    fn test(&self, value: &Value<'_>, context: &Context<'_>) -> Result<bool, Fault> {
        let function = Arc::clone(&self.function);
        let answer = if self.role == Role::Object {
            let record = Record::from(Found::of(context.subject));
            self.caller
                .ask(move |py| function.bind(py).call1((record,))?.is_truthy())
        } else {
            let key = self.key;
            let value = value.clone().into_owned();
            self.caller.ask(move |py| {
                function
                    .bind(py)
                    .call1((keyed_to_python(py, key, &value)?,))?
                    .is_truthy()
            })
        };
        answer.ok_or_else(|| Fault::new(FaultKind::Operator, RAISED))
    }
}
