//! Reading the traces of a group, line by line.

use std::{
    fmt::Display,
    io::Read,
    path::{Path, PathBuf},
};

use mts_core::Agent;
use mts_text::{Lines, Place, Problem, excerpt};
use serde::de::DeserializeOwned;

use super::{Flaw, Header, LINE_LIMIT, Record, chain::Chain, header::Seal};
use crate::{Failure, poll::Poll};

/// Why reading or replaying goes no further.
pub(crate) enum Stop {
    Unreadable(Problem),
    Rejected(Box<Failure>),
}

impl From<Problem> for Stop {
    fn from(problem: Problem) -> Stop {
        Stop::Unreadable(problem)
    }
}

impl From<Failure> for Stop {
    fn from(failure: Failure) -> Stop {
        Stop::Rejected(Box::new(failure))
    }
}

/// One trace, after its header.
#[derive(Debug)]
pub(crate) struct Reader {
    lines: Lines,
    header: Header,
    seal: Seal,
    chain: Chain,
    /// The line of the header.
    first: usize,
    torn: bool,
}

impl Reader {
    fn new(mut lines: Lines) -> Result<Reader, Stop> {
        let Some(text) = next_line(&mut lines)? else {
            return Err(Problem::new(lines.path(), "the trace is empty").into());
        };
        let (header, seal) = Header::read(&text).map_err(|flaw| stop(&lines, flaw))?;
        let (first, chain) = (lines.number(), header.chain());
        Ok(Reader { lines, header, seal, chain, first, torn: false })
    }

    pub(crate) fn path(&self) -> &Path {
        self.lines.path()
    }

    pub(crate) fn agent(&self) -> Agent {
        self.header.agent()
    }

    /// The next step and its line.
    pub(crate) fn next<E: DeserializeOwned>(&mut self) -> Result<Option<(usize, Record<E>)>, Stop> {
        if self.seal.contradicts(&self.chain) {
            let cause = format!(
                "the seal does not fit the first {} steps: it or they were changed",
                self.seal.steps
            );
            return Err(Failure::at(self.path(), self.first, cause).into());
        }
        let (steps, sealed) = (self.chain.steps(), self.seal.steps);
        let read = self.read();
        // A line that was being written when its agent died is no step.
        if matches!(read, Err(Stop::Unreadable(_))) && !self.lines.was_ended() {
            self.torn = self.chain.steps() == steps;
        }
        if !self.torn && !matches!(read, Ok(None)) {
            return read;
        }
        if steps < sealed {
            let cause = format!("the trace ends after {steps} steps, and {sealed} were sealed");
            let line = self.lines.number() + usize::from(!self.torn);
            return Err(Failure::at(self.path(), line, cause).into());
        }
        Ok(None)
    }

    /// What the user should know of a trace that was read to its end.
    pub(crate) fn notes(&self) -> impl Iterator<Item = String> {
        let (path, loose) =
            (self.path().display(), self.chain.steps().saturating_sub(self.seal.steps));
        let torn = self.torn.then(|| format!("{path}: the last line is torn, and was left out"));
        let loose = (loose > 0).then(|| {
            format!("{path}: the last {loose} steps are not sealed, so more may have followed")
        });
        torn.into_iter().chain(loose)
    }

    fn read<E: DeserializeOwned>(&mut self) -> Result<Option<(usize, Record<E>)>, Stop> {
        let Some(text) = next_line(&mut self.lines)? else { return Ok(None) };
        let line = self.chain.read(&text).map_err(|flaw| stop(&self.lines, flaw))?;
        let event = serde_json::from_str(line.event.get())
            .map_err(|error| stop(&self.lines, Flaw::json(&text, line.event.get(), &error)))?;
        let record = Record { event, makes: line.makes, needs: line.needs, output: line.output };
        Ok(Some((self.lines.number(), record)))
    }
}

/// Refuses a file that has grown past the length that it was opened with.
pub(crate) fn traces_are_still(lengths: &[(PathBuf, u64)]) -> Result<(), Problem> {
    let grew = |path: &Path, length| path.metadata().is_ok_and(|now| now.len() > length);
    lengths.iter().find(|(path, length)| grew(path, *length)).map_or(Ok(()), |(path, _)| {
        Err(Problem::new(path, "the trace is still being written; stop its node first"))
    })
}

fn next_line(lines: &mut Lines) -> Result<Option<String>, Problem> {
    lines.find(|line| !line.as_ref().is_ok_and(|text| text.trim().is_empty())).transpose()
}

fn stop(lines: &Lines, flaw: Flaw) -> Stop {
    let (path, line) = (lines.path(), lines.number());
    match flaw {
        Flaw::Malformed { column, cause } => {
            Problem::new(path, cause).at(Place { line, column }).into()
        }
        Flaw::Altered(cause) => Failure::at(path, line, cause).into(),
    }
}

/// The traces of one group, opened at their first steps. See [`Replay`](crate::Replay).
#[derive(Debug)]
pub struct Traces {
    pub(crate) readers: Vec<Reader>,
    /// The first header that was changed.
    pub(crate) altered: Option<Box<Failure>>,
    /// The length of each file when it was opened.
    pub(crate) lengths: Vec<(PathBuf, u64)>,
    pub(crate) faulty: Vec<Agent>,
    pub(crate) poll: Poll,
}

