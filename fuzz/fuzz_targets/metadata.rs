//! The native reader on any bytes: links, attributes and properties, and the attribute prefilter.
#![no_main]

#[path = "../../h5-backend/tests/support/mod.rs"]
mod support;

use std::ops::ControlFlow;
use std::sync::{Arc, LazyLock};

use h5q_core::backend::{Backend, Source, Store};
use h5q_core::{Fault, Plan, Search};

static PLAN: LazyLock<Plan> =
    LazyLock::new(|| Plan::compile("a1=m/s and half>0", &h5q_operators::registry()).unwrap());

struct Image<'a>(&'a [u8]);

impl Backend for Image<'_> {
    fn open(&self, _: &Source) -> Result<Option<Arc<dyn Store>>, Fault> {
        h5q_backend::Hdf5::default()
            .open_bytes(self.0.to_vec())
            .map(Some)
    }
}

libfuzzer_sys::fuzz_target!(|image: &[u8]| {
    support::image_transcript(image, false);
    let mut search = Search::default();
    search.threads = 1;
    search.run(
        &PLAN,
        &Image(image),
        [Ok(Source::new(""))].into_iter(),
        |_| (),
        |_| ControlFlow::Continue(()),
    );
});
