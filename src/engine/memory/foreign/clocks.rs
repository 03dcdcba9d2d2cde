//! Finds the accesses of a compiled library that conflict, and are not known to be ordered.
//!
//! Under shuttle every step orders, and these vector clocks are all there is to know. Under loom they
//! only remember what loom has said so far.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::span::Span;
use crate::engine::memory::races::Mark;
use crate::engine::place::Line;

/// A thread that reads this often with nothing new in between may be waiting for a plain write.
pub(super) const IDLE_READS: u32 = 10_000;

/// Accesses are looked up by aligned pieces of this many bytes.
const PIECE: usize = u64::BITS as usize;

type Clock = SmallVec<[u32; 4]>;

#[derive(Clone, Copy)]
pub(super) struct Stamp {
    pub time: u32,
    pub is_plain: bool,
    pub frees: bool,
    /// Whether it is an atomic read-modify-write.
    pub updates: bool,
    /// There is none for a step.
    pub site: Option<u64>,
    /// There is none if a race with it is no failure.
    pub line: Option<&'static Line>,
}

impl Stamp {
    /// The lines to report if the two race. A reference count that relies on fences leaves its own update
    /// unordered with the `free`, which no processor can show.
    pub fn lines(self, other: Stamp) -> Option<(&'static Line, &'static Line)> {
        let needs_order = |it: Stamp, by: Stamp| it.is_plain && !(it.frees && by.updates);
        (self.line.zip(other.line)).filter(|_| needs_order(self, other) || needs_order(other, self))
    }
}

/// An access to one piece of memory.
struct Entry {
    mark: Mark<Stamp>,
    /// A bit for each of the piece's bytes that it touches.
    bytes: u64,
    earlier: Option<u32>,
}

#[derive(Default)]
pub(super) struct Clocks {
    threads: Vec<Clock>,
    /// What has been released to each granule or lock.
    released: FxHashMap<usize, Clock>,
    entries: Vec<Entry>,
    /// The start of each piece's list in `entries`.
    latest: FxHashMap<usize, u32>,
    idle_reads: u32,
    /// The earlier accesses with which the latest may race, in a way that would matter.
    pub rivals: Vec<Mark<Stamp>>,
}

fn join(into: &mut Clock, other: &Clock) {
    into.resize(into.len().max(other.len()), 0);
    (into.iter_mut().zip(other)).for_each(|(own, &theirs)| *own = theirs.max(*own));
}

impl Clocks {
    fn clock(&mut self, thread: usize) -> &mut Clock {
        while self.threads.len() <= thread {
            let mut clock = Clock::from_elem(0, self.threads.len());
            clock.push(1);
            self.threads.push(clock);
        }
        &mut self.threads[thread]
    }

    /// The latest time of `other` that is known to come before the next access of `thread`.
    pub fn known(&mut self, thread: usize, other: usize) -> &mut u32 {
        let clock = self.clock(thread);
        clock.resize(clock.len().max(other + 1), 0);
        &mut clock[other]
    }

    pub fn acquire(&mut self, thread: usize, granule: usize) {
        self.clock(thread);
        self.idle_reads = 0;
        if let Some(released) = self.released.get(&granule) {
            join(&mut self.threads[thread], released);
        }
    }

    pub fn release(&mut self, thread: usize, granule: usize) {
        self.clock(thread);
        join(
            self.released.entry(granule).or_default(),
            &self.threads[thread],
        );
        self.threads[thread][thread] += 1;
    }

    /// Keeps its memory for the next execution.
    pub fn clear(&mut self) {
        self.threads.clear();
        self.released.clear();
        self.entries.clear();
        self.latest.clear();
        self.idle_reads = 0;
    }

    pub fn forget(&mut self, addresses: std::ops::Range<usize>) {
        (self.latest).retain(|piece, _| !addresses.contains(&(piece * PIECE)));
    }

    /// Notes an access and its `rivals`. Returns whether the thread seems to be waiting.
    pub fn access(&mut self, span: Span, new: Mark<Stamp>) -> bool {
        self.clock(new.thread);
        let (clock, own) = (&self.threads[new.thread], new.detail);
        let mut idle = !new.writes && own.site.is_some();
        let end = span.address.saturating_add(span.size);
        for piece in span.address / PIECE..end.div_ceil(PIECE) {
            let from = |address: usize| {
                u64::MAX.unbounded_shl(address.saturating_sub(piece * PIECE) as u32)
            };
            let bytes = from(span.address) & !from(end);
            let first = self.latest.get(&piece).copied();
            let (mut next, mut is_new) = (first, true);
            while let Some(entry) = next.map(|it| &mut self.entries[it as usize]) {
                let Mark {
                    thread,
                    writes,
                    detail,
                } = entry.mark;
                next = entry.earlier;
                if entry.bytes & bytes == 0 {
                    continue;
                } else if thread == new.thread {
                    let key = (entry.bytes, writes, detail.site, detail.is_plain);
                    if key == (bytes, new.writes, own.site, own.is_plain) {
                        (entry.mark, is_new) = (new, false);
                        idle &= detail.time == own.time;
                    }
                } else if (writes || new.writes)
                    && detail.time > clock.get(thread).copied().unwrap_or(0)
                    && (detail.site.or(own.site).is_some() || detail.lines(own).is_some())
                {
                    self.rivals.push(entry.mark);
                }
            }
            if is_new {
                idle = false;
                self.latest.insert(piece, self.entries.len() as u32);
                self.entries.push(Entry {
                    mark: new,
                    bytes,
                    earlier: first,
                });
            }
        }
        self.idle_reads = if idle { self.idle_reads + 1 } else { 0 };
        self.idle_reads >= IDLE_READS
    }
}
