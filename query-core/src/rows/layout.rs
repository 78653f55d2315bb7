//! A plan's keys, looked up in one table.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use rustc_hash::FxHashMap;

use super::plan::{ColumnKey, Condition, ROW_NUMBER, RowPlan};
use crate::columns::ObjectRef;
use crate::columns::{Field, Table};
use crate::{Fault, FaultKind, Subject};

/// A set of a table's axes, one bit for each.
pub(super) type Axes = u64;

/// A table's shape, and where each key's cells come from. It holds the file open, and is shared by the table's tasks.
pub(super) struct Layout {
    pub(super) object: ObjectRef,
    pub(super) shape: Vec<u64>,
    /// One field for each array that is read.
    pub(super) arrays: Vec<Field>,
    /// One for each of the plan's keys, and then one for each column that is given without being named.
    pub(super) operands: Vec<Operand>,
    /// The label and the operand of each column to give.
    pub(super) columns: Vec<(String, usize)>,
}

pub(super) struct Operand {
    pub(super) origin: Origin,
    /// The axes along which its cells can differ.
    pub(super) axes: Axes,
    /// How many of the key's functions are part of the column's name, and so are not applied.
    pub(super) functions_in_name: usize,
}

pub(super) enum Origin {
    Missing,
    RowNumber,
    Expression,
    /// A field, and the number of its array.
    Field(Field, usize),
}

impl Layout {
    /// `None` for an object that is no table. `is_found` gets a flag for each of the plan's keys that the table has.
    pub(super) fn new(
        plan: &RowPlan,
        object: &Subject<'_>,
        is_found: &[AtomicBool],
    ) -> Result<Option<Self>, Fault> {
        let Some(table) = object
            .interpreter()
            .map(|format| format.table(object))
            .transpose()?
            .flatten()
        else {
            return Ok(None);
        };
        let mut columns = Columns {
            table: &*table,
            by_name: FxHashMap::default(),
        };
        // All keys are looked up before any error ends this, so that none is reported as a column that no table has.
        let named: Vec<_> = plan.keys.iter().map(|key| columns.find(key)).collect();
        for (outcome, is_found) in named.iter().zip(is_found) {
            is_found.fetch_or(!matches!(outcome, Ok(None)), Relaxed);
        }
        let named: Vec<Option<(Field, usize)>> = named.into_iter().collect::<Result<_, _>>()?;
        let named_fields = || {
            plan.keys
                .iter()
                .zip(&named)
                .filter_map(|(key, found)| Some((key.input.as_str(), &found.as_ref()?.0)))
        };

        let gives_all = plan.columns.is_none() && !plan.request.only_counts;
        let longer = named_fields().find(|(_, field)| !field.axes.is_empty());
        let (shape, decider) = match (table.shape(), longer) {
            (Some(shape), _) => (shape, "the table"),
            (None, Some((name, field))) => (field.array.shape().to_vec(), name),
            (None, None) if plan.columns.is_some() && named_fields().next().is_some() => {
                (Vec::new(), "")
            }
            (None, None) => (commonest_shape(&columns.all()?), ""),
        };
        if shape.len() > Axes::BITS as usize {
            return Err(Fault::new(
                FaultKind::Limit,
                format_args!("a table may have at most {} axes", Axes::BITS),
            ));
        }
        let mut unnamed = if gives_all {
            columns.all()?
        } else {
            Vec::new()
        };
        if table.shape().is_none() {
            unnamed.retain(|(_, field)| field.array.shape() == shape);
        }
        named_fields()
            .chain(unnamed.iter().map(|(name, field)| (name.as_str(), field)))
            .try_for_each(|(name, field)| check_length(name, field, &shape, decider))?;

        let mut layout = Self {
            object: ObjectRef::of(object),
            shape,
            arrays: Vec::new(),
            operands: Vec::new(),
            columns: Vec::new(),
        };
        for (key, found) in plan.keys.iter().zip(named) {
            layout.add_key(key, found);
        }
        for (name, field) in unnamed {
            layout.add_column(name, field)?;
        }
        layout.columns.extend(
            plan.columns
                .iter()
                .flatten()
                .filter(|_| !plan.request.only_counts)
                .cloned(),
        );
        Ok(Some(layout))
    }

    /// The axes along which a condition's answer can differ.
    pub(super) fn axes_of(&self, condition: &Condition) -> Axes {
        match condition {
            Condition::All(conditions) | Condition::Any(conditions) => conditions
                .iter()
                .fold(0, |axes, inner| axes | self.axes_of(inner)),
            Condition::Not(inner) => self.axes_of(inner),
            Condition::Test(key, _) => self.operands[*key].axes,
        }
    }

