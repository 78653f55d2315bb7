//! netCDF, in both of its containers.

use h5q_core::backend::{Data, Links, Meaning, Target};
use h5q_core::{Property, Subject, Value, Width};

use h5q_core::data::{Coordinate, Spacing};

use super::dimension_scales::DimensionScales;
use super::netcdf_dimensions::{Dimensions, NON_COORDINATE};
use super::zarr::is_zarr;
use crate::arrays::{Texts, text_of_bytes};
use crate::convention::{Claim, Convention, Dataset};
use crate::coordinates::{is_bare_dimension, listed_at};
use crate::file::{Fact, File, Node, Result};
use crate::value::items;
use crate::view::Container;

/// Attributes that only the netCDF library writes.
const MARKS: [&str; 4] = [
    "_NCProperties",
    "_nc3_strict",
    "_Netcdf4Dimid",
    "_Netcdf4Coordinates",
];

/// The attributes of dimension scales, which the library hides along with its marks.
const SCALE_ATTRIBUTES: [&str; 4] = ["CLASS", "NAME", "DIMENSION_LIST", "REFERENCE_LIST"];

pub(super) struct NetCdf;

/// Whether the root has a mark, as every file has that was written since 2016.
struct HasMarkedRoot(bool);

impl Fact for HasMarkedRoot {
    fn find(file: &File) -> Self {
        // A store that was converted from netCDF can keep its marks, and has none of its rules.
        let is_marked = || !is_zarr(file) && MARKS.iter().any(|mark| file.root_has(mark));
        Self(file.container == Container::NetCdf3 || is_marked())
    }
}

/// Whether any object has a mark. This takes a walk of the whole file if none has.
struct IsNetCdf(bool);

impl Fact for IsNetCdf {
    fn find(file: &File) -> Self {
        let is_marked =
            |node: Node<'_>| MARKS.iter().any(|mark| node.has(mark)) || is_bare_dimension(&node);
        Self(file.fact::<HasMarkedRoot>().0 || file.walk().any(|(_, node)| is_marked(node)))
    }
}

fn is_netcdf4(file: &File) -> bool {
    file.container == Container::Hdf5 && file.fact::<IsNetCdf>().0
}

/// Whether a dataset with axes is a netCDF variable. One without dimension scales is not worth a walk of the file.
fn is_variable(file: &File, dataset: &Node<'_>) -> bool {
    let has_scales = || dataset.has("DIMENSION_LIST") || dataset.has("CLASS");
    file.fact::<HasMarkedRoot>().0 || (has_scales() && file.fact::<IsNetCdf>().0)
}

