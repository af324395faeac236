//! A group of actors as a transition system.

use std::sync::Arc;

use mts_core::{Agent, Detail, Fault, Reduction, Scope, Steps, Symmetry, System, View};

use crate::{
    Actors, Configuration, Protocol,
    labels::{action, label},
    moves::{Move, Source},
    reduce::Reducer,
    sight::Part,
    world::World,
};

impl<P: Protocol> World<P> {
    #[inline]
    pub fn steps(
        &self,
        from: &Configuration<P>,
        source: Source,
        out: &mut Steps<Configuration<P>>,
    ) {
        assert!(
            Arc::ptr_eq(&from.handle.tables, &self.tables),
            "{} was given a configuration of another group; clone one group in place of building two",
            self.tables.setup.name
        );
        from.read(Part::Everything);
        let (mut memo, is_labelled) = (self.memo(), out.detail() != Detail::States);
        let from = &from.through(memo.handle);
        let stays = self.tables.setup.network.duplicates();
        out.unfair_unless_marked();
        memo.each_move(from, source, |memo, step| {
            if let Move::React { reaction, take: Some(_), .. } = step
                && stays
                && reaction.only_sends()
                && reaction.sends.is_empty()
            {
                return;
            }
            let tables = memo.tables;
            let action = if is_labelled { action(tables, &step) } else { "" };
            let labelling = out.push_edited(action, from, |next| memo.apply(&step, next));
            if is_labelled {
                label(labelling, from, &step, !memo.may_idle(from, &step));
            }
        });
        self.tables.findings.report(out);
    }
}

impl<P: Protocol> System for Actors<P> {
    type State = Configuration<P>;

    fn initial(&self) -> Configuration<P> {
        self.built().world.memo().starts(1).swap_remove(0)
    }

    fn initial_states(&self) -> Vec<Configuration<P>> {
        self.built().world.memo().starts(usize::MAX)
    }

    fn steps(&self, from: &Configuration<P>, out: &mut Steps<Configuration<P>>) {
        self.built().world.steps(from, Source::CORRECT, out);
    }

    #[inline]
    fn constraint(&self, state: &Configuration<P>) -> bool {
        state.is_within_capacity()
    }

    /// Where links lose or duplicate, what a link holds bears on which steps there are.
    fn without_backlog(
        &self,
        state: &Configuration<P>,
        stopped: &[Agent],
    ) -> Option<Configuration<P>> {
        let network = self.setup.network;
        (!network.loses() && !network.duplicates()).then(|| {
            let mut cleared = state.clone();
            for &agent in stopped.iter().filter(|it| **it < state.len()) {
                cleared.change_inbox(
                    agent,
                    state.tables().refill(cleared.inbox_word(agent), Vec::new()),
                );
            }
            cleared
        })
    }

    fn is_final(&self, state: &Configuration<P>) -> bool {
        match &self.setup.is_final {
            Some(is_final) => is_final(state),
            None => state.tables().is_served(state.desk()),
        }
    }

    fn faults(&self) -> Vec<Fault<Configuration<P>>> {
        let agents = 0..self.agents();
        agents.clone().map(|it| self.restart(it)).chain(agents.map(|it| self.amnesia(it))).collect()
    }

    fn name(&self) -> String {
        self.setup.name.clone()
    }

    fn agents(&self) -> usize {
        self.setup.actors.len()
    }

    fn view(&self, state: &Configuration<P>) -> View {
        state.view()
    }

    fn symmetry(&self) -> Option<&dyn Symmetry<Configuration<P>>> {
        (self.setup.symmetric > 0).then(|| &*self.built().renamer as _)
    }

    fn reduction(&self, scope: &Scope) -> Option<Box<dyn Reduction<Configuration<P>>>> {
        Some(Box::new(Reducer::new(self.built(), scope)?))
    }
}
