//! What Python has to know of a dataset before it reads a slice. `_variable.py` has the meaning of each field.

use h5q_engine::array::ArrayError;
use h5q_engine::data::{Spacing, Values};
use h5q_engine::{AttributeRole, FaultKind, Kind, Property, Subject, Target, Value, text};

use crate::arrays::ragged_numbers;

type Description = Value<'static>;

/// The properties that reading needs, and those that xarray keeps as a variable's encoding.
const PROPERTIES: [Property; 9] = [
    Property::Shape,
    Property::Dtype,
    Property::Chunks,
    Property::Maxshape,
    Property::Fillvalue,
    Property::Compression,
    Property::CompressionOpts,
    Property::Shuffle,
    Property::Fletcher32,
];

/// A dataset with its coordinates.
pub(crate) fn with_coordinates(dataset: &Subject<'_>) -> Result<Description, ArrayError> {
    let values = dataset.values_or_reason();
    let values = values.ok_or(ArrayError::NoDataset(dataset.kind()))?;
    let values = values.map_err(ArrayError::NoValues)?;
    let shape = indexed_shape(&values);
    let holder_at = |path: &str| {
        // Whoever reads the coordinate gets its warnings.
        let describe = |holder: &Subject<'_>| {
            let values = holder.quietly(|| holder.values())?;
            Some(variable(holder, &values))
        };
        dataset.with_object_at(path, describe).flatten()
    };
    let of_axes = (0..).zip(shape).filter_map(|(axis, &length)| {
        let coordinate = dataset.coordinate(axis, length)?;
        Some(object([
            ("variable", holder_at(&coordinate.path)?),
            ("name", coordinate.name.into()),
            ("axes", Value::from_iter([axis as u64])),
            ("is_auxiliary", Value::Bool(false)),
            (
                "is_computed",
                Value::Bool(coordinate.spacing != Spacing::Listed),
            ),
        ]))
    });
    let auxiliary = dataset.auxiliary_coordinates(shape).into_iter();
    let auxiliary = auxiliary.filter_map(|coordinate| {
        Some(object([
            ("variable", holder_at(&coordinate.path)?),
            (
                "name",
                coordinate.path.rsplit('/').next()?.to_owned().into(),
            ),
            (
                "axes",
                coordinate.axes.iter().map(|&axis| axis as u64).collect(),
            ),
            ("is_auxiliary", Value::Bool(true)),
            ("is_computed", Value::Bool(false)),
        ]))
    });
    let coordinates = of_axes.chain(auxiliary).collect();
    Ok(Value::List(vec![variable(dataset, &values), coordinates]))
}

/// As [`with_coordinates`]; null if the object has no values.
pub(crate) fn if_it_has_values(object: &Subject<'_>) -> Description {
    // Whoever reads the values gets their warnings.
    let (described, faults) = object.capturing(|| with_coordinates(object));
    let errors = faults
        .into_iter()
        .filter(|fault| fault.kind() != FaultKind::Warning);
    errors.for_each(|error| object.report(error));
    described.unwrap_or(Value::Null)
}

/// A dataset's stored array, without coordinates; null for another kind of object.
pub(crate) fn as_stored(object: &Subject<'_>) -> Description {
    let without_coordinates = |values| vec![variable(object, &values), Value::List(Vec::new())];
    object
        .stored_values()
        .map(without_coordinates)
        .map_or(Value::Null, Value::List)
}

/// A group's attributes, the paths of its datasets, and those of its groups.
pub(crate) fn group(group: &Subject<'_>) -> Description {
    let links = group.links();
    let children = links.iter().filter_map(|(name, target)| {
        let describe = |child: &Subject<'_>| (child.kind(), child.name().to_owned(), child.id());
        let (kind, path, id) = group.with_object_at(&text::decode(name), describe)?;
        // A program that descends into every group must not follow a link back up.
        let is_ancestor =
            |levels| group.with_object_at(&"../".repeat(levels), |above| above.id()) == Some(id);
        let may_circle = kind == Kind::Group
            && (!matches!(target, Target::Hard(_))
                || (0..path.matches('/').count()).any(is_ancestor));
        (!may_circle).then_some((kind, path))
    });
    let children: Vec<_> = children.collect();
    let paths = |wanted| {
        let of_kind = children.iter().filter(move |(kind, _)| *kind == wanted);
        of_kind.map(|(_, path)| path.clone()).collect()
    };
    Value::List(vec![
        attributes(group),
        paths(Kind::Dataset),
        paths(Kind::Group),
    ])
}

