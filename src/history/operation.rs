//! Timed operations, and the rules that make a list of them a history.

use super::PerThread;

/// One call of an operation by one thread.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Operation<A> {
    /// The thread that made the call.
    pub thread: u32,
    /// What it asked for and what it got.
    pub action: A,
    /// When it was called, in any one unit.
    pub call: i64,
    /// When it returned. `None` means pending: it may take effect at any later time, or never.
    pub ret: Option<i64>,
}

impl<A> Operation<A> {
    /// An operation that is yet to be given its thread.
    #[inline]
    pub(crate) fn new(action: A, call: i64, ret: Option<i64>) -> Self {
        Operation {
            thread: 0,
            action,
            call,
            ret,
        }
    }

    /// The same call with another action.
    pub(crate) fn with<B>(&self, action: B) -> Operation<B> {
        let mut other = Operation::new(action, self.call, self.ret);
        other.thread = self.thread;
        other
    }

    /// What orders the operations of one thread, for the one at `position`.
    pub(crate) fn turn(&self, position: usize) -> (i64, bool, Option<i64>, usize) {
        (self.call, self.ret.is_none(), self.ret, position)
    }
}

/// Why a list of operations is no history. The numbers are positions in the list.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Malformed {
    /// An operation returns before it is called.
    #[error("operation {0} returns before it is called")]
    ReturnBeforeCall(usize),
    /// A thread calls the second operation while it is still in the first.
    #[error("one thread is in operations {0} and {1} at once")]
    Overlap(usize, usize),
}

/// Operations in any order, of which no thread is in two at once.
///
/// A precedes B when A returns strictly before B is called. A thread's own operations keep their
/// order even at equal times: by call, then by return (pending last), then by position.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct History<A> {
    operations: Vec<Operation<A>>,
}

impl<A> History<A> {
    /// Checks the times and makes a history. Each operation keeps its position.
    pub fn new(operations: Vec<Operation<A>>) -> Result<Self, Malformed> {
        let backwards = |op: &Operation<A>| op.ret.is_some_and(|ret| ret < op.call);
        if let Some(position) = operations.iter().position(backwards) {
            return Err(Malformed::ReturnBeforeCall(position));
        }
        // Most lists give each thread's operations in order, and then need no sort.
        if first_overlap(&operations, 0..operations.len()).is_some() {
            let mut order: Vec<usize> = (0..operations.len()).collect();
            order.sort_by_cached_key(|&i| operations[i].turn(i));
            if let Some(overlap) = first_overlap(&operations, order) {
                return Err(overlap);
            }
        }
        Ok(History { operations })
    }

    /// The operations. Witnesses and cores are positions in this slice.
    pub fn operations(&self) -> &[Operation<A>] {
        &self.operations
    }
}

fn first_overlap<A>(
    operations: &[Operation<A>],
    order: impl IntoIterator<Item = usize>,
) -> Option<Malformed> {
    let mut latest = PerThread::new(operations.len());
    order.into_iter().find_map(|i| {
        let earlier = latest.replace(operations[i].thread, i)?;
        let returned = operations[earlier].ret;
        let overlaps = returned.is_none_or(|ret| ret > operations[i].call);
        overlaps.then_some(Malformed::Overlap(earlier, i))
    })
}
