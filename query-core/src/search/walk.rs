//! One task of the depth-first walk. It tests up to 512 objects, and returns the unvisited links as new tasks.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::Arc;

use super::address_order::{self, PASS_LENGTH};
use super::task::{ANY_DEPTH, Finding, Frame, Job, Level, Outcome, Task, Verdict};
use crate::backend::{Kind, Links};
use crate::session::{Scope, Session, too_many_paths};
use crate::{HardLinks, Subject, text};

/// A task is long enough that locking the queue costs little, and short enough that undelivered results stay few.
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
    /// Under a limit, the task ends after this many matches, since the search will probably stop there.
    matches_wanted: u64,
    /// How many objects an address-order pass has rejected. They count in the summary, but not towards the task's size.
    rejected: u64,
    /// A group with several hard links. The task ends there, since only the head of the queue knows whether an earlier
    /// task has entered the group by another link.
    shared_group: Option<Level>,
    /// How many of the session's failed reads were those of `extract`, which hide no object from the walk.
    unread_in_extracts: u64,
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
            rejected: 0,
            shared_group: None,
            unread_in_extracts: 0,
        }
    }

    /// Opens the task's file or group, and returns the links to walk.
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
            // The change explains whatever looked damaged, so only the change is reported.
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
            if lacks_verdicts && frame.uses_address_order {
                // A pass takes long. Ending the task first lets other threads start on the rest of its work.
                if self.outcome.objects + self.rejected > 0 {
                    break;
                }
                self.collect_problems();
                address_order::run_pass(self.job, self.session, frame);
            } else if lacks_verdicts && frame.uses_prefilter {
                address_order::prefilter_next(self.job, self.session, frame);
            }
            if self.skip_rejected(frame) {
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

    /// Skips the next links whose objects are known not to match, and returns whether there were any.
    fn skip_rejected(&mut self, frame: &mut Frame<T>) -> bool {
        let is_rejected = |verdict: &&Verdict<T>| matches!(verdict, Verdict::Rejected);
        let count = frame.verdicts.iter().take_while(is_rejected).count();
        frame.verdicts.drain(..count);
        frame.range.start += count;
        // Prefiltered objects count towards this task's size, or a task could run through a whole file. Those of an
        // address-order pass do not: the pass is over, and counting them would end the task with nothing left to share.
        if frame.uses_address_order {
            self.rejected += count as u64;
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

    /// Tests the object behind one link. If that is a group to descend into, this returns its links.
    #[inline]
    fn visit_link(
        &mut self,
        frame: &mut Frame<T>,
        index: usize,
        path: &mut String,
    ) -> Option<Frame<T>> {
        let is_known_match = match frame.verdicts.pop_front().unwrap_or(Verdict::Untested) {
            Verdict::Untested | Verdict::Rejected => false,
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
                self.test(child, is_known_match, level.may_be_reentered);
                self.enter(child, level.levels_below, Some(level))
            });
        self.collect_problems();
        deeper.flatten()
    }

    /// Tests an object, and keeps its result if it matches.
    #[inline]
    fn test(&mut self, subject: &Subject<'_>, is_known_match: bool, parent_may_be_reentered: bool) {
        self.outcome.objects += 1;
        if !is_known_match && !self.job.plan.matches(subject) {
            return;
        }
        let unread_before = self.session.unread_count();
        let result = (self.job.extract)(subject);
        self.unread_in_extracts += self.session.unread_count() - unread_before;
        let may_be_reentered = parent_may_be_reentered
            || subject.kind() == Kind::Group
            || subject.object.has_many_links();
        let settings = self.session.settings;
        let is_reported_once =
            !settings.follow_links && settings.hard_links == HardLinks::FirstMatch;
        let shared = (may_be_reentered && is_reported_once).then(|| subject.location.identity());
        self.collect_problems();
        self.outcome
            .findings
            .push(Finding::Match { result, shared });
        self.matches_wanted = self.matches_wanted.saturating_sub(1);
    }

    /// Returns the object's links if it is a group and this task is to search it, `levels` deep.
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
            may_be_reentered: levels != ANY_DEPTH
                && (is_shared || parent.is_some_and(|parent| parent.may_be_reentered)),
        };
        let identity = subject.location.identity();
        let scope = self.session.scope;
        if self.session.settings.follow_links {
            self.outcome.findings.push(Finding::Entered(identity));
        } else if self.session.settings.hard_links == HardLinks::EveryPath {
            if parent.is_some_and(|parent| parent.group.is_within(subject.location)) {
                return None;
            }
            self.outcome.findings.push(Finding::Entered(identity));
        } else if is_shared {
            self.shared_group = (!scope.has_entered(identity, level.levels_below)).then_some(level);
            return None;
        } else if !scope.enter(identity, level.levels_below) {
            // The group was entered before, so its link count is wrong. Entering again could follow a cycle for ever.
            return None;
        }
        Some(self.frame(level, subject.links()))
    }

    fn frame(&self, level: Level, links: Links) -> Frame<T> {
        let settings = self.session.settings;
        let wants_every_match = settings.limit.is_none() && !settings.first_per_source;
        // The failed reads of an address-order pass would count as gaps in the walk.
        let may_reorder = wants_every_match && !settings.reports_ends;
        let is_wide = links.len() as u64 > OBJECTS_PER_TASK;
        Frame {
            level,
            range: 0..links.len(),
            uses_prefilter: self.job.prefilter.is_worthwhile(links.len()),
            links: Arc::new(links),
            first_of_task: 0,
            uses_address_order: is_wide && may_reorder && !self.job.plan.reads_data(),
            verdicts: VecDeque::new(),
        }
    }

    #[inline]
    fn collect_problems(&mut self) {
        if !self.session.has_problems() {
            return;
        }
        for problem in self.session.take_problems() {
            // This error makes the search give up the file, so the task need not go on.
            if problem.fault == too_many_paths() {
                self.matches_wanted = 0;
            }
            self.outcome.findings.push(Finding::Problem(problem));
        }
    }

    fn finish(mut self) -> Outcome<T> {
        self.collect_problems();
        self.outcome.objects += self.rejected;
        self.outcome.has_gaps = self.session.unread_count() > self.unread_in_extracts;
        self.outcome.has_unknown_match = self.session.has_unknown_match.get();
        self.outcome
    }
}

/// Turns a group's unvisited links into tasks: two if they are more than this task has visited, so that threads can share them.
fn into_tasks<T>(mut frame: Frame<T>) -> impl Iterator<Item = Task<T>> {
    let Range { start, end } = frame.range;
    let worth_halving = if frame.uses_address_order {
        PASS_LENGTH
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
                uses_address_order: frame.uses_address_order,
                uses_prefilter: frame.uses_prefilter,
                verdicts,
            })
        })
}
