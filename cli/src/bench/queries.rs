//! The file of queries that `h5q bench` runs.

use std::path::Path;

use anyhow::{Result, anyhow, bail, ensure};
use h5q_engine::{Filter, Plan};

use super::sets::Set;

/// One query, as each set spells it.
pub(super) struct Query<'a> {
    line: usize,
    pub(super) text: &'a str,
    /// In the order of the sets.
    pub(super) spellings: Vec<Spelling<'a>>,
}

#[derive(Clone)]
pub(super) struct Spelling<'a> {
    pub(super) text: &'a str,
    pub(super) filter: Filter,
}

/// Reads a filter from each line. An indented `SET: FILTER` gives one set its own spelling of the query above.
pub(super) fn parse<'a>(text: &'a str, file: &Path, sets: &[Set]) -> Result<Vec<Query<'a>>> {
    let place = |line| format!("{}, line {line}", file.display());
    let mut queries: Vec<Query<'_>> = Vec::new();
    for (line, whole) in (1..).zip(
        text.split('\n')
            .flat_map(|line| line.strip_suffix('\r').unwrap_or(line).split('\r')),
    ) {
        let text = whole.trim();
        if text.is_empty() || text.starts_with('#') {
            continue;
        }
        let spelt = |text| {
            Ok::<_, anyhow::Error>(Spelling {
                text,
                filter: Filter::parse(text).map_err(|error| anyhow!("{}: {error}", place(line)))?,
            })
        };
        let is_indented = whole.starts_with(char::is_whitespace);
        let prefix = text
            .split_once(':')
            .filter(|_| is_indented)
            .map(|(name, filter)| (name.trim_end(), filter.trim_start()));
        let own = prefix.and_then(|(name, filter)| {
            Some((sets.iter().position(|set| set.name == name)?, filter))
        });
        match (own, queries.last_mut()) {
            (Some((set, filter)), Some(query)) => query.spellings[set] = spelt(filter)?,
            (Some(_), None) => bail!(
                "{}: a set's own spelling needs a query above it",
                place(line)
            ),
            (None, _) => {
                let spelling = spelt(text).map_err(|error| match prefix {
                    Some((name, _)) if !name.starts_with(['{', '[', '(']) => {
                        anyhow!("{}: no --set is called {name}", place(line))
                    }
                    _ => error,
                })?;
                let spellings = vec![spelling; sets.len()];
                queries.push(Query {
                    line,
                    text,
                    spellings,
                });
            }
        }
    }
    ensure!(!queries.is_empty(), "{} holds no query", file.display());
    // What no set can bind is a mistake in the file, unless a plugin did not load.
    for query in queries
        .iter()
        .filter(|_| sets.iter().all(|set| set.failure.is_none()))
    {
        let refusal = |(spelling, set): (&Spelling<'_>, &Set)| {
            Some(
                Plan::new(&spelling.filter, &set.registry)
                    .err()?
                    .in_text(spelling.text),
            )
        };
        if let Some(refusals) = query
            .spellings
            .iter()
            .zip(sets)
            .map(refusal)
            .collect::<Option<Vec<_>>>()
        {
            bail!("{}: {}", place(query.line), refusals[0]);
        }
    }
    Ok(queries)
}
