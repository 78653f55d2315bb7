//! MATLAB's own arrangement as the stored one, for the files that have no other in any view.

use std::sync::Arc;

use h5q_core::backend::{Characters, Data, Decoded, Kind, Links, Object, ObjectId, Store};
use h5q_core::data::{Block, Column, Elements, Presentation, Slab, Split};
use h5q_core::{Property, Value};

use crate::file::{File, Node, Result};
use crate::formats::matlab;
use crate::logical::LogicalObject;
use crate::view::{Container, View};

/// Takes a file that is laid out as MATLAB 7.3 does it, and stores what the logical view shows of that.
///
/// Wrap the result in a view as [`Container::Matlab5`].
pub fn as_matlab_shows(store: Arc<dyn Store>) -> Arc<dyn Store> {
    let logical = View {
        logical: true,
        ..View::default()
    };
    Arc::new(MatlabStore(File::new(store, Container::Hdf5, logical)))
}

struct MatlabStore(File);

impl Store for MatlabStore {
    fn identity(&self) -> u128 {
        self.0.store.identity()
    }

    fn root(&self) -> ObjectId {
        self.0.store.root()
    }

    fn object(&self, id: ObjectId) -> Result<Box<dyn Object + '_>> {
        let Self(file) = self;
        Ok(Box::new(MatlabObject {
            file,
            node: file.node(id)?,
            logical: LogicalObject::open(file, id)?,
        }))
    }

    fn verify(&self) -> Result<()> {
        self.0.store.verify()
    }
}

struct MatlabObject<'a> {
    file: &'a File,
    node: Node<'a>,
    logical: LogicalObject<'a>,
}

impl Object for MatlabObject<'_> {
    fn kind(&self) -> Kind {
        self.logical.kind()
    }

    fn has_many_links(&self) -> bool {
        self.logical.has_many_links()
    }

    fn attribute(&self, name: &str) -> Result<Option<Decoded<'_>>> {
        self.logical.attribute(name)
    }

    fn attributes(&self, visit: &mut dyn FnMut(&str, Decoded<'_>)) -> Result<()> {
        self.logical.attributes(visit)
    }

    fn links(&self, links: &mut Links) -> Result<()> {
        self.logical.links(links)
    }

    fn property(&self, property: Property) -> Result<Option<Value<'_>>> {
        self.logical.property(property)
    }

    fn data(&self) -> Result<Option<Box<dyn Data + '_>>> {
        let shown = |stored| {
            matlab::shown_array(self.file, &self.node, stored)
                .map(|array| Box::new(AsStored(array)) as _)
        };
        self.logical.data()?.map(shown).transpose()
    }
}

/// An array that does not tell what it was worked out from, so that `.npy` output and `--raw` cannot reach that.
struct AsStored<'a>(Box<dyn Data + 'a>);

impl Data for AsStored<'_> {
    fn shape(&self) -> &[u64] {
        self.0.shape()
    }

    fn is_numeric(&self) -> bool {
        self.0.is_numeric()
    }

    fn block_length(&self) -> u64 {
        self.0.block_length()
    }

    fn read(&self, slab: &Slab) -> Result<Elements> {
        self.0.read(slab)
    }

    fn read_block(&self, slab: &Slab) -> Result<Block> {
        self.0.read_block(slab)
    }

    fn empty_block(&self) -> Block {
        self.0.empty_block()
    }

    fn split(&self, slab: &Slab) -> Split {
        self.0.split(slab)
    }

    fn will_read(&self, slab: &Slab) {
        self.0.will_read(slab);
    }

    fn characters(&self) -> Option<Characters<'_>> {
        self.0.characters()
    }

    fn read_texts(&self, slab: &Slab) -> Result<Vec<String>> {
        self.0.read_texts(slab)
    }

    fn numpy_type(&self) -> Option<String> {
        let block = self.empty_block();
        let number_type = block
            .number_type()
            .filter(|_| self.is_numeric() && *block.presentation() == Presentation::Plain)?;
        let order = if cfg!(target_endian = "little") {
            '<'
        } else {
            '>'
        };
        Some(format!("'{order}{}'", number_type.numpy_code()))
    }

    fn read_bytes(&self, slab: &Slab) -> Result<Vec<u8>> {
        match self.read_block(slab)?.column() {
            Column::Numbers(numbers) => Ok(numbers.as_bytes().to_vec()),
            _ => self.0.read_bytes(slab),
        }
    }
}
