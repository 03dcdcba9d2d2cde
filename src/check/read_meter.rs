//! Holds the reading of a file to the limits on time and memory.

use std::cell::Cell;
use std::io;

use super::{Exhausted, Limits};
use crate::history::builder::LineError;

/// How much a reader may add to its memory between two looks at the limits.
const POLL_EVERY: usize = 256 << 10;

/// Shared by the layers that read one file. When a limit runs out, each layer gives up with an
/// error of its own kind, and [`ReadMeter::exhausted`] tells that from a fault in the file.
#[derive(Default)]
pub(crate) struct ReadMeter {
    limits: Limits,
    /// The memory that the reader's results take, now and at the last poll.
    held: Cell<usize>,
    polled: Cell<usize>,
    /// The memory that the text being read takes.
    buffered: Cell<usize>,
    /// The memory that unpacking it takes.
    unpacking: Cell<usize>,
    exhausted: Cell<Option<Exhausted>>,
}

impl ReadMeter {
    pub fn new(limits: &Limits) -> Self {
        ReadMeter {
            limits: limits.start(),
            ..Self::default()
        }
    }

    /// Notes that the reader's results take `bytes` by `line`. Cheap enough for each record.
    #[inline]
    pub fn hold(&self, line: usize, bytes: usize) -> Result<(), LineError> {
        self.held.set(bytes);
        if bytes.abs_diff(self.polled.get()) < POLL_EVERY {
            return Ok(());
        }
        self.poll().map_err(|limit| (line, limit.to_string()))
    }

    /// Notes that the text being read takes `bytes`, and polls.
    pub fn buffer(&self, bytes: usize) -> io::Result<()> {
        self.buffered.set(bytes);
        self.poll()
    }

    /// Notes that unpacking takes `bytes`, and polls. The most that it has taken counts.
    pub fn unpack(&self, bytes: usize) -> io::Result<()> {
        self.unpacking.set(self.unpacking.get().max(bytes));
        self.poll()
    }

    /// Fails if a limit has run out.
    pub fn poll(&self) -> io::Result<()> {
        self.polled.set(self.held.get());
        let bytes = self.held.get() + self.buffered.get() + self.unpacking.get();
        self.limits.poll(bytes).map_err(|limit| {
            self.exhausted.set(Some(limit));
            io::Error::other(limit)
        })
    }

    pub fn exhausted(&self) -> Option<Exhausted> {
        self.exhausted.get()
    }
}
