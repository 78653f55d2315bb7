//! A recipe for a column's array. Open datasets stay on their thread, so each task opens its own from this.

use std::sync::Arc;

use crate::array::{Elements, Slab, Span, Split};
use crate::backend::Data;
use crate::block::Block;
use crate::session::Group;
use crate::values::Coordinate;
use crate::{Fault, FaultKind, Property, Subject, Value};

/// The most elements in one cell that is a list. The cell has to be in memory as a whole.
const MAX_CELL_ELEMENTS: u64 = 1 << 26;

type Build = dyn for<'a> Fn(Vec<Box<dyn Data + 'a>>) -> Box<dyn Data + 'a> + Send + Sync;

/// A dataset's values, or an array that is worked out from those of several. It is cheap to clone.
#[derive(Clone)]
pub struct Array(Arc<Inner>);

#[derive(Clone)]
struct Inner {
    recipe: Recipe,
    outline: Outline,
    /// The chunks' length on each axis; 1 for an array that is stored in one piece.
    chunks: Vec<u64>,
    /// The dataset whose attributes describe the values, and its unit.
    owner: Option<(ObjectRef, Option<String>)>,
}

#[derive(Clone)]
enum Recipe {
    Dataset(ObjectRef),
    Derived(Vec<Array>, Arc<Build>),
}

/// An object in an open file, and its path.
#[derive(Clone)]
pub(crate) struct ObjectRef {
    pub(crate) entry: Arc<Group>,
    pub(crate) path: Arc<str>,
}

impl ObjectRef {
    pub(crate) fn of(object: &Subject<'_>) -> Self {
        Self {
            entry: Arc::clone(object.group()),
            path: object.name().into(),
        }
    }
}

impl Array {
    /// A dataset's values in the search's view; `None` if it has none, or if they cannot be opened, which is reported.
    pub fn of(dataset: &Subject<'_>) -> Option<Self> {
        let outline = Outline::of(&*dataset.values()?.data);
        let chunks = dataset.property(Property::Chunks);
        let chunk_length = |axis: usize| match &chunks {
            Some(Value::List(lengths)) => lengths.get(axis)?.as_int()?.try_into().ok(),
            _ => None,
        };
        let chunks = (0..outline.shape.len())
            .map(|axis| chunk_length(axis).unwrap_or(1).max(1))
            .collect();
        let recipe = Recipe::Dataset(ObjectRef::of(dataset));
        Some(
            Self(Arc::new(Inner {
                recipe,
                outline,
                chunks,
                owner: None,
            }))
            .described_by(dataset),
        )
    }

