//! The period that an object's data covers.

use std::ops::{ControlFlow, Range};

use h5q_plugin_sdk::{Object, Result, Value};

use super::axis::Axis;
use super::declaration::{Declaration, bounds_name};
use super::instant::Instant;
use super::reading::period;
use crate::attribute;

/// A period, without its end.
type Coverage = Range<Instant>;

/// What ACDD's attributes declare, or else the range of a group's time coordinate.
pub(super) fn coverage_of(object: &Object) -> Result<Option<Coverage>> {
    let declared = ["time_coverage_start", "time_coverage_end"]
        .map(|name| period(&attribute::text(object, name)?));
    let has_both = declared.iter().all(Option::is_some);
    let of_coordinates = if has_both {
        None
    } else {
        coverage_of_coordinates(object)?
    };
    // One attribute alone, as beside an end of "present", shows no more than that its own date is covered.
    Ok(of_coordinates.or_else(|| declared.into_iter().flatten().reduce(hull)))
}

/// Why a dataset may be its group's time coordinate, from the strongest reason to the weakest.
///
/// A forecast has its reference time beside its valid time, and ARM a `base_time` beside `time`, so not every dataset of
/// instants counts.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Evidence {
    /// It has the `standard_name` `time`, or the `axis` `T`.
    Declared,
    Name,
    /// It is the coordinate variable of a dimension.
    Dimension,
    /// Its units are those of instants.
    Units,
}

struct Candidate<'a> {
    name: String,
    dataset: Object<'a>,
    /// `None` for dates that are stored as text.
    axis: Option<Axis>,
    bounds: Option<String>,
    evidence: Evidence,
}

impl<'a> Candidate<'a> {
    fn new((name, dataset): (String, Object<'a>)) -> Option<Self> {
        let has_time_name = ["time", "times", "time_index"].contains(&&*name.to_lowercase());
        let axis = Declaration::of(&dataset).axis_of_values(&dataset);
        if axis.is_none() && !(has_time_name && holds_text(&dataset)) {
            return None;
        }
        let says = |attribute, text: &str| {
            attribute::text(&dataset, attribute)
                .is_some_and(|own| own.trim().eq_ignore_ascii_case(text))
        };
        let is_own_dimension = |dimensions: Value| dimensions.unwrapped().as_text() == Some(&name);
        let evidence = if says("standard_name", "forecast_reference_time") {
            Evidence::Units
        } else if says("standard_name", "time") || says("axis", "T") {
            Evidence::Declared
        } else if has_time_name {
            Evidence::Name
        } else if dataset.get("$dims").is_some_and(is_own_dimension) {
            Evidence::Dimension
        } else {
            Evidence::Units
        };
        let bounds = bounds_name(&dataset);
        Some(Self {
            name,
            dataset,
            axis,
            bounds,
            evidence,
        })
    }

    /// The range of the bounds if there are any, else that of the coordinate itself.
    fn coverage(&self, group: &Object) -> Result<Option<Coverage>> {
        if let Some(name) = &self.bounds
            && let Some(bounds) = group.at(name)?
            && let Some(axis) = Declaration::of(&bounds)
                .or(&Declaration::of(&self.dataset))
                .axis_of_values(&bounds)
            && let Some((first, last)) = extremes(&bounds, Some(axis))?
        {
            // January's upper bound is 1 February. Only bounds that are all equal include their end.
            return Ok(Some(first..last.max(first.next_nanosecond())));
        }
        Ok(extremes(&self.dataset, self.axis)?.map(|(first, last)| first..last.next_nanosecond()))
    }
}

/// The range of the candidates with the strongest evidence, among those that hold any valid time.
fn coverage_of_coordinates(group: &Object) -> Result<Option<Coverage>> {
    let mut candidates: Vec<_> = group
        .children()?
        .into_iter()
        .filter_map(Candidate::new)
        .collect();
    // A bounds variable may repeat its coordinate's attributes.
    let bounds: Vec<_> = candidates
        .iter()
        .filter_map(|candidate| candidate.bounds.clone())
        .collect();
    candidates.retain(|candidate| candidate.bounds.is_some() || !bounds.contains(&candidate.name));
    candidates.sort_by_key(|candidate| candidate.evidence);
    for equals in candidates.chunk_by(|one, other| one.evidence == other.evidence) {
        let ranges: Vec<_> = equals
            .iter()
            .map(|candidate| candidate.coverage(group))
            .collect::<Result<_>>()?;
        if let Some(coverage) = ranges.into_iter().flatten().reduce(hull) {
            return Ok(Some(coverage));
        }
    }
    Ok(None)
}

/// The first and the last instant in a dataset. Without an axis, its elements are dates as text.
fn extremes(dataset: &Object, axis: Option<Axis>) -> Result<Option<(Instant, Instant)>> {
    // The host has these faster, and an index may have kept them. They fail if a stray number is no time.
    if let Some(axis) = axis {
        let (Some(min), Some(max)) = (dataset.get("$min"), dataset.get("$max")) else {
            return Ok(None);
        };
        if let Some(both) = axis.at(&min).zip(axis.at(&max)) {
            return Ok(Some(both));
        }
    }
    let instant_of = |element: &Value| match axis {
        Some(axis) => axis.at(element),
        None => Some(period(element.as_text()?)?.start),
    };
    let mut extremes = None;
    dataset.for_each_block(|block| {
        for instant in block.iter().filter_map(instant_of) {
            let (first, last) = extremes.unwrap_or((instant, instant));
            extremes = Some((first.min(instant), last.max(instant)));
        }
        ControlFlow::Continue(())
    })?;
    Ok(extremes)
}

fn holds_text(dataset: &Object) -> bool {
    let dtype = dataset.get("$dtype");
    let name = dtype.as_ref().and_then(Value::as_text);
    name.is_some_and(|name| name == "string" || name.starts_with("|S"))
}

/// The shortest period that holds both.
fn hull(one: Coverage, other: Coverage) -> Coverage {
    one.start.min(other.start)..one.end.max(other.end)
}
