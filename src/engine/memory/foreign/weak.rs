//! A library's memory under a backend that models weak memory.
//!
//! The backend has a word for the bytes of each step, and holds the numbers of its writes. The library's
//! memory holds the newest value. A load that is to read an older one finds it there, put in its place
//! until the thread next calls.
//!
//! Code with `volatile` or inline assembly counts on the ordering of x86, where a load can be stale only
//! by passing the thread's own earlier stores. So such a load sees every write from before the first
//! store that the thread has made since its latest fence or read-modify-write, and every write from
//! before the newest that it has read of another thread.

use std::cell::RefCell;
use std::ops::Range;
use std::ptr::with_exposed_provenance_mut;
use std::sync::atomic::Ordering::{self, SeqCst};

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::span::{GRANULE, Span};
use crate::engine::backend::interface::Write;
use crate::engine::memory::step::Step;
use crate::engine::memory::variables::{Alias, Index};
use crate::engine::state::{backend, thread, with};

/// A longer step is one on each of its granules.
const WIDEST: usize = 16;

struct Word {
    bytes: Range<usize>,
    /// The first is what the workers found.
    writes: Vec<Written>,
}

#[derive(Clone, Copy, Default)]
struct Written {
    time: u32,
    thread: usize,
    value: u128,
}

impl Word {
    fn memory(&self) -> u128 {
        let (mut value, at) = ([0; WIDEST], with_exposed_provenance_mut(self.bytes.start));
        // SAFETY: the library has accessed these bytes, and no other thread runs.
        unsafe { std::ptr::copy(at, value.as_mut_ptr(), self.bytes.len()) };
        u128::from_ne_bytes(value)
    }

    fn set_memory(&self, value: u128) {
        let (value, at) = (value.to_ne_bytes(), self.bytes.start);
        // SAFETY: as in `memory`. A word that has an older value has been written.
        unsafe {
            std::ptr::copy(
                value.as_ptr(),
                with_exposed_provenance_mut(at),
                self.bytes.len(),
            )
        };
    }

    /// A plain write is ordered with every other access, so no load after it can read an older one.
    fn catch_up(&mut self) {
        let (now, newest) = (self.memory(), self.writes.len() - 1);
        if std::mem::replace(&mut self.writes[newest].value, now) != now {
            self.writes.iter_mut().for_each(|it| it.time = 0);
        }
    }
}

#[derive(Default)]
struct Words {
    all: FxHashMap<Index, Word>,
    by_granule: FxHashMap<usize, SmallVec<[Index; 2]>>,
    /// How many writes there have been, and how many of them every thread must see.
    time: u32,
    visible: u32,
    /// For each thread with stores that x86 could still hold back, the time before the first.
    buffered: FxHashMap<usize, u32>,
    /// The word whose memory holds a stale value, and that value.
    stale: Option<(Index, u128)>,
}

thread_local! {
    static WORDS: RefCell<Words> = RefCell::default();
}

pub(super) fn reset() {
    WORDS.take();
}

/// Whether the steps that follow are under weak memory.
pub(crate) fn is_weak() -> bool {
    backend().profile().keeps_values
}

impl Words {
    fn word(&mut self, index: Index) -> &mut Word {
        self.all.get_mut(&index).expect("`words` has made it")
    }

    /// Adds the words that overlap `bytes` to `found`. Returns a new one, if none holds them all.
    fn find(&mut self, bytes: Range<usize>, found: &mut SmallVec<[Index; 2]>) -> Option<Index> {
        let granules = bytes.start / GRANULE..bytes.end.div_ceil(GRANULE);
        let mut is_held = false;
        for &index in granules
            .clone()
            .flat_map(|it| self.by_granule.get(&it))
            .flatten()
        {
            let theirs = &self.all[&index].bytes;
            is_held |= theirs.start <= bytes.start && bytes.end <= theirs.end;
            if theirs.start < bytes.end && bytes.start < theirs.end && !found.contains(&index) {
                found.push(index);
            }
        }
        if is_held {
            return None;
        }
        let index = with(|state| {
            state.steps.allow_for_a_word();
            state.variables.add(Alias::Unknown)
        });
        granules.for_each(|it| self.by_granule.entry(it).or_default().push(index));
        let writes = vec![Written::default()];
        self.all.insert(index, Word { bytes, writes });
        found.push(index);
        Some(index)
    }
}

