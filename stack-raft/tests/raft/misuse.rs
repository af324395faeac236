//! The crate and the adapter, used as they should not be.

use std::time::Duration;

use mts_actor::{Actors, Effects, Machine, Network, Replayed};
use mts_core::{Agent, Constrained, Detail, Steps, System};
use mts_stack::{Check, Checker, Stack, Verdict};
use raft::{
    Config, RawNode,
    eraftpb::{Message, MessageType},
    storage::MemStorage,
};
use stack_chain::{Sc, Values};
use stack_raft::{Bounds, Mistake, Node, Now, Raft, Replica, Role, Timer, Wire, statuses};

use crate::{clients, named, stack, three};

fn words(check: &Check) -> Vec<&str> {
    check.counterexample.as_ref().unwrap().steps().iter().filter_map(|it| it.action()).collect()
}

/// Where the run of `check` ends among nodes that have no summary, and so merge no histories.
fn without_summary(check: &Check, asked: &[usize], mistake: Mistake) -> Now<u8> {
    let node = Node::new(move || Replica::new(Values::any([0]), Some(mistake)));
    let group = Actors::on(Network::LossyFifo).actors(vec![node; 3]).clients(clients(asked));
    words(check).into_iter().fold(group.initial(), |now, step| {
        let mut steps = Steps::new(None, Detail::Words);
        group.steps(&now, &mut steps);
        (0..3).for_each(|node| group.restart(node).steps(&now, &mut steps));
        let place = steps.labels().iter().position(|it| step.starts_with(&it.to_string()));
        steps.states()[place.expect(step)].clone()
    })
}

#[test]
fn a_vote_that_leaves_before_it_is_saved_gives_two_leaders_and_two_chains() {
    let (mistake, asked) = (Mistake::SendBeforeSave, [0, 2]);
    let bounds = Bounds { terms: 1, entries: 2, messages: 3 };
    let unharmed = stack(three(&[], Some(mistake)).capacity(1), bounds, &[]);
    assert_eq!(unharmed.check(&Checker::new()).unwrap().verdict(), Verdict::Bounded);

    // The two chains are far off, so the search keeps to runs in which only 1 follows.
    let group = three(&asked, Some(mistake)).capacity(1);
    let narrow = Constrained::new(stack_raft::within(group.clone(), bounds), |now: &Now<u8>| {
        now.messages().all(|it| it.2.msg_type != MessageType::MsgHeartbeat)
            && statuses(now).enumerate().all(|(node, it)| match node {
                1 => it.role == Role::Follower,
                _ => it.term == 0 || (it.role != Role::Follower && it.vote == Some(node)),
            })
    });
    let stack = stack_raft::under(Stack::new(Sc::new(Values::any([0]))), narrow);
    let report = stack.with_fault(group.restart(1)).check(&Checker::new()).unwrap();
    let leaders = named(&report, "one leader in a term");
    assert!(words(leaders).iter().any(|it| it.contains("1 restarts")), "{report}");
    let end = without_summary(leaders, &asked, mistake);
    assert_eq!(Vec::from_iter(statuses(&end).map(|it| it.leads())), [true, false, true]);
    let end = without_summary(&report.checks[0], &asked, mistake);
    assert_eq!(stack_raft::longest(statuses(&end)), None, "{report}");
}

#[test]
fn a_log_that_is_lost_on_a_restart_takes_committed_entries_with_it() {
    let mistake = Mistake::LoseLog;
    let check = |restarting| {
        let bounds = Bounds { terms: 2, entries: 2, messages: 2 };
        stack(three(&[], Some(mistake)).capacity(1), bounds, restarting)
            .check(&Checker::new())
            .unwrap()
    };
    assert_eq!(check(&[]).verdict(), Verdict::Bounded);

    let report = check(&[1]);
    let end = without_summary(named(&report, "committed entries agree"), &[], mistake);
    let firsts = Vec::from_iter(statuses(&end).filter_map(|it| Some(it.committed().first()?.0)));
    assert!(firsts.contains(&1) && firsts.contains(&2), "{end:?}");
    let end = without_summary(named(&report, "the crate does not panic"), &[], mistake);
    let is_known = |role: &Role| matches!(role, Role::Panicked(why) if why.contains("to_commit 1 is out of range"));
    assert!(statuses(&end).any(|it| is_known(&it.role)), "{end:?}");
}

#[test]
fn a_summary_of_the_status_alone_is_an_error() {
    let node = Node::new(|| Replica::new(Values::any([0]), None)).summarised(|_| ());
    let group = Actors::on(Network::LossyFifo).actors(vec![node; 3]);
    let stack = stack(group, Bounds { terms: 1, entries: 1, messages: 2 }, &[]);
    let error = stack.check(&Checker::new()).unwrap_err().to_string();
    assert!(error.contains("Replica<u8> merges states with different futures"), "{error}");
}

/// A node that waits for an election as the crate's examples do.
struct Ticking(RawNode<MemStorage>);

impl Machine<Raft<u8>> for Ticking {
    type View = u64;

    fn view(&self) -> u64 {
        self.0.raft.term
    }
    fn on_start(&mut self, out: &mut Effects<Raft<u8>>) {
        out.set_timer(Timer::Election, Duration::ZERO);
    }
    fn on_message(&mut self, _: Agent, _: Wire<Message>, _: &mut Effects<Raft<u8>>) {}
    fn on_timeout(&mut self, _: Timer, out: &mut Effects<Raft<u8>>) {
        self.0.tick();
        self.on_start(out);
    }
}

#[test]
fn the_random_election_timeout_is_named_where_it_leaks_in() {
    let node = Replayed::new(|| {
        let store = MemStorage::new_with_conf_state(([1, 2], []));
        let logger = slog::Logger::root(slog::Discard, slog::o!());
        Ticking(RawNode::new(&Config::new(1), store, &logger).unwrap())
    });
    // Two runs draw the same ten timeouts with odds of 1 in 20¹⁰.
    let stack = Stack::new(Actors::on(Network::Fifo).actor(node));
    let error = stack.count(&Checker::new().length(400)).unwrap_err().to_string();
    assert!(error.contains("Ticking is not deterministic. Given Timeout(Election)"), "{error}");
}
