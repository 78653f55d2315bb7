//! The added statistics of the dataset that a task measured last.

use crate::Value;

/// `$median>1 and $median<5` with `--select '$median'` would otherwise read each dataset three times.
#[derive(Default)]
pub(crate) struct Measured {
    path: String,
    results: Vec<Measurement>,
}

struct Measurement {
    key: String,
    is_physical: bool,
    result: Option<Value<'static>>,
}

impl Measured {
    /// The result, if the key has been measured for the dataset at this path.
    pub(crate) fn get(
        &self,
        path: &str,
        key: &str,
        is_physical: bool,
    ) -> Option<Option<Value<'static>>> {
        let is_wanted = |known: &&Measurement| known.key == key && known.is_physical == is_physical;
        let known = self.results.iter().find(is_wanted);
        known
            .filter(|_| self.path == path)
            .map(|known| known.result.clone())
    }

    pub(crate) fn insert(
        &mut self,
        path: &str,
        key: &str,
        is_physical: bool,
        result: Option<Value<'static>>,
    ) {
        if self.path != path {
            path.clone_into(&mut self.path);
            self.results.clear();
        }
        self.results.push(Measurement {
            key: key.to_owned(),
            is_physical,
            result,
        });
    }
}
