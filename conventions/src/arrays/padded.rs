//! An array with a larger shape than it is stored in.

use std::ops::ControlFlow;

use h5q_core::Value;
use h5q_core::backend::{BlockVisitor, Data};
use h5q_core::data::{Elements, Slab, Span};

use crate::file::Result;

/// The elements that were never stored are missing.
pub(crate) struct Padded<'a> {
    inner: Box<dyn Data + 'a>,
    shape: Vec<u64>,
}

impl<'a> Padded<'a> {
    /// No axis of `shape` may be shorter than the stored one.
    pub(crate) fn new(inner: Box<dyn Data + 'a>, shape: Vec<u64>) -> Self {
        Self { inner, shape }
    }

    fn missing(&self) -> Value<'static> {
        if self.is_numeric() {
            f64::NAN.into()
        } else {
            Value::Null
        }
    }
}

impl Data for Padded<'_> {
    fn shape(&self) -> &[u64] {
        &self.shape
    }

    fn is_numeric(&self) -> bool {
        self.inner.is_numeric()
    }

    fn block_length(&self) -> u64 {
        self.inner.block_length().min(1 << 17)
    }

    fn read(&self, slab: &Slab) -> Result<Elements> {
        let read = |part: &Slab| Ok(self.inner.read(part)?.into_values().collect());
        read_padded(slab, self.inner.shape(), self.missing(), read).map(Elements::Other)
    }

    fn scan(&self, visit: &mut BlockVisitor<'_>) -> Result<()> {
        let unstored = Slab::whole(&self.shape).element_count()
            - Slab::whole(self.inner.shape()).element_count();
        if unstored > 0
            && visit(Elements::Other(vec![self.missing()]), unstored) == ControlFlow::Break(())
        {
            return Ok(());
        }
        self.inner.scan(visit)
    }

    fn stored(&self) -> Option<&dyn Data> {
        self.inner.stored().or(Some(&*self.inner))
    }
}

/// A slab that may stick out of the stored shape. `read` gets the part that does not.
pub(super) fn read_padded<T: Clone>(
    slab: &Slab,
    stored_shape: &[u64],
    padding: T,
    read: impl FnOnce(&Slab) -> Result<Vec<T>>,
) -> Result<Vec<T>> {
    let clipped = |(span, length): (&Span, &u64)| Span {
        count: length
            .saturating_sub(span.start)
            .div_ceil(span.step)
            .min(span.count),
        ..*span
    };
    let part = Slab::new(slab.spans().iter().zip(stored_shape).map(clipped).collect());
    if part == *slab {
        return read(slab);
    }
    let mut stored = if part.element_count() == 0 {
        Vec::new()
    } else {
        read(&part)?
    }
    .into_iter();
    let is_stored = |mut number: u64| {
        slab.spans()
            .iter()
            .zip(part.spans())
            .rev()
            .all(|(span, stored)| {
                let index = number % span.count;
                number /= span.count;
                index < stored.count
            })
    };
    let elements = (0..slab.element_count()).map(|number| {
        if is_stored(number) {
            stored.next()
        } else {
            None
        }
    });
    Ok(elements
        .map(|element| element.unwrap_or_else(|| padding.clone()))
        .collect())
}
