//! Letting a file's stamp grow old before the file is read.
//!
//! A clock moves in ticks, so a file that is written twice within one keeps its stamp. If it were read between the two
//! writes, the index would be wrong for good. Read a full tick after its stamp was taken, it shows any later change.

use std::collections::VecDeque;
use std::time::{Duration, Instant, SystemTime};

use h5q_core::backend::{Source, Stamp};

/// The ticks of file systems with fractions of a second, and of those without.
const FINE_TICK: Duration = Duration::from_millis(20);
const COARSE_TICK: Duration = Duration::from_secs(2);

/// A stamp this old has settled, even by a server's clock that is wrong.
const CERTAIN_AGE: Duration = Duration::from_secs(24 * 60 * 60);

/// How many files may wait while the listing goes on.
const MOST_WAITING: usize = 16_384;

/// Gives the same sources, each once its stamp has settled.
pub(super) struct Settling<I> {
    sources: std::iter::Fuse<I>,
    waiting: VecDeque<(Instant, Source)>,
    certain_before: i64,
}

impl<I: Iterator<Item = Source>> Settling<I> {
    pub(super) fn new(sources: I) -> Self {
        let now = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default();
        Self {
            sources: sources.fuse(),
            waiting: VecDeque::new(),
            certain_before: now.saturating_sub(CERTAIN_AGE).as_nanos() as i64,
        }
    }

    fn tick(&self, stamp: Option<Stamp>) -> Duration {
        match stamp
            .map(|stamp| stamp.changed)
            .filter(|&changed| changed > self.certain_before)
        {
            None => Duration::ZERO,
            Some(changed) if changed % 1_000_000_000 == 0 => COARSE_TICK,
            Some(_) => FINE_TICK,
        }
    }
}

impl<I: Iterator<Item = Source>> Iterator for Settling<I> {
    type Item = Source;

    fn next(&mut self) -> Option<Source> {
        while self.waiting.len() < MOST_WAITING
            && self
                .waiting
                .front()
                .is_none_or(|(ready, _)| *ready > Instant::now())
            && let Some(source) = self.sources.next()
        {
            self.waiting
                .push_back((Instant::now() + self.tick(source.stamp), source));
        }
        let (ready, source) = self.waiting.pop_front()?;
        std::thread::sleep(ready.saturating_duration_since(Instant::now()));
        Some(source)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_recent_stamp_is_waited_for() {
        let settling = Settling::new(std::iter::empty());
        let second = SystemTime::UNIX_EPOCH.elapsed().unwrap().as_secs() as i64 * 1_000_000_000;
        let tick = |changed| {
            settling.tick(Some(Stamp {
                changed,
                ..Stamp::default()
            }))
        };
        assert_eq!(
            [1, second, second + 1].map(tick),
            [Duration::ZERO, COARSE_TICK, FINE_TICK]
        );
    }
}
