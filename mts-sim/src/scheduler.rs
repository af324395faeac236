//! The hostile scheduler. It knows only the labels of steps.
//!
//! A uniform choice keeps all agents abreast, which is the one schedule that protocols get right.
//! So a run is cut into phases, and each phase all but forbids some kinds of step and favours
//! others. What a phase holds back is still taken when nothing else is left.

use fastrand::Rng;
use foldhash::HashMap;
use mts_core::{Agent, AnyState, Excuses, Label, Set};

use crate::cursor::Cursor;

/// The weight of a step that is held back.
const HELD: f64 = 1e-9;

/// The weights that a phase may give to the loss of a message. Each message in flight can be lost, even
/// one that is held back, so at the weight of other steps few would arrive.
const LOSSES: [f64; 8] = [HELD * 0.01, HELD * 0.01, HELD * 0.01, HELD, 0.01, 0.1, 0.3, 3.0];

/// What a stack's faults mean for its schedules.
pub(crate) struct Threats {
    pub agents: usize,
    pub excuses: Excuses,
    /// The agents that a safety fault controls. They stand on both sides of every partition.
    pub blamed: Vec<Agent>,
}

#[derive(Clone, Copy)]
enum Network {
    Open,
    /// Each agent is on one of two sides, which do not hear each other.
    Split,
    /// Nobody hears from this agent, so it is late for all.
    Muted(Agent),
    /// This agent hears from nobody.
    Deaf(Agent),
    /// This agent takes no steps, and nobody hears from it.
    Asleep(Agent),
    /// A third of the directed links are down.
    Patchy,
}

struct Phase {
    network: Network,
    /// Decides the sides, the links and the weights.
    salt: u64,
    /// Whether some actions are eager and others reluctant.
    skewed: bool,
    /// Whether that differs from agent to agent.
    personal: bool,
}

pub(crate) struct Scheduler<'a> {
    threats: &'a Threats,
    rng: Rng,
    step: usize,
    phase: Phase,
    mean_phase: usize,
    /// The step from which safety faults act.
    onset: usize,
    /// Each agent that stops, and when.
    stops: Vec<(Agent, usize)>,
    /// The step from which each excused set is never taken.
    dropped: HashMap<Set, usize>,
    /// The chance that an agent is cut off right after its step has moved the layer above.
    spite: f64,
    length: usize,
    salt: u64,
    actions: HashMap<String, u64>,
    /// Whether each action that is nobody's is the loss of a message.
    losses: HashMap<u64, bool>,
    weights: Vec<f64>,
}

impl<'a> Scheduler<'a> {
    pub fn new(threats: &'a Threats, seed: u64, run: u64, length: usize) -> Self {
        let mut rng = Rng::with_seed(mix(seed, run, 0));
        let onset = moment(&mut rng, length);
        let mut stops = Vec::new();
        for agent in threats.excuses.agents() {
            let chance = if threats.blamed.contains(&agent) { 0.1 } else { 0.9 };
            if rng.f64() < chance {
                stops.push((agent, moment(&mut rng, length)));
            }
        }
        // From a fraction of an all-to-all exchange to several of them.
        let exchange = threats.agents.max(2).saturating_pow(2);
        Scheduler {
            threats,
            step: 0,
            phase: Phase::draw(&mut rng, threats.agents),
            mean_phase: ((exchange << below(&mut rng, 6)) / 4).min(length / 2).max(1),
            onset,
            stops,
            dropped: HashMap::default(),
            spite: [0.0, 0.25, 0.75][below(&mut rng, 3)],
            length,
            salt: rng.u64(..),
            actions: HashMap::default(),
            losses: HashMap::default(),
            weights: Vec::new(),
            rng,
        }
    }

    /// The place of one of the steps that `cursor` has surveyed, and the state that it leads to.
    pub fn choose(&mut self, cursor: &mut Cursor) -> Option<(usize, AnyState)> {
        self.weigh(cursor);
        std::iter::from_fn(|| self.draw()).find_map(|place| Some((place, cursor.target(place)?)))
    }

    fn weigh(&mut self, cursor: &Cursor) {
        self.weights.clear();
        let mut last: Option<(&str, u64)> = None;
        for (place, label) in cursor.labels().iter().enumerate() {
            let action = match last {
                Some((name, number)) if name == label.action() => number,
                _ => last.insert((label.action(), self.number(label.action()))).1,
            };
            let is_loss = label.agent().is_none()
                && !label.is_faulty()
                && label.stated_sets().is_some_and(<[Set]>::is_empty)
                && *self.losses.entry(action).or_insert_with(|| cursor.loses(place));
            let weight = match self.is_barred(label) {
                true => 0.0,
                false if is_loss => LOSSES[(mix(self.phase.salt, action, 0) % 8) as usize],
                false => self.weight(label, action),
            };
            self.weights.push(weight);
        }
    }

