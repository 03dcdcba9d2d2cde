//! Picks the fields that a reader wants out of JSON objects, and learns their layout as it goes.
//!
//! One writer puts the same text between two values again and again, such as `, "call": `. Each
//! such *gap* is parsed in full when it is first seen. From then on, one comparison tells that it is
//! valid and which field follows, whatever the writer's order and spacing.

use super::cell::{Cell, Field, Shape};
use super::json::Tokenizer;
use crate::formats::io::scanner::Broken;
use crate::history::decimal::word_at;

/// The longest gap that is learnt.
const WIDTH: usize = 32;
/// How many places of an object have their gaps learnt, and how many gaps each place has at most.
const PLACES: usize = 32;
const GAPS_PER_PLACE: usize = 8;
/// How many other fields of an object are kept.
const MOST_UNKNOWN: usize = 256;

/// What comes after a gap.
#[derive(Clone, Copy)]
enum Next {
    /// The value of the field with this index.
    Wanted(usize),
    /// The value of another field, whose name lies between these offsets in the gap.
    Unknown(usize, usize),
    /// Nothing, since the gap closes the object.
    End,
}

#[derive(Clone, Copy)]
struct Gap {
    /// Its bytes, padded with zeros, and a mask that hides the padding.
    bytes: [u64; WIDTH / 8],
    mask: [u64; WIDTH / 8],
    length: usize,
    lines: usize,
    next: Next,
}

impl Gap {
    /// Room for a gap. No text matches it.
    const VACANT: Gap = Gap {
        bytes: [1; WIDTH / 8],
        mask: [0; WIDTH / 8],
        length: 0,
        lines: 0,
        next: Next::End,
    };
}

/// The fields of the latest object.
pub struct Fields<'a, const N: usize> {
    pub names: [&'static str; N],
    pub cells: [Cell<'a>; N],
    /// The others.
    pub unknown: Vec<Field<'a>>,
    repeated: Option<usize>,
    /// By their place in the object.
    gaps: Vec<[Gap; GAPS_PER_PLACE]>,
}

impl<'a, const N: usize> Fields<'a, N> {
    /// A file may write the `names` in any case, and with space around them.
    pub fn named(names: [&'static str; N]) -> Self {
        Fields {
            names,
            cells: [Cell::default(); N],
            unknown: Vec::new(),
            repeated: None,
            gaps: Vec::new(),
        }
    }

    /// Passes over the object that starts at the position of `tokens`.
    #[inline(always)]
    pub fn read(&mut self, tokens: &mut Tokenizer<'a>) -> Result<(), Broken> {
        self.cells
            .iter_mut()
            .for_each(|cell| cell.shape = Shape::Absent);
        self.unknown.clear();
        self.repeated = None;
        for place in 0.. {
            let start = tokens.at;
            let next = match self.recall(place, tokens) {
                Some(next) => next,
                None => self.learn(place, tokens)?,
            };
            match next {
                Next::Wanted(index) => {
                    if self.cells[index].shape != Shape::Absent {
                        self.repeated = Some(index);
                    }
                    tokens.value(&mut self.cells[index], 0)?;
                }
                Next::Unknown(from, to) => {
                    let name = &tokens.text[start + from..start + to];
                    self.unknown.truncate(MOST_UNKNOWN - 1);
                    self.unknown.push((name, Cell::default()));
                    let (_, value) = self.unknown.last_mut().expect("one was pushed");
                    tokens.value(value, 0)?;
                }
                Next::End => break,
            }
        }
        Ok(())
    }

    /// Fails if the object gives one of the wanted fields twice.
    #[inline]
    pub fn each_once(&self) -> Result<(), String> {
        (self.repeated).map_or(Ok(()), |at| {
            Err(format!("`{}` is given twice", self.names[at]))
        })
    }

    /// Passes over a gap that has been seen at this `place`.
    #[inline(always)]
    fn recall(&self, place: usize, tokens: &mut Tokenizer<'a>) -> Option<Next> {
        let text: &[u8; WIDTH] = tokens.text[tokens.at..].first_chunk()?;
        let is_here = |gap: &&Gap| {
            let differs = |at: usize| word_at(text, 8 * at) & gap.mask[at] ^ gap.bytes[at];
            differs(0) | differs(1) == 0 && (gap.length <= 16 || differs(2) | differs(3) == 0)
        };
        let gap = self.gaps.get(place)?.iter().find(is_here)?;
        tokens.at += gap.length;
        tokens.lines += gap.lines;
        Some(gap.next)
    }

    #[inline(never)]
    fn learn(&mut self, place: usize, tokens: &mut Tokenizer<'a>) -> Result<Next, Broken> {
        let (start, lines) = (tokens.at, tokens.lines);
        let next = tokens.name(place == 0)?.map_or(Next::End, |name| {
            let text = name.text().unwrap_or_default();
            let from = name.raw.as_ptr().addr() - tokens.text.as_ptr().addr() - start;
            let index = self
                .names
                .iter()
                .position(|it| it.eq_ignore_ascii_case(text.trim()));
            index.map_or(Next::Unknown(from, from + name.raw.len()), Next::Wanted)
        });
        let (length, lines) = (tokens.at - start, tokens.lines - lines);
        if place < PLACES && length <= WIDTH {
            let places = self.gaps.len().max(place + 1);
            self.gaps.resize(places, [Gap::VACANT; GAPS_PER_PLACE]);
            if let Some(gap) = self.gaps[place].iter_mut().find(|it| it.length == 0) {
                let words = |bytes| [0, 8, 16, 24].map(|at| word_at(bytes, at));
                gap.bytes = words(&tokens.text[start..tokens.at]);
                gap.mask = words(&[u8::MAX; WIDTH][..length]);
                (gap.length, gap.lines, gap.next) = (length, lines, next);
            }
        }
        Ok(next)
    }
}
