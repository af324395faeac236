//! Symmetry reduction, and the tests that a declared symmetry must pass before it is trusted.

use itertools::Itertools;
use mts_core::{Implementation, Layer, Permutation, State, Symmetry};

use crate::{
    Error, check_step,
    enumeration::{first_states, successors},
    search::fingerprint,
};

/// The states on which a declaration is tested.
const SAMPLE: usize = 300;
/// The most renamings that are tried on every state.
const MOST_RENAMINGS: usize = 50_000;

/// Chooses one state to stand for all of its renamings.
pub(crate) struct Reducer<'a, S> {
    symmetry: &'a dyn Symmetry<S>,
    all: Vec<Permutation>,
}

impl<'a, S: State> Reducer<'a, S> {
    pub fn new(layer: &'a Layer<S>, depth: usize) -> Result<Self, Error> {
        let symmetry = confirm_layer(layer, depth)?;
        let (agents, values) = symmetry.sizes();
        let mut all = Vec::new();
        if symmetry.normalise(&layer.initial()).is_none() {
            let count = (1..=agents).chain(1..=values).fold(1, usize::saturating_mul);
            if count > MOST_RENAMINGS {
                let name = layer.name();
                return Err(Error::Symmetry(format!(
                    "{name} has more than {MOST_RENAMINGS} renamings and does not normalise a state"
                )));
            }
            let orders = |size: usize| (0..size).permutations(size);
            let pairs = orders(agents).cartesian_product(orders(values));
            all.extend(pairs.map(|(agents, values)| Permutation::new(agents, values)));
        }
        Ok(Reducer { symmetry, all })
    }

    /// Any renaming of the state is sound here; a poor choice only merges less.
    pub fn representative(&self, state: &S) -> S {
        let renamed = |by: &Permutation| self.symmetry.permute(state, by);
        match self.symmetry.normalise(state) {
            Some(by) => renamed(&by),
            None => self.all.iter().map(renamed).min_by_key(fingerprint).unwrap_or(state.clone()),
        }
    }
}

fn declared<S: State>(layer: &Layer<S>) -> Result<&dyn Symmetry<S>, Error> {
    let name = || layer.name();
    layer.symmetry().ok_or_else(|| {
        Error::Symmetry(format!("{} declares none, or a fault or a program breaks it", name()))
    })
}

/// A swap and a rotation, of the agents and of the values, from which all renamings are made.
fn generators((agents, values): (usize, usize)) -> Vec<Permutation> {
    let moves = |size: usize| match size {
        0 | 1 => vec![],
        _ => vec![vec![1, 0], (1..size).chain([0]).collect()],
    };
    let of_agents = moves(agents).into_iter().map(|order| Permutation::new(order, Vec::new()));
    let of_values = moves(values).into_iter().map(|order| Permutation::new(Vec::new(), order));
    of_agents.chain(of_values).collect()
}

fn confirm_layer<S: State>(layer: &Layer<S>, depth: usize) -> Result<&dyn Symmetry<S>, Error> {
    let symmetry = declared(layer)?;
    let states = first_states(layer, depth, SAMPLE);
    for by in &generators(symmetry.sizes()) {
        let renamed = |state: &S| symmetry.permute(state, by);
        let differs = |state: &&S| {
            let next = successors(layer, state, Some(depth));
            let renamed_next = successors(layer, &renamed(state), Some(depth));
            next.len() != renamed_next.len()
                || next.iter().any(|to| !renamed_next.contains(&renamed(to)))
        };
        let moved_start = Some(&states[0]).filter(|start| renamed(start) != **start);
        if let Some(state) = moved_start.or_else(|| states.iter().find(differs)) {
            let (name, state) = (layer.name(), layer.view(state));
            return Err(Error::Symmetry(format!("{name} is not symmetric at `{state}`")));
        }
    }
    Ok(symmetry)
}

/// Checks that σ and the upper layer declare the symmetry, and honour it on the first states.
pub(crate) fn confirm_sigma<L: State, U: State>(
    implementation: &Implementation<L, U>,
    depth: usize,
) -> Result<(), Error> {
    let (lower, sigma) = (implementation.lower(), implementation.sigma());
    let below = declared(lower)?;
    if !sigma.symmetric() {
        return Err(Error::Symmetry(format!("σ of {implementation:?} is not declared symmetric")));
    }
    let above = declared(implementation.upper())?;
    let states = first_states(lower, depth, SAMPLE);
    for by in &generators(below.sizes()) {
        let differs = |from: &&L| {
            let renamed = below.permute(from, by);
            let judged_alike = |to: &L| {
                let other = check_step(implementation, &renamed, &below.permute(to, by));
                check_step(implementation, from, to).is_ok() == other.is_ok()
            };
            sigma.map(&renamed) != sigma.map(from).map(|image| above.permute(&image, by))
                || !successors(lower, from, Some(depth)).iter().all(judged_alike)
        };
        if let Some(state) = states.iter().find(differs) {
            let state = lower.view(state);
            return Err(Error::Symmetry(format!(
                "σ of {implementation:?} is not symmetric at `{state}`"
            )));
        }
    }
    Ok(())
}
