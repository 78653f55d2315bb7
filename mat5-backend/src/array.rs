//! The elements of a dataset. MATLAB's column-major order is the row-major one of the reversed shape.

use std::cell::OnceCell;
use std::sync::Arc;

use h5q_core::backend::Data;
use h5q_core::data::{Block, Elements, NumberType, Numbers, Records, Slab, strides};
use h5q_core::{Fault, FaultKind};

use crate::address::Address;
use crate::element::{Content, Element, UTF8};
use crate::fault::damaged;
use crate::file::File;
use crate::matrix::{Body, Matrix};

/// The arrays of a sparse matrix in their stored order, by the names that version 7.3 gives them.
pub(crate) const SPARSE_PARTS: [&str; 3] = ["ir", "jc", "data"];
const COLUMN_STARTS: usize = 1;
const SPARSE_NUMBERS: usize = 2;

const MAX_SLAB_BYTES: u64 = 1 << 30;
/// Text in UTF-8 is decoded at once, since its characters differ in length.
const MAX_UTF8_BYTES: u64 = 64 << 20;

/// What the elements are.
#[derive(Clone, Copy)]
enum Form {
    /// The lengths of an empty array's axes.
    Shape,
    /// Numbers of this class, in the element that follows so many others in the body.
    Numbers {
        class: NumberType,
        skipped: usize,
        is_complex: bool,
    },
    Characters,
    /// The numbers of objects: of the body's matrices, the one at `first` and then one in each `step`.
    References {
        first: usize,
        step: usize,
    },
}

pub(crate) struct Array<'a> {
    file: &'a File,
    address: Address,
    matrix: &'a Matrix,
    form: Form,
    shape: Vec<u64>,
    /// The variable, once its checksum has been verified.
    content: OnceCell<Arc<Content>>,
    characters: OnceCell<Vec<u32>>,
}

impl<'a> Array<'a> {
    pub(crate) fn new(file: &'a File, address: Address, matrix: &'a Matrix) -> Result<Self, Fault> {
        let reversed = || matrix.shape.iter().rev().copied().collect();
        let numbers = |class, skipped, is_complex| Form::Numbers {
            class,
            skipped,
            is_complex,
        };
        let (form, shape) = match (&matrix.body, address.part.unwrap_or(0)) {
            _ if matrix.is_stored_as_shape() => (Form::Shape, vec![matrix.shape.len() as u64]),
            (Body::Numbers(class), _) => (numbers(*class, 0, matrix.is_complex), reversed()),
            (Body::Characters, _) => (Form::Characters, reversed()),
            (Body::Cells, _) => (Form::References { first: 0, step: 1 }, reversed()),
            (Body::Structs(fields), first) => (
                Form::References {
                    first,
                    step: fields.len(),
                },
                reversed(),
            ),
            (Body::Sparse(_), COLUMN_STARTS) => (
                numbers(NumberType::U64, COLUMN_STARTS, false),
                vec![matrix.shape[1] + 1],
            ),
            (Body::Sparse(class), part) => {
                let form = match part {
                    SPARSE_NUMBERS => numbers(*class, part, matrix.is_complex),
                    _ => numbers(NumberType::U64, part, false),
                };
                (form, vec![Self::nonzero_count(file, address, matrix)?])
            }
        };
        Ok(Self {
            file,
            address,
            matrix,
            form,
            shape,
            content: OnceCell::new(),
            characters: OnceCell::new(),
        })
    }

    /// The last start of a column is the count of a sparse matrix's numbers. Its arrays may have room for more.
    fn nonzero_count(file: &File, address: Address, matrix: &Matrix) -> Result<u64, Fault> {
        let content = file.content(address.variable);
        let mut rest = matrix.rest.clone();
        let mut last = content
            .next(&mut rest)
            .and_then(|_rows| content.next(&mut rest))?;
        let size = last.number_type()?.size() as u64;
        let start = last.data.start + matrix.shape[1] * size;
        if start + size > last.data.end {
            return Err(damaged(
                "a sparse matrix has fewer columns than its shape says",
            ));
        }
        last.data = start..start + size;
        Ok(content.counts(&last)?[0])
    }

    /// The value of `$dtype`, and the bytes of one element.
    pub(crate) fn dtype(&self) -> (&'static str, u64) {
        match self.form {
            Form::Shape => ("uint64", 8),
            Form::Numbers {
                class,
                is_complex: true,
                ..
            } => ("compound", 2 * class.size() as u64),
            Form::Numbers { class, .. } => (class.name(), class.size() as u64),
            Form::Characters => ("uint16", 2),
            Form::References { .. } => ("reference", 8),
        }
    }

    fn content(&self) -> Result<&Content, Fault> {
        if let Some(content) = self.content.get() {
            return Ok(content);
        }
        let content = self.file.content(self.address.variable);
        content.verify()?;
        Ok(self.content.get_or_init(|| content))
    }

    /// The element of the body that follows so many others.
    fn element(&self, skipped: usize) -> Result<Element, Fault> {
        let (content, mut rest) = (self.content()?, self.matrix.rest.clone());
        for _ in 0..skipped {
            content.next(&mut rest)?;
        }
        content.next(&mut rest)
    }

    fn count(&self) -> u64 {
        self.shape.iter().product()
    }

