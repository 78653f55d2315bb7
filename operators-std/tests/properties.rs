//! Laws that hold for random filters on random trees, cycles included.

mod blocks;

use std::collections::{BTreeMap, BTreeSet};
use std::ops::ControlFlow;

use blocks::Blocks;
use h5q_core::backend::{Source, Target};
use h5q_core::{Filter, Plan, Relation, Search, Value, memory::Tree};
use proptest::collection::{btree_map, vec};
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::{Config, RngSeed};

/// Groups by number, with the root first.
#[derive(Clone, Debug)]
struct Graph {
    attributes: Vec<BTreeMap<&'static str, String>>,
    links: Vec<BTreeMap<String, usize>>,
    tree: Vec<(usize, String)>,
}

fn value() -> impl Strategy<Value = String> {
    let scalar = select(vec![
        "0", "1", "2", "1.5", "NaN", "true", "null", "'a'", r"'é\n'",
    ])
    .prop_map(str::to_owned);
    scalar.prop_recursive(2, 6, 3, |inner| {
        vec(inner, 0..3).prop_map(|items| format!("[{}]", items.join(",")))
    })
}

fn condition() -> impl Strategy<Value = String> {
    let number = select(vec!["0", "1", "1.5", "299"]);
    let leaf = prop_oneof![
        (select(vec!["$eq", "$ne"]), value())
            .prop_map(|(operator, operand)| format!("{operator}: {operand}")),
        (select(vec!["$gt", "$lte", "$approx"]), number)
            .prop_map(|(operator, operand)| format!("{operator}: {operand}")),
        (select(vec!["$in", "$nin", "$all"]), value())
            .prop_map(|(operator, operand)| format!("{operator}: [{operand}, 2]")),
        select(vec![
            "$exists: false",
            "$size: 2",
            "$type: 'array'",
            "$regex: '1'",
            "$gt: 0, $lt: 1"
        ])
        .prop_map(str::to_owned),
    ];
    leaf.prop_recursive(2, 3, 1, |inner| {
        (select(vec!["$not", "$elemMatch"]), inner)
            .prop_map(|(operator, operand)| format!("{operator}: {{{operand}}}"))
    })
}

fn filter() -> impl Strategy<Value = String> {
    let leaf = (select(vec!["a", "b", "a.0"]), condition())
        .prop_map(|(key, condition)| format!("{{{key}: {{{condition}}}}}"));
    leaf.prop_recursive(3, 10, 3, |inner| {
        prop_oneof![
            (
                select(vec!["$and", "$or", "$nor"]),
                vec(inner.clone(), 1..3)
            )
                .prop_map(|(key, filters)| format!("{{{key}: [{}]}}", filters.join(","))),
            (
                select(vec![
                    "$not",
                    "$parent",
                    "$ancestor",
                    "$child",
                    "$descendant"
                ]),
                inner
            )
                .prop_map(|(key, filter)| format!("{{{key}: {filter}}}")),
        ]
    })
}

fn graph() -> impl Strategy<Value = Graph> {
    let node = (
        any::<usize>(),
        btree_map(select(vec!["a", "b"]), value(), 0..3),
    );
    (vec(node, 1..9), vec(any::<(usize, usize)>(), 0..4)).prop_map(|(nodes, extra_links)| {
        let mut links = vec![BTreeMap::new(); nodes.len()];
        let mut tree = vec![(0, String::new())];
        for (id, (parent, _)) in nodes.iter().enumerate().skip(1) {
            links[parent % id].insert(format!("n{id}"), id);
            tree.push((id, format!("{}/n{id}", tree[parent % id].1)));
        }
        for (number, (from, to)) in extra_links.into_iter().enumerate() {
            links[from % nodes.len()].insert(
                format!("{}{number}", ["early", "x"][number % 2]),
                to % nodes.len(),
            );
        }
        Graph {
            attributes: nodes
                .into_iter()
                .map(|(_, attributes)| attributes)
                .collect(),
            links,
            tree,
        }
    })
}

fn plan(filter: &Filter) -> Plan {
    Plan::new(filter, &h5q_operators::registry()).unwrap()
}

impl Graph {
    fn find(&self, filter: &str) -> Vec<String> {
        self.find_within(filter, None)
    }

