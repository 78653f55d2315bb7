//! The function `to`: an amount in the unit that is asked for.

use h5q_plugin_sdk::{Block, Function, FunctionExample, Object, Result, Results, Value};

use super::amount::{declared_unit, read_stored};
use super::meanings::Conversion;
use super::operand::WantedUnit;
use crate::key::{is_difference, unquoted};

pub(crate) struct To(WantedUnit);

impl Function for To {
    const NAME: &str = "to";
    const SUMMARY: &str = "to(UNIT): the amount in that unit";
    const PHYSICAL: bool = true;
    const GIVES_WAY: bool = true;
    const EXAMPLES: &[FunctionExample] = &[
        FunctionExample::gives(
            "degC",
            r#"{"$value": [298.15, 0], "units": "K"}"#,
            "[25, -273.15]",
        ),
        FunctionExample::gives("m/s", r#"{"limit": "36 km/h"}"#, "10"),
        FunctionExample::gives("dBm", r#"{"power": "0.1 W"}"#, "20"),
        FunctionExample::gives_nothing("K", r#"{"$value": 5, "units": "m"}"#),
    ];

    fn bind(argument: Option<&str>) -> Result<Self> {
        let spelling = argument
            .map(unquoted)
            .filter(|unit| !unit.is_empty())
            .ok_or("expected a unit, as in to(K)")?;
        WantedUnit::parse(spelling).map(Self)
    }

    fn apply(&self, value: &Value, object: &Object) -> Result<Option<Value<'static>>> {
        let convert = || {
            let amount = read_stored(value, object)?;
            let conversion = amount.unit.conversion_to(&self.0.meanings)?;
            converted(
                value.as_decimal().unwrap_or(amount.number),
                &conversion,
                is_difference(object),
            )
        };
        let result = convert();
        if result.is_none() {
            self.0.report_mismatch(object);
        }
        Ok(result.map(Value::Float))
    }

    fn takes_numbers_of(&self, dataset: &Object) -> Result<bool> {
        Ok(self.0.accepts(declared_unit(dataset).as_deref(), dataset))
    }

    fn apply_block(&self, block: &Block, dataset: &Object) -> Result<Option<Results>> {
        let convert = || -> Option<Vec<f64>> {
            let unit = declared_unit(dataset)?;
            let conversion = unit.conversion_to(&self.0.meanings)?;
            let is_difference = is_difference(dataset);
            let numbers = (0..block.len()).map(|index| block.get(index).as_decimal());
            numbers
                .map(|number| converted(number?, &conversion, is_difference))
                .collect()
        };
        Ok(convert().map(Results::Floats))
    }
}

/// Converts a number. A difference ignores offsets, and has no result between a linear and a logarithmic unit.
fn converted(
    number: f64,
    &Conversion { from, to }: &Conversion<'_>,
    is_difference: bool,
) -> Option<f64> {
    if from.is_same(to) {
        return Some(number);
    }
    if is_difference {
        let is_alike = from.reference.is_some() == to.reference.is_some();
        return is_alike.then(|| round_off_error(number * from.scale / to.scale, 0.0));
    }
    Some(round_off_error(
        to.amount_of(from.in_si(number)),
        from.offset.abs().max(to.offset.abs()) / to.scale,
    ))
}

/// Rounds a result to 14 significant digits, so that 298.15 K is 25 °C exactly.
///
/// Subtracting an offset loses digits, so they are counted from the offset if that is the larger.
fn round_off_error(number: f64, offset: f64) -> f64 {
    /// Up to this, a power of ten is exact as a float.
    const EXACT_POWERS: f64 = 22.0;
    // These are common, and would take the slow way below.
    if !number.is_finite() || number == 0.0 && offset == 0.0 {
        return number;
    }
    let decimals = 13.0 - number.abs().max(offset).log10().floor();
    if !(0.0..=EXACT_POWERS).contains(&decimals) {
        return format!("{number:.13e}").parse().unwrap_or(number);
    }
    let factor = 10_f64.powi(decimals as i32);
    // Adding zero turns -0 into 0.
    (number * factor).round() / factor + 0.0
}
