//! MATLAB 7.3. Every array is stored with its axes reversed, and says what it is in `MATLAB_class`.

use std::cell::Cell;

use h5q_core::backend::{Data, Kind, Links, Meaning, Target};
use h5q_core::data::{Block, Elements, Mapped, Records, Slab};
use h5q_core::{Fault, FaultKind, Property, Value, text};

use crate::arrays::{Texts, Transposed};
use crate::convention::{Claim, Convention, Dataset};
use crate::file::{Fact, File, MAX_HELD_ELEMENTS, Node, Result, whole_block};
use crate::value::lengths;
use crate::view::Container;

/// The groups that hold the contents of cells and of objects.
const HIDDEN_GROUPS: [&[u8]; 2] = [b"#refs#", b"#subsystem#"];

const MAX_CELL_NESTING: usize = 64;
/// What an array within a cell, and a number that is held as a plain value, count as towards the limit on elements.
const OBJECT_COST: u64 = 64;
const VALUE_COST: u64 = 4;

pub(super) struct Matlab;

/// Whether the file has the group that MATLAB's references point into.
struct HasReferences(bool);

impl Fact for HasReferences {
    fn find(file: &File) -> Self {
        Self(
            file.links(file.store.root())
                .is_ok_and(|links| links.find(HIDDEN_GROUPS[0]).is_some()),
        )
    }
}

/// What a dataset's elements stand for.
#[derive(Clone, Copy, PartialEq)]
enum Content {
    Numbers,
    Booleans,
    Characters,
    /// References to other arrays: a cell array, or one field of an array of structs.
    Cells,
    /// The shape of an array that has no elements.
    Empty,
    /// A handle into `#subsystem#`, as for a `string`, a `datetime` or a `table`.
    Object,
}

fn content(file: &File, dataset: &Node<'_>) -> Option<Content> {
    let Some(class) = dataset.text("MATLAB_class") else {
        return (file.view.logical
            && dataset.dtype() == "reference"
            && file.fact::<HasReferences>().0)
            .then_some(Content::Cells);
    };
    let is_set = |flag| {
        dataset
            .attribute(flag)
            .is_some_and(|value| value.unwrapped().as_int() != Some(0))
    };
    Some(match &*class {
        _ if is_set("MATLAB_empty") => Content::Empty,
        _ if is_set("MATLAB_object_decode") => Content::Object,
        _ if dataset.dtype() == "reference" => Content::Cells,
        "char" if dataset.dtype().contains("int") => Content::Characters,
        "logical" => Content::Booleans,
        _ => Content::Numbers,
    })
}

impl Convention for Matlab {
    fn claim<'a>(
        &self,
        dataset: &Dataset<'a, '_>,
        stored: Box<dyn Data + 'a>,
    ) -> Result<Claim<'a>> {
        let Dataset { file, node, .. } = *dataset;
        Ok(Claim::Meant(match content(file, node) {
            Some(content) if file.container == Container::Matlab5 && content != Content::Object => {
                return Ok(Claim::Declined(stored));
            }
            Some(Content::Object) => Meaning::NoValues(
                "it is a MATLAB object, whose numbers are only a handle; --raw gives them",
            ),
            Some(Content::Numbers) if file.view.logical => {
                return Ok(Claim::Declined(Box::new(Transposed::new(stored))));
            }
            Some(content) if file.view.logical => {
                Meaning::Decoded(logical_array(file, content, stored)?)
            }
            Some(Content::Empty) => Meaning::NoValues(
                "it is an empty MATLAB array, whose numbers are only its shape; --logical shows that",
            ),
            Some(Content::Characters) => {
                // MATLAB's second axis runs along the text, and is stored as the second last.
                let axis = stored.shape().len().saturating_sub(2);
                Meaning::Decoded(texts(stored, axis))
            }
            _ => return Ok(Claim::Declined(stored)),
        }))
    }

    fn logical_links(&self, file: &File, group: &Node<'_>, stored: &Links) -> Option<Links> {
        if group.id != file.store.root()
            || !stored.iter().any(|(name, _)| HIDDEN_GROUPS.contains(&name))
        {
            return None;
        }
        let mut shown = Links::default();
        for (name, target) in stored
            .iter()
            .filter(|(name, _)| !HIDDEN_GROUPS.contains(name))
        {
            shown.push(name, target.clone());
        }
        Some(shown)
    }

    fn logical_property(
        &self,
        file: &File,
        dataset: &Node<'_>,
        property: Property,
    ) -> Result<Option<Value<'static>>> {
        let is_as_stored = dataset.kind() == Kind::Dataset && file.container != Container::Matlab5;
        let Some(content) = content(file, dataset).filter(|_| is_as_stored) else {
            return Ok(None);
        };
        Ok(match (content, property) {
            (Content::Booleans, Property::Dtype) => Some("bool".into()),
            (Content::Empty, Property::Dtype) => dataset
                .text("MATLAB_class")
                .and_then(dtype_of_class)
                .map(Value::from),
            (_, Property::Dtype) | (Content::Empty, Property::Chunks) => None,
            (Content::Empty, _) => Some(
                Nothing::read(&*dataset.data()?)?
                    .shape
                    .into_iter()
                    .collect(),
            ),
            _ => match dataset.object.property(property)? {
                Some(Value::List(axes)) => {
                    Some(axes.into_iter().rev().map(Value::into_owned).collect())
                }
                _ => None,
            },
        })
    }
}

