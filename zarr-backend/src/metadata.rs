//! What the metadata of an array says, in either version. Each part is checked when it is asked for, so that an
//! unknown codec hides no shape.

use h5q_arrays::dataspace::{Dataspace, Shape};
use h5q_arrays::datatype::Datatype;
use h5q_arrays::number::Order;
use h5q_arrays::{Result, unsupported};
use h5q_core::Value;

use crate::chunk_keys::ChunkKeys;
use crate::codecs::{self, CodecEntry};
use crate::dtype;
use crate::fill::Fill;
use crate::json::{Json, field, invalid, items, lengths, named};
use crate::version::Zarr;

/// The fields of Zarr 3.0. Any other changes the meaning of the array, unless it says that it does not.
const KNOWN_FIELDS: [&str; 10] = [
    "zarr_format",
    "node_type",
    "shape",
    "data_type",
    "chunk_grid",
    "chunk_key_encoding",
    "fill_value",
    "codecs",
    "storage_transformers",
    "dimension_names",
];

pub(crate) struct Metadata {
    version: Zarr,
    /// All but the attributes.
    fields: Value<'static>,
    /// The codecs in the order in which they were applied, as Zarr 3 would list them.
    codecs: Vec<CodecEntry>,
}

impl Metadata {
    pub(crate) fn new(document: &Json, version: Zarr) -> Result<Self> {
        let mut fields = Vec::new();
        document.for_each_member(|name, member| {
            if name != "attributes" {
                fields.push(member.value().map(|value| (name, value)));
            }
        });
        let fields = Value::Object(fields.into_iter().collect::<Result<_>>()?).into_owned();
        let codecs = match version {
            Zarr::V2 => CodecEntry::list_of_version_2(&fields),
            Zarr::V3 => CodecEntry::list(field(&fields, "codecs")),
        };
        Ok(Self {
            version,
            fields,
            codecs,
        })
    }

