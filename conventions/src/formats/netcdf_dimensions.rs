//! The dimensions of a netCDF file, which take a look at all of its variables to know.
//!
//! netCDF-4 stores each dimension as a dimension scale of its name. That is the variable of the same name or, if
//! there is none, an empty stand-in: a bare dimension.

use h5q_core::backend::{Kind, ObjectId};
use h5q_core::{Property, Value};
use rustc_hash::{FxHashMap, FxHashSet};

use super::dimension_scales::{last_part, scale_paths};
use crate::coordinates::is_bare_dimension;
use crate::file::{Fact, File, Node};
use crate::value::{items, lengths};
use crate::view::Container;

/// Starts the stored name of a variable that has the name of a dimension, but is not its coordinates.
pub(super) const NON_COORDINATE: &str = "_nc4_non_coord_";

pub(super) struct Dimension {
    pub(super) name: String,
    /// The most that any variable has along it.
    pub(super) length: u64,
    /// By xarray's rule: it is no variable, and is only ever the last dimension of character variables.
    pub(super) spells_text: bool,
}

/// Dimensions are known by their path: that of their scale, or in netCDF-3 the one that it would have.
#[derive(Default)]
pub(super) struct Dimensions {
    by_path: FxHashMap<String, Dimension>,
    /// For each variable, the dimension of each axis.
    axes: FxHashMap<ObjectId, Vec<Option<String>>>,
}

impl Dimensions {
    /// The dimension of each axis of a variable. It is `None` for a dataset that netCDF has not written.
    pub(super) fn of(&self, variable: ObjectId) -> Vec<Option<&Dimension>> {
        self.axes
            .get(&variable)
            .into_iter()
            .flatten()
            .map(|path| self.by_path.get(path.as_ref()?))
            .collect()
    }

    fn add(&mut self, variable: &Variable, axes: Vec<Option<String>>) {
        for (axis, (path, &length)) in axes.iter().zip(&variable.shape).enumerate() {
            let Some(path) = path else { continue };
            let unused = || Dimension {
                name: last_part(path).to_owned(),
                length: 0,
                spells_text: true,
            };
            let dimension = self.by_path.entry(path.clone()).or_insert_with(unused);
            if !variable.is_bare_dimension {
                dimension.length = dimension.length.max(length);
                dimension.spells_text &=
                    variable.holds_characters && axis + 1 == variable.shape.len();
            }
        }
        self.axes.insert(variable.id, axes);
    }
}

/// What is noted of each dataset on the walk.
struct Variable {
    id: ObjectId,
    path: String,
    shape: Vec<u64>,
    holds_characters: bool,
    is_bare_dimension: bool,
    /// The paths of its dimensions, as far as it names them.
    axes: Vec<Option<String>>,
    /// If it is a dimension's scale: that dimension's number, if it has one.
    scale_number: Option<u64>,
    /// The numbers of its dimensions. A scale can have no scales attached, so one with several axes has only these.
    dimension_numbers: Vec<u64>,
}

impl Variable {
    fn read(path: String, node: &Node<'_>, container: Container) -> Self {
        let shape = node.shape().unwrap_or_default();
        let numbers = |name| {
            node.attribute(name)
                .as_ref()
                .and_then(lengths)
                .unwrap_or_default()
        };
        let mut axes = match container {
            Container::NetCdf3 => {
                let names = node
                    .object
                    .property(Property::Dims)
                    .ok()
                    .flatten()
                    .unwrap_or(Value::Null);
                items(&names)
                    .iter()
                    .map(|name| Some(format!("/{}", name.as_text()?)))
                    .collect()
            }
            _ if node.text("CLASS").as_deref() == Some("DIMENSION_SCALE") => {
                vec![Some(path.clone())]
            }
            _ => scale_paths(node),
        };
        axes.resize(shape.len(), None);
        Self {
            id: node.id,
            holds_characters: node.dtype() == "|S1",
            is_bare_dimension: is_bare_dimension(node),
            scale_number: numbers("_Netcdf4Dimid").pop().filter(|_| {
                axes.first()
                    .is_some_and(|first| first.as_ref() == Some(&path))
            }),
            dimension_numbers: if axes.contains(&None) {
                numbers("_Netcdf4Coordinates")
            } else {
                Vec::new()
            },
            path,
            shape,
            axes,
        }
    }
}

impl Fact for Dimensions {
    fn find(file: &File) -> Self {
        let datasets = file.walk().filter(|(_, node)| node.kind() == Kind::Dataset);
        let variables: Vec<_> = datasets
            .map(|(path, node)| Variable::read(path, &node, file.container))
            .collect();
        let by_number: FxHashMap<u64, &String> = variables
            .iter()
            .filter_map(|variable| Some((variable.scale_number?, &variable.path)))
            .collect();
        let mut dimensions = Self::default();
        for variable in &variables {
            let numbered = |axis: usize| {
                Some((*by_number.get(variable.dimension_numbers.get(axis)?)?).clone())
            };
            let axes = variable
                .axes
                .iter()
                .enumerate()
                .map(|(axis, path)| path.clone().or_else(|| numbered(axis)));
            dimensions.add(variable, axes.collect());
        }
        let real = variables
            .iter()
            .filter(|variable| !variable.is_bare_dimension);
        let variable_paths: FxHashSet<_> = real
            .map(|variable| variable.path.replace(NON_COORDINATE, ""))
            .collect();
        for (path, dimension) in &mut dimensions.by_path {
            dimension.spells_text &= !variable_paths.contains(path);
        }
        dimensions
    }
}
