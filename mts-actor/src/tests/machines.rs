//! What a replayed machine costs, what its verdicts say, and the errors when it misbehaves.

use std::{
    sync::{
        Arc,
        atomic::{AtomicUsize, Ordering::Relaxed},
    },
    time::Duration,
};

use mts_core::{Agent, Steps, System};
use mts_stack::{Checker, Property, Stack, Verdict};

use super::{
    random::{Now, Random},
    replay::small,
};
use crate::{
    Actor, Actors, Caller, Client, Effect, EffectOf, Effects, Event, EventOf, Machine, Network,
    Replayed,
};

/// Counts the ticks of its timer, and shows what a rule makes of the count. It stops at `None`.
struct Clock {
    ticks: usize,
    shows: usize,
    rule: Arc<dyn Fn(usize) -> Option<usize> + Send + Sync>,
}

impl Machine<Random> for Clock {
    type View = usize;

    fn view(&self) -> usize {
        self.shows
    }
    fn on_start(&mut self, out: &mut Effects<Random>) {
        out.set_timer(0, Duration::ZERO);
    }
    fn on_message(&mut self, _: Agent, _: u8, _: &mut Effects<Random>) {}
    fn on_timeout(&mut self, _: u8, out: &mut Effects<Random>) {
        self.ticks += 1;
        if let Some(shows) = (self.rule)(self.ticks) {
            self.shows = shows;
            out.set_timer(0, Duration::ZERO);
        }
    }
    fn on_request(&mut self, caller: Caller, _: u8, out: &mut Effects<Random>) {
        out.reply(caller, self.shows as u8);
    }
    fn restore(&mut self, saved: u8) {
        self.shows = saved.into();
    }
}

type Timed = Replayed<Random, Clock>;

fn clock(rule: impl Fn(usize) -> Option<usize> + Send + Sync + 'static) -> Timed {
    let rule = Arc::new(rule);
    Replayed::new(move || Clock { ticks: 0, shows: 0, rule: rule.clone() })
}

fn alone(actor: impl Actor<Random>) -> Actors<Random> {
    Actors::on(Network::Fifo).actor(actor)
}

fn shown(now: &Now) -> usize {
    *now.actor::<Timed>(0).view()
}

fn error(group: Actors<Random>) -> String {
    let stack = Stack::new(group).invariant("any", |_| true);
    stack.check(&small().length(60)).unwrap_err().to_string()
}

struct Digits;

impl System for Digits {
    type State = usize;

    fn initial(&self) -> usize {
        0
    }
    fn steps(&self, from: &usize, out: &mut Steps<usize>) {
        if *from < 2 {
            out.push("count", from + 1);
        }
    }
}

#[test]
fn a_summary_leaves_every_pass_bounded_and_says_why() {
    let check = |actor: Timed, checker: &Checker| {
        let stack = Stack::new(Digits)
            .above(alone(actor).final_when(|_| true), |now: &Now| Some(shown(now)));
        let stack = stack
            .invariant("small", |now| shown(now) < 3)
            .every_step("rises", |from, to| shown(from) <= shown(to))
            .eventually("two", |now| shown(now) == 2)
            .can_happen("three", |now| shown(now) == 3)
            .deadlock_free()
            .refining_traces_of(Digits);
        stack
            .declaring(&[Property::Safe, Property::Live, Property::Complete])
            .check(checker)
            .unwrap()
    };
    let to_two = || clock(|ticks| (ticks <= 2).then_some(ticks));
    let exact = check(to_two(), &small());
    let summarised = check(to_two().summarised(|it| it.ticks), &small());
    assert_eq!((exact.checks.len(), summarised.checks.len()), (9, 9));
    for (exact, summarised) in exact.checks.iter().zip(&summarised.checks) {
        let (verdicts, note) = ((exact.verdict, summarised.verdict), summarised.note.as_ref());
        assert!(note.is_some_and(|it| it.contains("up to a summary")), "{summarised:?}");
        if exact.name.as_deref() == Some("three") {
            assert_eq!(verdicts, (Verdict::Refuted, Verdict::Unknown));
        } else {
            assert_eq!(verdicts, (Verdict::Holds, Verdict::Bounded), "{summarised:?}");
            assert_eq!(summarised.assumed, ["that equal summaries have equal futures"]);
        }
    }
    let stack = Stack::new(alone(to_two().summarised(|it| it.ticks))).invariant("any", |_| true);
    let reduced = stack.check_only(&small().reduce(true), &[Property::Safe]);
    assert_eq!(reduced.unwrap().verdict(), Verdict::Bounded);
}

