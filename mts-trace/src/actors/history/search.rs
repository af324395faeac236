//! The search for a linearization: Wing and Gong's, depth first, with Lowe's memory of dead ends.
//!
//! A request with no reply may take effect at any later time, or never. Each crash leaves some, and
//! trying every subset would never end. So a node is skipped if an equal one was met that had used only
//! some of those that it has used, since that one can do all that it can.

use std::collections::HashMap;

use mts_core::{AnySequential, AnyState};

use super::{History, Operation};
use crate::poll::Poll;

/// The nodes that a search may keep, besides those that a straight way needs.
const MOST_NODES: usize = 2_000_000;
/// The operations that it may try, for each of those nodes.
const TRIES_PER_NODE: usize = 50;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Effort {
    /// It takes at once what changes nothing, and never two unanswered requests in a row. That is much
    /// faster, and what it finds is right, but it may miss an order.
    Hopeful,
    Exact,
}

/// A failure comes with the number of the first reply that was never explained.
pub(super) enum End {
    Found,
    Stuck(usize),
    GaveUp(usize, String),
}

/// Answered requests are known by the place of their reply.
#[derive(Clone, PartialEq, Eq, Hash)]
struct Position {
    /// All before this one have taken effect, and it has not.
    next: usize,
    /// The later ones that have, in ascending order.
    early: Vec<usize>,
    object: AnyState,
}

struct Node {
    position: Position,
    /// The unanswered requests that have taken effect, in ascending order.
    used: Vec<usize>,
    stage: Stage,
}

/// What is still to be tried from a node.
#[derive(Clone, Copy, PartialEq)]
enum Stage {
    Both,
    Answered,
    Unanswered,
}

pub(super) struct Search<'a> {
    history: &'a History,
    object: &'a AnySequential,
    poll: &'a Poll,
    /// For each reply, the answered requests that are open just before it, in ascending order.
    open: Vec<Vec<usize>>,
    /// In the order of their calls, each with the last equal one before it.
    unanswered: Vec<(&'a Operation, Option<usize>)>,
}

impl<'a> Search<'a> {
    pub fn new(history: &'a History, object: &'a AnySequential, poll: &'a Poll) -> Self {
        let mut open = vec![Vec::new(); history.answered.len()];
        for (number, answered) in history.answered.iter().enumerate() {
            open[answered.operation.after..=number].iter_mut().for_each(|it| it.push(number));
        }
        let (mut unanswered, mut last) = (Vec::from_iter(history.unanswered()), HashMap::new());
        unanswered.sort_by_key(|it| it.after);
        let twin = |(number, it): (usize, &'a Operation)| (it, last.insert(&it.request, number));
        let unanswered = unanswered.into_iter().enumerate().map(twin).collect();
        Search { history, object, poll, open, unanswered }
    }

    pub fn run(&self, effort: Effort) -> End {
        let position =
            Position { next: 0, early: Vec::new(), object: self.object.initial().clone() };
        let mut stack = vec![Node { position, used: Vec::new(), stage: Stage::Both }];
        let mut met: HashMap<Position, Vec<Vec<usize>>> = HashMap::new();
        let (mut reached, mut most, mut nodes, mut tries) = (0, MOST_NODES, 0, 0);
        while let Some(node) = stack.pop() {
            let Some(open) = self.open.get(node.position.next) else { return End::Found };
            if node.position.next > reached {
                most += (node.position.next - reached) * open.len();
                reached = node.position.next;
            }
            if let Err(limit) = self.poll.ask(0) {
                return End::GaveUp(reached, limit);
            }
            if nodes > most || tries > most * TRIES_PER_NODE {
                return End::GaveUp(reached, "too many of them overlap".to_owned());
            }
            let children = match node.stage {
                Stage::Unanswered => self.after_unanswered(&node, effort),
                _ => self.after_answered(&node, effort),
            };
            if node.stage == Stage::Both && !self.unanswered.is_empty() {
                stack.push(Node { stage: Stage::Unanswered, ..node });
            }
            // All are noted before any is searched, so that a short way to a node comes first.
            for child in children.into_iter().rev() {
                let known = met.entry(child.position.clone()).or_default();
                tries += 1 + known.len();
                let is_within =
                    |used: &Vec<usize>| used.iter().all(|it| child.used.binary_search(it).is_ok());
                if !known.iter().any(is_within) {
                    known.push(child.used.clone());
                    nodes += 1;
                    stack.push(child);
                }
            }
        }
        End::Stuck(reached)
    }

    /// The likeliest first.
    fn after_answered(&self, node: &Node, effort: Effort) -> Vec<Node> {
        let (Position { next, early, object }, mut children) = (&node.position, Vec::new());
        for &number in self.open[*next].iter().filter(|it| !early.contains(it)) {
            let answered = &self.history.answered[number];
            let (after, reply) = self.object.apply(object, &answered.operation.request);
            if reply != answered.reply {
                continue;
            }
            let is_certain = effort == Effort::Hopeful && after == *object;
            let (mut next, mut early) = (*next, with(early, number));
            while early.first() == Some(&next) {
                early.remove(0);
                next += 1;
            }
            let position = Position { next, early, object: after };
            let child = Node { position, used: node.used.clone(), stage: Stage::Both };
            if is_certain {
                return vec![child];
            }
            children.push(child);
        }
        children
    }

    /// The latest first.
    fn after_unanswered(&self, node: &Node, effort: Effort) -> Vec<Node> {
        let (Position { next, early, object }, mut children) = (&node.position, Vec::new());
        let stage = if effort == Effort::Hopeful { Stage::Answered } else { Stage::Both };
        let is_used = |number| node.used.binary_search(&number).is_ok();
        let called = self.unanswered.partition_point(|it| it.0.after <= *next);
        for (number, (operation, twin)) in self.unanswered[..called].iter().enumerate().rev() {
            // Of equal requests, the earliest can stand for any.
            if !is_used(number) && twin.is_none_or(is_used) {
                let after = self.object.apply(object, &operation.request).0;
                if after != *object {
                    let position = Position { next: *next, early: early.clone(), object: after };
                    children.push(Node { position, used: with(&node.used, number), stage });
                }
            }
        }
        children
    }
}

fn with(sorted: &[usize], number: usize) -> Vec<usize> {
    let (before, after) = sorted.split_at(sorted.partition_point(|it| *it < number));
    [before, &[number], after].concat()
}
