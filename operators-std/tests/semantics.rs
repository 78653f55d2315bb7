//! What the operators mean, one line each.

use h5q_core::{Filter, Plan, Search, Value, memory::Tree};

fn holds(condition: &str, value: &str) -> bool {
    let mut tree = Tree::new();
    tree.set("/", "k", Value::parse(value).unwrap());
    let plan = Plan::compile(&format!("{{k: {condition}}}"), &h5q_operators::registry()).unwrap();
    !tree.find(&plan).unwrap().is_empty()
}

#[test]
fn every_operator_has_examples_that_hold() {
    let registry = h5q_operators::registry();
    for description in registry.descriptions() {
        // `$options` cannot stand alone.
        assert_eq!(
            description.examples.is_empty(),
            description.name == "$options",
            "{}",
            description.name
        );
        description
            .examples
            .iter()
            .for_each(|example| description.run_example(example, &registry).unwrap());
    }
}

#[test]
fn conditions_hold() {
    for (condition, value) in [
        ("1", "true"),
        ("NaN", "NaN"),
        ("3", "[[1], [2, [3]]]"),
        ("[2, 3]", "[[1], [2, 3]]"),
        ("{$gt: 9007199254740992.0}", "9007199254740993"),
        ("{$in: [1, 'a', null]}", "1.0"),
        ("{$gt: 'a'}", "'b'"),
        ("{$not: {$gt: 1}}", "'text'"),
        ("{$mod: [4, -1]}", "-5"),
        ("{$type: ['int', 'string']}", "[0.5, 'a']"),
        (
            "{$elemMatch: {x: 1, y: {$gt: 1}}}",
            "[{x: 1, y: 0}, {x: 1, y: 2}]",
        ),
        ("{$approx: 1000}", "1000.0005"),
        (r"{$regex: r'^1\.5$'}", "1.5"),
        (r"{$regex: r'(?P<c>a)(?P=c)\Z'}", "'baa'"),
        ("{$regex: 'a{,2}[[]'}", "'a['"),
        ("{$glob: '/**/c?[a-c]'}", "'/céb'"),
    ] {
        assert!(holds(condition, value), "{condition} on {value}");
    }
}

#[test]
fn conditions_fail() {
    for (condition, value) in [
        ("'1'", "1"),
        ("{$gte: 0}", "NaN"),
        ("{$lt: 'a'}", "1"),
        ("{$ne: 1}", "[1, 2]"),
        ("{$all: []}", "[1]"),
        ("{$size: 1}", "1"),
        ("{$elemMatch: {x: 1, y: 2}}", "[{x: 1, y: 0}, {x: 0, y: 2}]"),
        ("{$approx: 0}", "1e-300"),
        ("{$glob: '/*'}", "'/a/b'"),
    ] {
        assert!(!holds(condition, value), "{condition} on {value}");
    }
}

#[test]
fn operands_that_do_not_fit_are_refused() {
    let conditions = [
        "$size: -1",
        "$mod: [0, 1]",
        "$type: 'date'",
        "$options: 'i'",
        "$glob: '['",
        "$approx: 'a'",
        "$all: 1",
    ];
    for condition in conditions
        .into_iter()
        .chain(["$regex: '(a{1000}){1000}{1000}'"])
    {
        let error = Plan::compile(
            &format!("{{k: {{{condition}}}}}"),
            &h5q_operators::registry(),
        )
        .err()
        .expect(condition);
        assert!(
            error
                .to_string()
                .starts_with(condition.split(':').next().unwrap()),
            "{error}"
        );
    }
}

#[test]
fn runaway_backtracking_is_an_error() {
    let mut tree = Tree::new();
    tree.set("/", "k", "a".repeat(60).into());
    let plan = Plan::compile(
        r"{k: {$regex: r'^(a|aa)*\1(?=b)'}}",
        &h5q_operators::registry(),
    )
    .unwrap();
    assert!(
        tree.find(&plan)
            .unwrap_err()
            .to_string()
            .contains("backtracking")
    );
}

#[test]
fn a_wide_group_is_reported_by_name_and_each_object_tested_once() {
    const WIDTH: u64 = 40_000;
    let path = |number: u64| {
        format!(
            "/wide/{:05}{}",
            number,
            if number % 1000 == 7 { "/below" } else { "" }
        )
    };
    let mut tree = Tree::new();
    for number in (0..WIDTH).map(|stored| stored * 7919 % WIDTH) {
        tree.set(&path(number), "$value", number.into());
        tree.set(&path(number), "n", number.into());
    }
    for (divisor, threads) in [(1, 1), (7, 1), (7, 3)] {
        let filter = Filter::parse(&format!("{{n: {{$mod: [{divisor}, 0]}}}}")).unwrap();
        let plan = Plan::profiled(&filter, &h5q_operators::registry()).unwrap();
        let mut search = Search::default();
        search.threads = threads;
        assert!(
            tree.search(&search, &plan, "/")
                .unwrap()
                .into_iter()
                .eq((0..WIDTH).step_by(divisor).map(path))
        );
        assert_eq!(plan.costs()[0].calls, WIDTH);
    }
}
