//! What is kept of a dataset's array: always its outline, and its elements if they are few.

use std::ops::ControlFlow;

use h5q_core::backend::Data;
use h5q_core::data::{Elements, Slab};
use h5q_core::{Fault, Value, Width};
use serde::{Deserialize, Serialize};

use super::json::Exact;

/// The most elements that are kept of one dataset.
const MOST_ELEMENTS: u64 = 128;

#[derive(Serialize, Deserialize)]
pub(crate) struct KeptArray {
    pub(crate) shape: Vec<u64>,
    pub(crate) is_numeric: bool,
    pub(crate) block_length: u64,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) numpy_type: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) elements: Option<KeptElements>,
    /// The blocks of a scan, each with its repeats, unless that is all elements at once. Sums depend on them.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) blocks: Option<Vec<(KeptElements, u64)>>,
    /// The stored bytes of single characters, from which texts are joined.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) characters: Option<Vec<u8>>,
}

impl KeptArray {
    pub(crate) fn outline(data: &dyn Data) -> Self {
        Self {
            shape: data.shape().to_vec(),
            is_numeric: data.is_numeric(),
            block_length: data.block_length(),
            numpy_type: data.numpy_type(),
            elements: None,
            blocks: None,
            characters: None,
        }
    }

    /// The outline with the elements, or `None` if there are too many.
    pub(crate) fn whole(data: &dyn Data) -> Result<Option<Self>, Fault> {
        let all = Slab::whole(data.shape());
        if all.element_count() > MOST_ELEMENTS {
            return Ok(None);
        }
        let elements = data.read(&all)?;
        let mut blocks = Vec::new();
        data.scan(&mut |block, repeats| {
            blocks.push((block, repeats));
            ControlFlow::Continue(())
        })?;
        let is_one_block = matches!(&blocks[..], [(block, 1)] if *block == elements);
        let mut array = Self::outline(data);
        if !is_one_block {
            let kept = blocks
                .into_iter()
                .map(|(block, repeats)| Some((KeptElements::of(block)?, repeats)));
            let Some(kept) = kept.collect() else {
                return Ok(None);
            };
            array.blocks = Some(kept);
        }
        array.elements = KeptElements::of(elements)
            .filter(|kept| kept.values.len() as u64 == all.element_count());
        if array.numpy_type.as_deref() == Some("|S1") {
            array.characters = Some(data.read_bytes(&all)?);
        }
        Ok(array.elements.is_some().then_some(array))
    }
}

#[derive(Clone, Copy, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
enum Form {
    /// Integers, and their stored bits.
    Int(u16),
    Float16,
    Float32,
    Float64,
    Other,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct KeptElements {
    form: Form,
    values: Vec<Exact<'static>>,
}

impl KeptElements {
    fn of(elements: Elements) -> Option<Self> {
        let form = match &elements {
            Elements::Int(_, bits) => Form::Int(*bits),
            Elements::Single(_, Width::Half) => Form::Float16,
            Elements::Single(_, Width::Single) => Form::Float32,
            Elements::Double(_) => Form::Float64,
            Elements::Other(_) => Form::Other,
            _ => return None,
        };
        // The form says the width once for all.
        let plain = |value| match (form, value) {
            (Form::Float16 | Form::Float32, Value::Float(number, _)) => Exact(number.into()),
            (_, value) => Exact(value),
        };
        Some(Self {
            form,
            values: elements.into_values().map(plain).collect(),
        })
    }

    pub(crate) fn all(&self) -> Elements {
        self.pick(0..self.values.len())
    }

    pub(crate) fn pick(&self, places: impl IntoIterator<Item = usize>) -> Elements {
        let values = places
            .into_iter()
            .filter_map(|place| Some(&self.values.get(place)?.0));
        let float = |value: &Value<'_>| value.as_f64().unwrap_or(f64::NAN);
        match self.form {
            Form::Int(bits) => Elements::Int(
                values
                    .map(|value| value.as_int().unwrap_or(0) as i64)
                    .collect(),
                bits,
            ),
            Form::Float16 => Elements::Single(
                values.map(|value| float(value) as f32).collect(),
                Width::Half,
            ),
            Form::Float32 => Elements::Single(
                values.map(|value| float(value) as f32).collect(),
                Width::Single,
            ),
            Form::Float64 => Elements::Double(values.map(float).collect()),
            Form::Other => Elements::Other(values.cloned().collect()),
        }
    }
}