    /// A field, or null.
    pub(crate) fn field(&self, name: &str) -> &Value<'static> {
        field(&self.fields, name)
    }

    pub(crate) fn dataspace(&self) -> Result<Dataspace> {
        let shape = self.field("shape");
        let lengths = lengths(shape).ok_or_else(|| invalid("shape", shape))?;
        let dataspace = Dataspace {
            is_null: false,
            max_lengths: lengths.clone(),
            lengths,
        };
        dataspace.element_count().map(|_| dataspace)
    }

    fn stored_type(&self) -> &Value<'static> {
        self.field(if self.version == Zarr::V2 {
            "dtype"
        } else {
            "data_type"
        })
    }

    /// The byte order that the `bytes` codec of Zarr 3 gives all numbers. In Zarr 2, each type has its own.
    pub(crate) fn byte_order(&self) -> Option<Order> {
        (self.version == Zarr::V3).then(|| codecs::byte_order(&self.codecs))
    }

    pub(crate) fn datatype(&self) -> Result<Datatype> {
        match (self.byte_order(), self.stored_type().as_text()) {
            (Some(order), _) => dtype::of_version_3(self.stored_type(), order),
            (None, Some("|O")) if self.has_codec("vlen-utf8") || self.has_codec("vlen-bytes") => {
                Ok(dtype::variable_text())
            }
            (None, Some("|O")) => {
                let codec = self.codecs.iter().find(|codec| codec.name != "transpose");
                let name = codec.map_or("none", |codec| &codec.name);
                Err(unsupported(format_args!(
                    "it holds Python objects, and their codec {name} is not supported"
                )))
            }
            (None, _) => dtype::of_version_2(self.stored_type()),
        }
    }

    /// What to call a type that cannot be read.
    pub(crate) fn stored_type_name(&self) -> String {
        match named(self.stored_type()).0 {
            "|O" => "object",
            "" => "compound",
            name => name,
        }
        .to_owned()
    }

    /// The unit of an array of dates or durations, as CF spells it.
    pub(crate) fn time_units(&self) -> Option<String> {
        dtype::time_units(self.stored_type())
    }

    pub(crate) fn fill(&self) -> Result<Fill> {
        let is_time = self.time_units().is_some();
        Fill::new(
            self.field("fill_value"),
            &self.datatype()?,
            is_time,
            self.has_codec("vlen-bytes"),
        )
    }

    /// The value of `$fillvalue`, which Zarr 2 may leave open.
    pub(crate) fn fill_value(&self) -> Result<Option<Value<'static>>> {
        match self.field("fill_value") {
            Value::Null => Ok(None),
            _ => self.fill()?.value(&self.datatype()?).map(Some),
        }
    }

    /// The shape of what one key holds, which is a chunk or a shard.
    fn key_shape(&self) -> Result<Shape> {
        let shape = match (self.version, named(self.field("chunk_grid"))) {
            (Zarr::V2, _) => self.field("chunks"),
            (_, ("regular", configuration)) => field(configuration, "chunk_shape"),
            (_, (name, _)) => {
                return Err(unsupported(format_args!(
                    "the chunk grid {name:?} is not supported"
                )));
            }
        };
        let dataspace = self.dataspace()?;
        // Some writers give an empty array chunks that are empty too.
        let is_empty = dataspace.lengths.contains(&0);
        let fits = |lengths: &Shape| {
            lengths.len() == dataspace.lengths.len() && (is_empty || !lengths.contains(&0))
        };
        let lengths = lengths(shape)
            .filter(fits)
            .ok_or_else(|| invalid("the chunks' shape", shape))?;
        Ok(lengths.into_iter().map(|length| length.max(1)).collect())
    }

    /// The value of `$chunks`: the smallest part that can be decoded by itself.
    pub(crate) fn inner_chunk_shape(&self) -> Option<Shape> {
        match &self.codecs[..] {
            [only] if only.is_sharding() => lengths(only.setting("chunk_shape")),
            _ => self.key_shape().ok(),
        }
    }

    pub(crate) fn chunk_keys(&self, folder: &str) -> Result<ChunkKeys> {
        let (has_prefix, separator) = match (self.version, named(self.field("chunk_key_encoding")))
        {
            (Zarr::V2, _) => (false, self.field("dimension_separator")),
            (_, (name @ ("default" | "v2"), configuration)) => {
                (name == "default", field(configuration, "separator"))
            }
            (_, (name, _)) => {
                return Err(unsupported(format_args!(
                    "the chunk key encoding {name:?} is not supported"
                )));
            }
        };
        let separator = match (separator, separator.as_text()) {
            (Value::Null, _) if has_prefix => '/',
            (Value::Null, _) | (_, Some(".")) => '.',
            (_, Some("/")) => '/',
            _ => return Err(invalid("the separator", separator)),
        };
        Ok(ChunkKeys {
            folder: folder.to_owned(),
            grid: h5q_arrays::chunks::Grid::new(&self.dataspace()?.lengths, &self.key_shape()?),
            has_prefix,
            separator,
        })
    }

    /// The codecs, unless the array uses an extension without which they would give wrong values.
    pub(crate) fn codecs(&self) -> Result<&[CodecEntry]> {
        let extension = |name: &str| {
            Err(unsupported(format_args!(
                "the extension {name:?} is not supported"
            )))
        };
        if let Some(transformer) = items(self.field("storage_transformers")).first() {
            return extension(named(transformer).0);
        }
        match (&self.fields, self.version) {
            (Value::Object(fields), Zarr::V3) => {
                let is_needed = |(name, value): &&(_, Value<'_>)| {
                    !KNOWN_FIELDS.iter().any(|known| name == known)
                        && *field(value, "must_understand") != Value::Bool(false)
                };
                match fields.iter().find(is_needed) {
                    Some((name, _)) => extension(name),
                    None if self.codecs.is_empty() => Err(invalid("codecs", self.field("codecs"))),
                    None => Ok(&self.codecs),
                }
            }
            _ if !matches!(self.field("order").as_text(), Some("C" | "F")) => {
                Err(invalid("order", self.field("order")))
            }
            _ => Ok(&self.codecs),
        }
    }

    pub(crate) fn has_codec(&self, name: &str) -> bool {
        codecs::flattened(&self.codecs)
            .iter()
            .any(|codec| codec.name == name)
    }

    pub(crate) fn compressor(&self) -> Option<CodecEntry> {
        codecs::flattened(&self.codecs)
            .into_iter()
            .rfind(CodecEntry::is_compressor)
    }
}
