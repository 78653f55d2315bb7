//! The arc that a set of longitudes and cells takes up on the circle.

use super::extent::{FULL_CIRCLE, NEARLY_EQUAL_GAPS};

/// The circle is summarised in this many sectors, so that memory does not grow with the number of longitudes.
const SECTORS: usize = 3600;
const SECTOR_WIDTH: f64 = FULL_CIRCLE / SECTORS as f64;

/// From `west` eastwards to `east`, which is not less and may lie beyond 360.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Arc {
    pub(super) west: f64,
    pub(super) east: f64,
}

impl Arc {
    pub(super) const CIRCLE: Self = Self {
        west: 0.0,
        east: FULL_CIRCLE,
    };

    pub(super) fn width(self) -> f64 {
        self.east - self.west
    }

    fn hull(self, other: Self) -> Self {
        Self {
            west: self.west.min(other.west),
            east: self.east.max(other.east),
        }
    }
}

/// The free space to the west of a sector's arcs.
struct Gap {
    width: f64,
    east: f64,
}

pub(super) struct Longitudes {
    /// For each sector, the hull of the points and cells that begin in it.
    sectors: Vec<Option<Arc>>,
    /// The first three distinct points, as they are stored.
    first_points: Vec<f64>,
}

impl Longitudes {
    pub(super) fn new() -> Self {
        Self {
            sectors: vec![None; SECTORS],
            first_points: Vec::new(),
        }
    }

    pub(super) fn add_point(&mut self, degrees: f64) {
        if self.first_points.len() < 3 && !self.first_points.contains(&degrees) {
            self.first_points.push(degrees);
        }
        self.add_cell(Arc {
            west: degrees,
            east: degrees,
        });
    }

    pub(super) fn add_cell(&mut self, cell: Arc) {
        let west = cell.west.rem_euclid(FULL_CIRCLE);
        let cell = Arc {
            west,
            east: west + cell.width(),
        };
        let sector = &mut self.sectors[((west / SECTOR_WIDTH) as usize).min(SECTORS - 1)];
        *sector = Some(sector.map_or(cell, |earlier| earlier.hull(cell)));
    }

    /// The circle without its widest gap, or all of it if the longitudes go round the globe; `None` if there are none.
    pub(super) fn shortest_arc(&self) -> Option<Arc> {
        let mut gaps = self.gaps()?;
        gaps.sort_by(|one, other| other.width.total_cmp(&one.width));
        let widest = gaps.first()?;
        let next_widest = gaps.get(1).map_or(0.0, |gap| gap.width);
        // The gaps inside a sector are not known, so one that is no wider than a sector may well have its equal.
        let has_seam = widest.width > SECTOR_WIDTH.max(next_widest * NEARLY_EQUAL_GAPS);
        Some(match self.first_points[..] {
            [_, _, _] if !has_seam => Arc::CIRCLE,
            // Two opposite points have two arcs. The one between the numbers as they are stored is meant.
            [one, other] if (one - other).abs() == widest.width && widest.width == next_widest => {
                Arc {
                    west: one.min(other),
                    east: one.max(other),
                }
            }
            _ => Arc {
                west: widest.east,
                east: widest.east + FULL_CIRCLE - widest.width,
            },
        })
    }

    /// Sweeps eastwards from longitude 0. Where cells touch or overlap, the gap has no width.
    fn gaps(&self) -> Option<Vec<Gap>> {
        let arcs = self.sectors.iter().flatten();
        let mut covered_until = arcs.clone().map(|arc| arc.east).reduce(f64::max)? - FULL_CIRCLE;
        let gap_before = |arc: &Arc| {
            let width = (arc.west - covered_until).max(0.0);
            covered_until = covered_until.max(arc.east);
            Gap {
                width,
                east: arc.west,
            }
        };
        Some(arcs.map(gap_before).collect())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn arc(points: impl IntoIterator<Item = f64>, cells: &[(f64, f64)]) -> Option<(f64, f64)> {
        let mut longitudes = Longitudes::new();
        points
            .into_iter()
            .for_each(|degrees| longitudes.add_point(degrees));
        for &(west, east) in cells {
            longitudes.add_cell(Arc { west, east });
        }
        longitudes.shortest_arc().map(|arc| (arc.west, arc.width()))
    }

    #[test]
    fn the_arc_leaves_out_the_widest_gap_unless_that_has_an_equal() {
        for (points, west, width) in [
            (&[350.0, 5.0, 355.0][..], 350.0, 15.0),
            (&[170.0, -175.0], 170.0, 15.0),
            (&[-10.0, 20.0], 350.0, 30.0),
            (&[7.0, 7.0, 7.0], 7.0, 0.0),
            (&[0.0, 180.0, 0.0, 180.0], 0.0, 180.0),
            (&[90.0, -90.0], -90.0, 180.0),
            (&[0.0, 90.0, 180.0], 0.0, 180.0),
            (&[0.0, 90.0, 180.0, 270.0], 0.0, 360.0),
            (&[-180.0, 0.0, 180.0], 0.0, 360.0),
            (&[0.0, 120.0, 239.5], 0.0, 360.0),
            (&[0.0, 120.0, 238.0], 0.0, 238.0),
        ] {
            assert_eq!(
                arc(points.iter().copied(), &[]),
                Some((west, width)),
                "{points:?}"
            );
        }
        assert_eq!(arc([], &[]), None);
    }

    #[test]
    fn a_global_grid_of_any_step_has_no_seam_in_32_bits() {
        for count in [4, 144, 1080, 1440, 3600, 4320, 8640, 43_200, 360_000] {
            for start in [0.0, -180.0, 20.05] {
                let grid = (0..count)
                    .map(|at| f64::from((start + 360.0 * f64::from(at) / f64::from(count)) as f32));
                assert_eq!(arc(grid, &[]), Some((0.0, 360.0)), "{count} from {start}");
            }
        }
    }

    #[test]
    fn cells_cover_the_space_between_their_edges() {
        assert_eq!(arc([180.0], &[(0.0, 360.0)]), Some((0.0, 360.0)));
        assert_eq!(arc([135.0], &[(0.0, 270.0)]), Some((0.0, 270.0)));
        assert_eq!(
            arc(
                [0.0, 90.0, 180.0],
                &[(-45.0, 45.0), (45.0, 135.0), (135.0, 225.0)]
            ),
            Some((315.0, 270.0))
        );
    }
}
