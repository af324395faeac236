//! Completeness: every finite safe upper run is the image of a lower run.
//!
//! The subset construction follows each upper run with the set of all lower states that realise it.
//! Where σ offers a strategy, one realising state for each run is tried first.

mod subsets;

use std::hash::Hash;

use foldhash::HashMap;
use mts_core::{Detail, Implementation, Layer, Run, State, Steps};

use self::subsets::Subsets;
use crate::{
    Bfs, Bound, Breach, Budget, Checker, Counterexample, Coverage, Error, Limit, Outcome,
    coverage::cuts_of, enumeration::confirm, guard, starts::Starts, step::image_of_step,
};

impl Checker {
    /// Checks that every finite safe upper run within the depth is the image of a lower run. A
    /// counterexample is a shortest upper run that is not.
    ///
    /// The paper's completeness also covers infinite runs, so this is necessary for it and no more.
    /// Where only the lower layer has a depth, the depth bounds the length of the upper runs.
    pub fn complete<L: State, U: State>(
        &self,
        implementation: &Implementation<L, U>,
    ) -> Result<Outcome<U>, Error> {
        if self.symmetry {
            return Err(Error::Symmetry("it is unsound for completeness".to_owned()));
        }
        let doing = || format!("checking that {implementation:?} is complete");
        guard(doing, || self.completeness(implementation))?
    }

    fn completeness<L: State, U: State>(
        &self,
        implementation: &Implementation<L, U>,
    ) -> Result<Outcome<U>, Error> {
        let (lower, upper) = (implementation.lower(), implementation.upper());
        let budget = &self.budget(format!("complete {implementation:?}"));
        // σ may search for its answer.
        let declared = match budget.enforce(|| implementation.sigma().lower_depth(self.depth)) {
            Ok(declared) => declared,
            Err(limit) => {
                let coverage = Coverage { limit: Some(limit), ..Coverage::default() };
                return Ok(Outcome::unknown(coverage, limit.to_string()));
            }
        };
        let depth = declared.unwrap_or(self.depth);
        let steps = || Steps::new(Some(depth), Detail::States);

        let (below, above) = (Starts::of(lower)?, &Starts::of(upper)?);
        let mut preimages: HashMap<U, Vec<L>> = HashMap::default();
        for start in below.states {
            if let Some(image) = implementation.sigma().map(&start) {
                preimages.entry(image).or_default().push(start);
            }
        }
        let starts = (above, &preimages);

        let mut strategy = Strategy { implementation, steps: steps() };
        let (mut coverage, mut unrealised) = self.follow(upper, starts, &mut strategy, budget);
        coverage.note_cuts(strategy.steps.was_summarised().then_some(Bound::Summary));
        let (mut lower_cut, mut confined, mut undecided) = (false, below.cut, false);
        if unrealised.is_some() {
            let mut subsets = Subsets::new(implementation, (steps(), self.length), budget);
            (coverage, unrealised) = self.follow(upper, starts, &mut subsets, budget);
            coverage.note_cuts(subsets.steps.was_summarised().then_some(Bound::Summary));
            confined |= subsets.steps.cuts_by_constraint() > 0 || subsets.cut_by_length;
            confined |= subsets.steps.was_summarised();
            (lower_cut, undecided) = (subsets.steps.was_cut(), subsets.undecided);
        }
        let Some(run) = unrealised else {
            return Ok(Outcome::within_bounds(coverage));
        };
        if undecided {
            return Ok(Outcome::given_up(coverage, Breach::Undecided.explain(upper)));
        }
        let (name, steps) = (lower.name(), run.len() - 1);
        if confined {
            let why = format!("an upper run of {steps} steps has no preimage within the bounds");
            return Ok(Outcome::unknown(coverage, why));
        }
        if lower_cut && declared.is_none() {
            let why = format!(
                "an upper run of {steps} steps has no preimage to depth {depth}, and σ does not \
                 say how deep {name} must go"
            );
            return Ok(Outcome::unknown(coverage, why));
        }
        run.windows(2).try_for_each(|step| confirm(upper, &step[0], &step[1]))?;
        let reason = format!("No run of {name} has this run of {} as its image.", upper.name());
        let note = lower_cut.then(|| format!("{name} to depth {depth}, as σ says"));
        Ok(Outcome::refuted(coverage, Counterexample::new(Run::finite(run), reason)).noting(note))
    }

