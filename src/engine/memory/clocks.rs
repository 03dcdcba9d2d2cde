//! Orders the accesses of a compiled library by vector clocks, to find the plain ones that race.
//!
//! A race is no failure here, since such code often has some on purpose. But an access that races
//! must be a step, or the search would not try both orders. One that does not race cannot tell.

use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

use super::races::{Accesses, Mark};

/// Memory is followed in aligned pieces of this many bytes.
pub(super) const GRANULE: usize = 8;

/// A thread that reads this often with nothing new in between may be waiting for a plain write.
const IDLE_READS: u32 = 10_000;

/// An access, and the instruction that makes it.
#[derive(Clone, Copy)]
pub(crate) struct Span {
    pub address: usize,
    pub size: usize,
    pub site: u64,
}

impl Span {
    /// The number of each granule that it touches, with a bit for each of the bytes.
    pub(super) fn granules(self) -> impl Iterator<Item = (usize, u8)> {
        let end = self.address.saturating_add(self.size);
        (self.address / GRANULE..end.div_ceil(GRANULE)).map(move |granule| {
            let start = granule * GRANULE;
            let (from, to) = (self.address.saturating_sub(start), GRANULE.min(end - start));
            (granule, ((1_u16 << to) - (1 << from)) as u8)
        })
    }
}

type Clock = SmallVec<[u32; 4]>;

#[derive(Clone, Copy)]
struct Stamp {
    time: u32,
    bytes: u8,
    /// There is none for a step.
    site: Option<u64>,
}

#[derive(Default)]
pub(super) struct Clocks {
    threads: Vec<Clock>,
    /// What has been released to each granule or lock.
    released: FxHashMap<usize, Clock>,
    marks: FxHashMap<usize, Accesses<Stamp>>,
    idle_reads: u32,
    pub found: FxHashSet<u64>,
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

    /// Returns whether the thread seems to be waiting, in which case this access has been found too.
    pub fn access(&mut self, thread: usize, span: Span, writes: bool, is_step: bool) -> bool {
        let (time, site) = (
            self.clock(thread)[thread],
            Some(span.site).filter(|_| !is_step),
        );
        let mut idle = !writes && !is_step;
        for (granule, bytes) in span.granules() {
            let (marks, clock) = (
                self.marks.entry(granule).or_default(),
                &self.threads[thread],
            );
            for mark in marks.conflicts(thread, writes) {
                let ordered = mark.detail.time <= clock.get(mark.thread).copied().unwrap_or(0);
                if mark.detail.bytes & bytes != 0 && !ordered {
                    self.found.extend(mark.detail.site.into_iter().chain(site));
                }
            }
            let is_same = |it: &&mut Mark<Stamp>| {
                (it.thread, it.detail.bytes, it.writes, it.detail.site)
                    == (thread, bytes, writes, site)
            };
            match marks.0.iter_mut().find(is_same) {
                Some(same) => idle &= std::mem::replace(&mut same.detail.time, time) == time,
                None => {
                    idle = false;
                    let detail = Stamp { time, bytes, site };
                    marks.0.push(Mark {
                        thread,
                        writes,
                        detail,
                    });
                }
            }
        }
        self.idle_reads = if idle { self.idle_reads + 1 } else { 0 };
        self.idle_reads >= IDLE_READS && self.found.insert(span.site)
    }
}
