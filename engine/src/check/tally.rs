//! From one file's tested objects, in search order, to its violations.
//!
//! The walk reports an object under each of its hard links, since a rule can match any of them. Here each rule then
//! counts it once, as `find` would.

use h5q_core::{Problem, Search, SourceEnd, Value};
use rustc_hash::{FxHashMap, FxHashSet};

use super::report::{FileReport, RuleTotals, Violation};
use super::rules::{Finding, Rule, Rules, Tested};
use crate::audit::Identity;

const MAX_KEPT_ERRORS: usize = 20;

/// A set of objects. Only those that can come again are remembered.
#[derive(Default)]
struct Objects {
    count: u64,
    shared: FxHashSet<Identity>,
}

impl Objects {
    /// Returns whether the object is new.
    fn insert(&mut self, link: &Link<'_>) -> bool {
        let is_new = link.shared.is_none_or(|object| self.shared.insert(object));
        self.count += u64::from(is_new);
        is_new
    }
}

/// The link that the walk is at.
struct Link<'a> {
    /// Its number in search order.
    position: u64,
    name: &'a str,
    depth: usize,
    /// The object, if another path may lead to it too.
    shared: Option<Identity>,
}

/// A group below which a rule counts.
struct Scope {
    position: u64,
    name: String,
    depth: usize,
    group: Option<Identity>,
    members: Objects,
    is_certain: bool,
}

struct RuleTally<'a> {
    number: usize,
    rule: &'a Rule,
    /// The scopes that the walk is inside, outermost first. A rule without `within` has one, for the whole file.
    scopes: Vec<Scope>,
    groups: Objects,
    subjects: Objects,
    failing: Objects,
    miscounted: FxHashSet<Identity>,
    /// Each with its object's position in search order.
    violations: Vec<(u64, Violation)>,
    is_undecided: bool,
}

impl<'a> RuleTally<'a> {
    fn new((number, rule): (usize, &'a Rule)) -> Self {
        Self {
            number,
            rule,
            scopes: Vec::new(),
            groups: Objects::default(),
            subjects: Objects::default(),
            failing: Objects::default(),
            miscounted: FxHashSet::default(),
            violations: Vec::new(),
            is_undecided: false,
        }
    }

    fn open_scope(&mut self, link: &Link<'_>, group: Option<Identity>) {
        self.scopes.push(Scope {
            position: link.position,
            name: link.name.to_owned(),
            depth: link.depth,
            group,
            members: Objects::default(),
            is_certain: true,
        });
    }

    /// Judges the counts of the scopes that an object at this depth is no longer inside.
    fn close_scopes(&mut self, depth: usize) {
        while let Some(scope) = self.scopes.pop_if(|scope| scope.depth >= depth) {
            let found = scope.members.count;
            let is_wrong = self
                .rule
                .count
                .as_ref()
                .is_some_and(|count| !count.allows(found));
            if is_wrong
                && scope.is_certain
                && scope
                    .group
                    .is_none_or(|group| self.miscounted.insert(group))
            {
                self.report(scope.position, scope.name, Some(found), Vec::new());
            }
        }
    }

    fn add(&mut self, finding: Finding, link: &Link<'_>) {
        match finding {
            Finding::Scope => {
                self.groups.insert(link);
                self.open_scope(link, link.shared);
            }
            Finding::UnknownSubject => {
                self.is_undecided = true;
                self.scopes
                    .iter_mut()
                    .for_each(|scope| scope.is_certain = false);
            }
            // The only group above the object that matches `within` lies above the start.
            _ if self.scopes.is_empty() && self.rule.each.is_some() => {}
            Finding::Passes => self.count(link),
            Finding::UnknownResult => {
                self.count(link);
                self.is_undecided = true;
            }
            Finding::Fails(shown) => {
                self.count(link);
                if self.failing.insert(link) {
                    self.report(link.position, link.name.to_owned(), None, shown);
                }
            }
        }
    }

    fn count(&mut self, link: &Link<'_>) {
        self.subjects.insert(link);
        for scope in &mut self.scopes {
            let leads_back = link.shared.is_some() && link.shared == scope.group;
            if !leads_back {
                scope.members.insert(link);
            }
        }
    }

    fn report(
        &mut self,
        position: u64,
        name: String,
        found: Option<u64>,
        shown: Vec<Option<Value<'static>>>,
    ) {
        let rule = self.number;
        self.violations.push((
            position,
            Violation {
                rule,
                name,
                found,
                shown,
            },
        ));
    }

    /// Adds to the rule's totals, and returns its violations in search order.
    fn finish(
        &mut self,
        is_complete: bool,
        totals: &mut RuleTotals,
    ) -> impl Iterator<Item = Violation> {
        self.close_scopes(0);
        if !is_complete {
            // The objects that were lost could have made any count right.
            self.violations
                .retain(|(_, violation)| violation.found.is_none());
            self.is_undecided = true;
        }
        self.violations.sort_by_key(|(position, _)| *position);
        totals.objects += self.subjects.count;
        totals.groups += self.groups.count;
        totals.violations += self.violations.len() as u64;
        match (self.violations.is_empty(), self.is_undecided) {
            (false, _) => totals.failed += 1,
            (true, true) => totals.undecided += 1,
            (true, false) => totals.passed += 1,
        }
        self.violations.drain(..).map(|(_, violation)| violation)
    }
}

pub(super) struct FileTally<'a> {
    search: &'a Search,
    rules: Vec<RuleTally<'a>>,
    position: u64,
    /// The depth of the outermost object on the current path that has several links.
    shared_depth: Option<usize>,
    /// The depth of the outermost group on the current path that `find` would not enter, having been there.
    repeated_depth: Option<usize>,
    /// The groups that can come again, each with the least depth at which `find` has entered it.
    entered: FxHashMap<Identity, usize>,
    errors: Vec<Problem>,
}

