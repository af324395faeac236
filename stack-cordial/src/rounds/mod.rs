//! A reduced form of the protocol that is small enough to search in full.

mod summary;

use std::{
    collections::HashMap,
    fmt,
    hash::{Hash, Hasher},
    sync::{Arc, Mutex, PoisonError},
};

use mts_core::{Agent, Steps, System, View};
use stack_blocklace::{Block, Blocklace};

use self::summary::{Knowledge, Summary};
use crate::{Event, Flaw, Miner, Rules, Variant, rules::Agents};

const AGENTS: usize = 4;
/// A round has one block of each agent, at the agent's number, and then the equivocator's second.
const SLOTS: usize = AGENTS + 1;

/// The slots of the round before that each block of a round points to, as bits.
type Choice = [u8; SLOTS];

/// Blocklaces of four agents under eventual synchrony, built a round at a time.
///
/// In each round three agents have one block and an equivocator has two. A block points to the
/// round before, in any way that is valid. Blocklaces are merged when their last rounds know the
/// same of every leader block, since the same leaders then become ratified and final in all that
/// follows. [`Rounds::consistent`] runs the real [`Miner`] on one blocklace of each class.
///
/// ```
/// use mts_core::{Detail, System, transitions};
/// use stack_cordial::Rounds;
///
/// let rounds = Rounds::new(2);
/// let first = transitions(&rounds, &rounds.initial(), None, Detail::States);
/// assert_eq!(first.len(), 4, "any agent may be the equivocator");
/// assert!(first.iter().all(|step| rounds.consistent(step.to())));
/// ```
#[derive(Clone)]
pub struct Rounds {
    rules: Rules,
    rounds: usize,
    /// Both invariants ask about each class, and running the miners costs far more than a step.
    findings: Arc<Mutex<HashMap<Summary, Finding>>>,
}

/// What the miners made of the first blocklace met of a class.
#[derive(Clone, Copy)]
struct Finding {
    consistent: bool,
    leads_back: bool,
}

/// A state of [`Rounds`]: a class of blocklaces, and one member of it.
#[derive(Clone)]
pub struct Woven {
    summary: Summary,
    choices: Vec<Choice>,
}

impl Rounds {
    /// The blocklaces of up to this many waves, of three rounds each. At most 32 are built.
    pub fn new(waves: usize) -> Self {
        let rules = Rules::new(AGENTS, Variant::EventualSynchrony).expect("four is in range");
        Rounds { rules, rounds: waves.min(32) * rules.wave_length(), findings: Arc::default() }
    }

    /// The depth at which a search reaches them all.
    pub fn depth(&self) -> usize {
        self.rounds
    }

    /// The same blocklaces, built and ordered under rules with a mistake in them.
    #[must_use]
    pub fn with_flaw(self, flaw: Flaw) -> Self {
        Rounds { rules: self.rules.with_flaw(flaw), findings: Arc::default(), ..self }
    }

    /// Whether, in a blocklace of all the waves, τ of these closed subsets are prefixes of one
    /// another: the whole, and the closure of each set of blocks in the last round of any wave.
    pub fn consistent(&self, state: &Woven) -> bool {
        self.finding(state).is_none_or(|found| found.consistent)
    }

    fn finding(&self, state: &Woven) -> Option<Finding> {
        if state.choices.len() < self.rounds {
            return None;
        }
        let mut findings = self.findings.lock().unwrap_or_else(PoisonError::into_inner);
        Some(*findings.entry(state.summary.clone()).or_insert_with(|| Finding {
            consistent: self.orders_are_prefixes(state),
            leads_back: !fed(Miner::new(self.rules, 0), &state.blocks()).has_diverged(),
        }))
    }

    fn orders_are_prefixes(&self, state: &Woven) -> bool {
        let mut longest = Vec::new();
        self.orders(state).into_iter().all(|order| {
            let consistent = order.starts_with(&longest) || longest.starts_with(&order);
            if order.len() > longest.len() {
                longest = order;
            }
            consistent
        })
    }

    /// Whether each final leader leads back to the one before, as τ walks. With
    /// [`consistent`](Rounds::consistent), this carries over to every blocklace of the class.
    pub fn leads_back(&self, state: &Woven) -> bool {
        self.finding(state).is_none_or(|found| found.leads_back)
    }

    /// The number of final leader blocks.
    pub fn final_leaders(&self, state: &Woven) -> usize {
        state.summary.final_leaders()
    }

