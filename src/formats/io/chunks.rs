//! Parses a stream of records on several threads, a chunk at a time.
//!
//! The stream is cut where a record seems to end, and each chunk is parsed on that guess. The
//! results are taken in order, so a wrong guess shows: the chunk before it ends within a record.
//! That record and the next chunk are then parsed again as one. So the cuts decide only the speed.

use std::cell::{Cell, RefCell};
use std::ops::ControlFlow;

use super::scanner::{MAX_RECORD, Scanner, too_long};
use crate::history::builder::LineError;
use crate::parallel::{self, Pace};

/// Small enough to stay in a core's cache between being read and being parsed.
const CHUNK: usize = 128 << 10;
/// How many chunks may await their turn, for each thread.
const PER_WORKER: usize = 3;
/// With more threads than this, they would wait for the one that reads.
const MOST_WORKERS: usize = 4;

/// How far a chunk has been parsed.
#[derive(Clone, Copy, Default)]
pub struct Progress {
    /// The end of the last whole record.
    pub at: usize,
    /// How many line ends lie before that.
    pub lines: usize,
    /// Whether the bracket around all the records has been closed.
    pub closed: bool,
}

/// A format whose records can be parsed apart. Its lines count from 0 at the start of a chunk.
pub trait Parser: Sync {
    /// The records of one chunk.
    type Batch: Default + Send;

    /// Where a late record of `text` is likely to start.
    fn boundary(&self, text: &[u8]) -> Option<usize>;

    /// Adds the records of `text` to `batch`. Unless `is_last`, it stops before an incomplete one.
    fn parse(
        &self,
        text: &[u8],
        is_last: bool,
        progress: &mut Progress,
        batch: &mut Self::Batch,
    ) -> Result<(), LineError>;
}

struct Chunk {
    /// Longer than the text, so that it can be filled again without being cleared.
    buffer: Vec<u8>,
    length: usize,
    is_last: bool,
}

/// A batch, how far it goes, and what is wrong after that.
type Parsed<B> = (B, Progress, Result<(), LineError>);

/// Gets each batch in order, with its text and its first line.
type Take<'a, B> = &'a mut dyn FnMut(B, &[u8], usize) -> Result<(), LineError>;

fn parse<P: Parser + ?Sized>(
    parser: &P,
    text: &[u8],
    is_last: bool,
    closed: bool,
) -> Parsed<P::Batch> {
    let (mut batch, mut progress) = (P::Batch::default(), Progress::default());
    progress.closed = closed;
    let result = parser.parse(text, is_last, &mut progress, &mut batch);
    (batch, progress, result)
}

/// Takes the chunks' results in order, and mends the wrong guesses.
struct Joiner<'a, B> {
    parser: &'a dyn Parser<Batch = B>,
    take: Take<'a, B>,
    line: usize,
    closed: bool,
    /// The text from the start of a record that no chunk so far has completed.
    rest: Vec<u8>,
    /// How long that was when it was last parsed.
    tried: usize,
}

impl<B: Default + Send> Joiner<'_, B> {
    fn join(&mut self, chunk: &Chunk, mut parsed: Parsed<B>) -> Result<(), LineError> {
        let mut joined = std::mem::take(&mut self.rest);
        let mut text = &chunk.buffer[..chunk.length];
        if !joined.is_empty() || self.closed {
            joined.extend_from_slice(text);
            // Waiting for twice the text keeps the time for a long record linear.
            if joined.len() < (2 * self.tried).min(MAX_RECORD) && !chunk.is_last {
                self.rest = joined;
                return Ok(());
            }
            text = &joined;
            parsed = parse(self.parser, text, chunk.is_last, self.closed);
        }
        let (batch, Progress { at, lines, closed }, result) = parsed;
        (self.take)(batch, text, self.line)?;
        result.map_err(|(line, cause)| (self.line + line, cause))?;
        (self.line, self.closed) = (self.line + lines, closed);
        (self.rest, self.tried) = (text[at..].to_vec(), text.len() - at);
        match self.tried > MAX_RECORD {
            true => Err(too_long(self.line)),
            false => Ok(()),
        }
    }
}

/// Parses the rest of the stream.
pub fn read<B: Default + Send>(
    scanner: &mut Scanner<'_>,
    parser: &dyn Parser<Batch = B>,
    take: Take<'_, B>,
) -> Result<(), LineError> {
    let mut joiner = Joiner {
        parser,
        take,
        line: scanner.line,
        closed: false,
        rest: Vec::new(),
        tried: 0,
    };
    // The buffers that are free, and how many bytes those and the others take.
    let (spare, held, unjoined) = (RefCell::new(Vec::new()), Cell::new(0), Cell::new(0));
    let (mut overhang, mut ended, mut failure) = (Vec::new(), false, None);
    let mut chunks = std::iter::from_fn(|| {
        (!ended).then_some(())?;
        let buffer = spare.borrow_mut().pop().unwrap_or_else(|| {
            held.set(held.get() + CHUNK);
            vec![0; CHUNK]
        });
        let bytes = held.get() + 2 * unjoined.get();
        let (chunk, result) = next_chunk(scanner, parser, buffer, &mut overhang, bytes);
        failure = result.err();
        ended = chunk.is_last || failure.is_some();
        Some(chunk)
    })
    .peekable();
    let workers = match chunks.peek().is_some_and(|first| first.is_last) {
        true => 1,
        false => parallel::cores().min(MOST_WORKERS),
    };
    let pace = Pace {
        workers,
        ahead: PER_WORKER * workers,
        joins_in: true,
    };
    let work = |chunk: Chunk, _: &_| {
        let parsed = parse(parser, &chunk.buffer[..chunk.length], chunk.is_last, false);
        (chunk, parsed)
    };
    let mut joined = Ok(());
    parallel::in_order(&mut chunks, pace, &work, &mut |(chunk, parsed)| {
        joined = joiner.join(&chunk, parsed);
        unjoined.set(joiner.rest.len());
        spare.borrow_mut().push(chunk.buffer);
        match joined {
            Ok(()) => ControlFlow::Continue(()),
            Err(_) => ControlFlow::Break(()),
        }
    });
    joined?;
    failure.map_or(Ok(()), |cause| Err((joiner.line, cause)))
}

/// Fills `buffer` with `overhang` and what follows, and leaves there what lies past its boundary.
/// If reading fails, the chunk holds what came before.
fn next_chunk(
    scanner: &mut Scanner<'_>,
    parser: &(impl Parser + ?Sized),
    mut buffer: Vec<u8>,
    overhang: &mut Vec<u8>,
    held: usize,
) -> (Chunk, Result<(), String>) {
    let mut length = overhang.len();
    buffer[..length].copy_from_slice(overhang);
    overhang.clear();
    let result = scanner.fill(&mut buffer, &mut length, held);
    let is_last = result.is_ok() && length < CHUNK;
    if length == CHUNK {
        let half = CHUNK / 2;
        length = (parser.boundary(&buffer[half..])).map_or(CHUNK, |at| half + at);
        overhang.extend_from_slice(&buffer[length..]);
    }
    let chunk = Chunk {
        buffer,
        length,
        is_last,
    };
    (chunk, result)
}
