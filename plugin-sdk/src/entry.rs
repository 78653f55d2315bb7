//! An author's operator, function, statistic or convention with its type erased: how it describes itself, and answers.
#![allow(missing_docs)]

use crate::abi::{RawObject, RawValue, Reply, tag};
use crate::{
    Block, Convention, DatasetExample, Function, Numbers, Object, Operator, Result, ResultUnit,
    Results, Series, Statistic, Target, Value,
};

pub struct Entry {
    pub(crate) describe: fn() -> Value<'static>,
    pub(crate) bind: fn(&Value<'_>) -> Result<Bound>,
}

/// An entry with its operand bound. It answers yes or no, and sends any result to the reply.
pub(crate) type Bound =
    Box<dyn Fn(&RawValue<'_>, &RawObject<'_>, Reply<'_>) -> Result<bool> + Send + Sync>;

impl Entry {
    pub const fn of<O: Operator>() -> Self {
        Self {
            describe: describe_operator::<O>,
            bind: |operand| {
                let operator = O::bind(operand)?;
                Ok(Box::new(move |value, object, reply| {
                    test(&operator, value, &Object::under_test(object), reply)
                }))
            },
        }
    }

    pub const fn of_function<F: Function>() -> Self {
        Self {
            describe: describe_function::<F>,
            bind: |argument| {
                let function = F::bind(argument.as_text())?;
                Ok(Box::new(move |value, object, reply| {
                    apply(&function, value, &Object::under_test(object), reply)
                }))
            },
        }
    }

    pub const fn of_statistic<S: Statistic>() -> Self {
        Self {
            describe: describe_statistic::<S>,
            bind: |_| {
                let statistic = S::bind()?;
                Ok(Box::new(move |_, dataset, reply| {
                    let result =
                        statistic.measure(&Series(dataset), &Object::under_test(dataset))?;
                    Ok(send(result, reply))
                }))
            },
        }
    }

    pub const fn of_convention<C: Convention>() -> Self {
        Self {
            describe: describe_convention::<C>,
            bind: |_| {
                let convention = C::bind()?;
                Ok(Box::new(move |_, dataset, reply| {
                    let decoding = convention.decoding(&Object::under_test(dataset))?;
                    Ok(send(decoding.map(|decoding| decoding.into_value()), reply))
                }))
            },
        }
    }
}

/// Sends the result, and returns whether there is one.
#[inline]
fn send(result: Option<Value<'_>>, reply: Reply<'_>) -> bool {
    result.inspect(|result| _ = reply.send(result)).is_some()
}

#[inline]
fn test(
    operator: &impl Operator,
    value: &RawValue<'_>,
    object: &Object<'_>,
    reply: Reply<'_>,
) -> Result<bool> {
    match value.tag() {
        tag::ANY_NUMBER => operator.takes_numbers_of(object),
        tag::INTERVAL => Ok(send(
            operator
                .interval(object)?
                .map(|interval| interval.to_value()),
            reply,
        )),
        tag::BLOCK => {
            let block = value.as_block().and_then(Block::from_raw);
            let Some(passes) =
                block.map_or(Ok(None), |block| operator.test_block(&block, object))?
            else {
                return Ok(false);
            };
            let flags: Vec<u8> = passes.into_iter().map(u8::from).collect();
            reply.send(&Block::new(Numbers::U8(&flags), None).to_raw());
            Ok(true)
        }
        _ => operator.test(&value.to_value(), object),
    }
}

#[inline]
fn apply(
    function: &impl Function,
    value: &RawValue<'_>,
    object: &Object<'_>,
    reply: Reply<'_>,
) -> Result<bool> {
    match value.tag() {
        tag::ANY_NUMBER => function.takes_numbers_of(object),
        tag::BLOCK => {
            let block = value.as_block().and_then(Block::from_raw);
            match block.map_or(Ok(None), |block| function.apply_block(&block, object))? {
                None => return Ok(false),
                Some(Results::Floats(floats)) => {
                    _ = reply.send(&Block::new(Numbers::F64(&floats), None).to_raw())
                }
                Some(Results::Values(values)) => {
                    values.iter().for_each(|value| _ = reply.send(value))
                }
            }
            Ok(true)
        }
        _ => Ok(send(function.apply(&value.to_value(), object)?, reply)),
    }
}

pub(crate) fn record<const N: usize>(
    members: [(&'static str, Value<'static>); N],
) -> Value<'static> {
    Value::Object(members.map(|(name, value)| (name.into(), value)).into())
}

/// How the description spells a target. An older host refuses a plugin with a spelling that it does not know.
fn target_name(target: Target, is_physical: bool) -> String {
    let name = match target {
        Target::Elements => "elements",
        Target::Whole => "whole",
        Target::Object => "object",
    };
    format!("{}{name}", if is_physical { "physical " } else { "" })
}

fn unit_name(unit: ResultUnit) -> Value<'static> {
    match unit {
        ResultUnit::None => Value::Null,
        ResultUnit::Same => "same".into(),
        ResultUnit::Difference => "difference".into(),
    }
}

