//! What the engine of a replicated log shares with its clients.

use std::sync::{Arc, Weak};

use tokio::sync::{OwnedSemaphorePermit, oneshot, watch};

use super::inbox::Inbox;
use crate::{
    PublicKey, Rejection,
    core::{Answer, Core, Request},
    store::Store,
};

pub(super) type Reply = oneshot::Sender<Result<Answer, Rejection>>;
type Inspection = Box<dyn FnOnce(&Core) + Send>;

pub(super) enum Ask {
    Request(Request, Reply, OwnedSemaphorePermit),
    /// Looks at the core when all of it is on disk.
    Inspect(Inspection),
}

/// How far the node has committed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Height {
    pub(super) steps: u64,
    pub(super) entries: u64,
}

impl Height {
    pub(super) fn of(core: &Core) -> Height {
        Height { steps: core.steps(), entries: core.entries() }
    }
}

pub(super) struct Shared {
    pub(super) key: PublicKey,
    pub(super) inbox: Arc<Inbox<Ask>>,
    /// Closes when the engine ends.
    pub(super) height: watch::Receiver<Height>,
    /// Gone with the engine, so that a client which lingers does not keep the store locked.
    pub(super) store: Weak<Store>,
}
