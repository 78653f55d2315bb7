//! How an object says that its numbers are times: in the ways of CF, pandas and NeXus.

use std::rc::Rc;

use h5q_plugin_sdk::{Object, Result, Value};
use rustc_hash::FxHashMap;

use super::axis::Axis;
use crate::attribute;
use crate::memo::Memo;

/// The axis of the numbers under the object's key. It is looked up once for all elements of a dataset.
pub(super) fn axis_of(object: &Object) -> Option<Axis> {
    thread_local!(static LAST: Memo<Option<Axis>> = const { Memo::new() });
    LAST.with(|last| last.get(object.id(), object.key(), || look_up(object)))
}

fn look_up(object: &Object) -> Option<Axis> {
    if attribute::last_function(object).is_some() {
        return None;
    }
    let own = Declaration::of(object, object.key());
    let is_of_values = object.key().starts_with('$');
    if !is_of_values {
        return own.axis();
    }
    // A host that cannot show an object's relatives leaves a bounds variable with its own attributes.
    let completed = own
        .completed_by_bounded_variable(object)
        .unwrap_or_else(|_| own.clone());
    completed
        .axis()
        .or_else(|| pandas_axis(object))
        .or_else(|| log_axis(object, own.units.as_deref()?))
}

/// CF's two attributes.
#[derive(Clone)]
struct Declaration {
    units: Option<String>,
    calendar: Option<String>,
}

/// For each bounds variable of a group, by name, the declaration of the variable that names it.
type BoundsVariables = FxHashMap<String, Declaration>;

impl Declaration {
    fn of(object: &Object, key: &str) -> Self {
        let text = |name: &str| {
            attribute::text(object, &format!("{key}_{name}"))
                .or_else(|| attribute::text(object, name))
        };
        Self {
            units: text("units"),
            calendar: text("calendar"),
        }
    }

    fn axis(&self) -> Option<Axis> {
        Axis::parse(
            self.units.as_deref()?,
            self.calendar.as_deref().unwrap_or_default(),
        )
    }

    fn completed_by_bounded_variable(&self, dataset: &Object) -> Result<Self> {
        thread_local!(static LAST: Memo<Rc<BoundsVariables>> = const { Memo::new() });
        let mut completed = self.clone();
        if (self.units.is_some() && self.calendar.is_some()) || !holds_pairs(dataset) {
            return Ok(completed);
        }
        let path = dataset.name();
        let (group, name) = path.rsplit_once('/').unwrap_or_default();
        let file = dataset.file_id()?;
        let variables = LAST.with(|last| {
            last.get(file, group, || {
                Rc::new(bounds_variables_beside(dataset).unwrap_or_default())
            })
        });
        if let Some(bounded) = variables.get(name) {
            completed.units = completed.units.or_else(|| bounded.units.clone());
            completed.calendar = completed.calendar.or_else(|| bounded.calendar.clone());
        }
        Ok(completed)
    }
}

/// A span of time has two ends, so only such a dataset can hold bounds.
fn holds_pairs(dataset: &Object) -> bool {
    dataset
        .get("$shape")
        .is_some_and(|shape| shape.as_list().and_then(<[_]>::last) == Some(&Value::Int(2)))
}

fn bounds_variables_beside(dataset: &Object) -> Option<BoundsVariables> {
    let siblings = dataset.parent().ok()??.children().ok()?;
    let named_bounds = |(_, variable): &(String, Object)| {
        let name = attribute::text(variable, "bounds")
            .or_else(|| attribute::text(variable, "climatology"))?;
        Some((name.trim().to_owned(), Declaration::of(variable, "$value")))
    };
    Some(siblings.iter().filter_map(named_bounds).collect())
}

/// pandas notes NumPy's type: of an index in `kind`, of a block in `value_type`, and of a table's column by its name.
fn pandas_axis(dataset: &Object) -> Option<Axis> {
    let names = match dataset
        .key()
        .split('.')
        .nth(1)
        .filter(|column| column.parse::<u64>().is_err())
    {
        Some(column) => [format!("{column}_kind"), format!("{column}_dtype")],
        None => ["kind".to_owned(), "value_type".to_owned()],
    };
    let step = names.iter().find_map(|name| {
        let numpy_type = attribute::text(dataset, name)?;
        let details = numpy_type
            .strip_prefix("datetime64")?
            .trim_matches(['[', ']']);
        // A time zone may follow the step, and the numbers are in UTC all the same.
        details.split(',').next().map(str::to_owned)
    })?;
    Axis::parse(
        &format!(
            "{} since 1970-01-01",
            if step.is_empty() { "ns" } else { &step }
        ),
        "proleptic_gregorian",
    )
}

/// The times of an NXlog count from their attribute `start`.
fn log_axis(dataset: &Object, units: &str) -> Option<Axis> {
    let start = attribute::text(dataset, "start")?;
    Axis::parse(
        &format!("{} since {start}", units.trim()),
        "proleptic_gregorian",
    )
}
