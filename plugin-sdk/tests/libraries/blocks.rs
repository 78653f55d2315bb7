//! What SDK 1.2 adds, in use and failing in every way. The option `mode` says how.

use h5q_plugin_sdk::{
    Block, Convention, Decoding, Function, Object, Operator, Order, Result, ResultUnit, Series,
    Settings, Statistic, Value, export_plugin,
};

fn mode() -> Result<String> {
    Ok(Settings::current()?.option("mode")?.unwrap_or_default())
}

/// Holds for numbers above the operand. It fails for a single number, so that only blocks can answer.
struct Above(f64, String);

impl Operator for Above {
    const NAME: &str = "$above";
    const SUMMARY: &str = "takes only blocks";

    fn bind(operand: &Value) -> Result<Self> {
        Ok(Self(operand.as_f64().ok_or("expected a number")?, mode()?))
    }

    fn test(&self, _: &Value, object: &Object) -> Result<bool> {
        Err(format!("one number, and the median {:?}", object.get("$median")).into())
    }

    fn test_block(&self, block: &Block, _: &Object) -> Result<Option<Vec<bool>>> {
        let skipped = usize::from(self.1 == "short");
        Ok(Some(
            block.floats()[skipped..]
                .iter()
                .map(|&number| number > self.0)
                .collect(),
        ))
    }
}

struct Doubled;

impl Function for Doubled {
    const NAME: &str = "doubled";
    const SUMMARY: &str = "twice the number, in its unit";
    const UNIT: ResultUnit = ResultUnit::Same;

    fn bind(_: Option<&str>) -> Result<Self> {
        Ok(Self)
    }

    fn apply(&self, value: &Value, _: &Object) -> Result<Option<Value<'static>>> {
        Ok(value.as_f64().map(|number| (2.0 * number).into()))
    }
}

struct Span;

impl Function for Span {
    const NAME: &str = "span";
    const SUMMARY: &str = "the last item less the first";
    const TARGET: h5q_plugin_sdk::Target = h5q_plugin_sdk::Target::Whole;
    const UNIT: ResultUnit = ResultUnit::Difference;

    fn bind(_: Option<&str>) -> Result<Self> {
        Ok(Self)
    }

    fn apply(&self, value: &Value, _: &Object) -> Result<Option<Value<'static>>> {
        let span = |items: &[Value]| Some(items.last()?.as_f64()? - items.first()?.as_f64()?);
        Ok(value.as_list().and_then(span).map(Value::from))
    }
}

/// Counts the elements, and ignores any error in reading them.
struct Count(String);

impl Statistic for Count {
    const NAME: &str = "$count";
    const SUMMARY: &str = "the number of elements";

    fn bind() -> Result<Self> {
        Ok(Self(mode()?))
    }

    fn measure(&self, series: &Series, _: &Object) -> Result<Option<Value<'static>>> {
        let mut count = 0;
        match &*self.0 {
            "panic in work" => series.scan(Order::Stored, |_, _| panic!("on purpose"), |()| {})?,
            "panic in merge" => series.scan(Order::Stored, |_, _| (), |()| panic!("on purpose"))?,
            "panic in a block" => series.for_each_block(|_| panic!("on purpose"))?,
            "late settings" => _ = Settings::current()?,
            _ => {
                _ = series.scan(
                    Order::Stored,
                    |block, repeats| block.len() as u64 * repeats,
                    |more| count += more,
                )
            }
        }
        Ok(Some(count.into()))
    }
}

/// Claims every dataset.
struct Everything(String);

impl Convention for Everything {
    const NAME: &str = "everything";
    const SUMMARY: &str = "does what the option says";

    fn bind() -> Result<Self> {
        Ok(Self(mode()?))
    }

    fn decoding(&self, dataset: &Object) -> Result<Option<Decoding>> {
        Ok(Some(match &*self.0 {
            "text" => Decoding::text(),
            "nan" => Decoding::new().scale(f64::NAN),
            "unit" => Decoding::new().unit("km"),
            "scale" => {
                eprintln!("asked about {}", dataset.name());
                Decoding::new().scale(10.0).offset(1.0)
            }
            "own values" => Decoding::new().missing(dataset.get("$max").ok_or("no maximum")?),
            "fail" => return Err("on purpose".into()),
            _ => return Ok(None),
        }))
    }
}

export_plugin!("blocks", [Above], functions: [Doubled, Span], statistics: [Count], conventions: [Everything], options: ["mode"]);
