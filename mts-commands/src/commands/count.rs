//! `mts count`.

use clap::Args;

use crate::{
    Catalogue, Error,
    error::Status,
    output,
    search::{LengthArgs, ReduceArgs, SearchArgs, watched},
    selection::{ClaimArgs, Selection, StackArgs},
};

/// Count the states and transitions of one layer
#[derive(Args)]
#[command(after_help = "\
Examples:
  mts count ad --agents 2 --values 2 --depth 2
  mts count paxos --symmetry
  mts count abd --reduce
  mts count protocol.aut --json")]
pub(super) struct Count {
    /// Print one JSON document and nothing else
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    stack: StackArgs,
    #[command(flatten)]
    search: SearchArgs,
    #[command(flatten)]
    length: LengthArgs,
    #[command(flatten)]
    reduce: ReduceArgs,
}

impl Count {
    pub fn run(self, catalogue: &Catalogue) -> Result<Status, Error> {
        let Selection { stack, checker } = self.stack.select(
            catalogue,
            &ClaimArgs::default(),
            self.reduce.apply(self.length.apply(self.search.start())),
        )?;
        let mut report = watched(checker, |checker| stack.count(checker))?;
        output::warn_of(&mut report.warnings);
        if self.json {
            output::print_json(&report)?;
        } else {
            output::print(&report)?;
        }
        Ok(Status::of(&report))
    }
}
