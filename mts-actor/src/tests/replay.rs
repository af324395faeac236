//! Replayed machines against the same handlers as plain actors.

use mts_core::{Agent, System};
use mts_stack::{Checker, Report, Stack, Verdict};

use super::random::{Drawn, Now, Random, group};
use crate::{Actor, Actors, AnyActor, Caller, Effects, Machine, Replayed};

/// A drawn actor that cannot be cloned, and shows only its phase.
struct Opaque(Drawn);

impl Machine<Random> for Opaque {
    type View = u8;

    fn view(&self) -> u8 {
        self.0.phase
    }
    fn on_start(&mut self, out: &mut Effects<Random>) {
        self.0.on_start(out);
    }
    fn on_message(&mut self, from: Agent, message: u8, out: &mut Effects<Random>) {
        self.0.on_message(from, message, out);
    }
    fn on_timeout(&mut self, timer: u8, out: &mut Effects<Random>) {
        self.0.on_timeout(timer, out);
    }
    fn on_request(&mut self, caller: Caller, request: u8, out: &mut Effects<Random>) {
        self.0.on_request(caller, request, out);
    }
    fn restore(&mut self, saved: u8) {
        self.0.restore(saved);
    }
}

type Wrapped = Replayed<Random, Opaque>;

/// The group of `seed`, and the same with each actor as `wrap` makes it.
fn both(seed: u64, wrap: fn(Wrapped) -> Wrapped) -> [Actors<Random>; 2] {
    let plain = group(seed, seed.is_multiple_of(2));
    let drawn = plain.member(0).and_then(AnyActor::downcast::<Drawn>).unwrap().clone();
    let actors = vec![wrap(Replayed::new(move || Opaque(drawn.clone()))); plain.agents()];
    let replayed = Actors::on(plain.network()).actors(actors).clients(plain.setup.clients.clone());
    [replayed.capacity(plain.setup.capacity), plain]
}

/// Asks for each pair of phases of the first two actors, with restarts in a third of the groups.
fn phases(seed: u64, group: Actors<Random>, checker: &Checker) -> Result<Report, mts_stack::Error> {
    let phase = |now: &Now, agent| match now.actors::<Wrapped>().nth(agent) {
        Some((_, actor)) => *actor.view(),
        None => now.actor::<Drawn>(agent).phase,
    };
    let restart = seed.is_multiple_of(3).then(|| group.restart(1));
    let mut stack = restart.into_iter().fold(Stack::new(group), Stack::with_fault);
    for pair in 0..16 {
        stack = stack.invariant("phases", move |now| 4 * phase(now, 0) + phase(now, 1) != pair);
    }
    stack.invariant("all", |_| true).check(checker)
}

/// The length of each counterexample.
fn runs(report: &Report) -> Vec<Option<usize>> {
    report.checks.iter().map(|it| Some(it.counterexample.as_ref()?.steps().len())).collect()
}

pub fn small() -> Checker {
    Checker::new().threads(1).max_states(2000)
}

#[test]
fn told_apart_by_inputs_a_machine_has_the_runs_of_its_actor() {
    let mut compared = 0;
    for seed in 0..150 {
        let [replayed, plain] =
            both(seed, |it| it).map(|it| phases(seed, it, &small().length(4)).unwrap());
        if replayed.limit().is_none() {
            assert_eq!(runs(&replayed), runs(&plain), "seed {seed}");
            compared += 1;
        }
    }
    assert!(compared > 100, "{compared}");
}

#[test]
fn with_a_full_summary_it_has_the_graph_of_its_actor() {
    let mut compared = 0;
    for seed in 0..100 {
        let groups = both(seed, |it| it.summarised(|machine| machine.0.clone()));
        let [replayed, plain] = groups.map(|it| phases(seed, it, &small()).unwrap());
        if plain.limit().is_none() {
            let size =
                |it: &Report| (it.layers[0].coverage.states, it.layers[0].coverage.transitions);
            assert_eq!((size(&replayed), runs(&replayed)), (size(&plain), runs(&plain)), "{seed}");
            assert!(replayed.checks.iter().all(|it| it.verdict != Verdict::Holds), "seed {seed}");
            compared += 1;
        }
    }
    assert!(compared > 50, "{compared}");
}

#[test]
fn a_summary_that_forgets_too_much_is_an_error_or_changes_no_verdict() {
    let (mut caught, mut harmless) = (0, 0);
    for seed in 0..200 {
        let [replayed, plain] =
            both(seed, |it| it.summarised(|_| ())).map(|it| phases(seed, it, &small()));
        match (replayed, plain.unwrap()) {
            (Err(error), _) => {
                assert!(
                    error.to_string().contains("merges states with different futures"),
                    "{error}"
                );
                caught += 1;
            }
            (Ok(replayed), plain) if replayed.limit().or(plain.limit()).is_none() => {
                assert_eq!(runs(&replayed), runs(&plain), "seed {seed}");
                harmless += 1;
            }
            _ => {}
        }
    }
    assert!(caught > 15 && harmless > 15, "{caught} and {harmless}");
}
