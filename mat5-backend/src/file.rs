//! An open MAT-file: a header of 128 bytes, and then one element for each variable.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex};

use h5q_core::data::ByteOrder;
use h5q_core::{Fault, FaultKind};
use h5q_storage::{ByteSource, CachedFile};

use crate::element::{COMPRESSED, Content, Element, MATRIX, TAG_BYTES, lock};
use crate::fault::damaged;
use crate::matrix::Matrix;

const HEADER_BYTES: usize = 128;
/// An object's number has room for this many.
const MAX_VARIABLES: usize = (1 << 19) - 2;
/// How many variables stay inflated. Each can take 16 MB of memory.
const KEPT_VARIABLES: usize = 4;

pub(crate) struct File {
    pub(crate) bytes: Arc<CachedFile>,
    order: ByteOrder,
    pub(crate) variables: Vec<Variable>,
    /// Why the list of variables is not whole.
    pub(crate) fault: Option<Fault>,
    recent: Mutex<VecDeque<(usize, Arc<Content>)>>,
}

pub(crate) struct Variable {
    element: Element,
    pub(crate) matrix: Matrix,
}

/// The header ends in the version 0x0100 and in `MI`, both as 16-bit numbers.
pub(crate) fn byte_order(head: &[u8]) -> Option<ByteOrder> {
    match head.get(HEADER_BYTES - 4..HEADER_BYTES)? {
        b"\0\x01IM" => Some(ByteOrder::Little),
        b"\x01\0MI" => Some(ByteOrder::Big),
        _ => None,
    }
}

impl File {
    pub(crate) fn open(source: Arc<dyn ByteSource>) -> Result<Self, Fault> {
        let bytes = Arc::new(CachedFile::new(source));
        let mut header = [0; HEADER_BYTES];
        bytes.read_into(0, &mut header)?;
        let mut file = Self {
            order: byte_order(&header).ok_or_else(|| damaged("its header has no version"))?,
            bytes,
            variables: Vec::new(),
            fault: None,
            recent: Mutex::default(),
        };
        if let Err(fault) = file.find_variables() {
            file.fault.get_or_insert(fault);
        }
        Ok(file)
    }

    /// A variable whose head is damaged is left out, since its tag still leads to the next one.
    fn find_variables(&mut self) -> Result<(), Fault> {
        let mut offset = HEADER_BYTES as u64;
        while offset < self.bytes.source().length() {
            if self.variables.len() == MAX_VARIABLES {
                let message =
                    format!("the file has more than the limit of {MAX_VARIABLES} variables");
                return Err(Fault::new(FaultKind::Limit, message));
            }
            let element = self.element_at(offset)?;
            let start = offset;
            // A compressed element has no padding.
            offset = if element.data_type == COMPRESSED {
                element.data.end
            } else {
                element.end
            };
            let content = Content::new(Arc::clone(&self.bytes), self.order, &element);
            match Matrix::read(&content, 0..u64::MAX) {
                Ok(matrix) => self.variables.push(Variable { element, matrix }),
                Err(fault) => {
                    _ = self
                        .fault
                        .get_or_insert(fault.within(format_args!("the variable at byte {start}")))
                }
            }
        }
        Ok(())
    }

    fn element_at(&self, offset: u64) -> Result<Element, Fault> {
        let length = self.bytes.source().length();
        let truncated = |needed| {
            Fault::new(
                FaultKind::Truncated,
                format_args!("the file is truncated: it has {length} of {needed} bytes"),
            )
        };
        if offset + TAG_BYTES > length {
            return Err(truncated(offset + TAG_BYTES));
        }
        let mut tag = [0; 8];
        self.bytes.read_into(offset, &mut tag)?;
        match Element::of_tag(tag, self.order, offset) {
            Element {
                data_type,
                ref data,
                ..
            } if !matches!(data_type, MATRIX | COMPRESSED) || data.start != offset + TAG_BYTES => {
                Err(damaged(format_args!("no variable starts at byte {offset}")))
            }
            element if element.data.end > length => Err(truncated(element.data.end)),
            element => Ok(element),
        }
    }

    /// The bytes of a variable. Threads share what has been inflated of the last few.
    pub(crate) fn content(&self, variable: usize) -> Arc<Content> {
        let mut recent = lock(&self.recent);
        let kept = recent
            .iter()
            .position(|(number, _)| *number == variable)
            .and_then(|position| recent.remove(position));
        let new = || {
            Arc::new(Content::new(
                Arc::clone(&self.bytes),
                self.order,
                &self.variables[variable].element,
            ))
        };
        let content = kept.map_or_else(new, |(_, content)| content);
        recent.push_front((variable, Arc::clone(&content)));
        recent.truncate(KEPT_VARIABLES);
        content
    }
}