impl Convention for NetCdf {
    fn claim<'a>(
        &self,
        dataset: &Dataset<'a, '_>,
        stored: Box<dyn Data + 'a>,
    ) -> Result<Claim<'a>> {
        let Dataset { file, node, .. } = *dataset;
        if is_bare_dimension(node) {
            let reason = "it is a netCDF dimension and no variable, so it has no values; \
                          --logical shows only the variables";
            return Ok(Claim::Meant(Meaning::NoValues(reason)));
        }
        let holds_characters =
            !stored.is_numeric() && !stored.shape().is_empty() && node.dtype() == "|S1";
        let spells_text = || {
            let dimensions = file.fact::<Dimensions>();
            matches!(dimensions.of(node.id)[..], [.., Some(last)] if last.spells_text)
        };
        if !(holds_characters && is_variable(file, node) && spells_text()) {
            return Ok(Claim::Declined(stored));
        }
        let longer = if file.view.logical {
            dimension_lengths(file, node)
        } else {
            None
        };
        let shape = longer.unwrap_or_else(|| stored.shape().to_vec());
        let last_axis = shape.len() - 1;
        let texts = Texts::new(stored, shape, last_axis, text_of_bytes);
        Ok(Claim::Meant(Meaning::Decoded(Box::new(texts))))
    }

    fn implied_fills(&self, dataset: &Dataset<'_, '_>) -> Vec<Value<'static>> {
        let Dataset { file, node, .. } = *dataset;
        let Some(fill) = default_fill(&node.dtype()).filter(|_| !node.has("_FillValue")) else {
            return Vec::new();
        };
        // A scalar has no scales to give it away, but it is quickly read.
        let is_unwritten_scalar = || {
            node.shape().is_some_and(|shape| shape.is_empty())
                && node.elements().is_ok_and(|only| only == [fill.clone()])
        };
        let has_default = is_variable(file, node) || (is_unwritten_scalar() && is_netcdf4(file));
        Vec::from_iter(has_default.then_some(fill))
    }

    fn dimensions(&self, file: &File, dataset: &Node<'_>) -> Result<Option<Value<'static>>> {
        if file.container == Container::NetCdf3 {
            return Ok(dataset
                .object
                .property(Property::Dims)?
                .map(Value::into_owned));
        }
        if dataset.shape().is_some_and(|shape| shape.is_empty()) {
            return Ok(is_netcdf4(file).then_some(Value::List(Vec::new())));
        }
        if !is_variable(file, dataset) {
            return Ok(None);
        }
        let dimensions = file.fact::<Dimensions>();
        let names = dimensions
            .of(dataset.id)
            .into_iter()
            .map(|dimension| Some(dimension?.name.clone()));
        Ok(names
            .collect::<Option<Value<'static>>>()
            .filter(|names| !items(names).is_empty()))
    }

    /// The attached scale, or else the variable that is named after the dimension, in the nearest group that has one.
    fn coordinate(
        &self,
        file: &File,
        dataset: &Subject<'_>,
        axis: usize,
        length: u64,
    ) -> Option<Coordinate> {
        if let Some(attached) = DimensionScales.coordinate(file, dataset, axis, length) {
            return Some(attached);
        }
        let dimensions = dataset.property(Property::Dims)?;
        let name = items(&dimensions).get(axis)?.as_text()?;
        let is_along_it = |variable: &Subject<'_>| {
            variable
                .property(Property::Dims)
                .is_none_or(|own| items(&own).first().and_then(Value::as_text) == Some(name))
        };
        let paths =
            (1..=dataset.name().matches('/').count()).map(|levels| "../".repeat(levels) + name);
        paths
            .filter(|path| dataset.with_object_at(path, is_along_it) == Some(true))
            .filter_map(|path| listed_at(dataset, &path, length))
            .find(|coordinate| coordinate.spacing == Spacing::Listed)
    }

    fn logical_links(&self, file: &File, _: &Node<'_>, stored: &Links) -> Option<Links> {
        if !is_netcdf4(file) {
            return None;
        }
        let is_hidden = |target: &Target| match target {
            Target::Hard(id) => file.node(*id).is_ok_and(|node| is_bare_dimension(&node)),
            _ => false,
        };
        let mut shown = Links::default();
        for (name, target) in stored.iter().filter(|(_, target)| !is_hidden(target)) {
            let own_name = name
                .strip_prefix(NON_COORDINATE.as_bytes())
                .filter(|own| !own.is_empty());
            shown.push(own_name.unwrap_or(name), target.clone());
        }
        Some(shown)
    }

    fn hides_attribute(&self, file: &File, name: &str) -> bool {
        (MARKS.contains(&name) || SCALE_ATTRIBUTES.contains(&name)) && is_netcdf4(file)
    }

    fn logical_property(
        &self,
        file: &File,
        dataset: &Node<'_>,
        property: Property,
    ) -> Result<Option<Value<'static>>> {
        Ok((property == Property::Shape)
            .then(|| dimension_lengths(file, dataset))
            .flatten()
            .map(Value::from_iter))
    }
}

/// The lengths of a variable's dimensions, if it has an unlimited one, along which it may be shorter than others.
fn dimension_lengths(file: &File, variable: &Node<'_>) -> Option<Vec<u64>> {
    let max_shape = variable.object.property(Property::Maxshape).ok()??;
    let max_shape = items(&max_shape);
    if file.container != Container::Hdf5
        || !max_shape.contains(&Value::Null)
        || !is_variable(file, variable)
    {
        return None;
    }
    let mut shape = variable.shape()?;
    let dimensions = file.fact::<Dimensions>();
    for ((length, max_length), dimension) in shape
        .iter_mut()
        .zip(max_shape)
        .zip(dimensions.of(variable.id))
    {
        if let Some(dimension) = dimension.filter(|_| *max_length == Value::Null) {
            *length = dimension.length.max(*length);
        }
    }
    // An array's size has to fit 64 bits.
    shape
        .iter()
        .try_fold(1_u64, |size, &length| size.checked_mul(length.max(1)))
        .map(|_| shape)
}

/// What the library leaves in unwritten cells. Bytes have too few values to spare one.
fn default_fill(dtype: &str) -> Option<Value<'static>> {
    const FLOAT_FILL: f64 = 9.969_209_968_386_869e36;
    Some(match dtype {
        "int16" => Value::Int(-32_767),
        "uint16" => Value::Int(65_535),
        "int32" => Value::Int(-2_147_483_647),
        "uint32" => Value::Int(4_294_967_295),
        "int64" => Value::Int(-9_223_372_036_854_775_806),
        "uint64" => Value::Int(18_446_744_073_709_551_614),
        "float32" => Value::Float(FLOAT_FILL, Width::Single),
        "float64" => FLOAT_FILL.into(),
        _ => return None,
    })
}
