//! One typed dataset in memory, and seeded numbers to fill it with.

use std::ops::ControlFlow;
use std::sync::Arc;

use h5q_core::backend::{Backend, Data, Decoded, Kind, Links, Object, ObjectId, Source, Store};
use h5q_core::data::{Block, Elements, Slab, Split};
use h5q_core::{BoundKey, Fault, Plan, Property, Search, Value};

/// A file whose root is a dataset of one axis. Each part is a block and how often it occurs, as if it were never written.
#[derive(Clone)]
pub(crate) struct Dataset {
    parts: Arc<Vec<(Block, u64)>>,
    shape: [u64; 1],
    attributes: Vec<(&'static str, &'static str)>,
}

impl Dataset {
    pub(crate) fn new(block: Block, attributes: &[(&'static str, &'static str)]) -> Self {
        Self {
            attributes: attributes.to_vec(),
            ..Self::of_parts(vec![(block, 1)])
        }
    }

    /// A part that occurs more than once has one element.
    pub(crate) fn of_parts(parts: Vec<(Block, u64)>) -> Self {
        Self {
            shape: [parts
                .iter()
                .map(|(block, repeats)| block.len() as u64 * repeats)
                .sum()],
            parts: Arc::new(parts),
            attributes: Vec::new(),
        }
    }

    pub(crate) fn read(&self, key: &str, threads: usize) -> Option<Value<'static>> {
        let key = BoundKey::compile(key, super::registry()).expect(key);
        let mut search = Search::default();
        search.threads = threads;
        let read = search.inspect(self, &Source::new("memory"), |dataset| {
            key.read(dataset).map(Value::into_owned)
        });
        read.unwrap().0
    }

    pub(crate) fn matches(&self, plan: &Plan) -> bool {
        let mut search = Search::default();
        search.threads = 1;
        let sources = std::iter::once(Ok(Source::new("memory")));
        let summary = search.run(plan, self, sources, |_| (), |_| ControlFlow::Continue(()));
        assert_eq!(summary.errors, 0);
        summary.matches == 1
    }

    /// The part that holds an element, the element's place in it, and how many elements are left from there.
    fn part_at(&self, mut index: u64) -> (&(Block, u64), u64, u64) {
        for part in self.parts.iter() {
            let length = part.0.len() as u64 * part.1;
            if index < length {
                return (part, index, length - index);
            }
            index -= length;
        }
        panic!("beyond the end")
    }
}

impl Backend for Dataset {
    fn open(&self, _: &Source) -> Result<Option<Arc<dyn Store>>, Fault> {
        Ok(Some(Arc::new(self.clone())))
    }
}

impl Store for Dataset {
    fn identity(&self) -> u128 {
        0
    }

    fn root(&self) -> ObjectId {
        0
    }

    fn object(&self, _: ObjectId) -> Result<Box<dyn Object + '_>, Fault> {
        Ok(Box::new(self))
    }
}

impl Object for &Dataset {
    fn kind(&self) -> Kind {
        Kind::Dataset
    }

    fn has_many_links(&self) -> bool {
        false
    }

    fn attribute(&self, name: &str) -> Result<Option<Decoded<'_>>, Fault> {
        let found = self.attributes.iter().find(|(own, _)| *own == name);
        Ok(found.map(|&(_, text)| Ok(text.into())))
    }

    fn attributes(&self, visit: &mut dyn FnMut(&str, Decoded<'_>)) -> Result<(), Fault> {
        self.attributes
            .iter()
            .for_each(|&(name, text)| visit(name, Ok(text.into())));
        Ok(())
    }

    fn links(&self, _: &mut Links) -> Result<(), Fault> {
        Ok(())
    }

    fn property(&self, _: Property) -> Result<Option<Value<'_>>, Fault> {
        Ok(None)
    }

    fn data(&self) -> Result<Option<Box<dyn Data + '_>>, Fault> {
        Ok(Some(Box::new(*self)))
    }
}

impl Data for &Dataset {
    fn shape(&self) -> &[u64] {
        &self.shape
    }

    fn is_numeric(&self) -> bool {
        true
    }

    fn block_length(&self) -> u64 {
        8000
    }

    fn read(&self, slab: &Slab) -> Result<Elements, Fault> {
        self.read_block(slab).map(Into::into)
    }

    fn read_block(&self, slab: &Slab) -> Result<Block, Fault> {
        let span = slab.spans()[0];
        let ((block, repeats), start, _) = self.part_at(span.start);
        Ok(match repeats {
            1 => block.slice(start as usize..(start + span.count) as usize),
            _ => block.take(&vec![0; span.count as usize]),
        })
    }

    fn split(&self, slab: &Slab) -> Split {
        let span = slab.spans()[0];
        match self.part_at(span.start) {
            (_, _, left) if left < span.count => Split::Cut {
                axis: 0,
                count: left,
            },
            ((_, 1), ..) => slab.split_at_chunks(|_| 1, self.block_length()),
            _ => Split::Constant,
        }
    }
}

/// SplitMix64.
pub(crate) struct Random(pub(crate) u64);

impl Random {
    pub(crate) fn bits(&mut self) -> u64 {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mixed = (self.0 ^ self.0 >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let mixed = (mixed ^ mixed >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
        mixed ^ mixed >> 31
    }

    /// From -1 to 1.
    pub(crate) fn signed(&mut self) -> f64 {
        self.bits() as i64 as f64 / i64::MAX as f64
    }

    pub(crate) fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.bits() as usize % choices.len()]
    }
}
