//! Every wrapper of a layer passes on all that the layer says.

use std::sync::Arc;

use mts_core::{
    AnyState, Constrained, Detail, Fault, Faulty, Instance, Layer, State, Stated, Steps, System,
};
use stack_generic::Gs;

struct Full;

impl System for Full {
    type State = u8;

    fn initial(&self) -> u8 {
        0
    }
    fn initial_states(&self) -> Vec<u8> {
        vec![0, 1]
    }
    fn steps(&self, from: &u8, out: &mut Steps<u8>) {
        out.push("up", from + 2).weakly_fair("up").shows("rise");
        out.push("on", from + 1);
        out.unfair_unless_marked();
    }
    fn constraint(&self, state: &u8) -> bool {
        *state != 1
    }
    fn without_backlog(&self, _: &u8, _: &[usize]) -> Option<u8> {
        Some(0)
    }
    fn is_final(&self, state: &u8) -> bool {
        *state == 1
    }
    fn stated(&self) -> Vec<Stated<u8>> {
        vec![Stated::invariant("even", |it| it % 2 == 0)]
    }
    fn faults(&self) -> Vec<Fault<u8>> {
        vec![Fault::stop(7)]
    }
    fn actions(&self) -> Vec<String> {
        vec!["up".to_owned()]
    }
    fn itf_values(&self, state: &u8) -> Option<String> {
        Some(format!("{{\"n\": {state}}}"))
    }
}

fn summary<S: State>(layer: impl System<State = S>) -> String {
    let (starts, mut all) = (layer.initial_states(), Steps::new(None, Detail::Words));
    let mut inside = Steps::new(Some(9), Detail::Labels);
    layer.steps(&starts[0], &mut all);
    layer.steps_inside(&starts[0], &mut inside);
    let of_states =
        starts.iter().map(|it| (layer.constraint(it), layer.is_final(it), layer.itf_values(it)));
    let of_steps = all.labels().iter().map(|it| (it.shown(), it.sets().collect::<Vec<_>>()));
    let inside: Vec<_> = inside.labels().iter().map(|it| it.action()).collect();
    format!(
        "{:?}",
        (
            Vec::from_iter(of_states),
            Vec::from_iter(of_steps),
            inside,
            layer.stated(),
            layer.actions()
        )
    )
}

#[test]
fn no_wrapper_drops_anything() {
    let (plain, layer): (_, Layer<u8>) = (summary(Full), Arc::new(Full));
    assert!(plain.contains("(None, [])], [\"up\"], [even]"), "{plain}");
    for wrapped in [
        summary(layer.clone()),
        summary(AnyState::layer(layer)),
        summary(Faulty::new(Full, [Fault::stop(0)])),
        summary(Instance::of_states(Full, |_| true)),
        summary(Constrained::new(Full, |_| true)),
        summary(Gs::new(Full, 1)),
    ] {
        assert_eq!(wrapped, plain);
    }
}

/// These two concern only the lowest layer, which a `Gs` is not.
#[test]
fn no_wrapper_of_a_lowest_layer_drops_its_faults_or_its_backlog() {
    fn keeps<S: State>(layer: impl System<State = S>) -> bool {
        layer.faults().len() == 1 && layer.without_backlog(&layer.initial(), &[]).is_some()
    }
    let layer: Layer<u8> = Arc::new(Full);
    assert!(keeps(layer.clone()) && keeps(AnyState::layer(layer)));
    assert!(keeps(Faulty::new(Full, [])) && keeps(Constrained::new(Full, |_| true)));
    assert!(keeps(Instance::of_states(Full, |_| true)));
}
