//! A variable's elements.

use std::ops::ControlFlow;

use h5q_core::backend::{BlockVisitor, Data};
use h5q_core::data::{Elements, Slab, strides};
use h5q_core::{Fault, FaultKind};
use h5q_storage::zeroed;

use crate::element::ElementType;
use crate::file::File;
use crate::header::Variable;

const MAX_SLAB_BYTES: u64 = 1 << 30;

/// A scan hands on blocks that stay in the processor's cache.
const SCAN_ELEMENTS: u64 = 1 << 14;

pub(crate) struct Array<'a> {
    file: &'a File,
    variable: &'a Variable,
    shape: Vec<u64>,
    /// The distance in bytes between neighbours on each axis.
    strides: Vec<u64>,
}

impl<'a> Array<'a> {
    pub(crate) fn new(file: &'a File, variable: &'a Variable) -> Self {
        let shape = file.shape(variable);
        let mut strides = strides(&shape, variable.element_type.size());
        if file.header.is_record_variable(variable) {
            strides[0] = file.layout.record_size;
        }
        Self {
            file,
            variable,
            shape,
            strides,
        }
    }

    fn big_endian_bytes(&self, slab: &Slab) -> Result<Vec<u8>, Fault> {
        if !slab.lies_within(&self.shape) {
            return Err(Fault::new(
                FaultKind::NotFound,
                "the slab lies outside the dataset",
            ));
        }
        let element_size = self.variable.element_type.size();
        let length = slab.element_count() * element_size;
        if length > MAX_SLAB_BYTES {
            let message = format!(
                "the slab is larger than the limit of {} MiB",
                MAX_SLAB_BYTES >> 20
            );
            return Err(Fault::new(FaultKind::Limit, message));
        }
        let mut bytes = zeroed(length as usize)?;
        if length > 0 {
            let (run_length, offsets) = slab.runs(&self.strides, element_size);
            for (run, offset) in bytes.chunks_mut(run_length as usize).zip(offsets) {
                self.read_run(self.variable.begin + offset, run)?;
            }
        }
        Ok(bytes)
    }

    fn read_run(&self, position: u64, run: &mut [u8]) -> Result<(), Fault> {
        // The library reads the missing end as zeros, which would be a wrong answer given in silence.
        if position + run.len() as u64 > self.file.bytes.source().length() {
            return Err(Fault::new(
                FaultKind::Truncated,
                "the values reach beyond the end of the file",
            ));
        }
        self.file.bytes.read_into(position, run)
    }
}

impl Data for Array<'_> {
    fn shape(&self) -> &[u64] {
        &self.shape
    }

    fn is_numeric(&self) -> bool {
        self.variable.element_type != ElementType::Char
    }

    fn block_length(&self) -> u64 {
        if self.is_numeric() { 1 << 19 } else { 1 << 16 }
    }

    fn read(&self, slab: &Slab) -> Result<Elements, Fault> {
        Ok(self
            .variable
            .element_type
            .elements(&self.big_endian_bytes(slab)?))
    }

    fn scan(&self, visit: &mut BlockVisitor<'_>) -> Result<(), Fault> {
        for block in Slab::whole(&self.shape).blocks(SCAN_ELEMENTS) {
            if visit(self.read(&block)?, 1) == ControlFlow::Break(()) {
                break;
            }
        }
        Ok(())
    }

    /// Little-endian, since many of NumPy's users take nothing else, and netCDF4 gives them that too.
    fn numpy_type(&self) -> Option<String> {
        Some(self.variable.element_type.little_endian_descr())
    }

    fn read_bytes(&self, slab: &Slab) -> Result<Vec<u8>, Fault> {
        let mut bytes = self.big_endian_bytes(slab)?;
        bytes
            .chunks_exact_mut(self.variable.element_type.size() as usize)
            .for_each(<[u8]>::reverse);
        Ok(bytes)
    }
}
