//! Any text as a unit, a calendar, a date and a number, both in a file and as an operand.
#![no_main]

use std::sync::LazyLock;

use h5q_core::{Filter, Plan, Value, memory::Tree};
use h5q_engine::OperatorSet;

static OPERATORS: LazyLock<OperatorSet> = LazyLock::new(|| OperatorSet::load_with_shipped(&[]));

libfuzzer_sys::fuzz_target!(|row: &str| {
    let mut fields = row.split('\t');
    let [spelling, calendar, steps] = [(); 3].map(|()| fields.next().unwrap_or_default());
    let text = |text: &str| Value::from(text.to_owned());

    let mut tree = Tree::new();
    tree.set("/data", "units", text(spelling));
    tree.set("/data", "calendar", text(calendar));
    tree.set(
        "/data",
        "$value",
        Value::parse(steps).unwrap_or(Value::from(0.5)),
    );

    let operand = text(spelling).to_json();
    for source in [
        r#"{"$value": {"$quantity": {"$gt": "1 m"}}}"#.to_owned(),
        r#"{"$value": {"$time": {"$gt": "2000"}}}"#.to_owned(),
        r#"{"$value|date": {"$exists": true}}"#.to_owned(),
        r#"{"units": {"$time": "2000"}}"#.to_owned(),
        format!(r#"{{"units": {{"$sameUnit": {operand}}}}}"#),
        format!(r#"{{"$value": {{"$quantity": {operand}}}}}"#),
        format!(r#"{{"$value": {{"$time": {operand}}}}}"#),
    ] {
        if let Ok(filter) = Filter::parse(&source)
            && let Ok(plan) = Plan::new(&filter, &OPERATORS.registry)
        {
            _ = tree.find(&plan);
        }
    }
});
