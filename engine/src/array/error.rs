//! Why a dataset cannot be read as asked.

use std::io;

use h5q_core::Fault;
use h5q_core::backend::Kind;

/// What went wrong with one dataset. The caller knows which, and adds its name.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum ArrayError {
    /// The object is of another kind.
    #[error("it is a {}, not a dataset; `h5q dump` shows the datasets", .0.name())]
    NoDataset(Kind),
    /// The dataset is of a sort that has no values, for this reason.
    #[error("{0}")]
    NoValues(&'static str),
    /// The slice has more indices than the dataset has axes.
    #[error("the slice has {given} indices, but the shape {shape:?} takes at most {}", .shape.len())]
    TooManyIndices {
        /// How many it has.
        given: usize,
        /// The dataset's shape.
        shape: Vec<u64>,
    },
    /// One part of the slice does not fit its axis.
    #[error("slice {part:?} on axis {axis} of shape {shape:?}: {reason}")]
    Slice {
        /// The part as it was written.
        part: String,
        /// The number of its axis.
        axis: usize,
        /// The dataset's shape.
        shape: Vec<u64>,
        /// What would fit.
        reason: String,
    },
    /// This member was asked of a dataset that has none.
    #[error("it is no compound dataset, so it has no member {0:?}")]
    NoCompound(String),
    /// A member was asked for that the compound type lacks.
    #[error("it has no member {name:?}; there are {}", .known.join(", "))]
    NoMember {
        /// The name that was asked for.
        name: String,
        /// The names that there are.
        known: Vec<String>,
    },
    /// The dataset has no shape.
    #[error("its dataspace is null, so it has no array")]
    NullDataspace,
    /// The elements are of a type that the `.npy` format lacks.
    #[error("a .npy file cannot hold its elements without pickling; --format json can")]
    NeedsPickling,
    /// The values cannot be read.
    #[error(transparent)]
    Read(#[from] Fault),
    /// The output cannot be written.
    #[error(transparent)]
    Write(#[from] io::Error),
}
