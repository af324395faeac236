//! Which recorded arrival is which message, and which messages were lost.

use std::collections::{BTreeMap, BTreeSet, VecDeque};

use mts_actor::Caller;
use mts_core::Agent;

use super::{
    sheet::Sheets,
    step::{Cause, Serial},
};

/// Messages after the last that arrives stay in flight, but only so many: each slows every step.
const LINGERING: usize = 32;

struct Link<Y> {
    /// The serial of the next thing that is sent.
    next: Serial,
    /// Those that the receiver's trace has.
    arriving: BTreeSet<Serial>,
    /// The messages in flight, each with the time at which it was sent.
    flying: VecDeque<(Serial, u64)>,
    replies: BTreeMap<Serial, (Caller, Y)>,
}

pub(super) struct Links<Y> {
    links: BTreeMap<(Agent, Agent), Link<Y>>,
    runs: Vec<u64>,
    /// The messages in flight that are to be lost next.
    doomed: Vec<(Agent, Agent, Serial)>,
}

impl<Y> Links<Y> {
    pub fn new(sheets: &Sheets) -> Self {
        let runs = vec![0; sheets.agents()];
        let mut links = Links { links: BTreeMap::new(), runs, doomed: Vec::new() };
        for (to, cause) in sheets.causes() {
            if let Cause::Message { from, serial, .. } | Cause::Reply { from, serial } = *cause {
                links.link(from, to).arriving.insert(serial);
            }
        }
        links
    }

    fn link(&mut self, from: Agent, to: Agent) -> &mut Link<Y> {
        let link = self.links.entry((from, to)).or_insert_with(|| {
            let (next, arriving, flying, replies) = Default::default();
            Link { next, arriving, flying, replies }
        });
        link.next = link.next.max(Serial(self.runs[from], 0));
        link
    }

    fn number(&mut self, from: Agent, to: Agent) -> (Serial, &mut Link<Y>) {
        let link = self.link(from, to);
        link.next.1 += 1;
        (Serial(link.next.0, link.next.1 - 1), link)
    }

    pub fn start(&mut self, agent: Agent) {
        self.runs[agent] += 1;
    }

    pub fn send(&mut self, from: Agent, to: Agent, at: u64) {
        let (serial, link) = self.number(from, to);
        link.flying.push_back((serial, at));
        let is_overtaken = link.arriving.last().is_some_and(|last| *last > serial);
        if !link.arriving.contains(&serial) && (is_overtaken || link.flying.len() > LINGERING) {
            self.doomed.push((from, to, serial));
        }
    }

    pub fn send_reply(&mut self, from: Agent, to: Agent, caller: Caller, reply: Y) {
        let (serial, link) = self.number(from, to);
        if link.arriving.contains(&serial) {
            link.replies.insert(serial, (caller, reply));
        }
    }

    /// Whether the sender has come past the step that would send this.
    pub fn has_passed(&mut self, from: Agent, to: Agent, serial: Serial) -> bool {
        self.link(from, to).next > serial
    }

    /// Takes this message if it is the first of its link, and gives the time at which it was sent.
    pub fn deliver(&mut self, from: Agent, to: Agent, serial: Serial) -> Option<u64> {
        self.link(from, to).flying.pop_front_if(|first| first.0 == serial).map(|it| it.1)
    }

    pub fn deliver_reply(&mut self, from: Agent, to: Agent, serial: Serial) -> Option<(Caller, Y)> {
        self.link(from, to).replies.remove(&serial)
    }

    /// Takes a message that never arrives, and gives its link and its place there.
    pub fn lose(&mut self) -> Option<(Agent, Agent, usize)> {
        let (from, to, serial) = self.doomed.pop()?;
        let flying = &mut self.link(from, to).flying;
        let place = flying.iter().rposition(|it| it.0 == serial)?;
        flying.remove(place);
        Some((from, to, place))
    }
}
