//! The options of a search, its progress line, and Ctrl-C.

use std::{
    io::{IsTerminal, Write, stderr},
    path::Path,
    sync::{
        Arc, LazyLock, OnceLock,
        atomic::{AtomicBool, Ordering::Relaxed},
    },
    time::{Duration, Instant},
};

use clap::Args;
use mts_check::{Limit, Progress};
use mts_core::printable;
use mts_stack::Checker;

use crate::{Error, error::Status, memory, output::grouped, selection::between};

/// The options of a search.
#[derive(Args, Clone, Debug, Default)]
#[command(next_help_heading = "The search")]
pub struct SearchArgs {
    /// How many threads search [default: all cores]
    #[arg(long, value_name = "N", value_parser = between(1, 1024))]
    threads: Option<usize>,
    /// Count states that differ only by renaming agents or values as one; for safety only
    #[arg(long)]
    symmetry: bool,
    /// Store whole states in place of fingerprints, which can collide
    #[arg(long)]
    exact: bool,
    /// Give up on a search that finds more states
    #[arg(long, value_name = "N", value_parser = states)]
    max_states: Option<u64>,
    #[command(flatten)]
    pub(crate) limits: LimitArgs,
}

/// The bound on the length of runs, for the commands that search a graph.
#[derive(Args, Clone, Debug, Default)]
pub(crate) struct LengthArgs {
    /// Explore only runs of up to so many steps; a pass is then bounded
    #[arg(long, value_name = "N", value_parser = between(0, 1_000_000_000))]
    #[arg(help_heading = "The search")]
    length: Option<usize>,
}

impl LengthArgs {
    pub fn apply(&self, checker: Checker) -> Checker {
        self.length.into_iter().fold(checker, Checker::length)
    }
}

/// Partial-order reduction, for the commands that count or check.
#[derive(Args, Clone, Debug, Default)]
pub(crate) struct ReduceArgs {
    /// Leave out orders of actors' steps that no check can tell apart; for safety only
    #[arg(long, help_heading = "The search", conflicts_with = "length")]
    reduce: bool,
}

impl ReduceArgs {
    pub fn apply(&self, checker: Checker) -> Checker {
        checker.reduce(self.reduce)
    }
}

/// The limits that also hold while files are read.
#[derive(Args, Clone, Debug, Default)]
pub(crate) struct LimitArgs {
    /// Give up at this much memory, such as 512M or 2G [default: 80% of what is available]
    #[arg(long, value_name = "SIZE", value_parser = size)]
    max_memory: Option<u64>,
    /// Give up after this long in all, such as 90, 500ms or 5m
    #[arg(long, value_name = "TIME", value_parser = time)]
    pub timeout: Option<Duration>,
}

impl SearchArgs {
    /// `checker` with these options.
    pub fn apply(&self, mut checker: Checker) -> Checker {
        if let Some(threads) = self.threads {
            checker = checker.threads(threads);
        }
        if let Some(states) = self.max_states {
            checker = checker.max_states(states);
        }
        self.limits.apply(checker.symmetry(self.symmetry).exact(self.exact))
    }

    /// A checker with these options whose clock is running, and which stops at Ctrl-C.
    pub fn start(&self) -> Checker {
        start(self.apply(Checker::new()))
    }
}

impl LimitArgs {
    fn apply(&self, mut checker: Checker) -> Checker {
        if let Some(timeout) = self.timeout {
            checker = checker.timeout(timeout);
        }
        let threads = checker.thread_count();
        checker.max_memory(self.max_memory.unwrap_or_else(|| memory::default_limit(threads)))
    }

    /// Like [`SearchArgs::start`], for work on one thread.
    pub fn start(&self) -> Checker {
        start(self.apply(Checker::new().threads(1)))
    }
}

fn start(checker: Checker) -> Checker {
    checker.interrupt(interrupted()).started()
}

/// Reads the limits of `checker` for a reader of `path` that is about to take so many bytes.
pub(crate) fn poller(
    checker: &Checker,
    path: &Path,
) -> impl Fn(usize) -> Result<(), Error> + use<> {
    let task = format!("reading {}", path.display());
    let budget = checker.budget(&task);
    move |bytes| {
        budget.poll_growing(0, bytes).map_err(|limit| {
            let what = match limit {
                Limit::Memory => "the limit on memory was reached",
                Limit::Time => "the time ran out",
                _ => "interrupted",
            };
            Error::stopped(limit, format!("{what} while {task}"))
        })
    }
}

/// Runs `work` with a checker that stops at Ctrl-C and shows its progress on a terminal.
pub fn watched<T>(checker: Checker, work: impl FnOnce(&Checker) -> T) -> T {
    let checker = start(checker);
    if !stderr().is_terminal() || std::env::var_os("TERM").is_some_and(|term| term == "dumb") {
        return work(&checker);
    }
    let result = work(&checker.progress(|progress| redraw(&line(progress))));
    redraw("");
    result
}

fn line(Progress { task, states, elapsed, .. }: Progress<'_>) -> String {
    let rate = grouped((states as f64 / elapsed.as_secs_f64()) as u64);
    format!("{} states, {rate}/s, {}s: {}", grouped(states), elapsed.as_secs(), printable(task))
}

fn redraw(line: &str) {
    // Wrapping is off while the line is written, so that a narrow terminal keeps it on one row.
    let _ = stderr().write_all(format!("\r\x1b[K\x1b[?7l{line}\x1b[?7h").as_bytes());
}

/// The flag that Ctrl-C sets. Pressed again a second later, it ends the process, for the sake of a
/// layer that never returns. Sooner would be too soon: `timeout -s INT` signals twice.
pub(crate) fn interrupted() -> Arc<AtomicBool> {
    static FLAG: LazyLock<Arc<AtomicBool>> = LazyLock::new(|| {
        let first = OnceLock::new();
        let handled = ctrlc::set_handler(move || {
            FLAG.store(true, Relaxed);
            if first.get_or_init(Instant::now).elapsed() > Duration::from_secs(1) {
                std::process::exit(Status::Limited as i32);
            }
        });
        if let Err(error) = handled {
            tracing::debug!(%error, "Ctrl-C is left to the host program");
        }
        Arc::default()
    });
    FLAG.clone()
}

fn states(text: &str) -> Result<u64, &'static str> {
    let number = text.replace([',', '_'], "").parse().ok();
    number.filter(|number| *number > 0).ok_or("expected a whole number above 0")
}

fn size(text: &str) -> Result<u64, &'static str> {
    let bytes = parse_size::Config::new().with_binary().parse_size(text).ok();
    bytes.filter(|bytes| *bytes > 0).ok_or("expected a size above 0, such as 512M or 2G")
}

fn time(text: &str) -> Result<Duration, &'static str> {
    let time = match text.parse() {
        Ok(seconds) => Duration::try_from_secs_f64(seconds).ok(),
        Err(_) => humantime::parse_duration(text).ok(),
    };
    time.ok_or("expected seconds, or a time such as 500ms, 5m or 1h")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn limits_are_read_as_people_write_them() {
        assert_eq!(states("1,000_000"), Ok(1_000_000));
        assert_eq!(["512M", "512MB", "512 MiB", "0.5g"].map(size), [Ok(512 << 20); 4]);
        assert_eq!(["90", "90s", "1m 30s", "1.5m"].map(time), [Ok(Duration::from_secs(90)); 4]);
        for bad in ["", "-1", "lots", "NaN", "1e99"] {
            assert!(states(bad).is_err() && size(bad).is_err() && time(bad).is_err(), "{bad}");
        }
    }
}
