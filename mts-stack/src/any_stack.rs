//! A stack with its state types erased: its layers, links and faults.

use std::{collections::BTreeSet, fmt, sync::Arc};

use mts_check::Checker;
use mts_core::{
    Agent, AnyState, Detail, Excuses, Fault, Faulty, Implementation, Label, Layer, State, Stride,
    transitions,
};

use crate::{
    Error, Property,
    claim::Claim,
    identity,
    side::Side,
    then,
    typed::{Link, Search, Traces},
};

/// One layer, and its link to the layer above.
#[derive(Clone)]
pub(crate) struct Level {
    pub name: String,
    pub layer: Layer<AnyState>,
    pub search: Arc<dyn Search>,
    /// Present once traces are stated of it, since that compiles a second search.
    pub traces: Option<Traces>,
    pub link: Option<Link>,
    pub offers: Vec<Fault<AnyState>>,
    pub claims: Vec<Claim>,
    /// The other specifications that it refines.
    pub sides: Vec<Side>,
    pub measures: Vec<crate::Measure>,
    /// Steps whose upper path was searched for in vain, which runs need not do again.
    pub undecided: crate::undecided::Undecided,
}

impl Level {
    pub fn new<S: State>(layer: &Layer<S>) -> Level {
        let erased = AnyState::layer(layer.clone());
        Level {
            name: layer.name(),
            offers: erased.faults(),
            layer: erased,
            search: Arc::new(layer.clone()),
            traces: None,
            link: None,
            claims: layer.stated().iter().map(|it| Claim::new(it.erased())).collect(),
            sides: Vec::new(),
            measures: Vec::new(),
            undecided: Default::default(),
        }
    }
}

/// A [`Stack`](crate::Stack) of any layers. Layers are numbered from the lowest, which is 0.
#[derive(Clone)]
pub struct AnyStack {
    pub(crate) levels: Vec<Level>,
    pub(crate) agent_names: Vec<String>,
    pub(crate) faults: Vec<Fault<AnyState>>,
    pub(crate) deadlock_free: bool,
    declared: Vec<Property>,
}

impl AnyStack {
    pub(crate) fn new(top: Level) -> Self {
        let declared = vec![Property::Safe, Property::Live, Property::Complete];
        let (agent_names, faults, deadlock_free) = Default::default();
        AnyStack { levels: vec![top], agent_names, faults, deadlock_free, declared }
    }

    pub(crate) fn on(mut self, mut lowest: Level) -> Self {
        lowest.name = self.unused_name(lowest.name);
        self.levels.insert(0, lowest);
        self.faults.clear();
        self
    }

    /// The layers' names, which all differ, from the lowest up.
    pub fn names(&self) -> Vec<&str> {
        self.levels.iter().map(|level| level.name.as_str()).collect()
    }

    /// The layers from the lowest up, the lowest with its faults.
    pub fn layers(&self) -> Vec<Layer<AnyState>> {
        let above = self.levels[1..].iter().map(|level| level.layer.clone());
        [self.faulty_lowest()].into_iter().chain(above).collect()
    }

    /// The link from each layer to the next, the lowest with its faults.
    pub fn links(&self) -> Vec<Implementation<AnyState, AnyState>> {
        let links = self.levels.iter().filter_map(|level| level.link.clone());
        links.zip(self.layers()).map(|(link, lower)| link.with_lower(lower)).collect()
    }

    /// The composed implementation of layer `upper` by layer `lower`.
    ///
    /// # Panics
    /// Unless `lower <= upper` and both are layers.
    pub fn span(&self, lower: usize, upper: usize) -> Implementation<AnyState, AnyState> {
        let links = self.links();
        let composed =
            links[lower..upper].iter().cloned().rev().reduce(|rest, it| then(&it, &rest));
        composed.unwrap_or_else(|| identity(&self.layers()[lower]))
    }

    /// The whole stack as one implementation.
    pub fn composed(&self) -> Implementation<AnyState, AnyState> {
        self.span(0, self.levels.len() - 1)
    }

    /// The stack from layer `lowest` up, with no fault switched on.
    ///
    /// # Panics
    /// If there is no such layer.
    #[must_use]
    pub fn from_layer(&self, lowest: usize) -> AnyStack {
        assert!(lowest < self.levels.len(), "{self} has no layer {lowest}");
        let (levels, deadlock_free) =
            (self.levels[lowest..].to_vec(), self.deadlock_free && lowest == 0);
        AnyStack { levels, faults: Vec::new(), deadlock_free, ..self.clone() }
    }

    /// The stack up to layer `top`.
    #[must_use]
    pub fn up_to(mut self, top: usize) -> AnyStack {
        self.levels.truncate(top.saturating_add(1));
        if let Some(top) = self.levels.last_mut() {
            top.link = None;
        }
        self
    }