    /// An array that `build` makes of the open `inputs`. It has the first one's attributes, and its chunks if the shapes agree.
    ///
    /// `build` must not read: it is first called with stand-ins, to learn the result's shape and type.
    pub fn derived(
        inputs: Vec<Self>,
        build: impl for<'a> Fn(Vec<Box<dyn Data + 'a>>) -> Box<dyn Data + 'a> + Send + Sync + 'static,
    ) -> Self {
        let stand_ins = inputs
            .iter()
            .map(|input| Box::new(input.0.outline.clone()) as Box<dyn Data>);
        let outline = Outline::of(&*build(stand_ins.collect()));
        let axes = outline.shape.len();
        let first = inputs.first().map(|first| &first.0);
        let alike = first.filter(|first| first.outline.shape.starts_with(&outline.shape));
        let chunks = alike.map_or_else(|| vec![1; axes], |first| first.chunks[..axes].to_vec());
        let owner = first.and_then(|first| first.owner.clone());
        Self(Arc::new(Inner {
            recipe: Recipe::Derived(inputs, Arc::new(build)),
            outline,
            chunks,
            owner,
        }))
    }

    /// The elements of a block.
    pub fn in_memory(elements: Block) -> Self {
        let elements = Arc::new(elements);
        let length = elements.len() as u64;
        Self::computed(length, move |span| {
            elements.take(&indices(span).map(|index| index as u32).collect::<Vec<_>>())
        })
    }

    /// The numbers from 0 to just below `length`.
    pub fn indices(length: u64) -> Self {
        Self::computed(length, |span| {
            indices(span)
                .map(|index| index as i64)
                .collect::<Vec<_>>()
                .into()
        })
    }

    fn computed(
        length: u64,
        compute: impl Fn(Span) -> Block + Clone + Send + Sync + 'static,
    ) -> Self {
        Self::derived(Vec::new(), move |_| {
            Box::new(Computed {
                shape: [length],
                compute: compute.clone(),
            })
        })
    }

    /// The coordinate of each index on one of a dataset's axes.
    pub fn of_coordinate(dataset: &Subject<'_>, coordinate: &Coordinate) -> Option<Self> {
        let holder = dataset.with_object_at(&coordinate.path, Self::of)??;
        let coordinate = coordinate.clone();
        Some(Self::derived(vec![holder], move |mut holder| {
            coordinate.apply_to(holder.remove(0))
        }))
    }

    /// The same array with another dataset's attributes, in which operators look for its unit and calendar.
    #[must_use]
    pub fn described_by(self, dataset: &Subject<'_>) -> Self {
        // The unit is that of the unpacked numbers.
        let is_packed = || {
            ["scale_factor", "add_offset"]
                .iter()
                .any(|name| dataset.has_attribute(name))
        };
        let unit = dataset
            .unit()
            .filter(|_| !(dataset.session.settings.raw && is_packed()));
        let owner = Some((
            ObjectRef::of(dataset),
            unit.map(|unit| unit.unwrapped().to_string()),
        ));
        Self(Arc::new(Inner {
            owner,
            ..Arc::unwrap_or_clone(self.0)
        }))
    }

    /// The same elements with only this many axes. Those after them make a list of each element.
    #[must_use]
    pub fn folded(self, axes: usize) -> Self {
        if self.shape().len() <= axes {
            return self;
        }
        Self::derived(vec![self], move |mut inner| {
            Box::new(Folded {
                inner: inner.remove(0),
                axes,
            })
        })
    }

    /// The length of each axis.
    pub fn shape(&self) -> &[u64] {
        &self.0.outline.shape
    }

    /// A block without elements that shows their type.
    pub fn empty_block(&self) -> &Block {
        &self.0.outline.empty
    }

    pub(crate) fn block_length(&self) -> u64 {
        self.0.outline.block_length.max(1)
    }

    pub(crate) fn chunks(&self) -> &[u64] {
        &self.0.chunks
    }

    pub(crate) fn owner(&self) -> Option<&ObjectRef> {
        self.0.owner.as_ref().map(|(place, _)| place)
    }

    pub(crate) fn unit(&self) -> Option<&str> {
        self.0.owner.as_ref()?.1.as_deref()
    }

    pub(crate) fn is_same(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }

    /// The datasets that it is made of, in the order in which [`build`](Self::build) asks for them.
    pub(crate) fn datasets(&self) -> Vec<&ObjectRef> {
        match &self.0.recipe {
            Recipe::Dataset(place) => vec![place],
            Recipe::Derived(inputs, _) => inputs.iter().flat_map(Self::datasets).collect(),
        }
    }

    pub(crate) fn build<'a>(
        &self,
        open_next: &mut dyn FnMut() -> Option<Box<dyn Data + 'a>>,
    ) -> Option<Box<dyn Data + 'a>> {
        match &self.0.recipe {
            // A dataset that is being written may have grown, which does no harm.
            Recipe::Dataset(_) => {
                open_next().filter(|data| Slab::whole(self.shape()).lies_within(data.shape()))
            }
            Recipe::Derived(inputs, build) => inputs
                .iter()
                .map(|input| input.build(open_next))
                .collect::<Option<_>>()
                .map(&**build),
        }
    }
}

fn indices(span: Span) -> impl Iterator<Item = u64> {
    (0..span.count).map(move |position| span.start + position * span.step)
}

