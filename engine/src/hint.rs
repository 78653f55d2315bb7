//! Hints about keys that no object has, with the spelling that was probably meant.

use std::collections::BTreeSet;
use std::ops::ControlFlow;
use std::sync::Arc;

use h5q_core::{BoundKey, Filter, Key, KeyUsage, Plan, Property, Registry, Subject, text};

use crate::searcher::Searcher;

/// The names to suggest from are those of this many objects.
const SAMPLED_OBJECTS: usize = 5_000;

/// What a query expects of a key that it reads of its matches. If that is not so, it ends with a warning.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Expectation {
    /// Some match has the key, as for a column or a sort order.
    Somewhere,
    /// Each match has it, as for a sum or a mean.
    Everywhere,
}

/// A key whose use is watched.
pub(crate) struct Watched {
    pub(crate) key: String,
    pub(crate) usage: Arc<KeyUsage>,
    pub(crate) expectation: Expectation,
}

impl Watched {
    pub(crate) fn new(key: &h5q_core::BoundKey, expectation: Expectation) -> Self {
        Self {
            key: key.key().as_str().to_owned(),
            usage: key.usage(),
            expectation,
        }
    }
    pub(crate) fn hint(&self, operators: &Registry, searcher: &Searcher) -> Option<String> {
        let Self {
            key,
            usage,
            expectation,
        } = self;
        match (usage.missing(), usage.is_ever_present()) {
            (0, _) => None,
            (_, false) => Some(format!("no match has the key {key:?}{}", suggestion(key, operators, searcher))),
            (missing, true) => (*expectation == Expectation::Everywhere).then(|| {
                format!("{missing} of the matches lack {key:?}, so its sum or mean leaves them out; add it to --filter to count only the others")
            }),
        }
    }
}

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
    let sort = if is_path(key) || key.starts_with('$') {
        "key"
    } else {
        "attribute"
    };
    Some(format!(
        "no object has the {sort} {key:?}{}",
        suggestion(key, operators, searcher)
    ))
}

fn is_path(key: &str) -> bool {
    ["/", "./", "../", "..@"]
        .iter()
        .any(|start| key.starts_with(start))
}

/// "; did you mean ...?", or nothing.
fn suggestion(key: &str, operators: &Registry, searcher: &Searcher) -> String {
    let meant = match key.rsplit_once('|') {
        Some((input, call)) => with_nearest_function(input, call, operators),
        None if key.starts_with('$') => None,
        None if is_path(key) && !key.contains('@') => {
            with_nearest_part(key, '/', &names(searcher, basename))
        }
        None if is_path(key) => with_nearest_part(key, '@', &names(searcher, attribute_names)),
        // NeXus and NWB keep in datasets what other formats keep in attributes.
        None if names(searcher, basename).contains(key) => Some(format!("./{key}")),
        None => nearest(key, &names(searcher, attribute_names)),
    };
    meant
        .map(|meant| format!("; did you mean {meant:?}?"))
        .unwrap_or_default()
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
        let summary = searcher.rescan(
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
    searcher.rescan(&Plan::everything(), names_of, |names| {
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
