//! Counting and timing each operator's calls.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::{Duration, Instant};

use crate::{Check, Context, Fault, Predicate, Value};

/// What one operator has cost in a [profiled](crate::Plan::profiled) plan.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct OperatorCost {
    /// The operator's name.
    pub operator: String,
    /// How often its predicates were called.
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

struct Metered {
    inner: Box<dyn Predicate>,
    meter: Arc<Meter>,
}

impl Predicate for Metered {
    fn test(&self, value: &Value<'_>, context: &Context<'_>) -> Result<bool, Fault> {
        let start = Instant::now();
        let outcome = self.inner.test(value, context);
        self.meter
            .nanoseconds
            .fetch_add(start.elapsed().as_nanos() as u64, Relaxed);
        self.meter.calls.fetch_add(1, Relaxed);
        outcome
    }

    fn may_pass_between(&self, low: &Value<'_>, high: &Value<'_>) -> bool {
        self.inner.may_pass_between(low, high)
    }

    fn takes_numbers_of(&self, context: &Context<'_>) -> bool {
        self.inner.takes_numbers_of(context)
    }
}
