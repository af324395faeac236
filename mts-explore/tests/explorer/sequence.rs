//! Runs of actors as sequence diagrams.

use std::time::Duration;

use compose::{AnyStack, Checker, Stack};
use mts_actor::{Actor, Actors, Caller, Effects, Network, Protocol};
use mts_core::{Agent, Signal, Steps};
use mts_explore::HtmlReport;
use stack_generic::Program;

use crate::{SCRIPT, assert_has, server::Client, worker};

struct Talk;

impl Protocol for Talk {
    type Message = char;
    type Timer = ();
    type Request = &'static str;
    type Reply = u8;
    type Durable = ();
}

/// It says its words on starting, and `t` on each timeout. It counts what it hears, up to 3.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
struct Talker(&'static str, u8);

impl Actor<Talk> for Talker {
    fn on_start(&mut self, out: &mut Effects<Talk>) {
        self.0.chars().for_each(|it| out.broadcast(it));
        if !self.0.is_empty() {
            out.set_timer((), Duration::ZERO);
        }
    }
    fn on_message(&mut self, _: Agent, _: char, _: &mut Effects<Talk>) {
        self.1 = (self.1 + 1).min(3);
    }
    fn on_timeout(&mut self, (): (), out: &mut Effects<Talk>) {
        out.broadcast('t');
        out.set_timer((), Duration::ZERO);
    }
    fn on_request(&mut self, caller: Caller, _: &'static str, out: &mut Effects<Talk>) {
        out.reply(caller, self.1);
    }
}

fn talk(network: Network, words: &'static str) -> Actors<Talk> {
    Actors::on(network).actors([Talker(words, 0), Talker("", 0)]).capacity(3)
}

fn chart(page: &str) -> &str {
    page.split("<svg class=\"chart\"").nth(1).unwrap().split("</svg>").next().unwrap()
}

/// The diagram after the enabled steps whose rows have these words.
fn after(stack: impl Into<AnyStack>, steps: &[&str]) -> String {
    let stack = stack.into();
    let faults = stack.faults().iter().map(|it| format!("&fault={}", it.name()));
    let (mut at, client) = (format!("/?v=1{}", String::from_iter(faults)), Client::of(stack));
    for words in steps {
        let page = client.get(&at);
        let mut rows =
            page.split("name=\"take\"").skip(1).flat_map(|it| it.split("</button>").next());
        let choice = rows.position(|row| row.contains(words)).unwrap_or_else(|| panic!("{page}"));
        at = client.press(&at, &format!("take={choice}"));
    }
    chart(&client.get(&at)).to_owned()
}

/// The fate and the words of each crossing, by the order in which the letters were sent.
fn letters(chart: &str) -> Vec<String> {
    let letter = |it: &str| {
        let (fate, rest) = it.split_once(' ')?;
        let (_, text) = rest.split("</g>").next()?.split_once("<title>")?;
        Some(format!("{fate} {}", text.split('<').next()?))
    };
    chart.split("<g class=\"letter ").skip(1).filter_map(letter).collect()
}

fn report(stack: &AnyStack) -> String {
    HtmlReport::new(stack, &stack.check(&Checker::new()).unwrap()).render().unwrap()
}

#[test]
fn a_receipt_takes_the_earliest_message_and_the_rest_stay_in_flight() {
    let drawn = after(Stack::new(talk(Network::Fifo, "tt")), &["times out", "receives"]);
    assert_eq!(letters(&drawn), ["arrives 't'", "flying 't'", "flying 't'"]);
    assert_has(&drawn, &["still in flight", ">timeout<"]);
}

#[test]
fn of_equal_messages_in_a_queue_the_right_one_is_lost() {
    let client = Client::of(Stack::new(talk(Network::LossyFifo, "aba")));
    // After the timeout and the delivery come the losses, by their place.
    let lost = |choice| letters(chart(&client.get(&format!("/?run={choice}"))));
    assert_eq!(lost(2), ["lost 'a'", "flying 'b'", "flying 'a'"]);
    assert_eq!(lost(4), ["flying 'a'", "flying 'b'", "lost 'a'"]);
}

#[test]
fn a_second_delivery_is_a_copy() {
    let mut group = talk(Network::Duplicating, "a");
    group = group.client(mts_actor::Client::asking([SCRIPT]).at([1]));
    let stack = Stack::new(group.clone()).with_fault(group.restart(1));
    let drawn =
        after(stack, &["times out", "receives 't'", "receives 't'", "asks", "restarts", "gets"]);
    let asked = "arrives &quot;&lt;script&gt;window.ran = true&lt;/script&gt;&quot;";
    assert_eq!(letters(&drawn)[1..], ["arrives 't'", "again 't'", asked, "arrives 2"]);
    assert_eq!(letters(&drawn)[0], "flying 'a'");
    assert_has(&drawn, &["client 0", "crash: restart", "class=\"call\""]);
}

#[test]
fn a_lasso_has_its_loop_and_a_stopped_agent_its_end() {
    let stack = Stack::new(talk(Network::Lossy, "a"))
        .eventually("hears", |now| now.actor::<Talker>(1).1 > 0)
        .with_fault(mts_core::Fault::stop(1));
    let page = report(&stack);
    assert_has(chart(&page), &["class=\"lasso\"", ">stops<", "(lost)"]);
    assert!(!letters(chart(&page)).iter().any(|it| it.starts_with("arrives")));

    let client = Client::of(stack);
    let shown = client.settled(&client.counterexample("/?fault=stop:1", 0));
    assert_eq!(letters(chart(&shown)), letters(chart(&page)));
    assert!(!report(&worker()).contains("<svg class=\"chart\""));
}

/// One transition, which is a fault's loss, a delivery, and a loss that shows a label.
#[test]
fn of_steps_with_the_same_ends_the_one_taken_is_drawn() {
    let message = || "m".to_owned();
    let lose = move || vec![Signal::Lose { from: 0, to: 1, message: message() }];
    let layer = move || {
        Program::from_steps(2, false, move |_, out| {
            out.push("take", true)
                .draws(|| vec![Signal::Receive { from: 0, to: 1, message: message() }]);
            out.push("drop", true).shows("dropped").draws(lose);
        })
    };
    let fault = mts_core::Fault::new("eat", move |_: &bool, out: &mut Steps<bool>| {
        out.push("eat", true).draws(lose);
    });
    let unsafe_one = Stack::new(layer()).invariant("stays", |it| !it).with_fault(fault);
    assert_eq!(letters(chart(&report(&unsafe_one)))[0], "arrives m");
    let silent = Stack::new(layer()).refining_traces_of(Program::new(0, |_| [0]));
    assert_eq!(letters(chart(&report(&silent)))[0], "lost m");
}

#[test]
fn a_long_run_shows_the_steps_near_the_present_one() {
    let client = Client::of(Stack::new(talk(Network::Fifo, "a")));
    let page = client.get(&format!("/?run={}&at=50", ["0"; 100].join(".")));
    assert_has(&page, &["… 10 steps", "id=\"seek-90\"", "and 89 more"]);
    assert_eq!(chart(&page).matches("class=\"timeout").count(), 81);
}
