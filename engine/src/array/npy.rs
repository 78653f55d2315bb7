//! NumPy's `.npy` format.

use std::io::{self, Write};

use h5q_core::data::{Batch, Block, NumberType, Order, Slab, Unwritten};
use h5q_core::{Fault, FaultKind, Property, Value};

use super::error::ArrayError;
use super::npy_element::{Element, Seen};
use super::selection::Selection;

/// Which array a `.npy` file gets, where the two differ.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum NpyContent {
    /// The array as h5py reads it.
    Stored,
    /// The values that filters see: masked and scaled.
    Decoded,
}

/// Writes a selection in NumPy's `.npy` format, which never needs pickling to load.
///
/// # Errors
///
/// Fails if the format cannot hold the elements, or if reading or writing fails.
pub fn write_npy(
    selection: &Selection<'_>,
    content: NpyContent,
    out: &mut dyn Write,
) -> Result<(), ArrayError> {
    let array = NpyArray::new(selection, content)?;
    out.write_all(&array.header())?;
    array.write(Order::RowMajor, &mut |_, bytes| out.write_all(bytes))
}

/// A selection as a NumPy array: first its type and shape, and then its bytes.
pub struct NpyArray<'s, 'a> {
    selection: &'s Selection<'a>,
    /// What is read in place of the selection, if the bytes are the stored ones.
    stored: Option<Selection<'a>>,
    layout: Layout,
    descr: String,
    shape: Vec<u64>,
}

enum Layout {
    /// The elements are records whose bytes are written as they are.
    Bytes,
    Element(Element),
    Members(Vec<Element>),
}

impl<'s, 'a> NpyArray<'s, 'a> {
    /// Works out the type. For text, and for integers that may be missing, that takes a pass over the elements.
    ///
    /// # Errors
    ///
    /// Fails with [`ArrayError::NeedsPickling`] if no plain type holds the elements, and if reading fails.
    pub fn new(selection: &'s Selection<'a>, content: NpyContent) -> Result<Self, ArrayError> {
        selection
            .object()
            .property(Property::Shape)
            .ok_or(ArrayError::NullDataspace)?;
        let values = selection.values();
        let empty = selection.taken().empty_block();
        let stored_descr = values
            .stored()
            .numpy_type()
            .filter(|_| selection.members().is_empty());
        let is_stored = content == NpyContent::Stored || !values.is_packed();
        let mut stored = None;
        let (layout, descr) = match (stored_descr, empty.records()) {
            (Some(descr), _) if is_stored => {
                stored = Some(selection.stored_bytes()?);
                (Layout::Bytes, descr)
            }
            // Records keep their bytes when a view reorders them.
            (Some(descr), Some(_)) => (Layout::Bytes, descr),
            (_, Some(records)) if !is_stored || !selection.members().is_empty() => {
                let elements = inspect_elements(selection, records.names().len(), true)?;
                let field = |(name, element): (&str, &Element)| {
                    format!("({}, {}),", Value::from(name).to_json(), element.descr())
                };
                let fields: String = records.names().zip(&elements).map(field).collect();
                (Layout::Members(elements), format!("[{fields}]"))
            }
            (stored_descr, _) => {
                let element = match Seen::in_advance(&empty) {
                    Some(element) => element,
                    None => inspect_elements(selection, 0, stored_descr.is_none())?[0],
                };
                (Layout::Element(element), element.descr())
            }
        };
        let mut shape = stored.as_ref().unwrap_or(selection).shape();
        let descr = unwrap_array_types(&descr, &mut shape).to_owned();
        Ok(Self {
            selection,
            stored,
            layout,
            descr,
            shape,
        })
    }

    /// The type, as the Python literal that a `.npy` header has.
    pub fn descr(&self) -> &str {
        &self.descr
    }

    /// The length of each axis.
    pub fn shape(&self) -> &[u64] {
        &self.shape
    }

    /// All that precedes the elements in a `.npy` file.
    pub fn header(&self) -> Vec<u8> {
        let shape: String = self
            .shape
            .iter()
            .map(|length| format!("{length},"))
            .collect();
        let header = format!(
            "{{'descr': {}, 'fortran_order': False, 'shape': ({shape}), }}",
            self.descr
        );
        // Version 1 is what every reader knows; 3 allows UTF-8 and a long header.
        let (version, length_bytes) = if header.is_ascii() && header.len() < 65_000 {
            (1, 2)
        } else {
            (3, 4)
        };
        let prefix = 8 + length_bytes;
        let length = (prefix + header.len() + 1).next_multiple_of(64) - prefix;
        let padded = format!("{header}{}\n", " ".repeat(length - header.len() - 1));
        [
            b"\x93NUMPY",
            &[version, 0][..],
            &length.to_le_bytes()[..length_bytes],
            padded.as_bytes(),
        ]
        .concat()
    }

