//! The parts of the driver that no process can be made to show.

use std::{
    net::{SocketAddr, UdpSocket},
    sync::{Arc, RwLock},
    time::Duration,
};

use tokio::{
    io::{AsyncReadExt, AsyncWriteExt},
    net::TcpStream,
    time::{sleep, timeout},
};

use super::{Server, engine::verify_in_parallel};
use crate::{Block, Draft, Peer, Protocol, Roster, SecretKey};

#[tokio::test]
async fn a_slow_lookup_blocks_no_read_and_every_address_is_tried() {
    let folder = tempfile::tempdir().unwrap();
    let secret = |agent: u8| SecretKey::from_bytes([agent; 32]);
    // Node 0 knows the others by name, and they dial nobody.
    let server = |agent: u8| {
        let name = |peer| if agent == 0 { format!("peer-{peer}.invalid:1") } else { String::new() };
        let peers = (0..6).map(|peer| Peer::new(secret(peer).public(), name(peer)));
        let roster = Roster::new(peers, secret(agent).public()).unwrap();
        let adapter = Protocol::named("ad-ordered").unwrap().adapter(roster, &[]).unwrap();
        Server::new(folder.path().join(agent.to_string()), secret(agent), adapter)
    };
    let others = [1, 2, 3, 4, 5].map(|agent| server(agent).start().unwrap());
    let silent = UdpSocket::bind("127.0.0.1:0").unwrap();
    let addresses = others.each_ref().map(|node| node.peer_address());
    let (wrong, gate) = (silent.local_addr().unwrap(), Arc::new(RwLock::new(false)));

    let mut first = server(0).clients(SocketAddr::from(([127, 0, 0, 1], 0)));
    let open = gate.clone();
    first.settings.resolver = Arc::new(move |name| {
        while !*open.read().unwrap() {
            std::thread::sleep(Duration::from_millis(10));
        }
        let peer = usize::from(name.as_bytes()[5] - b'1');
        Ok(vec![wrong, addresses[(peer + 1) % 5], addresses[peer]])
    });
    let first = first.start().unwrap();

    let scenario = async {
        // Longer than a handshake may take, with more lookups than there are threads for reads.
        sleep(Duration::from_millis(3_200)).await;
        let mut stream = TcpStream::connect(first.client_address().unwrap()).await.unwrap();
        stream.write_all(b"GET /entries HTTP/1.0\r\n\r\n").await.unwrap();
        let mut answer = String::new();
        stream.read_to_string(&mut answer).await.unwrap();
        assert!(answer.ends_with("\r\n[]\n"), "{answer}");

        *gate.write().unwrap() = true;
        // It is ready once it has heard from every peer.
        while !first.client().status().await.unwrap().ready {
            sleep(Duration::from_millis(20)).await;
        }
    };
    timeout(Duration::from_secs(120), scenario).await.unwrap();
}

#[test]
fn each_block_of_a_page_gets_its_own_verdict() {
    let sound = Block::sign(&SecretKey::from_bytes([1; 32]), None, Draft::default(), "sound");
    let mut bytes = postcard::to_stdvec(&sound).unwrap();
    *bytes.last_mut().unwrap() ^= 1;
    let forged: Block = postcard::from_bytes(&bytes).unwrap();
    for length in [0, 1, 17, 101] {
        let verdicts: Vec<_> = (0..length).map(|place| place % 7 != 2).collect();
        let page = verdicts.iter().map(|verifies| if *verifies { &sound } else { &forged }.clone());
        assert_eq!(verify_in_parallel(&page.collect::<Vec<_>>()), verdicts);
    }
}
