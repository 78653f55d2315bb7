//! One task: a bounded stretch of the depth-first walk.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::Arc;

use super::prefilter::{self, SWEEP_LENGTH};
use super::task::{ANY_DEPTH, Finding, Frame, Job, Level, Outcome, Task, Verdict};
use crate::backend::{Kind, Links};
use crate::session::{Scope, Session, too_many_paths};
use crate::{Subject, text};

/// Objects per task: enough to dwarf the queue's cost, few enough to bound the results in waiting.
const OBJECTS_PER_TASK: u64 = 512;

/// A task's findings and, in search order, the tasks that cover the rest of its work.
pub(super) struct Performed<T> {
    pub(super) outcome: Outcome<T>,
    pub(super) rest: Vec<Task<T>>,
}

pub(super) fn perform<T>(job: &Job<'_, T>, scope: &Scope, task: Task<T>) -> Performed<T> {
    let session = Session::new(job.run, scope);
    let mut walker = Walker::new(job, &session);
    let rest = match walker.begin(task) {
        Some(frame) => walker.walk_and_verify(frame),
        None => Vec::new(),
    };
    Performed {
        outcome: walker.finish(),
        rest,
    }
}

struct Walker<'a, T> {
    job: &'a Job<'a, T>,
    session: &'a Session<'a>,
    outcome: Outcome<T>,
    /// The number of matches after which nothing more is likely to be wanted.
    matches_wanted: u64,
    /// How many objects the prefilter has dealt with. They cost the walk nothing.
    dismissed: u64,
    /// A group with several links, at which the task has to stop: an earlier task may yet enter it.
    shared_group: Option<Level>,
}

impl<'a, T> Walker<'a, T> {
    fn new(job: &'a Job<'a, T>, session: &'a Session<'a>) -> Self {
        let settings = session.settings;
        Self {
            job,
            session,
            outcome: Outcome::new(Vec::new()),
            matches_wanted: if settings.first_per_source {
                1
            } else {
                settings.limit.unwrap_or(u64::MAX)
            },
            dismissed: 0,
            shared_group: None,
        }
    }

    /// Does the first step of a task, and returns the links to go on with.
    fn begin(&mut self, task: Task<T>) -> Option<Frame<T>> {
        let session = self.session;
        match task {
            _ if !session.is_running() => None,
            Task::Start => session.with_start(|start| {
                self.outcome.has_opened_file = true;
                self.test(start, false, false);
                self.enter(start, session.settings.max_depth.unwrap_or(ANY_DEPTH), None)
            })?,
            Task::EnterOnce(level) | Task::Enter(level) => {
                let path = level.group.path();
                let links = session.with_group(&level.group, &path, |group| group.links());
                let links = links
                    .map_err(|fault| session.report(Some(&path), fault))
                    .ok()?;
                Some(self.frame(level, links))
            }
            Task::Resume(frame) => Some(frame),
        }
    }

    /// Walks, checks that the file has not changed meanwhile, and returns the work that is left.
    fn walk_and_verify(&mut self, frame: Frame<T>) -> Vec<Task<T>> {
        let store = Arc::clone(frame.level.group.location().store);
        let unfinished = self.walk(frame);
        if let Err(change) = store.verify() {
            // Whatever looked damaged meanwhile was only this change.
            self.outcome
                .findings
                .retain(|finding| !matches!(finding, Finding::Problem(_)));
            self.session.report(None, change);
        }
        let first = self.shared_group.take().map(Task::EnterOnce);
        first
            .into_iter()
            .chain(unfinished.into_iter().rev().flat_map(into_tasks))
            .collect()
    }

    /// Walks until the task should end, and returns the unfinished groups, outermost first.
    fn walk(&mut self, frame: Frame<T>) -> Vec<Frame<T>> {
        let mut path = frame.level.group.path();
        let mut stack = vec![frame];
        while let Some(frame) = stack.last_mut().filter(|_| !self.should_end()) {
            let lacks_verdicts = frame.verdicts.is_empty() && !frame.range.is_empty();
            if lacks_verdicts && frame.is_prefiltered {
                // A sweep is long, so the other work is handed out first.
                if self.outcome.objects + self.dismissed > 0 {
                    break;
                }
                self.collect_problems();
                prefilter::sweep(self.job, self.session, frame);
            } else if lacks_verdicts && frame.is_glanced_at {
                prefilter::glance(self.job, self.session, frame);
            }
            if self.pass_dismissed(frame) {
                continue;
            }
            match frame.range.next() {
                Some(index) => {
                    let deeper = self.visit_link(frame, index, &mut path);
                    stack.extend(deeper);
                }
                None => _ = stack.pop(),
            }
        }
        stack
    }

    /// Moves past the next links whose objects have been dismissed, and returns whether there were any.
    fn pass_dismissed(&mut self, frame: &mut Frame<T>) -> bool {
        let is_dismissed = |verdict: &&Verdict<T>| matches!(verdict, Verdict::Dismissed);
        let count = frame.verdicts.iter().take_while(is_dismissed).count();
        frame.verdicts.drain(..count);
        frame.range.start += count;
        // A sweep was a task's work by itself, while a glance is part of this one's.
        if frame.is_prefiltered {
            self.dismissed += count as u64;
        } else {
            self.outcome.objects += count as u64;
        }
        count > 0
    }