impl Traces {
    /// Opens these files, in any order. It fails unless they are traces of different agents of one
    /// group.
    pub fn open(paths: impl IntoIterator<Item = impl AsRef<Path>>) -> Result<Traces, Problem> {
        let paths: Vec<_> = paths.into_iter().map(|path| path.as_ref().to_owned()).collect();
        let length = |path: &PathBuf| Some((path.clone(), path.metadata().ok()?.len()));
        let lengths = paths.iter().filter_map(length).collect();
        let traces = Traces::of(paths.iter().map(|path| Lines::open(path, LINE_LIMIT)))?;
        Ok(Traces { lengths, ..traces })
    }

    /// Like [`open`](Traces::open), for traces that are not in files. Each has a name for messages.
    pub fn read<R: Read + 'static>(
        inputs: impl IntoIterator<Item = (impl AsRef<Path>, R)>,
    ) -> Result<Traces, Problem> {
        Traces::of(inputs.into_iter().map(|(name, input)| Lines::new(name, input, LINE_LIMIT)))
    }

    /// Whether the file opens as such a trace does.
    pub fn recognises(path: impl AsRef<Path>) -> bool {
        let first = Lines::open(path, LINE_LIMIT).and_then(|mut lines| next_line(&mut lines));
        first.ok().flatten().is_some_and(|text| Header::is_meant(&text))
    }

    /// Takes `agent` to be faulty. Its trace, if there is one, is left out, and nothing waits for
    /// what it makes. The stack must have a rule for taking such things from nowhere.
    #[must_use]
    pub fn distrusting(mut self, agent: Agent) -> Traces {
        self.faulty.push(agent);
        self
    }

    /// Has a replay call `poll` before each step, with the bytes that it is about to take at once.
    /// An error leaves the run [undecided](Failure::undecided).
    #[must_use]
    pub fn polling<E: Display>(self, poll: impl Fn(usize) -> Result<(), E> + 'static) -> Traces {
        Traces { poll: Poll::new(poll), ..self }
    }

    /// The agents that are [taken to be faulty](Traces::distrusting).
    pub fn distrusted(&self) -> &[Agent] {
        &self.faulty
    }

    /// The number of agents in the group, which is at least 1.
    pub fn agents(&self) -> usize {
        self.readers.first().map_or(1, |reader| reader.header.agents())
    }

    /// The protocol that the group ran, or `None` if no header can be trusted.
    pub fn protocol(&self) -> Option<&str> {
        self.readers.first().map(|reader| reader.header.protocol())
    }

    /// A problem with the group as a whole, placed in the first header.
    pub fn problem(&self, cause: impl Into<String>) -> Problem {
        match self.readers.first() {
            Some(it) => Problem::new(it.path(), cause).at(Place { line: it.first, column: 1 }),
            None => Problem::new("traces", cause),
        }
    }

    /// Refuses the traces of another protocol, or of a group of another size.
    pub(crate) fn expect(&self, name: &str, agents: usize) -> Result<(), Problem> {
        if let Some(other) = self.protocol().filter(|it| *it != name) {
            return Err(self.problem(format!("this is a trace of {}, not {name}", excerpt(other))));
        }
        match self.agents() {
            found if found == agents => Ok(()),
            found => Err(self.problem(format!("the group has {found} agents, not {agents}"))),
        }
    }

    fn of(inputs: impl Iterator<Item = Result<Lines, Problem>>) -> Result<Traces, Problem> {
        let (readers, altered, lengths, faulty, poll) = Default::default();
        let mut traces = Traces { readers, altered, lengths, faulty, poll };
        for lines in inputs {
            match Reader::new(lines?) {
                Ok(reader) => traces.add(reader)?,
                Err(Stop::Unreadable(problem)) => return Err(problem),
                Err(Stop::Rejected(failure)) => _ = traces.altered.get_or_insert(failure),
            }
        }
        if traces.readers.is_empty() && traces.altered.is_none() {
            return Err(traces.problem("none was given"));
        }
        Ok(traces)
    }

    fn add(&mut self, reader: Reader) -> Result<(), Problem> {
        for other in &self.readers {
            let (mine, theirs, path) = (&reader.header, &other.header, other.path().display());
            let cause = if mine.protocol() != theirs.protocol() {
                let (mine, theirs) = (excerpt(mine.protocol()), excerpt(theirs.protocol()));
                format!("this is a trace of {mine}, and {path} is one of {theirs}")
            } else if (mine.agents(), mine.group()) != (theirs.agents(), theirs.group()) {
                format!("this trace is of another group than {path}")
            } else if mine.agent() == theirs.agent() {
                format!("this is a trace of agent {}, and so is {path}", mine.agent())
            } else {
                continue;
            };
            return Err(
                Problem::new(reader.path(), cause).at(Place { line: reader.first, column: 1 })
            );
        }
        self.readers.push(reader);
        Ok(())
    }
}
