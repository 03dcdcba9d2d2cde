//! Finds the steps of an execution whose order made a difference, so that a trace can mark them.

use rustc_hash::FxHashMap;

use super::program::Execution;
use crate::engine::Event;

/// What is known of one event in the log.
#[derive(Clone, Copy, Default)]
pub(super) struct Part {
    /// The position of its operation.
    pub operation: Option<usize>,
    /// If it conflicts, the number of its word among those that have conflicts.
    pub word: Option<usize>,
    /// If it is a stale load, the index of the newest write, which it missed.
    pub missed: Option<usize>,
}

/// A step conflicts with the write before it, and a write with the reads since that one, if they belong
/// to operations that overlap.
pub(super) fn parts(execution: &Execution) -> Vec<Part> {
    let (events, operations) = (&execution.log.events, &execution.operations);
    let mut parts = vec![Part::default(); events.len()];
    let (mut current, mut words) = (FxHashMap::default(), FxHashMap::default());
    let mut latest = FxHashMap::<_, (Option<usize>, Vec<usize>)>::default();
    for (index, &(thread, event)) in events.iter().enumerate() {
        if let Event::Call(position) = event {
            current.insert(thread, position);
        }
        let own = current.get(&thread).copied();
        parts[index].operation = own;
        let Event::Access(_, _, on) = event else {
            continue;
        };
        let (write, reads) = latest.entry(on.variable).or_default();
        parts[index].missed = write.filter(|_| on.stale);
        for &earlier in write.iter().chain(reads.iter().filter(|_| on.writes)) {
            let overlap = parts[earlier]
                .operation
                .zip(own)
                .is_some_and(|(theirs, own)| {
                    (operations[theirs].ret).is_none_or(|ret| ret > operations[own].call)
                });
            if overlap && events[earlier].0 != thread {
                let next = words.len();
                let word = Some(*words.entry(on.variable).or_insert(next));
                (parts[earlier].word, parts[index].word) = (word, word);
            }
        }
        match on.writes {
            true => (*write, *reads) = (Some(index), Vec::new()),
            false => reads.push(index),
        }
    }
    parts
}
