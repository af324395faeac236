//! Which variables a user's function has looked at.

use std::{
    collections::BTreeSet,
    sync::{Arc, Mutex, PoisonError},
};

/// A record that the states of one validation share. By default nothing is recorded.
#[derive(Clone, Default)]
pub(super) struct Reads(Option<Arc<Mutex<Record>>>);

#[derive(Default)]
struct Record {
    names: BTreeSet<String>,
    everything: bool,
    meta: bool,
}

impl Reads {
    pub fn recording() -> Reads {
        Reads(Some(Arc::default()))
    }

    pub fn note(&self, name: &str) {
        self.with(|record| record.names.contains(name) || record.names.insert(name.to_owned()));
    }

    pub fn note_everything(&self) {
        self.with(|record| record.everything = true);
    }

    pub fn note_meta(&self) {
        self.with(|record| record.meta = true);
    }

    pub fn include(&self, name: &str) -> bool {
        self.with(|record| record.everything || record.names.contains(name)) == Some(true)
    }

    pub fn are_none(&self) -> bool {
        self.with(|it| it.everything || it.meta || !it.names.is_empty()) != Some(true)
    }

    fn with<T>(&self, work: impl FnOnce(&mut Record) -> T) -> Option<T> {
        Some(work(&mut self.0.as_ref()?.lock().unwrap_or_else(PoisonError::into_inner)))
    }
}
