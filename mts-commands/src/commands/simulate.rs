//! `mts simulate`.

use std::path::{Path, PathBuf};

use clap::Args;
use mts_core::printable;
use mts_sim::{Outcome, Replay, Simulation, Simulator};
use mts_stack::Verdict;

use crate::{
    Catalogue, Error,
    error::Status,
    output::{self, GREEN, RED, YELLOW},
    search::{SearchArgs, watched},
    selection::{
        ClaimArgs, MOST_AGENTS, MOST_AGENTS_TIMES_VALUES, MOST_DEPTH, Selection, StackArgs, between,
    },
};

/// Check random runs of a stack that is too large to search in full
#[derive(Args)]
#[command(after_help = "\
Examples:
  mts simulate cordial --agents 4 --fault equivocate:0
  mts simulate cordial --agents 4 --fault equivocate:0 --fault equivocate:1 --save failure.json
  mts simulate cordial --replay failure.json
  mts simulate two-phase-net --fault stop:3 --require-progress

Runs have no depth unless --depth is given. --max-states counts the steps of all runs.")]
pub(super) struct Simulate {
    /// Print one JSON document and nothing else
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    stack: StackArgs,
    /// The seed, which decides every run
    #[arg(long, value_name = "N", default_value_t = 0, help_heading = "The runs")]
    seed: u64,
    /// The number of runs [default: 10000]
    #[arg(long, value_name = "N", value_parser = between(1, 1_000_000_000))]
    #[arg(help_heading = "The runs")]
    runs: Option<usize>,
    /// The most steps in a run [default: 20 × agents², from 200 to 5000]
    #[arg(long, value_name = "N", value_parser = between(1, 10_000_000))]
    #[arg(help_heading = "The runs")]
    length: Option<usize>,
    /// For how many fair steps something must wait to be suspected; 0 leaves progress out
    /// [default: 200 × agents², at least 2000]
    #[arg(long, value_name = "N", value_parser = between(0, 10_000_000))]
    #[arg(help_heading = "The runs")]
    patience: Option<usize>,
    /// Exit with 3 if a lack of progress is suspected, or the fair runs say nothing
    #[arg(long, help_heading = "The runs")]
    require_progress: bool,
    /// Write the shrunk failure, if there is one, to this file
    #[arg(long, value_name = "FILE", help_heading = "The runs")]
    save: Option<PathBuf>,
    /// Take the steps of a saved failure, with its options unless others are given
    #[arg(long, value_name = "FILE", help_heading = "The runs")]
    #[arg(conflicts_with_all = ["seed", "runs", "length", "save", "patience", "require_progress"])]
    replay: Option<PathBuf>,
    #[command(flatten)]
    claim: ClaimArgs,
    #[command(flatten)]
    search: SearchArgs,
}

impl Simulate {
    pub fn run(mut self, catalogue: &Catalogue) -> Result<Status, Error> {
        let checker = self.search.start();
        let saved = match &self.replay {
            Some(path) => Some((path, Replay::load(path)?)),
            None => None,
        };
        if let Some((path, saved)) = &saved {
            restore(&mut self.stack, &mut self.claim, saved).map_err(|it| in_file(path, it))?;
        }
        let Selection { stack, checker } = self.stack.select(catalogue, &self.claim, checker)?;
        if checker.uses_symmetry() {
            return Err(Error::new("a simulation stores no states, so it takes no --symmetry"));
        }
        let mut simulation = match &saved {
            Some((path, saved)) => saved.run(&stack).map_err(|it| in_file(path, it))?,
            None => watched(checker, |checker| self.simulator().run(&stack, checker))?,
        };

        output::warn_of(&mut simulation.warnings);
        if self.json {
            output::print_json(&simulation)?;
        } else {
            output::print(format!("{simulation}\n{}", conclusion(&simulation)))?;
        }
        if let Some(replay) = simulation.replay().filter(|_| saved.is_none()) {
            self.keep(replay)?;
        }
        Ok(match simulation.verdict() {
            Verdict::Refuted => Status::Refuted,
            Verdict::Unknown => Status::Limited,
            _ if self.require_progress && simulation.progress.outcome != Outcome::Unsuspected => {
                Status::Limited
            }
            Verdict::Holds | Verdict::Bounded => Status::Passed,
        })
    }