    fn find_within(&self, filter: &str, max_depth: Option<usize>) -> Vec<String> {
        let mut tree = Tree::new();
        for (id, path) in &self.tree {
            assert_eq!(tree.group(path), *id as u64);
            self.attributes[*id]
                .iter()
                .for_each(|(key, text)| tree.set(path, key, Value::parse(text).unwrap()));
        }
        for (id, path) in &self.tree {
            let extra = self.links[*id]
                .iter()
                .filter(|(name, _)| !name.starts_with('n'));
            extra.for_each(|(name, to)| tree.link(path, name, Target::Hard(*to as u64)));
        }
        let [one, several] = [1, 3].map(|threads| {
            let mut search = Search::default();
            search.threads = threads;
            search.max_depth = max_depth;
            tree.search(&search, &plan(&Filter::parse(filter).unwrap()), "/")
                .unwrap()
        });
        assert_eq!(one, several);
        one
    }

    /// The manual's rules as they read: no order of keys, no remembered answers. `chain` leads from the root.
    fn holds(&self, filter: &Filter, chain: &[usize]) -> bool {
        let id = chain[chain.len() - 1];
        let below = |chain: &[usize]| -> Vec<Vec<usize>> {
            self.links[chain[chain.len() - 1]]
                .values()
                .map(|child| [chain, &[*child]].concat())
                .collect()
        };
        match filter {
            Filter::And(filters) => filters.iter().all(|part| self.holds(part, chain)),
            Filter::Or(filters) => filters.iter().any(|part| self.holds(part, chain)),
            Filter::Nor(filters) => !filters.iter().any(|part| self.holds(part, chain)),
            Filter::Not(inner) => !self.holds(inner, chain),
            Filter::Relative(Relation::Parent, inner) => {
                chain.len() > 1 && self.holds(inner, &chain[..chain.len() - 1])
            }
            Filter::Relative(Relation::Ancestor, inner) => {
                (1..chain.len()).any(|end| self.holds(inner, &chain[..end]))
            }
            Filter::Relative(Relation::Child, inner) => {
                below(chain).iter().any(|child| self.holds(inner, child))
            }
            Filter::Relative(_, inner) => below(chain).iter().any(|child| {
                let is_cycle = chain.contains(&child[chain.len()]);
                self.holds(inner, child)
                    || !is_cycle && self.holds(filter, child)
                    || is_cycle && !reads_above(inner) && self.reaches(child[chain.len()], inner)
            }),
            condition => {
                let mut alone = Tree::new();
                self.attributes[id]
                    .iter()
                    .for_each(|(key, text)| alone.set("/", key, Value::parse(text).unwrap()));
                !alone.find(&plan(condition)).unwrap().is_empty()
            }
        }
    }

    fn reaches(&self, from: usize, filter: &Filter) -> bool {
        let mut reached: Vec<usize> = self.links[from].values().copied().collect();
        for _ in &self.links {
            reached.extend(
                reached
                    .clone()
                    .iter()
                    .flat_map(|id| self.links[*id].values()),
            );
            reached.sort_unstable();
            reached.dedup();
        }
        reached.iter().any(|id| self.holds(filter, &[*id]))
    }

    fn walk(
        &self,
        filter: &Filter,
        chain: &[usize],
        path: &str,
        entered: &mut Vec<usize>,
        found: &mut Vec<(usize, String)>,
    ) {
        let id = chain[chain.len() - 1];
        if found.iter().all(|(other, _)| *other != id) && self.holds(filter, chain) {
            found.push((id, if path.is_empty() { "/" } else { path }.to_owned()));
        }
        if !entered.contains(&id) {
            entered.push(id);
            for (name, child) in &self.links[id] {
                self.walk(
                    filter,
                    &[chain, &[*child]].concat(),
                    &format!("{path}/{name}"),
                    entered,
                    found,
                );
            }
        }
    }
}

fn reads_above(filter: &Filter) -> bool {
    ["$parent", "$ancestor"]
        .iter()
        .any(|key| filter.to_string().contains(key))
}

