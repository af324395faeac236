//! Following one run up through every layer.

use std::fmt;

use mts_check::{Breach, Refusal, lift};
use mts_core::{AnyState, Detail, Excuses, Formula, Layer, transitions};

use crate::{AnyStack, Property, claim::Erased, typed::Link, undecided::Undecided};

/// A step that is wrong in some layer.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Violation {
    layer: usize,
    reason: String,
    from: Option<AnyState>,
    undecided: bool,
}

impl Violation {
    fn beside(self, fork: usize) -> Self {
        Violation { layer: fork, from: None, ..self }
    }

    /// The number of the layer whose rule is broken, from the lowest. For a specification
    /// [beside](crate::Stack::also_refining) the stack, it is the layer that refines it.
    pub fn layer(&self) -> usize {
        self.layer
    }

    /// That layer's state before the wrong step, from which to list what was allowed instead.
    pub fn before(&self) -> Option<&AnyState> {
        self.from.as_ref()
    }

    /// Whether the search for an upper path gave up, so that the step may yet be safe.
    pub fn is_undecided(&self) -> bool {
        self.undecided
    }
}

impl fmt::Display for Violation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.reason)
    }
}

impl std::error::Error for Violation {}

/// A label of the lowest layer that a specification does not follow.
impl From<Refusal> for Violation {
    fn from(refusal: Refusal) -> Violation {
        let undecided = matches!(refusal, Refusal::Undecided(_));
        Violation { layer: 0, reason: refusal.to_string(), from: None, undecided }
    }
}

/// A run in progress. It holds only the present state of each layer, so it can stream.
#[derive(Clone)]
pub struct Walk {
    layers: Vec<Layer<AnyState>>,
    links: Vec<Link>,
    /// The properties of states and of steps, each with the number of its layer.
    stated: Vec<(usize, Erased)>,
    /// For each other specification that a layer refines: that layer, and a walk of the two.
    sides: Vec<(usize, Walk)>,
    deadlock_free: bool,
    states: Vec<AnyState>,
    steps: Vec<u64>,
    known: Vec<Undecided>,
    /// The first part of the present step that was undecided.
    undecided: Option<Violation>,
}

impl AnyStack {
    /// A run at the lowest layer's [`initial`](mts_core::System::initial) state.
    pub fn walk(&self) -> Result<Walk, Violation> {
        self.walk_starting(self.levels[0].layer.initial())
    }

    /// A run that starts in `state`, which must be an initial state, as must its image in each layer.
    pub fn walk_starting(&self, state: AnyState) -> Result<Walk, Violation> {
        let walk = self.walk_from(state)?;
        walk.check_start(0)?;
        Ok(walk)
    }

    /// A run whose lowest layer the caller drives with [`follow`](Walk::follow), past that layer's
    /// bounds. So only the images of `state` must be initial, and deadlock is not judged.
    pub fn walk_driven(&self, state: AnyState) -> Result<Walk, Violation> {
        let walk = Walk { deadlock_free: false, ..self.walk_from(state)? };
        walk.check_start(1)?;
        Ok(walk)
    }

    /// A run that goes on from `state` of the lowest layer.
    pub fn walk_from(&self, state: AnyState) -> Result<Walk, Violation> {
        let mut walk = self.unplaced_walk();
        walk.jump(state)?;
        Ok(walk)
    }

    fn unplaced_walk(&self) -> Walk {
        let stated = self.levels.iter().enumerate().flat_map(|(number, level)| {
            let claims = level.claims.iter().filter(|it| Walk::checks(it.property));
            claims.map(move |it| (number, it.given(&Excuses::default())))
        });
        let sides = self.sides().filter(|it| it.2.sigma.is_some()).map(|(number, fork, _)| {
            let mut pair = self.route(number).0.from_layer(fork);
            pair.levels[0].claims.clear();
            pair.levels[0].sides.clear();
            pair.deadlock_free = false;
            (fork, pair.unplaced_walk())
        });
        Walk {
            layers: self.layers(),
            links: self.links(),
            stated: stated.collect(),
            sides: sides.collect(),
            deadlock_free: self.deadlock_free,
            states: Vec::new(),
            steps: vec![0; self.levels.len()],
            known: self.levels.iter().map(|level| level.undecided.clone()).collect(),
            undecided: None,
        }
    }

