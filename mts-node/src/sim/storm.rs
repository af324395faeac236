//! What simulated runs share, whatever their nodes run: virtual time, and a hostile network.

use std::{collections::BTreeMap, time::Duration};

use fastrand::Rng;

/// How long the faults last.
pub(crate) const STORM: Duration = Duration::from_secs(12);

/// Events by time, and then in the order in which they were added.
pub(crate) struct Agenda<E> {
    events: BTreeMap<(Duration, u64), E>,
    added: u64,
}

impl<E> Agenda<E> {
    pub(crate) fn new() -> Self {
        Agenda { events: BTreeMap::new(), added: 0 }
    }

    /// A number that it has not given before.
    pub(crate) fn number(&mut self) -> u64 {
        self.added += 1;
        self.added
    }

    pub(crate) fn add(&mut self, time: Duration, event: E) {
        let number = self.number();
        self.events.insert((time, number), event);
    }

    /// Takes the next event, unless it is after `end`.
    pub(crate) fn next(&mut self, end: Duration) -> Option<(Duration, E)> {
        let next = self.events.first_entry().filter(|next| next.key().0 <= end)?;
        Some((next.key().0, next.remove()))
    }
}

/// What the network does to messages in one run.
pub(crate) struct Weather {
    pub(crate) is_calm: bool,
    /// The chance of losing a message in the storm, and its longest delay in microseconds.
    loss: f64,
    delay: u64,
}

impl Weather {
    pub(crate) fn draw(rng: &mut Rng) -> Weather {
        let loss = [0.0, 0.02, 0.1, 0.3][rng.usize(..4)];
        Weather { is_calm: false, loss, delay: [1_000, 20_000, 300_000][rng.usize(..3)] }
    }

    /// The delay of each copy of a message that arrives. Its ends may be `apart`, in a partition.
    pub(crate) fn delays(&self, rng: &mut Rng, apart: bool) -> Vec<Duration> {
        if !self.is_calm && (apart || rng.f64() < self.loss) {
            return Vec::new();
        }
        let delay = if self.is_calm { 1000 } else { self.delay };
        let copies = if rng.u8(..32) == 0 { 2 } else { 1 };
        (0..copies).map(|_| Duration::from_micros(rng.u64(..delay))).collect()
    }

    /// When each partition begins and ends.
    pub(crate) fn partitions(rng: &mut Rng) -> Vec<(Duration, Duration)> {
        let spans = (0..rng.u8(..4)).map(|_| {
            let from = Duration::from_micros(rng.u64(..STORM.as_micros() as u64));
            (from, from + Duration::from_millis(rng.u64(..3000)))
        });
        spans.collect()
    }
}
