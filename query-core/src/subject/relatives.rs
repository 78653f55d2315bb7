//! `$parent`, `$ancestor`, `$child` and `$descendant`. Answers are memoised, which keeps the time linear.
//!
//! A relative that cannot be read may be the one that matches, so without a match the answer is then unknown.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::object::Subject;
use crate::backend::{Kind, Links};
use crate::parallel::lock;
use crate::session::{Group, Identity, MAX_PATHS, Memo, MemoKey, Session, too_many_paths};
use crate::truth::Truth;
use crate::{Fault, Relation, text};

/// What a relative has to pass.
type Test<'a> = dyn Fn(&Subject<'_>) -> Result<Truth, Fault> + 'a;

/// The relatives that one step of a plan asks about.
pub(crate) struct Relatives {
    pub(crate) relation: Relation,
    /// Numbers the plan's steps about relatives, so that each has its own memoised answers.
    pub(crate) slot: usize,
    /// Whether the test can tell two paths to one object apart.
    pub(crate) reads_path: bool,
    /// Whether the test always gives one object the same answer.
    pub(crate) memoises: bool,
}

impl Relatives {
    /// Whether one of the subject's relatives passes the test.
    pub(crate) fn any(&self, subject: &Subject<'_>, test: &Test<'_>) -> Result<Truth, Fault> {
        match self.relation {
            Relation::Parent => self.any_above(subject, 1, test),
            Relation::Ancestor => self.any_above(subject, usize::MAX, test),
            _ if subject.kind() != Kind::Group => Ok(Truth::No),
            Relation::Child => Ok(self.any_child(subject, test)),
            Relation::Descendant => {
                let forgotten = Memo::default();
                let answers = if self.memoises {
                    &subject.session.scope.answers
                } else {
                    &forgotten
                };
                Descent::new(self, subject, answers).search(subject, test)
            }
        }
    }

    /// Climbs to the first group with an answer, then works out the answers on the way back down.
    fn any_above(
        &self,
        subject: &Subject<'_>,
        levels: usize,
        test: &Test<'_>,
    ) -> Result<Truth, Fault> {
        let mut unanswered = Vec::new();
        let mut answer = Truth::No;
        for group in subject
            .parent
            .into_iter()
            .flat_map(Group::lineage)
            .take(levels)
        {
            if self.memoises
                && let Some(&known) = group.answers[self.slot].get()
            {
                answer = known;
                break;
            }
            unanswered.push(group);
        }
        for group in unanswered.into_iter().rev() {
            if answer != Truth::Yes {
                answer = answer.or(subject
                    .session
                    .with_group(group, subject.name(), |above| apply(test, above))?);
            }
            if self.memoises {
                group.answers[self.slot].get_or_init(|| answer);
            }
        }
        Ok(answer)
    }

    fn any_child(&self, subject: &Subject<'_>, test: &Test<'_>) -> Truth {
        let answers = &subject.session.scope.answers;
        // A group with one link is asked about once anyway.
        let memo_key =
            (self.memoises && subject.object.has_many_links()).then(|| self.memo_key(subject));
        if let Some(known) = memo_key.and_then(|memo_key| lock(answers).get(&memo_key).copied()) {
            return known;
        }
        let answer = subject
            .session
            .unknown_if_unread(|| test_children(subject, test));
        if let Some(memo_key) = memo_key {
            lock(answers).insert(memo_key, answer);
        }
        answer
    }

    fn memo_key(&self, group: &Subject<'_>) -> MemoKey {
        let mut path = DefaultHasher::new();
        // With links followed, which of them lead back to an ancestor depends on the path too.
        if self.reads_path || group.session.settings.follow_links {
            group.name().hash(&mut path);
        }
        MemoKey {
            slot: self.slot,
            group: group.location.identity(),
            path_hash: path.finish(),
        }
    }
}

fn apply(test: &Test<'_>, relative: &Subject<'_>) -> Truth {
    relative.or_report(test(relative)).unwrap_or(Truth::Unknown)
}

fn test_children(subject: &Subject<'_>, test: &Test<'_>) -> Truth {
    let group = subject.group();
    let mut path = subject.name().to_owned();
    let mut answer = Truth::No;
    for (name, target) in subject.links().iter() {
        if answer == Truth::Yes || !subject.session.is_running() {
            break;
        }
        group.extend_path(&mut path, &text::decode(name));
        let passes = subject
            .session
            .with_child(group, target, &path, |child| apply(test, child));
        answer = answer.or(passes.unwrap_or(Truth::No));
    }
    answer
}

