//! The objects that a key's path leads to.

use std::ops::ControlFlow;
use std::sync::Arc;

use crate::backend::{Kind, Target};
use crate::session::Group;
use crate::truth::Truth;
use crate::{Fault, FaultKind, Subject, text};

/// `*/../*/../*` would otherwise take a time that is exponential in the key's length.
const MAX_VISITS: u64 = 1 << 24;

/// The compiled filter in a step's square brackets.
type Test = dyn Fn(&Subject<'_>) -> Result<Truth, Fault> + Send + Sync;

type Visitor<'a> = dyn FnMut(&Subject<'_>) -> Result<ControlFlow<()>, Fault> + 'a;

pub(crate) struct Path {
    pub(crate) starts_at_root: bool,
    pub(crate) steps: Vec<PathStep>,
}

pub(crate) struct PathStep {
    /// The whole step. A link of exactly this name wins over what its wildcards and brackets mean.
    pub(crate) spelt: String,
    pub(crate) movement: Move,
    pub(crate) test: Option<Box<Test>>,
}

pub(crate) enum Move {
    Stay,
    Up,
    Down(String),
    /// Down every link whose name fits a pattern with `*` and `?`.
    DownAll(Vec<char>),
}

impl Path {
    /// Whether it can lead to more than one object.
    pub(crate) fn branches(&self) -> bool {
        self.steps
            .iter()
            .any(|step| matches!(step.movement, Move::DownAll(_)))
    }

    /// Whether it starts above the object, at a group that other objects share.
    pub(crate) fn starts_above(&self) -> bool {
        self.starts_at_root || self.leading_ups() > 0
    }

    /// Whether it consists only of `/`, `.` and `..`, without filters, and so stays in the same file and cannot fail.
    pub(crate) fn only_climbs(&self) -> bool {
        let climbs =
            |step: &PathStep| matches!(step.movement, Move::Up | Move::Stay) && step.test.is_none();
        self.steps.iter().all(climbs)
    }

    fn leading_ups(&self) -> usize {
        let is_plain_up =
            |step: &&PathStep| matches!(step.movement, Move::Up) && step.test.is_none();
        self.steps.iter().take_while(is_plain_up).count()
    }

    /// The group that the path's leading `/` or `..` steps reach, and the steps after those.
    pub(crate) fn anchor<'s>(
        &self,
        origin: &'s Subject<'_>,
    ) -> Option<(&'s Arc<Group>, &[PathStep])> {
        let mut above = origin.parent.into_iter().flat_map(Group::lineage);
        if self.starts_at_root {
            return Some((above.last().unwrap_or_else(|| origin.group()), &self.steps));
        }
        let descends = matches!(
            self.steps.first().map(|step| &step.movement),
            Some(Move::Down(_) | Move::DownAll(_))
        );
        match self.leading_ups() {
            0 if descends && origin.kind() != Kind::Group => None,
            0 => Some((origin.group(), &self.steps)),
            ups => Some((above.nth(ups - 1)?, &self.steps[ups..])),
        }
    }

    /// Visits the objects at the path, in search order. What cannot be read on the way is reported.
    pub(crate) fn visit(&self, origin: &Subject<'_>, visit: &mut Visitor<'_>) -> Result<(), Fault> {
        let Some((anchor, steps)) = self.anchor(origin) else {
            return Ok(());
        };
        Walk {
            origin,
            visit,
            visits: 0,
        }
        .go(anchor, steps)
        .map(drop)
    }
}

struct Walk<'a, 'v> {
    origin: &'a Subject<'a>,
    visit: &'a mut Visitor<'v>,
    visits: u64,
}

type Flow = Result<ControlFlow<()>, Fault>;

const GO_ON: Flow = Ok(ControlFlow::Continue(()));

impl Walk<'_, '_> {
    fn go(&mut self, reached: &Arc<Group>, steps: &[PathStep]) -> Flow {
        self.origin.session.check_running()?;
        self.visits += 1;
        if self.visits > MAX_VISITS {
            let message =
                format!("a key's path leads through more than the limit of {MAX_VISITS} objects");
            return Err(Fault::new(FaultKind::Limit, message));
        }
        let Some((step, rest)) = steps.split_first() else {
            return open(self.origin, reached, |target| (self.visit)(target)).unwrap_or(GO_ON);
        };
        match &step.movement {
            Move::Stay => self.go_if_kept(reached, step, rest),
            Move::Up => reached
                .parent
                .as_ref()
                .map_or(GO_ON, |parent| self.go_if_kept(parent, step, rest)),
            Move::Down(_) | Move::DownAll(_) => self.go_down(reached, step, rest),
        }
    }

