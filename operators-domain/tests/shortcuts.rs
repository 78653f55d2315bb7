//! Intervals and whole blocks must give the answers of one call for each element.

mod support;

use h5q_core::data::{Block, NumberType, Numbers, Presentation};
use h5q_core::{Plan, Value, Width};
use support::arrays::{Dataset, Random};
use support::registry;

/// A dataset with more elements than 256 is tested in blocks, and a smaller one element by element.
const LARGE: usize = 300;

const TYPES: [&str; 7] = [
    "int8", "uint16", "int32", "int64", "uint64", "float32", "float64",
];

/// Numbers at every distance from some centres, from one rounding error to far away, with the usual fill values.
fn numbers_around(centres: &[f64], random: &mut Random) -> Block {
    let mut numbers = vec![
        0.0,
        -0.0,
        f64::NAN,
        f64::INFINITY,
        f64::NEG_INFINITY,
        9.97e36,
        -1e300,
        1e-320,
        i64::MIN as f64,
    ];
    while numbers.len() < 48 {
        let centre = random.pick(centres);
        let distance = random.signed()
            * 10_f64.powi(random.pick(&[-16, -15, -12, -9, -9, -8, -7, -7, -6, -3, 0]));
        numbers.push(random.pick(&[
            centre,
            centre * (1.0 + distance),
            centre + distance,
            centre + (4.0 * distance).round(),
        ]));
    }
    let mut block = match random.bits() % 8 {
        0 => Block::floats(
            Numbers::from(
                numbers
                    .iter()
                    .map(|&number| Width::Half.round(number))
                    .collect::<Vec<_>>(),
            ),
            Width::Half,
        ),
        // Beyond 2^53, a cast would give only the integers that are doubles too.
        1 => Block::from(
            numbers
                .iter()
                .map(|&number| (number as i64).saturating_add(random.pick(&[-1, 0, 1])))
                .collect::<Vec<_>>(),
        ),
        _ => Block::from(
            Numbers::from(numbers).cast(NumberType::named(random.pick(&TYPES)).unwrap()),
        ),
    };
    if random.bits().is_multiple_of(4) && !block.number_type().unwrap().is_float() {
        block.set_missing(
            &(0..block.len())
                .map(|_| random.bits().is_multiple_of(9))
                .collect::<Vec<_>>(),
        );
        block = block.presented_as(Presentation::Float);
    }
    block
}

/// A large dataset matches if one element does. So the failing elements must fail together, and each other one must
/// make them match.
fn assert_same_answers(
    condition: &str,
    numbers: &Block,
    attributes: &[(&'static str, &'static str)],
) -> usize {
    let plan = Plan::compile(&format!("{{$value: {condition}}}"), registry()).expect(condition);
    let matches = |indices: &[u32]| Dataset::new(numbers.take(indices), attributes).matches(&plan);
    let (passing, failing): (Vec<u32>, Vec<u32>) =
        (0..numbers.len() as u32).partition(|&index| matches(&[index]));
    let padding: Vec<u32> = failing.iter().copied().cycle().take(LARGE).collect();
    let case = format!("{condition} with {attributes:?}");
    assert!(!matches(&padding), "{case} on {:?}", numbers.take(&failing));
    for &index in &passing {
        let indices = if padding.is_empty() {
            vec![index; LARGE]
        } else {
            [&padding[..], &[index]].concat()
        };
        assert!(
            matches(&indices),
            "{case} on {:?}",
            numbers.get(index as usize)
        );
    }
    passing.len()
}

fn comparisons(bounds: [&str; 2], random: &mut Random) -> String {
    let [low, high] = bounds;
    match random.bits() % 3 {
        0 => format!(
            "{{{}: {low:?}, {}: {high:?}}}",
            random.pick(&["$gt", "$gte"]),
            random.pick(&["$lt", "$lte"])
        ),
        _ => format!(
            "{{{}: {:?}}}",
            random.pick(&["$eq", "$gt", "$gte", "$lt", "$lte"]),
            random.pick(&bounds)
        ),
    }
}

#[test]
fn the_interval_of_a_quantity_gives_the_answers_of_each_element() {
    // The stored unit, two bounds, and those bounds as stored.
    let cases = [
        ("K", ["0 degC", "26.85 degC"], [273.15, 300.0]),
        ("degC", ["0 K", "273.15 K"], [-273.15, 0.0]),
        ("degF", ["-40 degC", "100 degC"], [-40.0, 212.0]),
        ("mm", ["0 m", "0.0001 m"], [0.0, 0.1]),
        ("hPa", ["-1 kPa", "1.01325 bar"], [-10.0, 1013.25]),
        ("dBm", ["1 mW", "0.1 W"], [0.0, 20.0]),
        ("W", ["-30 dBm", "50 dBm"], [1e-6, 100.0]),
        ("dBm", ["0 W", "1 W"], [-3000.0, 30.0]),
        ("ns", ["1 s", "1.7e9 s"], [1e9, 1.7e18]),
        ("m", ["1 s", "2 s"], [1.0, 2.0]),
    ];
    let mut random = Random(22);
    let mut passed = 0;
    for (unit, bounds, centres) in cases.into_iter().cycle().take(200) {
        let condition = format!("{{$quantity: {}}}", comparisons(bounds, &mut random));
        passed += assert_same_answers(
            &condition,
            &numbers_around(&centres, &mut random),
            &[("units", unit)],
        );
    }
    assert!((2000..7500).contains(&passed), "{passed}");
}

