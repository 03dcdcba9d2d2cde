//! The shared variables that one execution knows.

use rustc_hash::FxHashMap;

use super::races::PlainCell;
use super::statics::{self, Bytes};

/// Names a variable within one execution.
pub(in crate::engine) type Index = usize;

#[derive(Default)]
pub(in crate::engine) struct Variables {
    count: usize,
    pub cells: FxHashMap<Index, PlainCell>,
    /// Variables that have no room for a stamp.
    by_address: FxHashMap<usize, Index>,
    by_key: FxHashMap<Option<i64>, Index>,
    statics: FxHashMap<usize, (Bytes, Index)>,
}

impl Variables {
    pub fn add(&mut self) -> Index {
        self.count += 1;
        self.count - 1
    }

    #[cfg(feature = "cli")]
    pub fn count(&self) -> usize {
        self.count
    }

    pub fn at_address(&mut self, address: usize) -> Index {
        let index = *self.by_address.entry(address).or_insert(self.count);
        self.count = self.count.max(index + 1);
        index
    }

    /// A variable that stands for the order of some steps: those that concern `key`, or those
    /// that a search is asked to keep in order.
    pub fn of_key(&mut self, key: Option<i64>) -> Index {
        let index = *self.by_key.entry(key).or_insert(self.count);
        self.count = self.count.max(index + 1);
        index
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
            let index = self.add();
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
