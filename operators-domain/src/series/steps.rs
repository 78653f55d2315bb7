//! `$minStep` and `$maxStep`: the differences between each number and the valid one before it.

use h5q_plugin_sdk::{
    DatasetExample, Object, Order, Result, ResultUnit, Series, Statistic, Value, with_numbers,
};

use super::number::{Number, valid};

pub(crate) struct MinStep;

impl Statistic for MinStep {
    const NAME: &str = "$minStep";
    const SUMMARY: &str = "the least difference between a number and the valid one before it";
    const UNIT: ResultUnit = ResultUnit::Difference;
    const GIVES_WAY: bool = true;
    const EXAMPLES: &[DatasetExample] = &[
        DatasetExample::gives(r#"{"$value": [0, 6, 12, 11, 18]}"#, "-1"),
        DatasetExample::gives_nothing(r#"{"$value": [5, null]}"#),
    ];

    fn bind() -> Result<Self> {
        Ok(Self)
    }

    fn measure(&self, series: &Series, _: &Object) -> Result<Option<Value<'static>>> {
        extreme_step::<false>(series)
    }
}

pub(crate) struct MaxStep;

impl Statistic for MaxStep {
    const NAME: &str = "$maxStep";
    const SUMMARY: &str = "the greatest difference between a number and the valid one before it";
    const UNIT: ResultUnit = ResultUnit::Difference;
    const GIVES_WAY: bool = true;
    const EXAMPLES: &[DatasetExample] = &[DatasetExample::gives(
        r#"{"$value": [0, 6, null, null, 24, 30]}"#,
        "18",
    )];

    fn bind() -> Result<Self> {
        Ok(Self)
    }

    fn measure(&self, series: &Series, _: &Object) -> Result<Option<Value<'static>>> {
        extreme_step::<true>(series)
    }
}

/// The valid numbers of one block.
struct Run {
    first: Value<'static>,
    last: Value<'static>,
    /// The extreme among its own steps.
    step: Option<Value<'static>>,
}

fn extreme_step<const IS_GREATEST: bool>(series: &Series) -> Result<Option<Value<'static>>> {
    let (mut extreme, mut last) = (None, None);
    series.scan(
        Order::RowMajor,
        |block, repeats| {
            with_numbers!(block.numbers(), |numbers| run_of::<_, IS_GREATEST>(
                &valid(numbers, block.validity()),
                repeats
            ))
        },
        |run| {
            let Some(run) = run else { return };
            let across = last
                .replace(run.last)
                .and_then(|last| step_between(&last, &run.first));
            extreme = [extreme.take(), across, run.step]
                .into_iter()
                .flatten()
                .reduce(further::<IS_GREATEST>);
        },
    )?;
    Ok(extreme)
}

fn run_of<T: Number, const IS_GREATEST: bool>(numbers: &[T], repeats: u64) -> Option<Run> {
    let (first, last) = (numbers.first()?.to_value(), numbers.last()?.to_value());
    let within = extreme_within::<T, IS_GREATEST>(numbers).map(T::step_to_value);
    let to_its_repeat = step_between(&last, &first).filter(|_| repeats > 1);
    let step = within
        .into_iter()
        .chain(to_its_repeat)
        .reduce(further::<IS_GREATEST>);
    Some(Run { first, last, step })
}

/// The step from one infinity to the same is NaN, and counts for nothing.
fn extreme_within<T: Number, const IS_GREATEST: bool>(numbers: &[T]) -> Option<T::Step> {
    /// Independent lanes let the compiler use vector instructions.
    const LANES: usize = 16;
    let further = |kept: T::Step, step: T::Step| {
        let is_further = if IS_GREATEST {
            step > kept
        } else {
            step < kept
        };
        if is_further { step } else { kept }
    };
    let start = T::STEP_RANGE[usize::from(!IS_GREATEST)];
    let (befores, afters) = (&numbers[..numbers.len() - 1], &numbers[1..]);
    let mut lanes = [start; LANES];
    for (before, after) in befores
        .as_chunks::<LANES>()
        .0
        .iter()
        .zip(afters.as_chunks::<LANES>().0)
    {
        lanes =
            std::array::from_fn(|lane| further(lanes[lane], after[lane].step_from(before[lane])));
    }
    let steps = || {
        afters
            .iter()
            .zip(befores)
            .map(|(after, &before)| after.step_from(before))
    };
    let rest = steps().skip(befores.len() / LANES * LANES);
    let extreme = lanes.into_iter().chain(rest).fold(start, further);
    (extreme != start || steps().any(|step| step == start)).then_some(extreme)
}

/// The same difference as within a block, if both numbers have one type.
fn step_between(before: &Value<'_>, after: &Value<'_>) -> Option<Value<'static>> {
    let step = match (before, after) {
        (Value::Int(before), Value::Int(after)) => Value::Int(after - before),
        (Value::Single(before), Value::Single(after)) => Value::Single(after - before),
        _ => Value::Float(after.as_f64()? - before.as_f64()?),
    };
    (!step.as_f64()?.is_nan()).then_some(step)
}

fn further<const IS_GREATEST: bool>(kept: Value<'static>, step: Value<'static>) -> Value<'static> {
    let order = match (&step, &kept) {
        (Value::Int(step), Value::Int(kept)) => step.partial_cmp(kept),
        _ => step.as_f64().partial_cmp(&kept.as_f64()),
    };
    let is_further = order.is_some_and(|order| {
        if IS_GREATEST {
            order.is_gt()
        } else {
            order.is_lt()
        }
    });
    if is_further { step } else { kept }
}
