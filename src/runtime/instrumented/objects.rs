//! The shared variables that one execution knows, and what stands for each under loom.

use std::any::Any;
use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::statics::{self, Bytes};
use super::weak::WeakWord;

/// Names a variable within one execution.
pub(super) type Index = usize;

#[derive(Default)]
pub(super) struct Objects {
    count: usize,
    loom: Vec<Option<Rc<dyn Any>>>,
    /// Variables that have no room for a stamp.
    by_address: FxHashMap<usize, Index>,
    by_key: FxHashMap<Option<i64>, Index>,
    statics: FxHashMap<usize, (Bytes, Index)>,
    /// Loom takes a word's creation for a write. So one that the workers are the first to use must
    /// come from these, which were made before the workers started.
    pub spare_words: Vec<WeakWord>,
}

impl Objects {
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

    pub fn loom<T: 'static>(&self, index: Index) -> Option<Rc<T>> {
        self.loom.get(index)?.clone()?.downcast().ok()
    }

    pub fn set_loom<T: 'static>(&mut self, index: Index, object: T) -> Rc<T> {
        let object = Rc::new(object);
        self.loom.resize(self.count, None);
        self.loom[index] = Some(object.clone());
        object
    }

    pub fn forget(&mut self, index: Index) {
        if let Some(object) = self.loom.get_mut(index) {
            *object = None;
        }
    }

    pub fn bytes(&self) -> usize {
        // Loom keeps the latest seven writes of each word, with their vector clocks.
        const BYTES_PER_LOOM_OBJECT: usize = 1500;
        (self.loom.len() + self.spare_words.len()) * BYTES_PER_LOOM_OBJECT
    }
}
