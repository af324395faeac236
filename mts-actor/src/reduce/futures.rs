//! What each actor may yet do, by its own graph of the reactions that are known.

use foldhash::HashMap;
use mts_core::{Agent, cancellation_point, compact::Bits};

use crate::{
    Event, Protocol,
    tables::{Cause, Id, Tables},
};

/// Local states that can all reach each other.
#[derive(Default)]
pub(super) struct Component {
    pub members: Vec<Id>,
    /// The components that one reaction leads to. They have lower numbers.
    pub next: Vec<usize>,
    /// Whom the actor may send to, here or later.
    receivers: Bits,
}

#[derive(Default)]
pub(super) struct Futures {
    pub components: Vec<Component>,
    places: HashMap<Id, usize>,
}

impl Futures {
    /// Of the reactions to these `causes`, it leaves out those to requests that the clients have `made`.
    pub fn new<'a, P: Protocol>(
        tables: &Tables<P>,
        causes: impl Iterator<Item = &'a Cause>,
        made: &[usize],
    ) -> Self {
        let is_past = |cause: Cause| match tables.events[cause.event].value.1 {
            Event::Request(caller, _) => {
                made.get(caller.client()) > Some(&(caller.serial() as usize))
            }
            _ => false,
        };
        let mut graph = HashMap::<Id, (Vec<Id>, Bits)>::default();
        for reaction in causes.flat_map(|&it| tables.reactions_to(it)) {
            graph.entry(reaction.local.to).or_default();
            let (next, receivers) = graph.entry(reaction.cause.local).or_default();
            if !is_past(reaction.cause) {
                next.push(reaction.local.to);
                reaction.sends.iter().for_each(|it| receivers.insert(it.0 as Agent));
            }
        }
        let mut futures = Futures::default();
        for mut members in components(&graph) {
            members.sort_unstable_by_key(|&it| tables.locals[it].digest);
            let number = futures.components.len();
            futures.places.extend(members.iter().map(|&it| (it, number)));
            let ends = members.iter().flat_map(|it| &graph[it].0).map(|it| futures.places[it]);
            let mut next = Vec::from_iter(ends.filter(|it| *it != number));
            next.sort_unstable();
            next.dedup();
            let later = next.iter().map(|&it| &futures.components[it].receivers);
            let all = members.iter().map(|it| &graph[it].1).chain(later);
            let receivers = all.flat_map(Bits::iter).collect();
            futures.components.push(Component { members, next, receivers });
        }
        futures
    }

    /// The number of the component of `local`, if that is known.
    pub fn place(&self, local: Id) -> Option<usize> {
        self.places.get(&local).copied()
    }

    /// Whether an actor in the state `local` may ever send to `receiver`.
    pub fn may_send(&self, local: Id, receiver: Agent) -> bool {
        self.place(local).is_none_or(|it| self.components[it].receivers.contains(receiver))
    }

    /// Whether an actor that goes `from` one local state `to` another is known never to come back.
    pub fn is_progress(&self, from: Id, to: Id) -> bool {
        self.place(from).zip(self.place(to)).is_some_and(|(from, to)| from != to)
    }
}

/// The strongly connected components, each after all that it reaches. It is Tarjan's algorithm, with
/// no recursion.
fn components(graph: &HashMap<Id, (Vec<Id>, Bits)>) -> Vec<Vec<Id>> {
    const CLOSED: usize = usize::MAX;
    // The order of a node is its place among the open ones.
    let (mut order, mut open, mut found) = (HashMap::default(), Vec::new(), Vec::new());
    for &root in graph.keys() {
        let (mut path, mut entering) = (Vec::new(), (!order.contains_key(&root)).then_some(root));
        loop {
            cancellation_point();
            if let Some(node) = entering.take() {
                order.insert(node, open.len());
                path.push((open.len(), open.len(), graph[&node].0.iter()));
                open.push(node);
            }
            let Some((own, low, edges)) = path.last_mut() else { break };
            match edges.next().map(|to| (*to, order.get(to))) {
                Some((to, None)) => entering = Some(to),
                Some((_, Some(&seen))) => *low = seen.min(*low),
                None => {
                    let (own, low) = (*own, *low);
                    path.pop();
                    if let Some((_, above, _)) = path.last_mut() {
                        *above = low.min(*above);
                    }
                    if low == own {
                        order.extend(open[own..].iter().map(|&it| (it, CLOSED)));
                        found.push(open.split_off(own));
                    }
                }
            }
        }
    }
    found
}
