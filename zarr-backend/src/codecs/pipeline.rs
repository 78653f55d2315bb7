//! Undoing a list of codecs, last first.

use std::ops::Range;

use h5q_arrays::chunks::{Grid, Runs};
use h5q_arrays::codec::framing::{corrupt, take_array};
use h5q_arrays::codec::{Codec, blosc, shuffle};
use h5q_arrays::dataspace::Shape;
use h5q_arrays::datatype::{Class, Datatype};
use h5q_arrays::limits::{self, MAX_CHUNK_BYTES, MAX_DECODED_BYTES, zeroed};
use h5q_arrays::number::Order;
use h5q_arrays::{Result, damaged, unsupported};
use h5q_core::data::Slab;

use super::entry::{CodecEntry, byte_order};
use super::filters::Filter;
use super::shard_index::ShardIndex;
use super::transpose::Transpose;
use crate::json::{invalid, lengths};
use crate::{dtype, texts};

/// What the chunks of an array hold.
#[derive(Clone, Copy)]
pub(crate) struct Elements<'a> {
    pub(crate) datatype: &'a Datatype,
    /// The byte order of all numbers, in Zarr 3.
    pub(crate) order: Option<Order>,
    /// The bytes of one unwritten element.
    pub(crate) fill: &'a [u8],
}

/// How many bytes there are between two codecs.
#[derive(Clone, Copy, PartialEq)]
enum Size {
    Exactly(usize),
    AtMost(usize),
    /// Text of variable length can have any.
    Unknown,
}

impl Size {
    fn map(self, map: impl Fn(usize) -> usize) -> Self {
        match self {
            Self::Exactly(size) => Self::Exactly(map(size)),
            Self::AtMost(size) => Self::AtMost(map(size)),
            Self::Unknown => Self::Unknown,
        }
    }

    fn most(self) -> Option<usize> {
        match self {
            Self::Exactly(size) | Self::AtMost(size) => Some(size),
            Self::Unknown => None,
        }
    }

    /// A compressor can make its input a little longer.
    fn compressed(self) -> Self {
        let at_worst = |size: usize| (size + size / 4 + 1024).min(2 * MAX_CHUNK_BYTES as usize);
        self.most()
            .map_or(Self::Unknown, |size| Self::AtMost(at_worst(size)))
    }

    fn check(self, bytes: &[u8]) -> Result<()> {
        match self {
            Self::Exactly(size) if bytes.len() != size => Err(damaged(format_args!(
                "it holds {} bytes instead of {size}",
                bytes.len()
            ))),
            _ => Ok(()),
        }
    }
}

enum Undo {
    Decompress(Codec),
    /// One LZ4 block behind its decoded length.
    Lz4,
    Blosc,
    Crc32c {
        is_at_start: bool,
    },
    Shuffle {
        element_size: usize,
    },
    Filter(Filter),
    Transpose(Transpose),
    Texts {
        count: usize,
    },
    Shard(Box<Sharding>),
}

struct Stage {
    name: String,
    undo: Undo,
    /// The size of what this stage gives.
    decoded: Size,
}

pub(crate) struct Pipeline {
    /// In the order in which they were applied.
    stages: Vec<Stage>,
    /// The bytes of a chunk's elements.
    pub(crate) chunk_bytes: usize,
    stored: Size,
}

/// What the codecs so far have made of a chunk.
struct Encoded {
    shape: Shape,
    datatype: Datatype,
    size: Size,
    /// Whether it is still the elements, perhaps transposed, so that it has a shape and a fill value.
    is_array: bool,
}

impl Pipeline {
    pub(crate) fn new(
        codecs: &[CodecEntry],
        shape: &[u64],
        elements: Elements<'_>,
    ) -> Result<Self> {
        let bytes = shape
            .iter()
            .fold(elements.datatype.size as u64, |bytes, &length| {
                bytes.saturating_mul(length)
            });
        let chunk_bytes = limits::check("a decoded chunk", bytes, MAX_CHUNK_BYTES)?;
        let mut encoded = Encoded {
            shape: shape.into(),
            datatype: elements.datatype.clone(),
            size: Size::Exactly(chunk_bytes),
            is_array: true,
        };
        let mut stages = Vec::new();
        for codec in codecs {
            let decoded = encoded.size;
            let undo = encoded.apply(codec, elements)?;
            stages.extend(undo.map(|undo| Stage {
                name: codec.name.clone(),
                undo,
                decoded,
            }));
        }
        if encoded.datatype.is_indirect() {
            return Err(unsupported(
                "its text of variable length has no codec that is supported",
            ));
        }
        Ok(Self {
            stages,
            chunk_bytes,
            stored: encoded.size,
        })
    }

    /// Whether the stored bytes are the elements.
    pub(crate) fn is_plain(&self) -> bool {
        self.stages.is_empty()
    }

