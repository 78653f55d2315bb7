//! Why a search has found nothing, where a misspelt key is the reason.

use std::collections::BTreeSet;
use std::ops::ControlFlow;

use h5q_core::{BoundKey, Filter, Key, Plan, Property, Registry, Subject, text};

use crate::searcher::Searcher;

/// The names to suggest from are those of this many objects.
const SAMPLED_OBJECTS: usize = 20_000;

pub(crate) fn missing_key(
    filter: &Filter,
    more: &[Key],
    operators: &Registry,
    searcher: &Searcher,
) -> Option<String> {
    let mut keys = own_keys(filter)
        .into_iter()
        .chain(more)
        .filter(|key| key.property().is_none());
    let key = keys
        .find(|key| is_absent(key, operators, searcher))?
        .as_str();
    let is_path = ["/", "./", "../", "..@"]
        .iter()
        .any(|start| key.starts_with(start));
    let sort = if is_path || key.starts_with('$') {
        "key"
    } else {
        "attribute"
    };
    let meant = match key.rsplit_once('|') {
        Some((input, call)) => with_nearest_function(input, call, operators),
        None if is_path && !key.contains('@') => {
            with_nearest_part(key, '/', &names(searcher, basename))
        }
        None if is_path => with_nearest_part(key, '@', &names(searcher, attribute_names)),
        None => nearest(key, &names(searcher, attribute_names)),
    };
    let suggestion = meant
        .map(|meant| format!("; did you mean {meant:?}?"))
        .unwrap_or_default();
    Some(format!("no object has the {sort} {key:?}{suggestion}"))
}

fn nearest(name: &str, known: &BTreeSet<String>) -> Option<String> {
    text::nearest(name, known.iter().map(String::as_str))
        .filter(|near| *near != name)
        .map(str::to_owned)
}

/// The key with its last part respelt.
fn with_nearest_part(key: &str, separator: char, known: &BTreeSet<String>) -> Option<String> {
    let (start, last) = key.rsplit_once(separator)?;
    Some(format!("{start}{separator}{}", nearest(last, known)?))
}

fn with_nearest_function(input: &str, call: &str, operators: &Registry) -> Option<String> {
    let (name, argument) = call.split_at(call.find('(').unwrap_or(call.len()));
    let known = operators
        .functions()
        .map(|(name, _)| name.to_owned())
        .collect();
    Some(format!("{input}|{}{argument}", nearest(name, &known)?))
}

/// The keys that the filter asks of the searched objects themselves.
fn own_keys(filter: &Filter) -> Vec<&Key> {
    match filter {
        Filter::And(filters) | Filter::Or(filters) => filters.iter().flat_map(own_keys).collect(),
        Filter::Condition(key, _) => vec![key],
        _ => Vec::new(),
    }
}

fn is_absent(key: &Key, operators: &Registry, searcher: &Searcher) -> bool {
    BoundKey::compile(key.as_str(), operators).is_ok_and(|key| {
        let mut is_seen = false;
        let summary = searcher.survey(
            &Plan::everything(),
            |object| key.read(object).is_some(),
            |has_key| {
                is_seen = has_key;
                if has_key {
                    ControlFlow::Break(())
                } else {
                    ControlFlow::Continue(())
                }
            },
        );
        !is_seen && summary.objects > 0
    })
}

fn attribute_names(object: &Subject<'_>) -> Vec<String> {
    object
        .attributes()
        .into_iter()
        .map(|(name, _)| name)
        .collect()
}

fn basename(object: &Subject<'_>) -> Vec<String> {
    object
        .property(Property::Basename)
        .iter()
        .map(ToString::to_string)
        .collect()
}

/// The names that the first objects have.
fn names(searcher: &Searcher, names_of: fn(&Subject<'_>) -> Vec<String>) -> BTreeSet<String> {
    let mut all = BTreeSet::new();
    let mut objects = 0;
    searcher.survey(&Plan::everything(), names_of, |names| {
        all.extend(names);
        objects += 1;
        if objects < SAMPLED_OBJECTS {
            ControlFlow::Continue(())
        } else {
            ControlFlow::Break(())
        }
    });
    all
}