#[test]
fn a_hidden_counter_is_found_long_after_the_merge_and_stays_found() {
    let actor = clock(|ticks| Some(ticks / 80)).summarised(|_| ());
    for _ in 0..2 {
        let error = error(alone(actor.clone()));
        assert!(
            error.contains("the summary of") && error.contains("Clock merges states"),
            "{error}"
        );
        assert!(error.contains("Given Timeout(0)") && error.contains("after 80 inputs"), "{error}");
    }
}

#[test]
fn a_panic_that_a_summary_hides_is_blamed_on_the_summary() {
    let error = error(alone(clock(|ticks| Some([0; 9][ticks])).summarised(|_| ())));
    assert!(error.contains("merges states") && error.contains("panics with `index out"), "{error}");
}

#[test]
fn a_machine_that_panics_is_shown_with_its_inputs() {
    let error = error(alone(clock(|ticks| Some([0; 2][ticks]))));
    assert!(error.contains("machines.rs"), "{error}");
    assert!(error.contains("(on Timeout(0), after the inputs [Start, Timeout(0)])"), "{error}");
}

#[test]
fn nondeterminism_is_named_with_or_without_a_summary() {
    // The second tick goes another way the second time, or only once later ticks replay it.
    for (odd_time, is_summarised) in [(1, false), (6, false), (1, true), (6, true)] {
        let times = AtomicUsize::new(0);
        let actor = clock(move |ticks| {
            (ticks != 2 || times.fetch_add(1, Relaxed) != odd_time).then_some(ticks)
        });
        let actor = if is_summarised { actor.summarised(|_| ()) } else { actor };
        let error = error(alone(actor).client(Client::asking([0])));
        let named = "Clock is not deterministic. Given Timeout(0) after the inputs [Start, ";
        assert!(error.contains(named), "{error}");
    }
}

/// A clock of so many `hours`, and how many machines have been made for it.
fn counted(hours: usize) -> (Timed, Arc<AtomicUsize>) {
    let (made, rule) = (Arc::<AtomicUsize>::default(), Arc::new(move |it| Some(it % hours)));
    let counter = made.clone();
    let make = move || {
        counter.fetch_add(1, Relaxed);
        Clock { ticks: 0, shows: 0, rule: rule.clone() }
    };
    (Replayed::new(make), made)
}

#[test]
fn machines_are_made_for_local_states_and_not_for_configurations() {
    let (actor, made) = counted(6);
    let group = Actors::on(Network::Fifo).actors(vec![actor.summarised(|_| ()); 6]);
    let group = group.client(Client::asking([0]).at([0])).edit(|it| it.repeats = 1);
    let states = Stack::new(group).count(&Checker::new()).unwrap().layers[0].coverage.states;
    assert_eq!(states, 8 * 6u64.pow(6));
    assert!(made.load(Relaxed) < 400, "{made:?}");
}

#[test]
fn on_a_host_one_machine_lives_and_no_input_is_kept() {
    fn hosted(actor: &mut Timed, event: EventOf<Random>) -> Vec<EffectOf<Random>> {
        let mut out = Effects::new(0, 1).hosted();
        event.deliver(actor, &mut out);
        out.into_list()
    }
    let ((mut actor, made), caller) = (counted(100), Caller::new(0, 0));
    actor.restore(7);
    hosted(&mut actor, Event::Start);
    assert_eq!(hosted(&mut actor, Event::Request(caller, 0)), [Effect::Reply(caller, 7)]);
    (0..1042).for_each(|_| drop(hosted(&mut actor, Event::Timeout(0))));
    assert_eq!(hosted(&mut actor, Event::Request(caller, 0)), [Effect::Reply(caller, 42)]);
    assert_eq!((made.load(Relaxed), actor.states_met()), (1, 1));
}

#[test]
fn a_recorded_run_is_followed_by_the_real_machine_whatever_its_summary() {
    let actor = clock(|ticks| Some(usize::from(ticks >= 500))).summarised(|_| ());
    let mut run = crate::Rerun::new(&alone(actor), 0);
    run.react(0, Event::Start, &[]);
    let first = run.configuration();
    (0..500).for_each(|_| drop(run.react(0, Event::Timeout(0), &[])));
    let shown = |now: &crate::Configuration<Random>| format!("{:?}", now.actor::<Timed>(0));
    assert_ne!(shown(&first), shown(&run.configuration()));
}
