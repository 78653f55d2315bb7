//! An open dataset, and the part of it that is wanted.

use h5q_core::data::{Slab, Span, Values};
use h5q_core::{Fault, Property, Subject, Value};

use super::error::ArrayError;
use super::slice::{self, Axis};

/// A slice of a dataset, which can be read a block at a time.
pub struct Selection<'a> {
    object: &'a Subject<'a>,
    values: Values<'a>,
    slice: String,
    axes: Vec<Axis>,
    /// For texts that are joined from characters, the characters that are taken. Their axis is not in `axes`.
    letters: Option<Letters>,
    /// The members to keep of each compound element; all if there are none.
    members: Vec<String>,
}

struct Letters {
    /// Where their axis stands among the stored ones.
    position: usize,
    axis: Axis,
}

impl<'a> Selection<'a> {
    /// The part of a dataset's values that a slice picks, as in NumPy: `0:10,::2`, or `...` for all.
    ///
    /// The slice refers to the axes of `$shape`, also where characters are joined into texts along one of them.
    pub fn new(object: &'a Subject<'a>, slice: &str) -> Result<Self, ArrayError> {
        let values = object
            .values_or_reason()
            .ok_or(ArrayError::NoDataset(object.kind()))?;
        Self::of(object, values.map_err(ArrayError::NoValues)?, slice)
    }

    /// The same part of the array as it is stored.
    pub(super) fn as_stored(&self) -> Result<Self, ArrayError> {
        let values = self
            .object
            .stored_values()
            .ok_or(ArrayError::NoDataset(self.object.kind()))?;
        Self::of(self.object, values, &self.slice)
    }

    fn of(object: &'a Subject<'a>, values: Values<'a>, slice: &str) -> Result<Self, ArrayError> {
        let characters = values.characters();
        let mut axes = slice::parse(
            slice,
            characters.map_or(values.shape(), |characters| characters.shape),
        )?;
        let letters = characters.map(|characters| Letters {
            position: characters.axis,
            axis: axes.remove(characters.axis),
        });
        if values.shape().is_empty() {
            // A single row of characters is one text, and no list of one.
            axes.iter_mut()
                .for_each(|axis| axis.is_dropped = axis.count() == 1);
        }
        Ok(Self {
            object,
            values,
            slice: slice.to_owned(),
            axes,
            letters,
            members: Vec::new(),
        })
    }

    /// Keeps only these members of a compound dataset, in this order. No names keep all.
    pub fn with_members(self, members: &[String]) -> Result<Self, ArrayError> {
        let Some(first) = members.first() else {
            return Ok(self);
        };
        let Some(Value::List(fields)) = self.object.property(Property::Fields) else {
            return Err(ArrayError::NoCompound(first.clone()));
        };
        let known: Vec<String> = fields.iter().map(Value::to_string).collect();
        match members.iter().find(|member| !known.contains(member)) {
            Some(absent) => Err(ArrayError::NoMember {
                name: absent.clone(),
                known,
            }),
            None => Ok(Self {
                members: members.to_vec(),
                ..self
            }),
        }
    }

    pub(super) fn members(&self) -> &[String] {
        &self.members
    }

    /// The dataset.
    pub fn object(&self) -> &'a Subject<'a> {
        self.object
    }

    /// All of the dataset's values.
    pub fn values(&self) -> &Values<'a> {
        &self.values
    }

    /// What is taken on each axis of the values.
    pub fn axes(&self) -> &[Axis] {
        &self.axes
    }

    /// The shape of the result.
    pub fn shape(&self) -> Vec<u64> {
        self.axes
            .iter()
            .filter(|axis| !axis.is_dropped)
            .map(Axis::count)
            .collect()
    }

    /// The result's elements in row-major order, a block at a time.
    pub fn blocks(&self) -> impl Iterator<Item = Result<Vec<Value<'static>>, Fault>> {
        self.slabs().map(|slab| {
            let mut elements = match &self.letters {
                Some(letters) => self.texts(&slab, letters)?,
                None => self.elements(&slab)?,
            };
            self.reverse(&slab, &mut elements);
            for element in elements.iter_mut().filter(|_| !self.members.is_empty()) {
                let kept =
                    |name: &String| Some((name.clone().into(), element.member(name)?.clone()));
                *element = Value::Object(self.members.iter().filter_map(kept).collect());
            }
            Ok(elements)
        })
    }

    /// As [`blocks`](Self::blocks), but the stored bytes.
    pub(super) fn byte_blocks(&self) -> impl Iterator<Item = Result<Vec<u8>, Fault>> {
        self.slabs().map(|slab| {
            let mut bytes = self.values.stored_bytes(&slab)?;
            self.reverse(&slab, &mut bytes);
            Ok(bytes)
        })
    }

    fn elements(&self, slab: &Slab) -> Result<Vec<Value<'static>>, Fault> {
        let mut elements = Vec::new();
        for block in self.values.blocks(slab) {
            elements.extend(block?.into_values());
        }
        Ok(elements)
    }

    fn texts(&self, slab: &Slab, letters: &Letters) -> Result<Vec<Value<'static>>, Fault> {
        let mut spans = slab.spans().to_vec();
        spans.insert(letters.position, letters.axis.span);
        let turned = |text: String| {
            if letters.axis.is_reversed {
                text.chars().rev().collect()
            } else {
                text
            }
        };
        Ok(self
            .values
            .texts(&Slab::new(spans))?
            .into_iter()
            .map(turned)
            .map(Value::from)
            .collect())
    }

    /// Cuts the result into blocks, and gives the part of the dataset that each comes from.
    fn slabs(&self) -> impl Iterator<Item = Slab> {
        /// An element takes far more room as a value than as stored.
        const MOST_ELEMENTS: u64 = 1 << 20;
        let counts: Vec<u64> = self.axes.iter().map(Axis::count).collect();
        Slab::whole(&counts)
            .blocks(self.values.block_length().min(MOST_ELEMENTS))
            .map(|block| {
                let source = |(part, axis): (&Span, &Axis)| {
                    let start = axis
                        .index(part.start)
                        .min(axis.index(part.start + part.count - 1));
                    Span {
                        start,
                        count: part.count,
                        step: axis.span.step,
                    }
                };
                Slab::new(block.spans().iter().zip(&self.axes).map(source).collect())
            })
    }

    /// Puts a block's items, which were read in rising order, into the order that the slice asks for.
    fn reverse<T>(&self, slab: &Slab, items: &mut [T]) {
        let mut length = items.len();
        for (span, axis) in slab.spans().iter().zip(&self.axes) {
            let inner = length / span.count as usize;
            if axis.is_reversed && inner > 0 {
                items.chunks_mut(length).for_each(<[T]>::reverse);
                items.chunks_mut(inner).for_each(<[T]>::reverse);
            }
            length = inner;
        }
    }
}
