//! Writing a trace, across restarts.

use std::{
    fs::{self, File},
    io::{self, BufRead, BufReader, Read, Seek, SeekFrom, Write},
    path::Path,
};

use mts_text::{Place, Problem};
use serde::Serialize;

use super::{Flaw, Header, LINE_LIMIT, Record, chain::Chain};

/// Writes one agent's trace.
///
/// Steps wait in memory until [`flush`](Writer::flush), which appends them and then seals them: it
/// notes their number and hash in the header, so that a reader misses a last line that was removed.
/// Flush after a step is durable and before anything that follows from it is sent. Dropping the
/// writer does not flush.
///
/// ```
/// use mts_trace::{Header, Record, Writer};
///
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("trace.jsonl");
/// let header = Header::new("gossip", 0, 2);
/// let mut writer = Writer::open(&path, &header)?;
/// writer.append(Record::new("tell").making(1))?;
/// writer.flush()?;
/// drop(writer);
/// assert_eq!(Writer::open(&path, &header)?.steps(), 1);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug)]
pub struct Writer<W = File> {
    out: W,
    header: Header,
    chain: Chain,
    /// Where the last flushed line ends.
    end: u64,
    waiting: String,
}

/// The part of a file that can be kept.
struct Intact {
    chain: Chain,
    end: u64,
    /// The line at which more than a torn one is lost, and why.
    loss: Option<(usize, String)>,
}

impl Writer {
    /// Starts a trace, or goes on with one. A torn last line is dropped. A trace that is damaged in
    /// any other way, or is someone else's, is refused and left as it is.
    pub fn open(path: impl AsRef<Path>, header: &Header) -> Result<Writer, Problem> {
        Writer::resume(path.as_ref(), header, None)
    }

    /// [`open`](Writer::open), for a program that has `stored` steps in a store of its own, and
    /// will append those from [`steps`](Writer::steps) on.
    ///
    /// It keeps the intact lines at the start, and at most `stored` of them. If that loses more
    /// than a torn line, the file is first copied to one with `.old1`, `.old2`, … after its name.
    pub fn recover(
        path: impl AsRef<Path>,
        header: &Header,
        stored: u64,
    ) -> Result<Writer, Problem> {
        Writer::resume(path.as_ref(), header, Some(stored))
    }

    fn resume(path: &Path, header: &Header, stored: Option<u64>) -> Result<Writer, Problem> {
        let failed = |error| Problem::new(path, format!("cannot write the trace: {error}"));
        if let Some(cause) = header.objection() {
            return Err(Problem::new(path, cause));
        }
        let mut options = File::options();
        let file = options.read(true).write(true).create(true).open(path).map_err(failed)?;
        let Intact { chain, end, loss } = scan(&file, header, stored).map_err(failed)?;
        if let Some((line, cause)) = loss {
            if stored.is_none() {
                return Err(Problem::new(path, cause).at(Place { line, column: 1 }));
            }
            let mut names = (1u64..).map(|it| path.with_added_extension(format!("old{it}")));
            if let Some(free) = names.find(|name| !name.exists()) {
                fs::copy(path, free).map_err(failed)?;
            }
        }
        let mut writer =
            Writer { out: file, header: header.clone(), chain, end, waiting: String::new() };
        writer.seal().and_then(|()| writer.out.set_len(writer.end)).map_err(failed)?;
        Ok(writer)
    }
}

impl<W: Write + Seek> Writer<W> {
    /// Starts a trace in `out`, which is empty: a `Cursor<Vec<u8>>`, for instance.
    pub fn new(out: W, header: &Header) -> io::Result<Self> {
        if let Some(cause) = header.objection() {
            return Err(io::Error::new(io::ErrorKind::InvalidInput, cause));
        }
        let (header, chain) = (header.clone(), header.chain());
        let mut writer = Writer { out, header, chain, end: 0, waiting: String::new() };
        writer.seal()?;
        Ok(writer)
    }

    /// The number of steps so far, flushed or not, which is also the number of the next.
    pub fn steps(&self) -> u64 {
        self.chain.steps()
    }

    /// Adds a step. It fails if the event has no JSON form or the line would be over
    /// [`LINE_LIMIT`], and then adds nothing.
    pub fn append<E: Serialize>(&mut self, record: Record<E>) -> io::Result<()> {
        let (event, mut chain) = (serde_json::to_value(&record.event)?, self.chain);
        let line = chain.write(record.map(|_| event));
        if line.len() > LINE_LIMIT {
            let cause = format!("a line of a trace may have {LINE_LIMIT} bytes at most");
            return Err(io::Error::new(io::ErrorKind::InvalidInput, cause));
        }
        self.chain = chain;
        self.waiting += &line;
        Ok(())
    }

    /// Writes the steps that wait, and seals them, with no fsync. After an error it may be tried
    /// again.
    pub fn flush(&mut self) -> io::Result<()> {
        if self.waiting.is_empty() {
            return Ok(());
        }
        self.out.seek(SeekFrom::Start(self.end))?;
        self.out.write_all(self.waiting.as_bytes())?;
        self.seal()?;
        self.end += self.waiting.len() as u64;
        self.waiting.clear();
        Ok(())
    }

    /// Flushes, and gives back what the trace was written to.
    pub fn finish(mut self) -> io::Result<W> {
        self.flush()?;
        Ok(self.out)
    }

    fn seal(&mut self) -> io::Result<()> {
        let line = self.header.write(&self.chain);
        self.out.rewind()?;
        self.out.write_all(line.as_bytes())?;
        self.end = self.end.max(line.len() as u64);
        self.out.flush()
    }
}

fn scan(file: &File, header: &Header, stored: Option<u64>) -> io::Result<Intact> {
    let mut intact = Intact { chain: header.chain(), end: 0, loss: None };
    let (mut input, mut bytes, mut seal) = (BufReader::new(file), Vec::new(), None);
    let fresh = header.write(&intact.chain);
    let words = |(Flaw::Altered(cause) | Flaw::Malformed { cause, .. })| cause;
    for line in 1.. {
        bytes.clear();
        input.by_ref().take(LINE_LIMIT as u64).read_until(b'\n', &mut bytes)?;
        let (text, mut chain) = (String::from_utf8_lossy(&bytes), intact.chain);
        let torn = !text.ends_with('\n') && bytes.len() < LINE_LIMIT;
        let outcome = match &seal {
            None if torn && fresh.as_bytes().starts_with(&bytes) => break,
            None => Header::read(&text).map_err(words).and_then(|(found, sealed)| {
                seal = Some(sealed);
                if found != *header {
                    return Err("this is the trace of another agent, protocol or group".to_owned());
                }
                let same = text.len() == fresh.len();
                same.then_some(()).ok_or_else(|| "another program has saved this trace".to_owned())
            }),
            Some(seal) if seal.contradicts(&chain) => Err("the seal does not fit".to_owned()),
            Some(seal) if torn && chain.steps() >= seal.steps => break,
            Some(seal) if torn => Err(format!("the trace ends, and had {} steps", seal.steps)),
            Some(_) if stored == Some(chain.steps()) => Err("the store ends here".to_owned()),
            Some(_) => chain.read(&text).map(drop).map_err(words),
        };
        if let Err(cause) = outcome {
            intact.loss = Some((line, cause));
            break;
        }
        (intact.chain, intact.end) = (chain, intact.end + bytes.len() as u64);
    }
    Ok(intact)
}
