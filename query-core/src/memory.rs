//! A backend that lives in memory, for tests and examples.

use std::collections::BTreeMap;
use std::ops::ControlFlow;
use std::sync::Arc;

use crate::array::{Elements, Slab};
use crate::backend::{
    Backend, Data, Decoded, Kind, Links, Object, ObjectId, Source, Store, Target,
};
use crate::{Event, Fault, Plan, Problem, Property, Search, Value};

/// A tree of objects. As a [`Backend`] it opens every source as itself.
#[derive(Clone)]
pub struct Tree {
    nodes: Arc<Vec<Node>>,
}

#[derive(Clone, Default)]
struct Node {
    /// Attributes, and properties under their `$` names.
    entries: BTreeMap<String, Value<'static>>,
    links: BTreeMap<String, Target>,
    has_many_links: bool,
}

impl Default for Tree {
    fn default() -> Self {
        Self {
            nodes: Arc::new(vec![Node::default()]),
        }
    }
}

impl Tree {
    /// A tree with only its root.
    pub fn new() -> Self {
        Self::default()
    }

    /// The object at `path`. It and the groups above it are made if they are absent.
    pub fn group(&mut self, path: &str) -> ObjectId {
        let nodes = Arc::make_mut(&mut self.nodes);
        path.split('/')
            .filter(|name| !name.is_empty())
            .fold(0, |parent, name| {
                if let Some(Target::Hard(id)) = nodes[parent as usize].links.get(name) {
                    return *id;
                }
                let id = nodes.len() as ObjectId;
                nodes.push(Node::default());
                nodes[parent as usize]
                    .links
                    .insert(name.to_owned(), Target::Hard(id));
                id
            })
    }

    /// Sets an attribute or a property. Setting `$value` or `$shape` makes the object a dataset.
    pub fn set(&mut self, path: &str, key: &str, value: Value<'static>) {
        let id = self.group(path);
        Arc::make_mut(&mut self.nodes)[id as usize]
            .entries
            .insert(key.to_owned(), value);
    }

    /// Adds a link to the group at `path`.
    pub fn link(&mut self, path: &str, name: &str, target: Target) {
        let id = self.group(path);
        let nodes = Arc::make_mut(&mut self.nodes);
        if let Target::Hard(linked) = target
            && let Some(node) = nodes.get_mut(linked as usize)
        {
            node.has_many_links = true;
        }
        nodes[id as usize].links.insert(name.to_owned(), target);
    }

    /// The paths that match, or the first error.
    pub fn find(&self, plan: &Plan) -> Result<Vec<String>, Problem> {
        self.search(&Search::default(), plan, "/")
    }

    /// The paths that a search from `start` finds, or the first error.
    pub fn search(
        &self,
        search: &Search,
        plan: &Plan,
        start: &str,
    ) -> Result<Vec<String>, Problem> {
        let mut found = Ok(Vec::new());
        let sources = std::iter::once(Ok(Source::new("memory").at(start)));
        let sink = |event| {
            match (event, &mut found) {
                (Event::Match(path), Ok(paths)) => paths.push(path),
                (Event::Problem(problem), Ok(_)) if !problem.is_warning() => found = Err(problem),
                _ => {}
            }
            ControlFlow::Continue(())
        };
        search.run(
            plan,
            self,
            sources,
            |subject| subject.name().to_owned(),
            sink,
        );
        found
    }

    pub(crate) fn matches(&self, plan: &Plan, path: &str) -> Result<bool, Problem> {
        Ok(!self
            .search(
                &Search {
                    max_depth: Some(0),
                    ..Search::default()
                },
                plan,
                path,
            )?
            .is_empty())
    }
}

impl Backend for Tree {
    fn open(&self, _: &Source) -> Result<Option<Arc<dyn Store>>, Fault> {
        Ok(Some(Arc::new(self.clone())))
    }
}

