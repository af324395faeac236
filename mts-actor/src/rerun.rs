//! Following one given run of a group, whose links are queues that lose.

use std::collections::{BTreeMap, VecDeque};

use mts_core::Agent;

use crate::{
    Actors, AnyActor, Call, Configuration, Effect, EffectOf, Effects, Event, EventOf, Network,
    Protocol,
    group::Setup,
    tables::{Desk, Id, Local},
    world::World,
};

/// Tables keep every value that they are given, so a long run takes new ones this often.
const CONFIGURATIONS_PER_WORLD: usize = 64;

struct Member<P: Protocol> {
    actor: AnyActor<P>,
    timers: Vec<P::Timer>,
    saved: BTreeMap<u64, P::Durable>,
    /// By sender.
    inbox: Vec<VecDeque<P::Message>>,
    /// Their numbers in the present tables, until they change.
    known_local: Option<Id>,
    known_inbox: Option<u32>,
}

/// A run that its caller chooses step by step, with any number of clients and no capacity. It is
/// what the validation of traces stands on, and may change in any release.
///
/// The caller takes only steps that the group has: it delivers the first message of a link, fires
/// a timer that is set, and lets an idle client ask.
pub struct Rerun<P: Protocol> {
    setup: Setup<P>,
    members: Vec<Member<P>>,
    desk: Desk<P>,
    world: World<P>,
    configurations: usize,
}

impl<P: Protocol> Rerun<P> {
    /// The actors of `group` before their start, with so many `clients`.
    pub fn new(group: &Actors<P>, clients: usize) -> Self {
        let mut setup = group.setup.clone();
        (setup.network, setup.capacity, setup.symmetric) = (Network::LossyFifo, usize::MAX, 0);
        let member = |actor: &AnyActor<P>| Member {
            actor: actor.clone(),
            timers: Vec::new(),
            saved: BTreeMap::new(),
            inbox: vec![VecDeque::new(); setup.actors.len()],
            known_local: None,
            known_inbox: None,
        };
        Rerun {
            members: setup.actors.iter().map(member).collect(),
            desk: Desk::<P> { made: vec![0; clients], calls: Vec::new() },
            world: World::new(setup.clone()),
            configurations: 0,
            setup,
        }
    }

    /// Has `agent` react with these `choices`, and gives its effects and the choices that it made.
    /// [`Event::Start`] is a restart.
    pub fn react(
        &mut self,
        agent: Agent,
        event: EventOf<P>,
        choices: &[usize],
    ) -> (Vec<EffectOf<P>>, Vec<usize>) {
        let mut script = Vec::from(choices).into_iter();
        let mut out =
            Effects::new(agent, self.members.len()).choosing(move |_| script.next().unwrap_or(0));
        out.is_followed = true;
        let member = &mut self.members[agent];
        member.known_local = None;
        match &event {
            Event::Start => {
                member.actor = self.setup.actors[agent].clone();
                member.timers.clear();
                member.saved.values().for_each(|it| member.actor.restore(it.clone()));
            }
            Event::Message(from, _) => {
                member.inbox[*from].pop_front();
                member.known_inbox = None;
            }
            Event::Timeout(timer) => member.timers.retain(|it| it != timer),
            Event::Request(caller, request) => {
                let place = self.desk.calls.partition_point(|it| it.caller < *caller);
                let call = Call { caller: *caller, request: request.clone(), reply: None };
                self.desk.calls.insert(place, call);
                self.desk.made[caller.client()] += 1;
            }
        }
        member.actor.react(event, &mut out);
        let choices = out.choices().iter().map(|it| it.0).collect();
        let effects = out.into_list();
        effects.iter().for_each(|effect| self.apply(agent, effect.clone()));
        (effects, choices)
    }

    fn apply(&mut self, agent: Agent, effect: EffectOf<P>) {
        let member = &mut self.members[agent];
        match effect {
            Effect::Send(to, message) => {
                self.members[to].inbox[agent].push_back(message);
                self.members[to].known_inbox = None;
            }
            Effect::SetTimer(timer, _) if member.timers.contains(&timer) => {}
            Effect::SetTimer(timer, _) => member.timers.push(timer),
            Effect::CancelTimer(timer) => member.timers.retain(|it| *it != timer),
            Effect::Save(slot, value) => drop(member.saved.insert(slot, value)),
            Effect::Erase(slot) => drop(member.saved.remove(&slot)),
            Effect::Reply(caller, reply) => {
                if let Some(call) = self.desk.calls.iter_mut().find(|it| it.caller == caller) {
                    call.reply.get_or_insert(reply);
                }
            }
        }
    }

    /// Loses the message at this `place` of a link.
    pub fn lose(&mut self, from: Agent, to: Agent, place: usize) {
        self.members[to].inbox[from].remove(place);
        self.members[to].known_inbox = None;
    }

    /// Lets `client` get its reply, and gives that.
    pub fn end_call(&mut self, client: usize) -> Option<P::Reply> {
        let place = self.desk.calls.iter().position(|it| it.caller.client() == client)?;
        self.desk.calls.remove(place).reply
    }

    /// How the actors as they were added compare with those of the group of `other`. Each that is not equal
    /// comes with both in words, which are the same where they cannot be compared, as machines cannot.
    pub fn differences(group: &Actors<P>, other: &Configuration<P>) -> Vec<(Agent, [String; 2])> {
        let pairs = group.setup.actors.iter().zip(&other.tables().setup.actors).enumerate();
        let unequal = pairs.filter(|(_, (ours, theirs))| ours != theirs);
        unequal
            .map(|(agent, (ours, theirs))| (agent, [ours, theirs].map(|it| format!("{it:?}"))))
            .collect()
    }

    /// The first message in flight on a link.
    pub fn first(&self, from: Agent, to: Agent) -> Option<&P::Message> {
        self.members[to].inbox[from].front()
    }

    /// What `agent` has saved.
    pub fn saved(&self, agent: Agent) -> &BTreeMap<u64, P::Durable> {
        &self.members[agent].saved
    }

    /// The present state, for a σ or a predicate to read. No group can take a step from it.
    pub fn configuration(&mut self) -> Configuration<P> {
        self.configurations += 1;
        if self.configurations.is_multiple_of(CONFIGURATIONS_PER_WORLD) {
            self.world = World::new(self.setup.clone());
            self.members.iter_mut().for_each(|it| (it.known_local, it.known_inbox) = (None, None));
        }
        let tables = &self.world.tables;
        let number = |(agent, member): (Agent, &mut Member<P>)| {
            let Member { actor, timers, saved, inbox, known_local, known_inbox } = member;
            let local = known_local.get_or_insert_with(|| {
                let timers =
                    timers.iter().map(|it| tables.event(agent, Event::Timeout(it.clone())));
                let mut timers = Vec::from_iter(timers);
                timers.sort_unstable_by_key(|&it| tables.events[it].digest);
                tables.local(Local { agent, actor: actor.clone(), timers, saved: saved.clone() })
            });
            let inbox = known_inbox.get_or_insert_with(|| {
                let letters = inbox.iter().enumerate().flat_map(|(from, link)| {
                    link.iter().map(move |it| tables.event(agent, Event::Message(from, it.clone())))
                });
                tables.inbox(agent, letters.collect())
            });
            (*local, *inbox)
        };
        let actors = Vec::from_iter(self.members.iter_mut().enumerate().map(number));
        Configuration::of(self.world.handle(), &actors, tables.desk(self.desk.clone()))
    }
}
