//! The traits that a file format implements to be searched.
//!
//! A [`Backend`] opens a [`Store`], which is one file. That opens [`Object`]s, and a dataset's object opens its [`Data`]. A
//! backend decodes an attribute, a property or values only when it is asked for them.

use std::ops::ControlFlow;
use std::path::PathBuf;
use std::sync::{Arc, Mutex, PoisonError};

use crate::array::{Elements, Slab, Split};
use crate::block::Block;
use crate::columns::Table;
pub use crate::handoff::Handoff;
pub use crate::links::{Links, ObjectId, Target};
pub use crate::stopping::is_search_stopped;
use crate::values::{AuxiliaryCoordinate, Coordinate};
use crate::{Conventions, Decoding, Fault, FaultKind, Property, Subject, Value};

/// What an object is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// An object that holds links to others.
    Group,
    /// An object that holds an array.
    Dataset,
    /// A type that is stored under a name.
    Datatype,
}

impl Kind {
    /// The kind that `$kind` calls so.
    pub fn named(name: &str) -> Option<Self> {
        [Self::Group, Self::Dataset, Self::Datatype]
            .into_iter()
            .find(|kind| kind.name() == name)
    }

    /// The value of `$kind`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Group => "group",
            Self::Dataset => "dataset",
            Self::Datatype => "datatype",
        }
    }
}

/// A file to search, and where to start in it.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Source {
    /// The file, as it is to be reported.
    pub file: PathBuf,
    /// The path of the start object. If nothing has that path, `other_start` is tried.
    pub start: String,
    /// A second path to try: what the user typed, with its backslashes taken literally.
    pub other_start: Option<String>,
    /// Whether the file was found in a folder. If so, being of another format is no error.
    pub discovered: bool,
    /// The full URL, if it has a password or a signature, which `file` leaves out.
    pub secret: Option<Secret>,
    /// The file's size and times when it was listed, if the listing was asked to record them.
    pub stamp: Option<Stamp>,
    /// The file's number in an index, if that holds it unchanged.
    pub entry: Option<u64>,
    /// What the listing has opened already, so that it is not requested twice.
    pub handoff: Handoff,
}

impl Source {
    /// The whole of a file that the user named.
    pub fn new(file: impl Into<PathBuf>) -> Self {
        Self {
            file: file.into(),
            start: String::new(),
            other_start: None,
            discovered: false,
            secret: None,
            stamp: None,
            entry: None,
            handoff: Handoff::default(),
        }
    }

    /// Starts at this object instead of the root.
    pub fn at(self, start: impl Into<String>) -> Self {
        Self {
            start: start.into(),
            other_start: None,
            ..self
        }
    }
}

/// Text that must not be printed.
#[derive(Clone, PartialEq, Eq)]
pub struct Secret(Box<str>);

impl Secret {
    /// Hides this text.
    pub fn new(text: &str) -> Self {
        Self(text.into())
    }

    /// The text, to be sent to whom it is meant for.
    pub fn reveal(&self) -> &str {
        &self.0
    }
}

impl std::fmt::Debug for Secret {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.write_str("(secret)")
    }
}

/// A file's metadata that shows whether it has changed, without reading it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Stamp {
    /// The length in bytes.
    pub size: u64,
    /// When the content was last written, in nanoseconds since 1970; 0 for an object in a store.
    pub modified: i64,
    /// When anything about the file last changed, likewise. No user can set this time.
    pub changed: i64,
    /// The inode's number, or a hash of an object's ETag and date.
    pub version: u64,
}

/// Opens files.
pub trait Backend: Sync {
    /// The open file, or `None` to pass over a discovered file of another format.
    ///
    /// # Errors
    ///
    /// Fails if the file cannot be read, or was named by the user and is of another format.
    fn open(&self, source: &Source) -> Result<Option<Arc<dyn Store>>, Fault>;

    /// Whether the storage has turned out to be slow. The search then starts more threads than there are cores.
    fn is_waiting(&self) -> bool {
        false
    }
}

/// An open file, shared by the threads that search it.
pub trait Store: Send + Sync {
    /// Equal for two stores exactly when they are the same file.
    fn identity(&self) -> u128;

    /// The root group.
    fn root(&self) -> ObjectId;

