//! Running a plugin's examples through the real ABI, with no h5q at hand.

use std::path::Path;

use crate::abi::Header;
use crate::client::{BlockResults, Bound};
use crate::example_tree::{ExampleObject, ExampleTree, elements, parse};
use crate::manifest::{EntryInfo, ExampleInfo, Kind, Manifest};
use crate::{Block, Settings, Target, Value};

/// Runs every example of the plugin that [`export_plugin!`](crate::export_plugin) made `H5Q_PLUGIN` for.
///
/// The examples see the crate's folder `data`, and no options. Where one tests a `$value` of numbers, the shortcuts
/// `interval`, `test_block` and `apply_block` must agree with the answers for each element.
///
/// # Panics
///
/// If an example fails, or an entry has none. The message lists them all.
#[track_caller]
pub fn check_examples(plugin: &'static Header) {
    let manifest = Manifest::read(plugin).unwrap_or_else(|reason| panic!("not a plugin: {reason}"));
    let crate_folder = std::env::var_os("CARGO_MANIFEST_DIR").unwrap_or_default();
    let settings = Settings {
        options: Vec::new(),
        data_folder: Some(Path::new(&crate_folder).join("data")),
    };
    let mut failures = Vec::new();
    for entry in &manifest.entries {
        if entry.examples.is_empty() {
            failures.push(format!("{} has no examples", entry.name));
        }
        for example in &entry.examples {
            if let Err(reason) = check(entry, example, &settings) {
                let call = format!("{} {}", entry.name, example.operand);
                failures.push(format!(
                    "{} on {}: {reason}",
                    call.trim_end(),
                    example.object
                ));
            }
        }
    }
    assert!(failures.is_empty(), "{}", failures.join("\n"));
}

fn check(entry: &EntryInfo, example: &ExampleInfo, settings: &Settings) -> Result<(), String> {
    let operand = match example.operand.as_str() {
        json if entry.kind == Kind::Operator => parse(json)?,
        "" => Value::Null,
        argument => argument.into(),
    };
    let bound = entry.bind(&operand, settings)?;
    let tree = ExampleTree::parse(&example.object)?;
    let object = tree.under_test();
    let result = match entry.kind {
        Kind::Operator => {
            return match operator_matches(&bound, entry.target, object)? {
                matched if matched == example.matches => Ok(()),
                true => Err("matched, but should not".to_owned()),
                false => Err("should match, but did not".to_owned()),
            };
        }
        Kind::Function => function_result(&bound, entry.target, object)?,
        Kind::Statistic if object.numbers().is_none() => None,
        Kind::Statistic => bound.call(&Value::Null, &entry.name, &object)?,
        Kind::Convention => bound.call(&Value::Null, "", &object)?,
    };
    let expected = example.result.as_deref().map(parse).transpose()?;
    // A function's example is a filter with $eq in `h5q plugin check`, so it has to be exact here too.
    let tolerance = if entry.kind == Kind::Function {
        0.0
    } else {
        1e-9
    };
    match (&result, &expected) {
        (None, None) => Ok(()),
        (Some(result), Some(expected)) if are_equal(result, expected, tolerance) => Ok(()),
        _ => Err(format!("gave {result:?}, but should give {expected:?}")),
    }
}

/// Tests an example's object as h5q would: the first member is the key under test.
fn operator_matches(
    operator: &Bound,
    target: Target,
    object: ExampleObject<'_>,
) -> Result<bool, String> {
    match (target, object.members().first()) {
        (Target::Object, _) => operator.test(&Value::Null, "", &object),
        (_, None) => Ok(false),
        (Target::Whole, Some((key, value))) => operator.test(value, key, &object),
        (Target::Elements, Some((key, value))) => {
            if let Some(numbers) = object.numbers().filter(|_| is_numeric_dataset(key, value)) {
                if !operator.takes_numbers_of(key, &object)? {
                    return Ok(false);
                }
                check_operator_shortcuts(operator, &numbers.block(), object)?;
            }
            let mut outcomes = elements(value)
                .into_iter()
                .map(|element| operator.test(&element, key, &object));
            outcomes
                .find(|outcome| *outcome != Ok(false))
                .unwrap_or(Ok(false))
        }
    }
}