    /// Reads the elements on all cores, and hands their bytes to `put` on this thread, each run with its offset.
    ///
    /// Only in [`Order::RowMajor`] does each run follow the last.
    ///
    /// # Errors
    ///
    /// Stops at the first error of reading or of `put`.
    pub fn write(
        &self,
        order: Order,
        put: &mut dyn FnMut(u64, &[u8]) -> io::Result<()>,
    ) -> Result<(), ArrayError> {
        let selection = self.stored.as_ref().unwrap_or(self.selection);
        let whole = Slab::whole(selection.taken().shape());
        let layout = &self.layout;
        let encode = |Batch { block, slab, .. }| Ok((layout.encode(block), slab));
        selection.scan(order, Unwritten::Expanded, encode, |(bytes, slab)| {
            let size = bytes.len() as u64 / slab.element_count();
            if size == 0 || size * slab.element_count() != bytes.len() as u64 {
                return Err(ArrayError::NeedsPickling);
            }
            let mut rest = &bytes[..];
            Ok(slab.for_each_run_in(&whole, |run| {
                let run_bytes;
                (run_bytes, rest) = rest.split_at(((run.end - run.start) * size) as usize);
                put(run.start * size, run_bytes)
            })?)
        })
    }
}

impl Layout {
    fn encode(&self, block: Block) -> Vec<u8> {
        match self {
            Self::Bytes => block.into_record_bytes(),
            Self::Element(element) => element.encode(block),
            Self::Members(elements) => {
                let size: usize = elements.iter().map(|element| element.size()).sum();
                let mut bytes = vec![0; size * block.len()];
                let mut offset = 0;
                for (member, element) in parts(block, elements.len()).into_iter().zip(elements) {
                    let column = element.encode(member);
                    for (record, cell) in bytes
                        .chunks_exact_mut(size)
                        .zip(column.chunks_exact(element.size()))
                    {
                        record[offset..][..cell.len()].copy_from_slice(cell);
                    }
                    offset += element.size();
                }
                bytes
            }
        }
    }
}

/// Each of so many members of a block or, for none, the block itself.
fn parts(block: Block, members: usize) -> Vec<Block> {
    match block.records().filter(|_| members > 0) {
        Some(records) => (0..members)
            .map(|index| records.member(index).into_owned())
            .collect(),
        None => vec![block],
    }
}

/// The type that holds all elements, or one for each of their members.
fn inspect_elements(
    selection: &Selection<'_>,
    members: usize,
    widens: bool,
) -> Result<Vec<Element>, ArrayError> {
    let mut seen = vec![Seen::default(); members.max(1)];
    let look = |batch: Batch| {
        parts(batch.block, members)
            .iter()
            .map(Seen::of)
            .collect::<Result<Vec<_>, _>>()
    };
    selection.scan(Order::Stored, Unwritten::Once, look, |more| {
        seen.iter_mut()
            .zip(more)
            .try_for_each(|(seen, more)| seen.and(more).map(|both| *seen = both))
    })?;
    if seen.iter().any(|seen| seen.is_rounded()) {
        let message = "NumPy has no type here for both NaN and integers this long, so they are rounded; JSON keeps them";
        selection
            .object()
            .report(Fault::new(FaultKind::Warning, message));
    }
    let is_numeric = members > 0 || selection.values().is_numeric();
    let of_nothing = if is_numeric {
        Element::Number(NumberType::F64)
    } else {
        Element::Text { longest: 1 }
    };
    Ok(seen
        .into_iter()
        .map(|seen| seen.element(widens).unwrap_or(of_nothing))
        .collect())
}

/// NumPy cannot load elements that are arrays, `(BASE, (3,))`, so their axes join the shape, as in h5py.
fn unwrap_array_types<'a>(mut descr: &'a str, shape: &mut Vec<u64>) -> &'a str {
    while let Some((base, lengths)) = descr
        .strip_prefix('(')
        .and_then(|pair| pair.rsplit_once(", ("))
    {
        shape.extend(
            lengths
                .split(',')
                .filter_map(|length| length.parse::<u64>().ok()),
        );
        descr = base;
    }
    descr
}
