//! The workloads for Stateright, two of them also packed by hand, and one plain layer for mts.

pub mod abd;
pub mod ad;
pub mod register;
pub mod two_phase;

use stateright::{Model, Property};

/// Stateright stops once it has nothing left to discover, so each model states one true thing.
fn nothing_to_find<M: Model>() -> Vec<Property<M>> {
    vec![Property::always("true", |_, _| true)]
}

#[cfg(test)]
mod tests {
    use compose::{Checker, Stack};
    use mts_core::State;
    use stack_abd::Request;
    use stateright::{Checker as _, Model};

    use super::{abd, ad, two_phase};

    fn states(
        model: impl Model<State: State, Action: Clone + PartialEq + Send + Sync> + Send + Sync + 'static,
    ) -> usize {
        model.checker().spawn_bfs().join().unique_state_count()
    }

    #[test]
    fn every_model_has_the_states_of_ours() {
        let ours = |stack: &compose::AnyStack| {
            stack.count(&Checker::new().depth(2)).unwrap().layers[0].coverage.states as usize
        };
        let expected = ours(&crate::two_phase(4));
        assert_eq!(states(two_phase::Plain(4)), expected);
        assert_eq!(states(two_phase::Packed(4)), expected);
        assert_eq!(ours(&Stack::new(two_phase::Plain(4))), expected);
        assert_eq!(states(ad::Plain(2)), ours(&crate::ad()));
        assert_eq!(states(ad::Packed(2)), ours(&crate::ad()));
        let scripts: abd::Scripts = &[&[Request::Write(1)], &[Request::Read]];
        assert_eq!(states(abd::counted(scripts)), ours(&Stack::new(abd::ours(scripts))));
    }
}