proptest! {
    #![proptest_config(Config { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    #[test]
    fn planned_evaluation_equals_naive_evaluation(graph in graph(), filter in filter()) {
        let mut naive = Vec::new();
        graph.walk(&Filter::parse(&filter).unwrap(), &[0], "", &mut Vec::new(), &mut naive);
        prop_assert_eq!(graph.find(&filter), naive.into_iter().map(|(_, path)| path).collect::<Vec<_>>());
    }

    #[test]
    fn a_printed_filter_parses_to_itself(filter in filter()) {
        let printed = Filter::parse(&filter).unwrap().to_string();
        let reparsed = Filter::parse(&printed).unwrap();
        prop_assert_eq!(reparsed.to_string(), printed);
        // NaN is not `==` to itself.
        prop_assert!(filter.contains("NaN") || reparsed == Filter::parse(&filter).unwrap());
    }

    #[test]
    fn negations_obey_de_morgan(graph in graph(), a in filter(), b in filter()) {
        let each_negated = format!("[{{$not: {a}}}, {{$not: {b}}}]");
        let neither = graph.find(&format!("{{$nor: [{a}, {b}]}}"));
        prop_assert_eq!(&neither, &graph.find(&format!("{{$and: {each_negated}}}")));
        prop_assert_eq!(&neither, &graph.find(&format!("{{$not: {{$or: [{a}, {b}]}}}}")));
        prop_assert_eq!(graph.find(&format!("{{$not: {{$and: [{a}, {b}]}}}}")), graph.find(&format!("{{$or: {each_negated}}}")));
    }

    #[test]
    fn a_depth_limit_finds_what_any_path_reaches_within_it(graph in graph(), max_depth in 0..4_usize) {
        let mut reached = BTreeSet::from([0]);
        for _ in 0..max_depth {
            reached.extend(reached.clone().into_iter().flat_map(|id| graph.links[id].values().copied()));
        }
        prop_assert_eq!(graph.find_within("{}", Some(max_depth)).len(), reached.len());
    }

    #[test]
    fn a_streamed_dataset_behaves_as_one_list(
        shape in select(vec![vec![300], vec![150, 2], vec![2, 150], vec![100, 2, 2], vec![3, 0]]),
        period in 1..400_u64,
        condition in condition(),
    ) {
        let numbers: Vec<i64> = (0..shape.iter().product()).map(|index: u64| (index % period) as i64).collect();
        let mut copy = Tree::new();
        copy.set("/", "copy", Value::nested(&shape, &mut numbers.iter().map(|&number| Value::Int(number.into()))));
        let as_one_list = !copy.find(&plan(&Filter::parse(&format!("{{copy: {{{condition}}}}}")).unwrap())).unwrap().is_empty();
        let streamed = plan(&Filter::parse(&format!("{{$value: {{{condition}}}}}")).unwrap());
        prop_assert_eq!(Blocks { shape, numbers }.matches(&streamed), as_one_list);
    }

    #[test]
    fn a_streamed_member_behaves_as_in_one_list(period in 1..5_u64, length in 0..4_u64, member in select(vec!["x", "absent"])) {
        let element = |index: u64| Value::parse(if index % period == 1 { "{x: 1}" } else { "{y: 1}" }).unwrap();
        let array = Value::nested(&[100, 3], &mut (0..).map(element));
        let mut tree = Tree::new();
        ["$value", "copy"].iter().for_each(|key| tree.set("/data", key, array.clone()));
        for condition in [format!("$size: {length}"), "$type: 'array'".to_owned()] {
            let find = |key| tree.find(&plan(&Filter::parse(&format!("{{'{key}.{member}': {{{condition}}}}}")).unwrap())).unwrap();
            prop_assert_eq!(find("$value"), find("copy"));
        }
    }
}

/// Without this, the property above could hold merely because no block is ever tested as a whole.
#[test]
fn a_comparison_is_called_once_for_each_block() {
    let filter = Filter::parse("{$value: {$gt: 298}}").unwrap();
    let profiled = Plan::profiled(&filter, &h5q_operators::registry()).unwrap();
    assert!(
        Blocks {
            shape: vec![300],
            numbers: (0..300).collect()
        }
        .matches(&profiled)
    );
    assert!((300 / blocks::BLOCK_LENGTH..200).contains(&profiled.costs()[0].calls));
}

#[test]
fn an_unreadable_relative_is_unknown() {
    let mut tree = Tree::new();
    tree.set("/broken/intact", "a", 1.0.into());
    tree.link("/broken", "lost", Target::Hard(999));
    let matches = |filter: &str| {
        let mut search = Search::default();
        search.max_depth = Some(0);
        let sources = [Ok(Source::new("memory").at("/broken"))].into_iter();
        let summary = search.run(
            &plan(&Filter::parse(filter).unwrap()),
            &tree,
            sources,
            |_| (),
            |_| ControlFlow::Continue(()),
        );
        (summary.matches, summary.errors > 0)
    };
    for relation in ["$child", "$descendant"] {
        assert_eq!(matches(&format!("{{{relation}: {{a: 1}}}}")), (1, false));
        assert_eq!(
            matches(&format!("{{$not: {{{relation}: {{a: 2}}}}}}")),
            (0, true)
        );
        assert_eq!(
            matches(&format!("{{$nor: [{{{relation}: {{a: 2}}}}]}}")),
            (0, true)
        );
    }
}
