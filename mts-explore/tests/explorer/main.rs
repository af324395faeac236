//! The explorer, the report and the graphs, on small stacks with known flaws.

#[cfg(unix)]
mod browser;
#[cfg(unix)]
mod chromium;
mod files;
mod sequence;
mod server;

use compose::{AnyStack, Stack};
use mts_core::{BlockView, Fault, Path, Sigma, Steps, Stride, System, View};

/// A state's name that would run, were it ever read as markup.
const SCRIPT: &str = "<script>window.ran = true</script>";
/// An action that would leave an attribute, a DOT string or an Aldebaran label.
const QUOTED: &str = "\"><img src=x> \\N &lt; \u{202e}\n(1, \"a\", 2)";

type Edge = (&'static str, &'static str, &'static str);

/// A system of named states, which starts where its first edge does.
struct Edges(&'static str, &'static [Edge]);

impl System for Edges {
    type State = &'static str;

    fn initial(&self) -> &'static str {
        self.1[0].0
    }
    fn steps(&self, state: &&'static str, out: &mut Steps<&'static str>) {
        for (_, action, to) in self.1.iter().filter(|edge| edge.0 == *state) {
            out.push(action, to);
        }
    }
    fn objection(&self, from: &&'static str, _: &&'static str) -> Option<String> {
        Some(format!("that does not follow {from}"))
    }
    fn name(&self) -> String {
        self.0.to_owned()
    }
    fn view(&self, state: &&'static str) -> View {
        View::text(state)
    }
}

/// It is safe but for the fault `skip`. It is not live, since the worker may fidget for ever, and
/// not complete, since the worker never cancels. The checks are numbered in that order.
fn worker() -> AnyStack {
    let job = Edges(
        "job",
        &[("new", "start", "begun"), ("begun", "finish", "done"), ("new", "cancel", "dropped")],
    );
    let worker = Edges(
        "worker",
        &[
            ("idle", "wake", SCRIPT),
            (SCRIPT, "work", "busy"),
            (SCRIPT, QUOTED, "idle"),
            ("busy", "rest", "tired"),
        ],
    );
    let sigma = |state: &&'static str| match *state {
        "busy" => Some("begun"),
        "tired" => Some("done"),
        _ => Some("new"),
    };
    let skip = Fault::new("skip", |state: &&'static str, out: &mut Steps<&'static str>| {
        if *state == SCRIPT {
            out.push("skip", "tired");
        }
    });
    Stack::new(job).above(worker, sigma).offering(skip).erase()
}

/// Two agents add a block each in every round, and the second points to both of the round before.
struct Rounds;

impl System for Rounds {
    type State = usize;

    fn initial(&self) -> usize {
        0
    }
    fn steps(&self, rounds: &usize, out: &mut Steps<usize>) {
        if out.within(rounds + 1) {
            out.push("round", rounds + 1);
        }
    }
    fn view(&self, rounds: &usize) -> View {
        let block = |round: usize, creator| {
            let earlier = (0..2).filter(|_| creator == 1 && round > 1);
            BlockView::new(format!("{creator}.{round}"), creator, round, "x".to_owned())
                .pointing_to(earlier.map(|it| format!("{it}.{}", round - 1)).collect())
        };
        View::Blocks((1..=*rounds).flat_map(|round| [block(round, 0), block(round, 1)]).collect())
    }
}

/// A chain that grows by one element in each step.
struct Log;

impl System for Log {
    type State = usize;

    fn initial(&self) -> usize {
        0
    }
    fn steps(&self, length: &usize, out: &mut Steps<usize>) {
        if out.within(length + 1) {
            out.push("append", length + 1);
        }
    }
    fn view(&self, length: &usize) -> View {
        View::chain(0..*length)
    }
}

struct TwoEach;

impl Sigma<usize, usize> for TwoEach {
    fn map(&self, rounds: &usize) -> Option<usize> {
        Some(2 * rounds)
    }
    fn stride(&self) -> Stride {
        Stride::Many
    }
    fn path(&self, _: &mts_core::Step<usize>, image: (&usize, &usize)) -> Path<usize> {
        Path::Via((image.0 + 1..*image.1).collect())
    }
}

/// An infinite stack in which each lower step is two upper ones.
fn rounds() -> AnyStack {
    Stack::new(Log).above(Rounds, TwoEach).erase()
}

#[track_caller]
fn assert_has(text: &str, parts: &[&str]) {
    for part in parts {
        assert!(text.contains(part), "no `{part}` in\n{text}");
    }
}
