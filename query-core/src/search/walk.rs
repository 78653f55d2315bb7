//! One task: a bounded stretch of the depth-first walk.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::Arc;

use super::group::Identity;
use super::session::{Run, Scope, lock};
use super::sift::{SWEEP, Verdict, sift};
use super::{Group, Session, too_many_paths};
use crate::backend::{Kind, Links};
use crate::{Problem, Subject, text};

/// Objects per task: enough to dwarf the queue's cost, few enough to bound the results in waiting.
const STRETCH: u64 = 512;

pub(super) type Extract<'a, T> = dyn Fn(&Subject<'_>) -> T + Sync + 'a;

pub(super) enum Task<T> {
    /// Open the source and test its start object.
    Start,
    /// Enter a group that has several links, if no earlier link entered it. Only the queue's head knows.
    EnterOnce(Level),
    /// Enter a group.
    Enter(Level),
    /// Go on with some of a group's links.
    Resume(Frame<T>),
}

#[derive(Clone)]
pub(super) struct Level {
    pub(super) group: Arc<Group>,
    /// How many more levels may be entered below this one.
    remaining: usize,
}

pub(super) struct Frame<T> {
    level: Level,
    links: Arc<Links>,
    range: Range<usize>,
    /// Where this task took the frame up.
    began: usize,
    /// Whether its links are to be sifted, and what is known of the next ones.
    sifts: bool,
    verdicts: VecDeque<Verdict<T>>,
}

pub(super) enum Finding<T> {
    /// With the object's identity, if another link might report it too.
    Match(T, Option<Identity>),
    Problem(Problem),
    /// A group was entered while links are followed.
    Entered(Identity),
}

pub(super) struct Outcome<T> {
    pub(super) findings: Vec<Finding<T>>,
    pub(super) opened: bool,
    pub(super) objects: u64,
}

struct Walker<'a, T> {
    session: &'a Session<'a>,
    extract: &'a Extract<'a, T>,
    outcome: Outcome<T>,
    /// Matches after which nothing more is likely to be wanted.
    wanted: u64,
    /// Objects that sifting has dealt with. They cost the walk nothing.
    dismissed: u64,
    /// A shared group at which the task has to stop.
    gate: Option<Level>,
}

/// Does a task. Returns what it found and, in search order, the tasks that cover the rest of its work.
pub(super) fn perform<T>(
    run: &Run<'_>,
    scope: &Scope,
    task: Task<T>,
    extract: &Extract<'_, T>,
) -> (Outcome<T>, Vec<Task<T>>) {
    let (session, settings) = (Session::new(run, scope), run.settings);
    let wanted = if settings.first_per_source { 1 } else { settings.limit.unwrap_or(u64::MAX) };
    let outcome = Outcome { findings: Vec::new(), opened: false, objects: 0 };
    let mut walker = Walker { session: &session, extract, outcome, wanted, dismissed: 0, gate: None };
    let rest = match walker.begin(task) {
        Some(frame) => {
            let store = Arc::clone(frame.level.group.location().store);
            let stack = walker.walk(frame);
            if let Err(fault) = store.verify() {
                // What looked damaged meanwhile was only this.
                walker.outcome.findings.retain(|finding| !matches!(finding, Finding::Problem(_)));
                session.report(None, fault);
            }
            walker
                .gate
                .take()
                .map(Task::EnterOnce)
                .into_iter()
                .chain(stack.into_iter().rev().flat_map(Frame::share))
                .collect()
        }
        None => Vec::new(),
    };
    walker.collect_problems();
    walker.outcome.objects += walker.dismissed;
    (walker.outcome, rest)
}

