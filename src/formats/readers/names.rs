//! Numbers the few names that recur in a chunk, so that each is made sense of only once.

use rustc_hash::FxHashMap;

use crate::history::decimal::word_at;

/// How many names are remembered by a hash alone.
const RECENT: usize = 256;

/// What each of some names was found to mean.
pub struct Meanings<T> {
    /// In the order in which the names were first seen.
    pub list: Vec<T>,
    numbers: FxHashMap<Box<[u8]>, u32>,
    /// Short texts as two words and a length, each with its number. Comparing those is quicker
    /// than a look into the map.
    recent: Box<[([u64; 2], u32, u32); RECENT]>,
}

impl<T> Default for Meanings<T> {
    fn default() -> Self {
        Meanings {
            list: Vec::new(),
            numbers: FxHashMap::default(),
            recent: Box::new([([0; 2], u32::MAX, 0); RECENT]),
        }
    }
}

impl<T> Meanings<T> {
    /// The index in `list` of what `text` means. After an error it is of no further use.
    #[inline(always)]
    pub fn index(
        &mut self,
        text: &[u8],
        meaning: impl FnOnce() -> Result<T, String>,
    ) -> Result<usize, String> {
        let index = self.number(text) as usize;
        if index == self.list.len() {
            self.list.push(meaning()?);
        }
        Ok(index)
    }

    /// The number of `text`. A new text gets the next.
    #[inline(always)]
    fn number(&mut self, text: &[u8]) -> u32 {
        let length = text.len();
        let four = |at: usize| {
            u64::from(u32::from_le_bytes(
                text[at..at + 4].try_into().expect("they are four"),
            ))
        };
        // Together with the length, these two words tell the text.
        let words = match length {
            1..4 => [
                u64::from(text[0]) << 8 | u64::from(text[length / 2]),
                text[length - 1].into(),
            ],
            4..8 => [four(0), four(length - 4)],
            8..=16 => [word_at(text, 0), word_at(text, length - 8)],
            _ => return self.look_up(text),
        };
        let hash = (words[0].rotate_left(29) ^ words[1]).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        let slot = (hash >> 56) as usize;
        if (self.recent[slot].0, self.recent[slot].1) != (words, length as u32) {
            self.recent[slot] = (words, length as u32, self.look_up(text));
        }
        self.recent[slot].2
    }

    #[inline(never)]
    fn look_up(&mut self, text: &[u8]) -> u32 {
        let fresh = self.numbers.len() as u32;
        match self.numbers.get(text) {
            Some(&number) => number,
            None => *self.numbers.entry(text.into()).or_insert(fresh),
        }
    }
}
