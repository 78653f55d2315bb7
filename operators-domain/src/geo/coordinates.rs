//! The extent of a group's own latitude and longitude datasets, and of their cells.

use std::ops::ControlFlow;

use h5q_plugin_sdk::{Object, Result, Value};

use super::axes::{Axis, Coordinate, coordinates_in};
use super::extent::{Extent, FULL_CIRCLE, is_longitude, latitude, rounding_error};
use super::longitudes::{Arc, Longitudes};
use crate::attribute;

const HALF_CIRCLE: f64 = FULL_CIRCLE / 2.0;
/// No grid's cells have more corners. The bound keeps a wrong `bounds` attribute from filling the memory.
const MAX_VERTICES: i128 = 1024;

pub(super) fn extent_of(group: &Object) -> Result<Option<Extent>> {
    let coordinates = coordinates_in(group)?;
    let has = |axis| {
        coordinates
            .iter()
            .any(|(coordinate, _)| coordinate.axis == axis)
    };
    if !has(Axis::Latitude) || !has(Axis::Longitude) {
        return Ok(None);
    }
    let mut footprint = Footprint::new();
    for (Coordinate { axis, factor, .. }, dataset) in &coordinates {
        let bounds = attribute::text(dataset, "bounds").map(|name| group.at(name.trim()));
        let bounds = bounds.transpose()?.flatten();
        match axis {
            Axis::Latitude => footprint.add_latitudes(dataset, bounds.as_ref(), *factor)?,
            Axis::Longitude => footprint.add_longitudes(dataset, bounds.as_ref(), *factor)?,
        }
    }
    Ok(footprint.extent())
}

/// What the coordinates that have been read so far cover.
struct Footprint {
    south: f64,
    north: f64,
    longitudes: Longitudes,
    has_cell_around_pole: bool,
    /// How many degrees the stored numbers may be off, on each axis.
    latitude_error: f64,
    longitude_error: f64,
}

impl Footprint {
    fn new() -> Self {
        Self {
            south: f64::INFINITY,
            north: f64::NEG_INFINITY,
            longitudes: Longitudes::new(),
            has_cell_around_pole: false,
            latitude_error: 0.0,
            longitude_error: 0.0,
        }
    }

    fn add_latitudes(
        &mut self,
        centres: &Object,
        bounds: Option<&Object>,
        factor: f64,
    ) -> Result<()> {
        // The edge of a cell that is centred on a pole lies well past it.
        let edge: fn(f64) -> Option<f64> =
            |degrees| (degrees.abs() <= HALF_CIRCLE).then(|| degrees.clamp(-90.0, 90.0));
        let datasets = [(centres, latitude as fn(f64) -> Option<f64>)].into_iter();
        for (dataset, clamped) in datasets.chain(bounds.map(|bounds| (bounds, edge))) {
            for_each_angle(dataset, factor, |degrees, error| {
                if let Some(degrees) = clamped(degrees) {
                    self.south = self.south.min(degrees);
                    self.north = self.north.max(degrees);
                    self.latitude_error = self.latitude_error.max(error);
                }
            })?;
        }
        Ok(())
    }

    fn add_longitudes(
        &mut self,
        centres: &Object,
        bounds: Option<&Object>,
        factor: f64,
    ) -> Result<()> {
        let mut centre_count = 0_u64;
        let mut last_centre = None;
        for_each_angle(centres, factor, |degrees, error| {
            centre_count += 1;
            if is_longitude(degrees) {
                last_centre = Some(degrees);
                self.longitudes.add_point(degrees);
                self.longitude_error = self.longitude_error.max(error);
            }
        })?;
        let Some((bounds, vertex_count)) =
            bounds.and_then(|bounds| Some((bounds, vertex_count(bounds)?)))
        else {
            return Ok(());
        };
        let only_centre = last_centre.filter(|_| centre_count == 1);
        let mut vertices = Vec::new();
        let mut position = 0;
        for_each_angle(bounds, factor, |degrees, error| {
            if is_longitude(degrees) {
                vertices.push(degrees);
                self.longitude_error = self.longitude_error.max(error);
            }
            position += 1;
            if position % vertex_count == 0 {
                self.add_cell(&vertices, only_centre);
                vertices.clear();
            }
        })
    }

