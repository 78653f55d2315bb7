//! Neurodata Without Borders: `data * conversion * channel_conversion + offset`.

use h5q_core::data::{Coordinate, Spacing};
use h5q_core::{Fault, FaultKind, Subject};

use crate::convention::{Convention, Dataset};
use crate::coordinates::listed_at;
use crate::file::{Fact, File, Result};
use crate::numbers::Conversion;
use crate::value::decimal;

pub(super) struct Nwb;

struct IsNwb(bool);

impl Fact for IsNwb {
    fn find(file: &File) -> Self {
        // The first version of the format has its number in a dataset.
        let has_version_dataset = || {
            file.child(file.store.root(), "nwb_version")
                .is_ok_and(|found| found.is_some())
        };
        Self(
            file.root_has("nwb_version")
                || file.root_has("neurodata_type")
                || has_version_dataset(),
        )
    }
}

impl Convention for Nwb {
    /// The first axis of a series is time: its `timestamps`, or else `starting_time + index / rate`.
    fn coordinate(
        &self,
        file: &File,
        dataset: &Subject<'_>,
        axis: usize,
        length: u64,
    ) -> Option<Coordinate> {
        if axis != 0 || !dataset.name().ends_with("/data") || !file.fact::<IsNwb>().0 {
            return None;
        }
        let at_fixed_rate = |start: &Subject<'_>| {
            let rate = decimal(&start.attribute("rate")?).filter(|rate| *rate > 0.0)?;
            Some(Coordinate::new(
                "time",
                start.name(),
                Spacing::Rate(rate),
                length,
            ))
        };
        let timestamps = listed_at(dataset, "../timestamps", length)
            .filter(|listed| listed.spacing == Spacing::Listed);
        match timestamps {
            Some(listed) => Some(Coordinate::new(
                "time",
                &listed.path,
                listed.spacing,
                length,
            )),
            None => dataset.with_object_at("../starting_time", at_fixed_rate)?,
        }
    }
    fn conversion(&self, dataset: &Dataset<'_, '_>) -> Result<Option<Conversion>> {
        let number =
            |name| decimal(&dataset.node.attribute(name)?).filter(|number| number.is_finite());
        let is_series_data = dataset.place.name == "data";
        if !(is_series_data || dataset.node.has("conversion")) || !dataset.file.fact::<IsNwb>().0 {
            return Ok(None);
        }
        let mut conversion = Conversion {
            factor: number("conversion").unwrap_or(1.0),
            offset: number("offset").unwrap_or(0.0),
            ..Conversion::NONE
        };
        match &channel_factors(dataset, is_series_data)?[..] {
            [] => {}
            [only] => conversion.factor *= only,
            factors
                if dataset
                    .node
                    .shape()
                    .is_some_and(|shape| shape.get(1) == Some(&(factors.len() as u64))) =>
            {
                conversion.channel_factors = factors.to_vec();
            }
            factors => {
                let message = format!(
                    "channel_conversion has {} factors, which is not the length of the second axis",
                    factors.len()
                );
                return Err(Fault::new(FaultKind::Damaged, message));
            }
        }
        Ok(Some(conversion))
    }
}

fn channel_factors(dataset: &Dataset<'_, '_>, is_series_data: bool) -> Result<Vec<f64>> {
    let Some(factors) = dataset
        .sibling("channel_conversion")?
        .filter(|_| is_series_data)
    else {
        return Ok(Vec::new());
    };
    Ok(factors
        .elements()?
        .iter()
        .map(|factor| decimal(factor).unwrap_or(f64::NAN))
        .collect())
}
