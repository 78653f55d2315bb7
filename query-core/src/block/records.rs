//! Compound elements. They stay in their stored bytes, and a member is decoded only when it is asked for.

use std::borrow::Cow;
use std::fmt;
use std::sync::Arc;

use super::column::{Block, Column};

/// Decodes one member of each record in some bytes.
pub type MemberDecoder = Box<dyn Fn(&[u8]) -> Block + Send + Sync>;

/// How the members of a compound type lie in its bytes.
pub struct RecordType {
    size: usize,
    members: Vec<(String, Option<MemberDecoder>)>,
}

impl RecordType {
    /// Records of `size` bytes. A member without a decoder has to be given with [`Records::set_member`].
    pub fn new(size: usize, members: Vec<(String, Option<MemberDecoder>)>) -> Arc<Self> {
        Arc::new(Self { size, members })
    }
}

impl fmt::Debug for RecordType {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_list()
            .entries(self.members.iter().map(|(name, _)| name))
            .finish()
    }
}

/// Elements with named members.
#[derive(Clone, Debug)]
pub struct Records {
    pub(super) record_type: Arc<RecordType>,
    pub(super) count: usize,
    pub(super) bytes: Vec<u8>,
    /// The members that are not, or no longer, to be taken from the bytes.
    pub(super) decoded: Vec<Option<Block>>,
}

impl Records {
    /// The records in some stored bytes.
    pub fn new(record_type: Arc<RecordType>, bytes: Vec<u8>) -> Self {
        Self {
            count: bytes.len().checked_div(record_type.size).unwrap_or(0),
            decoded: vec![None; record_type.members.len()],
            record_type,
            bytes,
        }
    }

    /// `count` records, from a block of that length for each member.
    pub fn from_members(count: usize, members: impl IntoIterator<Item = (String, Block)>) -> Self {
        let (members, decoded) = members
            .into_iter()
            .map(|(name, block)| ((name, None), Some(block)))
            .unzip();
        Self {
            record_type: RecordType::new(0, members),
            count,
            bytes: Vec::new(),
            decoded,
        }
    }

    /// The members' names, in stored order.
    pub fn names(&self) -> impl ExactSizeIterator<Item = &str> {
        self.record_type
            .members
            .iter()
            .map(|(name, _)| name.as_str())
    }

    /// The number of the member with this name.
    pub fn position(&self, name: &str) -> Option<usize> {
        self.names().position(|known| known == name)
    }

    /// The member with this number, of each record.
    pub fn member(&self, index: usize) -> Cow<'_, Block> {
        self.decoded[index].as_ref().map_or_else(
            || Cow::Owned(self.decode(index, &self.bytes)),
            Cow::Borrowed,
        )
    }

    /// Replaces a member of each record.
    pub fn set_member(&mut self, index: usize, block: Block) {
        self.decoded[index] = Some(block);
    }

    pub(super) fn size(&self) -> usize {
        self.record_type.size
    }

    pub(super) fn decode(&self, member: usize, bytes: &[u8]) -> Block {
        self.record_type.members[member]
            .1
            .as_ref()
            .map_or_else(Block::default, |decode| decode(bytes))
    }
}

impl Block {
    /// The member at a path of names, of each element; `None` unless the elements are records that have it.
    pub fn member(&self, path: &[impl AsRef<str>]) -> Option<Cow<'_, Self>> {
        let Some((name, rest)) = path.split_first() else {
            return Some(Cow::Borrowed(self));
        };
        let Column::Records(records) = &self.column else {
            return None;
        };
        let mut member = records.member(records.position(name.as_ref())?);
        if let Some(validity) = &self.validity {
            let is_missing: Vec<bool> = validity.iter().map(|is_valid| !is_valid).collect();
            member.to_mut().set_missing(&is_missing);
        }
        match member {
            _ if rest.is_empty() => Some(member),
            Cow::Borrowed(member) => member.member(rest),
            Cow::Owned(member) => Some(Cow::Owned(member.member(rest)?.into_owned())),
        }
    }

    /// Replaces the member of this name, if the elements are records that have it.
    pub fn map_member(&mut self, name: &str, map: impl FnOnce(Self) -> Self) {
        if let Column::Records(records) = &mut self.column
            && let Some(index) = records.position(name)
        {
            records.set_member(index, map(records.member(index).into_owned()));
        }
    }

    /// The elements, if they are records.
    pub fn records(&self) -> Option<&Records> {
        match &self.column {
            Column::Records(records) => Some(records),
            _ => None,
        }
    }

    /// The stored bytes of records; none for other elements.
    pub fn into_record_bytes(self) -> Vec<u8> {
        match self.column {
            Column::Records(records) => records.bytes,
            _ => Vec::new(),
        }
    }

    /// Decodes every member at every depth, which makes [`get`](Self::get) quick.
    pub fn decode_members(&mut self) {
        match &mut self.column {
            Column::Lists(lists) => lists.items.decode_members(),
            Column::Records(records) => {
                for index in 0..records.decoded.len() {
                    let mut member = records.decoded[index]
                        .take()
                        .unwrap_or_else(|| records.decode(index, &records.bytes));
                    member.decode_members();
                    records.set_member(index, member);
                }
            }
            _ => {}
        }
    }
}
