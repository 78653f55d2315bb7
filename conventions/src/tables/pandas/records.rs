//! The layout `table`: one compound dataset. Its members are `index`, the data columns, and blocks called `values_block_N`.
//!
//! The dataset's attribute `MEMBER_kind` names the columns in a member. A categorical's labels are a series in `meta/MEMBER/meta`.

use h5q_core::data::{Block, Column};
use h5q_core::table::{Array, Field};
use h5q_core::{Subject, Value};

use super::fixed::whole;
use super::frame::{Frame, Locate, as_booleans, attribute, name_of, time_unit};
use crate::arrays::labelled;
use crate::coordinates::text_attribute;
use crate::file::{File, Result};
use crate::tables::parts::{Found, lacking, required};
use crate::value::items;

#[derive(Clone)]
struct Records<'a> {
    group: &'a Subject<'a>,
    array: Array,
    /// Whether codes become labels, and the text for NaN becomes null.
    decodes: bool,
}

pub(crate) fn table<'a>(file: &'a File, group: &'a Subject<'_>) -> Found<'a> {
    if !matches!(
        text_attribute(group, "pandas_type").as_deref(),
        Some("frame_table" | "series_table")
    ) {
        return Ok(None);
    }
    if file.view.logical && holds_labels(group) {
        return Ok(Some(Box::new(Frame::new(0, Vec::new(), Vec::new()))));
    }
    let records = Records {
        group,
        array: required(group, "table")?,
        decodes: file.view.logical,
    };
    let names = |list: Option<Value<'_>>| Vec::from_iter(list.iter().flat_map(items).map(name_of));
    let locate = |member: &str, position: usize| {
        let (records, member) = (records.clone(), member.to_owned());
        Box::new(move || records.column(&member, position)) as Locate<'a>
    };

    let mut columns = Vec::new();
    for member in names(attribute(group, "values_cols")) {
        let held = names(records.about(&member, "kind"))
            .into_iter()
            .enumerate();
        columns.extend(held.map(|(position, name)| (name, locate(&member, position))));
    }
    // `non_index_axes` is `[(1, NAMES)]`. The levels of a MultiIndex come first in it, and `index` then only counts.
    let order = attribute(group, "non_index_axes")
        .and_then(|axes| Some(items(items(&axes).first()?).get(1)?.clone()));
    let order: rustc_hash::FxHashMap<String, usize> = names(order).into_iter().zip(0..).collect();
    columns.sort_by_key(|(name, _)| order.get(name).copied());

    let has_levels = matches!(attribute(group, "levels"), Some(Value::List(_)));
    let index_name = attribute(group, "info").and_then(|info| {
        info.member("index")?
            .member("index_name")
            .filter(|name| **name != Value::Null)
            .map(name_of)
    });
    let index = Vec::from_iter(
        (!has_levels).then(|| (index_name.unwrap_or("index".to_owned()), locate("index", 0))),
    );
    Ok(Some(Box::new(Frame::new(
        records.array.shape()[0],
        index,
        columns,
    ))))
}

/// Whether a search has merely come across the series with a categorical's labels, whose rows are not the user's.
fn holds_labels(series: &Subject<'_>) -> bool {
    let parts: Vec<_> = series.name_below_start().rsplit('/').take(3).collect();
    matches!(parts[..], ["meta", _, "meta"])
}

impl Records<'_> {
    fn about(&self, member: &str, aspect: &str) -> Option<Value<'static>> {
        self.group.with_object_at("table", |table| {
            attribute(table, &format!("{member}_{aspect}"))
        })?
    }

    fn column(&self, member: &str, position: usize) -> Result<Field> {
        let empty = self
            .array
            .empty_block()
            .member(&[member])
            .ok_or_else(|| lacking(member))?;
        let unit = ["dtype", "kind"]
            .iter()
            .find_map(|aspect| time_unit(self.about(member, aspect)?.as_text()?));
        let mut field = Field::new(self.array.clone(), vec![0])
            .at(member)
            .with_unit(unit);
        if matches!(empty.column(), Column::Lists(_)) {
            field = field.at(&position.to_string());
        }
        let says = |aspect, text| {
            self.about(member, aspect)
                .is_some_and(|value| value.as_text() == Some(text))
        };
        if says("dtype", "bool") || says("kind", "bool") {
            return Ok(field.map(as_booleans));
        }
        if self.decodes && says("meta", "category") {
            // pandas writes no labels if there are none.
            let series = self
                .group
                .with_object_at(&format!("meta/{member}/meta/table"), whole)
                .transpose()?
                .unwrap_or_default();
            let labels = series.member(&["values"]).unwrap_or_default().into_owned();
            return Ok(field.map(move |codes| labelled(codes, &labels)));
        }
        let nan_text =
            attribute(self.group, "nan_rep").map_or("nan".to_owned(), |text| text.to_string());
        Ok(if self.decodes && member != "index" {
            field.map(move |cells| Ok(without_text(cells, &nan_text)))
        } else {
            field
        })
    }
}

fn without_text(mut cells: Block, missing: &str) -> Block {
    if let Column::Texts(texts) = cells.column() {
        cells.set_null(&texts.iter().map(|text| text == missing).collect::<Vec<_>>());
    }
    cells
}
