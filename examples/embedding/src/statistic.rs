//! A statistic of the program's own.

use h5q_engine::{Context, Description, Fault, ResultUnit, Series, Statistic, Value};

pub(crate) struct Last;

impl Statistic for Last {
    fn describe(&self) -> Description {
        let mut description = Description::of_statistic("$last", "the last valid number");
        description.unit = ResultUnit::Same;
        description
    }

    fn measure(
        &self,
        series: &Series<'_>,
        _: &Context<'_>,
    ) -> Result<Option<Value<'static>>, Fault> {
        let mut last = None;
        series.for_each_block(|block| {
            let floats = block.into_f64().unwrap_or_default();
            last = floats.into_iter().rfind(|float| !float.is_nan()).or(last);
            Ok(())
        })?;
        Ok(last.map(Value::from))
    }
}
