//! The object under test, as predicates and callers see it.

use std::cell::OnceCell;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use crate::array::Slab;
use crate::backend::{
    AskedStatistic, Data, Decoded, Interpreter, Kind, Links, Located, Meaning, Object, ObjectId,
    Target,
};
use crate::filter::{Read, Split};
use crate::session::{Group, Location, Session};
use crate::values::{Mapped, Opening, Packing, Statistics, Values, WeightLimit, sha256};
use crate::{Fault, FaultKind, Key, Property, Value};

/// Reading this many elements takes no longer than reading an object's attributes.
const QUICKLY_READ_ELEMENTS: u64 = 64;

/// An object together with the path that led to it.
///
/// Everything is read on demand. What cannot be read is reported as a [`Problem`](crate::Problem) of the
/// search. The method then returns `None`, and a condition that needed it is unknown.
pub struct Subject<'a> {
    pub(crate) session: &'a Session<'a>,
    pub(crate) location: Location<'a>,
    pub(crate) object: &'a dyn Object,
    pub(crate) parent: Option<&'a Arc<Group>>,
    path: &'a str,
    pub(crate) as_group: OnceCell<Arc<Group>>,
    statistics: OnceCell<Box<Statistics>>,
    serial: OnceCell<u64>,
    /// Whether its values are taken as physical amounts.
    pub(crate) is_physical: bool,
}

impl<'a> Subject<'a> {
    pub(crate) fn new(
        session: &'a Session<'a>,
        location: Location<'a>,
        object: &'a dyn Object,
        parent: Option<&'a Arc<Group>>,
        path: &'a str,
    ) -> Self {
        Self {
            session,
            location,
            object,
            parent,
            path,
            as_group: OnceCell::new(),
            statistics: OnceCell::new(),
            serial: OnceCell::new(),
            is_physical: session.settings.physical,
        }
    }

