//! A system, its faults and its σ as tables.

use std::collections::{BTreeMap, BTreeSet};

use foldhash::{HashMap, HashSet};
use mts_core::{Agent, Set, Sigma, Steps, Stride, System, View};
use mts_text::{excerpt, one_of};

use super::draft::{Draft, Edge};
use crate::Name;

struct Step {
    to: Name,
    label: Option<Name>,
    agent: Option<(Agent, Name)>,
}

/// Steps by the state that they leave, in the order of the file.
pub(super) struct Rows(HashMap<Name, Vec<Step>>);

impl Rows {
    pub fn new(edges: &[Edge], agents: &BTreeMap<Name, Agent>) -> Rows {
        let mut rows = HashMap::<Name, Vec<Step>>::default();
        for &Edge { from, to, label, agent } in edges {
            let agent = agent.map(|name| (agents[&name], name));
            rows.entry(from).or_default().push(Step { to, label, agent });
        }
        Rows(rows)
    }

    fn from(&self, state: &Name) -> &[Step] {
        self.0.get(state).map_or(&[], Vec::as_slice)
    }

    /// Enumerates the steps. Those with no label are called `unlabelled`.
    pub fn steps(&self, from: &Name, unlabelled: &str, sets: &Sets, out: &mut Steps<Name>) {
        for step in self.from(from) {
            let action = step.label.map_or(unlabelled, |label| label.as_str());
            let mut labelling = out.push(action, step.to);
            if let Some((agent, name)) = step.agent {
                labelling = labelling.by(agent).says(|| format!("{name}: {action}"));
            }
            match (sets, step.agent) {
                (Sets::ByLabel(sets), _) => {
                    let sets = step.label.and_then(|label| sets.get(&label)).into_iter().flatten();
                    sets.fold(labelling.unowed(), |it, set| it.owed(|| set.clone()));
                }
                (Sets::ByAgent, Some((_, name))) => {
                    labelling.owed(|| Set::named(name.as_str()));
                }
                (Sets::ByAgent, None) => {}
            }
        }
    }
}

/// How steps fall into liveness sets.
pub(super) enum Sets {
    ByAgent,
    ByLabel(HashMap<Name, Vec<Set>>),
}

pub(super) struct Table {
    name: String,
    initial: Name,
    agents: usize,
    rows: Rows,
    sets: Sets,
    pairs: HashSet<(Name, Name)>,
}

impl Table {
    pub fn new(name: String, draft: &Draft, agents: &BTreeMap<Name, Agent>) -> Table {
        let sets = draft.liveness.as_ref().map_or(Sets::ByAgent, |liveness| {
            let mut sets = HashMap::<Name, Vec<Set>>::default();
            for (set, labels) in liveness {
                for label in labels {
                    sets.entry(*label).or_default().push(Set::named(set.as_str()));
                }
            }
            Sets::ByLabel(sets)
        });
        let names_agents = draft.all_edges().any(|edge| edge.agent.is_some());
        let moves = draft.edges.iter().filter(|edge| edge.from != edge.to);
        Table {
            name,
            initial: draft.initial,
            agents: agents.values().max().filter(|_| names_agents).map_or(0, |last| last + 1),
            rows: Rows::new(&draft.edges, agents),
            sets,
            pairs: moves.map(|edge| (edge.from, edge.to)).collect(),
        }
    }
}

impl System for Table {
    type State = Name;

    fn initial(&self) -> Name {
        self.initial
    }
    fn steps(&self, from: &Name, out: &mut Steps<Name>) {
        self.rows.steps(from, "step", &self.sets, out);
    }
    fn allows(&self, from: &Name, to: &Name) -> bool {
        self.pairs.contains(&(*from, *to))
    }
    fn objection(&self, from: &Name, _: &Name) -> Option<String> {
        let next = self.rows.from(from).iter().map(|step| step.to).filter(|to| to != from);
        let next: BTreeSet<_> = next.map(Name::as_str).collect();
        let from = excerpt(from.as_str());
        Some(match next.is_empty() {
            true => format!("no transition leaves {from}"),
            false => format!("{from} leads only to {}", one_of(next)),
        })
    }
    fn name(&self) -> String {
        self.name.clone()
    }
    fn agents(&self) -> usize {
        self.agents
    }
    fn actions(&self) -> Vec<String> {
        let labels: BTreeSet<_> = self.rows.0.values().flatten().flat_map(|it| it.label).collect();
        labels.iter().map(Name::to_string).collect()
    }
    fn view(&self, state: &Name) -> View {
        View::text(state)
    }
}

pub(super) struct Images {
    pub images: HashMap<Name, Name>,
    pub stride: Stride,
}

impl Sigma<Name, Name> for Images {
    fn map(&self, lower: &Name) -> Option<Name> {
        self.images.get(lower).copied()
    }
    fn stride(&self) -> Stride {
        self.stride
    }
}
