//! Which places `$geoIntersects` finds a group in.

mod support;

use support::matches;

const LONDON: &str = "[-0.12, 51.5]";

#[track_caller]
fn check(objects: &str, inside: &[&str], outside: &[&str]) {
    for (operands, expected) in [(inside, true), (outside, false)] {
        for operand in operands {
            let filter = format!("{{$geoIntersects: {operand}}}");
            assert_eq!(
                matches(&filter, &format!("{{{objects}}}")),
                expected,
                "{operand} in {objects}"
            );
        }
    }
}

fn grid(longitudes: &str, latitudes: &str) -> String {
    format!(
        "x: {{$value: {longitudes}, units: 'degrees_east', bounds: 'xb'}}, \
         y: {{$value: {latitudes}, units: 'degrees_north', bounds: 'yb'}}"
    )
}

fn cells(grid: &str, longitudes: &str, latitudes: &str) -> String {
    format!("{grid}, xb: {{$value: {longitudes}}}, yb: {{$value: {latitudes}}}")
}

#[test]
fn a_global_grid_has_no_seam() {
    let near_date_line = "{type: 'Polygon', coordinates: [[[179, 0], [179.5, 0], [179, 1]]]}";
    for longitudes in [
        "[0, 90, 180, 270]",
        "[-180, -90, 0, 90]",
        "[[135, 45], [-45, -135]]",
        "[0, 120, 240, 360]",
    ] {
        check(
            &grid(longitudes, "[-60, 60]"),
            &[
                LONDON,
                "[179.9, 0]",
                "[-180, 0]",
                "[359.9, 0]",
                near_date_line,
            ],
            &["[0, 61]"],
        );
    }
    check(&grid("[0, 90, 180]", "[-60, 60]"), &["[180, 0]"], &[LONDON]);
    check(
        &grid("[170, -170, -999]", "[0, 10, -999, -99]"),
        &["[180, 5]", "[185, 5]"],
        &["[0, 5]", "[180, -5]"],
    );
}

#[test]
fn a_declared_box_wins_but_has_no_seam_either() {
    let declared = |east: u32, more: &str| {
        format!(
            "'/': {{geospatial_lon_min: 0, geospatial_lon_max: {east}, geospatial_lat_min: -91.25, \
             geospatial_lat_max: 60{more}}}"
        )
    };
    let globe = grid("[0, 90, 180, 270]", "[-90, 90]");
    check(&declared(358, ""), &["[5, -90]"], &[LONDON]);
    check(
        &declared(358, ", geospatial_lon_resolution: '2 degrees'"),
        &[LONDON],
        &["[-0.12, 61]"],
    );
    check(
        &declared(356, ", geospatial_lon_resolution: 2"),
        &[],
        &[LONDON],
    );
    check(
        &format!("{}, {globe}", declared(270, "")),
        &[LONDON],
        &["[-0.12, 61]"],
    );
    check(
        &format!("{}, {globe}", declared(10, "")),
        &["[5, 0]"],
        &[LONDON],
    );
}

#[test]
fn cells_reach_to_their_bounds() {
    let across_zero = cells(
        &grid("[0, 10]", "[50, 40]"),
        "[[355, 5], [5, 15]]",
        "[[55, 45], [45, 35]]",
    );
    check(
        &across_zero,
        &[LONDON, "[-5, 35]", "[15, 55]"],
        &["[-5.1, 40]", "[180, 40]", "[0, 55.1]"],
    );
    check(
        &cells(&grid("[0]", "[75]"), "[[0, 360]]", "[[45, 105]]"),
        &[LONDON, "[200, 90]"],
        &["[0, 44]"],
    );
    check(
        &cells(&grid("135", "0"), "[0, 270]", "[-1, 1]"),
        &["[260, 0]"],
        &["[280, 0]"],
    );
    check(
        &cells(&grid("180", "0"), "[170, -170]", "[-1, 1]"),
        &["[-171, 0]"],
        &["[0, 0]"],
    );
    let curvilinear = cells(
        &grid("[[180]]", "[[5]]"),
        "[[[175, -176, -174, NaN, 177]]]",
        "[[[0, 1, 10, NaN, 9]]]",
    );
    check(
        &curvilinear,
        &["[175, 0]", "[-174, 10]"],
        &["[174, 5]", "[-173, 5]", "[0, 5]"],
    );
}

#[test]
fn a_pole_has_every_longitude() {
    let wedge = "{type: 'Polygon', coordinates: [[[100, -90], [110, -90], [105, -80]]]}";
    check(
        &grid("0", "-90"),
        &["[139, -90]", "[100, -90, 110, -80]", wedge],
        &["[0, -89.99]"],
    );
    check(
        &grid("[10, 20]", "[80, 92]"),
        &["[-100, 90]"],
        &["[-100, 89]", "[100, 80, 110, 90]"],
    );
    let cap = cells(
        &grid("[0]", "[89.9]"),
        "[[45, 135, -135, -45]]",
        "[[89, 89, 89, 89]]",
    );
    check(&cap, &["[0, 90]", "[170, 89.95]"], &["[0, 88]", "[0, -90]"]);
}

#[test]
fn a_file_matches_its_own_coordinates() {
    let stored = "[-97.48500061035156, 36.60599899291992]";
    let near = ["[-97.4851, 36.606]", "[-97.485, 36.6061]"];
    check(
        &grid("-97.48500061035156", "36.60599899291992"),
        &[stored, "[-97.485, 36.606]"],
        &near,
    );
    let declared = "'/': {geospatial_lon_min: -97.48500061035156, geospatial_lon_max: -97.48500061035156, \
        geospatial_lat_min: 36.60599899291992, geospatial_lat_max: 36.60599899291992}";
    check(declared, &[stored, "[-97.485, 36.606]"], &near);
    // 10 and 40 degrees, in 64 and in 32 bits.
    for (x, y) in [
        ("0.17453292519943295", "0.6981317007977318"),
        ("0.1745329201221466", "0.6981316804885864"),
    ] {
        let radians =
            format!("lon: {{$value: {x}, units: 'rad'}}, lat: {{$value: {y}, units: 'rad'}}");
        check(
            &radians,
            &["[10, 40]"],
            &["[10.001, 40]", &format!("[{x}, {y}]")],
        );
    }
}

#[test]
fn only_the_likeliest_coordinates_count() {
    let origin = |x: &str, y: &str, more: &str| {
        format!(
            "{x}: {{$value: 0, units: 'degrees'{more}}}, {y}: {{$value: 0, units: 'degrees'{more}}}"
        )
    };
    let named = "Longitude: {$value: 10, Units: 'deg'}, Latitude: {$value: 50, Units: 'deg'}";
    check(
        &format!("{named}, {}", origin("sc_lon", "sc_lat", "")),
        &["[10, 50]"],
        &["[0, 0]"],
    );
    check(
        &format!("{}, {}", grid("10", "50"), origin("lon", "lat", "")),
        &["[10, 50]"],
        &["[0, 0]"],
    );
    check(&origin("sc_lon", "sc_lat", ""), &["[0, 0]"], &[]);
    check(
        &origin("lon", "lat", ", standard_name: 'grid_latitude'"),
        &[],
        &["[0, 0]"],
    );
}
