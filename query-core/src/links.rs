//! The links of one group.

use std::ops::Range;

use crate::text;

/// Tells an object from the others in its [`Store`](crate::backend::Store).
pub type ObjectId = u64;

/// Where a link leads.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Target {
    /// To an object in the same file.
    Hard(ObjectId),
    /// To whatever has this path, taken from the link's group unless it starts with `/`.
    Soft(Box<[u8]>),
    /// To a path (second) in another file (first).
    External(Box<(Vec<u8>, Vec<u8>)>),
    /// Somewhere that only the writing program understands.
    Unknown,
}

impl std::fmt::Display for Target {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Hard(id) => write!(formatter, "object {id}"),
            Self::Soft(path) => formatter.write_str(&text::decode(path)),
            Self::External(link) => {
                let (file, path) = &**link;
                write!(formatter, "{}::{}", text::decode(file), text::decode(path))
            }
            Self::Unknown => formatter.write_str("a user-defined target"),
        }
    }
}

/// A group's links. The names share one buffer, since a group can have millions.
#[derive(Debug, Default)]
pub struct Links {
    names: Vec<u8>,
    entries: Vec<(Range<usize>, Target)>,
}

impl Links {
    /// Adds a link.
    #[inline]
    pub fn push(&mut self, name: &[u8], target: Target) {
        if self.entries.capacity() == 0 {
            // Most groups then never have to grow.
            self.entries.reserve(16);
            self.names.reserve(256);
        }
        let start = self.names.len();
        self.names.extend_from_slice(name);
        self.entries.push((start..self.names.len(), target));
    }

    /// Puts the links in search order: by name, bytewise.
    pub fn sort(&mut self) {
        let names = &self.names;
        // The stable sort makes use of runs, which names in the order of their creation mostly are.
        self.entries
            .sort_by(|(left, _), (right, _)| names[left.clone()].cmp(&names[right.clone()]));
    }

    /// Each link's name and target.
    pub fn iter(&self) -> impl DoubleEndedIterator<Item = (&[u8], &Target)> {
        (0..self.len()).map(|index| self.get(index))
    }

    pub(crate) fn len(&self) -> usize {
        self.entries.len()
    }

    pub(crate) fn get(&self, index: usize) -> (&[u8], &Target) {
        let (name, target) = &self.entries[index];
        (&self.names[name.clone()], target)
    }

    /// Looks a name up in sorted links, as stored or else as it prints.
    pub fn find(&self, name: &[u8]) -> Option<&Target> {
        match self
            .entries
            .binary_search_by(|(other, _)| self.names[other.clone()].cmp(name))
        {
            Ok(index) => Some(&self.entries[index].1),
            Err(_) if name.is_ascii() => None,
            Err(_) => self
                .iter()
                .find(|(other, _)| text::decode(other).as_bytes() == name)
                .map(|(_, target)| target),
        }
    }
}