    /// The elements of a chunk, in row-major order. Their text of variable length is added to `heap`.
    pub(crate) fn decode(&self, mut bytes: Vec<u8>, heap: &mut Vec<u8>) -> Result<Vec<u8>> {
        self.stored.check(&bytes)?;
        for stage in self.stages.iter().rev() {
            bytes = stage
                .undo(bytes, heap)
                .map_err(|fault| fault.within(&stage.name))?;
            stage.decoded.check(&bytes)?;
        }
        Ok(bytes)
    }
}

impl Encoded {
    /// Follows one codec's encoding. Returns how to undo it, unless there is nothing to undo.
    fn apply(&mut self, codec: &CodecEntry, elements: Elements<'_>) -> Result<Option<Undo>> {
        let name = &*codec.name;
        let misplaced = || {
            unsupported(format_args!(
                "the codec {name} is not supported at this place among the codecs"
            ))
        };
        let bytes = || Datatype {
            size: 1,
            class: Class::Opaque,
        };
        let was_array = std::mem::replace(&mut self.is_array, false);
        let undo = match name {
            "transpose" | "sharding_indexed" | "vlen-utf8" | "vlen-bytes" if !was_array => {
                return Err(misplaced());
            }
            "transpose" => {
                self.is_array = true;
                let transpose =
                    Transpose::new(codec.setting("order"), &mut self.shape, self.datatype.size)?;
                return Ok(transpose.map(Undo::Transpose));
            }
            "sharding_indexed" => {
                let sharding = Sharding::new(codec, &self.shape, elements)?;
                (self.datatype, self.size) = (bytes(), Size::Unknown);
                Undo::Shard(Box::new(sharding))
            }
            "vlen-utf8" | "vlen-bytes" if self.datatype.is_indirect() => {
                (self.datatype, self.size) = (bytes(), Size::Unknown);
                Undo::Texts {
                    count: self.shape.iter().product::<u64>() as usize,
                }
            }
            _ if self.datatype.is_indirect() => return Err(misplaced()),
            // The byte order is part of the datatype, and rounding leaves nothing to undo.
            "bytes" => return Ok(None),
            "bitround" => {
                self.is_array = was_array;
                return Ok(None);
            }
            "delta" | "fixedscaleoffset" | "quantize" => {
                let (filter, encoded) = Filter::new(codec, &self.datatype, elements.order)?;
                self.size = self
                    .size
                    .map(|size| size / filter.decoded.size() * filter.encoded.size());
                limits::check(
                    "a filtered chunk",
                    self.size.most().unwrap_or(0) as u64,
                    MAX_CHUNK_BYTES,
                )?;
                self.datatype = encoded;
                Undo::Filter(filter)
            }
            "shuffle" => {
                let default = if elements.order.is_some() {
                    self.datatype.size
                } else {
                    4
                };
                let given = codec.setting("elementsize").as_int();
                Undo::Shuffle {
                    element_size: given
                        .map_or(default, |size| size.clamp(1, u32::MAX.into()) as usize),
                }
            }
            "crc32c" => {
                self.size = self.size.map(|size| size + 4);
                Undo::Crc32c {
                    is_at_start: codec.setting("location").as_text() == Some("start"),
                }
            }
            _ => {
                self.size = self.size.compressed();
                match name {
                    "blosc" => Undo::Blosc,
                    "lz4" => Undo::Lz4,
                    "zstd" => Undo::Decompress(Codec::Zstd),
                    "gzip" => Undo::Decompress(Codec::Gzip),
                    "zlib" => Undo::Decompress(Codec::Zlib),
                    "bz2" => Undo::Decompress(Codec::Bzip2),
                    _ => {
                        return Err(unsupported(format_args!(
                            "the codec {name} is not supported"
                        )));
                    }
                }
            }
        };
        Ok(Some(undo))
    }
}

impl Stage {
    fn undo(&self, mut bytes: Vec<u8>, heap: &mut Vec<u8>) -> Result<Vec<u8>> {
        let room = self.decoded.most().unwrap_or(MAX_DECODED_BYTES as usize);
        match &self.undo {
            Undo::Decompress(codec) if self.decoded == Size::Unknown => {
                decompress_any_size(*codec, &bytes, room)
            }
            Undo::Decompress(codec) => codec.decompress(&bytes, room),
            Undo::Blosc => blosc::decompress(&bytes, room),
            Undo::Lz4 => {
                let mut block = &bytes[..];
                let length = u32::from_le_bytes(take_array(&mut block)?) as usize;
                let out = Codec::Lz4.decompress(block, length.min(room))?;
                Size::Exactly(length).check(&out).map(|()| out)
            }
            Undo::Crc32c { is_at_start } => {
                if *is_at_start && bytes.len() >= 4 {
                    bytes.rotate_left(4);
                }
                let (content, &stored) = bytes.split_last_chunk::<4>().ok_or_else(corrupt)?;
                if crc32c::crc32c(content) != u32::from_le_bytes(stored) && !cfg!(fuzzing) {
                    return Err(damaged("the checksum does not match"));
                }
                bytes.truncate(content.len());
                Ok(bytes)
            }
            Undo::Shuffle { element_size } => {
                let mut out = zeroed(bytes.len())?;
                shuffle::undo(&bytes, *element_size, &mut out);
                Ok(out)
            }
            Undo::Filter(filter) => filter.undo(&bytes),
            Undo::Transpose(transpose) => transpose.undo(&bytes),
            Undo::Texts { count } => texts::decode(&bytes, *count, heap),
            Undo::Shard(sharding) => sharding.decode_whole(&bytes, heap),
        }
    }
}

