//! Stale messages: those that can never again change their receiver.

use std::sync::{Arc, PoisonError};

use mts_core::cancellation_point;

use super::{Reducer, knowledge::Outlook, tentatively};
use crate::{
    Protocol,
    moves::Source,
    tables::{Cause, Id, lock},
};

/// For a stale message, all that its receiver may send in answer. `None` if it is not stale.
pub(super) type Echoes = Option<Arc<[Id]>>;

impl<P: Protocol> Reducer<P> {
    /// Whether the message `event` is stale for an actor in the state `local`.
    pub(super) fn echoes(&self, outlook: &Outlook, local: Id, event: Id) -> Echoes {
        let (futures, root) = (&outlook.futures, outlook.futures.place(local)?);
        let known = outlook.stale.read().unwrap_or_else(PoisonError::into_inner);
        if let Some(echoes) = known.get(&(root, event)) {
            return echoes.clone();
        }
        drop(known);
        let mut known = outlook.stale.write().unwrap_or_else(PoisonError::into_inner);
        let mut work = vec![root];
        while let Some(&at) = work.last() {
            cancellation_point();
            if known.contains_key(&(at, event)) {
                work.pop();
                continue;
            }
            let component = &futures.components[at];
            let Some(mut all) = self.answers(&component.members, event) else {
                known.insert((at, event), None);
                continue;
            };
            let later = component.next.iter().map(|&it| (it, known.get(&(it, event))));
            if later.clone().any(|it| it.1.is_none()) {
                work.extend(later.filter(|it| it.1.is_none()).map(|it| it.0));
                continue;
            }
            let later: Option<Vec<_>> = later.map(|it| it.1?.clone()).collect();
            let echoes = later.map(|later| {
                all.extend(later.iter().flat_map(|it| it.iter()));
                all.sort_unstable();
                all.dedup();
                all.into()
            });
            known.insert((at, event), echoes);
        }
        known[&(root, event)].clone()
    }

    /// What an actor in any of the states `locals` may send on `event`, unless it may do more.
    fn answers(&self, locals: &[Id], event: Id) -> Option<Vec<Id>> {
        let (mut sent, mut causes) = (Vec::new(), Vec::new());
        for (&local, source) in
            locals.iter().flat_map(|it| self.sources.iter().map(move |s| (it, s)))
        {
            let Source::Events(handler) = *source else { continue };
            let cause = Cause { handler, local, event };
            for reaction in tentatively(|| self.world.tables.reactions_to(cause))? {
                reaction.only_sends().then_some(())?;
                sent.extend(reaction.sends.iter().map(|it| it.1));
                causes.extend((!reaction.sends.is_empty()).then_some(cause));
            }
        }
        // The search will not meet these, since it delivers the message sooner. Others must still know
        // that the actor may send.
        lock(&self.met).extend(causes);
        Some(sent)
    }
}