#[test]
fn the_interval_of_a_time_gives_the_answers_of_each_element() {
    // The unit, the calendar, two dates, and about those dates as stored.
    let cases = [
        (
            "days since 2000-01-01",
            "standard",
            ["2000-01-01", "2000-01-02T01:00"],
            [0.0, 25.0 / 24.0],
        ),
        (
            "days since 2000-01-01",
            "360_day",
            ["2000-01-31", "2000-02-30"],
            [30.0, 59.0],
        ),
        (
            "days since 2000-01-01",
            "noleap",
            ["1999-12-31T23:59:59", "2000-02-29"],
            [-1.0 / 86400.0, 59.0],
        ),
        (
            "days since 1582-10-01",
            "standard",
            ["1582-10-04", "1582-10-10"],
            [3.0, 4.0],
        ),
        (
            "hours since 1900-01-01",
            "",
            ["1900-01-05", "2020"],
            [96.0, 1_051_896.0],
        ),
        (
            "seconds since 1970-01-01",
            "",
            ["1970-01-01T00:00:00.5", "2024"],
            [0.5, 1_704_067_200.0],
        ),
        (
            "ns since 1970-01-01",
            "",
            ["1500", "2024"],
            [-9.2e18, 1.704_067_2e18],
        ),
        ("ns since 1970-01-01", "", ["1970", "2500"], [0.0, 9.2e18]),
        (
            "ps since 2000-01-01",
            "",
            ["2000", "2000-01-01T00:00:01"],
            [0.0, 1e12],
        ),
        (
            "months since 2000-01-31",
            "",
            ["2000-02-29", "2001"],
            [1.0, 11.03],
        ),
        (
            "seconds since 2016-12-31T23:59:00",
            "utc",
            ["2016-12-31T23:59:59", "2017"],
            [59.0, 61.0],
        ),
    ];
    let mut random = Random(23);
    let mut passed = 0;
    for (unit, calendar, dates, centres) in cases.into_iter().cycle().take(110) {
        let operand = match random.bits() % 5 {
            0 => format!("{{$during: {:?}}}", random.pick(&dates)),
            _ => comparisons(dates, &mut random),
        };
        let attributes = [("units", unit), ("calendar", calendar)];
        passed += assert_same_answers(
            &format!("{{$time: {operand}}}"),
            &numbers_around(&centres, &mut random),
            &attributes,
        );
    }
    assert!((1000..4000).contains(&passed), "{passed}");
}

#[test]
fn a_function_gives_a_block_the_results_of_each_element() {
    let cases = [
        ("to(degF)", "degC"),
        ("to(W)", "dBm"),
        ("to(s)|since(2000-01-01)", "h"),
        ("since(2000-01-01)", "days"),
        ("date", "hours since 1900-01-01"),
        ("date(days since 0001-01-01)", "m"),
    ];
    let mut random = Random(24);
    let mut results = 0;
    for (function, unit) in cases.into_iter().cycle().take(24) {
        let numbers = numbers_around(&[0.1, 20.0, -1e6, 4e6], &mut random);
        let key = format!("$value|{function}");
        for index in 0..numbers.len() as u32 {
            let dataset =
                |count| Dataset::new(numbers.take(&vec![index; count]), &[("units", unit)]);
            let result = dataset(1)
                .read(&key, 1)
                .map(|list| list.unwrapped().clone());
            let condition = match &result {
                None => "{$exists: false}".to_owned(),
                Some(Value::Float(number, _)) if !number.is_finite() => {
                    "{$exists: true}".to_owned()
                }
                Some(result) => result.to_json(),
            };
            results += usize::from(result.is_some());
            let plan = Plan::compile(&format!("{{{key:?}: {condition}}}"), registry()).unwrap();
            assert!(
                dataset(3).matches(&plan),
                "{key} of {:?}",
                numbers.get(index as usize)
            );
        }
    }
    assert!(results > 800, "{results}");
}

#[test]
fn an_interval_counts_as_having_understood_the_numbers() {
    let plan = Plan::compile("{$value: {$quantity: {$gt: '5 m'}}}", registry()).unwrap();
    let dataset = |unit| Dataset::new(vec![1_u8; LARGE].into(), &[("units", unit)]);
    assert!(!dataset("s").matches(&plan));
    assert_eq!(plan.input_hints().len(), 1);
    assert!(!dataset("m").matches(&plan));
    assert_eq!(plan.input_hints(), [""; 0]);
}