    /// The file in which the search started, also for an object behind an external link.
    pub fn file(&self) -> &'a Path {
        &self.session.scope.source.file
    }

    /// The object's path.
    pub fn name(&self) -> &'a str {
        self.path
    }

    /// The object's path below the one at which the search of its file started, which is itself `/`.
    pub fn name_below_start(&self) -> &'a str {
        match self.session.scope.start_length.get() {
            Some(&length) if length == self.path.len() => "/",
            Some(&length) if length > 1 => self.path.get(length..).unwrap_or(self.path),
            _ => self.path,
        }
    }

    /// Equal for two subjects exactly when they are the same object of the same file, whatever their paths.
    pub fn identity(&self) -> (u128, ObjectId) {
        self.location.identity()
    }

    /// Whether more than one hard link may lead to the object.
    pub fn has_many_links(&self) -> bool {
        self.object.has_many_links()
    }

    /// What the object is.
    pub fn kind(&self) -> Kind {
        self.object.kind()
    }

    /// What the hard links to this object hold.
    pub fn id(&self) -> ObjectId {
        self.location.id
    }

    /// A number that no other `Subject` in this process has: a key for caching between calls.
    pub fn serial(&self) -> u64 {
        *self.serial.get_or_init(next_serial)
    }

    /// A number that only objects of this file, in this search, have: a key for caching between them.
    pub fn file_serial(&self) -> u64 {
        *self.session.scope.serial.get_or_init(next_serial)
    }

    /// What a key reads of this object. For a path, a function or an added statistic, use a [`BoundKey`](crate::BoundKey).
    pub fn get(&self, key: &Key) -> Option<Value<'a>> {
        let descend = |value: Value<'a>, steps: &[String]| {
            if steps.is_empty() {
                Some(value)
            } else {
                value.descend(steps)
            }
        };
        match &key.read {
            Read::Attribute(splits) => splits
                .iter()
                .find_map(|Split { name, steps }| descend(self.attribute(name)?, steps)),
            Read::Property(Property::Value, steps) => {
                self.or_report(self.values()?.at(steps, WeightLimit::default()))?
            }
            Read::Property(statistic, steps) if statistic.is_statistic() && !steps.is_empty() => {
                self.or_report(Statistics::of(&self.compound_values()?, steps))?
                    .get(*statistic, &self.session.float_presentation())
            }
            Read::OnlyDerived | Read::Added { .. } => None,
            Read::Property(property, steps) => descend(self.property(*property)?, steps),
        }
    }

    /// The attribute of exactly this name.
    pub fn attribute(&self, name: &str) -> Option<Value<'a>> {
        let decoded = self.or_report(self.object.attribute(name))??;
        Some(self.or_null(name, decoded))
    }

    /// All attributes, by name.
    pub fn attributes(&self) -> Vec<(String, Value<'static>)> {
        let mut attributes = Vec::new();
        self.for_each_attribute(|name, value| {
            attributes.push((name.to_owned(), value.into_owned()))
        });
        attributes.sort_by(|a, b| a.0.cmp(&b.0));
        attributes.dedup_by(|a, b| a.0 == b.0);
        attributes
    }

    /// Visits all attributes, in any order, without copying them.
    pub fn for_each_attribute(&self, mut visit: impl FnMut(&str, Value<'_>)) {
        self.or_report(
            self.object
                .attributes(&mut |name, decoded| visit(name, self.or_null(name, decoded))),
        );
    }

    /// The name of each attribute, sorted, with its type as `$dtype` would name it if the backend knows that.
    pub fn attribute_types(&self) -> Vec<(String, Option<String>)> {
        let mut types = Vec::new();
        self.or_report(self.object.attribute_types(&mut |name, dtype| {
            types.push((name.to_owned(), dtype.map(str::to_owned)));
        }));
        types.sort();
        types.dedup_by(|a, b| a.0 == b.0);
        types
    }

    fn attribute_names(&self) -> Vec<String> {
        let mut names = Vec::new();
        self.or_report(
            self.object
                .attributes(&mut |name, _| names.push(name.to_owned())),
        );
        names.sort_unstable();
        names.dedup();
        names
    }

    /// A property, if this kind of object has it.
    pub fn property(&self, property: Property) -> Option<Value<'a>> {
        match property {
            Property::Name => Some(self.path.into()),
            Property::Basename => Some(self.basename().into()),
            Property::Kind => Some(self.kind().name().into()),
            Property::Depth => Some(Value::Int(self.depth() as i128)),
            Property::File => Some(Value::Text(crate::text::decode(
                self.file().as_os_str().as_encoded_bytes(),
            ))),
            Property::Keys => Some(self.attribute_names().into_iter().collect()),
            Property::Attrs => {
                let attributes = self.attributes().into_iter();
                Some(Value::Object(
                    attributes
                        .map(|(name, value)| (name.into(), value))
                        .collect(),
                ))
            }
            Property::Links => self.indirect_links(),
            _ if self.kind() != Kind::Dataset => None,
            Property::Value => self.or_report(self.values()?.at(&[], WeightLimit::default()))?,
            Property::Sha256 => Some(self.or_report(sha256(&self.stored_values()?))?.into()),
            Property::Dims if let Some(interpreter) = self.interpreter() => {
                self.or_report(interpreter.dimensions(self.id()))?
            }
            statistic if statistic.reads_data() => self.statistic(statistic),
            stored => {
                let value = self.or_report(self.object.property(stored));
                self.object
                    .take_warnings()
                    .into_iter()
                    .for_each(|warning| self.report(warning));
                value?
            }
        }
    }

    fn statistic(&self, statistic: Property) -> Option<Value<'static>> {
        let asked = AskedStatistic {
            id: self.id(),
            path: self.path,
            statistic,
            is_physical: self.is_physical,
            warnings: Default::default(),
        };
        // An index has measured without any added convention.
        let decoding = self.or_report(self.decoding_of_values())?;
        if !decoding.is_some_and(|decoding| decoding.changes_values())
            && let Some(known) = self.location.store.known_statistic(&asked)
        {
            asked
                .into_warnings()
                .into_iter()
                .for_each(|warning| self.report(warning));
            return known;
        }
        // A failure is not cached, since each condition has to see it in order to be unknown.
        if self.statistics.get().is_none() {
            let measured = self.or_report(Statistics::of(&self.values()?, &[]))?;
            self.statistics.get_or_init(|| Box::new(measured));
        }
        self.statistics
            .get()?
            .get(statistic, &self.session.float_presentation())
    }

    /// The value of `$links`.
    fn indirect_links(&self) -> Option<Value<'static>> {
        let text = |bytes: &[u8]| Some(Value::from(crate::text::decode(bytes).into_owned()));
        let describe = |(name, target): (&[u8], &Target)| {
            let (path, file) = match target {
                Target::Soft(path) => (text(path), None),
                Target::External(link) => (text(&link.1), text(&link.0)),
                Target::Hard(_) | Target::Unknown => return None,
            };
            let is_broken = match self.session.follow(self.location, target, &mut 0) {
                Err(fault) if fault.is_not_indexed() => self.or_report(Err(fault)),
                outcome => Some(outcome.is_err()),
            };
            let members = [
                ("name", text(name)),
                ("target", path),
                ("file", file),
                ("broken", is_broken.map(Value::Bool)),
            ];
            let present = members
                .into_iter()
                .filter_map(|(name, value)| Some((name.into(), value?)));
            Some(Value::Object(present.collect()))
        };
        let links: Vec<_> = self.links().iter().filter_map(describe).collect();
        (!links.is_empty()).then_some(Value::List(links))
    }

    /// The values, unless their type shows that they have no members.
    pub(crate) fn compound_values(&self) -> Option<Values<'a>> {
        let dtype = self.property(Property::Dtype)?;
        let name = dtype.as_text()?;
        (name == "compound" || name.starts_with("complex")).then(|| self.values())?
    }

    /// A dataset's values as its format means them, unless the search is raw.
    pub fn values(&self) -> Option<Values<'a>> {
        self.values_or_reason()?.ok()
    }

    /// As [`values`](Self::values), but with the reason if the dataset is of a sort that has none.
    pub fn values_or_reason(&self) -> Option<Result<Values<'a>, &'static str>> {
        let stored = self.stored_values()?;
        let meaning = match self.interpreter() {
            _ if self.session.settings.raw => return Some(Ok(stored)),
            Some(interpreter) => self.or_report(self.interpret(interpreter, stored.data))?,
            None => match Packing::of(&|name| self.attribute(name))
                .filter(|_| stored.data.is_numeric())
            {
                Some(packing) => {
                    Meaning::Decoded(Box::new(Mapped::new(stored.data, move |block, _| {
                        Ok(packing.mask_and_scale(block))
                    })))
                }
                None => Meaning::Stored(stored.data),
            },
        };
        let (is_decoded, data) = match meaning {
            // Whatever wraps the stored array may have reordered it, so its bytes must not be taken for the values.
            Meaning::Stored(data) => (data.stored().is_some(), data),
            Meaning::Decoded(data) => (true, data),
            Meaning::NoValues(reason) => return Some(Err(reason)),
        };
        Some(Ok(Values {
            data,
            is_decoded,
            subject: stored.subject,
            opening: Opening::Interpreted,
        }))
    }

    /// A dataset's array as it is stored, whatever the search's settings.
    pub fn stored_values(&self) -> Option<Values<'a>> {
        let data = self.or_report(self.object.data())??;
        let element_count = Slab::whole(data.shape()).element_count();
        if element_count > QUICKLY_READ_ELEMENTS {
            self.session.begin_reading(element_count);
        }
        Some(Values {
            data,
            is_decoded: false,
            subject: self.copy(),
            opening: Opening::Stored,
        })
    }

    pub(crate) fn interpreter(&self) -> Option<&'a dyn Interpreter> {
        self.location.store.interpreter()
    }

    fn interpret(
        &self,
        interpreter: &'a dyn Interpreter,
        stored: Box<dyn Data + 'a>,
    ) -> Result<Meaning<'a>, Fault> {
        let above = self
            .parent
            .into_iter()
            .flat_map(Group::lineage)
            .map(|group| group.location());
        let in_this_file = above.take_while(|group| Arc::ptr_eq(group.store, self.location.store));
        let decoding = self.decoding_of_values()?;
        let dataset = Located {
            decoding: decoding.as_ref(),
            id: self.id(),
            name: self.basename(),
            ancestors: &in_this_file.map(|group| group.id).collect::<Vec<_>>(),
            is_physical: self.is_physical,
            warn: &|warning| self.report(warning),
        };
        interpreter.values(&dataset, stored)
    }

    /// Another value that an attribute with this value also matches as.
    pub(crate) fn other_reading(&self, attribute: &Value<'_>) -> Option<Value<'static>> {
        let Value::List(items) = attribute else {
            return None;
        };
        self.interpreter()
            .filter(|_| !self.session.settings.raw)?
            .other_reading(items)
    }

    /// The same object, with its values taken as physical amounts.
    #[doc(hidden)]
    pub fn as_physical(&self) -> Self {
        Self {
            is_physical: true,
            ..self.copy()
        }
    }

    /// The same object in the same view, without what has been cached.
    fn copy(&self) -> Self {
        Self {
            is_physical: self.is_physical,
            ..Self::new(
                self.session,
                self.location,
                self.object,
                self.parent,
                self.path,
            )
        }
    }

    /// A group's links in search order, whatever they lead to.
    pub fn links(&self) -> Links {
        let mut links = Links::default();
        if self.kind() == Kind::Group {
            self.or_report(self.object.links(&mut links));
            links.sort();
        }
        links
    }

    /// Reports a problem with this object to the search.
    pub fn report(&self, fault: Fault) {
        self.session.report(Some(self.path), fault);
    }

    /// Runs `read`, and returns its result only if all that it asked for was readable.
    ///
    /// Otherwise the search gets an error, even where the cause is only a warning, as an undecodable attribute is.
    pub fn read_fully<T>(&self, read: impl FnOnce() -> T) -> Option<T> {
        self.session.required(self.path, || {
            let (result, has_read_all) = self.session.track_reads(read);
            has_read_all.then_some(result)
        })
    }

    /// Runs `read` without reporting its problems, for what is only nice to have.
    pub fn quietly<T>(&self, read: impl FnOnce() -> T) -> T {
        self.session.capture(read).0
    }

    /// Runs `read`, and returns the errors and warnings that it raises instead of reporting them.
    pub fn capturing<T>(&self, read: impl FnOnce() -> T) -> (T, Vec<Fault>) {
        let (result, problems) = self.session.capture(read);
        let faults = problems.into_iter().map(|problem| problem.fault);
        (result, faults.collect())
    }

    pub(crate) fn or_report<T>(&self, outcome: Result<T, Fault>) -> Option<T> {
        outcome.map_err(|fault| self.report(fault)).ok()
    }

    pub(crate) fn has_attribute(&self, name: &str) -> bool {
        self.or_report(self.object.has_attribute(name))
            .unwrap_or(false)
    }

    pub(crate) fn basename(&self) -> &'a str {
        let start = self.parent.map_or(0, |parent| parent.path_length);
        self.path[start..]
            .strip_prefix('/')
            .unwrap_or(&self.path[start..])
    }

    /// This object as the parent of what it links to.
    pub(crate) fn group(&self) -> &Arc<Group> {
        let relatives = self.session.run.relatives;
        self.as_group.get_or_init(|| {
            Group::new(
                self.parent.cloned(),
                self.location,
                self.basename(),
                relatives,
            )
        })
    }

    /// The value of `$depth`.
    pub fn depth(&self) -> usize {
        self.parent.map_or(0, |parent| parent.depth + 1)
    }

    fn or_null<'v>(&self, name: &str, decoded: Decoded<'v>) -> Value<'v> {
        decoded.unwrap_or_else(|fault| {
            let fault = fault.within(format_args!("attribute {name:?} cannot be decoded"));
            let file_is_at_fault = matches!(fault.kind(), FaultKind::Io | FaultKind::Truncated);
            self.report(if file_is_at_fault {
                fault
            } else {
                fault.into_warning_of_unread()
            });
            Value::Null
        })
    }
}

fn next_serial() -> u64 {
    static NEXT: AtomicU64 = AtomicU64::new(1);
    NEXT.fetch_add(1, Ordering::Relaxed)
}