impl<'a> FileTally<'a> {
    pub(super) fn new(rules: &'a Rules, search: &'a Search) -> Self {
        Self {
            search,
            rules: rules
                .list()
                .iter()
                .enumerate()
                .map(RuleTally::new)
                .collect(),
            position: 0,
            shared_depth: None,
            repeated_depth: None,
            entered: FxHashMap::default(),
            errors: Vec::new(),
        }
    }

    pub(super) fn add(&mut self, object: Tested) {
        let depth = object.depth;
        let is_above = |outer: &usize| *outer < depth;
        self.shared_depth =
            (self.shared_depth.filter(is_above)).or(object.has_many_links.then_some(depth));
        self.repeated_depth = self.repeated_depth.filter(is_above);
        // A search that follows links reports every path.
        let is_shared = self.shared_depth.is_some() && !self.search.follow_links;
        let link = Link {
            position: self.position,
            name: &object.name,
            depth,
            shared: is_shared.then_some(object.identity),
        };
        for tally in &mut self.rules {
            tally.close_scopes(depth);
            if self.position == 0 && tally.rule.within.is_none() {
                tally.open_scope(&link, None);
            }
        }
        for (number, finding) in object.findings {
            let tally = &mut self.rules[number];
            if tally.rule.within.is_some() || self.repeated_depth.is_none() {
                tally.add(finding, &link);
            }
        }
        if is_shared && object.is_group && self.repeated_depth.is_none() {
            self.enter(object.identity, depth);
        }
        self.position += 1;
    }

    /// Under a limit on the depth, `find` enters a group again if it then gets further into it.
    fn enter(&mut self, group: Identity, depth: usize) {
        match self.entered.get(&group) {
            Some(&earlier) if earlier <= depth || self.search.max_depth.is_none() => {
                self.repeated_depth = Some(depth);
            }
            _ => _ = self.entered.insert(group, depth),
        }
    }

    pub(super) fn note(&mut self, problem: &Problem) {
        if !problem.is_warning() && self.errors.len() < MAX_KEPT_ERRORS {
            self.errors.push(problem.clone());
        }
    }

    pub(super) fn finish(mut self, end: SourceEnd, totals: &mut [RuleTotals]) -> FileReport {
        let mut violations = Vec::new();
        for (tally, totals) in self.rules.iter_mut().zip(totals) {
            violations.extend(tally.finish(end.is_complete, totals));
        }
        FileReport {
            file: end.source.file,
            violations,
            is_undecided: self.rules.iter().map(|tally| tally.is_undecided).collect(),
            errors: self.errors,
        }
    }
}
