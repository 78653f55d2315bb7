//! The elements of an array, from its chunks or shards.

use std::cell::RefCell;
use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use h5q_arrays::Result;
use h5q_arrays::array::{Array, BLOCK_BYTES};
use h5q_arrays::blocks::BlockType;
use h5q_arrays::chunks::{ChunkReader, ChunkSource, Grid, Loaded, Runs};
use h5q_arrays::dataspace::{Dataspace, Shape};
use h5q_arrays::datatype::Datatype;
use h5q_arrays::decode::Nowhere;
use h5q_arrays::limits::{self, MAX_CHUNK_BYTES, zeroed};
use h5q_core::data::{Block, Slab, Split};
use h5q_storage::{ByteSource, KeyStore};

use crate::codecs::{Elements, Pipeline, ShardIndex, Sharding};
use crate::fetch::{Fetches, MOST_BYTES_AHEAD, OpenKey};
use crate::fill::Fill;
use crate::hierarchy::Node;
use crate::metadata::Metadata;
use crate::texts::{self, DESCRIPTOR_BYTES, Heap};

/// From these sizes on, a chunk without codecs is read in ranges, on a disk and on a server.
const LARGE_CHUNK_BYTES: usize = 256 << 10;
const LARGE_REMOTE_CHUNK_BYTES: usize = 16 << 20;

/// What one key holds.
enum Layout {
    Chunk(Pipeline),
    Shard(Box<Sharding>),
}

pub(crate) struct ZarrArray {
    datatype: Datatype,
    block_type: BlockType,
    dataspace: Dataspace,
    fill: Fill,
    layout: Layout,
    /// Its grid is that of the chunks, whether or not they lie in shards.
    reader: ChunkReader,
    fetches: Arc<Fetches>,
}

impl ZarrArray {
    pub(crate) fn open(keys: &Arc<dyn KeyStore>, node: &Node, metadata: &Metadata) -> Result<Self> {
        let (datatype, dataspace, fill) = (
            metadata.datatype()?,
            metadata.dataspace()?,
            metadata.fill()?,
        );
        let chunk_keys = metadata.chunk_keys(&node.folder)?;
        let key_shape = chunk_keys.grid.chunk();
        let elements = Elements {
            datatype: &datatype,
            order: metadata.byte_order(),
            fill: &fill.element,
        };
        let layout = match metadata.codecs()? {
            [only] if only.is_sharding() => {
                Layout::Shard(Box::new(Sharding::new(only, key_shape, elements)?))
            }
            codecs => Layout::Chunk(Pipeline::new(codecs, key_shape, elements)?),
        };
        let (chunk_shape, chunk_bytes) = match &layout {
            Layout::Chunk(pipeline) => (key_shape, pipeline.chunk_bytes),
            Layout::Shard(sharding) => (sharding.grid.chunk(), sharding.chunks.chunk_bytes),
        };
        Ok(Self {
            reader: ChunkReader::new(
                Grid::new(&dataspace.lengths, chunk_shape),
                datatype.size,
                chunk_bytes,
            ),
            block_type: BlockType::new(&datatype),
            fetches: node.fetches.get(keys, chunk_keys),
            datatype,
            dataspace,
            fill,
            layout,
        })
    }

    /// Writes a slab's elements, and returns the heap that they point into if they are text of variable length.
    fn read_with_heap(&self, slab: &Slab, out: &mut [u8]) -> Result<Vec<u8>> {
        let source = SlabRead {
            array: self,
            slab,
            heap: RefCell::new(Ok(self.fill.text.clone())),
        };
        self.reader.read(&source, slab, &self.fill.element, out)?;
        source.heap.into_inner()
    }

    /// A chunk's elements, and behind them their heap.
    fn decode(&self, pipeline: &Pipeline, stored: Vec<u8>) -> Result<Loaded> {
        let mut heap = self.fill.text.clone();
        let mut elements = pipeline.decode(stored, &mut heap)?;
        elements.append(&mut heap);
        Ok(Loaded::Decoded(elements))
    }

    /// Decodes the chunk in a range of a key, or reads its runs in place.
    fn load_range(
        &self,
        bytes: &dyn ByteSource,
        range: Range<u64>,
        pipeline: &Pipeline,
        runs: &Runs,
        out: &mut [u8],
    ) -> Result<Loaded> {
        let is_plain =
            pipeline.is_plain() && range.end - range.start == pipeline.chunk_bytes as u64;
        if !(is_plain && runs.are_worth_reading_in_place(pipeline.chunk_bytes)) {
            return self.decode(pipeline, read_range(bytes, range)?);
        }
        let read =
            |from, to| bytes.read_at(range.start + from as u64, &mut out[to..][..runs.length()]);
        runs.try_for_each(read).map(|()| Loaded::InPlace)
    }
}

