//! `h5q bench`, as a report and as a gate.

mod support;

use serde_json::Value;
use support::{Outcome, Sandbox};

fn bench(sandbox: &Sandbox, queries: &str, options: &str) -> Outcome {
    std::fs::write(sandbox.path("queries"), queries).unwrap();
    sandbox.run(&format!("h5q bench --queries queries --runs 3 {options}"))
}

/// The report on each query.
fn report(outcome: &Outcome) -> Value {
    serde_json::from_str::<Value>(&outcome.out).expect(&outcome.err)["queries"].take()
}

#[test]
fn a_set_has_only_its_own_plugins() {
    let sandbox = Sandbox::new().with_plugins("mine", &["h5q_units"]);
    let queries = "# a comment\nunits=m\n  {units: {$sameUnit: 'm'}}\n";
    let sets = "--set plain= --set mine=mine sample.h5 --format json";
    let outcome = bench(&sandbox, queries, sets);
    let [both, one] = [0, 1].map(|query| report(&outcome)[query].take());
    assert!(
        both["agree"] == true && both["sets"][0]["ratio"] == 1.0 && both["sets"][1]["matches"] == 1,
        "{both:#}"
    );
    assert!(
        one["agree"] == false && one["sets"][1]["operators"][0]["calls"] == 6,
        "{one:#}"
    );
    assert_eq!(outcome.says("--plugin-dir @shipped").status, 0);
    assert_eq!(
        bench(&sandbox, queries, &format!("{sets} --check")).status,
        1
    );
    assert_eq!(
        bench(
            &sandbox,
            queries,
            &format!("{sets} --check --plugin-dir @shipped")
        )
        .status,
        0
    );
    bench(&sandbox, "$nothing", sets)
        .is(2, "")
        .says("queries, line 1");
}

#[test]
fn the_objects_that_differ_are_shown() {
    let sandbox = Sandbox::new().with_plugins("mine", &["probe"]);
    let outcome = bench(
        &sandbox,
        "{units: {$approx: 1}}",
        "--set plain= --set mine=mine sample.h5 --check",
    );
    assert_eq!(outcome.says("DISAGREE").status, 1);
    for line in [
        "sample.h5::/group1/velocity matches in mine, and not in plain",
        "1 more objects differ in mine",
    ] {
        assert!(outcome.out.contains(line), "{outcome:?}");
    }
}

#[test]
fn values_are_compared_with_each_set_s_conventions() {
    let sandbox = Sandbox::new().with_plugins("mine", &["blocks"]);
    sandbox.run("h5q index update index sample.h5 --statistics --logical");
    let options = "--set plain= --set mine=mine --index index --logical --select 'units,$max' --format json --check";
    assert_eq!(bench(&sandbox, "units=m", options).status, 0);
    let outcome = bench(
        &sandbox,
        "units=m",
        &format!("{options} --plugin-option blocks.mode=scale"),
    );
    let difference = &report(&outcome)[0]["sets"][1]["differences"][0];
    assert!(
        difference["key"] == "$max" && difference["expected"] == 5.4 && difference["found"] == 55.0,
        "{outcome:?}"
    );
    assert_eq!(outcome.status, 1);
    bench(
        &sandbox,
        "units=m",
        &format!("{options} --plugin-option blocks.mood=1"),
    )
    .is(2, "")
    .says("no set has");
}

#[test]
fn a_set_may_spell_a_query_in_its_own_way() {
    let sandbox = Sandbox::new().with_plugins("mine", &["blocks"]);
    let sets = "--set plain= --set mine=mine sample.h5 --check --format json";
    let outcome = bench(&sandbox, "$size>5\r\n\tmine: $count>5\r\n", sets);
    let mine = &report(&outcome)[0]["sets"][1];
    assert!(
        outcome.status == 0
            && mine["query"] == "$count>5"
            && mine["operators"][0]["operator"] == "$count",
        "{outcome:?}"
    );
    bench(&sandbox, "$size>5\n  mien: $count>5", sets)
        .is(2, "")
        .says("line 2: no --set is called mien");
    bench(&sandbox, "  mine: $count>5", sets)
        .is(2, "")
        .says("needs a query above it");
}

#[test]
fn a_set_that_fails_never_agrees() {
    let sandbox = Sandbox::new()
        .with_plugins("mine", &["probe"])
        .with_plugins("broken", &["other_layout"]);
    for (folder, query, cause) in [
        ("broken", "units=m", "another ABI"),
        (
            "mine",
            "units=absent\n  mine: {units: {$reveal: 'panic'}}",
            "on purpose",
        ),
    ] {
        let outcome = bench(
            &sandbox,
            query,
            &format!("--set plain= --set mine={folder} sample.h5 --check --format json"),
        );
        assert_eq!(
            (outcome.says(cause).status, &report(&outcome)[0]["agree"]),
            (1, &Value::Bool(false))
        );
    }
}

#[test]
fn a_slowdown_is_held_against_the_limit() {
    // Equal sets, and limits so far from 1 that no timing could change the verdict.
    let with_limit = |limit| {
        bench(
            &Sandbox::new(),
            "units=m",
            &format!("--set a= --set b= sample.h5 --max-slowdown {limit}"),
        )
    };
    assert_eq!(with_limit("1e9").status, 0);
    assert_eq!(with_limit("1e-9").says("the set b is TOO SLOW").status, 1);
}