    fn go_down(&mut self, group: &Arc<Group>, step: &PathStep, rest: &[PathStep]) -> Flow {
        let session = self.origin.session;
        let report = |fault| session.report(Some(&group.path()), fault);
        let Ok(listing) = session.listing(group.location()).map_err(report) else {
            return GO_ON;
        };
        if let Some(target) = listing.links.find(step.spelt.as_bytes()) {
            return self
                .child(group, &step.spelt, target)
                .map_or(GO_ON, |child| self.go(&child, rest));
        }
        listing.damage.into_iter().for_each(report);
        let mut go_to = |name: &str, target| {
            self.child(group, name, target)
                .map_or(GO_ON, |child| self.go_if_kept(&child, step, rest))
        };
        match &step.movement {
            Move::Down(name) => listing
                .links
                .find(name.as_bytes())
                .map_or(GO_ON, |target| go_to(name, target)),
            Move::DownAll(pattern) => {
                for (name, target) in listing.links.iter() {
                    let name = text::decode(name);
                    if fits(pattern, &name) && go_to(&name, target)?.is_break() {
                        return Ok(ControlFlow::Break(()));
                    }
                }
                GO_ON
            }
            Move::Stay | Move::Up => GO_ON,
        }
    }

    fn go_if_kept(&mut self, reached: &Arc<Group>, step: &PathStep, rest: &[PathStep]) -> Flow {
        let is_kept = match &step.test {
            Some(test) => open(self.origin, reached, test).transpose()? == Some(Truth::Yes),
            None => true,
        };
        if is_kept {
            self.go(reached, rest)
        } else {
            GO_ON
        }
    }

    /// Follows a link. A broken one is missing without a word.
    fn child(&self, group: &Arc<Group>, name: &str, target: &Target) -> Option<Arc<Group>> {
        let session = self.origin.session;
        match session.follow(group.location(), target, &mut 0) {
            Ok(child) => Some(Group::new(
                Some(Arc::clone(group)),
                child.location(),
                name,
                session.run.relatives,
            )),
            Err(absent) if absent.kind() == FaultKind::NotFound => None,
            Err(fault) => {
                let mut path = group.path();
                group.extend_path(&mut path, name);
                session.report(Some(&path), fault);
                None
            }
        }
    }
}

/// Calls `look` with an object, whose values are taken as those of `origin` are.
fn open<T>(
    origin: &Subject<'_>,
    reached: &Arc<Group>,
    look: impl FnOnce(&Subject<'_>) -> T,
) -> Option<T> {
    let path = reached.path();
    let seen = origin.session.with_group(reached, &path, |target| {
        if origin.is_physical {
            look(&target.as_physical())
        } else {
            look(target)
        }
    });
    seen.map_err(|fault| origin.session.report(Some(&path), fault))
        .ok()
}

/// Whether a name fits a pattern. Only the last `*` is ever tried again, which keeps the time quadratic.
fn fits(pattern: &[char], name: &str) -> bool {
    let mut position = 0;
    let mut rest = name.chars();
    let mut last_star = None;
    loop {
        let mut after = rest.clone();
        match (pattern.get(position), after.next()) {
            (Some('*'), _) => last_star = Some((position, rest.clone())),
            (None, None) => return true,
            (Some(&wanted), Some(found)) if wanted == '?' || wanted == found => rest = after,
            _ => {
                let Some((star, taken)) = &mut last_star else {
                    return false;
                };
                if taken.next().is_none() {
                    return false;
                }
                position = *star;
                rest = taken.clone();
            }
        }
        position += 1;
    }
}

#[test]
fn wildcards_match_within_a_name() {
    for (pattern, name, expected) in [
        ("*", "", true),
        ("a*b*c", "a-b-b-c", true),
        ("a*b", "a-b-c", false),
        ("?", "é", true),
        ("??", "é", false),
        ("*_1", "scan_11", false),
    ] {
        assert_eq!(
            fits(&pattern.chars().collect::<Vec<_>>(), name),
            expected,
            "{pattern} {name}"
        );
    }
}
