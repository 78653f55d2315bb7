//! The operand of `$geoIntersects`: a point, a box or a polygon.

use h5q_plugin_sdk::{Result, Value};

use super::extent::{Extent, FULL_CIRCLE, OFF_EARTH, SLACK, numbers};
use super::polygon::{Point, Polygon, Rectangle, Ring};

const EXPECTED: &str =
    "expected [lon, lat], [west, south, east, north], or a GeoJSON Point or Polygon";

pub(super) enum Place {
    /// A point is a box of no size.
    Box(Extent),
    /// As in GeoJSON, its edges are straight in longitude and latitude.
    Polygon(Polygon),
}

impl Place {
    pub(super) fn of_operand(operand: &Value) -> Result<Self> {
        // MongoDB wraps the geometry, and so does a GeoJSON Feature.
        if let Some(geometry) = operand
            .member("$geometry")
            .or_else(|| operand.member("geometry"))
        {
            return Self::of_operand(geometry);
        }
        match (
            operand.as_list(),
            operand.member("type").and_then(Value::as_text),
            operand.member("coordinates"),
        ) {
            (Some([_, _]), ..) => Self::point(operand),
            (Some([_, _, _, _]), ..) => Extent::of_operand(operand).map(Self::Box),
            (_, Some("Point"), Some(coordinates)) => Self::point(coordinates),
            (_, Some("Polygon"), Some(Value::List(rings)))
                if let [outline, holes @ ..] = &rings[..] =>
            {
                let holes = holes.iter().map(ring).collect::<Result<_>>()?;
                Ok(Self::Polygon(Polygon {
                    outline: ring(outline)?,
                    holes,
                }))
            }
            _ => Err(EXPECTED.into()),
        }
    }

    fn point(coordinates: &Value) -> Result<Self> {
        let Point { x, y } = position(coordinates)?;
        Ok(Self::Box(Extent::new(x, y, x, y).ok_or(OFF_EARTH)?))
    }

    pub(super) fn intersects(&self, extent: &Extent) -> bool {
        let polygon = match self {
            Self::Box(own) => return own.intersects(extent),
            Self::Polygon(polygon) => polygon,
        };
        let extent = if extent.is_pole() {
            extent.without_seam()
        } else {
            *extent
        };
        // The polygon's longitudes may have any origin, so the extent is tried on each turn that they can be on.
        (-3..=2).any(|turns| {
            let west = extent.west.rem_euclid(FULL_CIRCLE) + f64::from(turns) * FULL_CIRCLE;
            polygon.intersects(&Rectangle {
                min: Point {
                    x: west - SLACK,
                    y: extent.south - SLACK,
                },
                max: Point {
                    x: west + extent.width + SLACK,
                    y: extent.north + SLACK,
                },
            })
        })
    }
}

fn ring(positions: &Value) -> Result<Ring> {
    let positions = positions.as_list().filter(|positions| positions.len() >= 3);
    positions.ok_or("expected a polygon's coordinates as a list of rings, each with three positions or more")?.iter().map(position).collect()
}

/// Reads a GeoJSON position. A height after the longitude and latitude is ignored.
fn position(coordinates: &Value) -> Result<Point> {
    let Some(&([x, y] | [x, y, _])) = numbers(coordinates).as_deref() else {
        return Err("expected a position as [lon, lat]".into());
    };
    Extent::new(x, y, x, y)
        .ok_or("expected a position as [lon, lat], with a latitude from -90 to 90")?;
    Ok(Point { x, y })
}
