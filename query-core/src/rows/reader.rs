//! A table's arrays on one thread. Each is opened when it is first read.

use std::cell::OnceCell;

use super::layout::Layout;
use super::plan::RowPlan;
use super::tasks::Band;
use crate::array::Slab;
use crate::backend::{Data, Object};
use crate::block::Block;
use crate::columns::ObjectRef;
use crate::session::Session;
use crate::{Fault, FaultKind, Subject};

/// The open datasets of one array.
type Objects<'l> = OnceCell<Vec<Box<dyn Object + 'l>>>;

pub(super) struct TableReader<'a, 'l> {
    pub(super) session: &'a Session<'a>,
    pub(super) plan: &'a RowPlan,
    pub(super) layout: &'l Layout,
    /// The larger slab that this task is a part of, if the tasks share chunks.
    band: Option<&'a Band>,
    objects: &'a [Objects<'l>],
    arrays: Vec<OnceCell<Box<dyn Data + 'a>>>,
}

/// Calls `read` with a reader. It is a callback since the arrays borrow from objects that have to live somewhere.
pub(super) fn with_reader<T>(
    session: &Session<'_>,
    plan: &RowPlan,
    layout: &Layout,
    band: Option<&Band>,
    read: impl FnOnce(&TableReader<'_, '_>) -> T,
) -> T {
    let objects: Vec<Objects<'_>> = layout.arrays.iter().map(|_| OnceCell::new()).collect();
    let arrays = layout.arrays.iter().map(|_| OnceCell::new()).collect();
    let reader = TableReader {
        session,
        plan,
        layout,
        band,
        objects: &objects,
        arrays,
    };
    read(&reader)
}

pub(super) fn changed() -> Fault {
    Fault::new(FaultKind::Io, "the table changed while it was read")
}

impl<'a, 'l: 'a> TableReader<'a, 'l> {
    /// The part of an array that a slab of the table covers.
    pub(super) fn slab_of(&self, array: usize, rows: &Slab) -> Slab {
        Slab::new(
            self.layout.arrays[array]
                .axes
                .iter()
                .map(|&axis| rows.spans()[axis])
                .collect(),
        )
    }

    /// The elements in a slab of an array.
    pub(super) fn read(&self, array: usize, slab: &Slab) -> Result<Block, Fault> {
        self.session.check_running()?;
        let data = self.data(array)?;
        let block = match self
            .band
            .and_then(|band| band.window(array, data, self.slab_of(array, &band.slab)))
        {
            Some(window) => window.assemble(data, slab),
            None => data.read_block(slab),
        };
        let datasets = self.layout.arrays[array].array.datasets();
        for (object, place) in self.objects[array]
            .get()
            .into_iter()
            .flatten()
            .zip(&datasets)
        {
            object
                .take_warnings()
                .into_iter()
                .for_each(|warning| self.session.report(Some(&place.path), warning));
        }
        match (block, datasets.first()) {
            (Ok(block), _) if block.len() as u64 != slab.element_count() => Err(changed()),
            (Err(fault), Some(dataset)) if dataset.path != self.layout.object.path => {
                Err(fault.within(&dataset.path))
            }
            (block, _) => block,
        }
    }

    /// Calls `look` with an object of the table.
    pub(super) fn with_object<T>(
        &self,
        place: &ObjectRef,
        look: impl FnOnce(&Subject<'_>) -> Result<T, Fault>,
    ) -> Result<T, Fault> {
        self.session.with_group(&place.entry, &place.path, look)?
    }

    fn data(&self, number: usize) -> Result<&(dyn Data + 'a), Fault> {
        if let Some(data) = self.arrays[number].get() {
            return Ok(&**data);
        }
        let array = &self.layout.arrays[number].array;
        let datasets = array.datasets();
        let open = |place: &&'l ObjectRef| {
            let location = place.entry.location();
            location.store.object(location.id)
        };
        let objects = datasets.iter().map(open).collect::<Result<_, _>>()?;
        let mut datasets = datasets
            .into_iter()
            .zip(self.objects[number].get_or_init(|| objects));
        let mut open_next = || {
            let (ObjectRef { entry, path }, object) = datasets.next()?;
            Some(
                Subject::new(
                    self.session,
                    entry.location(),
                    &**object,
                    entry.parent.as_ref(),
                    path,
                )
                .values()?
                .data,
            )
        };
        // The warnings were given when the table was found.
        let (data, problems) = self.session.capture(|| array.build(&mut open_next));
        let cause = || {
            problems
                .into_iter()
                .find(|problem| !problem.is_warning())
                .map_or_else(changed, |problem| problem.fault)
        };
        let data = data.ok_or_else(cause)?;
        Ok(&**self.arrays[number].get_or_init(|| data))
    }
}
