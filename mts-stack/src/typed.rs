//! The search of a layer on its real state type, behind a trait that hides the type.

use std::{any::Any, sync::Arc};

use mts_check::{Answers, Checker, Error, Outcome, Query, Refinement, Specification};
use mts_core::{AnyState, Fault, Faulty, Implementation, Layer, State, Stride};

use crate::claim::Erased;

/// An implementation over erased states.
pub(crate) type Link = Implementation<AnyState, AnyState>;

/// A question about a layer above.
pub(crate) enum Ask {
    Safe,
    Live,
    Stated(Erased),
}

/// Questions about the layer at the end of a link, or a higher one. That comes with the links to it
/// from the end of the link and from its start.
pub(crate) type Asks = Vec<(Option<[Link; 2]>, Ask)>;

/// What is asked about the runs of a layer. The outcomes come in the order of the fields.
#[derive(Default)]
pub(crate) struct Request<'a> {
    /// The faults of the layer, and of the next one.
    pub faults: &'a [Fault<AnyState>],
    pub upper_faults: &'a [Fault<AnyState>],
    /// The stride of the link between the two.
    pub stride: Option<Stride>,
    pub above: Asks,
    /// Each with the [`Beside`] that it is about.
    pub beside: Vec<(&'a (dyn Any + Send + Sync), Asks)>,
    /// With no property, the question is of deadlock.
    pub own: Vec<Option<Erased>>,
}

type Response = Answers<AnyState>;

pub(crate) trait Search: Send + Sync {
    fn answer(&self, checker: &Checker, request: &Request) -> Result<Response, Error>;
}

impl<S: State> Search for Layer<S> {
    fn answer(&self, checker: &Checker, request: &Request) -> Result<Response, Error> {
        let layer = with_faults(self, request.faults);
        finish(checker, Query::new(&layer), &layer, request)
    }
}

impl<L: State, M: State> Search for Implementation<L, M> {
    fn answer(&self, checker: &Checker, request: &Request) -> Result<Response, Error> {
        let mut first = self.clone().with_stride(request.stride.unwrap_or(self.stride()));
        // Each new wrapping would cost every state a call.
        if !request.faults.is_empty() {
            first = first.with_lower(with_faults(self.lower(), request.faults));
        }
        if !request.upper_faults.is_empty() {
            first = first.with_upper(with_faults(self.upper(), request.upper_faults));
        }
        let query = extend(Query::new(first.lower()), &first, &request.above);
        finish(checker, query, first.lower(), request)
    }
}

/// Compares the traces of one layer, with these faults, to those of a specification.
pub(crate) type Traces = Arc<
    dyn Fn(&Checker, &[Fault<AnyState>], &Layer<AnyState>) -> Result<Outcome<AnyState>, Error>
        + Send
        + Sync,
>;

pub(crate) fn traces<S: State>(layer: Layer<S>) -> Traces {
    Arc::new(move |checker, faults, upper| {
        Ok(checker.traces(&with_faults(&layer, faults), upper)?.map(AnyState::new))
    })
}

/// Adds questions about one more specification to a query of the given layer.
pub(crate) struct Beside<L>(Box<Extend<L>>);

type Extend<L> = dyn Fn(Query<'static, L>, &Layer<L>, &Asks) -> Query<'static, L> + Send + Sync;

impl<L: State> Beside<L> {
    pub fn new<U: State>(link: Implementation<L, U>) -> Self {
        Beside(Box::new(move |query, lower, asks| {
            extend(query, &link.clone().with_lower(lower.clone()), asks)
        }))
    }
}

fn extend<L: State, M: State>(
    query: Query<'static, L>,
    link: &Implementation<L, M>,
    asks: &Asks,
) -> Query<'static, L> {
    if asks.is_empty() {
        return query;
    }
    let mut refinement = Refinement::beside(query, link);
    for (links, question) in asks {
        match links {
            None => ask(refinement.upper(), question),
            Some([rest, whole]) => ask(refinement.through(rest, whole), question),
        }
    }
    refinement.into_query()
}

fn ask<U: ?Sized + 'static>(mut layer: Specification<'_, 'static, U>, question: &Ask) {
    match question {
        Ask::Safe => layer.safe(),
        Ask::Live => layer.live(),
        Ask::Stated(property) => layer.stated_erased(property),
    };
}

/// Adds the rest of the request to `query`, which is about `layer`, and answers it.
fn finish<L: State>(
    checker: &Checker,
    mut query: Query<'static, L>,
    layer: &Layer<L>,
    request: &Request,
) -> Result<Response, Error> {
    for (side, asks) in &request.beside {
        let Beside(extend) = side.downcast_ref().expect("a side is kept with its lower layer");
        query = extend(query, layer, asks);
    }
    for question in &request.own {
        match question {
            Some(property) => query.stated_erased(property),
            None => query.deadlock(),
        };
    }
    checker.answer_erased(&query)
}

fn with_faults<S: State>(layer: &Layer<S>, faults: &[Fault<AnyState>]) -> Layer<S> {
    if !faults.iter().any(Fault::is_safety_fault) {
        return layer.clone();
    }
    Arc::new(Faulty::new(layer.clone(), faults.iter().map(Fault::typed)))
}