fn read_range(bytes: &dyn ByteSource, range: Range<u64>) -> Result<Vec<u8>> {
    let mut stored = zeroed(limits::check(
        "a stored chunk",
        range.end - range.start,
        MAX_CHUNK_BYTES,
    )?)?;
    bytes.read_at(range.start, &mut stored).map(|()| stored)
}

impl Array for ZarrArray {
    fn datatype(&self) -> &Datatype {
        &self.datatype
    }

    fn dataspace(&self) -> &Dataspace {
        &self.dataspace
    }

    fn read_into(&self, slab: &Slab, out: &mut [u8]) -> Result<()> {
        self.read_with_heap(slab, out).map(drop)
    }

    fn read(&self, slab: &Slab) -> Result<Block> {
        let count = slab.element_count();
        if !self.datatype.is_indirect() {
            return self
                .block_type
                .read(count, &Nowhere, |out| self.read_into(slab, out));
        }
        let length = limits::check(
            "the slab",
            count.saturating_mul(DESCRIPTOR_BYTES as u64),
            MAX_CHUNK_BYTES,
        )?;
        let mut descriptors = zeroed(length)?;
        let heap = self.read_with_heap(slab, &mut descriptors)?;
        self.block_type.read(count, &Heap(&heap), |out| {
            out.copy_from_slice(&descriptors);
            Ok(())
        })
    }

    fn split(&self, slab: &Slab) -> Split {
        let keys = &self.fetches.chunk_keys.grid;
        let first = keys.number_at(slab, |span| span.start);
        let is_unwritten = |written| {
            keys.touched_among(written, |&number: &u64| number, first, slab)
                .next()
                .is_none()
        };
        if self.fetches.written().is_some_and(is_unwritten) {
            return Split::Constant;
        }
        // Cutting between shards first lets each be opened once.
        match slab.split_at_chunks(|axis| keys.chunk()[axis], self.block_length()) {
            Split::Whole => self.reader.split(slab, self.block_length()),
            cut => cut,
        }
    }

    fn will_read(&self, slab: &Slab) {
        self.reader.will_read(slab);
    }

    fn block_length(&self) -> u64 {
        (BLOCK_BYTES / self.datatype.size_with(128, 64)).max(1)
    }
}

/// One read of one slab.
struct SlabRead<'a> {
    array: &'a ZarrArray,
    slab: &'a Slab,
    /// The text that the slab's elements point at, unless there is too much of it.
    heap: RefCell<Result<Vec<u8>>>,
}

/// A chunk's number in the array, that of its key, and its number within that key.
#[derive(Clone, Copy)]
struct Place {
    chunk: u64,
    key: u64,
    within: u64,
}

