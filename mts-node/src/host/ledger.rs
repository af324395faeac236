//! What a host keeps in the store: its actor's slots, its counters, and the end of its trace.
//!
//! Only a reaction that saves costs an fsync, so the trace is not a copy of the store. It is written
//! after each commit and before anything leaves. A kill between the two would leave it short of what
//! was saved, so each commit also holds the steps that the trace is about to get.

use mts_actor::Hostable;
use mts_trace::actors::step::Step;
use serde::{Deserialize, Serialize};

use super::codec::{self, Format};
use crate::{
    Error, Roster,
    store::{Slot, Store},
};

/// The version of the slots that only a host has.
const VERSION: u32 = 1;
const PAGE: usize = 256;

#[derive(Default, Serialize, Deserialize)]
struct Counters {
    commits: u64,
    /// How often the actor has started.
    runs: u64,
    /// How many numbers of clients have been taken.
    clients: u64,
    /// Whether some run recorded no trace.
    has_gap: bool,
}

pub(super) struct Ledger {
    store: Store,
    counters: Counters,
    is_dirty: bool,
    /// How many steps the trace has, and those that it is to get.
    trace: Option<(u64, Vec<Step>)>,
}

impl Ledger {
    /// Marks a new store as this node's, and refuses one that is not.
    pub(super) fn claim(store: &mut Store, name: &str, roster: &Roster) -> Result<(), Error> {
        store.claim(&format!("the actors {name}"), roster.key(roster.me()), Some(roster))?;
        match store.get(Slot::HostFormat)? {
            None => store.put(Slot::HostFormat, &VERSION),
            Some(VERSION) => {}
            Some::<u32>(found) => {
                let wrong = format!("has actors' format {found}, and this program reads {VERSION}");
                return Err(Error::Setup(format!("{} {wrong}", store.name())));
            }
        }
        Ok(())
    }

    /// Begins a run on a claimed store. `traced` is the number of steps in the trace, if one is recorded.
    pub(super) fn open(store: Store, traced: Option<u64>) -> Result<Ledger, Error> {
        let mut counters: Counters = store.get(Slot::Host)?.unwrap_or_default();
        if counters.commits < store.committed() {
            let (found, made) = (counters.commits, store.committed());
            return Err(
                store.damaged(format!("it had made {made} commits, and only {found} read back"))
            );
        }
        let trace = traced.map(|steps| lacking(&store, &counters, steps).map(|it| (steps, it)));
        counters.runs += 1;
        counters.has_gap |= traced.is_none();
        Ok(Ledger { trace: trace.transpose()?, store, counters, is_dirty: true })
    }

    pub(super) fn run(&self) -> u64 {
        self.counters.runs
    }

    pub(super) fn commits(&self) -> u64 {
        self.counters.commits
    }

    pub(super) fn staged_bytes(&self) -> usize {
        self.store.staged_bytes()
    }

    /// A number that no client of this node has had, in any run.
    pub(super) fn new_client(&mut self) -> u64 {
        self.is_dirty = true;
        self.counters.clients += 1;
        self.counters.clients - 1
    }

    /// Gives `restore` each saved value in the order of the slots.
    pub(super) fn each_saved<P: Hostable>(
        &self,
        mut restore: impl FnMut(u64, P::Durable) -> Result<(), Error>,
    ) -> Result<(), Error> {
        let mut next = Some(0);
        while let Some(from) = next.take() {
            for (slot, bytes) in self.store.saved(from, PAGE)? {
                let value = codec::decode(&bytes).map_err(|cause| {
                    Error::Setup(format!(
                        "slot {slot} of {} is no {}: {cause}. Run the program that saved it, or let \
                         that type read what it used to write",
                        self.store.name(),
                        std::any::type_name::<P::Durable>(),
                    ))
                });
                restore(slot, value?)?;
                next = slot.checked_add(1);
            }
        }
        Ok(())
    }

    /// Fills or empties a slot, or says why `value` has no encoding.
    pub(super) fn save<P: Hostable>(
        &mut self,
        slot: u64,
        value: Option<&P::Durable>,
    ) -> Result<(), String> {
        self.store.save(slot, value.map(|it| codec::encode(it, Format::Named)).transpose()?);
        self.is_dirty = true;
        Ok(())
    }

    pub(super) fn is_tracing(&self) -> bool {
        self.trace.is_some()
    }

    pub(super) fn record(&mut self, step: Step) {
        if let Some((_, steps)) = &mut self.trace {
            steps.push(step);
        }
    }

    /// Makes all durable, with one fsync if there is anything, and gives the trace's next steps.
    pub(super) fn commit(&mut self) -> Result<Vec<Step>, Error> {
        if std::mem::take(&mut self.is_dirty) {
            if let Some(tail) = &self.trace {
                self.store
                    .put(Slot::Tail, &serde_json::to_string(tail).expect("JSON always encodes"));
            }
            self.counters.commits += 1;
            self.store.put(Slot::Host, &self.counters);
            self.store.commit(self.counters.commits)?;
        }
        let Some((written, steps)) = &mut self.trace else { return Ok(Vec::new()) };
        *written += steps.len() as u64;
        Ok(std::mem::take(steps))
    }
}

/// The committed steps that a trace of so many `steps` lacks.
fn lacking(store: &Store, counters: &Counters, steps: u64) -> Result<Vec<Step>, Error> {
    let refused = |cause: &str| {
        let advice = "Run it with no trace, or write a new group";
        Err(Error::Setup(format!(
            "the node of {} cannot be traced: {cause}. {advice}",
            store.name()
        )))
    };
    if counters.has_gap {
        return refused("it has run with no trace, and a replay needs every step");
    }
    let Some(tail) = store.get::<String>(Slot::Tail)? else {
        return if steps == 0 { Ok(Vec::new()) } else { refused("its trace is of another store") };
    };
    let (first, tail): (u64, Vec<Step>) = serde_json::from_str(&tail)
        .map_err(|cause| store.damaged(format!("{} does not read back ({cause})", Slot::Tail)))?;
    match steps.checked_sub(first) {
        Some(there) => Ok(tail.into_iter().skip(there as usize).collect()),
        None => refused("its trace has lost steps, as after a power cut"),
    }
}
