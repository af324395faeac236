//! Timing searches in processes of their own.

use std::{
    io::Read,
    process::{Command, Stdio},
    time::Instant,
};

use wait4::Wait4;

use crate::{Failure, cases, spin::Spin};

/// One run of one search.
#[derive(Clone, Copy)]
pub struct Measured {
    pub states: u64,
    pub transitions: u64,
    pub seconds: f64,
    /// The process's peak resident memory, in bytes.
    pub peak: u64,
}

impl Measured {
    pub fn per_step(&self) -> f64 {
        self.seconds / self.transitions as f64
    }
}

/// The run of median time for each search.
pub struct Results(Vec<(String, Measured)>);

/// The child's side: runs one search, and prints its size and its time.
pub fn run_here(name: &str) -> Result<(), Failure> {
    let (_, search) = cases::all().into_iter().find(|it| it.0 == name).ok_or("no such search")?;
    let began = Instant::now();
    let (states, transitions) = search();
    println!("{states} {transitions} {}", began.elapsed().as_secs_f64());
    Ok(())
}

/// Runs `command`, and gives its output and its peak memory.
pub fn output(command: &mut Command) -> Result<(String, u64), Failure> {
    let (mut child, mut text) = (command.stdout(Stdio::piped()).spawn()?, String::new());
    child.stdout.take().ok_or("no output")?.read_to_string(&mut text)?;
    let ended = child.wait4()?;
    if !ended.status.success() {
        return Err(format!("{command:?} failed: {text}").into());
    }
    Ok((text, ended.rusage.maxrss))
}

fn run_apart(name: &str) -> Result<Measured, Failure> {
    let (text, peak) = output(Command::new(std::env::current_exe()?).args(["--run", name]))?;
    let [states, transitions, seconds] = text.split_whitespace().collect::<Vec<_>>()[..] else {
        return Err(format!("{name} printed {text:?}").into());
    };
    let (states, transitions) = (states.parse()?, transitions.parse()?);
    Ok(Measured { states, transitions, seconds: seconds.parse()?, peak })
}

impl Results {
    pub fn gather(rounds: u32, only: &str) -> Result<Results, Failure> {
        let ours = cases::all().into_iter().map(|(name, _)| (name, None));
        let mut searches: Vec<(String, Option<Spin>)> = ours.collect();
        searches.retain(|(name, _)| name.contains(only));
        searches.extend(Spin::compile(only)?.into_iter().map(|(name, spin)| (name, Some(spin))));
        let mut runs = vec![Vec::new(); searches.len()];
        for round in 1..=rounds {
            eprintln!("round {round} of {rounds}");
            for ((name, spin), runs) in searches.iter().zip(&mut runs) {
                runs.push(spin.as_ref().map_or_else(|| run_apart(name), Spin::run)?);
            }
        }
        let workload = |name: &str| name.split_once(':').map(|it| it.0.to_owned());
        let mut counts = std::collections::HashMap::new();
        let mut results = Vec::new();
        for ((name, _), mut runs) in searches.into_iter().zip(runs) {
            if let Some(workload) = workload(&name) {
                let agreed = *counts.entry(workload).or_insert(runs[0].states);
                if let Some(run) = runs.iter().find(|run| run.states != agreed) {
                    return Err(format!("{name} found {} states, not {agreed}", run.states).into());
                }
            }
            runs.sort_by(|one, other| one.seconds.total_cmp(&other.seconds));
            results.push((name, runs[runs.len() / 2]));
        }
        Ok(Results(results))
    }

    pub fn get(&self, name: &str) -> Option<Measured> {
        self.0.iter().find(|it| it.0 == name).map(|it| it.1)
    }

    /// The least time among the searches whose names start with `prefix`.
    pub fn fastest(&self, prefix: &str) -> Option<f64> {
        self.0.iter().filter(|it| it.0.starts_with(prefix)).map(|it| it.1.seconds).reduce(f64::min)
    }

    pub fn print(&self) {
        println!("| search | states | seconds | million states a second | peak MiB |");
        println!("|---|---|---|---|---|");
        for (name, Measured { states, seconds, peak, .. }) in &self.0 {
            let rate = *states as f64 / seconds / 1e6;
            println!("| {name} | {states} | {seconds:.3} | {rate:.2} | {} |", peak >> 20);
        }
    }
}
