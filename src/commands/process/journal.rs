//! A copy of the round that is being recorded, which a supervisor reads after a crash.
//!
//! The file is words: a header, and then four for each operation that the round has room for.

use std::fs::File;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::Ordering::{Relaxed, Release};

use itertools::Itertools;
use tempfile::TempPath;

use crate::End;
use crate::harness::driver::Action;
use crate::harness::recorder::{Carbon, Journal, Totals};
use crate::history::{History, Operation, Overlap};
use crate::models::container::{Answer, Container, Op, Verb};
use crate::runtime::shared_file::FileWords;

const HEADER: usize = 5;
const RECORD: usize = 4;
const PENDING: i64 = -1;

/// An operation's kind is its position here, from 1. A record of kind 0 is unused.
const KINDS: [Op; 8] = [
    Op::Insert(0),
    Op::Extract(End::Min, Answer::Unknown),
    Op::Extract(End::Max, Answer::Unknown),
    Op::Peek(End::Min, Answer::Unknown),
    Op::Peek(End::Max, Answer::Unknown),
    Op::Keyed(Verb::Add, 0, None),
    Op::Keyed(Verb::Remove, 0, None),
    Op::Keyed(Verb::Contains, 0, None),
];

/// In the supervisor: a file for the child's journal, if there is anywhere to put one.
pub(crate) fn create() -> Option<TempPath> {
    let file = tempfile::Builder::new().prefix("depq-check-").tempfile();
    let file = file.inspect_err(|error| tracing::warn!("a crash will lose its history: {error}"));
    Some(file.ok()?.into_temp_path()).inspect(|path| super::interrupt::remove_at_exit(path))
}

/// In the child.
pub(crate) fn open(path: Option<&Path>) -> Option<Arc<dyn Journal>> {
    let file = File::options().read(true).write(true).open(path?).ok()?;
    Some(Arc::new(JournalFile(file)))
}

struct JournalFile(File);

impl Journal for JournalFile {
    fn begin_round(&self, before: Totals, seed: u64, room: &[usize]) -> Option<Carbon> {
        let starts = room
            .iter()
            .scan(0, |next, room| Some(std::mem::replace(next, *next + room)));
        let starts = starts.collect_vec();
        let file = FileWords::new(&self.0, HEADER + RECORD * room.iter().sum::<usize>());
        let file = file
            .inspect_err(|error| tracing::warn!("a crash will lose its history: {error}"))
            .ok()?;
        let Overlap {
            operations,
            overlapping,
        } = before.overlap;
        let (rounds, all) = (before.rounds, before.operations);
        let header = [seed, rounds, all, operations, overlapping];
        (file.words().iter().zip(header)).for_each(|(word, value)| word.store(value, Relaxed));
        Some(Box::new(move |number, op| {
            let action = op.action.op();
            let bare = op.action.container().terms().request(action).with_key(0);
            let kind = KINDS.iter().position(|&kind| kind == bare);
            let key = action.key();
            let succeeds = key.is_some() && !matches!(action, Op::Keyed(.., Some(false)));
            let tag = u64::from(op.thread) << 8
                | u64::from(succeeds) << 4
                | kind.map_or(0, |it| it as u64 + 1);
            let start = HEADER + RECORD * (starts[op.thread as usize] + number);
            // The drain of a relaxed container comes last, and has no certain length.
            let Some(record) = file.words().get(start..start + RECORD) else {
                return;
            };
            // The process may die between any two stores. The tag completes a call, and the time
            // of its return completes a result. Release keeps them in this order.
            record[1].store(key.unwrap_or_default() as u64, Relaxed);
            if op.ret.is_none() {
                record[2].store(op.call as u64, Relaxed);
                record[3].store(PENDING as u64, Relaxed);
            }
            record[0].store(tag, Release);
            record[3].store(op.ret.unwrap_or(PENDING) as u64, Release);
        }))
    }
}

/// What came before the latest round, and that round's seed and history, if one had begun.
pub(crate) fn read(
    path: Option<&Path>,
    container: &'static dyn Container,
) -> Option<(Totals, u64, Vec<Operation<Action>>)> {
    let bytes = std::fs::read(path?).ok()?;
    let mut words = bytes
        .as_chunks()
        .0
        .iter()
        .map(|&word| u64::from_ne_bytes(word));
    let [seed, rounds, all, operations, overlapping] = words.next_array::<HEADER>()?;
    let operation = |(tag, key, call, ret): (u64, u64, u64, u64)| {
        let ret = Some(ret as i64).filter(|&ret| ret != PENDING);
        let key = key as i64;
        let kind = KINDS.get(((tag & 15) as usize).checked_sub(1)?)?;
        let (request, succeeds) = (kind.with_key(key), tag >> 4 & 1 == 1);
        let answered = |_| {
            request
                .answered(succeeds.then_some(key).into())
                .replied(succeeds)
        };
        Some(Operation {
            thread: (tag >> 8) as u32,
            action: Action::Container(container, ret.map_or(request, answered)),
            call: call as i64,
            ret,
        })
    };
    let recorded = words
        .tuples()
        .filter_map(operation)
        .sorted_by_cached_key(|op| op.call);
    let before = Totals {
        rounds,
        operations: all,
        overlap: Overlap {
            operations,
            overlapping,
        },
    };
    // The process may have died half way through a record.
    let history = History::new(recorded.collect()).ok()?;
    Some((before, seed, history.operations().to_vec()))
}
