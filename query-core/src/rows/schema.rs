//! The columns of one table, and merging those of all the tables.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::column_type::ColumnType;
use super::layout::Origin;
use super::plan::RowPlan;
use super::reader::TableReader;
use super::selection::Selection;
use crate::array::Slab;
use crate::block::NumberType;
use crate::expression::{Expression, Operation};
use crate::{Fault, FaultKind, Value};

/// Only values show the type of a function's results. So many rows are tried.
const SAMPLE_ROWS: u64 = 256;

/// The columns of a result.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Schema {
    /// In order: `file`, `name`, the selected keys of the tables' objects, and the tables' own columns.
    pub columns: Vec<ColumnInfo>,
}

/// One column of a result.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct ColumnInfo {
    /// What it is called. No other column has this name.
    pub name: String,
    /// The key that gives its cells, with its functions, if the request spells one.
    pub key: Option<String>,
    /// A type that holds all its cells.
    pub column_type: ColumnType,
    /// The unit of its dataset, unless functions were applied or the tables differ in it.
    pub unit: Option<String>,
}

impl ColumnInfo {
    /// A column without a unit.
    pub fn new(name: &str, key: Option<&str>, column_type: ColumnType) -> Self {
        Self {
            name: name.to_owned(),
            key: key.map(str::to_owned),
            column_type,
            unit: None,
        }
    }
}

impl FromIterator<ColumnInfo> for Schema {
    fn from_iter<I: IntoIterator<Item = ColumnInfo>>(columns: I) -> Self {
        Self {
            columns: columns.into_iter().collect(),
        }
    }
}

/// The columns that one table gives. `rows` is the part of it that can match, if any can.
pub(super) fn describe(
    reader: &TableReader<'_, '_>,
    rows: Option<&Slab>,
) -> Result<Vec<ColumnInfo>, Fault> {
    let sample = rows.and_then(|rows| rows.blocks(SAMPLE_ROWS).next());
    let describe = |(label, operand): &(String, usize)| {
        let key = reader
            .plan
            .keys
            .get(*operand)
            .filter(|_| has_functions(reader, *operand));
        let unit = match &reader.layout.operands[*operand].origin {
            Origin::Field(field, _) if key.is_none() => field.unit().map(str::to_owned),
            _ => None,
        };
        Ok(ColumnInfo {
            unit,
            ..ColumnInfo::new(
                label,
                key.map(|key| key.text.as_str()),
                type_of(reader, *operand, sample.as_ref())?,
            )
        })
    };
    reader.layout.columns.iter().map(describe).collect()
}

fn has_functions(reader: &TableReader<'_, '_>, operand: usize) -> bool {
    reader
        .plan
        .keys
        .get(operand)
        .is_some_and(|key| key.functions.len() > reader.layout.operands[operand].functions_in_name)
}

fn type_of(
    reader: &TableReader<'_, '_>,
    operand: usize,
    sample: Option<&Slab>,
) -> Result<ColumnType, Fault> {
    let declared = match &reader.layout.operands[operand].origin {
        Origin::Missing => return Ok(ColumnType::Null),
        _ if has_functions(reader, operand) => ColumnType::Null,
        Origin::RowNumber => ColumnType::Number(NumberType::I64),
        Origin::Field(field, _) => ColumnType::of(&field.empty_block()?.unwrap_or_default()),
        Origin::Expression => {
            let expression = reader.plan.keys[operand].expression.as_ref();
            return expression.map_or(Ok(ColumnType::Null), |tree| {
                type_of_result(tree, &|&key| type_of(reader, key, sample))
            });
        }
    };
    let Some(sample) = sample.filter(|_| *declared.leaves() == ColumnType::Null) else {
        return Ok(declared);
    };
    let mut selection = Selection::new(reader, sample.clone());
    // An error is left to the second pass, which has it only if such a row is selected.
    let sampled = selection
        .cells(operand)
        .map_or(ColumnType::Null, |cells| ColumnType::of(&cells));
    if sampled != ColumnType::Null {
        return Ok(sampled);
    }
    // A swath often starts with nothing but fill values.
    let of_ones = selection
        .results_for_one(operand)
        .map_or(ColumnType::Null, |cells| ColumnType::of(&cells));
    Ok(if of_ones == ColumnType::Null {
        ColumnType::Text
    } else {
        of_ones
    })
}

fn type_of_result(
    expression: &Expression<usize>,
    type_of_key: &dyn Fn(&usize) -> Result<ColumnType, Fault>,
) -> Result<ColumnType, Fault> {
    let widened = |operands: &[ColumnType]| match operands {
        _ if operands.iter().any(ColumnType::has_floats) => ColumnType::Number(NumberType::F64),
        _ if operands.contains(&ColumnType::Null) => ColumnType::Null,
        _ if operands.contains(&ColumnType::WideInteger) => ColumnType::WideInteger,
        _ => ColumnType::Number(NumberType::I64),
    };
    Ok(match expression {
        Expression::Key(key) => type_of_key(key)?,
        Expression::Constant(value) => ColumnType::of_values([value]),
        Expression::Abs(operand) => widened(&[type_of_result(operand, type_of_key)?]),
        Expression::Binary(operation, _) if operation.is_comparison() => ColumnType::Bool,
        Expression::Binary(Operation::Divide, _) => ColumnType::Number(NumberType::F64),
        Expression::Binary(operation, operands) => {
            let [left, right] = [
                type_of_result(&operands[0], type_of_key)?,
                type_of_result(&operands[1], type_of_key)?,
            ];
            if *operation == Operation::Coalesce {
                left.unify(&right).unwrap_or(ColumnType::Text)
            } else {
                widened(&[left, right])
            }
        }
    })
}

