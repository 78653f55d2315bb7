//! Data elements, of which all of a MAT-file is made: a tag with a type and a length, the data, and padding to 8 bytes.

use std::ops::Range;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use h5q_core::data::{ByteOrder, NumberType, Numbers};
use h5q_core::{Fault, FaultKind};
use h5q_storage::{CachedFile, zeroed};
use rustc_hash::FxHashMap;

use crate::fault::damaged;
use crate::inflated::Inflated;

pub(crate) const TAG_BYTES: u64 = 8;

// The types of elements that are no numbers.
pub(crate) const MATRIX: u32 = 14;
pub(crate) const COMPRESSED: u32 = 15;
pub(crate) const UTF8: u32 = 16;

pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

#[derive(Clone)]
pub(crate) struct Element {
    pub(crate) data_type: u32,
    /// Where its data lies in the variable.
    pub(crate) data: Range<u64>,
    /// Where the next element starts.
    pub(crate) end: u64,
}

impl Element {
    /// The element whose tag lies at an offset.
    pub(crate) fn of_tag(tag: [u8; 8], order: ByteOrder, offset: u64) -> Self {
        let word = |bytes| match order {
            ByteOrder::Big => u32::from_be_bytes(bytes),
            ByteOrder::Little => u32::from_le_bytes(bytes),
        };
        let words = tag.as_chunks().0;
        let (first, second) = (word(words[0]), word(words[1]));
        // Up to four bytes of data can share the tag, whose first word then has the length too.
        let (data_type, start, length) = match first >> 16 {
            0 => (first, offset + TAG_BYTES, second),
            length => (first & 0xffff, offset + 4, length.min(4)),
        };
        let data = start..start + u64::from(length);
        let end = offset + (data.end - offset).next_multiple_of(TAG_BYTES);
        Self {
            data_type,
            data,
            end,
        }
    }

    pub(crate) fn length(&self) -> u64 {
        self.data.end - self.data.start
    }

    /// How its numbers are stored, which can be narrower than their array's class.
    pub(crate) fn number_type(&self) -> Result<NumberType, Fault> {
        Ok(match self.data_type {
            1 => NumberType::I8,
            2 | UTF8 => NumberType::U8,
            3 => NumberType::I16,
            4 | 17 => NumberType::U16,
            5 => NumberType::I32,
            6 | 18 => NumberType::U32,
            7 => NumberType::F32,
            9 => NumberType::F64,
            12 => NumberType::I64,
            13 => NumberType::U64,
            other => {
                return Err(damaged(format_args!(
                    "numbers are expected, and not the type {other}"
                )));
            }
        })
    }
}

/// The bytes of one variable, from the tag of its matrix on.
pub(crate) struct Content {
    file: Arc<CachedFile>,
    pub(crate) order: ByteOrder,
    place: Place,
    /// Where the matrices within a cell array or a struct start, by where the first one does.
    children: Mutex<FxHashMap<u64, Arc<[u64]>>>,
}

enum Place {
    /// In the file, from this offset on.
    Plain(u64),
    Compressed(Box<Mutex<Inflated>>),
}

impl Content {
    /// The content of an element at the top of the file.
    pub(crate) fn new(file: Arc<CachedFile>, order: ByteOrder, variable: &Element) -> Self {
        let place = match variable.data_type {
            COMPRESSED => {
                Place::Compressed(Box::new(Mutex::new(Inflated::new(variable.data.clone()))))
            }
            _ => Place::Plain(variable.data.start - TAG_BYTES),
        };
        Self {
            file,
            order,
            place,
            children: Mutex::default(),
        }
    }

    pub(crate) fn read(&self, offset: u64, buffer: &mut [u8]) -> Result<(), Fault> {
        match &self.place {
            Place::Plain(start) => self.file.read_into(start + offset, buffer),
            Place::Compressed(inflated) => lock(inflated).read(&self.file, offset, buffer),
        }
    }

    /// Fails if the variable has a checksum, and that is wrong. No value is handed out before this.
    pub(crate) fn verify(&self) -> Result<(), Fault> {
        let Place::Compressed(inflated) = &self.place else {
            return Ok(());
        };
        let length = self.element(0..u64::MAX)?.data.end;
        lock(inflated).verify(&self.file, length)
    }

    /// The element at the start of a range, within which it has to end.
    pub(crate) fn element(&self, within: Range<u64>) -> Result<Element, Fault> {
        let overrun = || damaged("a part of a variable reaches beyond its end");
        if within.start + TAG_BYTES > within.end {
            return Err(overrun());
        }
        let mut tag = [0; 8];
        self.read(within.start, &mut tag)?;
        Some(Element::of_tag(tag, self.order, within.start))
            .filter(|element| element.data.end <= within.end)
            .ok_or_else(overrun)
    }

    /// Takes the first element off a range.
    pub(crate) fn next(&self, rest: &mut Range<u64>) -> Result<Element, Fault> {
        self.element(rest.clone())
            .inspect(|element| rest.start = element.end)
    }

    /// All the data of an element that may have at most `limit` bytes.
    pub(crate) fn bytes(&self, element: &Element, limit: u64) -> Result<Vec<u8>, Fault> {
        if element.length() > limit {
            let message = format!(
                "a part of a variable has {} bytes, and the limit is {limit}",
                element.length()
            );
            return Err(Fault::new(FaultKind::Limit, message));
        }
        let mut bytes = zeroed(element.length() as usize)?;
        self.read(element.data.start, &mut bytes).map(|()| bytes)
    }

    /// A short list of counts, such as the lengths of the axes.
    pub(crate) fn counts(&self, element: &Element) -> Result<Vec<u64>, Fault> {
        const MAX_BYTES: u64 = 32 * 4;
        let number_type = element.number_type()?;
        let numbers = Numbers::gather(
            number_type,
            self.order,
            &self.bytes(element, MAX_BYTES)?,
            number_type.size(),
            0,
        );
        let count = |number: f64| {
            let is_count = (0.0..=f64::from(u32::MAX)).contains(&number);
            is_count
                .then_some(number as u64)
                .ok_or_else(|| damaged(format_args!("{number} is no length")))
        };
        numbers.into_f64().into_iter().map(count).collect()
    }

    /// Where each of the `count` elements in a range starts.
    pub(crate) fn children(&self, mut range: Range<u64>, count: u64) -> Result<Arc<[u64]>, Fault> {
        const MAX_CHILDREN: u64 = 1 << 24;
        let key = range.start;
        if let Some(known) = lock(&self.children).get(&key) {
            return Ok(Arc::clone(known));
        }
        if count > MAX_CHILDREN {
            let message =
                format!("an array has {count} cells or fields, and the limit is {MAX_CHILDREN}");
            return Err(Fault::new(FaultKind::Limit, message));
        }
        let mut starts = Vec::new();
        for _ in 0..count {
            starts.push(range.start);
            self.next(&mut range)?;
        }
        Ok(Arc::clone(
            lock(&self.children).entry(key).or_insert(starts.into()),
        ))
    }
}
