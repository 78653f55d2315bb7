//! The unit that one word stands for.

use std::sync::LazyLock;

use rustc_hash::FxHashMap;

use super::parser::parse;
use super::unit::Unit;

/// The SI prefixes: symbols, name and factor. `da` comes before `d`, so that the longer one is tried first.
const PREFIXES: &[(&[&str], &str, f64)] = &[
    (&["da"], "deca", 1e1),
    (&[], "deka", 1e1),
    (&["h"], "hecto", 1e2),
    (&["k"], "kilo", 1e3),
    (&["M"], "mega", 1e6),
    (&["G"], "giga", 1e9),
    (&["T"], "tera", 1e12),
    (&["P"], "peta", 1e15),
    (&["E"], "exa", 1e18),
    (&["Z"], "zetta", 1e21),
    (&["Y"], "yotta", 1e24),
    (&["d"], "deci", 1e-1),
    (&["c"], "centi", 1e-2),
    (&["m"], "milli", 1e-3),
    (&["u", "\u{b5}", "\u{3bc}"], "micro", 1e-6),
    (&["n"], "nano", 1e-9),
    (&["p"], "pico", 1e-12),
    (&["f"], "femto", 1e-15),
    (&["a"], "atto", 1e-18),
    (&["z"], "zepto", 1e-21),
    (&["y"], "yocto", 1e-24),
];

/// What is left of a word for each spelling of a prefix that it starts with.
fn without_prefix<'a>(
    word: &'a str,
    symbols: &[&str],
    name: &str,
) -> impl Iterator<Item = &'a str> {
    // `kilo_meter` has a prefix, but `m_s` is metres times seconds.
    let after_name = word
        .split_at_checked(name.len())
        .filter(|(start, _)| start.eq_ignore_ascii_case(name))
        .map(|(_, rest)| rest.trim_start_matches('_'));
    let after_symbols = symbols
        .iter()
        .filter_map(|symbol| word.strip_prefix(symbol));
    after_name.into_iter().chain(after_symbols)
}

/// The words that files use most, with the current values of the constants. They go before all others.
static COMMON: LazyLock<Table> =
    LazyLock::new(|| Table::read(include_str!("units.txt"), &Table::default()));
static UDUNITS: LazyLock<Table> =
    LazyLock::new(|| Table::read(include_str!("udunits.txt"), &COMMON));

/// The unit that a word means by the standards.
pub(super) fn usual_meaning(word: &str) -> Option<Unit> {
    COMMON.find(word).or_else(|| UDUNITS.find(word))
}

/// The unit of another dimension that a word means in some files, as `mb` does a millibar; else its usual one.
pub(super) fn alternative_meaning(word: &str) -> Option<Unit> {
    let usual = usual_meaning(word);
    let alternative = match word {
        "mb" => COMMON.find("mbar"),
        "pa" | "hpa" | "kpa" => COMMON.find(&word.replace("pa", "Pa")),
        "a" | "ka" | "Ma" | "Ga" => COMMON.find(&word.replace('a', "yr")),
        _ => UDUNITS.unprefixed(word),
    };
    alternative
        .filter(|alternative| usual.is_none_or(|usual| !usual.has_dimension_of(alternative)))
        .or(usual)
}

/// The usual meaning, but for `A`, which ASCII-only files write for the ångström.
pub(super) fn meaning_with_angstrom(word: &str) -> Option<Unit> {
    usual_meaning(if word == "A" { "angstrom" } else { word })
}

/// The usual meaning, but for `C`, which many instruments write for degrees Celsius.
pub(super) fn meaning_with_celsius(word: &str) -> Option<Unit> {
    usual_meaning(if word == "C" { "celsius" } else { word })
}

/// Units by symbol, which is case-sensitive, and by name in lower case.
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
            let unit = parse_definition(definition.trim(), &known)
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

    /// Looks a word up as it is, and then without each SI prefix.
    fn find(&self, word: &str) -> Option<Unit> {
        self.unprefixed(word).or_else(|| {
            PREFIXES.iter().find_map(|&(symbols, name, factor)| {
                let mut unit =
                    without_prefix(word, symbols, name).find_map(|rest| self.unprefixed(rest))?;
                unit.scale *= factor;
                Some(unit)
            })
        })
    }

    /// Looks a word up as a symbol, a name, or the plural of a name.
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

/// Parses the last column of a table. Beyond what files may spell, that has base units (`#2`), levels (`lg(re 1 W)`) and reversed units (`-1 rad`).
fn parse_definition(definition: &str, known: &dyn Fn(&str) -> Option<Unit>) -> Option<Unit> {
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