impl<T> Walker<'_, T> {
    fn begin(&mut self, task: Task<T>) -> Option<Frame<T>> {
        let session = self.session;
        match task {
            _ if !session.is_running() => None,
            Task::Start => session.with_start(|start| {
                self.outcome.opened = true;
                self.visit(start, false, session.settings.max_depth.unwrap_or(usize::MAX), true)
            })?,
            Task::EnterOnce(level) | Task::Enter(level) => {
                let path = level.group.path();
                let links = level.group.with_subject(session, &path, |group| group.links());
                Some(Frame::new(
                    session,
                    level,
                    links.map_err(|fault| session.report(Some(&path), fault)).ok()?,
                ))
            }
            Task::Resume(frame) => Some(frame),
        }
    }

    /// Walks until the task should end, and returns the unfinished groups, outermost first.
    fn walk(&mut self, frame: Frame<T>) -> Vec<Frame<T>> {
        let session = self.session;
        let mut path = frame.level.group.path();
        let mut stack = vec![frame];
        while let Some(frame) = stack.last_mut().filter(|_| !self.should_end()) {
            if frame.sifts && frame.verdicts.is_empty() && !frame.range.is_empty() {
                // A sweep is long, so the other work is handed out first.
                if self.outcome.objects + self.dismissed > 0 {
                    break;
                }
                let sweep = frame.range.start..frame.range.end.min(frame.range.start + SWEEP);
                (frame.verdicts, frame.sifts) =
                    sift(session, &frame.level.group, &frame.links, sweep, self.extract);
            }
            let Some(index) = frame.range.next() else {
                stack.pop();
                continue;
            };
            let is_known_match = match frame.verdicts.pop_front().unwrap_or(Verdict::Open) {
                Verdict::Open => false,
                Verdict::Match => true,
                Verdict::Extracted(result) => {
                    self.outcome.objects += 1;
                    self.outcome.findings.push(Finding::Match(result, None));
                    continue;
                }
                Verdict::Dismissed => {
                    self.dismissed += 1;
                    continue;
                }
            };
            let (name, target) = frame.links.get(index);
            let Level { group, remaining } = &frame.level;
            group.extend_path(&mut path, &text::decode(name));
            let deeper = session.with_child(group, target, &path, |child| {
                self.visit(child, is_known_match, *remaining, false)
            });
            self.collect_problems();
            stack.extend(deeper.flatten());
        }
        stack
    }

    fn should_end(&self) -> bool {
        self.outcome.objects >= STRETCH
            || self.outcome.findings.len() as u64 >= 2 * STRETCH
            || self.wanted == 0
            || self.gate.is_some()
            || self.session.read_data.get()
            || !self.session.is_running()
    }

    /// Tests an object, and returns its links if it is to be entered now.
    fn visit(
        &mut self,
        subject: &Subject<'_>,
        is_known_match: bool,
        levels: usize,
        is_start: bool,
    ) -> Option<Frame<T>> {
        let (is_group, follows) = (subject.kind() == Kind::Group, self.session.settings.follow_links);
        self.outcome.objects += 1;
        if is_known_match || self.session.run.plan.matches(subject) {
            let extracted = (self.extract)(subject);
            let may_recur = !follows && (is_group || subject.object.has_many_links());
            self.collect_problems();
            self.outcome
                .findings
                .push(Finding::Match(extracted, may_recur.then(|| subject.location.identity())));
            self.wanted = self.wanted.saturating_sub(1);
        }
        if !is_group || levels == 0 {
            return None;
        }
        let level = Level { group: Arc::clone(subject.group()), remaining: levels - 1 };
        let (identity, entered) = (subject.location.identity(), &self.session.scope.entered);
        if follows {
            self.outcome.findings.push(Finding::Entered(identity));
        } else if subject.object.has_many_links() && !is_start {
            self.gate = (!lock(entered).contains(&identity)).then_some(level);
            return None;
        } else if !lock(entered).insert(identity) {
            // Only a wrong link count gets here; without this, a cycle would never end.
            return None;
        }
        Some(Frame::new(self.session, level, subject.links()))
    }

    fn collect_problems(&mut self) {
        let mut problems = self.session.problems.borrow_mut();
        if !problems.is_empty() {
            // The source is given up at this problem, and each further object would only repeat it.
            if problems.iter().any(|problem| problem.fault == too_many_paths()) {
                self.wanted = 0;
            }
            self.outcome.findings.extend(problems.drain(..).map(Finding::Problem));
        }
    }
}

impl<T> Frame<T> {
    fn new(session: &Session<'_>, level: Level, links: Links) -> Self {
        let wants_all = session.settings.limit.is_none() && !session.settings.first_per_source;
        let sifts = links.len() as u64 > STRETCH && wants_all && !session.run.plan.reads_data();
        Self {
            level,
            range: 0..links.len(),
            links: Arc::new(links),
            began: 0,
            sifts,
            verdicts: VecDeque::new(),
        }
    }

    /// The rest of the frame as tasks: two halves, if that is more than this task got through.
    fn share(mut self) -> impl Iterator<Item = Task<T>> {
        let Range { start, end } = self.range;
        let worth_halving = if self.sifts { SWEEP } else { start - self.began };
        let middle = if end - start > worth_halving { start.midpoint(end) } else { end };
        let later = self.verdicts.split_off(self.verdicts.len().min(middle - start));
        [start..middle, middle..end]
            .into_iter()
            .zip([self.verdicts, later])
            .filter(|it| !it.0.is_empty())
            .map(move |(range, verdicts)| {
                let (level, links) = (self.level.clone(), Arc::clone(&self.links));
                Task::Resume(Self { level, links, began: range.start, range, sifts: self.sifts, verdicts })
            })
    }
}
