//! Hosts on loopback, with real stores.

use std::{collections::BTreeMap, fs, marker::PhantomData, time::Duration};

use futures_util::future::join_all;
use mts_actor::{Actor, Actors, Caller, Effects, Network, Protocol};
use mts_core::{Agent, State};
use mts_node::{
    Init, Server,
    host::{Host, NETWORK, NoReply, Node, warning_for},
};
use serde::{Deserialize, Serialize, de::DeserializeOwned};

use super::tally::{self, Ask, Bug};
use crate::support::{Group, soon};

#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
enum Order {
    Put(u64),
    Erase(u64),
    /// Saves and replies, and then panics.
    Explode,
    Ignore,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
struct Item {
    slot: u64,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
struct Renamed {
    place: u64,
}

/// A protocol that saves `D`s.
struct Shelf<D>(PhantomData<D>);

impl<D: State> Protocol for Shelf<D> {
    type Message = ();
    type Timer = ();
    type Request = Order;
    type Reply = ();
    type Durable = D;
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
struct Keeper {
    restored: Vec<u64>,
}

impl Actor<Shelf<Item>> for Keeper {
    fn on_message(&mut self, _: Agent, (): (), _: &mut Effects<Shelf<Item>>) {}

    fn on_request(&mut self, caller: Caller, order: Order, out: &mut Effects<Shelf<Item>>) {
        match order {
            Order::Put(slot) => out.save_at(slot, Item { slot }),
            Order::Erase(slot) => out.erase(slot),
            Order::Explode => out.save_at(7, Item { slot: 7 }),
            Order::Ignore => return,
        }
        out.reply(caller, ());
        assert!(order != Order::Explode, "as ordered");
    }