    fn simulator(&self) -> Simulator {
        let mut simulator = Simulator::new().seed(self.seed);
        if let Some(runs) = self.runs {
            simulator = simulator.runs(runs as u64);
        }
        if let Some(length) = self.length {
            simulator = simulator.length(length);
        }
        if let Some(patience) = self.patience {
            simulator = simulator.patience(patience);
        }
        if let Some(depth) = self.stack.depth {
            simulator = simulator.depth(depth);
        }
        simulator
    }

    /// Saves a failure with the options that built its stack, or says how to.
    fn keep(&self, replay: &Replay) -> Result<(), Error> {
        let mut hint = "The same command with --save FILE writes this run for --replay.".to_owned();
        if let Some(path) = &self.save {
            let StackArgs { agents, values, depth, program, .. } = &self.stack;
            let numbers = [("agents", agents), ("values", values), ("depth", depth)];
            let settings = (numbers.into_iter())
                .map(|(name, number)| (name, number.map(|it| it.to_string())))
                .chain([("program", program.as_ref().map(|it| it.display().to_string()))])
                .chain([("steps", self.claim.stride_word())]);
            let given = settings.filter_map(|(name, value)| Some((name, value?)));
            let given = given.chain(self.stack.group.given());
            let replay = given.fold(replay.clone(), |all, (name, it)| all.with_setting(name, it));
            std::fs::write(path, replay.to_json())
                .map_err(|error| in_file(path, format!("cannot write the file: {error}")))?;
            let (stack, path) = (self.stack.stack.display(), path.display());
            hint = format!("To take it again: mts simulate {stack} --replay {path}");
        }
        if self.json { Ok(()) } else { output::print(printable(&hint)) }
    }
}

/// Fills in the options that the command line left out from those of a saved run.
fn restore(stack: &mut StackArgs, claim: &mut ClaimArgs, saved: &Replay) -> Result<(), String> {
    let StackArgs { agents, values, depth, program, faults, group, .. } = stack;
    group.fill(|name| saved.setting(name))?;
    for (name, number, least, most) in [
        ("agents", agents, 1, MOST_AGENTS),
        ("values", values, 1, MOST_AGENTS_TIMES_VALUES),
        ("depth", depth, 0, MOST_DEPTH),
    ] {
        let found = saved.setting(name).map(between(least, most)).transpose();
        *number = number.or(found.map_err(|cause| format!("{name}: {cause}"))?);
    }
    if program.is_none() {
        *program = saved.setting("program").map(PathBuf::from);
    }
    if faults.is_empty() {
        *faults = saved.faults().to_vec();
    }
    saved.setting("steps").map_or(Ok(()), |word| claim.default_stride(word))
}

fn in_file(path: &Path, cause: impl std::fmt::Display) -> Error {
    Error::new(format!("{}: {cause}", path.display()))
}

fn conclusion(simulation: &Simulation) -> String {
    let (style, word) = match simulation.verdict() {
        Verdict::Refuted => (RED, "Refuted"),
        Verdict::Unknown => (YELLOW, "Unknown"),
        _ if !simulation.checks[0].vacuous.is_empty() => (YELLOW, "Bounded"),
        _ => (GREEN, "Bounded"),
    };
    let safety = format!("{style}{word}{style:#}: {}.", printable(&simulation.checks[0].note));
    match simulation.progress.outcome {
        Outcome::Suspected => {
            let note = printable(&simulation.progress.note);
            format!("{safety}\n{YELLOW}Suspected{YELLOW:#}: {note}.")
        }
        _ => safety,
    }
}
