//! Asynchrony: no progress of the others takes a step away from an agent.

use fixedbitset::FixedBitSet;
use foldhash::fast::FixedState;
use indexmap::IndexMap;
use itertools::Itertools;
use mts_check::{Budget, Error, Outcome};
use mts_core::{Agent, Detail, Order, State, compact::PerAgent};

use crate::{
    agents::Split,
    graph::{Found, Graph, States, Stop, cycle, reach},
};

/// Whether an agent may move to a local state, for the steps that a layer allows without listing.
type Permits<'a, S, L> = &'a dyn Fn(&S, Agent, &L) -> bool;

/// A distributed graph with its local states numbered.
struct Numbered<L> {
    locals: States<L>,
    configurations: Vec<Vec<usize>>,
    /// For each configuration, each agent that can move and the local state that it moves to.
    moves: Vec<Vec<(Agent, usize)>>,
}

impl<L: State> Graph<PerAgent<L>> {
    /// Checks that the layer is distributed and monotonic for this order on local states, and that
    /// an agent's step stays correct wherever only the others are further on.
    ///
    /// A counterexample is a run to the configuration in which the step is lost.
    pub fn asynchronous(&self, order: &dyn Order<L>) -> Result<Outcome<PerAgent<L>>, Error> {
        self.asynchrony(&PerAgent::clone, Some(order), &|all, p, to| self.permits(all, p, to))
    }

    /// Checks that the layer is asynchronous for some order. `refuted` means that it is synchronous.
    ///
    /// Any order for which a layer is monotonic puts each local state below those that it can step
    /// to, and a larger order only asks for more steps. So the least order, reachability among
    /// local states, decides the question, and no order can excuse a counterexample.
    pub fn asynchronous_for_some_order(&self) -> Result<Outcome<PerAgent<L>>, Error> {
        self.asynchrony(&PerAgent::clone, None, &|all, p, to| self.permits(all, p, to))
    }

    fn permits(&self, all: &PerAgent<L>, agent: Agent, to: &L) -> bool {
        self.layer.allows(all, &all.with(agent, to.clone()))
    }
}

impl<S: State> Graph<S> {
    /// Asynchrony for `order`, or for the least order.
    pub(crate) fn asynchrony<L: State>(
        &self,
        split: Split<S, L>,
        order: Option<&dyn Order<L>>,
        permits: Permits<S, L>,
    ) -> Result<Outcome<S>, Error> {
        self.check("asynchronous", |budget| {
            self.local_steps(budget, split)?;
            let numbered = self.numbered(budget, split)?;
            let Some(order) = order else {
                let above = self.least_order(budget, &numbered)?;
                let why = "in every order for which the layer is monotonic";
                return self.keeps_steps(budget, &numbered, &|a, b| above[a][b], permits, why);
            };
            self.ascends(budget, &|from, to| {
                split(from).iter().zip(&split(to)).all(|(from, to)| order.precedes(from, to))
            })?;
            let precedes =
                |a: usize, b: usize| order.precedes(&numbered.locals[a], &numbered.locals[b]);
            self.keeps_steps(budget, &numbered, &precedes, permits, "in the order")
        })
    }

    fn numbered<L: State>(
        &self,
        budget: &Budget,
        split: Split<S, L>,
    ) -> Result<Numbered<L>, Stop<S>> {
        let (mut locals, mut configurations, mut moves) = (States::default(), vec![], vec![]);
        for (at, state) in self.states.iter().enumerate() {
            self.poll(budget)?;
            let all = split(state);
            configurations.push(all.iter().map(|it| locals.insert_full(it.clone()).0).collect());
            let mut own = Vec::new();
            for step in self.transitions(at, Detail::States) {
                let next = split(step.to());
                let moved = (0..all.len()).filter(|&agent| all[agent] != next[agent]);
                own.extend(moved.map(|agent| (agent, locals.insert_full(next[agent].clone()).0)));
            }
            moves.push(own);
        }
        Ok(Numbered { locals, configurations, moves })
    }

    /// For each local state that some configuration holds, those that it reaches.
    fn least_order<L>(
        &self,
        budget: &Budget,
        numbered: &Numbered<L>,
    ) -> Result<Vec<FixedBitSet>, Stop<S>> {
        let Numbered { locals, configurations, moves } = numbered;
        let steps = || {
            let from = |at: usize| moves[at].iter().map(move |&(agent, to)| (at, agent, to));
            (0..moves.len()).flat_map(from)
        };
        let mut next = vec![Vec::new(); locals.len()];
        for (from, to) in steps().map(|(at, agent, to)| (configurations[at][agent], to)).unique() {
            next[from].push(to);
        }
        if let Some(cycle) = cycle(&next) {
            let on_it = |&(at, agent, to): &_| {
                let all: &Vec<usize> = &configurations[at];
                [all[agent], to] == cycle[..2]
            };
            let (at, agent, _): (usize, Agent, usize) =
                steps().find(on_it).expect("the cycle is made of these steps");
            let reason = format!(
                "Steps of the agents lead from the local state of {agent} back to it, so the layer \
                 is monotonic for no order on local states."
            );
            return Err(Stop::refuted(self.trail(at), reason));
        }
        let mut above = vec![FixedBitSet::new(); locals.len()];
        for &local in configurations.iter().flatten().unique() {
            self.poll(budget)?;
            above[local] = reach(&next, [local]);
        }
        Ok(above)
    }

    /// The asynchrony condition.
    fn keeps_steps<L: State>(
        &self,
        budget: &Budget,
        Numbered { locals, configurations, moves }: &Numbered<L>,
        precedes: &dyn Fn(usize, usize) -> bool,
        permits: Permits<S, L>,
        why: &str,
    ) -> Found<S> {
        // By an agent and its local state: each move that it has somewhere, and where.
        type Places = IndexMap<usize, Vec<usize>, FixedState>;
        let mut known = IndexMap::<(Agent, usize), Places, FixedState>::default();
        for (at, all) in configurations.iter().enumerate() {
            for &(agent, to) in &moves[at] {
                known.entry((agent, all[agent])).or_default().entry(to).or_default().push(at);
            }
        }
        for (at, all) in configurations.iter().enumerate() {
            self.poll(budget)?;
            for (agent, &local) in all.iter().enumerate() {
                for (&to, places) in known.get(&(agent, local)).into_iter().flatten() {
                    if moves[at].contains(&(agent, to)) {
                        continue;
                    }
                    let behind = |&&earlier: &&usize| {
                        let mut pairs = configurations[earlier].iter().zip(all);
                        pairs.all(|(&a, &b)| a == b || precedes(a, b))
                    };
                    if let Some(&earlier) = places.iter().find(behind)
                        && !permits(&self.states[at], agent, &locals[to])
                    {
                        let place = moves[earlier].iter().position(|&it| it == (agent, to));
                        let steps = self.transitions(earlier, Detail::Words);
                        let step = &steps[place.unwrap_or_default()].labels()[0];
                        let reason = format!(
                            "The step \"{step}\" is correct at {} and not at {}, where {agent} has \
                             the same local state and the others are further on {why}.",
                            self.show(&self.states[earlier]),
                            self.show(&self.states[at]),
                        );
                        return Err(Stop::refuted(self.trail(at), reason));
                    }
                }
            }
        }
        Ok(())
    }
}
