//! The unit that one word stands for.

use std::sync::LazyLock;

use rustc_hash::FxHashMap;

use super::parser::parse_with;
use super::unit::Unit;

/// Symbols, name and factor. `da` comes before `d`, so that the longer one is tried first.
#[rustfmt::skip]
const PREFIXES: &[(&[&str], &str, f64)] = &[
    (&["da"], "deca", 1e1), (&[], "deka", 1e1), (&["h"], "hecto", 1e2), (&["k"], "kilo", 1e3),
    (&["M"], "mega", 1e6), (&["G"], "giga", 1e9), (&["T"], "tera", 1e12), (&["P"], "peta", 1e15),
    (&["E"], "exa", 1e18), (&["Z"], "zetta", 1e21), (&["Y"], "yotta", 1e24),
    (&["d"], "deci", 1e-1), (&["c"], "centi", 1e-2), (&["m"], "milli", 1e-3),
    (&["u", "\u{b5}", "\u{3bc}"], "micro", 1e-6), (&["n"], "nano", 1e-9), (&["p"], "pico", 1e-12),
    (&["f"], "femto", 1e-15), (&["a"], "atto", 1e-18), (&["z"], "zepto", 1e-21), (&["y"], "yocto", 1e-24),
];

#[derive(Default)]
pub(crate) struct Names {
    symbols: FxHashMap<&'static str, Unit>,
    names: FxHashMap<&'static str, Unit>,
}

pub(crate) static NAMES: LazyLock<Names> = LazyLock::new(|| {
    let mut known = Names::default();
    for line in include_str!("units.txt")
        .lines()
        .filter(|line| !line.is_empty() && !line.starts_with('#'))
    {
        let [symbols, names, definition] = line.split('|').collect::<Vec<_>>()[..] else {
            panic!("bad row: {line}")
        };
        let unit = match definition
            .trim()
            .strip_prefix('#')
            .and_then(|base| base.parse::<usize>().ok())
        {
            Some(base) => Unit {
                powers: std::array::from_fn(|it| f32::from(it == base)),
                ..Unit::number(1.0)
            },
            None => {
                parse_with(definition, &known).unwrap_or_else(|| panic!("bad definition: {line}"))
            }
        };
        known
            .symbols
            .extend(symbols.split_whitespace().map(|symbol| (symbol, unit)));
        known
            .names
            .extend(names.split_whitespace().map(|name| (name, unit)));
    }
    known
});

impl Names {
    pub(crate) fn find(&self, word: &str) -> Option<Unit> {
        self.plain(word).or_else(|| {
            PREFIXES.iter().find_map(|&(symbols, name, factor)| {
                let named = word
                    .split_at_checked(name.len())
                    .filter(|it| it.0.eq_ignore_ascii_case(name));
                let rests = named
                    .map(|it| it.1)
                    .into_iter()
                    .chain(symbols.iter().filter_map(|it| word.strip_prefix(it)));
                let unit = rests
                    .into_iter()
                    .find_map(|rest| self.plain(rest.trim_start_matches('_')))?;
                Some(Unit {
                    scale: unit.scale * factor,
                    ..unit
                })
            })
        })
    }

    fn plain(&self, word: &str) -> Option<Unit> {
        self.symbols.get(word).copied().or_else(|| {
            let name = word.to_lowercase();
            let singulars = [
                Some(&*name),
                name.strip_suffix('s'),
                name.strip_suffix("es"),
            ];
            singulars
                .into_iter()
                .flatten()
                .find_map(|singular| self.names.get(singular))
                .copied()
        })
    }
}
