//! A file format of the program's own: the line `#gauges`, and then a line `NAME UNIT NUMBER...` for each gauge.

use std::sync::Arc;

use h5q_engine::backend::Store;
use h5q_engine::memory::Tree;
use h5q_engine::{ByteSource, Fault, FaultKind, FileFormat, Value};

pub(crate) struct Gauges;

impl FileFormat for Gauges {
    fn name(&self) -> &'static str {
        "gauge log"
    }

    fn recognises(&self, head: &[u8]) -> bool {
        head.starts_with(b"#gauges")
    }

    fn open(&self, file: Arc<dyn ByteSource>) -> Result<Arc<dyn Store>, Fault> {
        let mut bytes = vec![0; file.length() as usize];
        file.read_at(0, &mut bytes)?;
        let mut tree = Tree::new();
        for line in String::from_utf8_lossy(&bytes).lines().skip(1) {
            let damaged = || Fault::new(FaultKind::Damaged, format!("{line:?} is no gauge"));
            let mut words = line.split_whitespace();
            let (name, unit) = words.next().zip(words.next()).ok_or_else(damaged)?;
            let numbers: Result<Vec<f64>, _> = words.map(str::parse).collect();
            let numbers = numbers.map_err(|_| damaged())?;
            tree.set(name, "units", unit.to_owned().into());
            tree.set(name, "$value", Value::from_iter(numbers));
        }
        Ok(Arc::new(tree))
    }
}
