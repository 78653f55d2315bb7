//! What the author of a convention implements.

use crate::{DatasetExample, Object, Result, Value};

/// A field's or a facility's own habit of storing numbers.
///
/// It only says how a dataset is to be read. h5q applies that at its own speed, under `--logical` and wherever it takes
/// values as physical amounts.
///
/// ```
/// use h5q_plugin_sdk::{Convention, DatasetExample, Decoding, Object, Result, export_plugin};
///
/// struct Gain;
///
/// impl Convention for Gain {
///     const NAME: &str = "gain";
///     const SUMMARY: &str = "counts times the attribute `gain` are volts";
///     const EXAMPLES: &[DatasetExample] = &[
///         DatasetExample::gives(r#"{"gain": 0.5}"#, r#"{"scale": 0.5, "unit": "V"}"#),
///         DatasetExample::gives_nothing(r#"{"units": "K"}"#),
///     ];
///
///     fn bind() -> Result<Self> {
///         Ok(Self)
///     }
///
///     fn decoding(&self, dataset: &Object) -> Result<Option<Decoding>> {
///         let gain = dataset.attribute("gain").and_then(|gain| gain.unwrapped().as_decimal());
///         Ok(gain.map(|gain| Decoding::new().scale(gain).unit("V")))
///     }
/// }
///
/// export_plugin!("lab", [], conventions: [Gain]);
///
/// fn main() {
///     h5q_plugin_sdk::check_examples(&H5Q_PLUGIN);
/// }
/// ```
pub trait Convention: Sized + Send + Sync + 'static {
    /// The name, for help and for `--without`: a letter, then letters, digits, `-` or `_`.
    const NAME: &'static str;

    /// Which datasets it applies to and what it does, in one line.
    const SUMMARY: &'static str;

    /// Shown by `h5q operators`, and run by [`check_examples`](crate::check_examples).
    ///
    /// A result is the [`Decoding`] as an object, with those of `scale`, `offset`, `missing`, `unit` and `text` that it names.
    const EXAMPLES: &'static [DatasetExample] = &[];

    /// Gets ready, before the first dataset. This is where to read the [`Settings`](crate::Settings).
    ///
    /// # Errors
    ///
    /// If the convention cannot run. That is an error for each dataset that it would be asked about.
    fn bind() -> Result<Self>;

    /// How to read a dataset, or `None` if it is not of this convention. Called from many threads.
    ///
    /// It is asked about the datasets of every file, so look at what is cheap first. The values and units that it reads
    /// through `dataset` are those without any plugin's convention.
    ///
    /// # Errors
    ///
    /// If the dataset is of this convention, but breaks its rules. Its values are then unreadable.
    fn decoding(&self, dataset: &Object<'_>) -> Result<Option<Decoding>>;
}

/// How a dataset's stored numbers are to be read: the missing ones are masked, and the rest is `stored * scale + offset`.
#[derive(Clone, Debug, Default, PartialEq)]
#[must_use]
pub struct Decoding {
    scale: Option<f64>,
    offset: Option<f64>,
    missing: Vec<Value<'static>>,
    unit: Option<String>,
    is_text: bool,
}

impl Decoding {
    /// The decoding that changes nothing.
    pub fn new() -> Self {
        Self::default()
    }

    /// The dataset's 8-bit integers are text, padded with NULs, that runs along the last axis with more than one element.
    pub fn text() -> Self {
        Self {
            is_text: true,
            ..Self::default()
        }
    }

    /// Multiplies the numbers. A scale or an offset takes the place of `scale_factor`, `add_offset` and a format's conversion.
    pub fn scale(self, scale: f64) -> Self {
        Self {
            scale: Some(scale),
            ..self
        }
    }

    /// Adds to the numbers, after scaling.
    pub fn offset(self, offset: f64) -> Self {
        Self {
            offset: Some(offset),
            ..self
        }
    }

    /// Adds a stored number, or a list of them, to those that are missing. `_FillValue` and the like still apply.
    pub fn missing(mut self, stored: impl Into<Value<'static>>) -> Self {
        match stored.into() {
            Value::List(numbers) => self.missing.extend(numbers),
            number => self.missing.push(number),
        }
        self
    }

    /// The unit of the results, spelt as in a `units` attribute, whose place it takes.
    pub fn unit(self, unit: &str) -> Self {
        Self {
            unit: Some(unit.to_owned()),
            ..self
        }
    }

    /// The form in which it crosses the ABI, and in which examples write it.
    pub(crate) fn into_value(self) -> Value<'static> {
        let members = [
            ("scale", self.scale.map(Value::Float)),
            ("offset", self.offset.map(Value::Float)),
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
