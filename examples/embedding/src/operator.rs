//! An operator of the program's own.

use h5q_engine::{Binder, Check, Context, Description, Operator, Value};

pub(crate) struct StartsWith;

impl Operator for StartsWith {
    fn describe(&self) -> Description {
        Description::new("$startsWith", "the text starts with the operand")
    }

    fn bind(&self, operand: &Value<'_>, _: &Binder<'_>) -> Result<Check, String> {
        let prefix = operand.as_text().ok_or("expected text")?.to_owned();
        Ok(Check::each(move |value: &Value<'_>, _: &Context<'_>| {
            Ok(value
                .as_text()
                .is_some_and(|text| text.starts_with(&prefix)))
        }))
    }
}
