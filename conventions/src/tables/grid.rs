//! A dataset: a row is an element. Its columns are a compound's members, or else the coordinates and the value.

use std::cell::OnceCell;

use h5q_core::data::Coordinate;
use h5q_core::table::{Array, Field, Table};
use h5q_core::{Fault, FaultKind, Property, Subject, Value};

use crate::file::Result;
use crate::value::items;

const VALUE: &str = "value";

struct Grid<'a> {
    dataset: &'a Subject<'a>,
    values: Array,
    /// The members of a compound; none for any other dataset.
    members: Vec<String>,
    axes: OnceCell<Vec<Axis>>,
}

struct Axis {
    name: String,
    coordinate: Option<Coordinate>,
}

pub(super) fn table<'a>(dataset: &'a Subject<'_>) -> Option<Box<dyn Table + 'a>> {
    let values = Array::of(dataset)?;
    let members = values
        .empty_block()
        .records()
        .into_iter()
        .flat_map(|records| records.names().map(str::to_owned))
        .collect();
    Some(Box::new(Grid {
        dataset,
        values,
        members,
        axes: OnceCell::new(),
    }))
}

impl Table for Grid<'_> {
    fn shape(&self) -> Option<Vec<u64>> {
        Some(self.values.shape().to_vec())
    }

    fn names(&self) -> Vec<String> {
        if !self.members.is_empty() {
            return self.members.clone();
        }
        self.axes()
            .iter()
            .map(|axis| axis.name.clone())
            .chain([VALUE.to_owned()])
            .collect()
    }

    fn column(&self, name: &str) -> Result<Option<Field>> {
        let shape = self.values.shape();
        let values = Field::new(self.values.clone(), (0..shape.len()).collect());
        if self.members.iter().any(|member| member == name) {
            return Ok(Some(values.at(name)));
        }
        if name == VALUE {
            return Ok(Some(values));
        }
        let index = |axis: usize| Array::indices(shape[axis]);
        if let Some(axis) = self.axes().iter().position(|axis| axis.name == name) {
            let coordinate = self.axes()[axis]
                .coordinate
                .as_ref()
                .and_then(|coordinate| Array::of_coordinate(self.dataset, coordinate));
            return Ok(Some(Field::new(
                coordinate.unwrap_or_else(|| index(axis)),
                vec![axis],
            )));
        }
        if self.dataset.name().rsplit('/').next() == Some(name) {
            return Ok(Some(values));
        }
        let path = if name.starts_with('/') {
            name.to_owned()
        } else {
            format!("../{name}")
        };
        if let Some(column) = self
            .dataset
            .with_object_at(&path, |other| self.column_of(name, other))
            .flatten()
        {
            return column.map(Some);
        }
        Ok((0..shape.len())
            .find(|&axis| name == unnamed(axis))
            .map(|axis| Field::new(index(axis), vec![axis])))
    }
}

impl Grid<'_> {
    fn axes(&self) -> &[Axis] {
        self.axes.get_or_init(|| {
            let mut axes: Vec<Axis> = Vec::new();
            let dimensions = dimensions(self.dataset, self.values.shape().len());
            for (axis, (dimension, &length)) in
                dimensions.into_iter().zip(self.values.shape()).enumerate()
            {
                let coordinate = self.dataset.coordinate(axis, length);
                // A covariance matrix has one dimension twice.
                let is_free = |name: &String| {
                    name != VALUE && axes.iter().all(|earlier| earlier.name != *name)
                };
                let name = dimension
                    .or_else(|| Some(coordinate.as_ref()?.name.clone()))
                    .filter(is_free);
                axes.push(Axis {
                    name: name.unwrap_or_else(|| unnamed(axis)),
                    coordinate,
                });
            }
            axes
        })
    }

    /// Another dataset as a column; `None` if it has no values.
    fn column_of(&self, name: &str, other: &Subject<'_>) -> Option<Result<Field>> {
        let array = Array::of(other)?;
        let (own, others) = (self.values.shape(), array.shape());
        let (own_names, other_names) = (
            dimensions(self.dataset, own.len()),
            dimensions(other, others.len()),
        );
        let is_named = own_names.iter().chain(&other_names).all(Option::is_some);

        // Each of its axes is the first of the table's that fits and is still free. Those that are left make a list.
        let mut axes: Vec<usize> = Vec::new();
        for (length, dimension) in others.iter().zip(&other_names) {
            let fits = |axis: &usize| {
                !axes.contains(axis)
                    && own[*axis] == *length
                    && (!is_named || own_names[*axis] == *dimension)
            };
            let mut fitting = (0..own.len()).filter(fits);
            let Some(axis) = fitting.next() else { break };
            if fitting.next().is_some() && !is_named && !others.starts_with(own) {
                let message = format!(
                    "the column {name} has no names for its dimensions, and its length {length} fits several of the table's {own:?}"
                );
                return Some(Err(Fault::new(FaultKind::Unsupported, message)));
            }
            axes.push(axis);
        }
        if axes.is_empty() && !others.is_empty() {
            let spelt = |names: Vec<Option<String>>, shape| {
                if is_named {
                    format!(
                        "({})",
                        names.into_iter().flatten().collect::<Vec<_>>().join(", ")
                    )
                } else {
                    format!("{shape:?}")
                }
            };
            let message = format!(
                "the dimensions {} of the column {name} are not among the table's {}",
                spelt(other_names, others),
                spelt(own_names, own)
            );
            return Some(Err(Fault::new(FaultKind::Unsupported, message)));
        }
        Some(Ok(Field::new(array, axes)))
    }
}

/// The name of each of the first `count` axes. Texts that are joined from characters have lost the last.
fn dimensions(dataset: &Subject<'_>, count: usize) -> Vec<Option<String>> {
    let names = dataset.property(Property::Dims).unwrap_or(Value::Null);
    (0..count)
        .map(|axis| Some(items(&names).get(axis)?.as_text()?.to_owned()))
        .collect()
}

fn unnamed(axis: usize) -> String {
    format!("dim_{axis}")
}