    fn restore(&mut self, item: Item) {
        self.restored.push(item.slot);
    }
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
struct Idler;

impl Actor<Shelf<Renamed>> for Idler {
    fn on_message(&mut self, _: Agent, (): (), _: &mut Effects<Shelf<Renamed>>) {}
}

fn shelf() -> Group {
    Group::written(1, Init::of_actors(1, "shelf"))
}

fn host<D: State + Serialize + DeserializeOwned>(
    group: &Group,
    name: &str,
    actor: impl Actor<Shelf<D>>,
) -> Host<Shelf<D>> {
    Host::open(&group.folders[0], name, |_| Actors::on(NETWORK).actor(actor)).unwrap().clients(None)
}

fn keeper(group: &Group) -> Host<Shelf<Item>> {
    host(group, "shelf", Keeper::default())
}

async fn restored(node: Node<Shelf<Item>>) -> Vec<u64> {
    node.client().read(|it: &Keeper| it.restored.clone()).await.unwrap()
}

fn rename(group: &Group, from: &str, to: &str) {
    let path = group.folders[0].join("node.toml");
    let text = fs::read_to_string(&path).unwrap();
    fs::write(path, text.replace(&format!("{from:?}"), &format!("{to:?}"))).unwrap();
}

#[tokio::test]
async fn slots_come_back_in_order_and_many_reactions_share_an_fsync() {
    let group = shelf();
    let node = keeper(&group).start().unwrap();
    let puts = (0..1000).rev().chain([u64::MAX]).map(Order::Put);
    let orders = puts.chain((0..1000).step_by(2).map(Order::Erase)).chain([Order::Put(0)]);
    let client = node.client();
    assert!(soon(join_all(orders.map(|it| client.request(it)))).await.iter().all(Result::is_ok));
    assert!(client.status().await.unwrap().commits < 750);
    node.stop().unwrap();
    assert!(matches!(client.request(Order::Put(1)).await, Err(NoReply::Stopped(_))));

    let expected = Vec::from_iter([0].into_iter().chain((1..1000).step_by(2)).chain([u64::MAX]));
    assert_eq!(restored(keeper(&group).start().unwrap()).await, expected);
}

#[tokio::test]
async fn a_panic_stops_the_node_and_loses_nothing_acknowledged() {
    let group = shelf();
    let node = keeper(&group).trace(true).start().unwrap();
    node.client().request(Order::Put(1)).await.unwrap();
    let refused = soon(node.client().request(Order::Explode)).await.unwrap_err().to_string();
    let cause = "shelf: actor 0 panicked in `on_request`: as ordered";
    assert!(refused.contains(cause), "{refused}");
    assert!(node.stop().unwrap_err().to_string().starts_with(cause));
    assert_eq!(restored(keeper(&group).trace(true).start().unwrap()).await, [1]);
}

#[tokio::test]
async fn overload_is_refused_until_the_waiting_requests_time_out() {
    let group = shelf();
    let node = keeper(&group).queue(0).patience(Duration::from_secs(2)).start().unwrap();
    let (client, mut counts) = (node.client(), BTreeMap::new());
    for refusal in soon(join_all((0..300).map(|_| client.request(Order::Ignore)))).await {
        *counts.entry(format!("{:?}", refusal.unwrap_err())).or_default() += 1;
    }
    assert_eq!(counts, [("Overloaded".to_owned(), 44), ("TimedOut".to_owned(), 256)].into());
    assert_eq!(client.status().await.unwrap().pending, 0);
    client.request(Order::Put(1)).await.unwrap();
}

#[tokio::test]
async fn a_store_of_another_protocol_or_type_or_a_lost_one_is_refused() {
    fn refusal<T: std::fmt::Debug>(started: Result<T, mts_node::Error>, cause: &str) {
        let error = started.unwrap_err().to_string();
        assert!(error.contains(cause), "{error}");
    }
    let group = shelf();
    let node = keeper(&group).start().unwrap();
    node.client().request(Order::Put(4)).await.unwrap();
    node.stop().unwrap();
    refusal(host(&group, "shelf", Idler).start(), "hosts::Renamed: missing field `place`");
    refusal(keeper(&group).trace(true).start(), "it has run with no trace");
    rename(&group, "shelf", "rack");
    let other = host(&group, "rack", Keeper::default()).start();
    refusal(other, "was written under the actors shelf, not the actors rack");
    rename(&group, "rack", "ad-ordered");
    refusal(group.server(0).start(), "was written under the actors shelf, not ad-ordered");
    rename(&group, "ad-ordered", "shelf");
    assert_eq!(restored(keeper(&group).start().unwrap()).await, [4]);

    fs::remove_dir_all(group.folders[0].join("store")).unwrap();
    refusal(keeper(&group).start(), "its node has run before");
    refusal(keeper(&group).start(), "its node has run before");

    let blocks = Group::new(1);
    Server::open(&blocks.folders[0]).unwrap().clients(None).start().unwrap().stop().unwrap();
    let namesake = host(&blocks, "ad-ordered", Keeper::default()).start();
    refusal(namesake, "was written under ad-ordered, not the actors ad-ordered");
    refusal(Host::open(&group.folders[0], "shelf", |_| tally::group(Bug::None)), "has 3 actors");
}

#[tokio::test]
async fn a_reply_finds_its_client_at_another_node_and_the_traces_validate() {
    let group = Group::written(3, Init::of_actors(3, "tally"));
    let start = |agent: usize| {
        let host = Host::open(&group.folders[agent], "tally", |_| tally::group(Bug::None));
        host.unwrap().clients(None).trace(true).start().unwrap()
    };
    for round in 0..2 {
        let nodes = [0, 1, 2].map(start);
        for (node, total) in nodes.iter().zip(3 * round + 1..) {
            // Two connections may overlap at first, which loses messages.
            let client = node.client();
            let read = || tokio::time::timeout(Duration::from_secs(1), client.request(Ask::Read));
            soon(async { while read().await.is_err() {} }).await;
            assert_eq!(soon(client.request(Ask::Add)).await, Ok(total));
        }
    }
    let traces = mts_trace::Traces::open(group.folders.iter().map(|it| it.join("trace.jsonl")));
    let (actors, stack) = (tally::group(Bug::None), tally::stack(Bug::None));
    let found = mts_trace::actors::validate(&actors, &stack, traces.unwrap()).unwrap();
    assert!(found.is_accepted() && found.layers[2] == ("Rising".to_owned(), 6), "{found}");
}

#[test]
fn only_a_network_that_loses_nothing_is_warned_of() {
    let warned = Network::ALL.iter().filter(|it| warning_for("it", **it).is_some());
    assert_eq!(Vec::from_iter(warned.map(|it| it.name())), ["fifo", "unordered", "duplicating"]);
}

#[tokio::test]
async fn a_trace_that_was_cut_or_saved_again_is_refused_and_left_as_it_is() {
    let group = shelf();
    let node = keeper(&group).trace(true).start().unwrap();
    node.client().request(Order::Put(1)).await.unwrap();
    node.stop().unwrap();
    let path = group.folders[0].join("trace.jsonl");
    let whole = fs::read_to_string(&path).unwrap();
    let cut = format!("{}\n", whole.trim_end().rsplit_once('\n').unwrap().0);
    for changed in [cut, whole.replace('\n', "\r\n")] {
        fs::write(&path, &changed).unwrap();
        let error = keeper(&group).trace(true).start().unwrap_err().to_string();
        assert!(error.contains("trace.jsonl") && error.contains("own trace back"), "{error}");
        assert_eq!(fs::read_to_string(&path).unwrap(), changed);
    }
    fs::write(&path, whole).unwrap();
    assert_eq!(restored(keeper(&group).trace(true).start().unwrap()).await, [1]);
}

/// Answers a number with so many bytes.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
struct Filler;

impl Protocol for Filler {
    type Message = ();
    type Timer = ();
    type Request = u128;
    type Reply = String;
    type Durable = ();
}

impl Actor<Filler> for Filler {
    fn on_message(&mut self, _: Agent, (): (), _: &mut Effects<Filler>) {}

    fn on_request(&mut self, caller: Caller, bytes: u128, out: &mut Effects<Filler>) {
        out.reply(caller, "x".repeat(bytes as usize));
    }
}

#[tokio::test]
async fn what_a_trace_cannot_hold_does_not_stop_the_node() {
    let (group, actors) = (shelf(), Actors::on(NETWORK).actor(Filler));
    let host = Host::open(&group.folders[0], "shelf", |_| actors.clone()).unwrap();
    let node = host.clients(None).trace(true).start().unwrap();
    assert!(matches!(node.client().request(1 << 64).await, Err(NoReply::Untraceable(_))));
    assert_eq!(node.client().request(5 << 20).await.unwrap().len(), 5 << 20);
    node.stop().unwrap();
    let traces = mts_trace::Traces::open([group.folders[0].join("trace.jsonl")]).unwrap();
    let stack = mts_stack::Stack::new(actors.clone());
    assert!(mts_trace::actors::validate(&actors, &stack, traces).unwrap().is_accepted());
}
