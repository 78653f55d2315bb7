//! The native reader behind the core's traits.

use std::cell::OnceCell;
use std::sync::Arc;

use h5q_core::backend::{AttributeTest, Data, Decoded, Kind, Links, Object, ObjectId, Store};
use h5q_core::{Fault, Property, Value};

use super::dataset;
use super::entry::Entry;
use super::message::kind;
use super::message::layout::Layout;
use super::open_file::NativeFile;
use super::{prefetch, prefilter, stored_array};
use crate::Result;
use crate::lookup::Purpose;
use crate::model::array::ArrayData;
use crate::model::dataset::{Dataspace, Described, Filter, Shape};
use crate::model::datatype::Datatype;
use crate::model::decode::Decoder;
use crate::model::trail::Trail;

pub(crate) struct NativeStore(pub(crate) Arc<NativeFile>);

impl Store for NativeStore {
    fn identity(&self) -> u128 {
        self.0.file.source().identity()
    }

    fn root(&self) -> ObjectId {
        self.0.superblock.root
    }

    fn object(&self, id: ObjectId) -> Result<Box<dyn Object + '_>> {
        let Self(store) = self;
        Ok(store.file.retrying(|| {
            let mut object = Box::new(NativeObject {
                entry: Entry::unread(store, id),
                trail: OnceCell::new(),
            });
            object.entry.read().map(|()| object)
        })?)
    }

    fn glance(&self, objects: &[ObjectId], test: &mut dyn AttributeTest, failed: &mut [bool]) {
        prefilter::reject(&self.0, objects, test, failed);
    }

    fn open_linked(&self, file: &[u8]) -> Result<Arc<dyn Store>> {
        Ok(Arc::new(Self(
            self.0.open_other(file, Purpose::ExternalLink)?,
        )))
    }

    fn notice(&self) -> Option<Fault> {
        self.0.notice()
    }

    fn verify(&self) -> Result<()> {
        self.0.verify()
    }
}

struct NativeObject<'a> {
    entry: Entry<'a>,
    /// Made only for an object that may lead to other files.
    trail: OnceCell<Box<Trail>>,
}

impl NativeObject<'_> {
    fn trail(&self) -> &Trail {
        self.trail.get_or_init(Box::default)
    }
}

impl Object for NativeObject<'_> {
    fn kind(&self) -> Kind {
        self.entry.header.object_kind()
    }

    fn has_many_links(&self) -> bool {
        self.entry.header.link_count != 1
    }

    fn attribute(&self, name: &str) -> Result<Option<Decoded<'_>>> {
        self.entry.find_attribute(name, true)
    }

    fn has_attribute(&self, name: &str) -> Result<bool> {
        Ok(self.entry.find_attribute(name, false)?.is_some())
    }

    fn attributes(&self, visit: &mut dyn FnMut(&str, Decoded<'_>)) -> Result<()> {
        self.entry.visit_attributes(&mut |attribute| {
            visit(&attribute.name(), attribute.value(self.entry.store))
        })
    }

    fn attribute_types(&self, visit: &mut dyn FnMut(&str, Option<&str>)) -> Result<()> {
        self.entry.visit_attributes(&mut |attribute| {
            let dtype = attribute.type_name(self.entry.store).ok();
            visit(&attribute.name(), dtype.as_deref());
        })
    }

    fn links(&self, links: &mut Links) -> Result<()> {
        self.entry.links(links)?;
        prefetch::announce_headers(&self.entry.store.file, links);
        Ok(())
    }

    fn property(&self, property: Property) -> Result<Option<Value<'_>>> {
        self.dataset_property(property)
    }

    fn data(&self) -> Result<Option<Box<dyn Data + '_>>> {
        if self.kind() != Kind::Dataset {
            return Ok(None);
        }
        Ok(Some(Box::new(ArrayData(dataset::array(
            &self.entry,
            self.trail(),
        )?))))
    }

    fn depends_on_other_files(&self) -> bool {
        let has_external_storage = self.entry.header.find(kind::EXTERNAL_FILES).is_some();
        self.kind() == Kind::Dataset
            && (has_external_storage || matches!(self.entry.layout(), Ok(Layout::Virtual(_))))
    }

    fn take_warnings(&self) -> Vec<Fault> {
        self.trail
            .get()
            .map(|trail| trail.take_warnings())
            .unwrap_or_default()
    }
}

impl Described for NativeObject<'_> {
    fn datatype(&self) -> Result<Datatype> {
        self.entry.datatype()
    }

    fn dataspace(&self) -> Result<Dataspace> {
        dataset::dataspace(&self.entry, || self.trail())
    }

    fn chunk_shape(&self) -> Result<Option<Shape>> {
        Ok(if let Layout::Chunked(chunking) = self.entry.layout()? {
            Some(chunking.shape)
        } else {
            None
        })
    }

    fn filters(&self) -> Result<Vec<Filter>> {
        self.entry.filters()
    }

    fn stored_bytes(&self) -> Result<u64> {
        stored_array::stored_bytes(&self.entry)
    }

    fn fill_value(&self) -> Result<Value<'static>> {
        let datatype = self.datatype()?;
        let fill = self.entry.fill_bytes(&datatype)?;
        Ok(Decoder::new(&**self.entry.store)
            .element(&datatype, &fill)?
            .into_owned())
    }
}

#[cfg(test)]
mod tests {
    use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

    use h5q_storage::ByteSource;

    use super::*;

    /// A file whose root header is half written until it has been looked at afresh this many times.
    struct Torn(Vec<u8>, AtomicU32);

    impl ByteSource for Torn {
        fn length(&self) -> u64 {
            self.0.length()
        }

        fn identity(&self) -> u128 {
            self.0.identity()
        }

        fn read_at(&self, offset: u64, buffer: &mut [u8]) -> Result<()> {
            self.0.read_at(offset, buffer)?;
            buffer[60] ^= u8::from(offset == 0 && self.1.load(Relaxed) > 0);
            Ok(())
        }

        fn refresh(&self) {
            self.1
                .store(self.1.load(Relaxed).saturating_sub(1), Relaxed);
        }
    }

    #[test]
    fn a_bad_checksum_is_retried_only_while_a_writer_is_at_work() {
        for (flags, looks, heals) in [(1, 3, true), (1, 100, false), (0, 1, false)] {
            let mut image = include_bytes!("../../tests/files/new_metadata.h5").to_vec();
            image[11] = flags;
            let checksum = crate::native::checksum::lookup3(&image[..44]);
            image[44..48].copy_from_slice(&checksum.to_le_bytes());
            let store = NativeStore(
                NativeFile::open_at(Arc::new(Torn(image, looks.into())), 0, &Arc::default())
                    .unwrap(),
            );
            assert_eq!(store.object(store.root()).is_ok(), heals, "{flags} {looks}");
        }
    }
}
