//! Whether a polygon and a rectangle intersect, in the plane of longitude and latitude.

#[derive(Clone, Copy)]
pub(super) struct Point {
    pub(super) x: f64,
    pub(super) y: f64,
}

/// Its sides are parallel to the axes, and belong to it.
pub(super) struct Rectangle {
    pub(super) min: Point,
    pub(super) max: Point,
}

/// The corners of a closed line. The last one is joined to the first, whether or not it repeats that.
pub(super) type Ring = Vec<Point>;

pub(super) struct Polygon {
    pub(super) outline: Ring,
    pub(super) holes: Vec<Ring>,
}

impl Polygon {
    /// Shapes that only touch intersect too.
    pub(super) fn intersects(&self, rectangle: &Rectangle) -> bool {
        let rings = self.holes.iter().chain([&self.outline]);
        let mut all_edges = rings.flat_map(|ring| edges(ring));
        // A rectangle that no edge meets is wholly inside or wholly outside, so one corner decides.
        all_edges.any(|(start, end)| rectangle.meets_segment(start, end))
            || encloses(&self.outline, rectangle.min)
                && !self.holes.iter().any(|hole| encloses(hole, rectangle.min))
    }
}

impl Rectangle {
    /// The separating axis test: the two meet unless x, y or the segment's own line separates them.
    fn meets_segment(&self, start: Point, end: Point) -> bool {
        let Self { min, max } = *self;
        let corners = [
            min,
            Point { x: max.x, ..min },
            max,
            Point { x: min.x, ..max },
        ];
        let sides = corners.map(|corner| side(start, end, corner));
        (start.x.min(end.x) <= max.x && min.x <= start.x.max(end.x))
            && (start.y.min(end.y) <= max.y && min.y <= start.y.max(end.y))
            && sides.iter().any(|&side| side >= 0.0)
            && sides.iter().any(|&side| side <= 0.0)
    }
}

fn edges(ring: &[Point]) -> impl Iterator<Item = (Point, Point)> {
    let ends = ring.iter().cycle().skip(1);
    ring.iter().copied().zip(ends.copied())
}

/// Positive if `point` is to the left of the line from `start` to `end`, and negative if it is to the right.
fn side(start: Point, end: Point, point: Point) -> f64 {
    (end.x - start.x) * (point.y - start.y) - (end.y - start.y) * (point.x - start.x)
}

/// Whether the ring's winding number around a point is not zero. The point must not lie on the ring.
fn encloses(ring: &[Point], point: Point) -> bool {
    let crossing = |(start, end): (Point, Point)| match (start.y <= point.y, end.y <= point.y) {
        (true, false) if side(start, end, point) > 0.0 => 1,
        (false, true) if side(start, end, point) < 0.0 => -1,
        _ => 0,
    };
    edges(ring).map(crossing).sum::<i64>() != 0
}

#[test]
fn a_triangle_with_a_hole_meets_rectangles() {
    let point = |(x, y)| Point { x, y };
    let triangle = Polygon {
        outline: [(0.0, 0.0), (20.0, 0.0), (0.0, 20.0)].map(point).into(),
        holes: vec![
            [(2.0, 2.0), (6.0, 2.0), (6.0, 6.0), (2.0, 6.0), (2.0, 2.0)]
                .map(point)
                .into(),
        ],
    };
    for (min, max, expected, what) in [
        ((8.0, 2.0), (9.0, 3.0), true, "inside"),
        ((-5.0, -5.0), (30.0, 30.0), true, "around"),
        (
            (-5.0, 8.0),
            (30.0, 9.0),
            true,
            "across, with no corner inside",
        ),
        ((10.0, 10.0), (15.0, 15.0), true, "touching the slope"),
        ((0.0, 7.0), (0.0, 7.0), true, "a point on the closing edge"),
        ((3.0, 3.0), (6.0, 4.0), true, "touching the hole's edge"),
        ((3.0, 3.0), (4.0, 4.0), false, "in the hole"),
        ((11.0, 11.0), (15.0, 15.0), false, "beyond the slope"),
        ((-5.0, 20.0), (-1.0, 21.0), false, "level with a corner"),
        ((21.0, 0.0), (22.0, 0.0), false, "in line with an edge"),
    ] {
        let rectangle = Rectangle {
            min: point(min),
            max: point(max),
        };
        assert_eq!(triangle.intersects(&rectangle), expected, "{what}");
    }
}
