//! The actors of an entry, as they run on nodes.

use mts_actor::{Actors, Hostable};
use mts_stack::AnyStack;
use mts_trace::{Problem, Traces, Validation};

/// A function from a number of nodes to their actors, with the protocol's types erased.
pub(crate) trait Hosted: Send + Sync {
    fn validate(&self, stack: &AnyStack, traces: Traces) -> Result<Validation, Problem>;

    /// How many actors it makes for so many nodes.
    #[cfg(feature = "node")]
    fn actors(&self, nodes: usize) -> usize;

    /// The network of the lowest layer, if that is a group of this protocol.
    #[cfg(feature = "node")]
    fn network_of(&self, stack: &AnyStack) -> Option<mts_actor::Network>;

    #[cfg(feature = "node")]
    fn start(
        &self,
        folder: &std::path::Path,
        name: &str,
        trace: bool,
    ) -> Result<mts_node::Running, mts_node::Error>;
}

impl<P: Hostable, F: Fn(usize) -> Actors<P> + Send + Sync> Hosted for F {
    fn validate(&self, stack: &AnyStack, traces: Traces) -> Result<Validation, Problem> {
        mts_trace::actors::validate(&self(traces.agents()), stack, traces)
    }

    #[cfg(feature = "node")]
    fn actors(&self, nodes: usize) -> usize {
        mts_core::System::agents(&self(nodes))
    }

    #[cfg(feature = "node")]
    fn network_of(&self, stack: &AnyStack) -> Option<mts_actor::Network> {
        stack.layers()[0].initial().downcast().map(mts_actor::Configuration::<P>::network)
    }

    #[cfg(feature = "node")]
    fn start(
        &self,
        folder: &std::path::Path,
        name: &str,
        trace: bool,
    ) -> Result<mts_node::Running, mts_node::Error> {
        Ok(mts_node::host::Host::open(folder, name, self)?.trace(trace).start()?.into())
    }
}
