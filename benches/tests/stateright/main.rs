//! Stateright models, checked through the adapter, beside Stateright's own search.

mod networks;

use benches::models::{register, two_phase::Plain};
use compose::{Checker, Property, Stack, Verdict};
use mts_core::{Detail, Fault, Steps, System, transitions};
use stack_generic::{ModelLayer, Program};
use stateright::{Checker as _, Model};

/// Agents take a lock, enter, and leave. If `careless`, they do not look at the lock first.
#[derive(Clone, Copy)]
struct Lock {
    agents: usize,
    careless: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Phase {
    Idle,
    Waiting,
    Inside,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Action {
    Ask(usize),
    Enter(usize),
    Leave(usize),
}

impl Model for Lock {
    type State = Vec<Phase>;
    type Action = Action;

    fn init_states(&self) -> Vec<Vec<Phase>> {
        vec![vec![Phase::Idle; self.agents]]
    }

    fn actions(&self, _: &Vec<Phase>, actions: &mut Vec<Action>) {
        let own = |p| [Action::Ask(p), Action::Enter(p), Action::Leave(p)];
        actions.extend((0..self.agents).flat_map(own));
    }

    fn next_state(&self, now: &Vec<Phase>, action: Action) -> Option<Vec<Phase>> {
        let free = self.careless || !now.contains(&Phase::Inside);
        let (p, phase) = match action {
            Action::Ask(p) if now[p] == Phase::Idle => (p, Phase::Waiting),
            Action::Enter(p) if now[p] == Phase::Waiting && free => (p, Phase::Inside),
            Action::Leave(p) if now[p] == Phase::Inside => (p, Phase::Idle),
            _ => return None,
        };
        let mut next = now.clone();
        next[p] = phase;
        Some(next)
    }

    /// Stateright stops at once unless some property is still open.
    fn properties(&self) -> Vec<stateright::Property<Self>> {
        vec![stateright::Property::always("true", |_, _| true)]
    }
}

/// The specification: the set of agents inside, as bits. Each agent is owed its turns.
struct Mutex(usize);

impl System for Mutex {
    type State = u32;

    fn initial(&self) -> u32 {
        0
    }

    fn steps(&self, inside: &u32, out: &mut Steps<u32>) {
        for p in (0..self.0).filter(|p| inside & !(1 << p) == 0) {
            out.push("pass", inside ^ (1 << p)).by(p);
        }
    }
}

const LOCK: Lock = Lock { agents: 3, careless: false };

fn stack(lock: ModelLayer<Lock>) -> Stack<Vec<Phase>> {
    let inside = |phases: &Vec<Phase>| {
        Some(phases.iter().enumerate().map(|(p, it)| u32::from(*it == Phase::Inside) << p).sum())
    };
    Stack::new(Mutex(LOCK.agents)).above(lock, inside)
}

fn fair(lock: Lock) -> ModelLayer<Lock> {
    let layer = ModelLayer::new(lock).unwrap().with_agents(lock.agents);
    layer.labelling(|_, &(Action::Ask(p) | Action::Enter(p) | Action::Leave(p)), step| step.by(p))
}

fn own_count<M>(model: M) -> u64
where
    M: Model<State: mts_core::State, Action: Clone + PartialEq> + Send + Sync + 'static,
{
    model.checker().spawn_bfs().join().unique_state_count() as u64
}

fn verdicts(stack: &compose::AnyStack) -> [Verdict; 2] {
    let (report, names) = (stack.check(&Checker::new()).unwrap(), stack.names());
    [Property::Safe, Property::Live].map(|it| report.get(names[0], names[1], it).unwrap().verdict)
}

fn states(stack: &compose::AnyStack) -> u64 {
    stack.check(&Checker::new()).unwrap().layers[0].coverage.states
}

#[test]
fn a_model_refines_a_specification_over_the_states_that_stateright_counts() {
    assert_eq!(verdicts(&stack(fair(LOCK))), [Verdict::Holds; 2]);
    assert_eq!([states(&stack(fair(LOCK))), own_count(LOCK)], [20; 2]);
}

#[test]
fn two_phase_commit_has_the_same_count_in_both() {
    let stack = Stack::new(ModelLayer::new(Plain(3)).unwrap());
    assert_eq!([states(&stack), own_count(Plain(3))], [288; 2]);
}

#[test]
fn a_broken_model_is_refuted_in_its_own_words() {
    let stack = stack(fair(Lock { careless: true, ..LOCK }));
    assert_eq!(verdicts(&stack)[0], Verdict::Refuted);
    assert!(stack.check(&Checker::new()).unwrap().to_string().contains("Enter("));
    let first = transitions(&fair(LOCK), &vec![Phase::Idle; 3], None, Detail::Words);
    assert_eq!(first[1].labels()[0].action(), "Ask");
    assert_eq!(first[1].labels()[0].to_string(), "Ask(1)");
}

#[test]
fn liveness_rests_on_the_sets_that_are_given() {
    let one_set = stack(ModelLayer::new(LOCK).unwrap());
    assert_eq!(verdicts(&one_set), [Verdict::Holds, Verdict::Refuted]);

    let served = stack(fair(LOCK)).leads_to(
        "1 is served",
        |phases| phases[1] == Phase::Waiting,
        |phases| phases[1] == Phase::Inside,
    );
    served.assert_correct();
    let stopped = served.with_fault(Fault::stop(0)).check(&Checker::new()).unwrap();
    assert_eq!(stopped.get("Lock", "Lock", Property::LeadsTo).unwrap().verdict, Verdict::Refuted);
}

/// Counts up in twos from each of these, with a boundary at 10.
#[derive(Clone, Copy)]
struct Twos(&'static [u32]);

impl Model for Twos {
    type State = u32;
    type Action = ();

    fn init_states(&self) -> Vec<u32> {
        self.0.to_vec()
    }

    fn actions(&self, _: &u32, actions: &mut Vec<()>) {
        actions.push(());
    }

    fn next_state(&self, count: &u32, (): ()) -> Option<u32> {
        Some(count + 2)
    }

    fn within_boundary(&self, count: &u32) -> bool {
        *count < 10
    }

    fn properties(&self) -> Vec<stateright::Property<Self>> {
        vec![stateright::Property::always("true", |_, _| true)]
    }
}

#[test]
fn a_boundary_bounds_the_verdict_and_not_the_specification() {
    let twos = || ModelLayer::new(Twos(&[0])).unwrap();
    let blinker = Stack::new(Program::new(false, |on| [!on]).named("blinker"));
    let stack = blinker.above(twos(), |count: &u32| Some(count % 4 == 2));
    assert_eq!(verdicts(&stack), [Verdict::Bounded, Verdict::Unknown]);
    assert_eq!([states(&stack), own_count(Twos(&[0]))], [5; 2]);
    assert!(twos().allows(&8, &10) && !twos().allows(&8, &11));
}

#[test]
fn several_initial_states_hang_from_one_root() {
    let model = Twos(&[0, 5, 11]);
    assert_eq!(states(&Stack::new(ModelLayer::rooted(model))), own_count(model) + 1);
    for starts in [&[0, 5][..], &[], &[11]] {
        assert!(ModelLayer::new(Twos(starts)).is_err());
    }
}

#[test]
fn any_model_keeps_its_initial_states_and_its_boundary() {
    let model = Twos(&[0, 5, 11]);
    let report = Stack::new(ModelLayer::of(model)).check(&Checker::new()).unwrap();
    assert_eq!(
        (report.layers[0].coverage.states, report.verdict()),
        (own_count(model), Verdict::Bounded)
    );
}

#[test]
fn an_actor_model_has_the_same_verdicts_in_both() {
    for caches in [false, true] {
        let theirs = register::model(2, 1, caches).checker().spawn_bfs().join();
        let ours = Stack::new(ModelLayer::of(register::model(2, 1, caches)));
        let report = ours.check(&Checker::new()).unwrap();
        for check in &report.checks {
            let run = check.counterexample.as_ref().or(check.witness.as_ref());
            let found = theirs.discoveries().remove(check.name.as_deref().unwrap());
            assert_eq!(run.is_some(), found.is_some());
            assert!(run.map(|it| it.steps().len()) <= found.map(|it| it.into_states().len()));
        }
        let linearizable = if caches { Verdict::Refuted } else { Verdict::Holds };
        assert_eq!(
            Vec::from_iter(report.checks.iter().map(|it| it.verdict)),
            [linearizable, Verdict::Holds]
        );
        assert!(caches || report.layers[0].coverage.states == theirs.unique_state_count() as u64);
    }
}

/// It goes round 0, 1, 2 and may leave for 3 from there.
struct Roundabout;

impl Model for Roundabout {
    type State = u8;
    type Action = u8;

    fn init_states(&self) -> Vec<u8> {
        vec![0]
    }

    fn actions(&self, at: &u8, actions: &mut Vec<u8>) {
        actions.extend([&[1][..], &[2], &[0, 3], &[]][usize::from(*at)]);
    }

    fn next_state(&self, _: &u8, to: u8) -> Option<u8> {
        Some(to)
    }

    fn properties(&self) -> Vec<stateright::Property<Self>> {
        vec![stateright::Property::eventually("leaves", |_, at| *at == 3)]
    }
}

#[test]
fn eventually_is_refuted_on_a_cycle_that_stateright_passes() {
    assert!(Roundabout.checker().spawn_bfs().join().discoveries().is_empty());
    let fair = ModelLayer::of(Roundabout).labelling(|_, to, step| step.strongly_fair(to));
    for (stack, verdict) in [
        (Stack::new(ModelLayer::of(Roundabout)).erase(), Verdict::Refuted),
        (Stack::new(ModelLayer::new(Roundabout).unwrap()).erase(), Verdict::Refuted),
        (Stack::new(ModelLayer::rooted(Roundabout)).erase(), Verdict::Refuted),
        (Stack::new(fair).erase(), Verdict::Holds),
    ] {
        assert_eq!(stack.check(&Checker::new()).unwrap().verdict(), verdict);
    }
}
