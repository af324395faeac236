//! Partial-order reduction.
//!
//! Reactions of different actors commute, but a message that is sent later may enable a step that does
//! not. So whether a step can go first depends on what the actors may yet do, and on what is observed.
//! Both are learnt: `futures` has each actor's own graph, as far as searches have met it, and a `Sight`
//! has what the probes were asked. A search that meets nothing new bears both out. For if the full
//! graph had a reaction or a read that is not known, a shortest run to one would use only known
//! reactions before it, and so could be reordered into a run of the reduced graph.

mod ample;
mod futures;
mod knowledge;
mod stale;

use std::{
    panic::{self, AssertUnwindSafe},
    sync::{Arc, Mutex, PoisonError, RwLock},
};

use foldhash::HashSet;
use mts_core::{Cancellation, Reduction, Scope};

use self::knowledge::Knowledge;
use crate::{
    Configuration, Protocol,
    faults::Known,
    group::Built,
    moves::{Move, Source},
    sight::Sight,
    symmetry::Renamer,
    tables::{Cause, lock},
    world::{Handle, World},
};

/// Random runs of the full graph come first, which saves most repetitions of the search. They end once
/// so many in a row have met nothing new, or more where much is known.
const IDLE_WALKS: usize = 24;
const MOST_WALKS: usize = 10_000;
const WALK: usize = 200;

pub(crate) struct Reducer<P: Protocol> {
    world: Arc<World<P>>,
    /// Present if a state stands for its renamings.
    renamer: Option<Arc<Renamer<P>>>,
    sources: Vec<Source>,
    probes: Arc<Handle<P>>,
    sight: Arc<Mutex<Sight>>,
    /// The causes that were met since the last revision.
    met: Mutex<HashSet<Cause>>,
    knowledge: RwLock<Knowledge>,
    /// Only tests change these: the steps in a walk, and whether the cycle proviso applies.
    pub(crate) walk: usize,
    pub(crate) has_proviso: bool,
}

impl<P: Protocol> Reducer<P> {
    pub fn new(built: &Built<P>, scope: &Scope) -> Option<Self> {
        let (world, mut sources) = (built.world.clone(), vec![Source::CORRECT]);
        for tag in scope.faults() {
            let known = tag.downcast_ref::<Known<P>>();
            sources.push(known.filter(|it| Arc::ptr_eq(&it.world, &world))?.source);
        }
        let sight = Arc::<Mutex<Sight>>::default();
        let reducer = Reducer {
            probes: Arc::new(Handle { tables: world.tables.clone(), sight: Some(sight.clone()) }),
            knowledge: RwLock::new(Knowledge::new(
                &world.tables,
                HashSet::default(),
                Sight::default(),
            )),
            world,
            renamer: scope.is_symmetric().then(|| built.renamer.clone()),
            sources,
            sight,
            met: Mutex::default(),
            walk: WALK,
            has_proviso: true,
        };
        Some(reducer)
    }

    fn walk(&self, starts: &[Configuration<P>], inside: &dyn Fn(&Configuration<P>) -> bool) {
        let (mut random, mut idle) = (fastrand::Rng::with_seed(0), 0);
        for _ in 0..MOST_WALKS {
            let before = lock(&self.met).len();
            let mut at = random.choice(starts).cloned();
            for _ in 0..self.walk {
                let Some(from) = at.filter(inside) else { break };
                mts_core::cancellation_point();
                let (mut memo, mut ends) = (self.world.memo(), Vec::new());
                for &source in &self.sources {
                    memo.each_move(&from, source, |memo, step| {
                        if let Move::React { reaction, .. } = step {
                            lock(&self.met).insert(reaction.cause);
                        }
                        ends.push(memo.after(&from, &step));
                    });
                }
                ends.retain(|it| it.is_within_capacity() && *it != from);
                at = random.choice(ends);
            }
            idle = if lock(&self.met).len() > before { 0 } else { idle + 1 };
            if idle >= IDLE_WALKS.max(before / 16) {
                break;
            }
        }
    }
}

impl<P: Protocol> Reduction<Configuration<P>> for Reducer<P> {
    fn explore(&self, inside: &dyn Fn(&Configuration<P>) -> bool) {
        let starts = self.world.memo().starts(1000);
        self.walk(&starts, inside);
    }

    fn ample(&self, from: &Configuration<P>) -> Option<Vec<Configuration<P>>> {
        self.choose(&self.knowledge.read().unwrap_or_else(PoisonError::into_inner), from)
    }

    fn probe(&self, state: &Configuration<P>) -> Configuration<P> {
        state.through(&self.probes)
    }

    fn revise(&self) -> bool {
        let mut knowledge = self.knowledge.write().unwrap_or_else(PoisonError::into_inner);
        let (tables, mut causes) = (&*self.world.tables, knowledge.causes.clone());
        let mut work = Vec::from_iter(lock(&self.met).drain());
        while let Some(cause) = work.pop() {
            if causes.insert(cause) {
                work.extend(self.renamer.iter().flat_map(|it| it.swapped(cause)));
            }
        }
        let mut sight = lock(&self.sight);
        if self.renamer.is_some() {
            sight.spread(tables.setup.symmetric);
        }
        let is_new = causes.len() > knowledge.causes.len() || sight.size() > knowledge.sight.size();
        if is_new {
            *knowledge = Knowledge::new(tables, causes, sight.clone());
        }
        is_new
    }
}

/// Runs a user's code on arguments that no run may give it, where it is free to panic.
fn tentatively<T>(work: impl FnOnce() -> T) -> Option<T> {
    match panic::catch_unwind(AssertUnwindSafe(work)) {
        Err(payload) if Cancellation::caused(&*payload) => panic::resume_unwind(payload),
        ended => ended.ok(),
    }
}