    /// The slab of an element's numbers, in their stored type.
    fn read_numbers(&self, element: &Element, slab: &Slab) -> Result<Numbers, Fault> {
        // MATLAB has written the bytes of a sparse logical matrix under the tag of doubles.
        let is_mistagged = self.matrix.body == Body::Sparse(NumberType::U8)
            && element.number_type()? == NumberType::F64
            && element.length() < 8 * self.count();
        let stored = if is_mistagged {
            NumberType::U8
        } else {
            element.number_type()?
        };
        let size = stored.size() as u64;
        if element.length() / size < self.count() {
            return Err(damaged("an array has fewer numbers than its shape says"));
        }
        let (content, strides) = (self.content()?, strides(&self.shape, size));
        Numbers::read(
            stored,
            content.order,
            slab.element_count() as usize,
            |out| {
                let (run_length, offsets) = slab.runs(&strides, size);
                (out.chunks_mut(run_length.max(1) as usize).zip(offsets))
                    .try_for_each(|(run, offset)| content.read(element.data.start + offset, run))
            },
        )
    }

    fn read_characters(&self, slab: &Slab) -> Result<Numbers, Fault> {
        let element = self.element(0)?;
        if element.length() == 0 {
            // MATLAB writes no data for some texts of nothing but spaces.
            return Ok(Numbers::U32(vec![
                b' '.into();
                slab.element_count() as usize
            ]));
        }
        if element.data_type != UTF8 {
            return Ok(self.read_numbers(&element, slab)?.cast(NumberType::U32));
        }
        if self.characters.get().is_none() {
            let bytes = self.content()?.bytes(&element, MAX_UTF8_BYTES)?;
            let text = String::from_utf8_lossy(&bytes);
            // MATLAB's shape counts units of UTF-16, and SciPy's counts characters.
            let mut codes: Vec<u32> = text.encode_utf16().map(u32::from).collect();
            if codes.len() as u64 != self.count() {
                codes = text.chars().map(u32::from).collect();
            }
            if codes.len() as u64 != self.count() {
                return Err(damaged("a text has another length than its shape says"));
            }
            _ = self.characters.set(codes);
        }
        let codes = self.characters.get().map_or(&[][..], Vec::as_slice);
        Ok(Numbers::U32(
            self.positions(slab)
                .into_iter()
                .map(|position| codes[position])
                .collect(),
        ))
    }

    fn read_references(&self, slab: &Slab, first: usize, step: usize) -> Result<Numbers, Fault> {
        let starts = self.content()?.children(
            self.matrix.rest.clone(),
            self.count().saturating_mul(step as u64),
        )?;
        let id = |position: usize| {
            Address {
                offset: starts[first + position * step],
                part: None,
                ..self.address
            }
            .id()
        };
        self.positions(slab)
            .into_iter()
            .map(id)
            .collect::<Result<_, _>>()
            .map(Numbers::U64)
    }

    /// The place of each of a slab's elements among all.
    fn positions(&self, slab: &Slab) -> Vec<usize> {
        let strides = strides(&self.shape, 1);
        let (run_length, starts) = slab.runs(&strides, 1);
        let positions = starts.flat_map(|start| start..start + run_length);
        positions
            .take(slab.element_count() as usize)
            .map(|position| position as usize)
            .collect()
    }
}

fn complex(real: Numbers, imaginary: Numbers) -> Block {
    let count = real.len();
    Records::from_members(
        count,
        [
            ("real".to_owned(), real.into()),
            ("imag".to_owned(), imaginary.into()),
        ],
    )
    .into()
}

impl Data for Array<'_> {
    fn shape(&self) -> &[u64] {
        &self.shape
    }

    fn is_numeric(&self) -> bool {
        !matches!(
            self.form,
            Form::References { .. }
                | Form::Numbers {
                    is_complex: true,
                    ..
                }
        )
    }

    fn read(&self, slab: &Slab) -> Result<Elements, Fault> {
        self.read_block(slab).map(Into::into)
    }

    fn read_block(&self, slab: &Slab) -> Result<Block, Fault> {
        if !slab.lies_within(&self.shape) {
            return Err(Fault::new(
                FaultKind::NotFound,
                "the slab lies outside the dataset",
            ));
        }
        if slab.element_count().saturating_mul(self.dtype().1) > MAX_SLAB_BYTES {
            let message = format!(
                "the slab is larger than the limit of {} MiB",
                MAX_SLAB_BYTES >> 20
            );
            return Err(Fault::new(FaultKind::Limit, message));
        }
        Ok(match self.form {
            Form::Shape => Numbers::U64(
                self.positions(slab)
                    .into_iter()
                    .map(|axis| self.matrix.shape[axis])
                    .collect(),
            )
            .into(),
            Form::Numbers {
                class,
                skipped,
                is_complex,
            } => {
                let part = |skipped| {
                    Ok::<_, Fault>(
                        self.read_numbers(&self.element(skipped)?, slab)?
                            .cast(class),
                    )
                };
                match is_complex {
                    true => complex(part(skipped)?, part(skipped + 1)?),
                    false => part(skipped)?.into(),
                }
            }
            Form::Characters => self.read_characters(slab)?.into(),
            Form::References { first, step } => self.read_references(slab, first, step)?.into(),
        })
    }

    fn empty_block(&self) -> Block {
        let none = |class| Numbers::zeros(class, 0);
        match self.form {
            Form::Numbers {
                class,
                is_complex: true,
                ..
            } => complex(none(class), none(class)),
            Form::Numbers { class, .. } => none(class).into(),
            Form::Characters => none(NumberType::U32).into(),
            Form::Shape | Form::References { .. } => none(NumberType::U64).into(),
        }
    }
}
