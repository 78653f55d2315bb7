//! Counting and timing each operator's calls.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::{Duration, Instant};

use crate::block::{Block, Mask};
use crate::{
    Check, Context, Description, Fault, Mapping, Predicate, Series, Statistic, Transform, Value,
};

/// What one operator has cost in a [profiled](crate::Plan::profiled) plan.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct OperatorCost {
    /// The name of an operator or a statistic, or a function's behind a `|`.
    pub operator: String,
    /// How often its predicates were called. A block of a dataset is one call, and so is a dataset's statistic.
    pub calls: u64,
    /// The time inside those calls, less the time to read the clock.
    pub time: Duration,
}

#[derive(Default)]
struct Meter {
    calls: AtomicU64,
    nanoseconds: AtomicU64,
}

#[derive(Default)]
pub(crate) struct Meters(BTreeMap<String, Arc<Meter>>);

impl Meters {
    pub(crate) fn attach(&mut self, operator: &str, check: Check) -> Check {
        let meter = self.0.entry(operator.to_owned()).or_default();
        Check(check.0.map_predicates(&|inner| {
            Box::new(Metered {
                inner,
                meter: Arc::clone(meter),
            })
        }))
    }

    pub(crate) fn attach_to_function(&mut self, function: &str, mapping: Mapping) -> Mapping {
        let meter = Arc::clone(self.0.entry(format!("|{function}")).or_default());
        Mapping {
            transform: Box::new(Metered {
                inner: mapping.transform,
                meter,
            }),
            ..mapping
        }
    }

    pub(crate) fn attach_to_statistic(
        &mut self,
        name: &str,
        statistic: Arc<dyn Statistic>,
    ) -> Arc<dyn Statistic> {
        Arc::new(Metered {
            inner: Box::new(statistic),
            meter: Arc::clone(self.0.entry(name.to_owned()).or_default()),
        })
    }

    pub(crate) fn costs(&self) -> Vec<OperatorCost> {
        let clock = clock_nanoseconds();
        let cost = |(operator, meter): (&String, &Arc<Meter>)| {
            let calls = meter.calls.load(Relaxed);
            let time = Duration::from_nanos(
                meter
                    .nanoseconds
                    .load(Relaxed)
                    .saturating_sub(calls * clock),
            );
            OperatorCost {
                operator: operator.clone(),
                calls,
                time,
            }
        };
        self.0.iter().map(cost).collect()
    }
}

/// What timing nothing takes.
fn clock_nanoseconds() -> u64 {
    (0..1000)
        .map(|_| Instant::now().elapsed().as_nanos() as u64)
        .min()
        .unwrap_or(0)
}

struct Metered<T: ?Sized> {
    inner: Box<T>,
    meter: Arc<Meter>,
}

impl Meter {
    fn time<T>(&self, call: impl FnOnce() -> T) -> T {
        let start = Instant::now();
        let outcome = call();
        self.nanoseconds
            .fetch_add(start.elapsed().as_nanos() as u64, Relaxed);
        self.calls.fetch_add(1, Relaxed);
        outcome
    }
}

impl Transform for Metered<dyn Transform> {
    fn apply(
        &self,
        value: &Value<'_>,
        context: &Context<'_>,
    ) -> Result<Option<Value<'static>>, Fault> {
        self.meter.time(|| self.inner.apply(value, context))
    }

    fn apply_block(&self, block: &Block, context: &Context<'_>) -> Result<Block, Fault> {
        self.meter.time(|| self.inner.apply_block(block, context))
    }

    fn apply_at_once(&self, block: &Block, context: &Context<'_>) -> Result<Option<Block>, Fault> {
        self.meter.time(|| self.inner.apply_at_once(block, context))
    }

    fn takes_numbers_of(&self, context: &Context<'_>) -> bool {
        self.inner.takes_numbers_of(context)
    }

    fn of_list_length(&self, length: u64) -> Option<Value<'static>> {
        self.inner.of_list_length(length)
    }
}

impl Statistic for Metered<Arc<dyn Statistic>> {
    fn describe(&self) -> Description {
        self.inner.describe()
    }

    fn measure(
        &self,
        series: &Series<'_>,
        context: &Context<'_>,
    ) -> Result<Option<Value<'static>>, Fault> {
        self.meter.time(|| self.inner.measure(series, context))
    }
}

impl Predicate for Metered<dyn Predicate> {
    fn test(&self, value: &Value<'_>, context: &Context<'_>) -> Result<bool, Fault> {
        self.meter.time(|| self.inner.test(value, context))
    }

    fn select(&self, block: &Block, context: &Context<'_>, mask: &mut Mask) -> Result<(), Fault> {
        self.meter.time(|| self.inner.select(block, context, mask))
    }

    fn may_pass_between(&self, low: &Value<'_>, high: &Value<'_>) -> bool {
        self.inner.may_pass_between(low, high)
    }

    fn takes_numbers_of(&self, context: &Context<'_>) -> bool {
        self.inner.takes_numbers_of(context)
    }
}
