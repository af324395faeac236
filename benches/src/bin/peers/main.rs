//! Runs mts beside Stateright and, where it is installed, SPIN.
//!
//! Each search is a process of its own, so that its peak memory is its own. The searches take
//! turns, round after round, and the median time counts.

mod cases;
mod measure;
mod spin;

use std::{error::Error, process::ExitCode};

use clap::Parser;

use crate::measure::Results;

type Failure = Box<dyn Error>;

/// Runs mts beside Stateright and SPIN, and prints ratios and peak memory.
#[derive(Parser)]
struct Options {
    /// How often each search runs
    #[arg(long, default_value_t = 5, value_parser = clap::value_parser!(u32).range(1..))]
    rounds: u32,
    /// Only the searches whose name contains this
    #[arg(long, default_value = "")]
    only: String,
    /// Runs the one search of this name in this process
    #[arg(long, hide = true)]
    run: Option<String>,
}

fn main() -> ExitCode {
    let options = Options::parse();
    let done = match &options.run {
        Some(name) => measure::run_here(name),
        None => Results::gather(options.rounds, &options.only).map(|results| {
            results.print();
            print_ratios(&results);
        }),
    };
    done.map_or_else(
        |error| {
            eprintln!("error: {error}");
            ExitCode::FAILURE
        },
        |()| ExitCode::SUCCESS,
    )
}

fn print_ratios(results: &Results) {
    println!("\n| ratio | measured |\n|---|---|");
    let row = |what: &str, ratio: Option<f64>| {
        if let Some(ratio) = ratio {
            println!("| {what} | {ratio:.2} |");
        }
    };
    let over = |one: &str, other: &str| Some(results.fastest(one)? / results.fastest(other)?);
    for workload in ["two-phase", "ad"] {
        let over =
            |one, other| over(&format!("{workload}: {one}"), &format!("{workload}: {other}"));
        let row = |what, ratio| row(&format!("{workload}: {what}"), ratio);
        row("Stateright's fastest over counting", over("Stateright", "mts count"));
        row("SPIN over counting", over("SPIN", "mts count"));
        row("`safe` over counting", over("mts safe", "mts count"));
        row("one thread over two", over("mts, 1 thread", "mts, 2 threads"));
        row("Stateright over mts, both plain", over("Stateright plain", "mts plain"));
    }
    let plain = over("invariants: Stateright", "invariants: mts");
    row("three invariants: Stateright's fastest over mts, both plain", plain);
    for workload in ["actors", "few actor states"] {
        let ratio = over(&format!("{workload}: Stateright"), &format!("{workload}: mts"));
        row(&format!("{workload}: Stateright's breadth-first search over mts"), ratio);
    }
    for workload in ["two-phase", "paxos"] {
        let ratio = over(&format!("{workload}: mts live"), &format!("{workload}: mts count"));
        row(&format!("{workload}: `live` over counting"), ratio);
    }
    let bytes = |name| results.get(name).map(|it| it.peak as f64 / it.states as f64);
    row("two-phase: bytes for a state in `live`", bytes("two-phase: mts live"));
    row("abd: Stateright's fastest over counting", over("abd: Stateright", "abd: mts count"));
    row("abd: bytes for a state in counting", bytes("abd: mts count"));
    let ratio = over("abd, linearizable by Stateright", "abd, linearizable by mts");
    row("abd: Stateright's fastest over mts, for linearizability", ratio);
    for workload in ["two-phase", "ad"] {
        let (tall, short) = (format!("{workload}, 8 links"), format!("{workload}, 2 links"));
        let ratio = over(&tall, &short).map(|ratio| ratio / 4.0);
        row(&format!("{workload}: a link among eight over one among two"), ratio);
    }
    let (large, small) = (results.get("9 managers"), results.get("7 managers"));
    let ratio = large.zip(small).map(|(large, small)| large.per_step() / small.per_step());
    row("time for a transition, 9 managers over 7", ratio);
    row("bytes for a state, 9 managers", bytes("9 managers"));
    let limited = results.get("memory limit");
    row("peak memory over its limit", limited.map(|it| it.peak as f64 / cases::LIMIT as f64));
    row("liveness, 10 times the states", over("liveness, large", "liveness, small"));
}
