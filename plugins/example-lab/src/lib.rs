//! A laboratory's own statistic, and the calibration of its sensors.

use std::collections::HashMap;

use h5q_plugin_sdk::{
    Convention, DatasetExample, Decoding, Object, Result, Series, Settings, Statistic, Value,
    export_plugin,
};

/// Finds sensors that have stopped moving.
struct Stuck {
    tolerance: f64,
}

impl Statistic for Stuck {
    const NAME: &str = "$stuck";
    const SUMMARY: &str = "the length of the longest run of equal numbers";
    const EXAMPLES: &[DatasetExample] = &[
        DatasetExample::gives(r#"{"$value": [1, 4, 4, null, 4, 2]}"#, "3"),
        DatasetExample::gives_nothing(r#"{"$value": [null]}"#),
    ];

    fn bind() -> Result<Self> {
        let tolerance = Settings::current()?.option("tolerance")?.unwrap_or(0.0);
        Ok(Self { tolerance })
    }

    fn measure(&self, series: &Series, _: &Object) -> Result<Option<Value<'static>>> {
        let (mut last, mut run, mut longest) = (f64::NAN, 0_u64, 0);
        series.for_each_block(|block| {
            for number in block.valid_floats() {
                let is_equal = (number - last).abs() <= self.tolerance;
                run = if is_equal { run + 1 } else { 1 };
                longest = longest.max(run);
                last = number;
            }
        })?;
        Ok((longest > 0).then(|| longest.into()))
    }
}

/// How to read a dataset, by its file's project and its path.
struct Calibration(HashMap<(String, String), Decoding>);

impl Convention for Calibration {
    const NAME: &str = "calibration";
    const SUMMARY: &str = "the datasets in gains.csv hold counts, and 65535 is a dropout";
    const EXAMPLES: &[DatasetExample] = &[
        DatasetExample::gives(
            r#"{"$name": "/group1/velocity", "/": {"project": "tutorial"}}"#,
            r#"{"scale": 0.25, "missing": [65535], "unit": "m/s"}"#,
        ),
        DatasetExample::gives_nothing(r#"{"$name": "/group1/velocity"}"#),
    ];

    fn bind() -> Result<Self> {
        let mut table = HashMap::new();
        for line in Settings::current()?.read_data("gains.csv")?.lines().skip(1) {
            let [project, path, gain, unit] = line.split(',').collect::<Vec<_>>()[..] else {
                return Err(format!("gains.csv: {line:?} needs four fields").into());
            };
            let decoding = Decoding::new().scale(gain.parse()?).unit(unit);
            table.insert((project.into(), path.into()), decoding.missing(65535));
        }
        Ok(Self(table))
    }

    fn decoding(&self, dataset: &Object) -> Result<Option<Decoding>> {
        let project = dataset.root()?.attribute("project");
        let project = project.as_ref().and_then(Value::as_text).unwrap_or("");
        Ok(self.0.get(&(project.into(), dataset.name())).cloned())
    }
}

export_plugin!("lab", [], statistics: [Stuck], conventions: [Calibration], options: ["tolerance"]);

#[test]
fn examples_hold() {
    h5q_plugin_sdk::check_examples(&H5Q_PLUGIN);
}