    /// Opens an object for use on this thread.
    ///
    /// # Errors
    ///
    /// Fails if its header is damaged or cannot be read.
    fn object(&self, id: ObjectId) -> Result<Box<dyn Object + '_>, Fault>;

    /// The attribute prefilter: finds the objects that are no groups and fail `test`, if that is quicker than opening them.
    ///
    /// It sets their flags in `failed`. An object with any fault must stay unset, so that the search opens it and reports that.
    fn glance(&self, _objects: &[ObjectId], _test: &mut dyn AttributeTest, _failed: &mut [bool]) {}

    /// Opens the file that an external link in this one names.
    ///
    /// # Errors
    ///
    /// Fails with [`FaultKind::NotFound`] for a broken link, and otherwise as opening any file does.
    fn open_linked(&self, _file: &[u8]) -> Result<Arc<dyn Store>, Fault> {
        Err(Fault::new(
            FaultKind::Unsupported,
            "external links are not supported",
        ))
    }

    /// The conventions of the file's format. Without any, only CF's masking and scaling apply.
    fn interpreter(&self) -> Option<&dyn Interpreter> {
        None
    }

    /// A statistic of a dataset in the search's view, if it is known without reading the values.
    ///
    /// The inner `None` says that the dataset has no such statistic.
    fn known_statistic(&self, _asked: &AskedStatistic<'_>) -> Option<Option<Value<'static>>> {
        None
    }

    /// A problem with the file that does not prevent a search, such as a writer that has not closed it.
    fn notice(&self) -> Option<Fault> {
        None
    }

    /// Checks the file after each task.
    ///
    /// # Errors
    ///
    /// Fails if the file has changed or been replaced since it was opened.
    fn verify(&self) -> Result<(), Fault> {
        Ok(())
    }
}

/// What the attribute prefilter tests: the first conditions of a filter, each on one attribute.
pub trait AttributeTest {
    /// Whether an object certainly fails.
    ///
    /// `attribute` reads the object's attributes.
    fn fails(&mut self, attribute: &mut AttributeReader<'_>) -> bool;
}

/// `read(name, test)` decodes an attribute and returns `test(value)`, where the value is `None` if there is no such attribute.
///
/// A result of `None` means undecided, so the object must be opened.
pub type AttributeReader<'a> =
    dyn FnMut(&str, &dyn Fn(Option<&Value<'_>>) -> Option<bool>) -> Option<bool> + 'a;

/// One statistic of one dataset.
#[non_exhaustive]
pub struct AskedStatistic<'a> {
    /// The dataset.
    pub id: ObjectId,
    /// The path that the search has come by. The groups on it can change what the values mean.
    pub path: &'a str,
    /// The statistic, such as `$max`.
    pub statistic: Property,
    /// Whether the values are taken as physical amounts.
    pub is_physical: bool,
    pub(crate) warnings: Mutex<Vec<Fault>>,
}

impl AskedStatistic<'_> {
    /// Adds a warning to the answer, such as one that reading the dataset's values would have raised.
    pub fn warn(&self, warning: Fault) {
        self.warnings
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .push(warning);
    }

    pub(crate) fn into_warnings(self) -> Vec<Fault> {
        self.warnings
            .into_inner()
            .unwrap_or_else(PoisonError::into_inner)
    }
}

/// The conventions of a file's format: what its stored content stands for. A raw search asks only about structure.
pub trait Interpreter {
    /// The values of a dataset, given its stored array.
    ///
    /// # Errors
    ///
    /// Fails if something that the values depend on, such as a categorical's labels, cannot be read.
    fn values<'a>(
        &'a self,
        dataset: &Located<'_>,
        stored: Box<dyn Data + 'a>,
    ) -> Result<Meaning<'a>, Fault>;

    /// The value of `$dims`.
    ///
    /// # Errors
    ///
    /// Fails if the dataset cannot be opened.
    fn dimensions(&self, dataset: ObjectId) -> Result<Option<Value<'static>>, Fault>;

