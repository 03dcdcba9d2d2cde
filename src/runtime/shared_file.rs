//! Words in a file, which outlast the process that writes them however it ends.

use std::fs::File;
use std::io::{self, Read, Seek};
use std::sync::atomic::AtomicU64;

use memmap2::MmapRaw;

pub(crate) struct FileWords(MmapRaw);

impl FileWords {
    /// Makes `file` hold `count` zeros. Nothing else may shorten it while this lives.
    pub fn new(mut file: &File, count: usize) -> io::Result<Self> {
        // Written out, so that a full disk is an error now and not a fault later.
        let bytes = (count * size_of::<u64>()) as u64;
        file.rewind()?;
        io::copy(&mut io::repeat(0).take(bytes), &mut file)?;
        file.set_len(bytes)?;
        MmapRaw::map_raw(file).map(FileWords)
    }

    pub fn words(&self) -> &[AtomicU64] {
        // SAFETY: a mapping is aligned and lives as long as `self`, and any bits are a valid word.
        unsafe {
            std::slice::from_raw_parts(self.0.as_ptr().cast(), self.0.len() / size_of::<u64>())
        }
    }
}