    fn add_key(&mut self, key: &ColumnKey, found: Option<(Field, usize)>) {
        let (origin, axes) = match (found, &key.expression) {
            (Some((field, functions_in_name)), _) => {
                return self.add_field(field, functions_in_name);
            }
            (None, Some(expression)) => (
                Origin::Expression,
                expression
                    .keys()
                    .iter()
                    .fold(0, |axes, &&key| axes | self.operands[key].axes),
            ),
            (None, None) if key.input == ROW_NUMBER => (Origin::RowNumber, Axes::MAX),
            (None, None) => (Origin::Missing, 0),
        };
        self.operands.push(Operand {
            origin,
            axes,
            functions_in_name: 0,
        });
    }

    fn add_field(&mut self, field: Field, functions_in_name: usize) {
        let known = self
            .arrays
            .iter()
            .rposition(|other| other.array.is_same(&field.array) && other.axes == field.axes);
        let array = known.unwrap_or_else(|| {
            self.arrays.push(field.clone());
            self.arrays.len() - 1
        });
        let axes = field.axes.iter().fold(0, |axes, axis| axes | 1 << axis);
        self.operands.push(Operand {
            origin: Origin::Field(field, array),
            axes,
            functions_in_name,
        });
    }

    /// Gives a column or, if its cells are compounds, each of their members as `name.member`.
    fn add_column(&mut self, name: String, field: Field) -> Result<(), Fault> {
        let empty = field.empty_block()?.unwrap_or_default();
        let Some(records) = empty.records() else {
            self.columns.push((name, self.operands.len()));
            self.add_field(field, 0);
            return Ok(());
        };
        records.names().try_for_each(|member| {
            self.add_column(format!("{name}.{member}"), field.clone().at(member))
        })
    }
}

/// A table that is asked for each name once, so that keys on one column share its reads.
struct Columns<'a> {
    table: &'a dyn Table,
    by_name: FxHashMap<String, Option<Field>>,
}

impl Columns<'_> {
    fn get(&mut self, name: &str) -> Result<Option<Field>, Fault> {
        if !self.by_name.contains_key(name) {
            self.by_name
                .insert(name.to_owned(), self.table.column(name)?);
        }
        Ok(self.by_name[name].clone())
    }

    /// The field of a key, and how many of the key's functions are part of its name.
    fn find(&mut self, key: &ColumnKey) -> Result<Option<(Field, usize)>, Fault> {
        for reading in key.readings.iter().filter(|_| key.input != ROW_NUMBER) {
            if let Some(column) = self.get(&reading.name)? {
                let field = reading
                    .steps
                    .iter()
                    .fold(column, |field, step| field.at(step));
                if field.empty_block()?.is_some() {
                    return Ok(Some((field, reading.functions_in_name)));
                }
            }
        }
        Ok(None)
    }

    fn all(&mut self) -> Result<Vec<(String, Field)>, Fault> {
        let mut all = Vec::new();
        for name in self.table.names() {
            all.extend(self.get(&name)?.map(|field| (name, field)));
        }
        Ok(all)
    }
}

/// The length that most columns have, and of equals the longest. Scalars count only if there is nothing else.
fn commonest_shape(columns: &[(String, Field)]) -> Vec<u64> {
    let mut counts: FxHashMap<&[u64], usize> = FxHashMap::default();
    columns
        .iter()
        .for_each(|(_, field)| *counts.entry(field.array.shape()).or_default() += 1);
    let commonest = counts
        .into_iter()
        .max_by_key(|&(shape, count)| (!shape.is_empty(), count, shape));
    commonest.map_or(vec![0], |(shape, _)| shape.to_vec())
}

fn check_length(name: &str, field: &Field, shape: &[u64], decider: &str) -> Result<(), Fault> {
    let wanted: Vec<u64> = field
        .axes
        .iter()
        .filter_map(|&axis| shape.get(axis).copied())
        .collect();
    let spelt = |shape: &[u64]| {
        if shape.is_empty() {
            "1".to_owned()
        } else {
            shape
                .iter()
                .map(u64::to_string)
                .collect::<Vec<_>>()
                .join(" x ")
        }
    };
    if field.array.shape() == wanted {
        return Ok(());
    }
    let message = format!(
        "the columns differ in length: {name} has {} rows, and {decider} has {}",
        spelt(field.array.shape()),
        spelt(&wanted)
    );
    Err(Fault::new(FaultKind::Unsupported, message))
}
