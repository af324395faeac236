//! Turning a batch of transitions into labelled nodes and edges.

use std::any::Any;

use foldhash::fast::FixedState;
use indexmap::IndexMap;
use mts_core::{Agent, Detail, Key, cancellation_point, transitions};

use super::{
    above::Above,
    context::{Context, Cut},
    graph::{Move, Moves},
    labels::{EdgeLabel, Interner, List, NodeLabel, Row},
    lower::{LowerSets, Membership},
    rename::Renames,
};
use crate::{
    assertion::NO_IMAGE,
    engine::{Note, Source, Space, Target, Transitions},
    sync::lock,
};

/// Up to a key, what an edge leads to.
pub(super) struct Arrival {
    pub key: Key,
    /// The number of the list of agents that have stopped. It is the note on the state.
    pub stopped: Note,
}

pub(super) struct Labeller<'a> {
    context: &'a Context<'a>,
    interner: Interner<'a>,
    lower: LowerSets<'a>,
    above: Above<'a>,
    pub renames: Renames,
    /// The sets that the present source's steps owe, and whether any step is owed.
    enabled: Vec<List>,
    owes: bool,
    /// The last batch, and up to a key an arrival for each of its moves.
    pub moves: Moves,
    pub arrivals: Vec<Arrival>,
}

impl<'a> Labeller<'a> {
    pub fn new(context: &'a Context<'a>) -> Self {
        Labeller {
            context,
            interner: Interner::new(&context.labels),
            lower: LowerSets::new(&context.checker.excuses, &context.unused),
            above: Above::new(context),
            renames: lock(&context.renames).clone(),
            enabled: Vec::new(),
            owes: false,
            moves: Moves::default(),
            arrivals: Vec::new(),
        }
    }

    pub fn label(&mut self, transitions: &Transitions<'_>) {
        self.moves.clear();
        self.arrivals.clear();
        let has_key = self.context.has_key;
        self.above.steps.prefetch_all(transitions.notes());
        for source in transitions.by_source() {
            self.enabled.clear();
            self.owes = false;
            let image = if has_key { NO_IMAGE } else { source.note };
            let above = self.above.state(&source, image, &mut self.interner);
            match has_key {
                true => self.up_to_key(&source),
                false if source.is_cut() => self.at_a_bound(&source),
                false => self.within_the_bounds(&source),
            }
            let enabled = self.interner.union(&mut self.enabled);
            self.moves.end_node(self.interner.node(NodeLabel {
                enabled,
                may_end: !self.owes,
                above,
            }));
        }
        self.renames.share(&self.context.renames);
    }

    #[inline]
    fn within_the_bounds(&mut self, source: &Source) {
        for to in source.targets() {
            let sets = self.lower.of(source.labels(&to), &mut self.interner);
            self.add_edge(source, &to, sets, (source.note, to.note.get()));
        }
    }

    /// Sets are read with no bound, so a step that is kept out is still owed.
    #[inline(never)]
    fn at_a_bound(&mut self, source: &Source) {
        let Context { layer, space, .. } = self.context;
        let mut inside: IndexMap<_, Option<Membership>, FixedState> =
            source.targets().map(|to| (space.erase(source.end(&to)), None)).collect();
        for transition in transitions(*layer, &space.erase(source.state()), None, Detail::Labels) {
            let sets = self.lower.of(transition.labels().iter(), &mut self.interner);
            match inside.get_mut(transition.to()) {
                Some(known) => *known = Some(sets),
                None if source.is_last() => self.leave_out(sets, Cut::Length),
                None if !layer.constraint(transition.to()) => self.leave_out(sets, Cut::Constraint),
                None => self.leave_out(sets, Cut::Depth),
            }
        }
        for (to, sets) in source.targets().zip(inside.into_values()) {
            let sets =
                sets.unwrap_or_else(|| self.lower.of(source.labels(&to), &mut self.interner));
            self.add_edge(source, &to, sets, (source.note, to.note.get()));
        }
    }

    #[inline(never)]
    fn up_to_key(&mut self, source: &Source) {
        let (from, &Context { checker, space, .. }) = (source.state(), self.context);
        let stopped = match source.note {
            0 => Vec::new(),
            list => lock(&self.context.labels).stopped[list as usize].clone(),
        };
        for to in source.targets() {
            cancellation_point();
            let rename = &mut |set| self.renames.apply(space, from, set);
            let labels = &mut source.labels(&to);
            match self.lower.of_steps(labels, &stopped, rename, &mut self.interner) {
                Some(sets) if !space.constraint(source.end(&to), &stopped) => {
                    self.leave_out(sets, Cut::Constraint);
                }
                Some(sets) if space.lag(source.end(&to), &stopped) <= checker.window => {
                    self.add_edge(source, &to, sets, (NO_IMAGE, NO_IMAGE));
                    self.arrivals.push(Arrival::at(space, source.end(&to), &stopped, source.note));
                    to.note.set(source.note);
                }
                Some(sets) => self.leave_out(sets, Cut::Depth),
                None => {}
            }
        }
        // Without a key, excusing an agent's sets already covers the runs in which it stops.
        for agent in checker.excuses.agents().filter(|it| !stopped.contains(it)) {
            let mut more = [&stopped[..], &[agent]].concat();
            more.sort_unstable();
            let list = lock(&self.context.labels).stopped.insert_full(more.clone()).0 as Note;
            let label =
                self.interner.edge(EdgeLabel { owed: true, halt: true, ..EdgeLabel::default() });
            self.moves.push(Move { step: Move::HALT, label }, false);
            self.arrivals.push(Arrival::at(space, from, &more, list));
        }
    }

    #[inline]
    fn add_edge(&mut self, source: &Source, to: &Target, sets: Membership, images: (Note, Note)) {
        self.enable(sets);
        let above: [Row; 2] = self.above.step(source, to, images, &mut self.interner);
        let label = EdgeLabel { takes: sets.takes, owed: sets.owed, halt: false, above };
        let broken = (above[0] | above[1]) & 1 == 1;
        self.moves.push(Move { step: to.step, label: self.interner.edge(label) }, broken);
    }

    fn leave_out(&mut self, sets: Membership, cut: Cut) {
        self.enable(sets);
        self.context.note(cut);
        if sets.owed && cut == Cut::Depth {
            self.context.note(Cut::Owed);
        }
    }

    #[inline]
    fn enable(&mut self, sets: Membership) {
        self.owes |= sets.owed;
        if self.enabled.last() != Some(&sets.owes) {
            self.enabled.push(sets.owes);
        }
    }
}

impl Arrival {
    /// The arrival in `state`, where the agents of the `list` with this number have `stopped`.
    pub fn at(space: &dyn Space, state: &dyn Any, stopped: &[Agent], list: Note) -> Arrival {
        let mut key = Key::default();
        space.key(state, stopped, key.add(list));
        Arrival { key, stopped: list }
    }
}
