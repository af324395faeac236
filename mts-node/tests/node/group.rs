//! Groups over QUIC, through the library.

use mts_node::{Entry, MAX_ENTRY, Name, Peer, Rejection, Roster, SecretKey, Server, StateMachine};

use crate::support::{Group, ad, soon, status_when, whole_log};

/// Counts entries, and how many of them this process applied.
#[derive(Default)]
struct Counter {
    count: u64,
    applied: u64,
}

impl StateMachine for Counter {
    fn apply(&mut self, _: &Entry) -> Vec<u8> {
        (self.count, self.applied) = (self.count + 1, self.applied + 1);
        self.count.to_string().into()
    }
    fn save(&self) -> Vec<u8> {
        self.count.to_be_bytes().into()
    }
    fn restore(&mut self, saved: &[u8]) -> Result<(), String> {
        self.count = u64::from_be_bytes(saved.try_into().map_err(|_| "not a count")?);
        Ok(())
    }
}

#[tokio::test]
async fn a_retry_at_another_node_gets_the_first_answer() {
    let group = Group::new(3);
    let nodes = [0, 1, 2].map(|it| group.server(it).machine(Counter::default()).start().unwrap());
    let [a, b, c] = nodes.each_ref().map(|node| node.client());

    let (one, two) =
        soon(async { tokio::join!(a.append_once(b"k", "x"), b.append_once(b"k", "x")) }).await;
    let first = one.unwrap();
    assert_eq!((first.position, &first.reply[..]), (0, &b"1"[..]));
    assert_eq!(two.unwrap(), first);
    assert_eq!(soon(c.append_once(b"k", "x")).await.unwrap(), first);
    assert_eq!(soon(c.append_once(b"k", "y")).await, Err(Rejection::KeyReused(0)));

    assert_eq!(soon(c.append(vec![7; MAX_ENTRY])).await.unwrap().position, 1);
    assert_eq!(c.append(vec![7; MAX_ENTRY + 1]).await, Err(Rejection::TooLarge));
    soon(a.wait_for_entries(2)).await.unwrap();
    assert_eq!(whole_log(&a), whole_log(&c));
    assert_eq!(a.entries(1, 5).unwrap()[0].agent, 2);
}

#[tokio::test]
async fn a_restart_replays_only_the_tail() {
    let group = Group::new(1);
    let start = || group.server(0).machine(Counter::default()).start().unwrap();
    let node = start();
    let client = node.client();
    for _ in 0..10 {
        let entries = (0..2_000).map(|_| client.append("x"));
        soon(futures_util::future::try_join_all(entries)).await.unwrap();
    }
    node.stop().unwrap();
    assert!(matches!(client.append("x").await, Err(Rejection::Stopped(_))));

    let node = start();
    let counts = node.client().read(|it: &Counter| (it.count, it.applied)).await.unwrap();
    assert_eq!(counts.0, 20_000);
    assert!(counts.1 < 5_000, "{counts:?}");
}

#[tokio::test]
async fn a_stalled_group_names_the_absent_and_refuses_overload() {
    let group = Group::new(3);
    let start = |agent| group.server(agent).queue(0).start().unwrap();
    let [first, _second, third] = [0, 1, 2].map(start);
    let client = first.client();
    soon(client.append("before")).await.unwrap();
    soon(third.client().wait_for_entries(1)).await.unwrap();
    third.stop().unwrap();

    // Agent 0 comes first in a round, so one more entry of its own is ordered without the others.
    soon(client.append("in a round that stays open")).await.unwrap();
    let stuck = tokio::spawn({
        let client = client.clone();
        async move { client.append(vec![0; MAX_ENTRY]).await }
    });
    status_when(&client, |it| it.pending == 1 && it.waiting_for == [Name::Agent(2)]).await;
    assert_eq!(client.append("one too many").await, Err(Rejection::Overloaded));

    let _third = start(2);
    assert_eq!(soon(stuck).await.unwrap().unwrap().position, 2);
    status_when(&client, |it| it.waiting_for.is_empty()).await;
}

#[tokio::test]
async fn a_wiped_node_recovers_from_an_idle_group() {
    let group = Group::new(3);
    let [first, _second, third] = [0, 1, 2].map(|it| group.server(it).start().unwrap());
    for number in 0..150 {
        let size = if number % 30 == 0 { MAX_ENTRY } else { 10 };
        soon(third.client().append_once(&[number], vec![number; size])).await.unwrap();
    }
    third.stop().unwrap();
    std::fs::remove_dir_all(group.folders[2].join("store")).unwrap();

    let third = group.server(2).start().unwrap();
    let client = third.client();
    assert_eq!(soon(client.append_once(&[1], vec![1; 10])).await.unwrap().position, 1);
    assert_eq!(soon(client.append("after")).await.unwrap().position, 150);
    assert_eq!(client.status().await.unwrap().recovered, 150);
    soon(first.client().wait_for_entries(151)).await.unwrap();
    assert_eq!(whole_log(&client), whole_log(&first.client()));
    assert!(first.client().status().await.unwrap().equivocations.is_empty());
}

#[tokio::test]
async fn a_stranger_is_turned_away_and_counted() {
    let group = Group::new(1);
    let node = group.server(0).start().unwrap();
    let key = node.client().status().await.unwrap().key.parse().unwrap();

    let (folder, secret) = (tempfile::tempdir().unwrap(), SecretKey::from_bytes([9; 32]));
    let members = [Peer::new(key, node.peer_address().to_string()), Peer::new(secret.public(), "")];
    let adapter = ad().adapter(Roster::new(members, secret.public()).unwrap(), &[]).unwrap();
    let stranger = Server::new(folder.path(), secret, adapter).start().unwrap();

    let status = status_when(&node.client(), |it| it.dropped.stranger > 0).await;
    assert_eq!(status.steps, 0);
    assert_eq!(stranger.client().status().await.unwrap().waiting_for, [Name::Agent(0)]);
}

#[tokio::test]
async fn a_node_at_a_peers_address_must_prove_the_peers_key() {
    let folders = [0, 1].map(|_| tempfile::tempdir().unwrap());
    let [dialler, impostor, expected] = [1, 2, 3].map(|seed| SecretKey::from_bytes([seed; 32]));
    let start = |folder: &tempfile::TempDir, secret: &SecretKey, peer| {
        let roster = Roster::new([Peer::new(secret.public(), ""), peer], secret.public()).unwrap();
        let adapter = ad().adapter(roster, &[]).unwrap();
        Server::new(folder.path(), secret.clone(), adapter).start().unwrap()
    };
    let impostor = start(&folders[0], &impostor, Peer::new(dialler.public(), ""));
    let address = impostor.peer_address().to_string();
    let dialler = start(&folders[1], &dialler, Peer::new(expected.public(), address));

    // Dropped before the dialler has shown its own key, the handshake is a stranger's.
    let status = status_when(&impostor.client(), |it| it.dropped.stranger > 0).await;
    assert!(!status.peers[0].connected);
    assert!(!dialler.client().status().await.unwrap().peers[0].connected);
}
