//! A key that is ready to be read, for output.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};

use super::compile::Compiler;
use super::derive;
use crate::derived::Derived;
use crate::syntax::key_parts::split_alias;
use crate::{FilterError, Key, Place, Registry, Subject, Value};

/// A key with its path and functions bound, which reads the same value as in a filter.
///
/// ```
/// use h5q_core::backend::Source;
/// use h5q_core::{BoundKey, Registry, Search, memory::Tree};
///
/// let mut tree = Tree::new();
/// tree.set("/", "site", "north".into());
/// tree.group("/run");
///
/// let site = BoundKey::compile("..@site", &Registry::new())?;
/// let run = Source::new("memory").at("/run");
/// let (value, _) = Search::default().inspect(&tree, &run, |run| site.read(run).map(|site| site.to_string()))?;
/// assert_eq!(value.as_deref(), Some("north"));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct BoundKey {
    key: Key,
    derived: Option<Derived>,
    /// For `KEY as NAME`: the name, and the key that the whole text is if an attribute or a link is called so.
    alias: Option<(String, Option<Box<Self>>)>,
    usage: Arc<KeyUsage>,
}

/// How often a [`BoundKey`] has been read and was there, and was not.
#[derive(Debug, Default)]
pub struct KeyUsage {
    is_ever_present: AtomicBool,
    missing: AtomicU64,
}

impl KeyUsage {
    /// Whether any object has had the key.
    pub fn is_ever_present(&self) -> bool {
        self.is_ever_present.load(Relaxed)
    }

    /// How many objects have lacked it.
    pub fn missing(&self) -> u64 {
        self.missing.load(Relaxed)
    }
}

impl BoundKey {
    /// Parses and binds a key, which may be named: `KEY as NAME`.
    ///
    /// # Errors
    ///
    /// Fails if the key is malformed, or calls an unknown function. The error shows its place in `text`.
    pub fn compile(text: &str, registry: &Registry) -> Result<Self, FilterError> {
        let bind = |text| {
            let key = Key::at(text, Place::at(0))?;
            let derived = derive::bind(&key, &mut Compiler::outside_plan(registry))?;
            Ok(Self {
                key,
                derived,
                alias: None,
                usage: Arc::default(),
            })
        };
        let named = match split_alias(text) {
            Some((key, name)) => bind(key).map(|key| Self {
                alias: Some((name.to_owned(), bind(text).ok().map(Box::new))),
                ..key
            }),
            None => bind(text),
        };
        named.map_err(|error: FilterError| error.in_text(text))
    }

    /// The same key for a single use. It leaves nothing behind in the groups that its path starts at.
    #[must_use]
    pub fn for_one_object(mut self) -> Self {
        self.derived.iter_mut().for_each(Derived::disable_cache);
        self
    }

    /// What to call the key's column: the name after `as`, or else the key as it was written.
    pub fn label(&self) -> &str {
        self.alias
            .as_ref()
            .map_or(self.key.as_str(), |(name, _)| name)
    }

    /// The key as it was parsed.
    pub fn key(&self) -> &Key {
        &self.key
    }

    /// What the key reads for an object. A function's failure is reported, and the key is then missing.
    pub fn read<'a>(&self, subject: &Subject<'a>) -> Option<Value<'a>> {
        let read = |key: &Self| match &key.derived {
            Some(derived) => subject.or_report(derived.read(subject))?,
            None => subject.get(&key.key),
        };
        let whole_text = self.alias.as_ref().and_then(|(_, whole)| whole.as_deref());
        let (value, has_read_all) = subject
            .session
            .track_reads(|| whole_text.and_then(read).or_else(|| read(self)));
        if value.is_none() && has_read_all {
            self.usage.missing.fetch_add(1, Relaxed);
        } else if !self.usage.is_ever_present() {
            self.usage.is_ever_present.store(true, Relaxed);
        }
        value
    }

    /// What the reads so far, and those to come, find.
    pub fn usage(&self) -> Arc<KeyUsage> {
        Arc::clone(&self.usage)
    }
}
