//! Pruning: ruling out whole files by the attribute values that an index holds, without walking them.
//!
//! A file may be left out only if walking it would give neither a match nor an error. So pruning follows the plan's
//! steps in the order that they run. A step that can raise an error, such as `$max>1`, keeps every file that reaches it.

use super::step::{Action, Condition, Step};

use crate::check::{Reach, Rule};
use crate::derived::Reading;
use crate::filter::Read;

use crate::{Context, Fault, Key, Property, Subject, Value};

/// The result of pruning for one file. Only a hopeless file is left out.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Prospect {
    /// No object matches, and walking the file raises no error.
    Hopeless,
    /// An object may match, and walking the file raises no error.
    Possible,
    /// Walking the file may give a match or an error.
    Doubtful,
}

/// An attribute index: the distinct values of each attribute, and which files have each.
pub trait Holdings {
    /// How many files there are.
    fn file_count(&self) -> usize;

    /// Whether the view takes properties such as `$shape` as they are stored, so that reading one cannot fail.
    fn are_properties_stored(&self) -> bool;

    /// Applies `judge` to each distinct value of an attribute, and returns each file's highest result.
    ///
    /// A file without that attribute is hopeless.
    ///
    /// # Errors
    ///
    /// Fails if the index cannot be read.
    fn judge(
        &mut self,
        attribute: &str,
        judge: &dyn Fn(&Value<'_>) -> Prospect,
    ) -> Result<Vec<Prospect>, Fault>;
}

/// A plan, reduced to what an attribute index can answer.
pub(crate) enum Pruning<'a> {
    /// The same for every file.
    Always(Prospect),
    /// The result of a rule for a key that is missing.
    IfMissing(&'a Rule),
    /// The result of a rule for an attribute's values. Without a rule, a file that has the attribute is doubtful.
    Attribute(&'a str, Option<&'a Rule>),
    /// The first result that is not "possible".
    Sequence(Vec<Self>),
    /// The highest result.
    Highest(Vec<Self>),
}

impl<'a> Pruning<'a> {
    pub(super) fn new(step: &'a Step, are_properties_stored: bool) -> Self {
        let of = |step| Self::new(step, are_properties_stored);
        match &step.action {
            Action::All(steps) => Self::Sequence(steps.iter().map(of).collect()),
            Action::Any(steps) => Self::Highest(steps.iter().map(of).collect()),
            Action::Not(step) => Self::Highest(vec![of(step), Self::Always(Prospect::Possible)]),
            Action::Relative(_, step) => of(step),
            Action::Kind(_) => Self::Always(Prospect::Possible),
            Action::Condition(condition) => Self::of_condition(condition, are_properties_stored)
                .unwrap_or(Self::Always(Prospect::Doubtful)),
            Action::Object { .. } => Self::Always(Prospect::Doubtful),
        }
    }

    /// `None` if the index cannot tell anything about the condition.
    fn of_condition(condition: &'a Condition, are_properties_stored: bool) -> Option<Self> {
        let rule = condition
            .plain
            .as_ref()
            .filter(|_| condition.physical.is_none())?;
        let of_key = |key: &'a Key| match &key.read {
            Read::Attribute(splits) => {
                let attributes = splits.iter().map(|split| {
                    Self::Attribute(
                        &split.name,
                        (condition.reads_only_value && split.steps.is_empty()).then_some(rule),
                    )
                });
                Some(Self::Highest(
                    attributes.chain([Self::IfMissing(rule)]).collect(),
                ))
            }
            Read::Property(property, _)
                if condition.reads_only_value && cannot_fail(*property, are_properties_stored) =>
            {
                Some(Self::Always(Prospect::Possible))
            }
            _ => None,
        };
        let Some(derived) = &condition.derived else {
            return of_key(&condition.key);
        };
        // `/@title` and `..@units` read an attribute of some object in the same file, so they prune as that attribute does.
        let Reading {
            path, leaf, stages, ..
        } = derived.usual();
        let is_plain_key = stages.is_empty() && leaf.stages.is_empty() && !leaf.is_implied;
        let mut parts =
            vec![of_key(&leaf.key).filter(|_| {
                is_plain_key && path.as_ref().is_some_and(|path| path.only_climbs())
            })?];
        // An attribute that is called `/@title` would win over the path. And a path that leads nowhere is a missing key.
        for literal in derived.literal_readings() {
            let Read::Attribute(splits) = &literal.leaf.key.read else {
                return None;
            };
            parts.extend(
                splits
                    .iter()
                    .map(|split| Self::Attribute(&split.name, None)),
            );
        }
        parts.push(Self::IfMissing(rule));
        Some(Self::Highest(parts))
    }

