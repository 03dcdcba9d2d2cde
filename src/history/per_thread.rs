//! The latest operation of each thread.

use rustc_hash::FxHashMap;

/// Threads with numbers below this, or below the number of operations, are kept in a table, which
/// is quicker than a map. A format without threads gives each operation its own.
const TABLE: usize = 1 << 8;

pub(crate) struct PerThread {
    /// One more than the operation's number, or 0.
    table: Vec<usize>,
    limit: usize,
    others: FxHashMap<u32, usize>,
}

impl PerThread {
    pub fn new(operations: usize) -> Self {
        PerThread {
            table: Vec::new(),
            limit: operations.max(TABLE),
            others: FxHashMap::default(),
        }
    }

    /// Sets the operation of `thread`, and gives its previous one.
    #[inline(always)]
    pub fn replace(&mut self, thread: u32, operation: usize) -> Option<usize> {
        let index = thread as usize;
        if index >= self.limit {
            return self.others.insert(thread, operation);
        } else if index >= self.table.len() {
            self.table.resize(index + 1, 0);
        }
        std::mem::replace(&mut self.table[index], operation + 1).checked_sub(1)
    }
}
