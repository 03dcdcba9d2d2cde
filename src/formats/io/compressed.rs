//! Unpacks gzip and zstd as they are read, and names the binary formats that are not read.

use std::io::{self, BufRead, BufReader, Cursor, Read};

use flate2::bufread::GzDecoder;
use ruzstd::decoding::errors::{FrameDecoderError, ReadFrameHeaderError};
use ruzstd::decoding::{BlockDecodingStrategy, FrameDecoder};

use crate::check::read_meter::ReadMeter;

const CHUNK: usize = 64 << 10;
/// As for the `zstd` command.
const MAX_WINDOW: u64 = 128 << 20;

/// How each begins, and what is said of it.
const REFUSED: [(&[u8], &str); 6] = [
    (b"\xfd7zXZ\0", "xz; unpack it, or use gzip or zstd"),
    (b"BZh91AY", "bzip2; unpack it, or use gzip or zstd"),
    (b"\x04\x22\x4d\x18", "lz4; unpack it, or use gzip or zstd"),
    (
        b"PK\x03\x04",
        "a zip archive or a workbook; unpack it, or export the history as text",
    ),
    (b"PAR1\x15", "Parquet; export the history as JSON Lines"),
    (
        b"JEPSEN\0",
        "Jepsen's binary store; give the history.edn beside it",
    ),
];

pub fn unpacked<'a>(
    mut source: impl Read + 'a,
    meter: &'a ReadMeter,
) -> io::Result<Box<dyn Read + 'a>> {
    let mut start = Vec::new();
    source.by_ref().take(7).read_to_end(&mut start)?;
    if let Some((_, what)) = REFUSED.iter().find(|it| start.starts_with(it.0)) {
        return Err(io::Error::other(format!("this is {what}")));
    }
    let source = Cursor::new(start.clone()).chain(source);
    let polled = |source| BufReader::with_capacity(CHUNK, Polled(source, meter));
    Ok(match start[..] {
        [0x1f, 0x8b, ..] => Box::new(Named("gzip", Gzip(Some(GzDecoder::new(polled(source)))))),
        // The second is a frame to be skipped, with which pzstd begins.
        [0x28, 0xb5, 0x2f, 0xfd, ..] | [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..] => {
            Box::new(Named("zstd", Zstd::new(polled(source), meter)))
        }
        _ => Box::new(source),
    })
}

/// Looks at the limits after each whole chunk, since any amount of input may unpack to nothing.
struct Polled<'a, R>(R, &'a ReadMeter);

impl<R: Read> Read for Polled<'_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.0.read(buffer)?;
        if count >= CHUNK {
            self.1.poll()?;
        }
        Ok(count)
    }
}

/// Any number of members. Zeros may follow each, as from a tape or a block device.
struct Gzip<R>(Option<GzDecoder<R>>);

impl<R: BufRead> Read for Gzip<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while let Some(member) = &mut self.0 {
            let count = member.read(buffer)?;
            if count > 0 || buffer.is_empty() {
                return Ok(count);
            }
            while member.get_mut().fill_buf()?.first() == Some(&0) {
                member.get_mut().consume(1);
            }
            let ended = member.get_mut().fill_buf()?.is_empty();
            let done = self.0.take().filter(|_| !ended);
            self.0 = done.map(|it| GzDecoder::new(it.into_inner()));
        }
        Ok(0)
    }
}

/// Says in its errors what was being unpacked.
struct Named<R>(&'static str, R);

impl<R: Read> Read for Named<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.1.read(buffer).map_err(|error| {
            if error.kind() == io::ErrorKind::Unsupported {
                return error;
            }
            let cause = format!("the {} data is cut off or damaged: {error}", self.0);
            io::Error::new(error.kind(), cause)
        })
    }
}

/// Keeps a copy of what is read.
struct Recorded<R>(R, Vec<u8>);

impl<R: Read> Read for Recorded<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.0.read(buffer)?;
        self.1.extend(&buffer[..count]);
        Ok(count)
    }
}

/// Any number of frames, each held to its checksum if it has one.
struct Zstd<'a, R> {
    source: R,
    frame: FrameDecoder,
    in_frame: bool,
    meter: &'a ReadMeter,
}

impl<'a, R: BufRead> Zstd<'a, R> {
    fn new(source: R, meter: &'a ReadMeter) -> Self {
        Zstd {
            source,
            frame: FrameDecoder::new(),
            in_frame: false,
            meter,
        }
    }

    fn begin_frame(&mut self) -> io::Result<()> {
        // The decoder tells the size of a frame's window only as it refuses the frame.
        let mut header = Recorded(&mut self.source, Vec::new());
        self.frame.set_max_window_size(0);
        let mut begun = self.frame.reset(&mut header);
        if let Err(FrameDecoderError::WindowSizeTooBig { requested, .. }) = begun
            && requested <= MAX_WINDOW
        {
            // It keeps the window in a ring, which doubles beside its old self.
            (self.meter).unpack(requested.next_power_of_two() as usize / 2 * 3)?;
            self.frame.set_max_window_size(requested);
            begun = self.frame.reset(&header.1[..]);
        }
        match begun {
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
            Err(FrameDecoderError::WindowSizeTooBig { .. }) => {
                let cause = "its zstd window is over 128 MiB; pipe it through `zstd -dc --long=31`";
                return Err(io::Error::new(io::ErrorKind::Unsupported, cause));
            }
            Err(error) => return Err(io::Error::other(error)),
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

impl<R: BufRead> Read for Zstd<'_, R> {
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
