//! What is kept of a dataset's array: always its shape and type, and its elements if they are few or asked for.

use h5q_core::backend::Data;
use h5q_core::data::{Block, Column, NumberType, Numbers, Slab, Split};
use h5q_core::{Fault, FaultKind, Value, Width};
use serde::de::IgnoredAny;
use serde::{Deserialize, Serialize};

use super::element_type::ElementType;
use super::json::{self, Lossless};

/// The elements of every dataset up to this size are kept.
pub(crate) const SMALL_ELEMENTS: u64 = 128;

/// The JSON in a `data` cell.
#[derive(Serialize, Deserialize)]
pub(crate) struct KeptArray {
    pub(crate) shape: Vec<u64>,
    pub(crate) is_numeric: bool,
    pub(crate) block_length: u64,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) numpy_type: Option<String>,
    /// Format version 1 has none.
    #[serde(rename = "type", skip_serializing_if = "Option::is_none")]
    element_type: Option<ElementType>,
    #[serde(skip_serializing_if = "Option::is_none")]
    elements: Option<KeptElements>,
    /// Where the file's reader splits a scan otherwise than an unchunked array's, sorted by slab.
    /// A sum of floats depends on how its terms are grouped, so a scan of the index has to be split alike.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    splits: Vec<(KeptSlab, KeptSplit)>,
    /// The stored bytes of single characters, from which texts are joined, or of opaque elements.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) bytes: Option<Vec<u8>>,
    /// Whether the `values` table has this array again, with the elements.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub(crate) is_in_values: bool,
    /// In place of `splits`, format version 1 has the blocks of a scan, each with its repeats.
    #[serde(default, skip_serializing)]
    blocks: Vec<(IgnoredAny, u64)>,
}

#[derive(Serialize, Deserialize)]
struct KeptElements {
    /// In place of a type, format version 1 has `{"int": BITS}`, `float16`, `float32`, `float64` or `other`.
    #[serde(default, skip_serializing)]
    form: serde_json::Value,
    values: Vec<Lossless<'static>>,
}

/// The start and the count on each axis.
type KeptSlab = Vec<(u64, u64)>;

fn kept_slab(slab: &Slab) -> KeptSlab {
    slab.spans()
        .iter()
        .map(|span| (span.start, span.count))
        .collect()
}

#[derive(Clone, Copy, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
enum KeptSplit {
    Whole,
    Constant,
    /// The axis, and how many of its indices the first half gets.
    Cut(usize, u64),
}

impl KeptArray {
    /// The array without its elements.
    pub(crate) fn without_elements(data: &dyn Data) -> Self {
        Self {
            shape: data.shape().to_vec(),
            is_numeric: data.is_numeric(),
            block_length: data.block_length(),
            numpy_type: data.numpy_type(),
            element_type: ElementType::of(&data.empty_block()),
            elements: None,
            splits: Vec::new(),
            bytes: None,
            is_in_values: false,
            blocks: Vec::new(),
        }
    }

    /// Reads the array with all its elements. `None` if the format cannot hold them exactly.
    pub(crate) fn whole(data: &dyn Data, needs_bytes: bool) -> Result<Option<Self>, Fault> {
        let all = Slab::whole(data.shape());
        data.will_read(&all);
        let block = data.read_block(&all)?;
        let mut array = Self::without_elements(data);
        array.element_type = ElementType::of(&block);
        if array.element_type.is_none()
            || has_signalling_nan(&block)
            || array.record_splits(data, all.clone()).is_none()
        {
            return Ok(None);
        }
        // The type gives the width of plain numbers, so they need no tags.
        let is_plain = block.number_type().is_some();
        let untagged = |value| match value {
            Value::Float(number, _) if is_plain => Lossless(Value::Float(number, Width::Double)),
            other => Lossless(other),
        };
        array.elements = Some(KeptElements {
            form: serde_json::Value::Null,
            values: block.into_values().map(untagged).collect(),
        });
        array.bytes = needs_bytes.then(|| data.read_bytes(&all)).transpose()?;
        Ok(array.is_consistent().then_some(array))
    }

    /// Follows a scan of `whole`, and notes each split that is not the default. `None` for an unknown kind of split.
    fn record_splits(&mut self, data: &dyn Data, whole: Slab) -> Option<()> {
        let mut pending = Vec::from_iter((whole.element_count() > 0).then_some(whole));
        while let Some(slab) = pending.pop() {
            let split = data.split(&slab);
            let kept = match split {
                Split::Whole => KeptSplit::Whole,
                Split::Constant => KeptSplit::Constant,
                Split::Cut { axis, count } => {
                    pending.extend(slab.halves(axis, count));
                    KeptSplit::Cut(axis, count)
                }
                _ => return None,
            };
            if split != self.default_split(&slab) {
                self.splits.push((kept_slab(&slab), kept));
            }
        }
        self.splits.sort_by(|left, right| left.0.cmp(&right.0));
        Some(())
    }

    fn default_split(&self, slab: &Slab) -> Split {
        slab.split_at_chunks(|_| 1, self.block_length)
    }

