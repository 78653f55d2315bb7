//! What the planner makes of a filter, one case to a line.

use std::sync::Arc;

use h5q_core::{Binder, Check, Context, Description, Operator, Plan, Registry, Search, Value};

/// What `a=1` stands for, since it can mean the number or the text.
struct Equal;

impl Operator for Equal {
    fn describe(&self) -> Description {
        let mut description = Description::new("$in", "is equal");
        description.reads_only_value = true;
        description
    }

    fn bind(&self, operand: &Value<'_>, _: &Binder<'_>) -> Result<Check, String> {
        let operand = operand.clone().into_owned();
        Ok(Check::each(move |value: &Value<'_>, _: &Context<'_>| {
            Ok(*value == operand)
        }))
    }
}

fn plan(filter: &str) -> Plan {
    let mut registry = Registry::new();
    registry.insert(Arc::new(Equal));
    Plan::compile(filter, &registry).unwrap()
}

#[test]
fn cheap_keys_run_first() {
    for (filter, order) in [
        (
            "$max=1 and a=1 and $ndim=1 and $depth=1",
            "$depth $ndim a $max",
        ),
        ("b=1 and a=1", "b a"),
        ("$max=1 or a=1", "a $max"),
        ("./x=1 and ./x@a=1 and /@a=1 and a=1", "a /@a ./x@a ./x"),
        ("expr($max - a)=1 and ./x@a=1", "./x@a expr($max - a)"),
        ("./*[$max=1]@a=1 and ./x@a=1", "./x@a ./*[$max=1]@a"),
        (
            "{$child: {c: {$in: 1}}, a: {$in: 1}, $parent: {p: {$in: 1}}}",
            "p a c",
        ),
        ("(a=1 or $max=1) and b=1", "b a $max"),
    ] {
        let printed = plan(filter).to_string();
        let keys: Vec<_> = printed
            .lines()
            .filter_map(|line| line.split('"').nth(1))
            .collect();
        assert_eq!(keys.join(" "), order, "{filter}");
    }
}

#[test]
fn an_index_prunes_by_the_attributes_that_a_match_needs() {
    for (filter, attributes) in [
        ("a=1 and b=2", "a b"),
        ("a=1 or b=2", "a b"),
        ("a=1 and $max=2", "a"),
        ("a=1 or $max=2", ""),
        ("not a=1", ""),
        ("/@title=1 and $ndim=1", "title"),
        ("./x@a=1", ""),
        ("{$ancestor: {a: {$in: 1}}}", "a"),
    ] {
        assert_eq!(
            Search::pruning_attributes(&plan(filter), true).join(" "),
            attributes,
            "{filter}"
        );
    }
}
