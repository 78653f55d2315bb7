//! The median and the steps, against sorting and subtracting, and the units of their results.

mod support;

use h5q_core::data::{Block, NumberType, Numbers};
use h5q_core::{Value, Width};
use support::arrays::{Dataset, Random};
use support::{matches, read};

/// The median, the least step and the greatest step, worked out in the plainest way.
fn expected(block: &Block) -> [Option<Value<'static>>; 3] {
    let order = |one: &Value<'_>, other: &Value<'_>| one.compare(other).unwrap();
    let mut numbers: Vec<_> = block
        .clone()
        .into_values()
        .filter(|number| !number.as_f64().unwrap().is_nan())
        .collect();
    let step = |pair: &[Value<'_>]| match *pair {
        [Value::Int(before), Value::Int(after)] => Some(Value::Int(after - before)),
        [Value::Float(before, width), Value::Float(after, _)] => {
            Some(Value::Float(width.round(after - before), width))
                .filter(|_| !(after - before).is_nan())
        }
        _ => unreachable!(),
    };
    let steps: Vec<_> = numbers.windows(2).filter_map(step).collect();
    numbers.sort_by(order);
    let middle = numbers
        .len()
        .checked_sub(1)
        .map(|last| [&numbers[last / 2], &numbers[last.div_ceil(2)]]);
    let median = middle.map(|middle| match middle {
        [&Value::Int(low), &Value::Int(high)] if (low + high).abs() < 1 << 54 => {
            Value::from((low + high) as f64 / 2.0)
        }
        [&Value::Int(low), &Value::Int(high)] => Value::Int((low + high) / 2),
        [&Value::Float(low, width), &Value::Float(high, _)] => {
            Value::Float(width.round(low / 2.0 + high / 2.0), width)
        }
        _ => unreachable!(),
    });
    [
        median,
        steps.iter().cloned().min_by(order),
        steps.iter().cloned().max_by(order),
    ]
}

fn measured(dataset: &Dataset, threads: usize) -> [Option<Value<'static>>; 3] {
    ["$median", "$minStep", "$maxStep"].map(|key| dataset.read(key, threads))
}

fn random_numbers(count: usize, type_name: &str, random: &mut Random) -> Block {
    let shapes: [fn(&mut Random) -> f64; 6] = [
        |random| 100.0 * random.signed(),
        |random| 1.7e9 + 1e3 * random.signed(),
        |random| random.signed() * 10_f64.powf(30.0 * random.signed()),
        |random| random.pick(&[0.0, 1e18]),
        |random| random.pick(&[f64::NAN, f64::NEG_INFINITY, -1.0, 2.0, 2.0, f64::INFINITY]),
        |_| 7.0,
    ];
    let shape = random.pick(&shapes);
    let numbers: Vec<f64> = (0..count).map(|_| shape(random)).collect();
    let mut block = Block::from(Numbers::from(numbers).cast(NumberType::named(type_name).unwrap()));
    if random.bits().is_multiple_of(3) {
        block.set_missing(
            &(0..count)
                .map(|index| index / 1500 % 3 == 1 || random.bits().is_multiple_of(4))
                .collect::<Vec<_>>(),
        );
    }
    block
}

#[test]
fn the_statistics_are_those_of_sorting_and_subtracting() {
    let types = [
        "int8", "uint8", "int16", "uint16", "int32", "uint32", "int64", "uint64", "float32",
        "float64",
    ];
    let mut random = Random(23);
    for type_name in types.into_iter().cycle().take(150) {
        let block = random_numbers(
            random.pick(&[0, 1, 2, 3, 18, 1000, 1001, 9000]),
            type_name,
            &mut random,
        );
        let dataset = Dataset::new(block.clone(), &[]);
        assert_eq!(
            measured(&dataset, random.pick(&[1, 3])),
            expected(&block),
            "{block:?}"
        );
    }
}

#[test]
fn a_median_that_takes_several_passes_is_exact() {
    let mut random = Random(5);
    for type_name in ["int16", "int64", "float32", "float64"]
        .into_iter()
        .cycle()
        .take(12)
    {
        let block = random_numbers(random.pick(&[300_000, 300_001]), type_name, &mut random);
        let median = Dataset::new(block.clone(), &[]).read("$median", random.pick(&[1, 3]));
        assert_eq!(median, expected(&block)[0], "{type_name}");
    }
}

#[test]
fn a_part_that_was_never_written_counts_in_full_and_is_not_read() {
    let unwritten = |number: f64, repeats| (Block::from(vec![number]), repeats);
    let dataset = Dataset::of_parts(vec![
        unwritten(1.0, 1 << 50),
        (vec![2.0, 4.0].into(), 1),
        unwritten(9.5, 1 << 50),
    ]);
    assert_eq!(
        measured(&dataset, 2),
        [3.0, 0.0, 5.5].map(|number| Some(number.into()))
    );
}

#[test]
fn blocks_of_several_types_are_taken_as_doubles() {
    let dataset = Dataset::of_parts(vec![
        (vec![200_u8, 1].into(), 1),
        (vec![-3.5_f32].into(), 1),
        (vec![7_i64, 9].into(), 1),
    ]);
    assert_eq!(
        measured(&dataset, 1),
        [Some(7.0.into()), Some(Value::Int(-199)), Some(10.5.into())]
    );
}

#[test]
fn a_result_prints_as_the_numbers_do() {
    let half = Dataset::new(
        Block::floats(vec![Width::Half.round(0.1)].into(), Width::Half),
        &[],
    );
    assert_eq!(half.read("$median", 1).unwrap().to_string(), "0.1");
    assert_eq!(
        read("$maxStep", "{'/': {$value: [1, -9, 5], _FillValue: -9}}"),
        "4.0"
    );
    assert_eq!(read("$maxStep", "{'/': {$value: [1, 5]}}"), "4");
}

#[test]
fn a_median_has_the_unit_of_the_numbers_and_a_step_is_a_difference() {
    let warm = "{'/': {$value: [20, 21, 24], units: 'degC'}}";
    let times = "{'/': {$value: [0, 1, 4], units: 'days since 2000-01-01'}}";
    let pandas = "{'/': {$value: [0, 7200000000000], kind: 'datetime64[ns]'}}";
    for (key, objects, result) in [
        ("$median|to(K)", warm, "294.15"),
        ("$maxStep|to(K)", warm, "3.0"),
        ("$maxStep|to(K)|to(degF)", warm, "5.4"),
        ("$median|date", times, "2000-01-02T00:00:00Z"),
        ("$maxStep|to(h)", times, "72.0"),
        ("$maxStep|date", times, ""),
        ("$maxStep|date(s since 1970-01-01)", times, ""),
        ("$maxStep|to(h)", pandas, "2.0"),
        ("expr($median)|to(K)", warm, ""),
        (
            "expr($median * 60)|date(s since 1970-01-01)",
            times,
            "1970-01-01T00:01:00Z",
        ),
    ] {
        assert_eq!(read(key, objects), result, "{key}");
    }
    assert!(matches("{$maxStep: {$quantity: '3 K'}}", warm));
    assert!(matches("{$median: {$time: '2000-01-02'}}", times));
    assert!(!matches("{$maxStep: {$time: {$gt: '1900'}}}", times));
}