/// Tries ever more room, since not every compressor says how long its output is.
fn decompress_any_size(codec: Codec, bytes: &[u8], most: usize) -> Result<Vec<u8>> {
    let mut room = (bytes.len() * 8).max(64 << 10);
    loop {
        match codec.decompress(bytes, room.min(most)) {
            Err(_) if room < most => room *= 8,
            outcome => return outcome,
        }
    }
}

/// A shard: chunks that are encoded one by one, and an index before or after them.
pub(crate) struct Sharding {
    shape: Shape,
    /// The chunks within one shard.
    pub(crate) grid: Grid,
    pub(crate) chunks: Pipeline,
    index: Pipeline,
    index_order: Order,
    index_length: u64,
    is_index_first: bool,
    fill: Vec<u8>,
}

impl Sharding {
    pub(crate) fn new(codec: &CodecEntry, shape: &[u64], elements: Elements<'_>) -> Result<Self> {
        let divides = |chunk: &Shape| {
            chunk.len() == shape.len()
                && shape
                    .iter()
                    .zip(chunk)
                    .all(|(length, &chunk)| length.checked_rem(chunk) == Some(0))
        };
        let given = codec.setting("chunk_shape");
        let chunk = lengths(given)
            .filter(divides)
            .ok_or_else(|| invalid("the shape of a shard's chunks", given))?;
        let grid = Grid::new(shape, &chunk);

        let index_codecs = CodecEntry::list(codec.setting("index_codecs"));
        let index_order = byte_order(&index_codecs);
        let entry = dtype::of_name("uint64", index_order).expect("the type is known");
        let entries = Elements {
            datatype: &entry,
            order: Some(index_order),
            fill: &[u8::MAX; 8],
        };
        let index = Pipeline::new(&index_codecs, &[grid.counts(), &[2]].concat(), entries)?;
        let Size::Exactly(index_length) = index.stored else {
            return Err(invalid("index_codecs", codec.setting("index_codecs")));
        };
        Ok(Self {
            shape: shape.into(),
            chunks: Pipeline::new(&CodecEntry::list(codec.setting("codecs")), &chunk, elements)?,
            grid,
            index,
            index_order,
            index_length: index_length as u64,
            is_index_first: codec.setting("index_location").as_text() == Some("start"),
            fill: elements.fill.to_vec(),
        })
    }

    /// Decodes the index of a shard of this length. `read` gets a range of the shard.
    pub(crate) fn index(
        &self,
        shard_length: u64,
        read: impl FnOnce(Range<u64>) -> Result<Vec<u8>>,
    ) -> Result<ShardIndex> {
        let rest = shard_length.checked_sub(self.index_length);
        let rest = rest.ok_or_else(|| damaged("the shard is shorter than its index"))?;
        let stored = read(if self.is_index_first {
            0..self.index_length
        } else {
            rest..shard_length
        })?;
        let entries = self.index.decode(stored, &mut Vec::new());
        Ok(ShardIndex {
            entries: entries.map_err(|fault| fault.within("the shard's index"))?,
            order: self.index_order,
            shard_length,
        })
    }

    /// All elements of a shard that has further codecs around it, and so cannot be read in parts.
    fn decode_whole(&self, shard: &[u8], heap: &mut Vec<u8>) -> Result<Vec<u8>> {
        let part = |range: Range<u64>| shard[range.start as usize..range.end as usize].to_vec();
        let index = self.index(shard.len() as u64, |range| Ok(part(range)))?;
        let whole = Slab::whole(&self.shape);
        let mut out = zeroed(whole.element_count() as usize * self.fill.len())?;
        for number in 0..index.len() {
            let runs = Runs::new(&self.grid, self.fill.len(), number, &whole);
            match index.range(number)? {
                Some(range) => runs.copy(&self.chunks.decode(part(range), heap)?, &mut out),
                None => runs.fill(&self.fill, &mut out),
            }
        }
        Ok(out)
    }
}
