//! Version 2 B-trees, which index dense links and attributes, huge heap objects and chunks.

use std::cmp::Ordering;

use rustc_hash::FxHashSet;
use smallvec::SmallVec;

use super::cursor::{Cursor, width_of};
use super::file::File;
use crate::Result;

const HEADER: &str = "version 2 B-tree header";
const NODE: &str = "version 2 B-tree node";

/// A node's signature, version and type.
const NODE_PREFIX: usize = 6;

pub(super) struct BTree2<'a> {
    file: &'a File,
    record_size: usize,
    /// The root's address and number of records.
    root: Option<(u64, u64)>,
    /// The width of the count of a child's own records.
    count_width: usize,
    /// For each depth, the width of the count of all records at and below a node.
    total_widths: SmallVec<[u8; 16]>,
}

/// How a record is ordered against those that are sought.
pub(super) trait Compare: Fn(Cursor<'_>) -> Result<Ordering> {}

impl<F: Fn(Cursor<'_>) -> Result<Ordering>> Compare for F {}

type Visitor<'a> = dyn FnMut(Cursor<'_>) -> Result<()> + 'a;

impl<'a> BTree2<'a> {
    pub(super) fn read(file: &'a File, address: u64) -> Result<Self> {
        const MAX_DEPTH: u16 = 64;
        let bytes = file.read_checked(
            address,
            (18 + file.sizes.offset + file.sizes.length) as u64,
            HEADER,
        )?;
        let mut cursor = file.cursor(&bytes, HEADER);
        cursor.signature(b"BTHD")?.version(0..=0)?;
        let node_size = cursor.skip(1)?.u32()?;
        let record_size = cursor.u16()?;
        let depth = cursor.u16()?;
        let root = cursor
            .skip(2)?
            .optional_address()?
            .zip(Some(cursor.uint(2)?));
        if record_size == 0 || depth > MAX_DEPTH {
            return Err(cursor.invalid("its records are empty or it is too deep"));
        }
        // The widths are not stored: they follow from how many records a node of each depth can hold.
        let room = u64::from(node_size).saturating_sub(NODE_PREFIX as u64 + 4);
        let mut most_below = room / u64::from(record_size);
        let mut tree = Self {
            file,
            record_size: record_size.into(),
            root,
            count_width: width_of(most_below),
            total_widths: SmallVec::new(),
        };
        tree.total_widths.push(0);
        for level in 1..=depth.into() {
            let pointer = tree.pointer_size(level) as u64;
            let most = room.saturating_sub(pointer) / (u64::from(record_size) + pointer);
            most_below = most_below.saturating_mul(most + 1).saturating_add(most);
            tree.total_widths.push(width_of(most_below) as u8);
        }
        Ok(tree)
    }

    /// Visits every record. It goes on past damage, and then returns the first fault.
    pub(super) fn visit(&self, visit: &mut Visitor<'_>) -> Result<()> {
        self.search(&|_| Ok(Ordering::Equal), visit)
    }

    /// Visits the records that compare as equal, and reads only the nodes that can hold them.
    pub(super) fn search(&self, compare: &impl Compare, visit: &mut Visitor<'_>) -> Result<()> {
        match self.root {
            Some(root) => self.node(
                root,
                self.total_widths.len() - 1,
                &mut FxHashSet::default(),
                compare,
                visit,
            ),
            None => Ok(()),
        }
    }

    /// The size of a child pointer in a node at `depth`.
    fn pointer_size(&self, depth: usize) -> usize {
        self.file.sizes.offset + self.count_width + usize::from(self.total_widths[depth - 1])
    }

    fn node(
        &self,
        (address, count): (u64, u64),
        depth: usize,
        seen: &mut FxHashSet<u64>,
        compare: &impl Compare,
        visit: &mut Visitor<'_>,
    ) -> Result<()> {
        let count = count.min(u32::MAX.into()) as usize;
        let pointer_size = if depth == 0 {
            0
        } else {
            self.pointer_size(depth)
        };
        let length = (NODE_PREFIX + count * self.record_size + (count + 1) * pointer_size) as u64;
        // A tree of one node lies beside its object, while a larger one has grown as the file did.
        let bytes = if self.total_widths.len() == 1 {
            self.file.read_checked(address, length, NODE)?
        } else {
            self.file.read_checked_apart(address, length, NODE)?
        };
        let mut pointers = self.file.cursor(&bytes, NODE);
        pointers
            .signature(if depth == 0 { b"BTLF" } else { b"BTIN" })?
            .skip(2)?;
        let mut records = pointers.part(count * self.record_size)?;
        let mut outcome = Ok(());
        let mut first = 0;
        let mut end = count;
        while first < end {
            let middle = first.midpoint(end);
            match compare(
                records
                    .clone()
                    .skip(middle * self.record_size)?
                    .part(self.record_size)?,
            )? {
                Ordering::Less => first = middle + 1,
                _ => end = middle,
            }
        }
        records.skip(first * self.record_size)?;
        pointers.skip(first * pointer_size)?;
        for index in first..=count {
            let record = (index < count)
                .then(|| records.part(self.record_size))
                .transpose()?;
            let order = record.clone().map_or(Ok(Ordering::Greater), compare)?;
            let mut pointer = pointers.part(pointer_size)?;
            if depth > 0 && order != Ordering::Less {
                let child = (pointer.address()?, pointer.uint(self.count_width)?);
                if !seen.insert(child.0) {
                    return Err(pointer.invalid("a child is linked twice"));
                }
                outcome = outcome.and(self.node(child, depth - 1, seen, compare, visit));
            }
            match (order, record) {
                (Ordering::Equal, Some(record)) => outcome = outcome.and(visit(record)),
                (Ordering::Greater, _) => break,
                _ => {}
            }
        }
        outcome
    }
}
