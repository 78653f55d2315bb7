//! An array with its axes in reverse order.

use h5q_core::backend::{BlockVisitor, Data};
use h5q_core::data::{Elements, Slab};

use crate::file::Result;

pub(crate) struct Transposed<'a> {
    inner: Box<dyn Data + 'a>,
    shape: Vec<u64>,
}

impl<'a> Transposed<'a> {
    pub(crate) fn new(inner: Box<dyn Data + 'a>) -> Self {
        Self {
            shape: inner.shape().iter().rev().copied().collect(),
            inner,
        }
    }
}

impl Data for Transposed<'_> {
    fn shape(&self) -> &[u64] {
        &self.shape
    }

    fn is_numeric(&self) -> bool {
        self.inner.is_numeric()
    }

    fn block_length(&self) -> u64 {
        self.inner.block_length()
    }

    fn read(&self, slab: &Slab) -> Result<Elements> {
        let stored_slab = Slab::new(slab.spans().iter().rev().copied().collect());
        Ok(match self.inner.read(&stored_slab)? {
            Elements::Int(numbers, bits) => Elements::Int(reordered(&numbers, slab), bits),
            Elements::Single(numbers, width) => Elements::Single(reordered(&numbers, slab), width),
            Elements::Double(numbers) => Elements::Double(reordered(&numbers, slab)),
            other => Elements::Other(reordered(&other.into_values().collect::<Vec<_>>(), slab)),
        })
    }

    /// A scan promises no order, so the stored one will do.
    fn scan(&self, visit: &mut BlockVisitor<'_>) -> Result<()> {
        self.inner.scan(visit)
    }

    fn stored(&self) -> Option<&dyn Data> {
        self.inner.stored().or(Some(&*self.inner))
    }
}

/// The elements of `slab` in row-major order, given them in column-major order.
fn reordered<T: Clone>(stored: &[T], slab: &Slab) -> Vec<T> {
    let stored_index = |mut number: u64| {
        slab.spans().iter().rev().fold(0, |index, span| {
            let on_axis = number % span.count;
            number /= span.count;
            index * span.count + on_axis
        })
    };
    (0..stored.len() as u64)
        .map(|number| stored[stored_index(number) as usize].clone())
        .collect()
}
