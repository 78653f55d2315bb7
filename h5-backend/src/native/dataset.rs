//! A dataset's shape and elements, also where those depend on datasets in other files.

use std::cell::RefCell;
use std::sync::Arc;

use h5q_core::backend::Kind;
use h5q_core::{Fault, FaultKind};

use super::entry::Entry;
use super::fallback::WithFallback;
use super::global_heap;
use super::message::layout::{HeapId, Layout};
use super::message::virtual_mappings;
use super::resolve::{Place, Resolver};
use super::stored_array::StoredArray;
use crate::Result;
use crate::lookup::Purpose;
use crate::model::array::Array;
use crate::model::dataset::{Dataspace, Shape, UNLIMITED};
use crate::model::trail::Trail;
use crate::virtual_dataset::{self, Mapping, SourceName, Sources, VirtualArray};

/// The dataspace as it is now. `trail` is asked for only if other files decide that.
pub(super) fn dataspace<'t>(
    entry: &Entry<'_>,
    trail: impl FnOnce() -> &'t Trail,
) -> Result<Dataspace> {
    let mut dataspace = entry.stored_dataspace()?;
    if dataspace.max_lengths.contains(&UNLIMITED)
        && let Layout::Virtual(list) = entry.layout()?
    {
        SourceFiles::of(entry, trail()).mappings(list, &mut dataspace)?;
    }
    Ok(dataspace)
}

pub(super) fn array(entry: &Entry<'_>, trail: &Trail) -> Result<Box<dyn Array>> {
    let Layout::Virtual(list) = entry.layout()? else {
        return Ok(Box::new(WithFallback::new(
            StoredArray::open(entry, trail)?,
            entry,
        )));
    };
    let datatype = entry.datatype()?;
    let fill = entry.fill_bytes(&datatype)?;
    let mut dataspace = entry.stored_dataspace()?;
    let sources = SourceFiles::of(entry, trail);
    let mappings = sources.mappings(list, &mut dataspace)?;
    dataspace.element_count()?;
    Ok(Box::new(VirtualArray::new(
        datatype,
        dataspace,
        fill,
        &**entry.store,
        mappings,
        Box::new(sources),
    )?))
}

/// The array of the dataset at `address`, for the other reader.
#[cfg(feature = "libhdf5")]
pub(crate) fn open_array(
    source: Arc<dyn h5q_storage::ByteSource>,
    context: &Arc<crate::context::Context>,
    address: u64,
    trail: &Trail,
) -> Result<Box<dyn Array>> {
    array(
        &Entry::at(
            &super::open_file::NativeFile::open(source, context)?,
            address,
        )?,
        trail,
    )
}

/// The sources of one virtual dataset.
struct SourceFiles {
    /// The root of the virtual dataset's own file.
    holder: Place,
    trail: Trail,
    resolver: RefCell<Resolver>,
    /// The root of the file that was opened last, by its name. The next source often lies there too.
    latest: RefCell<Option<(SourceName, Place)>>,
}

impl SourceFiles {
    fn of(entry: &Entry<'_>, trail: &Trail) -> Self {
        let holder = Place::root_of(Arc::clone(entry.store));
        Self {
            holder,
            trail: trail.clone(),
            resolver: RefCell::default(),
            latest: RefCell::default(),
        }
    }

    /// Reads the mappings, and brings the dataspace up to date with their sources.
    fn mappings(&self, list: Option<HeapId>, dataspace: &mut Dataspace) -> Result<Vec<Mapping>> {
        let Some(HeapId { collection, number }) = list else {
            return Ok(Vec::new());
        };
        let file = &self.holder.store.file;
        let stored = file.retrying(|| {
            virtual_mappings::parse(file, &global_heap::object(file, collection, number)?)
        })?;
        self.trail.start_measuring();
        virtual_dataset::resolve(stored, &mut dataspace.lengths, self)
    }

    fn root(&self, name: &SourceName) -> Result<Place> {
        let mut latest = self.latest.borrow_mut();
        let root = match latest.take() {
            _ if *name.file == *b"." => self.holder.clone(),
            Some((earlier, root)) if earlier.file == name.file => root,
            _ => self
                .holder
                .root_of_other(&name.file, Purpose::VirtualSource, &self.trail)?,
        };
        *latest = Some((name.clone(), root.clone()));
        Ok(root)
    }

    fn with_source<T>(
        &self,
        name: &SourceName,
        read: impl FnOnce(&Entry<'_>, &Trail) -> Result<T>,
    ) -> Result<T> {
        let trail = self.trail.deeper()?;
        let place = self
            .resolver
            .borrow_mut()
            .resolve(self.root(name)?, &name.dataset, &trail)?;
        let entry = Entry::at(&place.store, place.address)?;
        if entry.header.object_kind() != Kind::Dataset {
            return Err(Fault::new(FaultKind::NotFound, "it is no dataset"));
        }
        read(&entry, &trail)
    }
}

impl Sources for SourceFiles {
    fn shape(&self, name: &SourceName) -> Result<Shape> {
        self.trail.count_source()?;
        self.with_source(name, |entry, trail| Ok(dataspace(entry, || trail)?.lengths))
    }

    fn array(&self, name: &SourceName) -> Result<Box<dyn Array>> {
        self.with_source(name, array)
    }

    /// Only the dataset at the top keeps several, or their number would multiply with each level.
    fn max_open(&self) -> usize {
        if self.trail.is_top() {
            self.holder.store.file.context.max_open_sources()
        } else {
            1
        }
    }

    fn warn(&self, warning: Fault) {
        self.trail.warn(warning);
    }
}
