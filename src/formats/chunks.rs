//! Parses a stream of records on several threads, a chunk at a time.
//!
//! The stream is cut where a record seems to end, and each chunk is parsed on that guess. The
//! results are taken in order, so a wrong guess shows: the chunk before it ends within a record.
//! That record and the next chunk are then parsed again as one. So the cuts decide only the speed.

use std::collections::VecDeque;
use std::sync::mpsc::{self, Receiver, Sender, TryRecvError};
use std::thread::{self, Scope};

use super::scanner::{MAX_RECORD, Scanner, too_long};
use crate::history::builder::Flaw;

/// Small enough to stay in a core's cache between being read and being parsed.
const CHUNK: usize = 128 << 10;
/// How many chunks a worker is given at a time, and how many may await their turn.
const PER_WORKER: usize = 3;
const MOST_AHEAD: usize = 12;
/// With more workers than this, they would wait for the thread that reads.
const MOST_WORKERS: usize = 3;

/// How far a chunk has been parsed.
#[derive(Clone, Copy, Default)]
pub(super) struct Progress {
    /// The end of the last whole record.
    pub at: usize,
    /// How many line ends lie before that.
    pub lines: usize,
    /// Whether the bracket around all the records has been closed.
    pub closed: bool,
}

/// A format whose records can be parsed apart. Its lines count from 0 at the start of a chunk.
pub(super) trait Parser: Sync {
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
    ) -> Result<(), Flaw>;
}

struct Chunk {
    /// Longer than the text, so that it can be filled again without being cleared.
    buffer: Vec<u8>,
    length: usize,
    is_last: bool,
}

struct Parsed<B> {
    batch: B,
    progress: Progress,
    result: Result<(), Flaw>,
}

fn parse<P: Parser>(parser: &P, text: &[u8], is_last: bool, closed: bool) -> Parsed<P::Batch> {
    let mut batch = P::Batch::default();
    let mut progress = Progress {
        closed,
        ..Progress::default()
    };
    let result = parser.parse(text, is_last, &mut progress, &mut batch);
    Parsed {
        batch,
        progress,
        result,
    }
}

impl Chunk {
    fn parse<P: Parser>(self, parser: &P) -> (Chunk, Parsed<P::Batch>) {
        let parsed = parse(parser, &self.buffer[..self.length], self.is_last, false);
        (self, parsed)
    }
}

struct Worker<B> {
    chunks: Sender<Chunk>,
    results: Receiver<(Chunk, Parsed<B>)>,
    busy_with: usize,
}

impl<B: Send> Worker<B> {
    fn spawn<'s, P: Parser<Batch = B>>(scope: &'s Scope<'s, '_>, parser: &'s P) -> Option<Self>
    where
        B: 's,
    {
        let ((chunks, inbox), (outbox, results)) = (mpsc::channel::<Chunk>(), mpsc::channel());
        let work = move || (inbox.iter()).all(|chunk| outbox.send(chunk.parse(parser)).is_ok());
        // Without a worker, the thread that reads does all the parsing.
        thread::Builder::new().spawn_scoped(scope, work).ok()?;
        Some(Worker {
            chunks,
            results,
            busy_with: 0,
        })
    }
}

/// A chunk that awaits its turn.
enum Slot<B> {
    Done(Chunk, Parsed<B>),
    WithWorker(usize),
}

/// Takes the chunks' results in order, and mends the wrong guesses.
struct Joiner<'a, P, F> {
    parser: &'a P,
    take: F,
    line: usize,
    closed: bool,
    /// The text from the start of a record that no chunk so far has completed.
    rest: Vec<u8>,
    /// How long that was when it was last parsed.
    tried: usize,
}

impl<P: Parser, F: FnMut(P::Batch, &[u8], usize) -> Result<(), Flaw>> Joiner<'_, P, F> {
    fn join(&mut self, chunk: &Chunk, mut parsed: Parsed<P::Batch>) -> Result<(), Flaw> {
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
        let Progress { at, lines, closed } = parsed.progress;
        (self.take)(parsed.batch, text, self.line)?;
        (parsed.result).map_err(|(line, cause)| (self.line + line, cause))?;
        (self.line, self.closed) = (self.line + lines, closed);
        (self.rest, self.tried) = (text[at..].to_vec(), text.len() - at);
        match self.tried > MAX_RECORD {
            true => Err(too_long(self.line)),
            false => Ok(()),
        }
    }
}

/// Parses the rest of the stream. `take` gets each batch in order, with its text and first line.
pub(super) fn read<P: Parser>(
    scanner: &mut Scanner<'_>,
    parser: &P,
    take: impl FnMut(P::Batch, &[u8], usize) -> Result<(), Flaw>,
) -> Result<(), Flaw> {
    let mut joiner = Joiner {
        parser,
        take,
        line: scanner.line,
        closed: false,
        rest: Vec::new(),
        tried: 0,
    };
    thread::scope(|scope| {
        let mut workers: Option<Vec<Worker<P::Batch>>> = None;
        let (mut slots, mut spare) = (VecDeque::new(), Vec::new());
        let (mut overhang, mut ended, mut failure) = (Vec::new(), false, None);
        loop {
            if !ended {
                let held = (slots.len() + spare.len()) * CHUNK + 2 * joiner.rest.len();
                let buffer = spare.pop().unwrap_or_else(|| vec![0; CHUNK]);
                let (chunk, result) = next_chunk(scanner, parser, buffer, &mut overhang, held);
                failure = result.err();
                ended = chunk.is_last || failure.is_some();
                if workers.is_none() && !ended {
                    let others = thread::available_parallelism().map_or(0, |it| it.get() - 1);
                    let spawned =
                        (0..others.min(MOST_WORKERS)).map_while(|_| Worker::spawn(scope, parser));
                    workers = Some(spawned.collect());
                }
                let mut all = workers.iter_mut().flatten().enumerate();
                match all.find(|(_, worker)| worker.busy_with < PER_WORKER && !ended) {
                    Some((number, worker)) => {
                        worker.chunks.send(chunk).expect("a parser has panicked");
                        worker.busy_with += 1;
                        slots.push_back(Slot::WithWorker(number));
                    }
                    None => {
                        let (chunk, parsed) = chunk.parse(parser);
                        slots.push_back(Slot::Done(chunk, parsed));
                    }
                }
            }
            while let Some(slot) = slots.pop_front() {
                let (chunk, parsed) = match slot {
                    Slot::Done(chunk, parsed) => (chunk, parsed),
                    Slot::WithWorker(number) => {
                        let worker = &mut workers.as_mut().expect("it has a worker")[number];
                        let result = match worker.results.try_recv() {
                            Err(TryRecvError::Empty) if !ended && slots.len() < MOST_AHEAD => {
                                slots.push_front(Slot::WithWorker(number));
                                break;
                            }
                            early => early.or_else(|_| worker.results.recv()),
                        };
                        worker.busy_with -= 1;
                        result.expect("a parser has panicked")
                    }
                };
                joiner.join(&chunk, parsed)?;
                spare.push(chunk.buffer);
            }
            if ended {
                return failure.map_or(Ok(()), |cause| Err((joiner.line, cause)));
            }
        }
    })
}

/// Fills `buffer` with `overhang` and what follows, and leaves there what lies past its boundary.
/// If reading fails, the chunk holds what came before.
fn next_chunk(
    scanner: &mut Scanner<'_>,
    parser: &impl Parser,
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
    (
        Chunk {
            buffer,
            length,
            is_last,
        },
        result,
    )
}