fn variable(dataset: &Subject<'_>, values: &Values<'_>) -> Description {
    let shape = indexed_shape(values);
    // Whether a scalar has `$dims` can take a walk of the whole file to find out, and it has no names either way.
    let dims = (!shape.is_empty()).then(|| dataset.property(Property::Dims));
    let properties = PROPERTIES.into_iter().filter_map(|property| {
        let value = dataset.property(property)?.into_owned();
        Some((property.name()[1..].into(), value))
    });
    let text_axes = values.characters().map(|characters| match values.shape() {
        // A single row of characters is one text, and no list of one.
        [] => (0..shape.len() as u64).collect(),
        _ => Value::from_iter([characters.axis as u64]),
    });
    let empty = values.empty_block();
    let item_type = ragged_numbers(&empty).map(|numbers| numbers.number_type().name());
    object([
        ("path", dataset.name().to_owned().into()),
        ("shape", shape.iter().copied().collect()),
        (
            "stored_shape",
            values.stored().shape().iter().copied().collect(),
        ),
        ("dims", or_null(dims.flatten().map(Value::into_owned))),
        ("attributes", attributes_with_unit(dataset, values)),
        ("properties", Value::Object(properties.collect())),
        ("text_axes", text_axes.unwrap_or(Value::List(Vec::new()))),
        ("descr", or_null(values.stored().numpy_type())),
        (
            "number_type",
            or_null(empty.number_type().map(|it| it.name())),
        ),
        ("item_type", or_null(item_type)),
        ("is_decoded", Value::Bool(values.is_packed())),
    ])
}

/// A plugin's convention can give the values a unit, which then takes the place of the stored one.
fn attributes_with_unit(dataset: &Subject<'_>, values: &Values<'_>) -> Description {
    let is_as_stored =
        dataset.decoding().is_some_and(|it| it.changes_values()) && !values.is_packed();
    let unit = dataset
        .decoding()
        .filter(|_| !is_as_stored)
        .and_then(|decoding| decoding.unit);
    match (attributes(dataset), unit) {
        (Value::List(mut all), Some(unit)) => {
            all.retain(
                |it| !matches!(it, Value::List(parts) if parts[0].as_text() == Some("units")),
            );
            all.push(Value::List(vec![
                "units".into(),
                unit.into(),
                "string".into(),
                Value::Bool(false),
            ]));
            Value::List(all)
        }
        (all, _) => all,
    }
}

/// The shape that a slice refers to. It has the axis of characters that are joined into texts.
fn indexed_shape<'v>(values: &'v Values<'_>) -> &'v [u64] {
    values
        .characters()
        .map_or(values.shape(), |characters| characters.shape)
}

/// Each attribute's name, value and type, and whether it is one of packing.
///
/// Those that tie datasets to dimensions are left undecoded: a scale's list of references grows with the whole file.
fn attributes(holder: &Subject<'_>) -> Description {
    let describe = |(name, dtype): (String, Option<String>)| {
        let role = AttributeRole::of(holder, &name);
        let is_packing = role == AttributeRole::Packing;
        let value = (role != AttributeRole::Axes).then(|| holder.attribute(&name))??;
        Some(Value::List(vec![
            name.into(),
            if is_packing {
                numbers_of_members(value)
            } else {
                value.into_owned()
            },
            or_null(dtype),
            Value::Bool(is_packing),
        ]))
    };
    holder
        .attribute_types()
        .into_iter()
        .filter_map(describe)
        .collect()
}

/// xarray compares a fill value with the numbers of an enumeration, and not with their names.
fn numbers_of_members(value: Value<'_>) -> Description {
    match value {
        Value::Member(_, number) => Value::Int(number),
        Value::List(items) => items.into_iter().map(numbers_of_members).collect(),
        other => other.into_owned(),
    }
}

fn object<const N: usize>(members: [(&'static str, Description); N]) -> Description {
    Value::Object(members.map(|(name, value)| (name.into(), value)).into())
}

fn or_null(value: Option<impl Into<Description>>) -> Description {
    value.map_or(Value::Null, Into::into)
}
