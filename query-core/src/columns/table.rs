//! What a format implements to show an object as a table.

use std::sync::Arc;

use super::array::Array;
use crate::Fault;
use crate::block::Block;

/// An object's columns. Only those that a query names or prints are asked for.
pub trait Table {
    /// The length of each axis of the rows: one for most tables, and several for a grid.
    ///
    /// `None` leaves it to the columns. Those that the query names then decide the length, or else the commonest does.
    fn shape(&self) -> Option<Vec<u64>>;

    /// The columns that are printed if the query names none. Without a shape, those of another length are left out.
    fn names(&self) -> Vec<String>;

    /// The column of exactly this name, which need not be among the [`names`](Self::names).
    ///
    /// # Errors
    ///
    /// Fails if there is such a column, and it cannot be read or does not fit the table.
    fn column(&self, name: &str) -> Result<Option<Field>, Fault>;
}

type Map = dyn Fn(Block) -> Result<Block, Fault> + Send + Sync;

#[derive(Clone)]
enum Refinement {
    Step(String),
    Map(Arc<Map>),
}

/// Where a column's cells come from. Columns that are made of clones of one [`Array`] share its reads.
#[derive(Clone)]
pub struct Field {
    pub(crate) array: Array,
    pub(crate) axes: Vec<usize>,
    refinements: Vec<Refinement>,
    unit: Option<String>,
}

impl Field {
    /// `axes` gives the table's axis for each of the array's. Along the table's other axes the column is repeated.
    ///
    /// The array may have more axes than that. Each cell is then a list.
    pub fn new(array: Array, axes: Vec<usize>) -> Self {
        Self {
            array: array.folded(axes.len()),
            axes,
            refinements: Vec::new(),
            unit: None,
        }
    }

    /// Gives the column a unit, where its format notes that otherwise than in its dataset's attributes.
    #[must_use]
    pub fn with_unit(self, unit: Option<String>) -> Self {
        Self { unit, ..self }
    }

    pub(crate) fn unit(&self) -> Option<&str> {
        self.unit.as_deref().or_else(|| self.array.unit())
    }

    /// One member of each cell or, for a number, one item.
    #[must_use]
    pub fn at(mut self, step: &str) -> Self {
        self.refinements.push(Refinement::Step(step.to_owned()));
        self
    }

    /// The same column with its cells replaced. `map` must keep a block's length, and also gets an empty block.
    #[must_use]
    pub fn map(
        mut self,
        map: impl Fn(Block) -> Result<Block, Fault> + Send + Sync + 'static,
    ) -> Self {
        self.refinements.push(Refinement::Map(Arc::new(map)));
        self
    }

    /// The cells for some elements of the array; `None` if their type lacks a member that was asked for.
    pub(crate) fn cells(&self, elements: &Block) -> Result<Option<Block>, Fault> {
        let mut cells: Option<Block> = None;
        for refinement in &self.refinements {
            cells = match refinement {
                Refinement::Step(step) => cells.as_ref().unwrap_or(elements).descend(step),
                Refinement::Map(map) => Some(map(cells.unwrap_or_else(|| elements.clone()))?),
            };
            if cells.is_none() {
                return Ok(None);
            }
        }
        Ok(Some(cells.unwrap_or_else(|| elements.clone()).with_nulls()))
    }

    /// A block without cells that shows their type.
    pub(crate) fn empty_block(&self) -> Result<Option<Block>, Fault> {
        self.cells(self.array.empty_block())
    }

    /// The key that would read the same of the dataset, such as `$value.x`. Operators look for units by it.
    pub(crate) fn key(&self) -> String {
        let steps = self
            .refinements
            .iter()
            .filter_map(|refinement| match refinement {
                Refinement::Step(step) => Some(step.as_str()),
                Refinement::Map(_) => None,
            });
        steps.fold("$value".to_owned(), |key, step| format!("{key}.{step}"))
    }
}
