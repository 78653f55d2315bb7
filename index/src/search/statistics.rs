//! Answering from kept statistics.

use h5q_core::backend::AskedStatistic;
use h5q_core::{Fault, Value};

use crate::format::array::KeptArray;
use crate::format::contents::Recipe;
use crate::format::json::{self, Lossless};
use crate::format::rows::{KeptStatistics, ObjectRow, STATISTICS, key_of};

/// What decides whether a search may use the statistics of a segment.
#[derive(Clone, Copy)]
pub(super) struct StatisticsPolicy {
    /// False if the search has an option that changes values, such as `--raw`.
    pub(super) is_enabled: bool,
    pub(super) is_logical: bool,
    pub(super) is_snapshot: bool,
    /// The version of the search's rules for values.
    pub(super) rules: u32,
}

impl StatisticsPolicy {
    /// Whether statistics that were made by `recipe` can answer. It is asked before a dataset's row is looked up.
    pub(super) fn admits(self, recipe: &Recipe, asked: &AskedStatistic<'_>) -> bool {
        // Outside the logical view, physical amounts are other numbers than those that were measured.
        self.is_enabled
            && recipe.contents.has_statistics_for(self.is_logical)
            && (self.is_logical || !asked.is_physical)
            && (self.is_snapshot || recipe.rules == self.rules)
            && STATISTICS.contains(&asked.statistic)
    }

    /// The answer for [`Store::known_statistic`](h5q_core::backend::Store::known_statistic), with its warnings.
    pub(super) fn answer(
        self,
        recipe: &Recipe,
        row: &ObjectRow,
        asked: &AskedStatistic<'_>,
    ) -> Option<Option<Value<'static>>> {
        let kept = json::from_text::<KeptStatistics>(row.statistics.as_ref()?).ok();
        let mut kept = kept.filter(|kept| kept.path == asked.path)?;
        if recipe.rules != self.rules {
            // Values that the index holds give the right answer by today's rules.
            let array = row
                .data
                .as_deref()
                .and_then(|text| KeptArray::parse(text).ok());
            if array.is_some_and(|array| array.has_elements() || array.is_in_values) {
                return None;
            }
            asked.warn(Fault::warning_once(
                "these statistics were kept by another version of h5q, whose rules can give other numbers; \
                 `h5q index update` works them out again",
            ));
        }
        kept.warnings
            .iter()
            .for_each(|warning| asked.warn(warning.into()));
        let value = kept.values.remove(key_of(asked.statistic));
        Some(value.map(|Lossless(value)| value))
    }
}
