//! From a literal to the filter that it means.

use super::key::{Key, empty_key};
use super::tree::{Call, Filter, Relation};
use crate::syntax::{Entry, Form, Literal};
use crate::{FilterError, Place, Property, Value};

/// The keys that shape a filter and read nothing.
pub const STRUCTURE_KEYS: [&str; 8] = [
    "$and",
    "$or",
    "$nor",
    "$not",
    "$parent",
    "$ancestor",
    "$child",
    "$descendant",
];

pub(super) fn filter(literal: Literal) -> Result<Filter, FilterError> {
    let filters: Result<Vec<Filter>, FilterError> = match literal.form {
        Form::Object(entries) => entries.into_iter().map(entry).collect(),
        Form::List(names) => names.iter().map(exists).collect(),
        Form::Scalar(Value::Text(_)) => return exists(&literal),
        Form::Scalar(_) => {
            return Err(FilterError::new(
                "expected a filter: {KEY: CONDITION, ...}",
                literal.place,
            ));
        }
    };
    filters.map(Filter::all)
}

fn exists(name: &Literal) -> Result<Filter, FilterError> {
    let Form::Scalar(Value::Text(text)) = &name.form else {
        return Err(FilterError::new(
            "a list as a filter holds the names that must exist",
            name.place,
        ));
    };
    let call = Call::new("$exists", Value::Bool(true)).at(name.place);
    Ok(Filter::Condition(Key::at(text, name.place)?, vec![call]))
}

fn entry(Entry { key, place, value }: Entry) -> Result<Filter, FilterError> {
    if let Some(relation) = Relation::ALL
        .into_iter()
        .find(|relation| relation.key() == key)
    {
        return Ok(Filter::Relative(relation, Box::new(filter(value)?)));
    }
    match key.as_str() {
        "$and" => Ok(Filter::all(filters(&key, value)?)),
        "$or" => Ok(Filter::Or(filters(&key, value)?)),
        "$nor" => Ok(Filter::Nor(filters(&key, value)?)),
        "$not" => Ok(Filter::Not(Box::new(filter(value)?))),
        "$eq" | "$gt" | "$gte" | "$lt" | "$lte" => {
            dataset_comparison(Call::new(&key, value.into_value()).at(place))
        }
        _ => {
            let mut parsed = Key::at(&key, place)?;
            // Only the registry knows whether this is an object operator, a statistic or a slip.
            if parsed.as_added().is_some_and(|(name, _)| name == key) {
                return Ok(Filter::Object(
                    Call::new(&key, value.into_value()).at(place),
                ));
            }
            // Only a key in quotes can have parts that an error points into.
            parsed.place = place.after(1);
            Ok(Filter::Condition(parsed, calls(value)?))
        }
    }
}

fn filters(key: &str, literal: Literal) -> Result<Vec<Filter>, FilterError> {
    match literal.form {
        Form::List(items) if !items.is_empty() => items.into_iter().map(filter).collect(),
        _ => Err(FilterError::new(
            format!("{key} takes a list of one or more filters"),
            literal.place,
        )),
    }
}

/// The calls that a condition stands for: its operators, or equality with it.
fn calls(condition: Literal) -> Result<Vec<Call>, FilterError> {
    let is_operator = |entry: &Entry| entry.key.is_empty() || entry.key.starts_with('$');
    match condition.form {
        Form::Object(entries) if entries.iter().any(is_operator) => {
            entries.into_iter().map(call).collect()
        }
        form => {
            let place = condition.place;
            Ok(vec![
                Call::new("$eq", Literal { place, form }.into_value()).at(place),
            ])
        }
    }
}

/// As [`calls`], for a condition inside an operand.
pub(crate) fn calls_of(condition: &Value<'_>) -> Result<Vec<Call>, FilterError> {
    calls(Literal::from_value(condition.clone().into_owned(), 0)?)
}

fn call(Entry { key, place, value }: Entry) -> Result<Call, FilterError> {
    match key.chars().next() {
        None => Err(empty_key(place)),
        Some('$') => Ok(Call::new(&key, value.into_value()).at(place)),
        Some(_) => Err(FilterError::new(
            format!("{key} stands among operators, but lacks their $"),
            place,
        )),
    }
}

/// The filter that MongoDB's `$expr` stands for. As there, it holds unless its result is missing, false or zero.
pub(crate) fn expression_filter(operand: &Value<'_>, place: Place) -> Result<Filter, FilterError> {
    let each = |operands: &Value<'_>| match operands {
        Value::List(items) => items
            .iter()
            .map(|item| expression_filter(item, place))
            .collect(),
        single => Ok::<Vec<_>, FilterError>(vec![expression_filter(single, place)?]),
    };
    if let Value::Object(members) = operand
        && let [(name, operands)] = &members[..]
    {
        match &**name {
            "$and" => return each(operands).map(Filter::And),
            "$or" => return each(operands).map(Filter::Or),
            "$not" => return each(operands).map(Filter::Nor),
            _ => {}
        }
    }
    let key = crate::expression::from_mongo(operand)
        .map_err(|reason| FilterError::new(format!("$expr: {reason}"), place))?;
    let calls = [("$exists", true), ("$ne", false)]
        .map(|(operator, truth)| Call::new(operator, Value::Bool(truth)).at(place));
    Ok(Filter::Condition(Key::parse(&key)?, calls.into()))
}

/// h5rdmtoolbox's spellings, where a comparison stands in a key's place.
fn dataset_comparison(call: Call) -> Result<Filter, FilterError> {
    let on = |property: Property, call| Filter::Condition(Key::from(property), vec![call]);
    let equal = |operand| Call::new("$eq", operand).at(call.place);
    let extent = match &call.operand {
        Value::Object(statistics) if !statistics.is_empty() => {
            let conditions = statistics.iter().map(|(name, operand)| {
                let statistic = Key::at(name, call.place).ok().filter(Key::reads_data);
                let call = Call {
                    operand: operand.clone(),
                    ..call.clone()
                };
                let statistic = statistic.ok_or_else(|| no_statistic(call.place))?;
                Ok(Filter::Condition(statistic, vec![call]))
            });
            return conditions.collect::<Result<_, _>>().map(Filter::all);
        }
        list @ Value::List(_) => on(Property::Shape, equal(shape_of(list))),
        _ => on(Property::Ndim, equal(Value::Int(0))),
    };
    Ok(Filter::And(vec![extent, on(Property::Value, call)]))
}

/// The lengths of nested lists, judged by the first item at each level.
fn shape_of(mut level: &Value<'_>) -> Value<'static> {
    let mut lengths = Vec::new();
    while let Value::List(items) = level {
        lengths.push(items.len() as u64);
        level = items.first().unwrap_or(&Value::Null);
    }
    lengths.into_iter().collect()
}

fn no_statistic(place: Place) -> FilterError {
    FilterError::new(
        "as a key, a comparison takes a value or one of $min, $max, $mean, $sum, $std",
        place,
    )
}
