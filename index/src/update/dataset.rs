//! Reading one dataset's properties and values into cells.

use std::collections::BTreeMap;
use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use h5q_core::backend::{Data, Object};
use h5q_core::data::Slab;
use h5q_core::{Fault, FaultKind, Property};

use crate::format::array::{KeptArray, SMALL_ELEMENTS};
use crate::format::json::{self, KeptFault, Lossless};
use crate::format::rows::{Warnings, key_of, part};
use crate::format::text::Text;
use crate::parallel::lock;

/// The properties that a file's reader supplies. The search works out the others.
const STORED_PROPERTIES: [Property; 16] = {
    use Property::*;
    [
        Shape,
        Ndim,
        Size,
        Nbytes,
        Dtype,
        Maxshape,
        Chunks,
        Compression,
        CompressionOpts,
        Shuffle,
        Fletcher32,
        Scaleoffset,
        Fillvalue,
        Dims,
        Fields,
        Stored,
    ]
};

/// Every search decodes the `data` cells of its files, so an array with more JSON than this goes to `values`.
const MOST_DATA_BYTES: usize = if cfg!(fuzzing) { 1 << 7 } else { 8 << 10 };

/// How large a dataset may be for its values to be kept.
#[derive(Clone, Copy)]
pub(super) struct Limits {
    elements: u64,
    /// One element can be a long text or a matrix, so the stored bytes and the JSON have a limit too.
    bytes: usize,
}

impl Limits {
    pub(super) const ANY_DATASET: Self = Self {
        elements: SMALL_ELEMENTS,
        bytes: 1 << 20,
    };
    pub(super) const KEEP_VALUES: Self = Self {
        elements: 1 << 20,
        bytes: 64 << 20,
    };

    fn exceeded(self) -> Fault {
        let (elements, mebibytes) = (self.elements, self.bytes >> 20);
        let message = format!("they exceed the limit of {elements} elements or {mebibytes} MiB");
        Fault::new(FaultKind::Limit, message)
    }
}

/// What the index keeps of a dataset, apart from its attributes and statistics.
#[derive(Default)]
pub(super) struct DatasetCells {
    pub(super) properties: Option<Text>,
    pub(super) data: Option<Text>,
    /// The cell for the `values` table, if the array is too large for `data`.
    pub(super) values: Option<Text>,
    pub(super) warnings: Option<Text>,
    /// The properties that cannot be read.
    pub(super) faults: Vec<(&'static str, Fault)>,
    /// Why the values are not kept. It is not stored: a search that needs them meets the fault in the file.
    pub(super) values_fault: Option<Fault>,
}

impl DatasetCells {
    pub(super) fn read(dataset: &dyn Object, limits: Limits) -> Self {
        let mut cells = Self::default();
        let mut warnings = Warnings::new();
        let mut keep_warnings = |part: &str| {
            let raised: Vec<_> = dataset
                .take_warnings()
                .iter()
                .map(KeptFault::from)
                .collect();
            if !raised.is_empty() {
                warnings.insert(part.to_owned(), raised);
            }
        };
        let mut properties = BTreeMap::new();
        for property in STORED_PROPERTIES {
            let key = key_of(property);
            match dataset.property(property) {
                Ok(value) => properties.extend(value.map(|value| (key, Lossless(value)))),
                Err(fault) => cells.faults.push((key, fault)),
            }
            keep_warnings(key);
        }
        match json::to_text(&properties) {
            Ok(text) => cells.properties = Some(text),
            Err(fault) => cells.faults.push((part::OBJECT, fault)),
        }
        let property = |property| {
            properties
                .get(key_of(property))
                .map(|Lossless(value)| value)
        };
        let array = ArrayFacts {
            stored_bytes: property(Property::Nbytes).and_then(|bytes| bytes.as_int()),
            needs_bytes: matches!(
                property(Property::Dtype).and_then(|name| name.as_text()),
                Some("|S1" | "opaque")
            ),
        };
        cells.values_fault = cells.read_array(dataset, &array, limits).err();
        keep_warnings(part::DATA);
        if !warnings.is_empty() {
            cells.warnings = json::to_text(&warnings).ok();
        }
        cells
    }

    fn read_array(
        &mut self,
        dataset: &dyn Object,
        facts: &ArrayFacts,
        limits: Limits,
    ) -> Result<(), Fault> {
        let Some(data) = dataset.data()? else {
            return Ok(());
        };
        let whole = encode_whole(&*data, facts, limits);
        if let Ok(text) = &whole
            && text.len() <= MOST_DATA_BYTES
        {
            self.data = whole.ok();
            return Ok(());
        }
        let mut outline = KeptArray::without_elements(&*data);
        outline.is_in_values = whole.is_ok();
        self.data = Some(json::to_text(&outline)?);
        self.values = Some(whole?);
        Ok(())
    }
}

/// What a dataset's properties say about its array.
struct ArrayFacts {
    stored_bytes: Option<i128>,
    /// Whether searches also ask for the stored bytes.
    needs_bytes: bool,
}

/// The array with its elements, as JSON.
fn encode_whole(data: &dyn Data, facts: &ArrayFacts, limits: Limits) -> Result<Text, Fault> {
    // A million elements take some 100 MB while they are encoded, and slow storage is read by dozens of threads.
    const LARGE_ELEMENTS: u64 = 1 << 16;
    static ENCODING_SLOTS: [Mutex<()>; 4] = [const { Mutex::new(()) }; 4];
    static NEXT_SLOT: AtomicUsize = AtomicUsize::new(0);

    let count = Slab::whole(data.shape()).element_count();
    if count > limits.elements || facts.stored_bytes > Some(limits.bytes as i128) {
        return Err(limits.exceeded());
    }
    let _slot = (count > LARGE_ELEMENTS)
        .then(|| lock(&ENCODING_SLOTS[NEXT_SLOT.fetch_add(1, Relaxed) % ENCODING_SLOTS.len()]));
    let array = KeptArray::whole(data, facts.needs_bytes)?;
    let unknown = || Fault::new(FaultKind::Unsupported, "the index cannot hold them exactly");
    let text = json::to_text(&array.ok_or_else(unknown)?)?;
    (text.len() <= limits.bytes)
        .then_some(text)
        .ok_or_else(|| limits.exceeded())
}