    /// Checks one step of the lowest layer in every layer.
    pub fn verify(&self, from: &AnyState, to: &AnyState) -> Result<(), Violation> {
        self.walk_from(from.clone())?.step(to.clone())
    }

    /// What a step of the lowest layer is in each layer, safe or not: the states that it moves
    /// through, which are none for a stutter. The list stops at a layer where σ is undefined.
    pub fn lift(&self, from: &AnyState, to: &AnyState) -> Vec<Vec<AnyState>> {
        let mut run = vec![from.clone(), to.clone()];
        run.dedup();
        let mut lifted = vec![run[1..].to_vec()];
        for link in self.links() {
            let images: Option<Vec<_>> = run.iter().map(|it| link.sigma().map(it)).collect();
            let Some(images) = images else { break };
            let mut above = vec![images[0].clone()];
            for (step, image) in run.windows(2).zip(images.windows(2)) {
                let path = lift(&link, (&step[0], &step[1]), &image[0], image[1].clone());
                above.extend(path.unwrap_or_else(|_| vec![image[1].clone()]));
            }
            above.dedup();
            lifted.push(above[1..].to_vec());
            run = above;
        }
        lifted
    }

    /// A state of the lowest layer and its images, up to a layer where σ is undefined.
    pub fn images(&self, state: &AnyState) -> Vec<AnyState> {
        let mut sigmas = self.levels.iter().filter_map(|level| level.link.as_ref());
        std::iter::successors(Some(state.clone()), |it| sigmas.next()?.sigma().map(it)).collect()
    }
}

impl Walk {
    /// Whether a walk checks properties of this kind.
    pub fn checks(property: Property) -> bool {
        matches!(
            property,
            Property::Safe | Property::Invariant | Property::EveryStep | Property::Deadlock
        )
    }

    /// The present state of each layer, from the lowest up.
    pub fn states(&self) -> &[AnyState] {
        &self.states
    }

    /// How many steps each layer has taken, stutters left out.
    pub fn steps(&self) -> &[u64] {
        &self.steps
    }

    /// Moves the lowest layer to `to`, and checks the step and the stated properties in every layer. After
    /// an [undecided](Violation::is_undecided) step the walk can go on. After any other violation it
    /// is only part-way through the step.
    pub fn step(&mut self, to: AnyState) -> Result<(), Violation> {
        let moved = self.advance(0, to);
        self.conclude(moved)
    }

    /// Like [`step`](Walk::step), for a step that the lowest layer has just enumerated, so that
    /// it need not be asked again.
    pub fn follow(&mut self, to: AnyState) -> Result<(), Violation> {
        let moved = self.arrive(0, to);
        self.conclude(moved)
    }

    /// Moves to `state` with no check, as when shared history has been dropped from it.
    pub fn jump(&mut self, state: AnyState) -> Result<(), Violation> {
        let mut states = vec![state];
        for (below, link) in self.links.iter().enumerate() {
            let image = link.sigma().map(&states[below]);
            states.push(image.ok_or_else(|| self.violation(below + 1, Breach::Undefined))?);
        }
        for (fork, side) in &mut self.sides {
            side.jump(states[*fork].clone()).map_err(|it| it.beside(*fork))?;
        }
        self.states = states;
        Ok(())
    }

    /// The layers below number `first` may start anywhere.
    fn check_start(&self, first: usize) -> Result<(), Violation> {
        for (number, (layer, state)) in self.layers.iter().zip(&self.states).enumerate() {
            let starts = if number < first { vec![state.clone()] } else { layer.initial_states() };
            if !starts.contains(state) {
                let (name, image) = (layer.name(), layer.view(state));
                let reason = match (number, starts.len()) {
                    (0, _) => format!("{name} does not start in `{image}`"),
                    (_, 1) => {
                        format!("σ maps the initial state to `{image}`, not to that of {name}")
                    }
                    _ => format!(
                        "σ maps the initial state to `{image}`, where {name} does not start"
                    ),
                };
                return Err(Violation { layer: number, reason, from: None, undecided: false });
            }
            self.check_stated(number, None, state)?;
        }
        self.sides
            .iter()
            .try_for_each(|(fork, side)| side.check_start(first).map_err(|it| it.beside(*fork)))
    }

