//! A dataset's description, and the properties that follow from it.

pub(crate) use h5q_arrays::dataspace::{Dataspace, Shape, UNLIMITED};
use h5q_arrays::properties;
use h5q_core::{Property, Value};

use super::datatype::Datatype;
use crate::Result;

/// One stage of a filter pipeline.
#[derive(Clone, Debug)]
pub(crate) struct Filter {
    pub(crate) id: u16,
    pub(crate) settings: Vec<u32>,
}

impl Filter {
    pub(crate) const DEFLATE: u16 = 1;
    pub(crate) const SHUFFLE: u16 = 2;
    pub(crate) const FLETCHER32: u16 = 3;
    pub(crate) const SZIP: u16 = 4;
    pub(crate) const NBIT: u16 = 5;
    pub(crate) const SCALEOFFSET: u16 = 6;
    pub(crate) const BZIP2: u16 = 307;
    pub(crate) const LZF: u16 = 32000;
    pub(crate) const BLOSC: u16 = 32001;
    pub(crate) const LZ4: u16 = 32004;
    pub(crate) const BITSHUFFLE: u16 = 32008;
    pub(crate) const ZFP: u16 = 32013;
    pub(crate) const ZSTD: u16 = 32015;
    pub(crate) const BITGROOM: u16 = 32022;
    pub(crate) const GRANULAR_BITROUND: u16 = 32023;
    pub(crate) const BLOSC2: u16 = 32026;

    /// The name in The HDF Group's register of filters.
    pub(crate) fn name(&self) -> &'static str {
        match self.id {
            Self::DEFLATE => "gzip",
            Self::SHUFFLE => "shuffle",
            Self::FLETCHER32 => "fletcher32",
            Self::SZIP => "szip",
            Self::NBIT => "nbit",
            Self::SCALEOFFSET => "scaleoffset",
            305 => "lzo",
            Self::BZIP2 => "bzip2",
            Self::LZF => "lzf",
            Self::BLOSC => "blosc",
            32003 => "snappy",
            Self::LZ4 => "lz4",
            Self::BITSHUFFLE => "bitshuffle",
            Self::ZFP => "zfp",
            Self::ZSTD => "zstd",
            32017 => "sz",
            32018 => "fcidecomp",
            32019 => "jpeg",
            32024 => "sz3",
            Self::BLOSC2 => "blosc2",
            32028 => "sperr",
            _ => "unknown",
        }
    }

    fn compression_settings(&self) -> Option<Value<'static>> {
        const SZIP_ENTROPY_CODING: u32 = 4;
        let number = |setting: &u32| Value::Int((*setting).into());
        match (self.id, &self.settings[..]) {
            (Self::LZF, _) | (_, []) => None,
            (Self::DEFLATE, [level, ..]) => Some(number(level)),
            (Self::SZIP, [mask, pixels, ..]) => Some(Value::List(vec![
                if mask & SZIP_ENTROPY_CODING == 0 {
                    "nn"
                } else {
                    "ec"
                }
                .into(),
                number(pixels),
            ])),
            (_, settings) => Some(settings.iter().map(number).collect()),
        }
    }
}

/// The filter that h5py would call the compression: one of its own three before any other.
fn compressor(filters: Vec<Filter>) -> Option<Filter> {
    let compresses = |filter: &Filter| {
        !matches!(
            filter.id,
            Filter::SHUFFLE | Filter::FLETCHER32 | Filter::SCALEOFFSET
        )
    };
    filters
        .into_iter()
        .filter(compresses)
        .min_by_key(|filter| match filter.id {
            Filter::DEFLATE | Filter::LZF | Filter::SZIP => 0,
            Filter::BITSHUFFLE | Filter::NBIT => 2,
            _ if filter.name() == "unknown" => 3,
            _ => 1,
        })
}

/// The parts of a dataset's description, each read only when asked for.
pub(crate) trait Described {
    fn datatype(&self) -> Result<Datatype>;
    fn dataspace(&self) -> Result<Dataspace>;
    fn chunk_shape(&self) -> Result<Option<Shape>>;
    fn filters(&self) -> Result<Vec<Filter>>;
    fn fill_value(&self) -> Result<Value<'static>>;
    /// The bytes that have been set aside for the elements.
    fn stored_bytes(&self) -> Result<u64>;

    /// A property as h5py gives it, with `None` for h5py's `None`.
    fn dataset_property(&self, property: Property) -> Result<Option<Value<'static>>> {
        let filter = |id| {
            self.filters()
                .map(|filters| filters.into_iter().find(|filter| filter.id == id))
        };
        Ok(match property {
            Property::Chunks => self.chunk_shape()?.map(Value::from_iter),
            Property::Compression => compressor(self.filters()?).map(|filter| filter.name().into()),
            Property::CompressionOpts => {
                compressor(self.filters()?).and_then(|filter| filter.compression_settings())
            }
            Property::Shuffle => Some(Value::Bool(filter(Filter::SHUFFLE)?.is_some())),
            Property::Fletcher32 => Some(Value::Bool(filter(Filter::FLETCHER32)?.is_some())),
            Property::Scaleoffset => filter(Filter::SCALEOFFSET)?.and_then(|filter| {
                filter
                    .settings
                    .get(1)
                    .map(|&setting| Value::Int(setting.into()))
            }),
            Property::Fillvalue => Some(self.fill_value()?),
            Property::Stored => Some(self.stored_bytes()?.into()),
            _ => properties::of_shape_and_type(property, || self.dataspace(), || self.datatype())?,
        })
    }
}