/// The words of a step. There are several if the library has used its bytes in other sizes too.
pub(super) fn words(span: Span) -> SmallVec<[Index; 2]> {
    let (mut found, end) = (SmallVec::new(), span.address + span.size.max(1));
    let mut start = span.address;
    while start < end {
        let is_whole = span.size <= WIDEST;
        let stop = if is_whole {
            end
        } else {
            end.min((start + 1).next_multiple_of(GRANULE))
        };
        if let Some(new) = WORDS.with_borrow_mut(|words| words.find(start..stop, &mut found)) {
            backend().prepare_word(new, 0);
        }
        start = stop;
    }
    found
}

/// The words of a step whose turn has come.
fn caught_up(span: Span) -> SmallVec<[Index; 2]> {
    let all = words(span);
    WORDS.with_borrow_mut(|words| all.iter().for_each(|&it| words.word(it).catch_up()));
    all
}

pub(super) fn await_turn(step: &Step, span: Span) {
    step.await_turn();
    caught_up(span);
}

/// Waits for the thread's turn, and leaves in memory what it is to read. Returns whether that is stale.
pub(super) fn load(step: &mut Step, span: Span, order: Ordering, as_on_x86: bool) -> bool {
    let since = WORDS.with_borrow(|words| match as_on_x86 {
        true => words.buffered.get(&thread()).copied(),
        false => Some(0),
    });
    let Some((number, is_stale)) = step.load(order, since.is_none()) else {
        return false;
    };
    let (all, own) = (caught_up(span), step.word());
    let is_allowed = WORDS.with_borrow_mut(|words| {
        let (word, seen) = (&words.all[&own], words.visible.max(since.unwrap_or(0)));
        let is_allowed = is_stale && all.len() == 1 && word.writes[number as usize + 1].time > seen;
        let read = word.writes[if is_allowed {
            number as usize
        } else {
            word.writes.len() - 1
        }];
        if is_allowed {
            word.set_memory(read.value);
            words.stale = Some((own, read.value));
        }
        if let Some(since) = words
            .buffered
            .get_mut(&thread())
            .filter(|_| read.thread != thread())
        {
            *since = read.time.max(*since);
        }
        is_allowed
    });
    for &word in all
        .iter()
        .filter(|&&it| it != own || is_stale && !is_allowed)
    {
        step.write(word, Write::Failed, order, false);
    }
    is_allowed
}

/// Puts the newest value back after a stale load, unless unseen code has written the word meanwhile.
pub(super) fn end_load() {
    WORDS.with_borrow_mut(|words| {
        if let Some((index, stale)) = words.stale.take()
            && let word = words.word(index)
            && word.memory() == stale
        {
            word.set_memory(word.writes[word.writes.len() - 1].value);
        }
    });
}

/// Tells the backend of a step that has acted on the newest write. The value in `write` is not used.
pub(super) fn write(step: &Step, span: Span, write: Write, order: Ordering, changed: bool) {
    match write {
        Write::Store(_) if order != SeqCst => WORDS.with_borrow_mut(|words| {
            words.buffered.entry(thread()).or_insert(words.time);
        }),
        _ => drain_stores(),
    }
    for index in words(span) {
        let (number, is_whole) = WORDS.with_borrow_mut(|words| {
            let Word { bytes, writes } = words.word(index);
            let is_whole = span.address <= bytes.start && bytes.end <= span.address + span.size;
            (writes.len() as u64, is_whole)
        });
        let write = match write {
            Write::Failed => write,
            Write::Store(_) if is_whole => Write::Store(number),
            // What was released through the other bytes still is.
            _ => Write::Update(number),
        };
        if step.write(index, write, order, changed) && !matches!(write, Write::Failed) {
            WORDS.with_borrow_mut(|words| {
                words.time += 1;
                let (time, thread, value) = (words.time, thread(), words.word(index).memory());
                words.word(index).writes.push(Written {
                    time,
                    thread,
                    value,
                });
            });
        }
    }
}

/// The thread has done something that is a full fence on x86.
pub(super) fn drain_stores() {
    WORDS.with_borrow_mut(|words| words.buffered.remove(&thread()));
}

/// No load of any thread may miss a write that has been made so far.
pub(super) fn show_all_writes() {
    WORDS.with_borrow_mut(|words| words.visible = words.time);
}