    fn should_end(&self) -> bool {
        let has_done_enough = self.outcome.objects >= OBJECTS_PER_TASK
            || self.outcome.findings.len() as u64 >= 2 * OBJECTS_PER_TASK
            || self.session.has_read_data.get();
        has_done_enough
            || self.matches_wanted == 0
            || self.shared_group.is_some()
            || !self.session.is_running()
    }

    /// Deals with one link, and returns its object's own links if that is a group to enter now.
    #[inline]
    fn visit_link(
        &mut self,
        frame: &mut Frame<T>,
        index: usize,
        path: &mut String,
    ) -> Option<Frame<T>> {
        let is_known_match = match frame.verdicts.pop_front().unwrap_or(Verdict::Untested) {
            Verdict::Untested | Verdict::Dismissed => false,
            Verdict::Match => true,
            Verdict::Extracted(result) => {
                self.outcome.objects += 1;
                self.outcome.findings.push(Finding::Match {
                    result,
                    shared: None,
                });
                return None;
            }
        };
        let (name, target) = frame.links.get(index);
        let level = &frame.level;
        level.group.extend_path(path, &text::decode(name));
        let deeper = self
            .session
            .with_child(&level.group, target, path, |child| {
                self.test(child, is_known_match, level.may_recur);
                self.enter(child, level.levels_below, Some(level))
            });
        self.collect_problems();
        deeper.flatten()
    }

    /// Tests an object, and keeps its result if it matches.
    #[inline]
    fn test(&mut self, subject: &Subject<'_>, is_known_match: bool, parent_may_recur: bool) {
        self.outcome.objects += 1;
        if !is_known_match && !self.job.plan.matches(subject) {
            return;
        }
        let result = (self.job.extract)(subject);
        let may_recur =
            parent_may_recur || subject.kind() == Kind::Group || subject.object.has_many_links();
        let shared =
            (may_recur && !self.session.settings.follow_links).then(|| subject.location.identity());
        self.collect_problems();
        self.outcome
            .findings
            .push(Finding::Match { result, shared });
        self.matches_wanted = self.matches_wanted.saturating_sub(1);
    }

    /// The object's links, if it is a group that is to be searched now, `levels` deep.
    #[inline]
    fn enter(
        &mut self,
        subject: &Subject<'_>,
        levels: usize,
        parent: Option<&Level>,
    ) -> Option<Frame<T>> {
        if subject.kind() != Kind::Group || levels == 0 {
            return None;
        }
        let is_shared = parent.is_some() && subject.object.has_many_links();
        let level = Level {
            group: Arc::clone(subject.group()),
            levels_below: if levels == ANY_DEPTH {
                levels
            } else {
                levels - 1
            },
            may_recur: levels != ANY_DEPTH
                && (is_shared || parent.is_some_and(|parent| parent.may_recur)),
        };
        let identity = subject.location.identity();
        let scope = self.session.scope;
        if self.session.settings.follow_links {
            self.outcome.findings.push(Finding::Entered(identity));
        } else if is_shared {
            self.shared_group = (!scope.has_entered(identity, level.levels_below)).then_some(level);
            return None;
        } else if !scope.enter(identity, level.levels_below) {
            // Only a wrong link count gets here; without this, a cycle would never end.
            return None;
        }
        Some(self.frame(level, subject.links()))
    }

    fn frame(&self, level: Level, links: Links) -> Frame<T> {
        let settings = self.session.settings;
        let wants_every_match = settings.limit.is_none() && !settings.first_per_source;
        let is_wide = links.len() as u64 > OBJECTS_PER_TASK;
        Frame {
            level,
            range: 0..links.len(),
            is_glanced_at: self.job.glancer.is_worthwhile(links.len()),
            links: Arc::new(links),
            first_of_task: 0,
            is_prefiltered: is_wide && wants_every_match && !self.job.plan.reads_data(),
            verdicts: VecDeque::new(),
        }
    }

    #[inline]
    fn collect_problems(&mut self) {
        if !self.session.has_problems() {
            return;
        }
        for problem in self.session.take_problems() {
            // The source is given up at this problem, and each further object would only repeat it.
            if problem.fault == too_many_paths() {
                self.matches_wanted = 0;
            }
            self.outcome.findings.push(Finding::Problem(problem));
        }
    }

    fn finish(mut self) -> Outcome<T> {
        self.collect_problems();
        self.outcome.objects += self.dismissed;
        self.outcome.has_unknown_match = self.session.has_unknown_match.get();
        self.outcome
    }
}

/// The rest of a frame as tasks: two halves, if that is more than this task got through.
fn into_tasks<T>(mut frame: Frame<T>) -> impl Iterator<Item = Task<T>> {
    let Range { start, end } = frame.range;
    let worth_halving = if frame.is_prefiltered {
        SWEEP_LENGTH
    } else {
        start - frame.first_of_task
    };
    let middle = if end - start > worth_halving {
        start.midpoint(end)
    } else {
        end
    };
    let later_verdicts = frame
        .verdicts
        .split_off(frame.verdicts.len().min(middle - start));
    let halves = [
        (start..middle, frame.verdicts),
        (middle..end, later_verdicts),
    ];
    halves
        .into_iter()
        .filter(|(range, _)| !range.is_empty())
        .map(move |(range, verdicts)| {
            Task::Resume(Frame {
                level: frame.level.clone(),
                links: Arc::clone(&frame.links),
                first_of_task: range.start,
                range,
                is_prefiltered: frame.is_prefiltered,
                is_glanced_at: frame.is_glanced_at,
                verdicts,
            })
        })
}