    /// Chooses which of `safe`, `live` and `complete` [`check`](AnyStack::check) checks. The default
    /// is all three. Stated properties are checked in any case.
    #[must_use]
    pub fn declaring(self, properties: &[Property]) -> Self {
        AnyStack { declared: properties.to_vec(), ..self }
    }

    /// The properties that [`check`](AnyStack::check) checks.
    pub fn declared(&self) -> &[Property] {
        &self.declared
    }

    /// Overrides the stride of the lowest σ.
    #[must_use]
    pub fn with_stride(mut self, stride: Stride) -> Self {
        if let Some(link) = &mut self.levels[0].link {
            *link = link.clone().with_stride(stride);
        }
        self
    }

    /// The faults that the lowest layer offers, with `stop` for each of its agents.
    pub fn offered(&self) -> Vec<Fault<AnyState>> {
        let stop = |agent: Agent| match self.agent_names.get(agent) {
            Some(name) => Fault::excusing(format!("stop:{name}"), Excuses::default().agent(agent)),
            None => Fault::stop(agent),
        };
        let mut offered = self.levels[0].offers.clone();
        let own: BTreeSet<String> = offered.iter().map(|it| it.name().to_owned()).collect();
        offered.extend((0..self.agents()).map(stop).filter(|it| !own.contains(it.name())));
        offered
    }

    /// Switches on the [offered](AnyStack::offered) fault of this name. Where a fault is of an
    /// agent, the agent may be given by name or by number.
    pub fn switch_on(self, name: &str) -> Result<Self, Error> {
        let offered = self.offered();
        let aliases = name.rsplit_once(':').into_iter().flat_map(|(kind, agent)| {
            let by_name = self.agent_names.iter().position(|it| it == agent);
            let by_number = agent.parse().ok().and_then(|it: usize| self.agent_names.get(it));
            let others = by_name.map(|it| it.to_string()).into_iter().chain(by_number.cloned());
            others.map(move |agent| format!("{kind}:{agent}"))
        });
        let mut names = [name.to_owned()].into_iter().chain(aliases);
        let found = names.find_map(|name| offered.iter().find(|it| it.name() == name).cloned());
        drop(names);
        match found {
            Some(fault) => Ok(self.with_fault(fault)),
            None => Err(Error::UnknownFault {
                layer: self.levels[0].name.clone(),
                name: name.to_owned(),
                known: offered.iter().map(|fault| fault.name().to_owned()).collect(),
            }),
        }
    }

    /// Switches on a fault over the lowest layer's states.
    #[must_use]
    pub fn with_fault(mut self, fault: Fault<AnyState>) -> Self {
        self.faults.push(fault);
        self
    }

    /// The faults that are switched on.
    pub fn faults(&self) -> &[Fault<AnyState>] {
        &self.faults
    }

    /// All that those faults excuse.
    pub fn excuses(&self) -> Excuses {
        self.faults.iter().fold(Excuses::default(), |all, fault| all.and(fault.excuses()))
    }

    /// The number of agents of the lowest layer: as declared, or else as its first steps show.
    pub fn agents(&self) -> usize {
        let lowest = &self.levels[0].layer;
        if lowest.agents() > 0 {
            return lowest.agents();
        }
        // A layer that panics is reported by whichever check comes next.
        let labels = first_labels(lowest, &Checker::new(), 200).unwrap_or_default();
        labels.iter().filter_map(Label::agent).max().map_or(0, |last| last + 1)
    }

    /// The names of the liveness sets that come up in the first 20,000 states of any layer.
    pub fn sets(&self, checker: &Checker) -> Result<BTreeSet<String>, Error> {
        let mut sets = BTreeSet::new();
        for level in self.mapped_layers().map(|it| self.level(it)) {
            sets.extend(first_labels(&level.layer, checker, 20_000)?.iter().flat_map(Label::sets));
        }
        Ok(sets.iter().map(ToString::to_string).collect())
    }

    fn faulty_lowest(&self) -> Layer<AnyState> {
        let lowest = self.levels[0].layer.clone();
        if self.faults.is_empty() {
            lowest
        } else {
            Arc::new(Faulty::new(lowest, self.faults.clone()))
        }
    }
}

fn first_labels(
    layer: &Layer<AnyState>,
    checker: &Checker,
    states: usize,
) -> Result<Vec<Label>, Error> {
    // The sample has a size of its own, whatever the limit on a search is.
    let states = checker.clone().max_states(u64::MAX).sample(layer, states)?;
    let labels = || {
        let all = states.iter().flat_map(|state| transitions(layer, state, None, Detail::Labels));
        all.flat_map(|transition| transition.labels().to_vec()).collect()
    };
    Ok(checker.within_limits(|| format!("exploring {}", layer.name()), labels)?)
}

impl fmt::Display for AnyStack {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.names().join(" → "))
    }
}

impl fmt::Debug for AnyStack {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
