//! Small protocols that each break one condition, or none.

use mts_check::{
    Checker,
    Verdict::{self, *},
};
use mts_core::{
    Agent, DistributedProtocol, LocalStates, Order, Set, Steps, Subgroup, System, compact::PerAgent,
};

use crate::{Conditions, Grassroots};

/// An agent's state is a list of the names that it has written.
type Names = Vec<Agent>;
type All = PerAgent<Names>;
/// Pushes the steps of one agent.
type Rule = fn(Agent, &All, &mut Steps<All>);

struct Toy(usize, Rule);
struct Lists;

impl System for Toy {
    type State = All;
    fn initial(&self) -> All {
        (0..self.0).map(|_| Vec::new()).collect()
    }
    fn steps(&self, all: &All, out: &mut Steps<All>) {
        (0..self.0).for_each(|me| self.1(me, all, out));
    }
}

impl Order<Names> for Lists {
    fn precedes(&self, lesser: &Names, greater: &Names) -> bool {
        greater.starts_with(lesser)
    }
}

impl LocalStates<Names> for Lists {
    fn initial(&self, _agents: usize) -> Names {
        Vec::new()
    }
    fn rename(
        &self,
        names: &Names,
        _: usize,
        name: &dyn Fn(Agent) -> Option<Agent>,
    ) -> Option<Names> {
        names.iter().map(|&agent| name(agent)).collect()
    }
}

fn writing(me: Agent, all: &All, name: Agent) -> All {
    all.with(me, [&all[me][..], &[name]].concat())
}

/// The second of two agents as the group, so that it is renumbered.
fn question(checker: &Checker, rule: Rule) -> Grassroots<Names> {
    let protocol = DistributedProtocol::new(move |agents| Toy(agents, rule), Lists);
    Grassroots::new(checker, protocol, Subgroup::new([1], 2).unwrap()).unwrap()
}

/// Ignores and gains; then asynchronous, interactive and non-interfering.
fn verdicts(rule: Rule) -> Vec<Verdict> {
    let question = question(&Checker::new(), rule);
    let all = [question.definition().unwrap(), question.sufficient_conditions().unwrap()];
    all.iter().flat_map(Conditions::findings).map(|finding| finding.verdict).collect()
}

/// Each agent owes writing its own name, and then may write that of any agent who has.
fn greeting(me: Agent, all: &All, out: &mut Steps<All>) {
    if all[me].is_empty() {
        out.push("sign", writing(me, all, me)).by(me);
    }
    for other in (0..all.len()).filter(|&it| all[me].len() == 1 && !all[it].is_empty()) {
        out.push("greet", writing(me, all, other)).by(me).unowed();
    }
}

#[test]
fn outsiders_may_owe_steps_that_leave_the_group_alone() {
    assert_eq!(verdicts(greeting), [Holds; 5]);
    let witness = question(&Checker::new(), greeting).interactive().unwrap().witness.unwrap();
    assert_eq!(witness.steps.last().unwrap().state, "[[0], [1, 0]]");
}

#[test]
fn hermits_gain_nothing() {
    let hermit: Rule = |me, all, out| {
        if all[me].is_empty() {
            out.push("sign", writing(me, all, me)).by(me);
        }
    };
    assert_eq!(verdicts(hermit), [Holds, Refuted, Holds, Refuted, Holds]);
}

#[test]
fn hermits_who_write_for_ever_are_not_refuted_by_a_bound() {
    let hermit: Rule = |me, all, out| {
        if out.within(all[me].len() + 1) {
            out.push("sign", writing(me, all, me)).by(me);
        }
    };
    assert_eq!(verdicts(hermit), [Bounded, Unknown, Bounded, Unknown, Bounded]);
}

#[test]
fn hermits_who_owe_only_when_alone_are_left_undecided() {
    let lazy: Rule = |me, all, out| {
        if all[me].is_empty() {
            let step = out.push("sign", writing(me, all, me)).by(me);
            _ = if all.len() > 1 { step.unowed() } else { step };
        }
    };
    assert_eq!(verdicts(lazy)[..2], [Holds, Unknown]);
}

#[test]
fn owing_an_outsider_interferes() {
    let polite: Rule = |me, all, out| {
        greeting(me, all, out);
        for other in (0..all.len()).filter(|&it| it != me && !all[it].is_empty()) {
            if !all[me].contains(&other) {
                let step = out.push("answer", writing(me, all, other)).by(me);
                step.owed(|| Set::of("{} answers {}", [me, other]));
            }
        }
    };
    assert_eq!(verdicts(polite), [Refuted, Holds, Holds, Holds, Refuted]);
    let run = question(&Checker::new(), polite).ignores_outsiders().unwrap().counterexample;
    assert_eq!(run.unwrap().starved.as_deref(), Some("1 answers 0"));
}

#[test]
fn an_outsider_who_need_not_act_can_be_ignored_though_it_interferes() {
    let shy: Rule = |me, all, out| {
        if all[me].is_empty() {
            out.push("sign", writing(me, all, me)).by(me).unowed();
        }
        for other in (0..me).filter(|&it| !all[it].is_empty() && !all[me].contains(&it)) {
            out.push("answer", writing(me, all, other)).by(me);
        }
    };
    assert_eq!(verdicts(shy), [Holds, Holds, Holds, Holds, Refuted]);
}

#[test]
fn a_step_that_needs_everyone_is_lost_among_outsiders() {
    let roll_call: Rule = |me, all, out| {
        if all[me].len() < all.len() {
            out.push("call", writing(me, all, all[me].len())).by(me).unowed();
        }
    };
    assert_eq!(verdicts(roll_call), [Refuted, Holds, Holds, Holds, Refuted]);
}

#[test]
fn a_limit_never_gives_a_pass() {
    let question = question(&Checker::new().max_states(1), greeting);
    assert_eq!(question.definition().unwrap().verdict(), Unknown);
    assert_eq!(question.non_interfering().unwrap().verdict, Unknown);
}
