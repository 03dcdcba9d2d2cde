//! Unpacks gzip and zstd as they are read, and names the binary formats that are not read.

use std::io::{self, BufRead, BufReader, Cursor, Read};

use flate2::read::MultiGzDecoder;
use ruzstd::decoding::errors::{FrameDecoderError, ReadFrameHeaderError};
use ruzstd::decoding::{BlockDecodingStrategy, FrameDecoder};

use crate::check::read_budget::ReadBudget;

/// How each begins, and what is said of it.
const REFUSED: [(&[u8], &str); 6] = [
    (b"\xfd7zXZ\0", "xz; unpack it, or use gzip or zstd"),
    (b"BZh", "bzip2; unpack it, or use gzip or zstd"),
    (b"\x04\x22\x4d\x18", "lz4; unpack it, or use gzip or zstd"),
    (
        b"PK\x03\x04",
        "a zip archive or a workbook; unpack it, or export the history as text",
    ),
    (b"PAR1", "Parquet; export the history as JSON Lines"),
    (
        b"JEPSEN\0",
        "Jepsen's binary store; give the history.edn beside it",
    ),
];

pub(super) fn unpacked<'a>(
    mut source: impl Read + 'a,
    budget: &'a ReadBudget,
) -> io::Result<Box<dyn Read + 'a>> {
    let mut start = Vec::new();
    source.by_ref().take(7).read_to_end(&mut start)?;
    if let Some((_, what)) = REFUSED.iter().find(|it| start.starts_with(it.0)) {
        return Err(io::Error::other(format!("this is {what}")));
    }
    let source = Cursor::new(start.clone()).chain(source);
    Ok(match start[..] {
        [0x1f, 0x8b, ..] => Box::new(Named("gzip", MultiGzDecoder::new(source))),
        // The second is a frame to be skipped, with which pzstd begins.
        [0x28, 0xb5, 0x2f, 0xfd, ..] | [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..] => {
            Box::new(Named("zstd", Zstd::new(source, budget)))
        }
        _ => Box::new(source),
    })
}

/// Says in its errors what was being unpacked.
struct Named<R>(&'static str, R);

impl<R: Read> Read for Named<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.1.read(buffer).map_err(|error| {
            let cause = format!("the {} data is cut off or damaged: {error}", self.0);
            io::Error::new(error.kind(), cause)
        })
    }
}

/// Any number of frames, each held to its checksum if it has one.
struct Zstd<'a, R> {
    source: BufReader<R>,
    frame: FrameDecoder,
    in_frame: bool,
    budget: &'a ReadBudget,
}

impl<'a, R: Read> Zstd<'a, R> {
    fn new(source: R, budget: &'a ReadBudget) -> Self {
        Zstd {
            source: BufReader::new(source),
            frame: FrameDecoder::new(),
            in_frame: false,
            budget,
        }
    }

    fn begin_frame(&mut self) -> io::Result<()> {
        // The decoder keeps a window of what it has unpacked, in a ring of up to twice that size.
        let allowed = self.budget.memory() as u64 / 4;
        (self.frame).set_max_window_size(self.frame.max_window_size().min(allowed));
        match self.frame.reset(&mut self.source) {
            Ok(()) => self.in_frame = true,
            Err(FrameDecoderError::ReadFrameHeaderError(ReadFrameHeaderError::SkipFrame {
                length,
                ..
            })) => {
                let mut skipped = self.source.by_ref().take(length.into());
                if io::copy(&mut skipped, &mut io::sink())? < length.into() {
                    return Err(io::ErrorKind::UnexpectedEof.into());
                }
            }
            Err(error) => {
                if let FrameDecoderError::WindowSizeTooBig { requested, max } = error
                    && max == allowed
                {
                    self.budget.buffer(requested.saturating_mul(4) as usize)?;
                }
                return Err(io::Error::other(error));
            }
        }
        Ok(())
    }

    fn end_frame(&mut self) -> io::Result<()> {
        self.in_frame = false;
        let stated = self.frame.get_checksum_from_data();
        match stated.is_none() || stated == self.frame.get_calculated_checksum() {
            true => Ok(()),
            false => Err(io::Error::other("its checksum is wrong")),
        }
    }
}

impl<R: Read> Read for Zstd<'_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.frame.can_collect() == 0 {
            if self.in_frame && self.frame.is_finished() {
                self.end_frame()?;
            } else if self.in_frame {
                let one = BlockDecodingStrategy::UptoBlocks(1);
                (self.frame.decode_blocks(&mut self.source, one)).map_err(io::Error::other)?;
            } else if self.source.fill_buf()?.is_empty() {
                return Ok(0);
            } else {
                self.begin_frame()?;
            }
        }
        self.frame.read(buffer)
    }
}
