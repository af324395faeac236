//! Partial orders on states.

use std::ops::Deref;

use crate::{View, compact::PerAgent};

/// A partial order ⪯. Any `Fn(&S, &S) -> bool` is one, if it keeps the laws.
///
/// ```
/// use mts_core::{Order, Prefix};
///
/// assert!(Prefix.precedes(&vec![1], &vec![1, 2]));
/// assert!(!Prefix.consistent(&vec![1], &vec![2]));
/// assert!((|a: &u32, b: &u32| b % a == 0).precedes(&3, &12));
/// ```
pub trait Order<S>: Send + Sync + 'static {
    /// Whether `lesser` ⪯ `greater`. Every state precedes itself.
    fn precedes(&self, lesser: &S, greater: &S) -> bool;

    /// Whether one of the two precedes the other.
    fn consistent(&self, one: &S, other: &S) -> bool {
        self.precedes(one, other) || self.precedes(other, one)
    }
}

impl<S, F: Fn(&S, &S) -> bool + Send + Sync + 'static> Order<S> for F {
    fn precedes(&self, lesser: &S, greater: &S) -> bool {
        self(lesser, greater)
    }
}

/// The prefix order on sequences.
#[derive(Clone, Copy, Debug)]
pub struct Prefix;

impl<T: PartialEq, S: Deref<Target = [T]>> Order<S> for Prefix {
    fn precedes(&self, lesser: &S, greater: &S) -> bool {
        greater.starts_with(lesser)
    }
}

/// The order on configurations that an order on local states induces: agent by agent.
///
/// ```
/// use mts_core::{Order, Pointwise, compact::PerAgent};
///
/// let [a, b, c] = [[0, 1], [2, 1], [1, 0]].map(PerAgent::from_iter);
/// let order = Pointwise(u8::le);
/// assert!(order.precedes(&a, &b) && !order.consistent(&a, &c));
/// ```
#[derive(Clone, Copy, Debug)]
pub struct Pointwise<O>(pub O);

impl<L, O: Order<L>> Order<PerAgent<L>> for Pointwise<O> {
    fn precedes(&self, lesser: &PerAgent<L>, greater: &PerAgent<L>) -> bool {
        lesser.len() == greater.len()
            && lesser.iter().zip(greater).all(|(lesser, greater)| self.0.precedes(lesser, greater))
    }
}

/// The order that a [`View`] suggests: chains by prefix, sets by inclusion, records part by part,
/// and words by equality.
///
/// ```
/// use mts_core::{Growth, Order, View};
///
/// assert!(Growth.precedes(&View::set([2]), &View::set([1, 2])));
/// assert!(!Growth.precedes(&View::chain([2]), &View::chain([1, 2])));
/// ```
#[derive(Clone, Copy, Debug)]
pub struct Growth;

impl Order<View> for Growth {
    fn precedes(&self, lesser: &View, greater: &View) -> bool {
        match (lesser, greater) {
            (View::Chain(lesser), View::Chain(greater)) => greater.starts_with(lesser),
            (View::Set(lesser), View::Set(greater)) => lesser.iter().all(|it| greater.contains(it)),
            (View::Blocks(lesser), View::Blocks(greater)) => {
                lesser.iter().all(|block| greater.contains(block))
            }
            (View::Record(lesser), View::Record(greater)) => {
                let mut parts = lesser.iter().zip(greater);
                lesser.len() == greater.len()
                    && parts.all(|(a, b)| a.0 == b.0 && self.precedes(&a.1, &b.1))
            }
            _ => lesser == greater,
        }
    }
}
