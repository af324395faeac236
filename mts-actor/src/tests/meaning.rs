//! Fairness, faults and clients on small groups, and the mistakes that are reported.

use std::{
    sync::atomic::{AtomicUsize, Ordering::Relaxed},
    time::Duration,
};

use mts_core::{Agent, Constrained, Detail, Fault, Instance, System, transitions};
use mts_stack::{Checker, Stack, Verdict};

use crate::{Actor, Actors, Caller, Client, Configuration, Effects, Network, Protocol};

struct Toy;

impl Protocol for Toy {
    type Message = char;
    type Timer = ();
    type Request = ();
    type Reply = u8;
    type Durable = char;
}

type Now = Configuration<Toy>;

/// Sends actor 1 its text when its timer fires, once or for ever.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
struct Sender(&'static str, bool);

impl Actor<Toy> for Sender {
    fn on_start(&mut self, out: &mut Effects<Toy>) {
        out.set_timer((), Duration::ZERO);
    }
    fn on_timeout(&mut self, (): (), out: &mut Effects<Toy>) {
        self.0.chars().for_each(|it| out.send(1, it));
        if self.1 {
            self.on_start(out);
        }
    }
    fn on_message(&mut self, _: Agent, _: char, _: &mut Effects<Toy>) {}
}

/// Holds the greatest letter that it has got, and saves only a `b`. It answers each request twice.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
struct Keeper(char, Option<Caller>);

impl Actor<Toy> for Keeper {
    fn on_message(&mut self, _: Agent, letter: char, out: &mut Effects<Toy>) {
        self.0 = self.0.max(letter);
        if letter == 'b' {
            out.save(letter);
        }
    }
    fn on_request(&mut self, caller: Caller, (): (), out: &mut Effects<Toy>) {
        self.1.replace(caller).into_iter().for_each(|earlier| out.reply(earlier, 2));
        out.reply(caller, 1);
        out.reply(caller, 2);
    }
    fn restore(&mut self, letter: char) {
        self.0 = letter;
    }
}

fn pair(network: Network, text: &'static str, repeats: bool) -> Actors<Toy> {
    Actors::on(network).actor(Sender(text, repeats)).actor(Keeper::default())
}

fn held(now: &Now) -> char {
    now.actor::<Keeper>(1).0
}

fn verdict(stack: &Stack<Now>) -> Verdict {
    stack.check(&Checker::new()).unwrap().verdict()
}

#[test]
fn a_message_arrives_unless_it_is_sent_once_on_a_network_that_loses() {
    for &network in Network::ALL {
        for repeats in [false, true] {
            // In a queue, `b` is first only if the network lets it get there.
            let stack =
                Stack::new(pair(network, "ab", repeats)).eventually("b", |it| held(it) == 'b');
            assert_eq!(verdict(&stack).passed(), repeats || !network.loses(), "{network}");
            for agent in 0..2 {
                let stopped = stack.clone().with_fault(Fault::stop(agent));
                assert_eq!(verdict(&stopped), Verdict::Refuted, "{network}");
            }
        }
    }
}

#[test]
fn loss_is_never_owed_and_what_a_stopped_actor_has_sent_still_arrives() {
    let is_sent = |now: &Now| now.link(0, 1).any(|it| *it == 'b');
    let stack = Stack::new(pair(Network::Fifo, "ab", false)).with_fault(Fault::stop(0));
    assert_eq!(verdict(&stack.leads_to("b", is_sent, |it| held(it) == 'b')), Verdict::Holds);
    let stack = Stack::new(pair(Network::LossyFifo, "ab", false)).with_fault(Fault::stop(1));
    assert_eq!(verdict(&stack.leads_to("gone", is_sent, move |it| !is_sent(it))), Verdict::Refuted);
}

#[test]
fn a_restart_keeps_what_is_saved_and_amnesia_nothing() {
    let keeps = |text, fault: &str| {
        let stack = Stack::new(pair(Network::Fifo, text, false))
            .every_step("keeps", |before, after| held(before) <= held(after));
        stack.erase().switch_on(fault).unwrap().check(&Checker::new()).unwrap().verdict().passed()
    };
    assert!(keeps("b", "restart:1") && keeps("a", "restart:0"));
    assert!(!keeps("a", "restart:1") && !keeps("b", "amnesia:1"));
}

#[test]
fn a_client_takes_only_the_first_reply_to_its_open_request() {
    let group = |at| pair(Network::Fifo, "", false).client(Client::asking([()]).times(2).at([at]));
    let is_first = |now: &Now| now.calls().iter().all(|it| it.reply != Some(2));
    let served = Stack::new(group(1)).invariant("first", is_first).deadlock_free();
    assert_eq!(verdict(&served.can_happen("both", |it| it.requests_made() == [2])), Verdict::Holds);
    assert_eq!(verdict(&Stack::new(group(0)).deadlock_free()), Verdict::Refuted);
    assert_eq!(
        verdict(&Stack::new(pair(Network::Fifo, "a", false)).deadlock_free()),
        Verdict::Refuted
    );
}

#[test]
fn equal_groups_have_equal_configurations() {
    let [one, same, other] = ["a", "a", "b"].map(|it| pair(Network::Fifo, it, false).initial());
    assert!(one == same && one != other);
    assert_eq!(mts_core::fingerprint(&one), mts_core::fingerprint(&same));
}

/// Counts its messages in a global, and hashes nothing.
#[derive(Clone, Debug, PartialEq, Eq)]
struct Odd(usize, Option<&'static str>);

static SELDOM: AtomicUsize = AtomicUsize::new(0);
static CALLS: AtomicUsize = AtomicUsize::new(0);

impl std::hash::Hash for Odd {
    fn hash<H: std::hash::Hasher>(&self, _: &mut H) {}
}

impl Actor<Toy> for Odd {
    fn on_message(&mut self, _: Agent, _: char, out: &mut Effects<Toy>) {
        match self.1 {
            Some("global") => self.0 = CALLS.fetch_add(1, Relaxed),
            Some("seldom") => self.0 = usize::from(SELDOM.fetch_add(1, Relaxed) == 9),
            Some("stranger") => out.send(2, 'x'),
            Some("unsure") => self.0 = out.choose([self.0, 1]),
            _ => self.0 += 1,
        }
    }
}

#[test]
fn mistakes_are_named() {
    let group = |how| Actors::on(Network::Fifo).actor(Sender("ab", false)).actor(Odd(0, how));
    let error = |stack: Stack<Now>, checker| stack.check(&checker).unwrap_err().to_string();
    let reduced = || Checker::new().reduce(true);
    let any = |layer| Stack::new(layer).invariant("any", |_| true).declaring(&[]);
    let own = Fault::new("own", |now: &Now, out| _ = out.push("stay", now.clone()));
    for (found, expected) in [
        (error(any(group(Some("global"))), Checker::new()), "differently each time"),
        (error(any(group(Some("seldom"))), Checker::new()), "differently each time"),
        (error(any(group(Some("stranger"))), Checker::new()), "sends 'x' to 2, in a group of 2"),
        (error(any(group(None)).invariant("role", |it| held(it) > 'a'), Checker::new()), "not a"),
        (
            error(any(group(None)).with_fault(group(None).restart(0)), Checker::new()),
            "another group",
        ),
        (error(any(group(None).symmetric(2)), Checker::new().symmetry(true)), "trade places"),
        (error(any(group(None)).with_fault(own), reduced()), "a fault or a restriction"),
        (error(any(group(None)), reduced().length(3)), "lengths of runs"),
        (
            error(Stack::new(group(None)).above(group(None), |_: &Now| None::<Now>), reduced()),
            "unsound for liveness",
        ),
    ] {
        assert!(found.contains(expected), "{found}");
    }
    let restricted = Stack::new(Instance::of_states(group(None), |_| true));
    assert!(restricted.count(&reduced()).is_err());
}

#[test]
fn an_actor_whose_hash_says_nothing_is_still_told_apart() {
    let group = Actors::on(Network::Duplicating).actor(Sender("a", false)).actor(Odd(0, None));
    let stack = Stack::new(group).invariant("few", |now| now.actor::<Odd>(1).0 < 50);
    let report = stack.check(&Checker::new().exact_up_to(0).max_states(99)).unwrap();
    assert_eq!(report.verdict(), Verdict::Refuted);
}

#[test]
fn what_sees_every_step_is_not_reduced() {
    let group = pair(Network::Unordered, "aa", false);
    let stack = Stack::new(group.clone()).declaring(&[]);
    let reduced = |stack: Stack<Now>| stack.check(&Checker::new().reduce(true)).unwrap();
    let steps = reduced(stack.clone().every_step("any", |_, _| true));
    assert!(steps.checks[0].note.as_ref().unwrap().contains("full graph"));
    let copied = Stack::new(group.clone()).above(group, |now: &Now| Some(now.clone()));
    let copied = reduced(copied.declaring(&[mts_stack::Property::Safe]));
    assert_eq!(copied.layers[0].coverage.put_off, Some(0));
    let asked = pair(Network::Unordered, "aa", false);
    let is_stuck = {
        let asked = asked.clone();
        move |now: &Now| transitions(&asked, now, None, Detail::States).is_empty()
    };
    let stuck = reduced(Stack::new(asked).can_happen("stuck", is_stuck));
    assert_eq!(stuck.layers[0].coverage.put_off, Some(0));
    assert_eq!(reduced(stack.eventually("any", |_| true)).not_checked.len(), 1);
}

#[test]
fn an_option_that_changes_nothing_may_be_chosen_for_ever() {
    for network in [Network::Unordered, Network::Duplicating] {
        let group = Actors::on(network).actor(Sender("a", false)).actor(Odd(0, Some("unsure")));
        let stack = Stack::new(group).eventually("taken", |now| now.actor::<Odd>(1).0 == 1);
        assert_eq!(verdict(&stack), Verdict::Refuted, "{network}");
    }
}

/// Sends the next letter each time, until any comes back.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
struct Counting(Option<u8>);

impl Actor<Toy> for Counting {
    fn on_start(&mut self, out: &mut Effects<Toy>) {
        out.set_timer((), Duration::ZERO);
    }
    fn on_timeout(&mut self, (): (), out: &mut Effects<Toy>) {
        if let Some(count) = &mut self.0 {
            *count += 1;
            out.send(1 - out.me(), char::from(*count));
            self.on_start(out);
        }
    }
    fn on_message(&mut self, _: Agent, _: char, _: &mut Effects<Toy>) {
        self.0 = None;
    }
}

#[test]
fn a_pass_is_vacuous_if_a_bound_cuts_every_run_in_which_an_actor_stays_down() {
    let count = |now: &Now, agent| now.actor::<Counting>(agent).0;
    for &network in Network::ALL {
        let group = Actors::on(network).actors(vec![Counting(Some(0)); 2]);
        let few = Constrained::new(group, move |now| count(now, 0).max(count(now, 1)) < Some(3));
        let stack = Stack::new(few).eventually("heard", move |now| count(now, 0).is_none());
        let report = stack.with_fault(Fault::stop(1)).check(&Checker::new()).unwrap();
        let warns = report.warnings.iter().any(|it| it.contains("stays down"));
        assert!(warns || report.verdict() == Verdict::Refuted, "{network}: {report}");
    }
}

#[test]
fn unequal_replies_that_print_alike_are_an_error() {
    #[derive(Clone, PartialEq, Eq, Hash)]
    struct Mute(u8);

    impl std::fmt::Debug for Mute {
        fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
            f.write_str("…")
        }
    }
    impl Protocol for Mute {
        type Message = ();
        type Timer = ();
        type Request = ();
        type Reply = Mute;
        type Durable = ();
    }
    impl Actor<Mute> for Mute {
        fn on_message(&mut self, _: Agent, (): (), _: &mut Effects<Mute>) {}
        fn on_request(&mut self, caller: Caller, (): (), out: &mut Effects<Mute>) {
            out.reply(caller, self.clone());
        }
    }
    impl mts_core::Sequential for Mute {
        type Operation = ();
        type Reply = Mute;
        fn apply(&mut self, (): &()) -> Mute {
            self.clone()
        }
    }
    let check = |answer| {
        let group = Actors::on(Network::Fifo).actor(Mute(answer)).client(Client::asking([()]));
        let object = mts_core::Linearizable::new(Mute(0), 1, [()]);
        Stack::new(group).refining_traces_of(object).check(&Checker::new())
    };
    assert_eq!(check(0).unwrap().verdict(), Verdict::Holds);
    assert!(check(1).unwrap_err().to_string().contains("stands for unequal values"));
}
