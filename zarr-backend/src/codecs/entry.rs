//! A codec as the metadata names it.

use h5q_arrays::number::Order;
use h5q_core::Value;

use crate::json::{field, items, named};

/// The codecs that rearrange, convert or check. Any other is taken for a compressor, known or not.
const NO_COMPRESSORS: [&str; 22] = [
    "adler32",
    "astype",
    "bitround",
    "bytes",
    "categorize",
    "crc32",
    "crc32c",
    "delta",
    "fixedscaleoffset",
    "fletcher32",
    "jenkins_lookup3",
    "json2",
    "msgpack2",
    "packbits",
    "pickle",
    "quantize",
    "sharding_indexed",
    "shuffle",
    "transpose",
    "vlen-array",
    "vlen-bytes",
    "vlen-utf8",
];

#[derive(Clone)]
pub(crate) struct CodecEntry {
    /// Without the prefix `numcodecs.`.
    pub(crate) name: String,
    settings: Value<'static>,
}

impl CodecEntry {
    /// The codecs in a list of Zarr 3.
    pub(crate) fn list(codecs: &Value<'static>) -> Vec<Self> {
        let entry = |codec| {
            let (name, settings) = named(codec);
            Self {
                name: name.strip_prefix("numcodecs.").unwrap_or(name).to_owned(),
                settings: settings.clone(),
            }
        };
        items(codecs).iter().map(entry).collect()
    }

    /// The order, the filters and the compressor in a `.zarray`.
    pub(crate) fn list_of_version_2(metadata: &Value<'static>) -> Vec<Self> {
        let transpose = (field(metadata, "order").as_text() == Some("F")).then(|| Self {
            name: "transpose".to_owned(),
            settings: Value::Object(vec![("order".into(), "F".into())]),
        });
        let compressor = Some(field(metadata, "compressor")).filter(|codec| **codec != Value::Null);
        let entry = |codec: &Value<'static>| Self {
            name: field(codec, "id").to_string(),
            settings: codec.clone(),
        };
        let others = items(field(metadata, "filters"))
            .iter()
            .chain(compressor)
            .map(entry);
        transpose.into_iter().chain(others).collect()
    }

    /// A setting, or null.
    pub(crate) fn setting(&self, name: &str) -> &Value<'static> {
        field(&self.settings, name)
    }

    pub(crate) fn is_sharding(&self) -> bool {
        self.name == "sharding_indexed"
    }

    pub(crate) fn is_compressor(&self) -> bool {
        !NO_COMPRESSORS.contains(&&*self.name)
    }

    /// The value of `$compression_opts`: the level, as h5py gives gzip's, or else all settings.
    pub(crate) fn compression_settings(&self) -> Option<Value<'static>> {
        let Value::Object(settings) = &self.settings else {
            return None;
        };
        let all: Vec<_> = settings
            .iter()
            .filter(|(name, _)| name != "id")
            .cloned()
            .collect();
        let level = self.settings.member("level").cloned();
        level.or((!all.is_empty()).then_some(Value::Object(all)))
    }
}

/// The codecs, with those of a shard's chunks in the place of the sharding.
pub(crate) fn flattened(codecs: &[CodecEntry]) -> Vec<CodecEntry> {
    let within = |codec: &CodecEntry| match codec.is_sharding() {
        true => flattened(&CodecEntry::list(codec.setting("codecs"))),
        false => vec![codec.clone()],
    };
    codecs.iter().flat_map(within).collect()
}

/// The byte order that the codec `bytes` names.
pub(crate) fn byte_order(codecs: &[CodecEntry]) -> Order {
    let is_big = |codec: &CodecEntry| {
        codec.name == "bytes" && codec.setting("endian").as_text() == Some("big")
    };
    if flattened(codecs).iter().any(is_big) {
        Order::Big
    } else {
        Order::Little
    }
}