impl Store for Tree {
    fn identity(&self) -> u128 {
        0
    }

    fn root(&self) -> ObjectId {
        0
    }

    fn object(&self, id: ObjectId) -> Result<Box<dyn Object + '_>, Fault> {
        let absent = || {
            Fault::new(
                crate::FaultKind::Damaged,
                format!("there is no object {id}"),
            )
        };
        Ok(Box::new(self.nodes.get(id as usize).ok_or_else(absent)?))
    }
}

impl Object for &Node {
    fn kind(&self) -> Kind {
        if self.entries.contains_key("$value") || self.entries.contains_key("$shape") {
            Kind::Dataset
        } else {
            Kind::Group
        }
    }

    fn has_many_links(&self) -> bool {
        self.has_many_links
    }

    fn attribute(&self, name: &str) -> Result<Option<Decoded<'_>>, Fault> {
        Ok(self.entries.get(name).map(|value| match value {
            Value::Text(text) => Ok(Value::from(&**text)),
            other => Ok(other.clone()),
        }))
    }

    fn attributes(&self, visit: &mut dyn FnMut(&str, Decoded<'_>)) -> Result<(), Fault> {
        let attributes = self
            .entries
            .iter()
            .filter(|(name, _)| Property::named(name).is_none());
        attributes.for_each(|(name, value)| visit(name, Ok(value.clone())));
        Ok(())
    }

    fn links(&self, links: &mut Links) -> Result<(), Fault> {
        self.links
            .iter()
            .for_each(|(name, target)| links.push(name.as_bytes(), target.clone()));
        Ok(())
    }

    fn property(&self, property: Property) -> Result<Option<Value<'_>>, Fault> {
        let derived = || {
            let array = Array::new(self.entries.get("$value")?);
            match property {
                Property::Shape => Some(array.shape.into_iter().collect()),
                Property::Ndim => Some((array.shape.len() as u64).into()),
                Property::Size => Some((array.elements.len() as u64).into()),
                _ => None,
            }
        };
        Ok(self.entries.get(property.name()).cloned().or_else(derived))
    }

    fn data(&self) -> Result<Option<Box<dyn Data + '_>>, Fault> {
        Ok(self
            .entries
            .get("$value")
            .map(|value| Box::new(Array::new(value)) as _))
    }
}

/// Nested lists as an array, with as many axes as are regular.
struct Array<'a> {
    shape: Vec<u64>,
    elements: Vec<&'a Value<'static>>,
}

impl<'a> Array<'a> {
    fn new(value: &'a Value<'static>) -> Self {
        let mut array = Self {
            shape: Vec::new(),
            elements: vec![value],
        };
        while let Some(Value::List(first)) = array.elements.first() {
            let rows = array.elements.iter().map(|row| match row {
                Value::List(items) if items.len() == first.len() => Some(items),
                _ => None,
            });
            let Some(rows) = rows.collect::<Option<Vec<_>>>() else {
                break;
            };
            array.shape.push(first.len() as u64);
            array.elements = rows.into_iter().flatten().collect();
        }
        array
    }
}

impl Data for Array<'_> {
    fn shape(&self) -> &[u64] {
        &self.shape
    }

    fn is_numeric(&self) -> bool {
        !self
            .elements
            .iter()
            .any(|element| element.any_element(&mut |part| part.as_f64().is_none()))
    }

    fn read(&self, slab: &Slab) -> Result<Elements, Fault> {
        let offsets =
            slab.spans()
                .iter()
                .zip(&self.shape)
                .fold(vec![0], |outer, (span, length)| {
                    outer
                        .iter()
                        .flat_map(|row| {
                            (0..span.count)
                                .map(move |index| row * length + span.start + index * span.step)
                        })
                        .collect()
                });
        Ok(Elements::Other(
            offsets
                .into_iter()
                .map(|offset| self.elements[offset as usize].clone())
                .collect(),
        ))
    }
}
