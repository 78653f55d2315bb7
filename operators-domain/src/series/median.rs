//! `$median`, exact and in bounded memory.
//!
//! This is a radix selection. Each pass counts the numbers in 65,536 bins, and the next looks only at the bin with the
//! middle ones. A small dataset takes one pass, 32-bit numbers take two, and 64-bit numbers mostly three.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Mutex, OnceLock, PoisonError};

use h5q_plugin_sdk::{
    Block, DatasetExample, Object, Order, Result, ResultUnit, Series, Statistic, Value,
    with_numbers,
};

use super::number::{KeyType, Number, valid};
use super::ranks::{Place, Tally, Window};

/// The most keys that a thread holds while their total is unknown: a megabyte.
const MOST_KEYS: usize = 1 << 17;

/// The most keys that a pass holds in all if it knows their total: 16 megabytes, and as much again to merge them.
const MOST_COUNTED_KEYS: u64 = 1 << 21;

pub(crate) struct Median;

impl Statistic for Median {
    const NAME: &str = "$median";
    const SUMMARY: &str = "the median of the dataset's numbers";
    const UNIT: ResultUnit = ResultUnit::Same;
    const GIVES_WAY: bool = true;
    const EXAMPLES: &[DatasetExample] = &[
        DatasetExample::gives(r#"{"$value": [9, 1, 2]}"#, "2"),
        DatasetExample::gives(r#"{"$value": [[4, null, 1], [2, 100, null]]}"#, "3"),
        DatasetExample::gives_nothing(r#"{"$value": [null]}"#),
    ];

    fn bind() -> Result<Self> {
        Ok(Self)
    }

    fn measure(&self, series: &Series, _: &Object) -> Result<Option<Value<'static>>> {
        let mut keys = Keys::default();
        let mut all = keys.tally(series, None)?;
        if keys.has_mixed_types.load(Relaxed) {
            keys = Keys {
                are_doubles: true,
                ..Keys::default()
            };
            all = keys.tally(series, None)?;
        }
        let Some((mut all, key_type)) = all.filter(|all| all.total() > 0).zip(keys.key_type.get())
        else {
            return Ok(None);
        };
        let total = all.total();
        let middle = [(total - 1) / 2, total / 2].map(|rank| all.locate(rank));
        Ok(mean_of_two(
            keys.select(series, middle)?.map(|key| key_type.number(key)),
        ))
    }
}

/// How a dataset's valid numbers become integers that sort as they do.
#[derive(Default)]
struct Keys {
    /// That of the first block.
    key_type: OnceLock<KeyType>,
    /// Whether a block of another type was left out, so that the numbers have to be taken as doubles.
    has_mixed_types: AtomicBool,
    are_doubles: bool,
}

impl Keys {
    /// Narrows the places of two neighbouring ranks down to their keys. They share each pass until they part.
    fn select(&self, series: &Series, mut places: [Place; 2]) -> Result<[u64; 2]> {
        while let Some(&open) = places
            .iter()
            .find(|place| place.window.low < place.window.high)
        {
            let tally = self
                .tally(series, Some(open))?
                .filter(|tally| tally.total() == open.count);
            let mut tally = tally.ok_or("the dataset changed while it was read")?;
            for place in places
                .iter_mut()
                .filter(|place| place.window == open.window)
            {
                *place = tally.locate(place.rank);
            }
        }
        Ok(places.map(|place| place.window.low))
    }

    /// One pass over the keys in a place, or over all. `None` if there is no block.
    fn tally(&self, series: &Series, place: Option<Place>) -> Result<Option<Tally>> {
        // A histogram is too large to make for each block, so the threads take turns with a few.
        let idle = Mutex::new(Vec::new());
        let idle = || idle.lock().unwrap_or_else(PoisonError::into_inner);
        let add = |block: &Block, repeats| {
            let mut tally = idle().pop();
            if self.are_doubles {
                self.add(&block.valid_floats(), repeats, place, &mut tally);
            } else {
                with_numbers!(block.numbers(), |numbers| self.add(
                    &valid(numbers, block.validity()),
                    repeats,
                    place,
                    &mut tally
                ));
            }
            idle().extend(tally);
        };
        series.scan(Order::Stored, add, drop)?;
        Ok(std::mem::take(&mut *idle())
            .into_iter()
            .reduce(Tally::merged))
    }

    fn add<T: Number>(
        &self,
        numbers: &[T],
        repeats: u64,
        place: Option<Place>,
        tally: &mut Option<Tally>,
    ) {
        if *self.key_type.get_or_init(|| T::KEYS) != T::KEYS {
            return self.has_mixed_types.store(true, Relaxed);
        }
        let tally = tally.get_or_insert_with(|| match place {
            Some(Place { window, count, .. }) if count <= MOST_COUNTED_KEYS => {
                Tally::new(window, count as usize)
            }
            Some(Place { window, .. }) => Tally::new(window, 0),
            None => Tally::new(
                Window {
                    low: 0,
                    high: T::KEYS.greatest_key(),
                },
                MOST_KEYS,
            ),
        });
        tally.add(numbers.iter().map(|number| number.key()), repeats);
    }
}

/// As NumPy gives it: a float of the numbers' own width, and a double for integers.
///
/// Integers that no double could stand for, such as nanoseconds since 1970, stay integers.
fn mean_of_two(middle: [Value<'static>; 2]) -> Option<Value<'static>> {
    const LARGEST_DENSE_FLOAT: u128 = 1 << f64::MANTISSA_DIGITS;
    Some(match middle {
        [Value::Int(low), Value::Int(high)]
            if low.midpoint(high).unsigned_abs() >= LARGEST_DENSE_FLOAT =>
        {
            Value::Int(low.midpoint(high))
        }
        [Value::Int(low), Value::Int(high)] => Value::Float((low + high) as f64 / 2.0),
        [Value::Single(low), Value::Single(high)] => Value::Single(low.midpoint(high)),
        [low, high] => Value::Float(low.as_f64()?.midpoint(high.as_f64()?)),
    })
}