    /// Moves the walks that fork at `layer`.
    fn move_sides(
        &mut self,
        layer: usize,
        moved: impl Fn(&mut Walk) -> Result<(), Violation>,
    ) -> Result<(), Violation> {
        for (_, side) in self.sides.iter_mut().filter(|it| it.0 == layer) {
            match moved(side).map_err(|it| it.beside(layer)) {
                Err(violation) if violation.undecided => {
                    _ = self.undecided.get_or_insert(violation)
                }
                other => other?,
            }
        }
        Ok(())
    }

    /// A sure violation outranks an undecided one.
    fn conclude(&mut self, moved: Result<(), Violation>) -> Result<(), Violation> {
        let undecided = self.undecided.take();
        moved.and(undecided.map_or(Ok(()), Err))
    }

    /// Moves `layer` and those above to `to` by a path that is not known.
    fn leap(&mut self, layer: usize, to: AnyState) -> Result<(), Violation> {
        self.check_stated(layer, None, &to)?;
        self.move_sides(layer, |side| side.leap(0, to.clone()))?;
        if let Some(link) = self.links.get(layer) {
            let image = link.sigma().map(&to);
            self.leap(
                layer + 1,
                image.ok_or_else(|| self.violation(layer + 1, Breach::Undefined))?,
            )?;
        }
        self.steps[layer] += u64::from(self.states[layer] != to);
        self.states[layer] = to;
        Ok(())
    }

    fn advance(&mut self, layer: usize, to: AnyState) -> Result<(), Violation> {
        let from = &self.states[layer];
        if *from == to {
            return Ok(());
        }
        if !self.layers[layer].allows(from, &to) {
            return Err(self.violation(layer, Breach::Forbidden(from.clone(), to)));
        }
        self.arrive(layer, to)
    }

    fn arrive(&mut self, layer: usize, to: AnyState) -> Result<(), Violation> {
        self.check_stated(layer, Some(&self.states[layer]), &to)?;
        self.move_sides(layer, |side| side.follow(to.clone()))?;
        let from = &self.states[layer];
        if let Some(link) = self.links.get(layer) {
            let (above, start) = (layer + 1, &self.states[layer + 1]);
            let end =
                link.sigma().map(&to).ok_or_else(|| self.violation(above, Breach::Undefined))?;
            match self.known[layer].lift(link, (from, &to), start, end.clone()) {
                Ok(path) => path.into_iter().try_for_each(|state| self.advance(above, state))?,
                Err(Breach::Undecided) => {
                    let violation = self.violation(above, Breach::Undecided);
                    self.undecided.get_or_insert(violation);
                    self.leap(above, end)?;
                }
                Err(breach) => return Err(self.violation(above, breach)),
            }
        }
        self.states[layer] = to;
        self.steps[layer] += 1;
        Ok(())
    }

    /// Checks the arrival of `layer` in `to`, and the step there if it is known to come `from` a state.
    fn check_stated(
        &self,
        layer: usize,
        from: Option<&AnyState>,
        to: &AnyState,
    ) -> Result<(), Violation> {
        let (system, from) = (&self.layers[layer], from.filter(|it| *it != to));
        for (_, stated) in self.stated.iter().filter(|it| it.0 == layer) {
            let (name, place) = (stated.name(), || system.name());
            let reason = match (stated.formula(), from) {
                (Formula::Invariant(holds), _) if !holds(to.as_any()) => {
                    format!(
                        "the invariant \"{name}\" fails in {} at `{}`",
                        place(),
                        system.view(to)
                    )
                }
                (Formula::EveryStep(holds), Some(from)) if !holds(from.as_any(), to.as_any()) => {
                    let (from, to) = (system.view(from), system.view(to));
                    format!("\"{name}\" fails in {} on the step from `{from}` to `{to}`", place())
                }
                _ => continue,
            };
            return Err(Violation { layer, reason, from: None, undecided: false });
        }
        let is_stuck = || transitions(system, to, None, Detail::States).is_empty();
        if self.deadlock_free && layer == 0 && !system.is_final(to) && is_stuck() {
            let (name, state) = (system.name(), system.view(to));
            let reason = format!("{name} has no step from `{state}`, which is not final");
            return Err(Violation { layer, reason, from: None, undecided: false });
        }
        Ok(())
    }

    fn violation(&self, layer: usize, breach: Breach<AnyState>) -> Violation {
        Violation {
            layer,
            reason: breach.explain(&self.layers[layer]),
            from: self.states.get(layer).cloned(),
            undecided: breach == Breach::Undecided,
        }
    }
}
