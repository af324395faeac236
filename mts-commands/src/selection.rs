//! The options that choose a stack, its parameters and its faults.

use std::path::PathBuf;

use clap::{Args, ValueEnum};
use mts_core::{Excuses, Stride};
use mts_stack::{AnyStack, Checker};

use crate::{
    Catalogue, Entry, Error, Parameters,
    files::{self, File},
    group::GroupArgs,
    output,
};

/// These keep the steps of one state few enough to list.
pub(crate) const MOST_AGENTS: usize = 1_000;
pub(crate) const MOST_AGENTS_TIMES_VALUES: usize = 10_000;
pub(crate) const MOST_DEPTH: usize = 1_000_000;

#[derive(Args, Clone, Debug)]
#[command(next_help_heading = "The stack")]
pub(crate) struct StackArgs {
    /// A layer that `list` shows, or a .json or .aut file
    #[arg(value_name = "STACK", help_heading = None::<&str>)]
    pub stack: PathBuf,
    /// The number of agents, resource managers or acceptors
    #[arg(long, value_name = "N", value_parser = between(1, MOST_AGENTS))]
    pub agents: Option<usize>,
    /// The number of values
    #[arg(long, value_name = "V", value_parser = between(1, MOST_AGENTS_TIMES_VALUES))]
    pub values: Option<usize>,
    /// The longest chain, the highest block index, or the number of ballots or requests
    #[arg(long, value_name = "K", value_parser = between(0, MOST_DEPTH))]
    pub depth: Option<usize>,
    /// The .json or .aut system at the top of a chain stack
    #[arg(long, value_name = "FILE", conflicts_with = "values")]
    pub program: Option<PathBuf>,
    #[command(flatten)]
    pub group: GroupArgs,
    /// Switch on a fault of the lowest layer, such as stop:1; repeatable
    #[arg(long = "fault", value_name = "NAME[:AGENT]")]
    pub faults: Vec<String>,
    /// Exit with 2 if there is any warning, after printing the report as usual
    #[arg(long, help_heading = None::<&str>)]
    pub deny_warnings: bool,
}

/// What is claimed of a stack, for the commands that judge its links.
#[derive(Args, Clone, Debug, Default)]
#[command(next_help_heading = "The claim")]
pub(crate) struct ClaimArgs {
    /// How many upper steps a step of the lowest layer may stand for [default: as its σ declares]
    #[arg(long, value_name = "one|many", hide_possible_values = true)]
    pub steps: Option<Steps>,
    /// A liveness set that nobody owes, in every layer that has it; repeatable
    #[arg(long = "excuse", value_name = "SET")]
    excuses: Vec<String>,
}

#[derive(Clone, Copy, Debug, ValueEnum)]
pub(crate) enum Steps {
    One,
    Many,
}

impl ClaimArgs {
    /// What was given for `--steps`.
    pub fn stride_word(&self) -> Option<String> {
        Some(self.steps?.to_possible_value()?.get_name().to_owned())
    }

    /// Takes `word` for `--steps`, unless that was given.
    pub fn default_stride(&mut self, word: &str) -> Result<(), String> {
        self.steps = self.steps.or(Some(Steps::from_str(word, false)?));
        Ok(())
    }
}

/// A stack as the command line asked for it.
pub(crate) struct Selection {
    /// With its faults switched on.
    pub stack: AnyStack,
    /// With the limits, the depth and the excused sets.
    pub checker: Checker,
}

impl StackArgs {
    /// Builds or loads the stack within the limits of `checker`, and prints the warnings of its
    /// files.
    pub fn select(
        &self,
        catalogue: &Catalogue,
        claim: &ClaimArgs,
        checker: Checker,
    ) -> Result<Selection, Error> {
        Ok(self.select_with_parameters(catalogue, claim, checker)?.0)
    }

