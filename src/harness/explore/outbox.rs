//! The engine's end of the stream of executions.

use std::sync::mpsc::SyncSender;

/// Executions travel in batches that double up to this many, or this many bytes.
const MAX_BATCH: (usize, usize) = (256, 256 << 10);

pub(super) struct Outbox<E> {
    sender: SyncSender<Vec<E>>,
    pub unsent: Vec<E>,
    full_at: usize,
    bytes: usize,
    count: u64,
}

impl<E> Outbox<E> {
    pub fn new(sender: SyncSender<Vec<E>>) -> Self {
        Outbox {
            sender,
            unsent: Vec::new(),
            full_at: 1,
            bytes: 0,
            count: 0,
        }
    }

    /// Returns how many there have been.
    pub fn push(&mut self, execution: E, bytes: usize) -> u64 {
        self.unsent.push(execution);
        self.bytes += bytes;
        if self.unsent.len() >= self.full_at || self.bytes >= MAX_BATCH.1 {
            self.send();
        }
        self.count += 1;
        self.count
    }

    /// Sends what is left, and then the empty batch that marks the orderly end of the stream.
    pub fn close(&mut self) {
        if !self.unsent.is_empty() {
            self.send();
        }
        self.send();
    }

    fn send(&mut self) {
        (self.full_at, self.bytes) = (MAX_BATCH.0.min(2 * self.full_at), 0);
        // The receiver cancels the search when it goes.
        let _ = self.sender.send(std::mem::take(&mut self.unsent));
    }
}
