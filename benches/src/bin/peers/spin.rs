//! SPIN, where it is installed. Compiling its verifier is not timed.

use std::{process::Command, time::Instant};

use tempfile::TempDir;

use crate::{
    Failure,
    measure::{Measured, output},
};

const MODELS: [(&str, &str); 2] = [
    ("two-phase: SPIN", include_str!("../../../spin/two-phase.pml")),
    ("ad: SPIN", include_str!("../../../spin/ad.pml")),
];

/// A folder with a compiled verifier.
pub struct Spin(TempDir);

impl Spin {
    pub fn compile(only: &str) -> Result<Vec<(String, Spin)>, Failure> {
        if output(Command::new("spin").arg("-V")).is_err() {
            eprintln!("SPIN is not installed, so it is left out");
            return Ok(Vec::new());
        }
        let compile = |(name, model): (&str, &str)| {
            let folder = TempDir::new()?;
            std::fs::write(folder.path().join("model.pml"), model)?;
            output(Command::new("spin").args(["-a", "model.pml"]).current_dir(&folder))?;
            let flags = ["-O2", "-w", "-DSAFETY", "-DNOREDUCE", "-DNOBOUNDCHECK", "-DNOFAIR"];
            output(
                Command::new("cc").args(flags).args(["-o", "pan", "pan.c"]).current_dir(&folder),
            )?;
            Ok((name.to_owned(), Spin(folder)))
        };
        MODELS.into_iter().filter(|(name, _)| name.contains(only)).map(compile).collect()
    }

    pub fn run(&self) -> Result<Measured, Failure> {
        let (mut pan, began) = (Command::new(self.0.path().join("pan")), Instant::now());
        // -E: a state with no step is no error.
        let (text, peak) = output(pan.args(["-E", "-n", "-w23"]).current_dir(&self.0))?;
        let seconds = began.elapsed().as_secs_f64();
        let stored = text.lines().find_map(|line| line.strip_suffix(" states, stored"));
        let states = stored.ok_or("SPIN printed no count")?.trim().parse()?;
        Ok(Measured { states, transitions: 0, seconds, peak })
    }
}