    /// The place of one of those steps that has not been drawn yet.
    fn draw(&mut self) -> Option<usize> {
        let mut left = self.rng.f64() * self.weights.iter().sum::<f64>();
        let mut drawn = None;
        for (place, weight) in self.weights.iter().enumerate().filter(|(_, it)| **it > 0.0) {
            (drawn, left) = (Some(place), left - weight);
            if left < 0.0 {
                break;
            }
        }
        self.weights[drawn?] = 0.0;
        drawn
    }

    /// Notes a step, and whose it was if the layer above moved with it.
    pub fn advance(&mut self, decider: Option<Agent>) {
        self.step += 1;
        let spited = decider.filter(|_| self.rng.f64() < self.spite);
        let fault_begins = self.step == self.onset && !self.threats.blamed.is_empty();
        if spited.is_some() || fault_begins || below(&mut self.rng, self.mean_phase) == 0 {
            self.phase = Phase::draw(&mut self.rng, self.threats.agents);
        }
        if let Some(agent) = spited {
            self.phase.network = Network::Asleep(agent);
        } else if fault_begins && self.rng.bool() {
            self.phase.network = Network::Split;
        }
    }

    fn number(&mut self, action: &str) -> u64 {
        let next = self.actions.len() as u64;
        match self.actions.get(action) {
            Some(number) => *number,
            None => *self.actions.entry(action.to_owned()).or_insert(next),
        }
    }

    /// Whether an exemption from fairness means that the step is no longer taken.
    fn is_barred(&mut self, label: &Label) -> bool {
        let stopped = |who| self.stops.iter().any(|&(it, at)| Some(it) == who && at <= self.step);
        // What a stopped agent had sent still reaches some agents, and not the others.
        let lost = || mix(self.salt, code(label.agent()), code(label.peer())) & 1 == 0;
        if stopped(label.agent()) || (stopped(label.peer()) && lost()) {
            return true;
        }
        if self.threats.excuses.sets().next().is_none() {
            return false;
        }
        let mut sets = label.sets().peekable();
        sets.peek().is_some() && sets.all(|set| self.dropped_from(set) <= self.step)
    }

    fn dropped_from(&mut self, set: Set) -> usize {
        *self.dropped.entry(set).or_insert_with_key(|set| {
            let name = set.to_string();
            let drops = self.threats.excuses.sets().any(|it| it == name) && self.rng.bool();
            if drops { moment(&mut self.rng, self.length) } else { usize::MAX }
        })
    }

    fn weight(&self, label: &Label, action: u64) -> f64 {
        const SKEWS: [f64; 8] = [1e-3, 0.1, 1.0, 1.0, 1.0, 1.0, 10.0, 1e3];
        let Phase { network, salt, skewed, personal } = self.phase;
        let (agent, peer) = (label.agent(), label.peer());
        let blamed = |who: Option<Agent>| who.is_some_and(|it| self.threats.blamed.contains(&it));
        let side = |who| mix(salt, u64::MAX, code(who)) & 1;
        let held = match network {
            Network::Open => false,
            Network::Split => {
                peer.is_some() && side(agent) != side(peer) && !blamed(agent) && !blamed(peer)
            }
            Network::Muted(who) => peer == Some(who),
            Network::Deaf(who) => peer.is_some() && agent == Some(who),
            Network::Asleep(who) => agent == Some(who) || peer == Some(who),
            Network::Patchy => {
                peer.is_some() && mix(!salt, code(agent), code(peer)).is_multiple_of(3)
            }
        };
        let whose = if personal { code(agent) } else { 0 };
        let skew = if skewed { SKEWS[(mix(salt, action, whose) % 8) as usize] } else { 1.0 };
        let early = label.is_faulty() && self.step < self.onset;
        skew * if held { HELD } else { 1.0 } * if early { HELD * HELD } else { 1.0 }
    }
}

impl Phase {
    fn draw(rng: &mut Rng, agents: usize) -> Phase {
        let victim = below(rng, agents.max(1));
        let network = match below(rng, 10) {
            0 | 1 => Network::Open,
            2..=4 => Network::Split,
            5 | 6 => Network::Muted(victim),
            7 => Network::Deaf(victim),
            8 => Network::Asleep(victim),
            _ => Network::Patchy,
        };
        Phase { network, salt: rng.u64(..), skewed: below(rng, 4) > 0, personal: rng.bool() }
    }
}

/// The start of the run, or a step in its first three quarters.
fn moment(rng: &mut Rng, length: usize) -> usize {
    below(rng, length.max(1)).saturating_sub(length / 4)
}

/// The same on every width of `usize`.
pub(crate) fn below(rng: &mut Rng, bound: usize) -> usize {
    rng.u64(..bound as u64) as usize
}

fn code(agent: Option<Agent>) -> u64 {
    agent.map_or(0, |agent| agent as u64 + 1)
}

/// A random number that depends only on the three given.
pub(crate) fn mix(salt: u64, first: u64, second: u64) -> u64 {
    let next = |seed: u64| Rng::with_seed(seed).u64(..);
    next(next(next(salt) ^ first) ^ second)
}
