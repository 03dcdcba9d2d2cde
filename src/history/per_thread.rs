//! A value for each thread.

use rustc_hash::FxHashMap;

/// Threads with smaller numbers are kept in a table, which is quicker than a map.
const TABLE: usize = 1 << 8;

#[derive(Default)]
pub(crate) struct PerThread<T> {
    table: Vec<Option<T>>,
    others: FxHashMap<u32, T>,
}

impl<T> PerThread<T> {
    /// Sets the value of `thread`, and gives its previous one.
    #[inline(always)]
    pub fn replace(&mut self, thread: u32, value: T) -> Option<T> {
        match self.table.get_mut(thread as usize) {
            Some(slot) => slot.replace(value),
            None => self.replace_beyond(thread, value),
        }
    }

    fn replace_beyond(&mut self, thread: u32, value: T) -> Option<T> {
        if thread as usize >= TABLE {
            return self.others.insert(thread, value);
        }
        self.table.resize_with(thread as usize, || None);
        self.table.push(Some(value));
        None
    }
}
