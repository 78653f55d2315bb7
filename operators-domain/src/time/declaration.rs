//! How an object says that its numbers are times: in the ways of CF, pandas and NeXus.

use std::rc::Rc;

use h5q_plugin_sdk::{Object, Result, Value};
use rustc_hash::FxHashMap;

use super::axis::Axis;
use super::calendar::Calendar;
use crate::attribute;
use crate::cache::LastValueCache;
use crate::key::{Origin, is_difference};

/// The axis of the numbers under the object's key. It is looked up once for all elements of a dataset.
pub(super) fn axis_of(object: &Object) -> Option<Axis> {
    thread_local!(static LAST: LastValueCache<Option<Axis>> = const { LastValueCache::new() });
    LAST.with(|last| last.get(object.id(), object.key(), || look_up_axis(object)))
}

fn look_up_axis(object: &Object) -> Option<Axis> {
    match Origin::of(object) {
        _ if is_difference(object) => None,
        Origin::Attribute(name) => Declaration::of_attribute(object, &name).axis(),
        Origin::Element => {
            let own = Declaration::of(object);
            // A host that cannot show an object's relatives leaves a bounds variable with its own attributes.
            let completed = own.with_inherited_attributes(object);
            completed.unwrap_or(own).axis_of_values(object)
        }
        Origin::Sum | Origin::Count | Origin::Expression | Origin::Function(_) => None,
    }
}

/// The calendar in which to count from an epoch that a key gives: the object's, or else that of ISO 8601.
pub(super) fn calendar_of(object: &Object) -> Option<Calendar> {
    thread_local!(static LAST: LastValueCache<Option<Calendar>> = const { LastValueCache::new() });
    let look_up = || match attribute::text(object, "calendar") {
        Some(name) => Calendar::named(&name),
        None => Some(Calendar::Gregorian),
    };
    LAST.with(|last| last.get(object.id(), "", look_up))
}

/// The name of the dataset that holds the bounds of a time coordinate.
pub(super) fn bounds_name(coordinate: &Object) -> Option<String> {
    let name = attribute::text(coordinate, "bounds")
        .or_else(|| attribute::text(coordinate, "climatology"))?;
    Some(name.trim().to_owned())
}

/// CF's attributes `units` and `calendar`.
#[derive(Clone)]
pub(super) struct Declaration {
    units: Option<String>,
    calendar: Option<String>,
}

/// For each bounds variable of a group, by name, the declaration of the variable that names it.
type BoundsVariables = FxHashMap<String, Declaration>;

impl Declaration {
    pub(super) fn of(object: &Object) -> Self {
        Self {
            units: attribute::unit(object),
            calendar: attribute::text(object, "calendar"),
        }
    }

    /// An attribute `created` may have its own `created_units` and `created_calendar`.
    fn of_attribute(object: &Object, name: &str) -> Self {
        let own = Self {
            units: attribute::text(object, &format!("{name}_units")),
            calendar: attribute::text(object, &format!("{name}_calendar")),
        };
        own.or(&Self::of(object))
    }

    /// Takes from `fallback` what this one leaves unsaid.
    pub(super) fn or(self, fallback: &Self) -> Self {
        Self {
            units: self.units.or_else(|| fallback.units.clone()),
            calendar: self.calendar.or_else(|| fallback.calendar.clone()),
        }
    }

    fn axis(&self) -> Option<Axis> {
        Axis::parse(
            self.units.as_deref()?,
            self.calendar.as_deref().unwrap_or_default(),
        )
    }

    /// The axis of a dataset that has this declaration, by the conventions of CF, pandas or NeXus.
    pub(super) fn axis_of_values(&self, dataset: &Object) -> Option<Axis> {
        self.axis()
            .or_else(|| pandas_axis(dataset))
            .or_else(|| nexus_axis(dataset, self.units.as_deref()?))
    }

    /// A bounds variable takes the units and the calendar that it lacks from the variable that names it.
    fn with_inherited_attributes(&self, dataset: &Object) -> Result<Self> {
        thread_local!(static LAST: LastValueCache<Rc<BoundsVariables>> = const { LastValueCache::new() });
        if (self.units.is_some() && self.calendar.is_some()) || !has_last_axis_of_two(dataset) {
            return Ok(self.clone());
        }
        let path = dataset.name();
        let (group, name) = path.rsplit_once('/').unwrap_or_default();
        let file = dataset.file_id()?;
        let variables = LAST.with(|last| {
            last.get(file, group, || {
                Rc::new(bounds_variables_beside(dataset).unwrap_or_default())
            })
        });
        let bounded = variables.get(name).unwrap_or(self);
        Ok(self.clone().or(bounded))
    }
}

/// Only a dataset of this shape can hold the bounds of times, so the siblings of any other need not be read.
fn has_last_axis_of_two(dataset: &Object) -> bool {
    dataset
        .get("$shape")
        .is_some_and(|shape| shape.as_list().and_then(<[_]>::last) == Some(&Value::Int(2)))
}

fn bounds_variables_beside(dataset: &Object) -> Option<BoundsVariables> {
    let siblings = dataset.parent().ok()??.children().ok()?;
    let named_bounds = |(_, variable): &(String, Object)| {
        Some((bounds_name(variable)?, Declaration::of(variable)))
    };
    Some(siblings.iter().filter_map(named_bounds).collect())
}

/// The axis of a `datetime64` that pandas wrote.
fn pandas_axis(dataset: &Object) -> Option<Axis> {
    let step = attribute::pandas_time_step(dataset, "datetime64")?;
    Axis::parse(&format!("{step} since 1970-01-01"), "proleptic_gregorian")
}

/// The times of an NXlog count from their attribute `start`, and the pulses of an NXevent_data from `offset`.
fn nexus_axis(dataset: &Object, units: &str) -> Option<Axis> {
    // The pulses' dataset is often linked under other names too. On other fields `offset` is a number, and `1000` must
    // not pass for a year.
    let is_date = |offset: &String| offset.trim().parse::<f64>().is_err();
    let epoch = match (
        attribute::text(dataset, "start"),
        attribute::text(dataset, "offset"),
    ) {
        (_, Some(offset)) if dataset.name().ends_with("/event_time_zero") => offset,
        (start, offset) => start.or(offset.filter(is_date))?,
    };
    Axis::parse(&format!("{units} since {epoch}"), "proleptic_gregorian")
}