impl SlabRead<'_> {
    /// Calls `look` with the slab within which to fetch ahead of a chunk.
    fn with_wanted<T>(&self, place: Place, look: impl FnOnce(&Slab) -> T) -> T {
        look(
            self.array
                .reader
                .wanted_around(place.chunk)
                .as_deref()
                .unwrap_or(self.slab),
        )
    }

    /// `None` if the chunk was never written.
    fn load_chunk(
        &self,
        pipeline: &Pipeline,
        place: Place,
        runs: &Runs,
        out: &mut [u8],
    ) -> Result<Option<Loaded>> {
        let Self { array, .. } = self;
        let large = if array.fetches.keys.is_remote() {
            LARGE_REMOTE_CHUNK_BYTES
        } else {
            LARGE_CHUNK_BYTES
        };
        if pipeline.is_plain() && pipeline.chunk_bytes >= large {
            let key = array.fetches.open(place.key, |_| Ok(None))?;
            let load = |key: Arc<OpenKey>| {
                array.load_range(&*key.bytes, 0..key.bytes.length(), pipeline, runs, out)
            };
            return key.map(load).transpose();
        }
        let stored = self.with_wanted(place, |wanted| {
            array.fetches.get(place.key, wanted, pipeline.chunk_bytes)
        })?;
        stored
            .map(|stored| array.decode(pipeline, stored))
            .transpose()
    }

    /// `None` if the chunk or its whole shard was never written.
    fn load_from_shard(
        &self,
        sharding: &Sharding,
        place: Place,
        runs: &Runs,
        out: &mut [u8],
    ) -> Result<Option<Loaded>> {
        let read_index = |bytes: &dyn ByteSource| {
            sharding
                .index(bytes.length(), |range| read_range(bytes, range))
                .map(Some)
        };
        let shard = self.array.fetches.open(place.key, read_index)?;
        let Some((shard, index)) = shard
            .as_ref()
            .and_then(|shard| Some((shard, shard.index.as_ref()?)))
        else {
            return Ok(None);
        };
        let Some(range) = index.range(place.within)? else {
            return Ok(None);
        };
        if shard.bytes.is_slow() && shard.prefetched.load(Relaxed) <= place.within {
            self.prefetch(sharding, shard, index, place);
        }
        let loaded = self
            .array
            .load_range(&*shard.bytes, range, &sharding.chunks, runs, out);
        loaded.map(Some).map_err(|fault| {
            fault.within(format_args!(
                "its chunk {:?}",
                &sharding.grid.position(place.within)[..]
            ))
        })
    }

    /// Lets slow storage fetch a chunk together with the next ones of its shard that are wanted.
    fn prefetch(&self, sharding: &Sharding, shard: &OpenKey, index: &ShardIndex, place: Place) {
        const MOST_CHUNKS: usize = 4096;
        let grid = self.array.reader.grid();
        let shard_position = self.array.fetches.chunk_keys.grid.position(place.key);
        let number_in_array = |within| {
            let axes = shard_position
                .iter()
                .zip(sharding.grid.counts())
                .zip(sharding.grid.position(within));
            grid.number(
                &axes
                    .map(|((shard, count), at)| shard * count + at)
                    .collect::<Shape>(),
            )
        };
        let (mut ranges, mut length, mut end) = (Vec::new(), 0, place.within);
        self.with_wanted(place, |wanted| {
            while end < index.len()
                && length < MOST_BYTES_AHEAD as u64 / 4
                && ranges.len() < MOST_CHUNKS
            {
                let is_wanted =
                    number_in_array(end).is_some_and(|number| grid.touches(number, wanted));
                if is_wanted && let Ok(Some(range)) = index.range(end) {
                    length += range.end - range.start;
                    ranges.push(range);
                }
                end += 1;
            }
        });
        shard.prefetched.store(end, Relaxed);
        shard.bytes.prefetch(&ranges);
    }
}

impl ChunkSource for SlabRead<'_> {
    type Chunk = Place;

    fn find(&self, chunk: u64) -> Option<Place> {
        let fetches = &self.array.fetches;
        let place = match &self.array.layout {
            Layout::Chunk(_) => Place {
                chunk,
                key: chunk,
                within: 0,
            },
            Layout::Shard(sharding) => {
                let axes = self
                    .array
                    .reader
                    .grid()
                    .position(chunk)
                    .into_iter()
                    .zip(sharding.grid.counts());
                let (shard, within): (Shape, Shape) =
                    axes.map(|(at, count)| (at / count, at % count)).unzip();
                Place {
                    chunk,
                    key: fetches.chunk_keys.grid.number(&shard)?,
                    within: sharding.grid.number(&within)?,
                }
            }
        };
        fetches.may_exist(place.key).then_some(place)
    }

    fn load(&self, place: Place, runs: &Runs, out: &mut [u8]) -> Result<Loaded> {
        let Self { array, .. } = self;
        let (what, loaded) = match &array.layout {
            Layout::Chunk(pipeline) => ("chunk", self.load_chunk(pipeline, place, runs, out)),
            Layout::Shard(sharding) => ("shard", self.load_from_shard(sharding, place, runs, out)),
        };
        let loaded = loaded.map_err(|fault| {
            fault.within(format_args!(
                "{what} {}",
                array.fetches.chunk_keys.key(place.key)
            ))
        })?;
        Ok(loaded.unwrap_or_else(|| {
            runs.fill(&array.fill.element, out);
            Loaded::InPlace
        }))
    }

    fn copy(&self, runs: &Runs, chunk: &[u8], out: &mut [u8]) {
        runs.copy(chunk, out);
        if !self.array.datatype.is_indirect() {
            return;
        }
        // The descriptors point into their chunk's heap, so their text moves to the slab's.
        let chunk_heap = Heap(&chunk[self.array.reader.chunk_bytes()..]);
        let mut heap = self.heap.borrow_mut();
        let Ok(slab_heap) = &mut *heap else { return };
        let moved = runs.try_for_each(|_, to| {
            for descriptor in out[to..][..runs.length()]
                .as_chunks_mut::<DESCRIPTOR_BYTES>()
                .0
            {
                *descriptor = texts::push(slab_heap, chunk_heap.get(descriptor)?)?;
            }
            Ok(())
        });
        if let Err(fault) = moved {
            *heap = Err(fault);
        }
    }
}