    /// Like [`select`](StackArgs::select), with what an entry of the catalogue was built from.
    pub fn select_with_parameters(
        &self,
        catalogue: &Catalogue,
        claim: &ClaimArgs,
        mut checker: Checker,
    ) -> Result<(Selection, Option<Parameters>), Error> {
        let name = self.stack.to_string_lossy();
        let (mut stack, given, file) = match catalogue.get(&name) {
            Some(entry) => {
                let given = self.parameters(entry, &checker)?;
                checker = checker.depth(given.depth);
                (entry.build(&given)?, Some(given), None)
            }
            None if self.stack.is_file() || name.contains(['.', '/', '\\']) => {
                self.accept("a system file", [false; 4])?;
                self.group.accept("a system file", None)?;
                let file = File::load(&self.stack, &checker)?;
                (file.stack(), None, Some(file))
            }
            None => {
                let known: Vec<_> = catalogue.entries.iter().map(|entry| &entry.name).collect();
                let unknown = Error::unknown("stack", &name, &known);
                let hint = files::HINT.map(|hint| format!("\n{hint}")).unwrap_or_default();
                return Err(Error::new(format!("{unknown}{hint}")));
            }
        };

        if let Some(steps) = claim.steps {
            if stack.names().len() == 1 {
                return Err(Error::new(format!("--steps needs a σ, and {stack} has none")));
            }
            stack = stack.with_stride(match steps {
                Steps::One => Stride::One,
                Steps::Many => Stride::Many,
            });
        }
        for (place, fault) in self.faults.iter().enumerate() {
            if !self.faults[..place].contains(fault) {
                // A layer that does not declare its agents is explored for them.
                let doing = || format!("switching on {fault}");
                let switched = checker.within_limits(doing, || stack.switch_on(fault));
                stack = switched.map_err(Error::of_search)?.map_err(|error| match error {
                    mts_stack::Error::UnknownFault { known, .. } => {
                        Error::unknown("fault", fault, &known)
                    }
                    other => other.into(),
                })?;
            }
        }
        let file = file.as_ref().or(given.as_ref().and_then(|given| given.program.as_ref()));
        let file = file.filter(|_| !claim.excuses.is_empty());
        let mut known: Vec<String> = file.map(File::sets).unwrap_or_default();
        for set in &claim.excuses {
            if !known.contains(set) {
                known.extend(stack.sets(&checker).map_err(Error::of_search)?);
                known.sort();
                known.dedup();
            }
            if !known.contains(set) {
                return Err(Error::unknown("liveness set", set, &known));
            }
            checker = checker.excusing(Excuses::default().set(set));
        }
        Ok((Selection { stack, checker }, given))
    }

    fn parameters(&self, entry: &Entry, checker: &Checker) -> Result<Parameters, Error> {
        let Entry { agents, values, depth, programs, .. } = *entry;
        self.accept(&entry.name, [agents.is_some(), values.is_some(), depth.is_some(), programs])?;
        self.group.accept(&entry.name, Some(entry))?;
        let default = entry.defaults();
        let program = self.program.as_deref().map(|path| File::load(path, checker)).transpose()?;
        if let Some((own, upper)) = program.as_ref().and_then(File::link) {
            output::warn(format!(
                "the program is the top of the stack, so {own} → {upper} is left out; \
                 check the file itself for that"
            ));
        }
        if program.as_ref().is_some_and(|it| it.stack().layers()[0].initial_states().len() > 1) {
            return Err(Error::new("a chain starts in one state, and the program has several"));
        }
        let named = program.as_ref().map_or(0, File::agents);
        let agents = self.agents.unwrap_or(if named > 0 { named } else { default.agents });
        let values = self.values.unwrap_or(default.values);
        if agents < named {
            return Err(Error::new(format!(
                "the program has {named} agents, but --agents is {agents}"
            )));
        }
        if agents > MOST_AGENTS {
            let most = MOST_AGENTS - 1;
            return Err(Error::new(format!("a program's agents may be numbered up to {most}")));
        }
        if agents.saturating_mul(values) > MOST_AGENTS_TIMES_VALUES {
            return Err(Error::new(format!(
                "{agents} agents with {values} values have too many steps out of each state; \
                 their product may be at most {MOST_AGENTS_TIMES_VALUES}"
            )));
        }
        Ok(Parameters {
            agents,
            values,
            depth: self.depth.unwrap_or(default.depth),
            network: self.group.network.unwrap_or(default.network),
            capacity: self.group.capacity.unwrap_or(default.capacity),
            clients: self.group.clients.unwrap_or(default.clients),
            program,
        })
    }

    /// Refuses each of `--agents`, `--values`, `--depth` and `--program` that `who` does not take.
    fn accept(&self, who: &str, takes: [bool; 4]) -> Result<(), Error> {
        let given = [
            ("agents", self.agents.is_some()),
            ("values", self.values.is_some()),
            ("depth", self.depth.is_some()),
            ("program", self.program.is_some()),
        ];
        match given.into_iter().zip(takes).find(|((_, given), takes)| *given && !takes) {
            Some(((option, _), _)) => Err(Error::new(format!("{who} takes no --{option}"))),
            None => Ok(()),
        }
    }
}

/// Parses a whole number in `least..=most`.
pub(crate) fn between(
    least: usize,
    most: usize,
) -> impl Fn(&str) -> Result<usize, String> + Clone + Send + Sync {
    move |text| {
        let number = text.parse().ok().filter(|number| (least..=most).contains(number));
        let most = output::grouped(most as u64);
        number.ok_or_else(|| format!("expected a whole number from {least} to {most}"))
    }
}