    /// How the file's reader splits this slab, as [`Data::split`] says it.
    pub(crate) fn split(&self, slab: &Slab) -> Split {
        if matches!(self.blocks[..], [(_, repeats)] if repeats > 1) {
            return Split::Constant;
        }
        let has_gaps = slab.spans().iter().any(|span| span.step > 1);
        let found = self
            .splits
            .binary_search_by_key(&&kept_slab(slab), |(slab, _)| slab);
        let is_within = |axis: usize, count| {
            slab.spans()
                .get(axis)
                .is_some_and(|span| (1..span.count).contains(&count))
        };
        match found
            .ok()
            .filter(|_| !has_gaps)
            .map(|place| self.splits[place].1)
        {
            Some(KeptSplit::Whole) => Split::Whole,
            Some(KeptSplit::Constant) => Split::Constant,
            Some(KeptSplit::Cut(axis, count)) if is_within(axis, count) => {
                Split::Cut { axis, count }
            }
            _ => self.default_split(slab),
        }
    }

    pub(crate) fn parse(text: &[u8]) -> Result<Self, Fault> {
        let mut array: Self = json::from_text(text)?;
        if array.element_type.is_none() {
            array.element_type = array.type_in_version_1();
        }
        array
            .is_consistent()
            .then_some(array)
            .ok_or_else(inconsistent)
    }

    /// The type of held elements, where format version 1 tells it and has them exactly.
    fn type_in_version_1(&self) -> Option<ElementType> {
        let KeptElements { form, values } = self.elements.as_ref()?;
        // NumPy's type is as_text with its quotes, as in `'<u2'`.
        let code = self
            .numpy_type
            .as_deref()
            .and_then(|name| name.trim_matches('\'').get(1..));
        let has_nan = values
            .iter()
            .any(|Lossless(value)| value.as_f64().is_some_and(f64::is_nan));
        match form.as_str() {
            // That version kept neither the bits of a NaN, nor the bytes of characters and opaque elements.
            _ if has_nan || code.is_some_and(|code| code == "S1" || code.starts_with('V')) => None,
            Some("float16") => Some(ElementType::Float16),
            Some(name @ ("float32" | "float64")) => Some(ElementType::Number(name.to_owned())),
            Some(_) => (!values.is_empty()
                && values
                    .iter()
                    .all(|Lossless(value)| value.as_text().is_some()))
            .then_some(ElementType::Text),
            None => {
                let (kind, size) = code?.split_at_checked(1)?;
                let number_type = NumberType::integer(size.parse().ok()?, kind == "i")?;
                Some(ElementType::Number(number_type.name().to_owned()))
            }
        }
    }

    /// `None` if the shape has more elements than can be counted.
    fn element_count(&self) -> Option<u64> {
        let product = || {
            self.shape
                .iter()
                .try_fold(1_u64, |count, &length| count.checked_mul(length))
        };
        if self.shape.contains(&0) {
            Some(0)
        } else {
            product()
        }
    }

    /// Whether it has as many elements and bytes as the shape says.
    fn is_consistent(&self) -> bool {
        self.element_count().is_some_and(|count| {
            (self.elements.iter()).all(|elements| elements.values.len() as u64 == count)
                && (self.bytes.iter()).all(|bytes| (bytes.len() as u64).is_multiple_of(count))
                && self.block_length > 0
        })
    }

    pub(crate) fn is_small(&self) -> bool {
        self.element_count()
            .is_some_and(|count| count <= SMALL_ELEMENTS)
    }

    /// Whether this cell has the elements, if perhaps without their exact type.
    pub(crate) fn has_elements(&self) -> bool {
        self.elements.is_some()
    }

    /// Whether the index has the values exactly as the file's reader gives them, here or in the `values` table.
    pub(crate) fn has_exact_values(&self) -> bool {
        self.is_in_values || self.elements.is_some() && self.element_type.is_some()
    }

    /// A block without elements that shows their type, if that is known.
    pub(crate) fn empty_block(&self) -> Option<Block> {
        self.element_type.as_ref()?.block(&[])
    }

    /// All elements in this cell. Without their exact type, they get one that holds them.
    pub(crate) fn block(&self) -> Result<Block, Fault> {
        let KeptElements { form, values } = self.elements.as_ref().ok_or_else(inconsistent)?;
        let of_floats = || match form.as_str()? {
            "float16" => Some(ElementType::Float16),
            "other" => None,
            name => Some(ElementType::Number(name.to_owned())),
        };
        let element_type = self.element_type.clone().or_else(of_floats);
        let values: Vec<_> = values.iter().map(|Lossless(value)| value).collect();
        element_type
            .unwrap_or(ElementType::Other)
            .block(&values)
            .ok_or_else(inconsistent)
    }
}

fn inconsistent() -> Fault {
    let reason = "the index is damaged: an array's elements do not fit its shape or type";
    Fault::new(FaultKind::Io, reason)
}

/// Widening such a NaN to the `f64` of a value changes its bits, and so the dataset's hash.
fn has_signalling_nan(block: &Block) -> bool {
    const QUIET_BIT: u32 = 1 << 22;
    match block.leaves().column() {
        Column::Numbers(Numbers::F32(floats)) => floats
            .iter()
            .any(|float| float.is_nan() && float.to_bits() & QUIET_BIT == 0),
        Column::Records(records) => {
            (0..records.names().len()).any(|index| has_signalling_nan(&records.member(index)))
        }
        _ => false,
    }
}
