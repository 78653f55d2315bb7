//! What an added convention says about one dataset.

use crate::{Fault, FaultKind, Value};

/// How a dataset's stored numbers are to be read. Change the fields of [`Decoding::default`].
///
/// The missing numbers are masked, and the rest is `stored * scale + offset`.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Decoding {
    /// A scale or an offset takes the place of `scale_factor`, `add_offset` and a format's conversion.
    pub scale: Option<f64>,
    /// What is added after scaling.
    pub offset: Option<f64>,
    /// Stored numbers that are missing, besides those that the dataset's attributes name.
    pub missing: Vec<Value<'static>>,
    /// The unit of the results, in place of the `units` attribute.
    pub unit: Option<String>,
    /// Whether the dataset's 8-bit integers are text that runs along the last axis with more than one element.
    pub is_text: bool,
}

impl Decoding {
    /// Whether it names a scale or an offset.
    pub fn scales(&self) -> bool {
        self.scale.is_some() || self.offset.is_some()
    }

    /// Whether it does more than name a unit.
    pub fn changes_values(&self) -> bool {
        self.scales() || !self.missing.is_empty() || self.is_text
    }

    /// Fails for what would silently turn all numbers into NaN, or mask none.
    pub(crate) fn checked(self) -> Result<Self, Fault> {
        let refuse = |message| Err(Fault::new(FaultKind::Operator, message));
        if let Some(factor) = self
            .scale
            .into_iter()
            .chain(self.offset)
            .find(|factor| !factor.is_finite())
        {
            return refuse(format!("it gives {factor} as a scale or an offset"));
        }
        if let Some(other) = self.missing.iter().find(|value| value.as_f64().is_none()) {
            return refuse(format!("it gives {} as a missing number", other.to_json()));
        }
        Ok(self)
    }

    /// The form in which an example writes it.
    pub(crate) fn into_value(self) -> Value<'static> {
        let members = [
            ("scale", self.scale.map(Value::from)),
            ("offset", self.offset.map(Value::from)),
            (
                "missing",
                (!self.missing.is_empty()).then_some(Value::List(self.missing)),
            ),
            ("unit", self.unit.map(Value::from)),
            ("text", self.is_text.then_some(Value::Bool(true))),
        ];
        let named = members
            .into_iter()
            .filter_map(|(name, value)| Some((name.into(), value?)));
        Value::Object(named.collect())
    }
}

/// What the added conventions have said about the dataset that a task read last.
#[derive(Clone, Default)]
pub(crate) enum LastDecoding {
    #[default]
    Unknown,
    /// A convention is being asked. What it reads must not ask it again.
    Asking,
    /// The dataset's path and, if a convention has claimed it, that one's name and answer.
    Known(String, Option<(String, Decoding)>),
}