/// A depth-first search for a descendant, which answers for every group that it passes.
///
/// Groups on a cycle share one answer, so they stay undecided until the first of them is finished,
/// as in Tarjan's algorithm. When a match turns up, every undecided group leads to it.
struct Descent<'a> {
    relatives: &'a Relatives,
    session: &'a Session<'a>,
    answers: &'a Memo,
    undecided: Vec<MemoKey>,
    /// Where each memo_key stands in `undecided`.
    places: FxHashMap<MemoKey, usize>,
    /// How many paths have led to each group.
    path_counts: FxHashMap<Identity, u32>,
}

/// A group whose links are being tried.
struct Visit {
    group: Arc<Group>,
    links: Links,
    next_link: usize,
    /// Its place among the undecided groups.
    place: usize,
    /// The earliest such place that it links back to.
    earliest: usize,
    /// The answer from the links tried so far.
    answer: Truth,
}

impl<'a> Descent<'a> {
    fn new(relatives: &'a Relatives, subject: &Subject<'a>, answers: &'a Memo) -> Self {
        Self {
            relatives,
            session: subject.session,
            answers,
            undecided: Vec::new(),
            places: FxHashMap::default(),
            path_counts: FxHashMap::default(),
        }
    }

    fn search(mut self, subject: &Subject<'_>, test: &Test<'_>) -> Result<Truth, Fault> {
        let memo_key = self.relatives.memo_key(subject);
        if let Some(&known) = lock(self.answers).get(&memo_key) {
            return Ok(known);
        }
        let mut path = subject.name().to_owned();
        let mut visit = self.enter(subject, memo_key)?;
        let mut outer_visits = Vec::new();
        loop {
            self.session.check_running()?;
            if visit.answer == Truth::Yes {
                self.decide_from(0, Truth::Yes);
                return Ok(Truth::Yes);
            }
            if visit.next_link < visit.links.len() {
                if let Some(deeper) = self.try_next_link(&mut visit, &mut path, test)? {
                    outer_visits.push(std::mem::replace(&mut visit, deeper));
                }
                continue;
            }
            let is_first_of_its_cycle = visit.earliest == visit.place;
            if is_first_of_its_cycle {
                self.decide_from(visit.place, visit.answer);
            }
            let Some(outer) = outer_visits.pop() else {
                return Ok(visit.answer);
            };
            visit = Visit {
                earliest: outer.earliest.min(visit.earliest),
                answer: outer.answer.or(visit.answer),
                ..outer
            };
        }
    }

    fn enter(&mut self, group: &Subject<'_>, memo_key: MemoKey) -> Result<Visit, Fault> {
        let path_count = self.path_counts.entry(memo_key.group).or_default();
        *path_count += 1;
        if *path_count > MAX_PATHS {
            return Err(too_many_paths());
        }
        let place = self.undecided.len();
        self.places.insert(memo_key, place);
        self.undecided.push(memo_key);
        let mut links = Links::default();
        let answer = self.session.unknown_if_unread(|| {
            links = group.links();
            Truth::No
        });
        Ok(Visit {
            group: Arc::clone(group.group()),
            links,
            next_link: 0,
            place,
            earliest: place,
            answer,
        })
    }

    /// Tests the next child of `visit`, and returns a visit of that child if it has to be searched in turn.
    fn try_next_link(
        &mut self,
        visit: &mut Visit,
        path: &mut String,
        test: &Test<'_>,
    ) -> Result<Option<Visit>, Fault> {
        let (name, target) = visit.links.get(visit.next_link);
        visit.next_link += 1;
        visit.group.extend_path(path, &text::decode(name));
        let session = self.session;
        let mut deeper = None;
        let look = |child: &Subject<'_>| {
            let passes = apply(test, child);
            let is_own_ancestor =
                || self.relatives.reads_path && visit.group.is_within(child.location);
            if passes == Truth::Yes || child.kind() != Kind::Group || is_own_ancestor() {
                return passes;
            }
            let memo_key = self.relatives.memo_key(child);
            let known = lock(self.answers).get(&memo_key).copied();
            match self.places.get(&memo_key) {
                Some(&place) => visit.earliest = visit.earliest.min(place),
                None if known.is_none() => deeper = Some(self.enter(child, memo_key)),
                None => {}
            }
            passes.or(known.unwrap_or(Truth::No))
        };
        let answer = session.unknown_if_unread(|| {
            session
                .with_child(&visit.group, target, path, look)
                .unwrap_or(Truth::No)
        });
        visit.answer = visit.answer.or(answer);
        deeper.transpose()
    }

    /// Gives the undecided groups from `place` on their answer.
    fn decide_from(&mut self, place: usize, answer: Truth) {
        let mut answers = lock(self.answers);
        for memo_key in self.undecided.drain(place..) {
            self.places.remove(&memo_key);
            answers.insert(memo_key, answer);
        }
    }
}
