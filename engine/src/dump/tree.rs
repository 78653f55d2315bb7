//! Putting matches, which come depth first, back together with the links that a search passes over.

use std::collections::HashMap;
use std::io;

use h5q_core::backend::{Kind, ObjectId, Target};
use h5q_core::{Property, Subject, Value, text};

use crate::show::{cell, location};

/// The most characters that are shown of an attribute, and of a dataset's value.
const LONGEST_ATTRIBUTE: usize = 400;
const LONGEST_VALUE: usize = 80;

/// One line of the tree, with the attributes under it. Control characters are escaped already.
pub(super) struct Entry {
    pub(super) name: String,
    /// Type and shape, or where a link leads.
    pub(super) detail: String,
    pub(super) attributes: Vec<(String, String)>,
    pub(super) is_group: bool,
    pub(super) has_children: bool,
}

pub(super) trait Renderer {
    /// Starts an entry inside the open ones.
    fn open(&mut self, entry: &Entry, is_last: bool) -> io::Result<()>;

    fn close(&mut self) -> io::Result<()>;

    fn finish(&mut self) -> io::Result<()>;
}

/// What is kept of one object.
pub(super) struct Node {
    entry: Entry,
    id: ObjectId,
    path: String,
    location: String,
    depth: i128,
    /// The last one first.
    links: Vec<(String, Target)>,
}

impl Node {
    pub(super) fn of(object: &Subject<'_>, shows_value: bool) -> Self {
        let links = object.links();
        let links = links
            .iter()
            .rev()
            .map(|(name, target)| (text::escape(&text::decode(name)).into(), target.clone()));
        let attributes = object.attributes().into_iter();
        let entry = Entry {
            name: text::escape(
                &object
                    .property(Property::Basename)
                    .as_ref()
                    .map(cell)
                    .unwrap_or_default(),
            )
            .into(),
            detail: match shows_value.then(|| single_value(object)).flatten() {
                Some(value) => format!(
                    "{} = {}",
                    detail(object),
                    abridged(value.unwrapped(), LONGEST_VALUE)
                ),
                None => detail(object),
            },
            attributes: attributes
                .map(|(name, value)| {
                    (
                        text::escape(&name).into(),
                        abridged(&value, LONGEST_ATTRIBUTE),
                    )
                })
                .collect(),
            is_group: object.kind() == Kind::Group,
            has_children: false,
        };
        let depth = object
            .property(Property::Depth)
            .and_then(|depth| depth.as_int())
            .unwrap_or(0);
        let path = text::escape(object.name()).into();
        Self {
            entry,
            id: object.id(),
            path,
            location: location(object),
            depth,
            links: links.collect(),
        }
    }
}

fn detail(object: &Subject<'_>) -> String {
    let show = |property| object.property(property).as_ref().map(cell);
    match object.kind() {
        Kind::Group => String::new(),
        Kind::Datatype => "datatype".to_owned(),
        Kind::Dataset => {
            let shape = match show(Property::Shape).as_deref() {
                None => "null".to_owned(),
                Some("[]") => "scalar".to_owned(),
                Some(lengths) => {
                    format!("({})", lengths.trim_matches(['[', ']']).replace(',', ", "))
                }
            };
            [
                show(Property::Dtype),
                Some(shape),
                show(Property::Compression),
            ]
            .into_iter()
            .flatten()
            .collect::<Vec<_>>()
            .join(" ")
        }
    }
}

/// The value of a dataset that holds one number or one text. What cannot be read is no fault of the tree.
fn single_value<'a>(object: &Subject<'a>) -> Option<Value<'a>> {
    const LONGEST_JOINED_TEXT: i128 = 4096;
    object.quietly(|| {
        object
            .property(Property::Size)?
            .as_int()
            .filter(|&size| size <= LONGEST_JOINED_TEXT)?;
        let is_single = object.values()?.shape().iter().all(|&length| length == 1);
        is_single.then(|| object.property(Property::Value))?
    })
}

fn abridged(value: &Value<'_>, longest: usize) -> String {
    let mut shown = if let Value::Float(..) = value {
        cell(value)
    } else {
        value.to_json()
    };
    if let Some((cut, _)) = shown.char_indices().nth(longest) {
        shown.replace_range(cut.., "…");
    }
    shown
}

pub(super) struct Assembler<'a> {
    renderer: &'a mut dyn Renderer,
    max_depth: Option<usize>,
    /// The links still to show in each open entry.
    open: Vec<Vec<(String, Target)>>,
    start_depth: i128,
    first_paths: HashMap<ObjectId, String>,
}

impl<'a> Assembler<'a> {
    pub(super) fn new(renderer: &'a mut dyn Renderer, max_depth: Option<usize>) -> Self {
        Self {
            renderer,
            max_depth,
            open: Vec::new(),
            start_depth: 0,
            first_paths: HashMap::new(),
        }
    }

    pub(super) fn add(&mut self, mut node: Node) -> io::Result<()> {
        if self.open.is_empty() {
            self.start_depth = node.depth;
            node.entry.name = node.location;
        }
        let level = (node.depth - self.start_depth) as usize;
        self.close_down_to(level)?;
        if let Some(target @ (Target::Soft(_) | Target::External(_))) =
            self.show_links_before(Some(&node.entry.name))?
        {
            node.entry.detail = format!("{} {}", self.describe(&target), node.entry.detail)
                .trim_end()
                .to_owned();
        }
        if self.max_depth == Some(level) {
            node.links.clear();
        }
        node.entry.has_children = !node.links.is_empty();
        self.renderer
            .open(&node.entry, self.open.last().is_none_or(Vec::is_empty))?;
        self.open.push(node.links);
        self.first_paths.entry(node.id).or_insert(node.path);
        Ok(())
    }

    pub(super) fn finish(mut self) -> io::Result<()> {
        self.close_down_to(0)
    }

    fn close_down_to(&mut self, level: usize) -> io::Result<()> {
        while self.open.len() > level {
            self.show_links_before(None)?;
            self.open.pop();
            self.renderer.close()?;
        }
        Ok(())
    }

    /// Shows the innermost group's links up to the one with this name, and returns that one's target.
    fn show_links_before(&mut self, wanted: Option<&str>) -> io::Result<Option<Target>> {
        while let Some((name, target)) = self.open.last_mut().and_then(Vec::pop) {
            if wanted == Some(&name) {
                return Ok(Some(target));
            }
            let entry = Entry {
                name,
                detail: self.describe(&target),
                attributes: Vec::new(),
                is_group: false,
                has_children: false,
            };
            self.renderer
                .open(&entry, self.open.last().is_none_or(Vec::is_empty))?;
            self.renderer.close()?;
        }
        Ok(None)
    }

    fn describe(&self, target: &Target) -> String {
        match target {
            Target::Hard(id) => self
                .first_paths
                .get(id)
                .map_or("unreadable".to_owned(), |path| format!("same as {path}")),
            other => format!("-> {}", text::escape(&other.to_string())),
        }
    }
}
