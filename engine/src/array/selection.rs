//! An open dataset, and the part of it that is wanted.

use h5q_core::data::{Batch, Block, Coordinate, Mapped, Order, Records, Slab, Unwritten, Values};
use h5q_core::{Fault, Property, Subject, Value};

use super::error::ArrayError;
use super::slice::{self, Axis};
use super::sliced::{Letters, Sliced, StoredBytes};

/// A slice of a dataset, which can be read a block at a time.
pub struct Selection<'a> {
    object: &'a Subject<'a>,
    values: Values<'a>,
    /// What is taken of the values; `None` if that is all.
    taken: Option<Values<'a>>,
    slice: String,
    axes: Vec<Axis>,
    /// The members to keep of each compound element; all if there are none.
    members: Vec<String>,
}

impl<'a> Selection<'a> {
    /// The part of a dataset's values that a slice picks, as in NumPy: `0:10,::2`, or `...` for all.
    ///
    /// The slice refers to the axes of `$shape`, also where characters are joined into texts along one of them.
    ///
    /// # Errors
    ///
    /// Fails if the object has no values, or the slice does not fit them.
    pub fn new(object: &'a Subject<'a>, slice: &str) -> Result<Self, ArrayError> {
        let values = object
            .values_or_reason()
            .ok_or(ArrayError::NoDataset(object.kind()))?;
        Self::of(object, values.map_err(ArrayError::NoValues)?, slice)
    }

    /// As [`new`](Self::new), of the stored array whatever the view.
    ///
    /// # Errors
    ///
    /// Fails if the object is no dataset, or the slice does not fit its stored shape.
    pub fn stored(object: &'a Subject<'a>, slice: &str) -> Result<Self, ArrayError> {
        let stored = object.stored_values();
        Self::of(
            object,
            stored.ok_or(ArrayError::NoDataset(object.kind()))?,
            slice,
        )
    }

    /// As [`new`](Self::new), of an axis' coordinate. `holder` is the dataset at the coordinate's path.
    ///
    /// # Errors
    ///
    /// Fails if the holder has no values, or the slice does not fit the axis.
    pub fn coordinate(
        holder: &'a Subject<'a>,
        coordinate: &Coordinate,
        slice: &str,
    ) -> Result<Self, ArrayError> {
        Self::of(holder, coordinate.values(holder)?, slice)
    }

    /// The same part of the stored array, as records without members that hold its bytes.
    pub(super) fn stored_bytes(&self) -> Result<Self, ArrayError> {
        let stored = self
            .object
            .stored_values()
            .ok_or(ArrayError::NoDataset(self.object.kind()))?;
        Self::of(
            self.object,
            stored.adapted(|data| Box::new(StoredBytes(data)))?,
            &self.slice,
        )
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
        let takes_all = letters.is_none()
            && axes
                .iter()
                .zip(values.shape())
                .all(|(axis, &length)| axis.count() == length && !axis.is_reversed);
        let taken_axes = axes.clone();
        let sliced =
            || values.adapted(move |data| Box::new(Sliced::new(data, &taken_axes, letters)));
        Ok(Self {
            object,
            taken: (!takes_all).then(sliced).transpose()?,
            values,
            slice: slice.to_owned(),
            axes,
            members: Vec::new(),
        })
    }

    /// Keeps only these members of a compound dataset, in this order. No names keep all.
    ///
    /// # Errors
    ///
    /// Fails if the dataset lacks one of them.
    pub fn with_members(self, members: &[String]) -> Result<Self, ArrayError> {
        let Some(first) = members.first() else {
            return Ok(self);
        };
        let Some(Value::List(fields)) = self.object.property(Property::Fields) else {
            return Err(ArrayError::NoCompound(first.clone()));
        };
        let known: Vec<String> = fields.iter().map(Value::to_string).collect();
        if let Some(absent) = members.iter().find(|member| !known.contains(member)) {
            return Err(ArrayError::NoMember {
                name: absent.clone(),
                known,
            });
        }
        let names = members.to_vec();
        let taken = self.taken().adapted(move |data| {
            let names = names.clone();
            Box::new(Mapped::new(data, move |block, _| {
                Ok(only_members(&block, &names))
            }))
        })?;
        Ok(Self {
            members: members.to_vec(),
            taken: Some(taken),
            ..self
        })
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

    /// The result as an array of its own. An axis that an index has picked is still there, with a length of one.
    pub fn taken(&self) -> &Values<'a> {
        self.taken.as_ref().unwrap_or(&self.values)
    }

    /// Reads the result on all cores. See [`Values::scan`]; the batches' slabs lie in [`taken`](Self::taken).
    ///
    /// # Errors
    ///
    /// Stops at the first error of reading, of `work` or of `consume`.
    pub fn scan<T: Send>(
        &self,
        order: Order,
        unwritten: Unwritten,
        work: impl Fn(Batch) -> Result<T, ArrayError> + Sync,
        consume: impl FnMut(T) -> Result<(), ArrayError>,
    ) -> Result<(), ArrayError> {
        let taken = self.taken();
        taken.scan(
            &Slab::whole(taken.shape()),
            order,
            unwritten,
            |batch, _| work(batch),
            consume,
        )
    }

    /// The result's elements in row-major order, a block at a time. [`scan`](Self::scan) is far quicker.
    pub fn blocks(&self) -> impl Iterator<Item = Result<Vec<Value<'static>>, Fault>> {
        let batches = self
            .taken()
            .batches(&Slab::whole(self.taken().shape()), Unwritten::Expanded);
        batches.map(|batch| Ok(batch?.block.into_values().collect()))
    }
}

fn only_members(records: &Block, names: &[String]) -> Block {
    let member = |name: &String| {
        let by_value = || {
            Block::from_values(
                (0..records.len())
                    .map(|index| {
                        records
                            .get(index)
                            .member(name)
                            .map_or(Value::Null, |member| member.clone().into_owned())
                    })
                    .collect(),
            )
        };
        (
            name.clone(),
            records
                .member(&[name])
                .map_or_else(by_value, std::borrow::Cow::into_owned),
        )
    };
    Records::from_members(records.len(), names.iter().map(member)).into()
}
