//! An actor's timers.

use std::{
    collections::{BTreeMap, HashMap},
    hash::Hash,
    time::Duration,
};

/// When a timer is due, and how many were set before it.
type Due = (Duration, u64);

pub(super) struct Timers<T> {
    queue: BTreeMap<Due, T>,
    due: HashMap<T, Due>,
    count: u64,
}

impl<T: Clone + Eq + Hash> Timers<T> {
    pub(super) fn new() -> Self {
        Timers { queue: BTreeMap::new(), due: HashMap::new(), count: 0 }
    }

    pub(super) fn len(&self) -> usize {
        self.queue.len()
    }

    pub(super) fn set(&mut self, timer: T, at: Duration) {
        self.cancel(&timer);
        self.due.insert(timer.clone(), (at, self.count));
        self.queue.insert((at, self.count), timer);
        self.count += 1;
    }

    pub(super) fn cancel(&mut self, timer: &T) {
        if let Some(due) = self.due.remove(timer) {
            self.queue.remove(&due);
        }
    }

    pub(super) fn next(&self) -> Option<Duration> {
        self.queue.first_key_value().map(|it| it.0.0)
    }

    /// Takes the first timer that is due, with its number.
    pub(super) fn fire(&mut self, now: Duration) -> Option<(u64, T)> {
        let ((_, number), timer) =
            self.queue.first_entry().filter(|it| it.key().0 <= now)?.remove_entry();
        self.due.remove(&timer);
        Some((number, timer))
    }
}
