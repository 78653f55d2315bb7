//! Statistics that a program adds, and the short form of object operators.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use h5q_core::memory::Tree;
use h5q_core::{
    Binder, Check, Context, Description, Fault, FaultKind, Operator, Plan, Registry, Role, Series,
    Statistic, Value,
};

/// The last number; it fails on 13, and counts its calls.
#[derive(Default)]
struct Last(AtomicU64);

impl Statistic for Last {
    fn describe(&self) -> Description {
        Description::of_statistic("$last", "the last number")
    }

    fn measure(
        &self,
        series: &Series<'_>,
        _: &Context<'_>,
    ) -> Result<Option<Value<'static>>, Fault> {
        self.0.fetch_add(1, Relaxed);
        let mut last = None;
        series.for_each_block(|block| {
            last = block.into_values().last();
            Ok(())
        })?;
        match last {
            Some(Value::Int(13)) => Err(Fault::new(FaultKind::Operator, "unlucky")),
            last => Ok(last),
        }
    }
}

/// Holds for the object with this path. It takes only text.
struct IsAt(&'static str);

impl Operator for IsAt {
    fn describe(&self) -> Description {
        let mut description = Description::new(self.0, "the object has this path");
        description.role = Role::Object;
        description
    }

    fn bind(&self, operand: &Value<'_>, _: &Binder<'_>) -> Result<Check, String> {
        let path = format!("/{}", operand.as_text().ok_or("expected text")?);
        Ok(Check::whole(move |_: &Value<'_>, context: &Context<'_>| {
            Ok(context.subject.name() == path)
        }))
    }
}

fn tree() -> Tree {
    let mut tree = Tree::new();
    for (path, values) in [
        ("/a", "[[1, 2], [3, 4]]"),
        ("/5", "[{x: 1}, {x: 7}]"),
        ("/text", "['x']"),
    ] {
        tree.set(path, "$value", Value::parse(values).unwrap());
    }
    tree.set("/5", "$dtype", "compound".into());
    tree
}

fn registry(last: &Arc<Last>) -> Registry {
    let mut registry = h5q_operators::registry();
    registry.insert_statistic(Arc::clone(last) as _);
    registry.insert(Arc::new(IsAt("$isAt")));
    registry
}

fn find(filter: &str, registry: &Registry) -> Vec<String> {
    tree()
        .find(&Plan::compile(filter, registry).expect(filter))
        .unwrap()
}

#[test]
fn a_statistic_stands_wherever_a_key_does() {
    let registry = registry(&Arc::default());
    for (filter, found) in [
        ("$last=4", "/a"),
        ("$last", "/a"),
        ("{$last: {$gt: 3}}", "/a"),
        ("{$gt: {$last: 3}}", "/a"),
        ("$last.x=7", "/5"),
        ("expr($last - $min)=3", "/a"),
        ("{'$last.x': 7}", "/5"),
        ("./a@$last=4", "/"),
        ("./*[$last>3]@$ndim=2", "/"),
        ("{$child: {$last: 4}}", "/"),
    ] {
        assert_eq!(find(filter, &registry), [found], "{filter}");
    }
    assert_eq!(find("$last.y", &registry), [""; 0]);
}

#[test]
fn a_statistic_runs_last_and_once_for_each_dataset() {
    let last = Arc::default();
    let registry = registry(&last);
    assert_eq!(find("$last>1 and $last<9", &registry), ["/a"]);
    assert_eq!(find("$last>1 and units", &registry), [""; 0]);
    assert_eq!(last.0.load(Relaxed), 1);
}

#[test]
fn a_failed_statistic_is_not_missing() {
    let mut tree = Tree::new();
    tree.set("/", "$value", Value::parse("[13]").unwrap());
    let plan = Plan::compile("not $last", &registry(&Arc::default())).unwrap();
    assert!(
        tree.find(&plan)
            .unwrap_err()
            .to_string()
            .contains("unlucky")
    );
}

#[test]
fn a_name_that_nobody_has_is_refused_with_the_nearest() {
    let registry = registry(&Arc::default());
    for filter in [
        "$lasst>1",
        "{$lasst: 1}",
        "./a@$lasst",
        "$lasst|length",
        "{'$lasst.x': 1}",
    ] {
        let message = Plan::compile(filter, &registry)
            .err()
            .expect(filter)
            .to_string();
        assert!(message.contains("did you mean $last?"), "{message}");
    }
}

#[test]
fn an_object_operator_has_a_short_form_and_wins_over_a_statistic() {
    let mut registry = registry(&Arc::default());
    assert_eq!(find("$isAt=a or $isAt=5", &registry), ["/5", "/a"]);
    assert_eq!(find("$isAt!=a and $depth=1", &registry), ["/5", "/text"]);
    let message = Plan::compile("$isAt>a", &registry)
        .err()
        .unwrap()
        .to_string();
    assert!(message.contains("write $isAt=OPERAND"), "{message}");

    registry.insert(Arc::new(IsAt("$last")));
    assert_eq!(find("{$last: 'text'}", &registry), ["/text"]);
}