fn describe_operator<O: Operator>() -> Value<'static> {
    let examples = O::EXAMPLES.iter().map(|example| {
        record([
            ("operand", example.operand.into()),
            ("object", example.object.into()),
            ("matches", Value::Bool(example.matches)),
        ])
    });
    record([
        ("name", O::NAME.into()),
        ("summary", O::SUMMARY.into()),
        ("target", target_name(O::TARGET, O::PHYSICAL).into()),
        ("replaces", Value::Bool(O::REPLACES)),
        ("gives_way", Value::Bool(O::GIVES_WAY)),
        ("examples", Value::List(examples.collect())),
    ])
}

// The other kinds are listed among the operators, each under a target that makes a host without that kind refuse the plugin.

fn describe_function<F: Function>() -> Value<'static> {
    let input = match F::TARGET {
        Target::Elements => Target::Elements,
        _ => Target::Whole,
    };
    let target = format!("function of {}", target_name(input, F::PHYSICAL));
    let examples = F::EXAMPLES.iter().map(|example| {
        record([
            ("operand", example.argument.into()),
            ("object", example.object.into()),
            ("result", example.result.map_or(Value::Null, Value::from)),
        ])
    });
    record([
        ("name", F::NAME.into()),
        ("summary", F::SUMMARY.into()),
        ("target", target.into()),
        ("unit", unit_name(F::UNIT)),
        ("replaces", Value::Bool(F::REPLACES)),
        ("gives_way", Value::Bool(F::GIVES_WAY)),
        ("examples", Value::List(examples.collect())),
    ])
}

fn describe_statistic<S: Statistic>() -> Value<'static> {
    let target = if S::PHYSICAL {
        "physical statistic"
    } else {
        "statistic"
    };
    record([
        ("name", S::NAME.into()),
        ("summary", S::SUMMARY.into()),
        ("target", target.into()),
        ("unit", unit_name(S::UNIT)),
        ("replaces", Value::Bool(S::REPLACES)),
        ("gives_way", Value::Bool(S::GIVES_WAY)),
        ("examples", dataset_examples(S::EXAMPLES)),
    ])
}

fn describe_convention<C: Convention>() -> Value<'static> {
    record([
        ("name", C::NAME.into()),
        ("summary", C::SUMMARY.into()),
        ("target", "convention".into()),
        ("examples", dataset_examples(C::EXAMPLES)),
    ])
}

fn dataset_examples(examples: &[DatasetExample]) -> Value<'static> {
    let describe = |example: &DatasetExample| {
        record([
            ("object", example.object.into()),
            ("result", example.result.map_or(Value::Null, Value::from)),
        ])
    };
    Value::List(examples.iter().map(describe).collect())
}
