//! Each thread's way to a group's tables.

use std::sync::{
    Arc, Mutex, MutexGuard, OnceLock,
    atomic::{AtomicUsize, Ordering::Relaxed},
};

use foldhash::HashMap;

use crate::{
    Protocol,
    group::Setup,
    sight::Sight,
    tables::{Cause, Change, Handler, ID_BITS, Id, Reaction, Tables, lock},
};

/// Threads share a seat only if there are more of them.
const SEATS: usize = 64;
/// A thread forgets what it looked up once it knows this much of one kind.
const MOST_REMEMBERED: usize = 200_000;

/// What a configuration points to. Each thread has its own, so that threads do not write to one
/// count of references.
#[repr(align(128))]
pub(crate) struct Handle<P: Protocol> {
    pub tables: Arc<Tables<P>>,
    /// Where a probe records what is read of it.
    pub sight: Option<Arc<Mutex<Sight>>>,
}

pub(crate) struct World<P: Protocol> {
    pub tables: Arc<Tables<P>>,
    seats: Box<[OnceLock<Box<Seat<P>>>]>,
}

#[repr(align(128))]
struct Seat<P: Protocol> {
    handle: Arc<Handle<P>>,
    known: Mutex<Known>,
}

#[derive(Default)]
struct Known {
    causes: HashMap<u64, u32>,
    posts: HashMap<u64, Change>,
    answers: HashMap<(Id, (u32, u32)), Change>,
}

impl<P: Protocol> World<P> {
    pub fn new(setup: Setup<P>) -> Self {
        let seats = (0..SEATS).map(|_| OnceLock::new()).collect();
        World { tables: Arc::new(Tables::new(setup)), seats }
    }

    #[inline]
    fn seat(&self) -> &Seat<P> {
        static THREADS: AtomicUsize = AtomicUsize::new(0);
        thread_local!(static SEAT: usize = THREADS.fetch_add(1, Relaxed) % SEATS);
        self.seats[SEAT.with(|it| *it)].get_or_init(|| {
            let handle = Arc::new(Handle { tables: self.tables.clone(), sight: None });
            Box::new(Seat { handle, known: Mutex::default() })
        })
    }

    pub fn handle(&self) -> &Arc<Handle<P>> {
        &self.seat().handle
    }

    /// This thread's memo. It must be dropped before the thread asks for it again.
    #[inline]
    pub fn memo(&self) -> Memo<'_, P> {
        let Seat { handle, known } = self.seat();
        Memo { tables: &self.tables, handle, known: lock(known) }
    }
}

/// The tables, behind what one thread has lately looked up in them.
pub(crate) struct Memo<'a, P: Protocol> {
    pub tables: &'a Tables<P>,
    pub handle: &'a Arc<Handle<P>>,
    known: MutexGuard<'a, Known>,
}

impl<'a, P: Protocol> Memo<'a, P> {
    #[inline(always)]
    pub fn react(&mut self, cause: Cause) -> &'a [Reaction<P>] {
        let handler = match cause.handler {
            Handler::Correct => 0,
            Handler::Restart => 1,
            Handler::Amnesia => 2,
            Handler::Deviant(rule @ ..253) => 3 + u64::from(rule),
            Handler::Deviant(_) => return self.tables.reactions_to(cause),
        };
        let key = (handler << ID_BITS | u64::from(cause.local)) << ID_BITS | u64::from(cause.event);
        self.tables.reactions.get(recall(&mut self.known.causes, key, || self.tables.react(cause)))
    }

    #[inline]
    pub fn post(&mut self, inbox: u32, event: Id) -> Change {
        let key = u64::from(inbox) << 32 | u64::from(event);
        recall(&mut self.known.posts, key, || self.tables.post(inbox, event))
    }

    pub fn answer(&mut self, desk: Id, reaction: &Reaction<P>) -> Change {
        let answer = || self.tables.answer(desk, &reaction.replies);
        recall(&mut self.known.answers, (desk, reaction.number), answer)
    }
}

#[inline(always)]
fn recall<K: Eq + std::hash::Hash, V: Copy>(
    known: &mut HashMap<K, V>,
    key: K,
    look_up: impl FnOnce() -> V,
) -> V {
    if let Some(value) = known.get(&key) {
        return *value;
    }
    std::hint::cold_path();
    if known.len() >= MOST_REMEMBERED {
        known.clear();
    }
    *known.entry(key).insert_entry(look_up()).get()
}
