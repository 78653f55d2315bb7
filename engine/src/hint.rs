//! Why a search has found nothing, where a misspelt attribute is the reason.

use std::collections::BTreeSet;
use std::ops::ControlFlow;

use h5q_core::{Call, Filter, Key, Plan, Subject, Value, text};

use crate::searcher::Searcher;

/// The names to suggest from are those of this many objects.
const SAMPLED_OBJECTS: usize = 20_000;

pub(crate) fn missing_key(filter: &Filter, searcher: &Searcher) -> Option<String> {
    let key = attribute_keys(filter)
        .into_iter()
        .find(|key| is_absent(key, searcher))?
        .as_str();
    let names = attribute_names(searcher);
    let nearest = text::nearest(key, names.iter().map(String::as_str));
    let suggestion = nearest
        .map(|name| format!("; did you mean {name:?}?"))
        .unwrap_or_default();
    Some(format!("no object has the attribute {key:?}{suggestion}"))
}

/// The attributes that the filter asks of the searched objects themselves.
fn attribute_keys(filter: &Filter) -> Vec<&Key> {
    match filter {
        Filter::And(filters) | Filter::Or(filters) => {
            filters.iter().flat_map(attribute_keys).collect()
        }
        Filter::Condition(key, _) if key.property().is_none() => vec![key],
        _ => Vec::new(),
    }
}

fn is_absent(key: &Key, searcher: &Searcher) -> bool {
    let exists = Filter::Condition(key.clone(), vec![Call::new("$exists", Value::Bool(true))]);
    Plan::new(&exists, &h5q_operators::registry()).is_ok_and(|plan| {
        let summary = searcher.survey(&plan, |_| (), ControlFlow::Break);
        summary.matches == 0 && summary.objects > 0
    })
}

fn attribute_names(searcher: &Searcher) -> BTreeSet<String> {
    let names_of = |object: &Subject<'_>| {
        object
            .attributes()
            .into_iter()
            .map(|(name, _)| name)
            .collect::<Vec<_>>()
    };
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