    fn add_cell(&mut self, vertices: &[f64], only_centre: Option<f64>) {
        let cell = match *vertices {
            [] => return,
            [one, other] => between_edges(one.min(other), one.max(other), only_centre),
            _ => around_vertices(vertices).unwrap_or_else(|| {
                self.has_cell_around_pole = true;
                Arc::CIRCLE
            }),
        };
        self.longitudes.add_cell(cell);
    }

    fn extent(&self) -> Option<Extent> {
        /// A cell with corners all round the globe is around a pole only if it can be that near to one.
        const POLAR_LATITUDE: f64 = 80.0;
        let arc = self.longitudes.shortest_arc()?;
        let to_pole = |degrees: f64, pole: f64| {
            let reaches_pole =
                self.has_cell_around_pole && (degrees - pole).abs() <= 90.0 - POLAR_LATITUDE;
            if reaches_pole { pole } else { degrees }
        };
        (self.south <= self.north).then(|| {
            let extent = Extent {
                west: arc.west,
                width: arc.width(),
                south: to_pole(self.south, -90.0),
                north: to_pole(self.north, 90.0),
            };
            extent.widened(self.longitude_error, self.latitude_error)
        })
    }
}

/// The cell between two meridians. With the edges 1.25 and 358.75 it is the narrow one across longitude 0.
///
/// Only a coordinate with a single cell can mean the wide one, and then its centre tells.
fn between_edges(low: f64, high: f64, only_centre: Option<f64>) -> Arc {
    let direct = Arc {
        west: low,
        east: high,
    };
    let holds_centre =
        only_centre.is_some_and(|centre| (centre - low).rem_euclid(FULL_CIRCLE) < direct.width());
    // Rounding can leave a whole circle a little short, in radians above all.
    let is_whole = direct.width() > FULL_CIRCLE - 1e-3;
    if direct.width() <= HALF_CIRCLE || is_whole || holds_centre {
        direct
    } else {
        Arc {
            west: high,
            east: low + FULL_CIRCLE,
        }
    }
}

/// The longitudes that a polygon spans, going the short way from corner to corner; `None` if it goes round a pole.
fn around_vertices(vertices: &[f64]) -> Option<Arc> {
    let first = *vertices.first()?;
    let mut arc = Arc {
        west: first,
        east: first,
    };
    let mut reached = first;
    for vertex in vertices[1..].iter().chain([&first]) {
        reached += (vertex - reached + HALF_CIRCLE).rem_euclid(FULL_CIRCLE) - HALF_CIRCLE;
        arc.west = arc.west.min(reached);
        arc.east = arc.east.max(reached);
    }
    ((reached - first).abs() < HALF_CIRCLE).then_some(arc)
}

/// The length of a bounds variable's last axis: 2 for intervals, and more for the cells of a curvilinear grid.
fn vertex_count(bounds: &Object) -> Option<i128> {
    match bounds.get("$shape")?.as_list()?.last()? {
        &Value::Int(count @ 2..=MAX_VERTICES) => Some(count),
        _ => None,
    }
}

/// Visits each element in degrees, with how far it may be off. One that is missing is NaN.
fn for_each_angle(dataset: &Object, factor: f64, mut visit: impl FnMut(f64, f64)) -> Result<()> {
    dataset.for_each_block(|block| {
        for element in block {
            let stored = element.as_f64().unwrap_or(f64::NAN);
            visit(stored * factor, rounding_error(stored) * factor.abs());
        }
        ControlFlow::Continue(())
    })
}
