//! Reads from a source that may stall, such as standard input, without stalling with it.

use std::fs::File;
use std::io::{self, Cursor, ErrorKind, Read};
use std::path::PathBuf;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, SyncSender};
use std::thread;
use std::time::Duration;

use crate::check::read_meter::ReadMeter;

const CHUNK: usize = 64 << 10;
const CHUNKS_AHEAD: usize = 4;
/// How long a read waits between two looks at the limits.
const TICK: Duration = Duration::from_millis(20);

/// A blocked read cannot be called off, so a thread of its own does the reading. If a limit runs
/// out, that thread is left behind, and ends when its read returns.
pub struct Pipe<'a> {
    chunks: Receiver<io::Result<Vec<u8>>>,
    current: Cursor<Vec<u8>>,
    meter: &'a ReadMeter,
}

impl<'a> Pipe<'a> {
    /// Reads the file at `path`, or else standard input. That thread opens the file too, since
    /// opening a named pipe waits for a writer.
    pub fn new(path: Option<PathBuf>, meter: &'a ReadMeter) -> io::Result<Self> {
        let (sender, chunks) = mpsc::sync_channel(CHUNKS_AHEAD);
        thread::Builder::new().spawn(move || {
            if let Err(error) = forward(path, &sender) {
                // If nobody listens any more, there is nobody to tell.
                let _ = sender.send(Err(error));
            }
        })?;
        Ok(Pipe {
            chunks,
            current: Cursor::default(),
            meter,
        })
    }
}

fn forward(path: Option<PathBuf>, sender: &SyncSender<io::Result<Vec<u8>>>) -> io::Result<()> {
    let mut source: Box<dyn Read> = match path {
        Some(path) => Box::new(File::open(path)?),
        None => Box::new(io::stdin()),
    };
    let mut buffer = vec![0; CHUNK];
    loop {
        match source.read(&mut buffer) {
            Ok(0) => return Ok(()),
            Ok(count) if sender.send(Ok(buffer[..count].to_vec())).is_err() => return Ok(()),
            Err(error) if error.kind() != ErrorKind::Interrupted => return Err(error),
            _ => {}
        }
    }
}

impl Read for Pipe<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.current.position() == self.current.get_ref().len() as u64 {
            let received = self.chunks.recv_timeout(TICK);
            // Ctrl-C also ends the writer of a pipeline, which must not pass for a cut-off file.
            self.meter.poll()?;
            match received {
                Ok(chunk) => self.current = Cursor::new(chunk?),
                Err(RecvTimeoutError::Timeout) => {}
                Err(RecvTimeoutError::Disconnected) => break,
            }
        }
        self.current.read(buffer)
    }
}
