//! Symmetry reduction, and the tests of a declared symmetry that run all through a search.

use std::cmp::Ordering;

use itertools::Itertools;
use mts_core::{Implementation, Layer, Permutation, State, Symmetry, cancellation_point};

use crate::{
    Error, check_step, enumeration::successors, fingerprint::fingerprint, starts::initial_set,
};

/// The most renamings that are tried on every state.
const MOST_RENAMINGS: usize = 50_000;
/// A state is tested under every renaming if there are no more than this.
const TEST_ALL_UP_TO: usize = 24;
/// Otherwise it is tested under the generators, and under this many renamings drawn for it.
const DRAWN: usize = 4;

/// Chooses one state to stand for all of its renamings.
pub(crate) struct Reducer<'a, S> {
    layer: &'a Layer<S>,
    symmetry: &'a dyn Symmetry<S>,
    mappings: &'a [&'a dyn Commutes<S>],
    depth: usize,
    /// Every renaming, if they are few or the layer does not normalise.
    all: Vec<Permutation>,
}

impl<'a, S: State> Reducer<'a, S> {
    pub fn new(
        layer: &'a Layer<S>,
        mappings: &'a [&'a dyn Commutes<S>],
        depth: usize,
    ) -> Result<Self, Error> {
        let (symmetry, start) = (declared(layer)?, layer.initial());
        mappings.iter().try_for_each(|sigma| sigma.is_declared())?;
        let (agents, values) = symmetry.sizes();
        let count = (1..=agents).chain(1..=values).fold(1, usize::saturating_mul);
        let mut all = Vec::new();
        if count <= TEST_ALL_UP_TO
            || symmetry.verify().is_some()
            || symmetry.normalise(&start).is_none()
        {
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
        let reducer = Reducer { layer, symmetry, mappings, depth, all };
        let (mut starts, generators) = (initial_set(layer), generators((agents, values)));
        starts.retain(|it| layer.constraint(it));
        let escapes =
            |it: &&S| generators.iter().any(|by| !starts.contains(&symmetry.permute(it, by)));
        match starts.iter().find(escapes) {
            Some(start) => Err(reducer.lopsided(start)),
            None => Ok(reducer),
        }
    }

    /// Any renaming of the state is sound here; a poor choice only merges less.
    pub fn representative(&self, state: &S) -> S {
        let renamed = |by: &Permutation| {
            cancellation_point();
            self.symmetry.permute(state, by)
        };
        if let Some(by) = self.symmetry.normalise(state) {
            return renamed(&by);
        }
        // Unequal renamings may hash alike. States have no order, but their `Debug` forms do.
        let order = |one: &(u64, S), other: &(u64, S)| match one.0.cmp(&other.0) {
            Ordering::Equal if one.1 != other.1 => {
                format!("{:?}", one.1).cmp(&format!("{:?}", other.1))
            }
            order => order,
        };
        let least = self.all.iter().map(renamed).map(|it| (fingerprint(&it), it)).min_by(order);
        least.map_or_else(|| state.clone(), |it| it.1)
    }

    /// Whether the layer verifies its symmetry, and all renamings are at hand.
    pub fn is_verified(&self) -> bool {
        !self.all.is_empty() && self.symmetry.verify().is_some()
    }

    /// The different renamings of `state`.
    pub fn orbit(&self, state: &S) -> Vec<S> {
        let renamings = self.all.iter().inspect(|_| cancellation_point());
        renamings.map(|by| self.symmetry.permute(state, by)).unique().collect()
    }

    /// Tests that the renamings of `state`, which the search will never expand, step as it does.
    pub fn test(&self, state: &S) -> Result<(), Error> {
        let (symmetry, unchanged) = (self.symmetry, Permutation::new(Vec::new(), Vec::new()));
        let (agents, values) = symmetry.sizes();
        let normal = symmetry.normalise(state);
        let is_renaming = |by: &Permutation| {
            (0..agents).map(|it| by.agent(it)).sorted().eq(0..agents)
                && (0..values).map(|it| by.value(it)).sorted().eq(0..values)
        };
        if symmetry.permute(state, &unchanged) != *state || !normal.iter().all(is_renaming) {
            let (name, state) = (self.layer.name(), self.layer.view(state));
            return Err(Error::Symmetry(format!(
                "`permute` or `normalise` of {name} does more than rename at `{state}`"
            )));
        }
        let renamings = match self.all.len() {
            1..=TEST_ALL_UP_TO => self.all[1..].to_vec(),
            _ => {
                let drawn = (0..DRAWN).map(|it| drawn((agents, values), fingerprint(&(state, it))));
                generators((agents, values)).into_iter().chain(normal).chain(drawn).collect()
            }
        };
        let next = Vec::from_iter(successors(self.layer, state, Some(self.depth)));
        for by in &renamings {
            let renamed = symmetry.permute(state, by);
            let theirs = successors(self.layer, &renamed, Some(self.depth));
            let ours = next.iter().map(|to| theirs.get_index_of(&symmetry.permute(to, by)));
            if !ours.sorted().eq((0..theirs.len()).map(Some)) {
                return Err(self.lopsided(state));
            }
        }
        self.mappings.iter().try_for_each(|sigma| sigma.commutes(state, &next, &renamings))
    }

    fn lopsided(&self, state: &S) -> Error {
        let (name, state) = (self.layer.name(), self.layer.view(state));
        Error::Symmetry(format!("{name} is not symmetric at `{state}`"))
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

/// A renaming that is as good as random, and the same for the same `seed`.
fn drawn((agents, values): (usize, usize), seed: u64) -> Permutation {
    let shuffled =
        |size, of: u8| (0..size).sorted_by_key(|it| fingerprint(&(seed, of, it))).collect();
    Permutation::new(shuffled(agents, 0), shuffled(values, 1))
}

/// An implementation that claims to honour its lower layer's symmetry.
pub(crate) trait Commutes<L>: Sync {
    /// Fails unless σ and the upper layer declare the symmetry.
    fn is_declared(&self) -> Result<(), Error>;
    /// Fails unless each of the `renamings` of `from` has the renamed image, and its steps to `next`
    /// are as safe as before.
    fn commutes(&self, from: &L, next: &[L], renamings: &[Permutation]) -> Result<(), Error>;
}

impl<L: State, U: State> Commutes<L> for Implementation<L, U> {
    fn is_declared(&self) -> Result<(), Error> {
        if !self.sigma().symmetric() {
            return Err(Error::Symmetry(format!("σ of {self:?} is not declared symmetric")));
        }
        declared(self.upper()).map(drop)
    }

    fn commutes(&self, from: &L, next: &[L], renamings: &[Permutation]) -> Result<(), Error> {
        let (below, above) = (declared(self.lower())?, declared(self.upper())?);
        let image = self.sigma().map(from);
        let safe: Vec<bool> = next.iter().map(|to| check_step(self, from, to).is_ok()).collect();
        let differs = |by: &Permutation| {
            let renamed = below.permute(from, by);
            let is_safe = |to| check_step(self, &renamed, &below.permute(to, by)).is_ok();
            self.sigma().map(&renamed) != image.as_ref().map(|image| above.permute(image, by))
                || !next.iter().map(is_safe).eq(safe.iter().copied())
        };
        if renamings.iter().any(differs) {
            let state = self.lower().view(from);
            return Err(Error::Symmetry(format!("σ of {self:?} is not symmetric at `{state}`")));
        }
        Ok(())
    }
}