    /// The attributes by which files are ruled out; none if even a file without attributes has to be walked.
    pub(crate) fn attributes(&self, placeholder: &Subject<'_>) -> Vec<&'a str> {
        let mut names = Vec::new();
        if self.of_bare_file(placeholder, &mut names) == Prospect::Hopeless {
            names
        } else {
            Vec::new()
        }
    }

    /// Each file's result.
    pub(crate) fn of_files(
        &self,
        index: &mut dyn Holdings,
        placeholder: &Subject<'_>,
    ) -> Result<Vec<Prospect>, Fault> {
        let file_count = index.file_count();
        let mut combine = |parts: &[Self],
                           start,
                           is_open: fn(Prospect) -> bool,
                           join: fn(Prospect, Prospect) -> Prospect| {
            let mut prospects = vec![start; file_count];
            for part in parts {
                if !prospects.iter().copied().any(is_open) {
                    break;
                }
                let pairs = prospects.iter_mut().zip(part.of_files(index, placeholder)?);
                pairs
                    .filter(|(so_far, _)| is_open(**so_far))
                    .for_each(|(so_far, next)| *so_far = join(*so_far, next));
            }
            Ok(prospects)
        };
        match *self {
            Self::Always(prospect) => Ok(vec![prospect; file_count]),
            Self::IfMissing(rule) => Ok(vec![test(rule, None, placeholder); file_count]),
            Self::Attribute(name, rule) => index.judge(name, &|value| match rule {
                Some(rule) if !may_have_other_reading(value) => {
                    test(rule, Some(value), placeholder)
                }
                _ => Prospect::Doubtful,
            }),
            Self::Sequence(ref parts) => combine(
                parts,
                Prospect::Possible,
                |so_far| so_far == Prospect::Possible,
                |_, next| next,
            ),
            Self::Highest(ref parts) => combine(
                parts,
                Prospect::Hopeless,
                |so_far| so_far != Prospect::Doubtful,
                Prospect::max,
            ),
        }
    }

    /// The result for a file without attributes. `names` gets the attributes that other files are looked up by.
    fn of_bare_file(&self, placeholder: &Subject<'_>, names: &mut Vec<&'a str>) -> Prospect {
        match *self {
            Self::Always(prospect) => prospect,
            Self::IfMissing(rule) => test(rule, None, placeholder),
            Self::Attribute(name, _) => {
                names
                    .extend(Some(name).filter(|name| !name.contains('@') && !names.contains(name)));
                Prospect::Hopeless
            }
            Self::Sequence(ref parts) => {
                let mut result = Prospect::Possible;
                // Files that do have an attribute go on to the later steps, up to one that the index cannot answer.
                for next in parts
                    .iter()
                    .map(|part| part.of_bare_file(placeholder, names))
                {
                    result = if result == Prospect::Possible {
                        next
                    } else {
                        result
                    };
                    if next == Prospect::Doubtful {
                        break;
                    }
                }
                result
            }
            Self::Highest(ref parts) => parts
                .iter()
                .map(|part| part.of_bare_file(placeholder, names))
                .fold(Prospect::Hopeless, Prospect::max),
        }
    }
}

/// Whether reading a property of a sound file always succeeds.
fn cannot_fail(property: Property, are_properties_stored: bool) -> bool {
    use Property::{Basename, Depth, Dims, File, Kind, Links, Name};
    match property {
        Name | Basename | Kind | Depth | File => true,
        Dims | Links => false,
        other => !other.reads_data() && are_properties_stored,
    }
}

fn test(rule: &Rule, value: Option<&Value<'_>>, subject: &Subject<'_>) -> Prospect {
    match rule.holds(value, Reach::Deep, &Context { key: "", subject }) {
        Ok(false) => Prospect::Hopeless,
        Ok(true) => Prospect::Possible,
        Err(_) => Prospect::Doubtful,
    }
}

/// Whether a convention could also read the value otherwise, as Imaris reads `["a", "b"]` as `ab`.
pub(super) fn may_have_other_reading(value: &Value<'_>) -> bool {
    matches!(value, Value::List(items) if items.iter().all(|item| matches!(item, Value::Text(_))))
}
