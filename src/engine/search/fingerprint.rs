//! Names the state of an execution under shuttle, so that a search can tell one that it has seen.
//!
//! A thread's state follows from which writes it has read, and memory's from the last write to
//! each word. So each thread has a running hash, into which an access mixes the name of the write
//! that it sees, and a write is named by its thread's hash just after it. No address enters a name.
//! A call mixes in how many operations each thread has finished, which makes the real-time order
//! part of the state, and a retirement mixes in the threads that are pinned.
//!
//! All this holds only if the threads share nothing else.

use std::cell::RefCell;
use std::rc::Rc;

use rustc_hash::FxHashMap;
use xxhash_rust::xxh3::xxh3_128;

use crate::engine::memory::variables::Index;
use crate::runtime::PaperStep;

/// A collision would hide executions, so a name has 128 bits.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Name([u64; 2]);

impl Name {
    fn of(bits: u128) -> Self {
        Name([bits as u64, (bits >> 64) as u64])
    }

    fn bits(self) -> u128 {
        u128::from(self.0[0]) | u128::from(self.0[1]) << 64
    }

    fn mix(self, other: Name, salt: u64) -> Self {
        let words = [self.0[0], self.0[1], other.0[0], other.0[1], salt];
        Name::of(xxh3_128(words.map(u64::to_le_bytes).as_flattened()))
    }

    pub fn salted(self, salt: u64) -> Self {
        self.mix(Name::default(), salt)
    }

    /// Names a set, whatever the order of its members.
    pub(in crate::engine) fn plus(self, other: Name) -> Self {
        Name::of(self.bits().wrapping_add(other.bits()))
    }

    fn minus(self, other: Name) -> Self {
        Name::of(self.bits().wrapping_sub(other.bits()))
    }
}

/// What a thread did between two scheduling points. Variables share bits if there are many, which
/// only makes more steps seem to conflict.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Footprint {
    reads: u128,
    writes: u128,
    /// A set of [`Order`]s.
    orders: u8,
}

/// Each of a pair conflicts with the other, and not with itself.
#[derive(Clone, Copy)]
enum Order {
    Call = 0b01,
    Return = 0b10,
    PinOrUnpin = 0b0100,
    Retire = 0b1000,
}

impl Footprint {
    /// Whether the order of the two could matter.
    pub fn conflicts_with(self, other: Footprint) -> bool {
        let opposites = (self.orders & 0b0101) << 1 | (self.orders & 0b1010) >> 1;
        opposites & other.orders != 0
            || self.writes & (other.reads | other.writes) != 0
            || other.writes & self.reads != 0
    }
}

/// What each state of a thread has led to. A second answer shows that something else is shared.
type Sequels = FxHashMap<Name, u64>;

/// How a search wants its executions followed.
#[derive(Clone)]
pub(crate) struct Tracking {
    /// The order of these steps of the paper is part of the state.
    pub ordered: fn(PaperStep) -> bool,
    /// Kept for a subject that is not known to share only what is seen.
    pub sequels: Option<Rc<RefCell<Sequels>>>,
}

pub(in crate::engine) struct Fingerprint {
    tracking: Tracking,
    threads: Vec<Name>,
    writes: Vec<Name>,
    /// The set of the last writes.
    memory: Name,
    /// The set of the operations that have returned.
    finished: Name,
    returns: Vec<u64>,
    footprint: Footprint,
    pub contradicted: bool,
}

impl Fingerprint {
    pub fn new(tracking: Tracking, threads: usize) -> Self {
        Fingerprint {
            tracking,
            threads: (0..threads as u64)
                .map(|it| Name([it + 1, 0]).salted(0))
                .collect(),
            writes: Vec::with_capacity(64),
            memory: Name::default(),
            finished: Name::default(),
            returns: vec![0; threads],
            footprint: Footprint::default(),
            contradicted: false,
        }
    }

    pub fn state(&self, salt: u64) -> Name {
        let threads = self.threads.iter().copied();
        threads
            .fold(Name::default(), Name::plus)
            .mix(self.memory, salt)
    }

    pub fn of_thread(&self, thread: usize) -> Name {
        self.threads[thread]
    }

    pub fn take_footprint(&mut self) -> Footprint {
        std::mem::take(&mut self.footprint)
    }

    pub fn is_ordered(&self, step: PaperStep) -> bool {
        (self.tracking.ordered)(step)
    }

    /// Notes that the thread has got further, or learnt something, which `name` stands for.
    pub fn learn(&mut self, thread: usize, name: Name, salt: u64) {
        self.threads[thread] = self.threads[thread].mix(name, salt);
    }

    /// Notes what the thread does next, which its state must decide.
    pub fn expect(&mut self, thread: usize, salt: u64, sequel: u64) {
        if let Some(sequels) = &self.tracking.sequels {
            let state = self.threads[thread].salted(salt);
            self.contradicted |= *sequels.borrow_mut().entry(state).or_insert(sequel) != sequel;
        }
    }

    /// An access at `place`. A store that changes the word `reads` nothing.
    pub fn access(&mut self, thread: usize, word: Index, place: u64, reads: bool, writes: bool) {
        if self.writes.len() <= word {
            self.writes.resize(word + 1, Name::default());
        }
        let last = self.writes[word];
        self.learn(thread, if reads { last } else { Name::default() }, place);
        self.touch(word, writes);
        if writes {
            self.writes[word] = self.threads[thread];
            self.memory = self.memory.minus(last).plus(self.writes[word]);
        }
    }

    /// A use of a variable that tells the thread nothing, but whose order matters.
    pub fn touch(&mut self, variable: Index, writes: bool) {
        let bit = 1 << (variable % u128::BITS as usize);
        self.footprint.reads |= bit;
        self.footprint.writes |= if writes { bit } else { 0 };
    }

    pub fn call(&mut self, thread: usize) {
        self.learn(thread, self.finished, Order::Call as u64);
        self.footprint.orders |= Order::Call as u8;
    }

    pub fn ret(&mut self, thread: usize, result: u64) {
        self.expect(thread, Order::Return as u64, result);
        self.learn(thread, Name([result, 0]), Order::Return as u64);
        self.returns[thread] += 1;
        let operation = Name([thread as u64, self.returns[thread]]).salted(0);
        self.finished = self.finished.plus(operation);
        self.footprint.orders |= Order::Return as u8;
    }

    pub fn pin_or_unpin(&mut self, thread: usize) {
        self.learn(thread, Name::default(), Order::PinOrUnpin as u64);
        self.footprint.orders |= Order::PinOrUnpin as u8;
    }

    pub fn retire(&mut self, thread: usize, pinned: Name) {
        self.learn(thread, pinned, Order::Retire as u64);
        self.footprint.orders |= Order::Retire as u8;
    }
}
