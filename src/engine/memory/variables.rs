//! The shared variables that one execution knows.

use std::ops::Range;

use rustc_hash::FxHashMap;

use super::races::PlainCell;
use super::statics::{self, Bytes};

/// Names a variable within one execution.
pub(in crate::engine) type Index = usize;

// These stand for the engine's own shared state.
/// The order of the paper's steps that a search is asked to keep.
pub(in crate::engine) const PAPER_STEPS: Index = 0;
/// What is deferred until threads unpin, and what is due.
pub(in crate::engine) const DEFERRED: Index = 1;
/// Which memory is known to be a node's.
pub(in crate::engine) const UNKNOWN_NODES: Index = 2;
pub(in crate::engine) const DEAD_ARCS: Index = 3;
pub(in crate::engine) const RARE_EVENT: Index = 4;
/// The clock that a library reads.
#[cfg(feature = "cli")]
pub(in crate::engine) const TIME: Index = 5;
/// Whether each thread is pinned.
pub(in crate::engine) const PINS: Range<Index> = 6..6 + 16;

/// Variables are numbered as they are first used. This tells them apart in two executions that have
/// parted before that.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(in crate::engine) enum Alias {
    /// It is numbered as it is made, so no other thread can have used it before.
    New,
    /// It may be any other that is unknown.
    Unknown,
    Key(usize),
}

#[derive(Clone)]
pub(in crate::engine) struct Numbering {
    aliases: Vec<Alias>,
    by_key: FxHashMap<usize, Index>,
}

pub(in crate::engine) struct Variables {
    pub numbering: Numbering,
    pub cells: FxHashMap<Index, PlainCell>,
    /// Variables that have no room for a stamp.
    by_address: FxHashMap<usize, Index>,
    statics: FxHashMap<usize, (Bytes, Index)>,
}

impl Variables {
    pub fn new() -> Self {
        let mut aliases = Vec::with_capacity(128);
        aliases.resize(PINS.end, Alias::New);
        let by_key = FxHashMap::default();
        Variables {
            numbering: Numbering { aliases, by_key },
            cells: FxHashMap::default(),
            by_address: FxHashMap::default(),
            statics: FxHashMap::default(),
        }
    }

    pub fn add(&mut self, alias: Alias) -> Index {
        self.numbering.aliases.push(alias);
        self.count() - 1
    }

    pub fn count(&self) -> usize {
        self.numbering.aliases.len()
    }

    pub fn alias(&self, variable: Index) -> Alias {
        self.numbering.aliases[variable]
    }

    pub fn at_address(&mut self, address: usize) -> Index {
        *self.by_address.entry(address).or_insert_with(|| {
            self.numbering.aliases.push(Alias::Unknown);
            self.numbering.aliases.len() - 1
        })
    }

    /// The variable for something that has this `key` in every execution. Things that share a key
    /// only seem to conflict more often.
    pub fn of_key(&mut self, key: usize) -> Index {
        *self.numbering.by_key.entry(key).or_insert_with(|| {
            self.numbering.aliases.push(Alias::Key(key));
            self.numbering.aliases.len() - 1
        })
    }

    /// Whatever is next at `address` is another variable.
    pub fn vacate(&mut self, address: usize) {
        self.by_address.remove(&address);
    }

    /// A value that `owns` resources can be copied only if it holds none, as a constant does.
    pub fn copy_of_static(
        &mut self,
        number: usize,
        owns: bool,
    ) -> Result<(*mut u8, Index), &'static str> {
        if !self.statics.contains_key(&number) {
            let copy = statics::initial_values()[number].clone();
            if owns && copy.holds_heap_pointer() {
                return Err(
                    "a static was given its value at run time, so no execution can begin with a \
                     fresh one. Use the `LazyLock` or `OnceLock` of `drop_in::sync`",
                );
            }
            let index = self.add(Alias::Unknown);
            self.statics.insert(number, (copy, index));
        }
        let (copy, index) = &self.statics[&number];
        Ok((copy.start(), *index))
    }

    pub fn keep_static(&mut self, number: usize) {
        (self.statics.entry(number)).and_modify(|(copy, _)| copy.keep());
    }

    /// Whether a node may be reachable from a static.
    pub fn statics_hold_pointers(&self) -> bool {
        (self.statics.values()).any(|(copy, _)| copy.holds_heap_pointer())
    }
}
