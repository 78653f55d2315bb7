//! The units that an ambiguous spelling can stand for: `mb` is a millibarn or a millibar.
//!
//! The dimension that a filter asks for picks one.

use std::cell::RefCell;
use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::names::{
    alternative_meaning, meaning_with_angstrom, meaning_with_celsius, usual_meaning,
};
use super::parser::parse;
use super::unit::Unit;

/// One unit or more, the usual one first, no two of one dimension.
#[derive(Clone, Debug)]
pub(crate) struct Meanings(Vec<Unit>);

impl Meanings {
    /// What a spelling means in a filter; `None` if it is no unit.
    pub(super) fn of_operand(text: &str) -> Option<Self> {
        let usual = parse(text, &usual_meaning);
        // A plain `A` is a current; only under a negative power is it often the ångström.
        let per_angstrom = parse(text, &meaning_with_angstrom).filter(|unit| {
            usual.is_some_and(|usual| unit.power_of_length() < usual.power_of_length())
        });
        let candidates = [usual, parse(text, &alternative_meaning), per_angstrom];
        Self::one_for_each_dimension(candidates.into_iter().flatten())
    }

    /// What a spelling means in a file, where `C` is also Celsius.
    ///
    /// An archive spells few units, very many times, so each thread caches them.
    pub(crate) fn of_stored(text: &str) -> Option<Rc<Self>> {
        const MAX_ENTRIES: usize = 1024;
        const MAX_BYTES: usize = 64;
        thread_local!(static CACHE: RefCell<FxHashMap<Box<str>, Option<Rc<Meanings>>>> = RefCell::default());
        let read = || {
            let Self(units) = Self::of_operand(text)?;
            Self::one_for_each_dimension(
                units.into_iter().chain(parse(text, &meaning_with_celsius)),
            )
        };
        CACHE.with_borrow_mut(|cache| {
            cache.get(text).cloned().unwrap_or_else(|| {
                let meanings = read().map(Rc::new);
                if cache.len() < MAX_ENTRIES && text.len() <= MAX_BYTES {
                    cache.insert(text.into(), meanings.clone());
                }
                meanings
            })
        })
    }

    pub(super) fn ampere_or_angstrom() -> Option<Self> {
        Self::one_for_each_dimension(["A", "angstrom"].into_iter().filter_map(usual_meaning))
    }

    /// Those of the units in which amounts can be added up: not °C, which has an offset, nor a level such as dBm.
    pub(super) fn additive(&self) -> Option<Self> {
        Self::one_for_each_dimension(self.0.iter().copied().filter(Unit::is_proportional))
    }

    /// The unit's length in seconds, if it is an amount of time.
    pub(crate) fn seconds(&self) -> Option<f64> {
        let is_time = |unit: &&Unit| unit.powers == Unit::SECOND.powers && unit.is_proportional();
        self.0.iter().find(is_time).map(|unit| unit.scale)
    }

    /// Keeps the first candidate of each dimension; `None` if there is no candidate.
    fn one_for_each_dimension(candidates: impl Iterator<Item = Unit>) -> Option<Self> {
        let mut units: Vec<Unit> = Vec::new();
        for unit in candidates {
            if !units.iter().any(|earlier| earlier.has_dimension_of(&unit)) {
                units.push(unit);
            }
        }
        (!units.is_empty()).then_some(Self(units))
    }

    pub(super) fn plain_number() -> Self {
        Self(vec![Unit::number(1.0)])
    }

    /// The first pair of one of these units and one of the `wanted` ones in which the former converts to the latter.
    #[inline]
    pub(super) fn conversion_to<'a>(&'a self, wanted: &'a Self) -> Option<Conversion<'a>> {
        self.0.iter().find_map(|from| {
            let to = wanted.0.iter().find(|to| from.converts_to(to))?;
            Some(Conversion { from, to })
        })
    }

    /// Whether the two spellings can mean the same unit.
    pub(super) fn share_one_with(&self, other: &Self) -> bool {
        self.0
            .iter()
            .any(|own| other.0.iter().any(|unit| own.is_same(unit)))
    }
}

pub(super) struct Conversion<'a> {
    pub(super) from: &'a Unit,
    pub(super) to: &'a Unit,
}