    /// Takes `follower` along every upper run, shortest first, until it cannot follow one. The upper
    /// `starts` come with the lower initial states that map to each.
    fn follow<L: State, U: State, F: Follower<L, U>>(
        &self,
        upper: &Layer<U>,
        (starts, preimages): (&Starts<U>, &HashMap<U, Vec<L>>),
        follower: &mut F,
        budget: &Budget,
    ) -> (Coverage, Option<Vec<U>>) {
        let mut coverage = Coverage::default();
        let mut steps = Steps::new(Some(self.depth), Detail::States);
        let mut search = Bfs::<(U, F::Place)>::new([]);
        let walk = || -> Result<Option<Vec<U>>, Limit> {
            for start in &starts.states {
                let Some(below) = preimages.get(start) else {
                    return Ok(Some(vec![start.clone()]));
                };
                search.add_start((start.clone(), follower.start(below)?));
            }
            search.run(budget, |search, at| {
                let (from, place) = search[at].clone();
                upper.steps_inside(&from, &mut steps);
                let too_long = !steps.has_depth() && search.distance(at) >= self.depth;
                for to in steps.drain().filter(|to| *to != from) {
                    let by_depth =
                        (too_long && follower.has_depth()).then_some(Bound::Depth(self.depth));
                    let length = self.length.filter(|it| search.distance(at) >= *it);
                    if let Some(bound) = by_depth.or(length.map(Bound::Length)) {
                        coverage.note_cuts([bound]);
                        break;
                    }
                    coverage.transitions += 1;
                    let Some(next) = follower.step(&place, &from, &to)? else {
                        let before = search.path_to(at).into_iter().map(|(state, _)| state);
                        return Ok(Some(before.chain([to]).collect()));
                    };
                    search.add((to, next))?;
                }
                Ok(None)
            })
        };
        let result = budget.enforce(walk).flatten();
        coverage.finished = matches!(result, Ok(None));
        coverage.states = search.len() as u64;
        coverage.note_cuts(cuts_of(&steps, self.depth));
        coverage.note_cuts(starts.cut.then_some(Bound::Constraint));
        coverage.limit = result.as_ref().err().copied();
        (coverage, result.unwrap_or(None))
    }
}

/// Keeps track of the lower runs that realise an upper run.
trait Follower<L, U> {
    type Place: Clone + Eq + Hash;

    /// Where the lower runs are that start in these states, of which there is at least one.
    fn start(&mut self, states: &[L]) -> Result<Self::Place, Limit>;
    /// Where the lower runs are after one more upper step, if any of them realises it.
    fn step(&mut self, place: &Self::Place, from: &U, to: &U)
    -> Result<Option<Self::Place>, Limit>;
    /// Whether the lower layer has asked about the depth so far.
    fn has_depth(&self) -> bool;
}

/// Follows with the one lower run that σ suggests, and checks each of its steps.
struct Strategy<'a, L, U> {
    implementation: &'a Implementation<L, U>,
    steps: Steps<L>,
}

impl<L: State, U: State> Follower<L, U> for Strategy<'_, L, U> {
    type Place = L;

    fn start(&mut self, states: &[L]) -> Result<L, Limit> {
        // Asked once, to learn whether the layer has a depth.
        self.implementation.lower().steps(&states[0], &mut self.steps);
        self.steps.drain().for_each(drop);
        Ok(states[0].clone())
    }

    fn step(&mut self, place: &L, from: &U, to: &U) -> Result<Option<L>, Limit> {
        let Some(guess) = self.implementation.sigma().realise(place, to) else { return Ok(None) };
        let (mut state, mut image) = (place.clone(), from);
        for next in guess {
            self.implementation.lower().steps_inside(&state, &mut self.steps);
            if !self.steps.drain().any(|listed| listed == next) {
                return Ok(None);
            }
            match image_of_step(self.implementation, (&state, &next), image).as_deref() {
                Ok([]) => {}
                Ok([only]) if only == to => image = to,
                _ => return Ok(None),
            }
            state = next;
        }
        Ok((image == to).then_some(state))
    }

    fn has_depth(&self) -> bool {
        self.steps.has_depth()
    }
}
