//! What the nodes must keep to: the chain above them, and the properties of the Raft paper.

use mts_core::{Path, Sigma, Step, Stride, System, compact::Chain};
use mts_stack::{Property, Stack};

use crate::{Now, Reply, Request, Role, Status, Value, statuses};

/// The longest of the chains that these `nodes` have applied, unless two of them disagree.
pub fn longest<'a, V: Value>(
    mut nodes: impl Iterator<Item = &'a Status<V>>,
) -> Option<&'a Chain<V>> {
    let first = &nodes.next()?.chain;
    nodes.try_fold(first, |most, Status { chain, .. }| match most.starts_with(chain) {
        true => Some(most),
        false => chain.starts_with(most).then_some(chain),
    })
}

/// The refinement mapping σ from the nodes to `sc`: their [`longest`] chain. One reaction may commit
/// many values.
#[derive(Clone, Copy, Debug)]
pub struct Longest;

impl<V: Value> Sigma<Now<V>, Chain<V>> for Longest {
    fn map(&self, now: &Now<V>) -> Option<Chain<V>> {
        longest(statuses(now)).cloned()
    }
    fn stride(&self) -> Stride {
        Stride::Many
    }
    fn path(&self, _: &Step<Now<V>>, (from, to): (&Chain<V>, &Chain<V>)) -> Path<Chain<V>> {
        let prefix = |length| to.iter().take(length).cloned().collect();
        Path::Via((from.len() + 1..to.len()).map(prefix).collect())
    }
}

/// Puts a `group` of nodes under a stack whose lowest layer is `sc`, with Raft's invariants. It declares
/// only safety, since elections may fail for ever.
pub fn under<V: Value>(
    chain: Stack<Chain<V>>,
    group: impl System<State = Now<V>>,
) -> Stack<Now<V>> {
    chain
        .above(group, Longest)
        .declaring(&[Property::Safe])
        .measuring("terms with a committed entry", |now| {
            let terms = |it: &Status<V>| it.committed().chunk_by(|a, b| a.0 == b.0).count() as u64;
            statuses(now).map(terms).max().unwrap_or(0)
        })
        .invariant("one leader in a term", |now| {
            !any_two(now, |one, other| one.leads() && other.leads() && one.term == other.term)
        })
        .invariant("logs match up to a shared entry", |now| !any_two(now, logs_mismatch))
        .invariant("a later leader has all that is committed", |now| {
            !any_two(now, |one, other| {
                one.leads() && one.term >= other.term && !one.log.starts_with(other.committed())
            })
        })
        .invariant("committed entries agree", |now| {
            !any_two(now, |one, other| {
                one.committed().iter().zip(other.committed()).any(|(one, other)| one != other)
            })
        })
        .invariant("replies are true of the chain", replies_are_true)
        .invariant("the crate does not panic", |now| {
            !statuses(now).any(|it| matches!(it.role, Role::Panicked(_)))
        })
}

/// Adds what must be reachable for a pass to mean much. It takes two terms and a proposal.
pub fn reaching<V: Value>(stack: Stack<Now<V>>) -> Stack<Now<V>> {
    stack
        .can_happen("every node applies a value", |now| {
            statuses(now).all(|it| !it.chain.is_empty())
        })
        .can_happen("a new leader takes over a committed value", |now| {
            any_two(now, |old, new| {
                old.leads() && new.leads() && old.term < new.term && !old.chain.is_empty()
            })
        })
        .can_happen("an entry loses to a committed one", |now| {
            any_two(now, |one, other| {
                one.log.iter().zip(other.committed()).any(|(one, other)| one != other)
            })
        })
}

/// Whether `holds` of two different nodes, in either order.
fn any_two<V: Value>(now: &Now<V>, holds: impl Fn(&Status<V>, &Status<V>) -> bool) -> bool {
    let all: smallvec::SmallVec<[_; 8]> = statuses(now).collect();
    (0..all.len()).any(|at| all[..at].iter().any(|it| holds(it, all[at]) || holds(all[at], it)))
}

fn logs_mismatch<V: Value>(one: &Status<V>, other: &Status<V>) -> bool {
    let pairs = one.log.iter().zip(&other.log);
    pairs.skip_while(|(one, other)| one == other).any(|(one, other)| one.0 == other.0)
}

fn replies_are_true<V: Value>(now: &Now<V>) -> bool {
    let has = |at: &usize, value: &V| statuses(now).any(|it| it.chain.get(*at) == Some(value));
    now.calls().iter().all(|call| match (&call.request, &call.reply) {
        (Request::Propose(value), Some(Reply::Position(at))) => has(at, value),
        (Request::Read(at), Some(Reply::Value(Some(value)))) => has(at, value),
        _ => true,
    })
}
