//! MongoDB's `$expr`, as the key `expr(...)` that means the same.

use super::tree::{OPERATIONS, Operation};
use crate::Value;

/// `{"$gt": ["$$max", "$limit"]}` becomes ``expr(`$max` > `limit`)``. The error is a message.
pub(crate) fn from_mongo(operand: &Value<'_>) -> Result<String, String> {
    let text = spelt(operand)?;
    Ok(if text.starts_with('(') {
        format!("expr{text}")
    } else {
        format!("expr({text})")
    })
}

fn spelt(operand: &Value<'_>) -> Result<String, String> {
    let (name, arguments) = match operand {
        Value::Text(text) => {
            return match text.strip_prefix('$') {
                Some(key) if key.contains('`') => Err(format!(
                    "the key {key} has a backquote, which an expression cannot hold"
                )),
                Some(key) => Ok(format!("`{key}`")),
                None => Ok(operand.to_json()),
            };
        }
        Value::Float(number, _) if !number.is_finite() => return Ok(number.to_string()),
        Value::Int(_) | Value::Float(..) | Value::Bool(_) => return Ok(operand.to_json()),
        Value::Object(members) if members.len() == 1 => (&*members[0].0, &members[0].1),
        _ => {
            return Err(format!(
                r#"expected a number, text, "$KEY" or an operation, found {}"#,
                operand.to_json()
            ));
        }
    };
    let arguments = match arguments {
        Value::List(items) => &items[..],
        single => std::slice::from_ref(single),
    };
    let operation = OPERATIONS.iter().find(|&&(_, _, own, _)| own == name);
    match (name, operation, arguments) {
        ("$literal", _, [Value::Text(_)]) => Ok(arguments[0].to_json()),
        ("$literal", _, [number]) if number.as_f64().is_some() => spelt(number),
        ("$abs", _, [only]) => Ok(format!("abs({})", spelt(only)?)),
        (_, Some(&(operation, sign, ..)), _) => {
            let takes_many = matches!(
                operation,
                Operation::Add | Operation::Multiply | Operation::Coalesce
            );
            if arguments.len() != 2 && (!takes_many || arguments.is_empty()) {
                return Err(format!("{name} takes a list of two operands"));
            }
            Ok(format!(
                "({})",
                arguments
                    .iter()
                    .map(spelt)
                    .collect::<Result<Vec<_>, _>>()?
                    .join(&format!(" {sign} "))
            ))
        }
        _ => {
            let known: Vec<&str> = OPERATIONS.iter().map(|&(_, _, own, _)| own).collect();
            Err(format!(
                "{name} is no operation of one operand here; there are $abs, $literal and, of two, {}",
                known.join(", ")
            ))
        }
    }
}
