//! Choosing the files of a segment that are worth walking.

use h5q_core::{Fault, Holdings, Prospect, Value};
use rustc_hash::FxHashMap;

use crate::error::Error;
use crate::format::rows::{self, value_in};
use crate::format::tables::Tables;
use crate::format::text::Text;

/// Judges the files of a segment, as [`h5q_core::Search::screen`] does.
pub(super) type Screen<'a> = dyn Fn(&mut dyn Holdings) -> Result<Vec<Prospect>, Fault> + Sync + 'a;

pub(super) struct Screening<'a> {
    pub(super) screen: &'a Screen<'a>,
    pub(super) is_logical: bool,
    /// Whether a file's links can lead the search elsewhere, or into a limit.
    pub(super) minds_links: bool,
}

impl Screening<'_> {
    /// For each file, whether it is current and may give a match or a problem. `asked` gets the attributes that were judged.
    pub(super) fn wanted(
        &self,
        tables: &Tables,
        current: &[bool],
        asked: &mut Vec<String>,
    ) -> Result<Vec<bool>, Fault> {
        let mut holdings = SegmentHoldings {
            tables,
            file_count: current.len(),
            is_logical: self.is_logical,
            asked,
        };
        let prospects = (self.screen)(&mut holdings)?;
        let flags = |name| {
            tables
                .files
                .with_group(0, |group| group.column::<bool>(name))
        };
        let flags = flags("is_sound")?.into_iter().zip(flags("has_links")?);
        let is_predictable =
            flags.map(|(is_sound, has_links)| is_sound && !(has_links && self.minds_links));
        let files = current.iter().zip(is_predictable).zip(prospects);
        Ok(files
            .map(|((&is_current, is_predictable), prospect)| {
                is_current && (!is_predictable || prospect != Prospect::Hopeless)
            })
            .collect())
    }
}

struct SegmentHoldings<'a> {
    tables: &'a Tables,
    file_count: usize,
    is_logical: bool,
    asked: &'a mut Vec<String>,
}

/// The columns that say which file has which value.
struct Values {
    file_ids: Vec<i64>,
    texts: Vec<Option<Text>>,
    others: Vec<Option<Text>>,
}

impl SegmentHoldings<'_> {
    fn values(&self, group: usize, attribute: &str) -> Result<Values, Error> {
        let has_one_name = self.tables.has_one_name(group);
        self.tables.attributes.with_group(group, |group| {
            let mut rows = 0..group.len();
            if !has_one_name {
                let names = group.column::<Text>("name")?;
                let attribute = attribute.as_bytes();
                rows = names.partition_point(|name| **name < *attribute)
                    ..names.partition_point(|name| **name <= *attribute);
            }
            let rows = [rows];
            Ok(Values {
                file_ids: group.selected("file_id", &rows)?,
                texts: group.selected("text", &rows)?,
                others: group.selected("value", &rows)?,
            })
        })
    }
}

impl Holdings for SegmentHoldings<'_> {
    fn file_count(&self) -> usize {
        self.file_count
    }

    fn are_properties_stored(&self) -> bool {
        !self.is_logical
    }

    fn judge(
        &mut self,
        attribute: &str,
        judge: &dyn Fn(&Value<'_>) -> Prospect,
    ) -> Result<Vec<Prospect>, Fault> {
        self.asked.push(attribute.to_owned());
        let mut prospects = vec![Prospect::Hopeless; self.file_count];
        let batches = 0..self.tables.batches.len();
        for group in batches.filter_map(|batch| self.tables.group_of(batch, attribute)) {
            let Values {
                file_ids,
                texts,
                others,
            } = self.values(group, attribute)?;
            let mut judged = FxHashMap::default();
            for ((&file_id, text), other) in file_ids.iter().zip(&texts).zip(&others) {
                let cells = (text.as_deref(), other.as_deref());
                let judge =
                    || value_in(cells.0, cells.1).map_or(Prospect::Doubtful, |value| judge(&value));
                if let Some(prospect) = prospects.get_mut(rows::place_of(file_id)) {
                    *prospect = (*prospect).max(*judged.entry(cells).or_insert_with(judge));
                }
            }
        }
        Ok(prospects)
    }
}
