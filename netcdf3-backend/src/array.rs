//! A variable's elements.

use h5q_core::backend::Data;
use h5q_core::data::{Block, ByteOrder, Elements, Numbers, Slab, strides};
use h5q_core::{Fault, FaultKind};
use h5q_storage::zeroed;

use crate::element::ElementType;
use crate::file::File;
use crate::header::Variable;

const MAX_SLAB_BYTES: u64 = 1 << 30;

const BLOCK_BYTES: u64 = 1 << 20;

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

    /// The bytes in a slab, if it may be read.
    fn checked_length(&self, slab: &Slab) -> Result<usize, Fault> {
        if !slab.lies_within(&self.shape) {
            return Err(Fault::new(
                FaultKind::NotFound,
                "the slab lies outside the dataset",
            ));
        }
        let length = slab.element_count() * self.variable.element_type.size();
        if length > MAX_SLAB_BYTES {
            let message = format!(
                "the slab is larger than the limit of {} MiB",
                MAX_SLAB_BYTES >> 20
            );
            return Err(Fault::new(FaultKind::Limit, message));
        }
        Ok(length as usize)
    }

    fn read_into(&self, slab: &Slab, out: &mut [u8]) -> Result<(), Fault> {
        let (run_length, offsets) = slab.runs(&self.strides, self.variable.element_type.size());
        let mut runs = out.chunks_mut(run_length.max(1) as usize).zip(offsets);
        runs.try_for_each(|(run, offset)| self.read_run(self.variable.begin + offset, run))
    }

    fn big_endian_bytes(&self, slab: &Slab) -> Result<Vec<u8>, Fault> {
        let mut bytes = zeroed(self.checked_length(slab)?)?;
        self.read_into(slab, &mut bytes).map(|()| bytes)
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
        BLOCK_BYTES / self.variable.element_type.size()
    }

    fn read(&self, slab: &Slab) -> Result<Elements, Fault> {
        self.read_block(slab).map(Into::into)
    }

    fn read_block(&self, slab: &Slab) -> Result<Block, Fault> {
        let ElementType::Number(number_type) = self.variable.element_type else {
            return Ok(ElementType::Char.block(&self.big_endian_bytes(slab)?));
        };
        let count = self.checked_length(slab)? / number_type.size();
        Ok(Numbers::read(number_type, ByteOrder::Big, count, |out| {
            self.read_into(slab, out)
        })?
        .into())
    }

    fn empty_block(&self) -> Block {
        self.variable.element_type.block(&[])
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
