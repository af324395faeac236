//! Starting from what is on disk: a snapshot, and the few steps after it.

use std::{
    collections::{BTreeMap, VecDeque},
    time::Duration,
};

use bytes::Bytes;
use serde::{Deserialize, Serialize};

use super::{Core, Dropped, Held, Parking, Pull, Standing, reason};
use crate::{
    Adapter, Block, BlockId, Error, Header, Order, PublicKey, SecretKey, StateMachine,
    log::{Extent, Log},
    store::{Record, Slot, Store},
};

/// What each commit records besides its steps.
#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Progress {
    pub(crate) steps: u64,
    tips: Vec<BlockId>,
    equivocators: Vec<PublicKey>,
    pub(crate) log: Extent,
}

impl Progress {
    /// What the store of the node with `key` under `adapter` holds. A new store is claimed.
    pub(crate) fn read(
        store: &mut Store,
        adapter: &dyn Adapter,
        key: PublicKey,
    ) -> Result<Progress, Error> {
        claim(store, adapter, key)?;
        let progress: Progress = store.get(Slot::Progress)?.unwrap_or_default();
        if progress.steps < store.committed() {
            let (found, committed) = (progress.steps, store.committed());
            let cause = format!("it had committed {committed} steps, and only {found} read back");
            return Err(store.damaged(cause));
        }
        Ok(progress)
    }

    pub(super) fn of(core: &Core) -> Progress {
        Progress {
            steps: core.steps,
            tips: core.tips.values().map(Header::id).collect(),
            equivocators: core.evidence.keys().copied().collect(),
            log: core.log.as_ref().map(Log::extent).unwrap_or_default(),
        }
    }
}

impl Core {
    pub(crate) fn open(
        secret: SecretKey,
        mut adapter: Box<dyn Adapter>,
        machine: Option<Box<dyn StateMachine>>,
        mut store: Store,
        now: Duration,
    ) -> Result<Core, Error> {
        let me = secret.public();
        let is_new = store.get::<u32>(Slot::Format)?.is_none();
        let progress = Progress::read(&mut store, &*adapter, me)?;
        let standing = Standing::open(&mut store, is_new)?;
        let saved = replay(&store, &mut *adapter, progress.steps)?;
        let log = match adapter.group() {
            Some(group) => Some(Log::open(group.clone(), progress.log, machine, &store)?),
            None if machine.is_some() => {
                let name = adapter.name();
                return Err(Error::Setup(format!("{name} keeps no log for a state machine")));
            }
            None => None,
        };
        let (mut tips, mut evidence) = (BTreeMap::new(), BTreeMap::new());
        for id in progress.tips {
            let block = store.block_of(store.expect(Slot::Block(id))?)?;
            tips.insert(id.creator(), block.header().clone());
        }
        for creator in progress.equivocators {
            evidence.insert(creator, store.expect(Slot::Evidence(creator))?);
        }
        let mut core = Core {
            secret,
            me,
            adapter,
            store,
            held: Held::default(),
            log,
            unpublished: VecDeque::new(),
            deferred: Vec::new(),
            steps: progress.steps,
            saved,
            save_every: 512,
            tips,
            evidence,
            parking: Parking::default(),
            read_ahead: BTreeMap::new(),
            peers: Vec::new(),
            links: BTreeMap::new(),
            pull: Pull::default(),
            verifier: |blocks| blocks.iter().map(Block::verify).collect(),
            standing,
            signed: 0,
            started: now,
            now,
            heartbeat: now,
            commit_by: None,
            alarm: Some(now),
            reported_at: None,
            dropped: Dropped::default(),
            commits: 0,
            recovered: 0,
        };
        core.update_peers();
        Ok(core)
    }

    /// Commits what opening has staged, and gives out no effect.
    pub(crate) fn persist(&mut self) -> Result<(), Error> {
        if self.store.staged_bytes() > 0 {
            let progress = Progress::of(self);
            self.store.put(Slot::Progress, &progress);
        }
        self.store.commit(self.steps)
    }

    /// Snapshots the adapter this often, so that short simulations restore it too.
    pub(crate) fn saving_every(self, steps: u64) -> Core {
        Core { save_every: steps, ..self }
    }
}

/// Marks a new store as this node's, and refuses one that is not.
fn claim(store: &mut Store, adapter: &dyn Adapter, key: PublicKey) -> Result<(), Error> {
    let group = adapter.group();
    if group.is_some_and(|group| group.key(group.me()) != key) {
        return Err(Error::Setup("the roster names another key as this node's".to_owned()));
    }
    store.claim(adapter.name(), key, group)
}

/// Brings the adapter to the last stored step, and gives the steps and bytes of its snapshot.
fn replay(store: &Store, adapter: &mut dyn Adapter, steps: u64) -> Result<(u64, u64), Error> {
    let refused =
        |slot: Slot, cause: String| store.damaged(format!("the protocol refuses {slot}: {cause}"));
    let mut saved = (0, 0);
    if let Some((covered, bytes)) = store.get::<(u64, Bytes)>(Slot::Adapter)? {
        adapter.restore(&bytes).map_err(|cause| refused(Slot::Adapter, cause))?;
        saved = (covered, bytes.len() as u64);
    }
    for slot in (saved.0..steps).map(Slot::Step) {
        let (record, mut order): (Record, _) = (store.expect(slot)?, Order::default());
        adapter.take(&record.step, &mut order).map_err(|it| refused(slot, reason(it)))?;
        if order.blocks != record.ordered {
            return Err(refused(slot, "it now orders other blocks".to_owned()));
        }
    }
    Ok(saved)
}
