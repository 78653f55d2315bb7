//! `$parent`, `$ancestor`, `$child` and `$descendant`. Answers are remembered, to keep time linear.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::group::Identity;
use super::session::lock;
use super::{Group, MAX_PATHS, too_many_paths};
use crate::backend::{Kind, Links};
use crate::plan::Relative;
use crate::{Fault, Relation, Subject, text};

/// A relative's slot, the group asked about, and a hash of its path where the path matters.
pub(super) type Question = (usize, Identity, u64);

/// A group whose links are being tried.
struct Visit {
    group: Arc<Group>,
    links: Links,
    next: usize,
    /// Its place among the undecided groups, and the earliest such place that it links back to.
    index: usize,
    earliest: usize,
}

impl Relative {
    pub(crate) fn holds(&self, subject: &Subject<'_>) -> Result<bool, Fault> {
        match self.relation {
            Relation::Parent => self.above(subject, 1),
            Relation::Ancestor => self.above(subject, usize::MAX),
            _ if subject.kind() != Kind::Group => Ok(false),
            Relation::Child => Ok(self.child(subject)),
            Relation::Descendant => self.descendant(subject),
        }
    }

    /// Climbs to the first group with an answer, then works out the answers on the way back down.
    fn above(&self, subject: &Subject<'_>, levels: usize) -> Result<bool, Fault> {
        let (mut unanswered, mut answer) = (Vec::new(), false);
        for group in subject.parent.into_iter().flat_map(Group::lineage).take(levels) {
            match group.answers[self.slot].get() {
                Some(&known) => {
                    answer = known;
                    break;
                }
                None => unanswered.push(group),
            }
        }
        for group in unanswered.into_iter().rev() {
            answer =
                answer || group.with_subject(subject.session, subject.name(), |it| self.step.matches(it))?;
            group.answers[self.slot].get_or_init(|| answer);
        }
        Ok(answer)
    }

    fn child(&self, subject: &Subject<'_>) -> bool {
        let answers = &subject.session.scope.answers;
        let question = subject.object.has_many_links().then(|| self.question(subject));
        if let Some(known) = question.and_then(|question| lock(answers).get(&question).copied()) {
            return known;
        }
        let (group, mut path) = (subject.group(), subject.name().to_owned());
        let answer =
            subject.links().iter().take_while(|_| subject.session.is_running()).any(|(name, target)| {
                group.extend_path(&mut path, &text::decode(name));
                subject.session.with_child(group, target, &path, |child| self.step.matches(child))
                    == Some(true)
            });
        if let Some(question) = question {
            lock(answers).insert(question, answer);
        }
        answer
    }

    /// A depth-first search that answers for every group it passes.
    ///
    /// Groups on a cycle share one answer, so they stay undecided until the first of them is finished,
    /// as in Tarjan's algorithm. When a match turns up, every undecided group leads to it.
    fn descendant(&self, subject: &Subject<'_>) -> Result<bool, Fault> {
        let (session, answers) = (subject.session, &subject.session.scope.answers);
        let first = self.question(subject);
        if let Some(&known) = lock(answers).get(&first) {
            return Ok(known);
        }
        let visit = |it: &Subject<'_>, index| Visit {
            group: Arc::clone(it.group()),
            links: it.links(),
            next: 0,
            index,
            earliest: index,
        };
        let mut stack = vec![visit(subject, 0)];
        let (mut undecided, mut indices) = (vec![first], FxHashMap::from_iter([(first, 0)]));
        let mut paths = FxHashMap::<Identity, u32>::default();
        let mut path = subject.name().to_owned();
        while let Some(top) = stack.last_mut() {
            session.check_running()?;
            if top.next == top.links.len() {
                let (index, earliest) = (top.index, top.earliest);
                stack.pop();
                match stack.last_mut() {
                    Some(parent) if earliest < index => parent.earliest = parent.earliest.min(earliest),
                    _ => lock(answers).extend(
                        undecided.drain(index..).inspect(|it| _ = indices.remove(it)).map(|it| (it, false)),
                    ),
                }
                continue;
            }
            let (name, target) = top.links.get(top.next);
            top.next += 1;
            top.group.extend_path(&mut path, &text::decode(name));
            let mut deeper = None;
            let found = session.with_child(&top.group, target, &path, |child| {
                if self.step.matches(child) {
                    return true;
                }
                if child.kind() != Kind::Group || self.step.reads_path && top.group.is_within(child.location)
                {
                    return false;
                }
                let question = self.question(child);
                let known = lock(answers).get(&question).copied();
                match indices.get(&question) {
                    Some(&index) => top.earliest = top.earliest.min(index),
                    None if known.is_none() => deeper = Some((question, visit(child, undecided.len()))),
                    None => {}
                }
                known == Some(true)
            });
            if found == Some(true) {
                lock(answers).extend(undecided.into_iter().map(|question| (question, true)));
                return Ok(true);
            }
            if let Some((question, visit)) = deeper {
                let count = paths.entry(question.1).or_default();
                *count += 1;
                if *count > MAX_PATHS {
                    return Err(too_many_paths());
                }
                indices.insert(question, undecided.len());
                undecided.push(question);
                stack.push(visit);
            }
        }
        Ok(false)
    }

    fn question(&self, group: &Subject<'_>) -> Question {
        let mut path = DefaultHasher::new();
        // With links followed, which of them lead back to an ancestor depends on the path too.
        if self.step.reads_path || group.session.settings.follow_links {
            group.name().hash(&mut path);
        }
        (self.slot, group.location.identity(), path.finish())
    }
}
