//! Reading all that a file holds. The fuzzer uses this too.
#![allow(dead_code)]

use std::ops::ControlFlow;
use std::sync::Arc;

use h5q_backend::{Hdf5, Reader};
use h5q_core::backend::{Backend, Source, Store};
use h5q_core::data::{Slab, Unwritten};
use h5q_core::{Event, Fault, Plan, Property, Search, Subject};

/// A line for each object and each problem.
pub(crate) fn transcript(
    backend: &dyn Backend,
    source: Source,
    threads: usize,
    reads_data: bool,
) -> Vec<String> {
    let mut search = Search::default();
    let mut lines = Vec::new();
    search.threads = threads;
    search.limit = Some(5000);
    search.run(
        &Plan::everything(),
        backend,
        [Ok(source)].into_iter(),
        |object| describe(object, reads_data),
        |event| {
            match event {
                Event::Match(line) => lines.push(line),
                Event::Problem(problem) => lines.push(format!("problem: {problem}")),
                _ => {}
            }
            ControlFlow::Continue(())
        },
    );
    lines
}

fn describe(object: &Subject<'_>, reads_data: bool) -> String {
    // Virtual and unwritten datasets can be of any size, whatever the file's.
    let is_modest = object
        .property(Property::Nbytes)
        .and_then(|bytes| bytes.as_int())
        .is_some_and(|bytes| bytes < 1 << 18);
    let wanted = Property::all().filter(|property| {
        !property.reads_data() || reads_data && is_modest && *property != Property::Std
    });
    let mut parts: Vec<_> = wanted
        .filter_map(|property| {
            Some(format!(
                "{}={}",
                property.name(),
                object.property(property)?
            ))
        })
        .collect();
    parts.extend(
        object
            .attributes()
            .iter()
            .map(|(name, value)| format!("{name}={}", value.to_json())),
    );
    parts.extend(
        object
            .links()
            .iter()
            .map(|(name, target)| format!("{}->{target}", name.escape_ascii())),
    );
    parts.push(format!("{:?}", object.attribute("a1")));
    if let Some(values) = reads_data.then(|| object.values()).flatten() {
        let mut spans = Slab::whole(values.shape()).spans().to_vec();
        spans
            .iter_mut()
            .for_each(|span| (span.count, span.step) = (span.count.div_ceil(3).min(3), 3));
        // The readers may cut a slab into other batches, so only the first elements are compared.
        let batches = values.batches(&Slab::new(spans), Unwritten::Expanded);
        let elements = batches.flat_map(|batch| {
            batch.map_or_else(
                |fault| vec![fault.to_string()],
                |batch| {
                    batch
                        .block
                        .into_values()
                        .take(30)
                        .map(|value| value.to_json())
                        .collect()
                },
            )
        });
        parts.extend(elements.take(30));
    }
    parts.join(" ")
}

/// The [`transcript`] of a file image, by the native reader.
pub(crate) fn image_transcript(image: &[u8], reads_data: bool) -> Vec<String> {
    struct Image<'a>(&'a [u8]);

    impl Backend for Image<'_> {
        fn open(&self, _: &Source) -> Result<Option<Arc<dyn Store>>, Fault> {
            Hdf5::new(Reader::Native, 1)
                .open_bytes(self.0.to_vec())
                .map(Some)
        }
    }

    transcript(&Image(image), Source::new("image"), 1, reads_data)
}
