//! All that a spelling can mean. The dimension that a filter asks for picks one.

use std::cell::RefCell;
use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::names::{meaning_with_angstrom, other_meaning, usual_meaning};
use super::parser::parse;
use super::unit::Unit;

/// One unit or more, the usual one first, no two of one dimension.
#[derive(Clone, Debug)]
pub(super) struct Meanings(Vec<Unit>);

impl Meanings {
    pub(super) fn of(text: &str) -> Option<Self> {
        let usual = parse(text, &usual_meaning);
        // A plain `A` is a current; only under a negative power is it often the ångström.
        let per_angstrom = parse(text, &meaning_with_angstrom).filter(|unit| {
            usual.is_some_and(|usual| unit.power_of_length() < usual.power_of_length())
        });
        let mut units: Vec<Unit> = Vec::new();
        for unit in [usual, parse(text, &other_meaning), per_angstrom]
            .into_iter()
            .flatten()
        {
            if !units.iter().any(|earlier| earlier.has_dimension_of(&unit)) {
                units.push(unit);
            }
        }
        (!units.is_empty()).then_some(Self(units))
    }

    /// As [`of`](Self::of). An archive spells few units, very many times, so each thread remembers them.
    pub(super) fn of_stored(text: &str) -> Option<Rc<Self>> {
        const MOST_REMEMBERED: usize = 1024;
        const LONGEST: usize = 64;
        thread_local!(static SEEN: RefCell<FxHashMap<Box<str>, Option<Rc<Meanings>>>> = RefCell::default());
        SEEN.with_borrow_mut(|seen| {
            seen.get(text).cloned().unwrap_or_else(|| {
                let meanings = Self::of(text).map(Rc::new);
                if seen.len() < MOST_REMEMBERED && text.len() <= LONGEST {
                    seen.insert(text.into(), meanings.clone());
                }
                meanings
            })
        })
    }

    pub(super) fn plain_number() -> Self {
        Self(vec![Unit::number(1.0)])
    }

    /// The first of these units, with the first of the `wanted` ones, that it converts to.
    #[inline]
    pub(super) fn conversion_to<'a>(&'a self, wanted: &'a Self) -> Option<Conversion<'a>> {
        self.0.iter().find_map(|from| {
            let to = wanted.0.iter().find(|to| from.converts_to(to))?;
            Some(Conversion { from, to })
        })
    }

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
