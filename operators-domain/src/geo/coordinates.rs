//! The extent of a group's own latitude and longitude datasets.

use std::ops::ControlFlow;

use h5q_plugin_sdk::{Object, Result, Value};

use super::extent::{Extent, FULL_CIRCLE, is_longitude, latitude};
use crate::attribute;

pub(super) fn extent_of(group: &Object) -> Result<Option<Extent>> {
    let children = group.children()?;
    let along = |name, direction| {
        let members = children.iter().map(|(_, child)| child);
        members
            .filter(|child| is_coordinate(child, name, direction))
            .collect::<Vec<_>>()
    };
    let latitude_datasets = along("latitude", "north");
    if latitude_datasets.is_empty() {
        return Ok(None);
    }
    let mut longitudes = Longitudes::new();
    for_each_number(&along("longitude", "east"), |degrees| {
        longitudes.add(degrees)
    })?;
    let Some(arc) = longitudes.shortest_arc() else {
        return Ok(None);
    };
    let mut latitudes = Bounds::EMPTY;
    for_each_number(&latitude_datasets, |degrees| {
        latitude(degrees)
            .into_iter()
            .for_each(|degrees| latitudes.add(degrees))
    })?;
    let latitudes = latitudes.as_printed();
    let arc = arc.as_printed();
    Ok(Extent::new(
        arc.low,
        latitudes.low,
        arc.high,
        latitudes.high,
    ))
}

/// CF spells the unit `degrees_north`, `degree_N`, `degreesN` and so on.
fn is_coordinate(object: &Object, standard_name: &str, direction: &str) -> bool {
    let has_direction = |units: String| {
        let units = units.trim().to_lowercase();
        let suffix = units
            .strip_prefix("degree")
            .map(|rest| rest.trim_start_matches(['s', '_', ' ']));
        suffix == Some(direction) || suffix == direction.get(..1)
    };
    let units = attribute::text(object, "units");
    let is_in_radians = units.as_ref().is_some_and(|units| units.starts_with("rad"));
    units.is_some_and(has_direction)
        || (!is_in_radians
            && attribute::text(object, "standard_name")
                .is_some_and(|name| name.trim() == standard_name))
}

fn for_each_number(datasets: &[&Object], mut visit: impl FnMut(f64)) -> Result<()> {
    datasets.iter().try_for_each(|dataset| {
        dataset.for_each_block(|block| {
            block.iter().filter_map(Value::as_f64).for_each(&mut visit);
            ControlFlow::Continue(())
        })
    })
}

#[derive(Clone, Copy, Debug, PartialEq)]
struct Bounds {
    low: f64,
    high: f64,
}

impl Bounds {
    const EMPTY: Self = Self {
        low: f64::INFINITY,
        high: f64::NEG_INFINITY,
    };

    fn add(&mut self, degrees: f64) {
        self.low = self.low.min(degrees);
        self.high = self.high.max(degrees);
    }

    /// A 32-bit 62.1 is a little below 62.1, and would miss a place at 62.1.
    fn as_printed(self) -> Self {
        let printed = |degrees: f64| {
            let single = Some(Value::Single(degrees as f32))
                .filter(|single| single.as_f64() == Some(degrees));
            single
                .and_then(|single| single.as_decimal())
                .unwrap_or(degrees)
        };
        Self {
            low: printed(self.low),
            high: printed(self.high),
        }
    }
}

/// Any number of longitudes in bounded memory: the outermost two in each tenth of a degree.
struct Longitudes {
    sectors: Vec<Option<Bounds>>,
    as_stored: Bounds,
}

impl Longitudes {
    const SECTORS: usize = 3600;

    fn new() -> Self {
        Self {
            sectors: vec![None; Self::SECTORS],
            as_stored: Bounds::EMPTY,
        }
    }

    fn add(&mut self, degrees: f64) {
        if !is_longitude(degrees) {
            return;
        }
        self.as_stored.add(degrees);
        let turned = degrees.rem_euclid(FULL_CIRCLE);
        let position =
            ((turned / FULL_CIRCLE * Self::SECTORS as f64) as usize).min(Self::SECTORS - 1);
        let sector = self.sectors[position].get_or_insert(Bounds {
            low: degrees,
            high: degrees,
        });
        if turned < sector.low.rem_euclid(FULL_CIRCLE) {
            sector.low = degrees;
        } else if turned > sector.high.rem_euclid(FULL_CIRCLE) {
            sector.high = degrees;
        }
    }

    /// From `low` eastwards to `high`: the circle without its widest gap.
    fn shortest_arc(&self) -> Option<Bounds> {
        /// The gaps of a regular grid differ by rounding alone. Then the one at the grid's own edge is left out.
        const TIE: f64 = 1e-3;
        let filled: Vec<_> = self.sectors.iter().flatten().collect();
        let arcs = filled
            .iter()
            .zip(filled.iter().cycle().skip(1))
            .map(|(before, after)| Bounds {
                low: after.low,
                high: before.high,
            });
        let width = |arc: &Bounds| (arc.high - arc.low).rem_euclid(FULL_CIRCLE);
        let shortest = arcs.min_by(|one, other| width(one).total_cmp(&width(other)))?;
        Some(
            if self.as_stored.high - self.as_stored.low <= width(&shortest) + TIE {
                self.as_stored
            } else {
                shortest
            },
        )
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_arc_leaves_out_the_widest_gap() {
        for (stored, low, high) in [
            (&[350.0, 5.0, 355.0][..], 350.0, 5.0),
            (&[170.0, -175.0, -999.0, f64::NAN], 170.0, -175.0),
            (&[-10.0, 20.0], -10.0, 20.0),
            (&[0.0, 90.0, 180.0, 270.0], 0.0, 270.0),
            (&[7.0], 7.0, 7.0),
        ] {
            let mut longitudes = Longitudes::new();
            stored.iter().for_each(|&degrees| longitudes.add(degrees));
            assert_eq!(
                longitudes.shortest_arc(),
                Some(Bounds { low, high }),
                "{stored:?}"
            );
        }
        assert_eq!(Longitudes::new().shortest_arc(), None);
    }
}
