//! Finds the accesses of a compiled library that conflict, and are not known to be ordered.
//!
//! Under shuttle every step orders, and these vector clocks are all there is to know. Under loom they
//! only remember what loom has said so far.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::span::{GRANULE, Span};
use crate::engine::memory::races::{Accesses, Mark};
use crate::engine::place::Line;

/// A thread that reads this often with nothing new in between may be waiting for a plain write.
pub(super) const IDLE_READS: u32 = 10_000;

type Clock = SmallVec<[u32; 4]>;

#[derive(Clone, Copy)]
pub(super) struct Stamp {
    pub time: u32,
    pub bytes: u8,
    pub is_plain: bool,
    pub frees: bool,
    /// There is none for a step.
    pub site: Option<u64>,
    /// There is none if a race with it is no failure.
    pub line: Option<&'static Line>,
}

impl Stamp {
    /// The lines to report if the two race. A reference count that relies on fences leaves its own update
    /// unordered with the `free`, which no processor can show.
    pub fn lines(self, other: Stamp) -> Option<(&'static Line, &'static Line)> {
        let needs_order = |it: Stamp, by: Stamp| it.is_plain && (by.is_plain || !it.frees);
        (self.line.zip(other.line)).filter(|_| needs_order(self, other) || needs_order(other, self))
    }
}

#[derive(Default)]
pub(super) struct Clocks {
    threads: Vec<Clock>,
    /// What has been released to each granule or lock.
    released: FxHashMap<usize, Clock>,
    marks: FxHashMap<usize, Accesses<Stamp>>,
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

    pub fn forget(&mut self, addresses: std::ops::Range<usize>) {
        (self.marks).retain(|granule, _| !addresses.contains(&(granule * GRANULE)));
    }

    /// Notes an access and its `rivals`. Returns whether the thread seems to be waiting.
    pub fn access(&mut self, span: Span, mut new: Mark<Stamp>) -> bool {
        self.clock(new.thread);
        let clock = &self.threads[new.thread];
        let mut idle = !new.writes && new.detail.site.is_some();
        for (granule, bytes) in span.granules() {
            new.detail.bytes = bytes;
            let (marks, own) = (self.marks.entry(granule).or_default(), new.detail);
            let is_rival = |Mark { thread, detail, .. }: &&Mark<Stamp>| {
                detail.bytes & bytes != 0
                    && detail.time > clock.get(*thread).copied().unwrap_or(0)
                    && (detail.site.or(own.site).is_some() || detail.lines(own).is_some())
            };
            let conflicts = marks.conflicts(new.thread, new.writes);
            self.rivals.extend(conflicts.filter(is_rival));
            let key = |Mark {
                           thread,
                           writes,
                           detail,
                       }: Mark<Stamp>| {
                (thread, writes, detail.bytes, detail.site, detail.is_plain)
            };
            match marks.0.iter_mut().find(|it| key(**it) == key(new)) {
                Some(same) => idle &= std::mem::replace(same, new).detail.time == own.time,
                None => {
                    idle = false;
                    marks.0.push(new);
                }
            }
        }
        self.idle_reads = if idle { self.idle_reads + 1 } else { 0 };
        self.idle_reads >= IDLE_READS
    }
}
