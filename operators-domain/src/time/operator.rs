//! `$time`: comparing instants, whether they are stored as text or as numbers.

use std::ops::Range;

use h5q_plugin_sdk::{Comparisons, Example, Interval, Object, Operator, Result, Value};

use super::declaration::axis_of;
use super::instant::Instant;
use super::reading::{holds_instants, operand_period, operand_start, read_stored};

pub(crate) struct Time {
    comparisons: Option<Comparisons<Instant>>,
    during: Option<Range<Instant>>,
}

impl Operator for Time {
    const NAME: &str = "$time";
    const SUMMARY: &str = "the instant, as text or a CF time, meets $eq $gt $gte $lt $lte $during";
    const PHYSICAL: bool = true;
    const EXAMPLES: &[Example] = &[
        Example::matches(
            r#"{"$gte": "2024-03", "$lt": "2024-04"}"#,
            r#"{"created": "2024-03-15 12:00"}"#,
        ),
        Example::rejects(
            r#"{"$gte": "2024-03"}"#,
            r#"{"created": "2024-03-01T00:30+02:00"}"#,
        ),
        Example::matches(
            r#"{"$eq": "2024-03-01"}"#,
            r#"{"$value": [58, 59], "units": "days since 2024-1-1", "calendar": "noleap"}"#,
        ),
        Example::matches(
            r#"{"$during": "2021-06"}"#,
            r#"{"created": "03-Jun-2021 12:00:00"}"#,
        ),
    ];

    fn bind(operand: &Value) -> Result<Self> {
        let compare = |bounds: &Value| Comparisons::parse(bounds, operand_start);
        let (Some(members), Some(period)) = (operand.as_object(), operand.member("$during")) else {
            return Ok(Self {
                comparisons: Some(compare(operand)?),
                during: None,
            });
        };
        let bounds: Vec<_> = members
            .iter()
            .filter(|(name, _)| name != "$during")
            .cloned()
            .collect();
        Ok(Self {
            comparisons: (!bounds.is_empty())
                .then(|| compare(&Value::Object(bounds)))
                .transpose()?,
            during: Some(operand_period(period)?),
        })
    }

    fn test(&self, value: &Value, object: &Object) -> Result<bool> {
        let Some(instant) = read_stored(value, object)? else {
            return Ok(false);
        };
        let is_within_bounds =
            |comparisons: &Comparisons<Instant>| comparisons.hold(|bound| Some(instant.cmp(bound)));
        Ok(self.comparisons.as_ref().is_none_or(is_within_bounds)
            && self
                .during
                .as_ref()
                .is_none_or(|period| period.contains(&instant)))
    }

    fn takes_numbers_of(&self, dataset: &Object) -> Result<bool> {
        Ok(holds_instants(dataset))
    }

    fn interval(&self, dataset: &Object) -> Result<Option<Interval>> {
        let Some(axis) = axis_of(dataset).and_then(|axis| axis.orderly()) else {
            return Ok(None);
        };
        let compared = match &self.comparisons {
            Some(comparisons) => comparisons.interval(|&bound| Some(axis.edge(bound))),
            None => Some(Interval::ALL),
        };
        let during = self.during.as_ref().map_or(Interval::ALL, |period| {
            Interval::above(axis.edge(period.start)).and(Interval::below(axis.edge(period.end)))
        });
        Ok(compared.map(|compared| compared.and(during).and(axis.interval())))
    }
}