/// All that is known of an array without reading it.
#[derive(Clone)]
struct Outline {
    shape: Vec<u64>,
    is_numeric: bool,
    block_length: u64,
    empty: Block,
}

impl Outline {
    fn of(data: &dyn Data) -> Self {
        Self {
            shape: data.shape().to_vec(),
            is_numeric: data.is_numeric(),
            block_length: data.block_length(),
            empty: data.empty_block(),
        }
    }
}

impl Data for Outline {
    fn shape(&self) -> &[u64] {
        &self.shape
    }

    fn is_numeric(&self) -> bool {
        self.is_numeric
    }

    fn block_length(&self) -> u64 {
        self.block_length
    }

    fn read(&self, _: &Slab) -> Result<Elements, Fault> {
        Err(Fault::new(FaultKind::Unsupported, "the column is not open"))
    }

    fn empty_block(&self) -> Block {
        self.empty.clone()
    }
}

struct Computed<F> {
    shape: [u64; 1],
    compute: F,
}

impl<F: Fn(Span) -> Block> Data for Computed<F> {
    fn shape(&self) -> &[u64] {
        &self.shape
    }

    fn is_numeric(&self) -> bool {
        self.empty_block().number_type().is_some()
    }

    fn block_length(&self) -> u64 {
        1 << 17
    }

    fn read(&self, slab: &Slab) -> Result<Elements, Fault> {
        self.read_block(slab).map(Into::into)
    }

    fn read_block(&self, slab: &Slab) -> Result<Block, Fault> {
        Ok((self.compute)(slab.spans()[0]))
    }

    fn empty_block(&self) -> Block {
        (self.compute)(Span {
            start: 0,
            count: 0,
            step: 1,
        })
    }
}

struct Folded<'a> {
    inner: Box<dyn Data + 'a>,
    axes: usize,
}

impl Folded<'_> {
    fn cell(&self) -> Slab {
        Slab::whole(&self.inner.shape()[self.axes..])
    }

    fn unfolded(&self, slab: &Slab) -> Slab {
        Slab::new([slab.spans(), self.cell().spans()].concat())
    }
}

impl Data for Folded<'_> {
    fn shape(&self) -> &[u64] {
        &self.inner.shape()[..self.axes]
    }

    fn is_numeric(&self) -> bool {
        self.inner.is_numeric()
    }

    fn block_length(&self) -> u64 {
        (self.inner.block_length() / self.cell().element_count().max(1)).max(1)
    }

    fn read(&self, slab: &Slab) -> Result<Elements, Fault> {
        self.read_block(slab).map(Into::into)
    }

    fn read_block(&self, slab: &Slab) -> Result<Block, Fault> {
        let cell = self.cell().counts();
        // The empty lists of a shape such as (10^9, 0) take room too.
        if cell
            .iter()
            .fold(1, |size: u64, &length| size.saturating_mul(length.max(1)))
            > MAX_CELL_ELEMENTS
        {
            let message = format!(
                "a cell of shape {cell:?} exceeds the limit of {MAX_CELL_ELEMENTS} elements; read the dataset itself as a table"
            );
            return Err(Fault::new(FaultKind::Limit, message));
        }
        let items = if cell.contains(&0) {
            self.inner.empty_block()
        } else {
            self.inner.read_block(&self.unfolded(slab))?
        };
        Ok(items.into_arrays(slab.element_count() as usize, &cell))
    }

    fn empty_block(&self) -> Block {
        self.inner
            .empty_block()
            .into_arrays(0, &self.cell().counts())
    }

    fn split(&self, slab: &Slab) -> Split {
        let unfolded = self.unfolded(slab);
        match (unfolded.element_count() > 0).then(|| self.inner.split(&unfolded)) {
            Some(cut @ Split::Cut { axis, .. }) if axis < self.axes => cut,
            _ => Split::Whole,
        }
    }

    fn will_read(&self, slab: &Slab) {
        self.inner.will_read(&self.unfolded(slab));
    }
}