fn check_operator_shortcuts(
    operator: &Bound,
    block: &Block<'_>,
    object: ExampleObject<'_>,
) -> Result<(), String> {
    let interval = operator.interval("$value", &object)?;
    let flags = operator.test_block(block, "$value", &object)?;
    for (index, number) in block.floats().into_iter().enumerate() {
        let by_interval = interval.and_then(|interval| match number {
            _ if number < interval.low[0] || number > interval.high[1] => Some(false),
            _ => (interval.low[1] < number && number < interval.high[0]).then_some(true),
        });
        let by_block = flags.as_ref().map(|flags| flags[index]);
        for (method, answer) in [("interval", by_interval), ("test_block", by_block)] {
            if let Some(answer) = answer
                && answer != operator.test(&block.get(index), "$value", &object)?
            {
                return Err(format!("{method} and test disagree on {number}"));
            }
        }
    }
    Ok(())
}

type Applied = Result<Option<Value<'static>>, String>;

fn function_result(function: &Bound, target: Target, object: ExampleObject<'_>) -> Applied {
    let Some((key, value)) = object.members().first() else {
        return Err("the example's object has no member to apply the function to".to_owned());
    };
    let numbers = object.numbers().filter(|_| is_numeric_dataset(key, value));
    let apply = |value: &Value<'_>| function.call(value, key, &object);
    match target {
        _ if numbers.is_some() && !function.takes_numbers_of(key, &object)? => Ok(None),
        Target::Elements => {
            numbers.map_or(Ok(()), |numbers| {
                check_function_shortcut(function, &numbers.block(), object)
            })?;
            apply_to_each(value, &apply)
        }
        _ => apply(value),
    }
}

fn check_function_shortcut(
    function: &Bound,
    block: &Block<'_>,
    object: ExampleObject<'_>,
) -> Result<(), String> {
    let results =
        match function.apply_block(block, "$value", &object, |value| value.into_owned())? {
            None => Vec::new(),
            Some(BlockResults::Floats(floats)) => floats.into_iter().map(Value::Float).collect(),
            Some(BlockResults::Values(values)) => values,
        };
    for (index, result) in results.iter().enumerate() {
        let element = block.get(index);
        let alone = function
            .call(&element, "$value", &object)?
            .unwrap_or(Value::Null);
        if !are_equal(result, &alone, 0.0) {
            return Err(format!("apply_block and apply disagree on {element:?}"));
        }
    }
    Ok(())
}

/// As in h5q, an element without a result is null, and a list in which none has one is missing.
fn apply_to_each(value: &Value<'_>, apply: &dyn Fn(&Value<'_>) -> Applied) -> Applied {
    let Some(items) = value.as_list() else {
        return apply(value);
    };
    let results: Vec<_> = items
        .iter()
        .map(|item| apply_to_each(item, apply))
        .collect::<Result<_, _>>()?;
    let has_any = results.iter().any(Option::is_some);
    let or_null = results
        .into_iter()
        .map(|result| result.unwrap_or(Value::Null));
    Ok(has_any.then(|| Value::List(or_null.collect())))
}

/// As in a filter, 2 equals 2.0, and the order of an object's members does not count. `tolerance` is relative.
fn are_equal(result: &Value<'_>, expected: &Value<'_>, tolerance: f64) -> bool {
    match (result, expected) {
        (Value::List(results), Value::List(wanted)) => {
            results.len() == wanted.len()
                && results
                    .iter()
                    .zip(wanted)
                    .all(|(one, other)| are_equal(one, other, tolerance))
        }
        (Value::Object(results), Value::Object(wanted)) => {
            results.len() == wanted.len()
                && results.iter().all(|(name, one)| {
                    expected
                        .member(name)
                        .is_some_and(|other| are_equal(one, other, tolerance))
                })
        }
        _ if let Some((one, other)) = result.as_decimal().zip(expected.as_f64()) => {
            one == other
                || one.is_nan() && other.is_nan()
                || (one - other).abs() <= tolerance * other.abs()
        }
        _ => result == expected,
    }
}

fn is_numeric_dataset(key: &str, value: &Value<'_>) -> bool {
    let is_number = |element: &Value<'_>| element.as_f64().is_some();
    key == "$value" && elements(value).iter().all(is_number)
}
