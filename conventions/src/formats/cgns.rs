//! CGNS, for fluid dynamics. A node is a group whose `type` says what the numbers in its dataset ` data` are.

use h5q_core::backend::{Data, Meaning};

use crate::arrays::{Texts, text_of_bytes};
use crate::convention::{Claim, Convention, Dataset};
use crate::file::Result;

pub(super) struct Cgns;

impl Convention for Cgns {
    fn claim<'a>(
        &self,
        dataset: &Dataset<'a, '_>,
        stored: Box<dyn Data + 'a>,
    ) -> Result<Claim<'a>> {
        let holds_text = dataset.place.name == " data"
            && matches!(&*dataset.node.dtype(), "int8" | "uint8")
            && dataset
                .parent()?
                .and_then(|node| node.text("type"))
                .as_deref()
                == Some("C1");
        let shape = stored.shape().to_vec();
        let Some(last_axis) = shape.len().checked_sub(1).filter(|_| holds_text) else {
            return Ok(Claim::Declined(stored));
        };
        // Names in a list are padded with spaces, as in Fortran.
        let unpadded = |codes: &[u32]| text_of_bytes(codes).trim_end_matches(' ').to_owned();
        Ok(Claim::Meant(Meaning::Decoded(Box::new(Texts::new(
            stored, shape, last_axis, unpadded,
        )))))
    }
}