    /// Imaris stores `abc` as `["a", "b", "c"]`. Returns the joined text, which filters also try.
    fn other_reading(&self, list: &[Value<'_>]) -> Option<Value<'static>>;

    /// The coordinate of one axis of a dataset, which has this length.
    fn coordinate(&self, _dataset: &Subject<'_>, _axis: usize, _length: u64) -> Option<Coordinate> {
        None
    }

    /// The coordinates that a dataset with this shape has besides those of its axes.
    fn auxiliary_coordinates(
        &self,
        _dataset: &Subject<'_>,
        _shape: &[u64],
    ) -> Vec<AuxiliaryCoordinate> {
        Vec::new()
    }

    /// The conventions to ask about each dataset. Their answer comes back in [`Located::decoding`].
    fn added_conventions(&self) -> Option<&Conventions> {
        None
    }

    /// Whether the view is the logical one, in which added conventions apply to all values.
    fn is_logical(&self) -> bool {
        false
    }

    /// The path from a group to the dataset that holds its physical amounts, as `value` does for an NXlog.
    fn amounts_of(&self, _group: &Subject<'_>) -> Option<&'static str> {
        None
    }

    /// An object as a table; `None` if it has no rows, as a named type has none.
    ///
    /// # Errors
    ///
    /// Fails if the object claims to be a table of some format, and breaks that format's rules.
    fn table<'a>(&'a self, _object: &'a Subject<'_>) -> Result<Option<Box<dyn Table + 'a>>, Fault> {
        Ok(None)
    }
}

/// A dataset, and the way that a search has come to it.
#[non_exhaustive]
pub struct Located<'a> {
    /// The dataset.
    pub id: ObjectId,
    /// The last part of its path.
    pub name: &'a str,
    /// The groups above it in the same file, nearest first.
    pub ancestors: &'a [ObjectId],
    /// Whether the values are taken as physical amounts, to which the format's conversions apply.
    pub is_physical: bool,
    /// What an added convention says about the values, if that is to be applied.
    pub decoding: Option<&'a Decoding>,
    /// Reports a warning about the dataset.
    pub warn: &'a dyn Fn(Fault),
}

/// What a stored array stands for.
#[non_exhaustive]
pub enum Meaning<'a> {
    /// The array itself.
    Stored(Box<dyn Data + 'a>),
    /// Other values, which are worked out from it.
    Decoded(Box<dyn Data + 'a>),
    /// Nothing, for this reason. That is no error.
    NoValues(&'static str),
}

/// The value of an attribute that exists, or why it cannot be decoded.
pub type Decoded<'a> = Result<Value<'a>, Fault>;

/// A group, dataset or named type.
///
/// Each method that returns a result fails if the part of the file that it needs is damaged or cannot be read.
pub trait Object {
    /// What the object is.
    fn kind(&self) -> Kind;

    /// Whether more than one hard link may lead here. The search tracks only such objects, to report each once.
    fn has_many_links(&self) -> bool;

    /// The attribute of this name.
    fn attribute(&self, name: &str) -> Result<Option<Decoded<'_>>, Fault>;

    /// Whether there is an attribute of this name.
    fn has_attribute(&self, name: &str) -> Result<bool, Fault> {
        Ok(self.attribute(name)?.is_some())
    }

    /// Visits the attributes in any order. If some are lost to damage, it visits the others and then fails.
    fn attributes(&self, visit: &mut dyn FnMut(&str, Decoded<'_>)) -> Result<(), Fault>;

    /// Visits each attribute's name, with its type as `$dtype` would name it if that is known. It need decode no value.
    ///
    /// # Errors
    ///
    /// Fails if some attributes cannot be found.
    fn attribute_types(&self, visit: &mut dyn FnMut(&str, Option<&str>)) -> Result<(), Fault> {
        self.attributes(&mut |name, _| visit(name, None))
    }

    /// Adds a group's links, in any order. Those added before a failure are still followed.
    fn links(&self, links: &mut Links) -> Result<(), Fault>;

    /// Looks for one link of a group whose [`links`](Self::links) have failed, as on a web server that lists no folders.
    ///
    /// `None` if that cannot be done either. If there is no such link, the fault is [`FaultKind::NotFound`].
    fn find_link(&self, _name: &[u8]) -> Option<Result<Target, Fault>> {
        None
    }

    /// One of a dataset's stored properties: those from `$shape` to `$fillvalue`, `$fields` and `$stored`.
    fn property(&self, property: Property) -> Result<Option<Value<'_>>, Fault>;

    /// A dataset's array; `None` for other kinds.
    fn data(&self) -> Result<Option<Box<dyn Data + '_>>, Fault>;

    /// Whether a dataset's shape or values are read from other files.
    fn depends_on_other_files(&self) -> bool {
        false
    }

    /// The warnings that reading this object's properties and data has raised since the last call.
    fn take_warnings(&self) -> Vec<Fault> {
        Vec::new()
    }
}

/// Takes a block of elements and the number of times that the block occurs.
pub type BlockVisitor<'a> = dyn FnMut(Elements, u64) -> ControlFlow<()> + 'a;

/// The array of characters that an array of texts is joined from.
#[derive(Clone, Copy)]
pub struct Characters<'a> {
    /// The length of each of its axes.
    pub shape: &'a [u64],
    /// The axis along which each text runs.
    pub axis: usize,
}

/// The array of a dataset.
///
/// Each thread that reads a dataset opens it by itself, so an implementation needs no locks and no threads. One that wraps
/// another has to forward [`split`](Self::split) and [`will_read`](Self::will_read), or large arrays get slow.
pub trait Data {
    /// The length of each axis; none for a scalar. The product fits a `u64`.
    fn shape(&self) -> &[u64];

    /// Whether the elements are numbers, or lists of numbers.
    fn is_numeric(&self) -> bool;

    /// How many elements to read at once: about a megabyte of them.
    fn block_length(&self) -> u64 {
        1 << 16
    }

    /// As [`read_block`](Self::read_block), in the untyped form. With that method, write `self.read_block(slab).map(Into::into)`.
    ///
    /// # Errors
    ///
    /// Fails if the elements cannot be read or decoded.
    fn read(&self, slab: &Slab) -> Result<Elements, Fault>;

    /// The elements of a slab that lies within the shape, in row-major order.
    ///
    /// # Errors
    ///
    /// Fails if the elements cannot be read or decoded.
    fn read_block(&self, slab: &Slab) -> Result<Block, Fault> {
        self.read(slab).map(Block::from)
    }

    /// A block without elements that shows their type; an untyped one if only reading them tells.
    fn empty_block(&self) -> Block {
        Block::default()
    }

    /// How best to read a slab that lies within the shape and is not empty.
    fn split(&self, slab: &Slab) -> Split {
        slab.split_at_chunks(|_| 1, self.block_length())
    }

    /// Says that all of a slab is about to be read, so that slow storage can fetch ahead within it.
    fn will_read(&self, _slab: &Slab) {}

    /// Visits all elements on this thread, in the order and in the blocks that are cheapest to read.
    ///
    /// A search does not call this: it spreads the parts that [`split`](Self::split) gives over its threads.
    ///
    /// # Errors
    ///
    /// Fails if some elements cannot be read.
    fn scan(&self, visit: &mut BlockVisitor<'_>) -> Result<(), Fault> {
        let whole = Slab::whole(self.shape());
        for (part, is_constant) in whole.parts(|slab| self.split(slab)) {
            let (read, repeats) = if is_constant {
                (part.first_element(), part.element_count())
            } else {
                (part, 1)
            };
            if visit(self.read(&read)?, repeats).is_break() {
                break;
            }
        }
        Ok(())
    }

    /// The stored array, if this one is worked out from it.
    fn stored(&self) -> Option<&dyn Data> {
        None
    }

    /// The axes that a user's slice refers to, if the elements are texts joined from characters.
    fn characters(&self) -> Option<Characters<'_>> {
        None
    }

    /// The texts in a slab of the [`characters`](Self::characters), in row-major order.
    fn read_texts(&self, _slab: &Slab) -> Result<Vec<String>, Fault> {
        Err(Fault::new(
            FaultKind::Unsupported,
            "the values are not joined from characters",
        ))
    }

    /// The `descr` of a `.npy` header for the stored bytes, if NumPy can take them as they are.
    fn numpy_type(&self) -> Option<String> {
        None
    }

    /// The stored bytes of a slab, in row-major order. Needed only with a `numpy_type`.
    fn read_bytes(&self, _slab: &Slab) -> Result<Vec<u8>, Fault> {
        Err(Fault::new(
            FaultKind::Unsupported,
            "the values have no plain byte form",
        ))
    }
}