fn dtype_of_class(class: String) -> Option<String> {
    match &*class {
        "double" => Some("float64".to_owned()),
        "single" => Some("float32".to_owned()),
        "logical" => Some("bool".to_owned()),
        "char" => Some("uint16".to_owned()),
        _ => class
            .trim_start_matches('u')
            .starts_with("int")
            .then_some(class),
    }
}

/// A dataset's stored array as MATLAB shows it.
pub(crate) fn shown_array<'a>(
    file: &'a File,
    dataset: &Node<'_>,
    stored: Box<dyn Data + 'a>,
) -> Result<Box<dyn Data + 'a>> {
    match content(file, dataset) {
        Some(content) => logical_array(file, content, stored),
        None => Ok(stored),
    }
}

/// An array as MATLAB shows it.
fn logical_array<'a>(
    file: &'a File,
    content: Content,
    stored: Box<dyn Data + 'a>,
) -> Result<Box<dyn Data + 'a>> {
    if content == Content::Empty {
        return Ok(Box::new(Nothing::read(&*stored)?));
    }
    let array = Box::new(Transposed::new(stored));
    Ok(match content {
        Content::Characters => {
            let axis = usize::from(array.shape().len() > 1);
            texts(array, axis)
        }
        Content::Booleans => Box::new(Mapped::new(array, |numbers, _| {
            Ok(numbers
                .into_f64()
                .unwrap_or_default()
                .into_iter()
                .map(|number| number != 0.0)
                .collect())
        })),
        Content::Cells => {
            let contents = move |references, _: &_| Cells::new(file).contents(references, 1);
            // Each cell can hold a large array of its own type, so a batch is one cell.
            Box::new(Mapped::new(array, contents).in_blocks_of(8))
        }
        _ => array,
    })
}

fn texts<'a>(characters: Box<dyn Data + 'a>, axis: usize) -> Box<dyn Data + 'a> {
    let shape = characters.shape().to_vec();
    if shape.is_empty() {
        return characters;
    }
    let has_several_rows = Slab::whole(&shape).element_count() > shape[axis];
    // MATLAB pads the shorter rows with spaces.
    let join: fn(&[u32]) -> String = if has_several_rows {
        |codes| unicode(codes).trim_end_matches(' ').to_owned()
    } else {
        unicode
    };
    Box::new(Texts::new(characters, shape, axis, join).without_list_of_one())
}

/// MATLAB writes UTF-16, and some other writers UTF-32.
fn unicode(codes: &[u32]) -> String {
    match codes
        .iter()
        .map(|&code| u16::try_from(code))
        .collect::<std::result::Result<Vec<_>, _>>()
    {
        Ok(units) => String::from_utf16_lossy(&units),
        Err(_) => codes
            .iter()
            .map(|&code| char::from_u32(code).unwrap_or(char::REPLACEMENT_CHARACTER))
            .collect(),
    }
}

/// An array that has a shape, but no elements.
struct Nothing {
    shape: Vec<u64>,
}

