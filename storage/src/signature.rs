//! Detecting a file's format by its signature (its magic bytes).

use h5q_core::{Fault, FaultKind};

use crate::read_ahead::HEAD_BYTES;
use crate::source::ByteSource;
use crate::url::has_data_extension;

const HDF5_SIGNATURE: &[u8; 8] = b"\x89HDF\r\n\x1a\n";

/// A file's format.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// HDF5, and so netCDF-4, NeXus, NWB or MATLAB 7.3.
    Hdf5 {
        /// Where the superblock starts: at 0, or behind a user block at 512, 1024, 2048, ...
        base: u64,
    },
    /// netCDF in the classic, the 64-bit offset or the CDF-5 format.
    NetCdf3,
    /// Anything else.
    Foreign(Foreign),
}

/// A guess at what a file is that h5q cannot read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Foreign {
    pub(crate) name: &'static str,
    /// How to make the file searchable, if it is of a sort that holds data.
    pub(crate) remedy: Option<&'static str>,
}

impl Foreign {
    pub(crate) fn is_unknown(self) -> bool {
        self.name == UNKNOWN
    }
}

/// A format that can hold scientific data, so that passing it over deserves a warning.
const fn data(name: &'static str, remedy: &'static str) -> Foreign {
    Foreign {
        name,
        remedy: Some(remedy),
    }
}

const NETCDF_3: Foreign = data("netCDF-3", "convert it with nccopy -k nc4");
pub(crate) const BROKEN_HDF5: Foreign = data(
    "HDF5 with a broken signature",
    "it may have been transferred as text",
);
pub(crate) const OLD_MATLAB: Foreign =
    data("a MATLAB file before version 7.3", "save it with -v7.3");
pub(crate) const ZIP: Foreign = data("a compressed zip archive", "unpack it with unzip");
pub(crate) const GZIP: Foreign = data("gzip-compressed", "unpack it with gunzip");
pub(crate) const NESTED_ARCHIVE: Foreign =
    data("an archive within an archive", "unpack the outer one");

const EMPTY: &str = "empty";
const TEXT: &str = "text";
const UNKNOWN: &str = "of an unknown format";

/// Foreign formats by the bytes that they start with.
#[rustfmt::skip]
const KNOWN: &[(&[u8], Foreign)] = &[
    (b"\x0e\x03\x13\x01", data("HDF4", "convert it with h4toh5")),
    (b"version https://git-lfs", data("a Git LFS pointer", "fetch the content with git lfs pull")),
    (b"MATLAB 5.0", OLD_MATLAB),
    (b"\x89HDF", BROKEN_HDF5),
    (b"\x1f\x8b", GZIP),
    (b"\x1f\x9d", data("LZW-compressed", "unpack it with uncompress")),
    (b"BZh", data("bzip2-compressed", "unpack it with bunzip2")),
    (b"\xfd7zXZ\0", data("xz-compressed", "unpack it with unxz")),
    (b"\x28\xb5\x2f\xfd", data("zstd-compressed", "unpack it with unzstd")),
    (b"\x04\x22\x4d\x18", data("lz4-compressed", "unpack it with unlz4")),
    (b"7z\xbc\xaf\x27\x1c", data("a compressed 7z archive", "unpack it with 7z x")),
    (b"PK\x03\x04", ZIP),
];

impl Format {
    /// Detects the format from the first bytes, and from the offsets at which an HDF5 superblock can follow a user block.
    ///
    /// # Errors
    ///
    /// Any fault of [`ByteSource::read_at`]. An unknown format is no error, but [`Format::Foreign`].
    pub fn of(source: &dyn ByteSource) -> Result<Self, Fault> {
        let mut head = [0; 64];
        let head = &mut head[..source.length().min(64) as usize];
        source.read_at(0, head)?;
        if head.starts_with(HDF5_SIGNATURE) {
            return Ok(Self::Hdf5 { base: 0 });
        }
        if matches!(head, [b'C', b'D', b'F', 1 | 2 | 5, ..]) {
            return Ok(Self::NetCdf3);
        }
        let foreign = guess(head);
        // In a remote file each far offset costs a request, which an archive or the like is not worth.
        let is_remote = source.site().is_some();
        let is_surely_foreign = foreign.remedy.is_some()
            && is_remote
            && !has_data_extension(&source.path().to_string_lossy());
        let end = source.length().min(if is_surely_foreign {
            HEAD_BYTES
        } else {
            u64::MAX
        });
        let user_block_sizes = || {
            (9..63)
                .map(|power| 1 << power)
                .take_while(|offset| offset + 8 <= end)
        };
        for base in user_block_sizes() {
            if is_remote && base == HEAD_BYTES {
                let signatures: Vec<_> = user_block_sizes().map(|base| base..base + 8).collect();
                source.prefetch(&signatures);
            }
            let mut found = [0; 8];
            source.read_at(base, &mut found)?;
            if found == *HDF5_SIGNATURE {
                return Ok(Self::Hdf5 { base });
            }
        }
        Ok(Self::Foreign(foreign))
    }

    /// What to call the format, such as "HDF5" or "gzip-compressed".
    pub fn name(self) -> &'static str {
        self.as_foreign().name
    }

    /// A format that some other crate reads.
    pub fn added(name: &'static str) -> Self {
        Self::Foreign(Foreign { name, remedy: None })
    }

    /// The format that has this [name](Self::name). The place of an HDF5 superblock is not part of it.
    pub fn named(name: &str) -> Self {
        let unknown = |name| Self::Foreign(Foreign { name, remedy: None });
        let known = KNOWN.iter().map(|&(_, foreign)| Self::Foreign(foreign));
        let mut all = [
            Self::Hdf5 { base: 0 },
            Self::NetCdf3,
            unknown(EMPTY),
            unknown(TEXT),
            Self::Foreign(NESTED_ARCHIVE),
            unknown("MATLAB 5"),
            unknown("Zarr 2"),
            unknown("Zarr 3"),
        ]
        .into_iter()
        .chain(known);
        all.find(|format| format.name() == name)
            .unwrap_or(unknown(UNKNOWN))
    }

    /// The error for a file of this format where another is needed. It says what the file seems to be.
    pub fn refusal(self) -> Fault {
        let Foreign { name, remedy } = self.as_foreign();
        let remedy = remedy
            .map(|remedy| format!("; {remedy}"))
            .unwrap_or_default();
        Fault::new(
            FaultKind::Unsupported,
            format_args!("not an HDF5 file: it seems to be {name}{remedy}"),
        )
    }

    /// The format's name and remedy, for a backend that cannot read it.
    pub(crate) fn as_foreign(self) -> Foreign {
        match self {
            Self::Hdf5 { .. } => data("HDF5", "search it with the HDF5 backend"),
            Self::NetCdf3 => NETCDF_3,
            Self::Foreign(foreign) => foreign,
        }
    }
}

/// Names a foreign format by its first bytes.
pub(crate) fn guess(head: &[u8]) -> Foreign {
    if let Some((_, known)) = KNOWN.iter().find(|(magic, _)| head.starts_with(magic)) {
        return *known;
    }
    let name = match head {
        [] => EMPTY,
        text if text
            .iter()
            .all(|&byte| byte >= b' ' || byte.is_ascii_whitespace()) =>
        {
            TEXT
        }
        _ => UNKNOWN,
    };
    Foreign { name, remedy: None }
}
