//! What all the files that one backend opens have in common.

use h5q_storage::Storage;

/// Which code reads the files.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Reader {
    /// The native reader, with libhdf5 for what that reports as unsupported, but never for damage.
    #[default]
    Auto,
    /// Only h5q's own reader.
    Native,
    /// Only libhdf5.
    Libhdf5,
}

impl std::str::FromStr for Reader {
    type Err = String;

    fn from_str(name: &str) -> Result<Self, String> {
        match name {
            "auto" => Ok(Self::Auto),
            "native" => Ok(Self::Native),
            "libhdf5" if cfg!(feature = "libhdf5") => Ok(Self::Libhdf5),
            "libhdf5" => Err(NO_LIBRARY.to_owned()),
            _ => Err("the readers are auto, native and libhdf5".to_owned()),
        }
    }
}

pub(crate) const NO_LIBRARY: &str = "this h5q was built without libhdf5";

#[derive(Default)]
pub(crate) struct Context {
    pub(crate) storage: Storage,
    pub(crate) reader: Reader,
    /// How many threads may read at once; 0 for one per core.
    threads: usize,
}

impl Context {
    pub(crate) fn new(storage: Storage, reader: Reader, threads: usize) -> Self {
        Self {
            storage,
            reader,
            threads,
        }
    }

    /// How many of its sources one virtual dataset may keep open, while every thread may be reading one.
    pub(crate) fn max_open_sources(&self) -> usize {
        let threads = match self.threads {
            0 => std::thread::available_parallelism().map_or(1, usize::from),
            count => count,
        };
        (h5q_storage::descriptor_limit() / threads / 8).clamp(1, 8)
    }
}