impl Nothing {
    fn read(stored: &dyn Data) -> Result<Self> {
        let is_empty = |shape: &Vec<u64>| shape.len() <= 32 && shape.contains(&0);
        let shape =
            lengths(&Value::List(whole_block(stored)?.into_bounded_values()?)).filter(is_empty);
        // MATLAB also marks a struct without fields as empty, whatever its shape.
        Ok(Self {
            shape: shape.unwrap_or_else(|| vec![0, 0]),
        })
    }
}

impl Data for Nothing {
    fn shape(&self) -> &[u64] {
        &self.shape
    }

    fn is_numeric(&self) -> bool {
        true
    }

    fn read(&self, _: &Slab) -> Result<Elements> {
        Ok(Elements::Double(Vec::new()))
    }
}

/// Reads what one cell holds, cells and structs within it included.
struct Cells<'a> {
    file: &'a File,
    /// How many more elements may be read. References can form cycles, and can name one array many times.
    allowance: Cell<u64>,
}

impl<'a> Cells<'a> {
    fn new(file: &'a File) -> Self {
        Self {
            file,
            allowance: Cell::new(MAX_HELD_ELEMENTS),
        }
    }

    /// One element for each reference.
    fn contents(&self, references: Block, depth: usize) -> Result<Block> {
        let mut cells = Block::default();
        for reference in references.into_values() {
            // A file before version 7.3 has no paths within cells, and refers to objects by their numbers.
            let referent = match reference.as_int() {
                Some(id) => Some(self.file.node(id as u64)?),
                None => self.file.referent(&reference)?,
            };
            let cell = referent.map_or_else(|| Ok(null()), |node| self.element(&node, depth))?;
            if cells.is_empty() {
                cells = cell;
                continue;
            }
            // Cells of different types are joined as plain values, which take far more room.
            self.charge(
                VALUE_COST.saturating_mul(
                    cell.weight(0..1)
                        + if cells.len() == 1 {
                            cells.weight(0..1)
                        } else {
                            0
                        },
                ),
                depth,
            )?;
            cells.append(&cell, 0..1);
        }
        Ok(cells)
    }

    fn charge(&self, elements: u64, depth: usize) -> Result<()> {
        let allowance = self
            .allowance
            .get()
            .checked_sub(elements)
            .filter(|_| depth <= MAX_CELL_NESTING);
        self.allowance.set(allowance.ok_or_else(|| {
            let message = format!("a cell exceeds the limit of {MAX_HELD_ELEMENTS} elements, or of {MAX_CELL_NESTING} levels");
            Fault::new(FaultKind::Limit, message)
        })?);
        Ok(())
    }

    /// A block whose one element is all that an object holds.
    fn element(&self, node: &Node<'_>, depth: usize) -> Result<Block> {
        let count = node
            .shape()
            .map_or(0, |shape| Slab::whole(&shape).element_count());
        self.charge(count.saturating_add(OBJECT_COST), depth)?;
        if node.kind() == Kind::Group {
            return self.members(node, depth);
        }
        let content = content(self.file, node).unwrap_or(Content::Numbers);
        let array = match content {
            Content::Object => return Ok(null()),
            Content::Empty if node.text("MATLAB_class").as_deref() == Some("char") => {
                return Ok(Block::from_values(vec!["".into()]));
            }
            _ if content == Content::Empty || count == 0 => {
                return Ok(Block::default().into_lists([0]));
            }
            // The references are followed below, so that they draw on this allowance.
            Content::Cells => logical_array(self.file, Content::Numbers, node.data()?)?,
            _ => logical_array(self.file, content, node.data()?)?,
        };
        let mut elements = whole_block(&*array)?;
        if content == Content::Cells {
            elements = self.contents(elements, depth + 1)?;
        }
        Ok(elements.into_arrays(1, array.shape()))
    }

    fn members(&self, group: &Node<'_>, depth: usize) -> Result<Block> {
        let mut members = Vec::new();
        for (name, target) in self.file.links(group.id)?.iter() {
            if let Target::Hard(id) = target {
                members.push((
                    text::decode(name).into_owned(),
                    self.element(&self.file.node(*id)?, depth + 1)?,
                ));
            }
        }
        Ok(Records::from_members(1, members).into())
    }
}

fn null() -> Block {
    Block::from_values(vec![Value::Null])
}
