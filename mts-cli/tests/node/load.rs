//! Clients that keep a group busy, and remember what they were told.

use std::{
    collections::BTreeSet,
    sync::{
        Arc, Mutex,
        atomic::{AtomicBool, Ordering::Relaxed},
    },
    thread::{self, JoinHandle},
    time::{Duration, Instant},
};

use crate::{
    group::{Group, until},
    http,
};

const CLIENTS: usize = 8;
const MOST_TRIES: usize = 50_000;
const LONGEST: Duration = Duration::from_secs(600);

#[derive(Default)]
struct Shared {
    stop: AtomicBool,
    acknowledged: Mutex<Vec<(u64, String)>>,
}

pub struct Load {
    shared: Arc<Shared>,
    clients: Vec<JoinHandle<()>>,
}

impl Load {
    /// Each client goes round the nodes. Half of them retry under an idempotency key, and the
    /// others use none, and give an entry up after one try.
    pub fn start(group: &Group) -> Load {
        let (shared, start) = (Arc::<Shared>::default(), Instant::now());
        let ports: Vec<_> = (0..group.nodes.len()).map(|agent| group.port(agent)).collect();
        let clients = (0..CLIENTS).map(|client| {
            let (shared, ports, retries) = (shared.clone(), ports.clone(), client % 2 == 0);
            thread::spawn(move || {
                let mut number = 0;
                for port in ports.into_iter().cycle().skip(client).take(MOST_TRIES) {
                    if shared.stop.load(Relaxed) || start.elapsed() > LONGEST {
                        break;
                    }
                    let entry = format!("entry-{number}-of-client-{client}");
                    let position = if retries {
                        http::append_once(port, &entry)
                    } else {
                        let answer = http::request(port, "POST /entries", &[], entry.as_bytes());
                        answer.ok().and_then(|answer| answer.position())
                    };
                    number += usize::from(position.is_some() || !retries);
                    match position {
                        Some(it) => shared.acknowledged.lock().unwrap().push((it, entry)),
                        None => thread::sleep(Duration::from_millis(5)),
                    }
                }
            })
        });
        Load { clients: clients.collect(), shared }
    }

    /// Waits until `more` further entries are acknowledged.
    pub fn await_progress(&self, more: usize) {
        let count = || self.shared.acknowledged.lock().unwrap().len();
        let goal = count() + more;
        until("more entries are acknowledged", || (count() >= goal).then_some(()));
    }

    /// Stops, and checks that the logs agree, that no entry stands twice, and that each
    /// acknowledged one stands at its position. Gives the log.
    pub fn finish(mut self, group: &Group) -> Vec<String> {
        self.shared.stop.store(true, Relaxed);
        self.clients.drain(..).for_each(|client| client.join().unwrap());
        let log = group.agreed_log();
        assert_eq!(BTreeSet::from_iter(&log).len(), log.len(), "an entry stands twice");
        for (position, entry) in &*self.shared.acknowledged.lock().unwrap() {
            assert_eq!(log.get(*position as usize), Some(entry), "at position {position}");
        }
        log
    }
}

impl Drop for Load {
    fn drop(&mut self) {
        self.shared.stop.store(true, Relaxed);
    }
}