    /// The different values of τ on those subsets.
    fn orders(&self, state: &Woven) -> Vec<Vec<Block<u32>>> {
        if state.choices.len() < self.rounds {
            return Vec::new();
        }
        let blocks = state.blocks();
        let lace: Blocklace<u32> = blocks.iter().cloned().collect();
        let empty = Miner::new(self.rules, 0);
        let mut miners = vec![fed(empty.clone(), &blocks)];
        for wave in blocks.chunks(SLOTS * self.rules.wave_length()) {
            let mut subsets = vec![empty.clone()];
            for tip in &wave[wave.len() - SLOTS..] {
                let closure = lace.closure(tip);
                let with = |miner: &Miner<u32>| fed(miner.clone(), closure.iter().copied());
                subsets.extend(subsets.iter().map(with).collect::<Vec<_>>());
            }
            miners.extend(subsets);
        }
        let mut orders: Vec<Vec<_>> =
            miners.iter().map(|m| m.output().cloned().collect()).collect();
        orders.sort();
        orders.dedup();
        orders
    }

    /// What the block in `slot` of the next round can know, each with one way to point there.
    fn options(&self, summary: &Summary, slot: usize) -> Vec<(u8, Knowledge)> {
        let mut options: Vec<(u8, Knowledge)> = Vec::new();
        for pointers in 0..1u8 << SLOTS {
            let creators: Agents = members(pointers).map(|to| summary.creator(to)).collect();
            let valid = self.rules.suffice(creators)
                && creators.contains(summary.creator(slot))
                && creators.len() == members(pointers).count();
            if valid {
                let knowledge = summary.learn(slot, pointers, &self.rules);
                if options.iter().all(|(_, known)| *known != knowledge) {
                    options.push((pointers, knowledge));
                }
            }
        }
        options
    }
}

impl System for Rounds {
    type State = Woven;

    fn initial(&self) -> Woven {
        Woven { summary: Summary::default(), choices: Vec::new() }
    }

    fn steps(&self, from: &Woven, out: &mut Steps<Woven>) {
        let round = from.choices.len();
        // Past the last wave the graph is cut, whatever depth the search allows.
        let last = round == self.rounds;
        if !out.within(if last { usize::MAX } else { round + 1 }) || last {
            return;
        }
        if round == 0 {
            for equivocator in 0..AGENTS {
                let summary = Summary::first(equivocator, self.rounds, &self.rules);
                out.push("weave", Woven { summary, choices: vec![[0; SLOTS]] })
                    .says(|| format!("round 0, in which {equivocator} equivocates"));
            }
            return;
        }
        let options: [_; SLOTS] = std::array::from_fn(|slot| self.options(&from.summary, slot));
        for mut number in 0..options.iter().map(Vec::len).product() {
            let places = options.each_ref().map(|options| {
                let place = number % options.len();
                number /= options.len();
                place
            });
            // The equivocator's two blocks have the same options, and their order is only a name.
            if places[from.summary.equivocator()] <= places[AGENTS] {
                let picked: [_; SLOTS] = std::array::from_fn(|slot| &options[slot][places[slot]]);
                let woven = || {
                    let summary = from.summary.then(picked.map(|option| &option.1), &self.rules);
                    let choices = [&from.choices[..], &[picked.map(|option| option.0)]].concat();
                    Some(Woven { summary, choices })
                };
                out.push_with("weave", woven).says(|| format!("round {round}"));
            }
        }
    }

    fn name(&self) -> String {
        "cordial-rounds".to_owned()
    }

    fn view(&self, state: &Woven) -> View {
        let lace: Blocklace<u32> = state.blocks().into_iter().collect();
        let orders = self.orders(state).into_iter().map(|order| View::chain(order).to_string());
        let face = |slot: &u32| if *slot as usize == AGENTS { "twin" } else { "·" }.to_owned();
        View::record([("blocks", lace.view(face)), ("orders", View::set(orders))])
    }
}

impl Woven {
    /// The agent with two blocks in each round, once there is a round.
    pub fn equivocator(&self) -> Option<Agent> {
        (!self.choices.is_empty()).then(|| self.summary.equivocator())
    }

    /// The blocks, round by round. Each carries its place in its round.
    pub fn blocks(&self) -> Vec<Block<u32>> {
        let mut blocks: Vec<Block<u32>> = Vec::new();
        for (round, choice) in self.choices.iter().enumerate() {
            for (slot, &pointers) in choice.iter().enumerate() {
                let pointers =
                    members(pointers).map(|to| blocks[(round - 1) * SLOTS + to].pointer());
                blocks.push(Block::new(self.summary.creator(slot), round, slot as u32, pointers));
            }
        }
        blocks
    }
}

fn fed<'a>(mut miner: Miner<u32>, blocks: impl IntoIterator<Item = &'a Block<u32>>) -> Miner<u32> {
    for block in blocks {
        miner.apply(&Event::Receive(block.clone()));
    }
    miner
}

fn members(bits: u8) -> impl Iterator<Item = usize> {
    (0..SLOTS).filter(move |slot| bits >> slot & 1 == 1)
}

impl PartialEq for Woven {
    fn eq(&self, other: &Self) -> bool {
        self.summary == other.summary
    }
}

impl Eq for Woven {}

impl Hash for Woven {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        self.summary.hash(hasher);
    }
}

impl fmt::Debug for Woven {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self.blocks()).finish()
    }
}