/// The columns of the tables so far.
pub(super) struct SchemaBuilder {
    /// `file`, `name` and the selected keys.
    leading: Vec<ColumnInfo>,
    columns: Vec<Merged>,
    places: FxHashMap<String, usize>,
}

struct Merged {
    info: ColumnInfo,
    /// The first table that gave it a type, and the first that gave it a unit.
    typed_by: Option<Arc<str>>,
    unit_from: Option<Arc<str>>,
    has_mixed_units: bool,
}

impl SchemaBuilder {
    pub(super) fn new(plan: &RowPlan) -> Self {
        let mut leading =
            Vec::from(["file", "name"].map(|name| ColumnInfo::new(name, None, ColumnType::Text)));
        for key in &plan.select {
            let is_taken = leading.iter().any(|column| column.name == key.label());
            let name = format!("{}{}", if is_taken { "attrs." } else { "" }, key.label());
            leading.push(ColumnInfo::new(
                &name,
                Some(key.key().as_str()),
                ColumnType::Null,
            ));
        }
        let mut builder = Self {
            leading,
            columns: Vec::new(),
            places: FxHashMap::default(),
        };
        for (label, _) in plan.columns.iter().flatten() {
            builder.merged(label);
        }
        builder
    }

    /// Adds a table's selected keys and its columns, and returns the warnings about it. `table` is `FILE::/object`.
    pub(super) fn add(
        &mut self,
        table: &Arc<str>,
        selected: &[Option<Value<'static>>],
        columns: Vec<ColumnInfo>,
    ) -> Result<Vec<Fault>, Fault> {
        for (column, value) in self.leading[2..].iter_mut().zip(selected) {
            column.column_type = column
                .column_type
                .unify(&ColumnType::of_values(value))
                .unwrap_or(ColumnType::Text);
        }
        let mut warnings = Vec::new();
        for ColumnInfo {
            name,
            key,
            column_type,
            unit,
        } in columns
        {
            let merged = self.merged(&name);
            if column_type == ColumnType::Null {
                continue;
            }
            let (earlier, first) = (
                &merged.info.column_type,
                merged.typed_by.get_or_insert_with(|| Arc::clone(table)),
            );
            merged.info.column_type = earlier.unify(&column_type).ok_or_else(|| {
                let message = format!("the column {name} is {earlier} in {first} and {column_type} in {table}; choose other tables or columns");
                Fault::new(FaultKind::Unsupported, message)
            })?;
            merged.info.key = key;
            match (&merged.info.unit, unit, &merged.unit_from) {
                (None, Some(unit), None) => {
                    (merged.info.unit, merged.unit_from) = (Some(unit), Some(Arc::clone(table)))
                }
                (Some(earlier), Some(unit), Some(first))
                    if *earlier != unit && !merged.has_mixed_units =>
                {
                    let remedy = if unit.contains(" since ") {
                        "date".to_owned()
                    } else {
                        format!("to({earlier})")
                    };
                    let message = format!(
                        "the column {name} is in {unit:?} here and in {earlier:?} in {first}; '{name}|{remedy}' converts it"
                    );
                    warnings.push(Fault::new(FaultKind::Warning, message));
                    merged.has_mixed_units = true;
                }
                _ => {}
            }
        }
        Ok(warnings)
    }

    fn merged(&mut self, name: &str) -> &mut Merged {
        let place = *self
            .places
            .entry(name.to_owned())
            .or_insert(self.columns.len());
        if place == self.columns.len() {
            self.columns.push(Merged {
                info: ColumnInfo::new(name, None, ColumnType::Null),
                typed_by: None,
                unit_from: None,
                has_mixed_units: false,
            });
        }
        &mut self.columns[place]
    }

    /// The schema, and where in it each label of a table's column is.
    pub(super) fn finish(self) -> (Schema, FxHashMap<String, usize>) {
        let Self {
            leading: mut columns,
            columns: merged,
            mut places,
        } = self;
        let leading = columns.len();
        for Merged {
            mut info,
            has_mixed_units,
            ..
        } in merged
        {
            let label = info.name.clone();
            while columns[..leading]
                .iter()
                .any(|column| column.name == info.name)
                || info.name != label && places.contains_key(&info.name)
            {
                info.name.insert_str(0, "columns.");
            }
            info.unit.take_if(|_| has_mixed_units);
            columns.push(info);
        }
        places.values_mut().for_each(|place| *place += leading);
        (Schema { columns }, places)
    }
}
