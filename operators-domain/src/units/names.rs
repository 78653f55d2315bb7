//! The unit that one word stands for.

use std::sync::LazyLock;

use rustc_hash::FxHashMap;

use super::parser::parse;
use super::unit::Unit;

struct Prefix {
    symbols: &'static [&'static str],
    name: &'static str,
    factor: f64,
}

const fn prefix(symbols: &'static [&'static str], name: &'static str, factor: f64) -> Prefix {
    Prefix {
        symbols,
        name,
        factor,
    }
}

/// `da` comes before `d`, so that the longer one is tried first.
const PREFIXES: &[Prefix] = &[
    prefix(&["da"], "deca", 1e1),
    prefix(&[], "deka", 1e1),
    prefix(&["h"], "hecto", 1e2),
    prefix(&["k"], "kilo", 1e3),
    prefix(&["M"], "mega", 1e6),
    prefix(&["G"], "giga", 1e9),
    prefix(&["T"], "tera", 1e12),
    prefix(&["P"], "peta", 1e15),
    prefix(&["E"], "exa", 1e18),
    prefix(&["Z"], "zetta", 1e21),
    prefix(&["Y"], "yotta", 1e24),
    prefix(&["d"], "deci", 1e-1),
    prefix(&["c"], "centi", 1e-2),
    prefix(&["m"], "milli", 1e-3),
    prefix(&["u", "\u{b5}", "\u{3bc}"], "micro", 1e-6),
    prefix(&["n"], "nano", 1e-9),
    prefix(&["p"], "pico", 1e-12),
    prefix(&["f"], "femto", 1e-15),
    prefix(&["a"], "atto", 1e-18),
    prefix(&["z"], "zepto", 1e-21),
    prefix(&["y"], "yocto", 1e-24),
];

impl Prefix {
    /// What may follow this prefix in a word.
    fn rests<'a>(&self, word: &'a str) -> impl Iterator<Item = &'a str> {
        let after_name = word
            .split_at_checked(self.name.len())
            .and_then(|(start, rest)| start.eq_ignore_ascii_case(self.name).then_some(rest));
        let after_symbols = self
            .symbols
            .iter()
            .filter_map(|symbol| word.strip_prefix(symbol));
        // `kilo_meter` has a prefix, but `m_s` is metres times seconds.
        let after_name = after_name.map(|rest| rest.trim_start_matches('_'));
        after_name.into_iter().chain(after_symbols)
    }
}

/// The words that files use most, with the current values of the constants. They go before all others.
static COMMON: LazyLock<Table> =
    LazyLock::new(|| Table::read(include_str!("units.txt"), &Table::default()));
static UDUNITS: LazyLock<Table> =
    LazyLock::new(|| Table::read(include_str!("udunits.txt"), &COMMON));

/// What a word mostly means.
pub(super) fn usual_meaning(word: &str) -> Option<Unit> {
    COMMON.find(word).or_else(|| UDUNITS.find(word))
}

/// The meaning of another dimension that a word has in some files, or else its usual one.
pub(super) fn other_meaning(word: &str) -> Option<Unit> {
    let usual = usual_meaning(word);
    let habit = match word {
        "mb" => COMMON.find("mbar"),
        "pa" | "hpa" | "kpa" => COMMON.find(&word.replace("pa", "Pa")),
        "a" | "ka" | "Ma" | "Ga" => COMMON.find(&word.replace('a', "yr")),
        _ => UDUNITS.unprefixed(word),
    };
    habit
        .filter(|habit| usual.is_none_or(|usual| !usual.has_dimension_of(habit)))
        .or(usual)
}

/// The usual meaning, but for `A`, which is the ångström where no `Å` was at hand.
pub(super) fn meaning_with_angstrom(word: &str) -> Option<Unit> {
    usual_meaning(if word == "A" { "angstrom" } else { word })
}

/// The usual meaning, but for `C`, which many instruments write for degrees Celsius.
pub(super) fn meaning_with_celsius(word: &str) -> Option<Unit> {
    usual_meaning(if word == "C" { "celsius" } else { word })
}

#[derive(Default)]
struct Table {
    symbols: FxHashMap<&'static str, Unit>,
    names: FxHashMap<&'static str, Unit>,
}

impl Table {
    /// Reads a table that is compiled in. Its definitions may use earlier rows, and the words of `basis`.
    fn read(text: &'static str, basis: &Self) -> Self {
        let mut table = Self::default();
        for row in text
            .lines()
            .filter(|row| !row.is_empty() && !row.starts_with('#'))
        {
            let [symbols, names, definition] = row.split('|').collect::<Vec<_>>()[..] else {
                panic!("bad row: {row}")
            };
            let known = |word: &str| basis.find(word).or_else(|| table.find(word));
            let unit = defined_as(definition.trim(), &known)
                .unwrap_or_else(|| panic!("bad definition: {row}"));
            table
                .symbols
                .extend(symbols.split_whitespace().map(|symbol| (symbol, unit)));
            table
                .names
                .extend(names.split_whitespace().map(|name| (name, unit)));
        }
        table
    }

    fn find(&self, word: &str) -> Option<Unit> {
        self.unprefixed(word).or_else(|| {
            PREFIXES.iter().find_map(|prefix| {
                let unit = prefix.rests(word).find_map(|rest| self.unprefixed(rest))?;
                Some(Unit {
                    scale: unit.scale * prefix.factor,
                    ..unit
                })
            })
        })
    }

    fn unprefixed(&self, word: &str) -> Option<Unit> {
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

/// Beyond what files may spell, a table has base units (`#2`), levels (`lg(re 1 W)`) and reversed units (`-1 rad`).
fn defined_as(definition: &str, known: &dyn Fn(&str) -> Option<Unit>) -> Option<Unit> {
    if let Some(base) = definition.strip_prefix('#') {
        let base = base.parse::<usize>().ok()?;
        let powers = std::array::from_fn(|position| f32::from(position == base));
        Some(Unit {
            powers,
            ..Unit::number(1.0)
        })
    } else if let Some(reference) = definition.strip_prefix("lg(re ") {
        let unit = parse(reference.strip_suffix(')')?, known)?;
        Some(Unit {
            scale: 1.0,
            reference: Some(unit.scale),
            ..unit
        })
    } else if let Some(reversed) = definition.strip_prefix('-') {
        parse(reversed, known).map(|unit| Unit {
            scale: -unit.scale,
            ..unit
        })
    } else {
        parse(definition, known)
    }
}
