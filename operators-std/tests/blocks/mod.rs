//! A backend whose root is a dataset of machine integers in small blocks, as a file's would be in large ones.

use std::ops::ControlFlow;
use std::sync::Arc;

use h5q_core::backend::{Backend, Data, Decoded, Kind, Links, Object, ObjectId, Source, Store};
use h5q_core::data::{Elements, Slab};
use h5q_core::{Fault, Plan, Property, Search, Value};

pub(crate) const BLOCK_LENGTH: u64 = 20;

#[derive(Clone)]
pub(crate) struct Blocks {
    pub(crate) shape: Vec<u64>,
    pub(crate) numbers: Vec<i64>,
}

impl Blocks {
    pub(crate) fn matches(&self, plan: &Plan) -> bool {
        let sources = [Ok(Source::new("blocks"))].into_iter();
        let summary =
            Search::default().run(plan, self, sources, |_| (), |_| ControlFlow::Continue(()));
        assert_eq!(summary.errors, 0);
        summary.matches == 1
    }
}

impl Backend for Blocks {
    fn open(&self, _: &Source) -> Result<Option<Arc<dyn Store>>, Fault> {
        Ok(Some(Arc::new(self.clone())))
    }
}

impl Store for Blocks {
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

impl Object for &Blocks {
    fn kind(&self) -> Kind {
        Kind::Dataset
    }

    fn has_many_links(&self) -> bool {
        false
    }

    fn attribute(&self, _: &str) -> Result<Option<Decoded<'_>>, Fault> {
        Ok(None)
    }

    fn attributes(&self, _: &mut dyn FnMut(&str, Decoded<'_>)) -> Result<(), Fault> {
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

impl Data for &Blocks {
    fn shape(&self) -> &[u64] {
        &self.shape
    }

    fn is_numeric(&self) -> bool {
        true
    }

    fn block_length(&self) -> u64 {
        BLOCK_LENGTH
    }

    /// A block of the whole array is always one run of it.
    fn read(&self, slab: &Slab) -> Result<Elements, Fault> {
        let first = slab
            .spans()
            .iter()
            .zip(&self.shape)
            .fold(0, |offset, (span, length)| offset * length + span.start);
        Ok(Elements::Int(
            self.numbers[first as usize..][..slab.element_count() as usize].to_vec(),
            64,
        ))
    }
}
