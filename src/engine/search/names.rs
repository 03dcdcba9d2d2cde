//! Names the states of threads and of memory, so that a search can tell one that it has seen.
//!
//! A thread's state follows from which writes it has read, and memory's from the last write to
//! each variable. So each thread has a running hash, into which a read mixes the name of the write
//! that it sees, and a write is named by its thread's hash just after it. No address enters a name.

use rustc_hash::FxHashMap;
use xxhash_rust::xxh3::xxh3_128;

use super::turns::{Turns, Use};
use crate::engine::memory::statics::ADDRESSES;

/// A collision would hide executions, so a name has 128 bits.
pub(super) type Name = u128;

/// A table may be under half full, and lives beside its successor while it grows.
pub(super) const BYTES_PER_NAME: usize = 4 * size_of::<(Name, u64)>();

pub(super) fn mix(name: Name, other: Name, salt: u64) -> Name {
    xxh3_128(
        [name, other, salt.into()]
            .map(u128::to_le_bytes)
            .as_flattened(),
    )
}

#[derive(Default)]
pub(super) struct Names {
    threads: Vec<Name>,
    writes: Vec<Name>,
    /// The sum of those.
    memory: Name,
    /// How many turns it has followed.
    turns: usize,
}

impl Names {
    /// Follows the turns that are new to it. `sequel` hears of each state that a thread is in, and
    /// of what that leads to: the place of its next step, a value or a result.
    pub fn follow(&mut self, turns: &Turns, mut sequel: impl FnMut(Name, u64)) {
        let first = |thread| mix(thread as Name, 0, 0);
        (self.threads).extend((self.threads.len()..turns.workers()).map(first));
        self.writes.resize(turns.variables, 0);
        let mut own = 0;
        for (number, turn) in turns.all.iter().enumerate().skip(self.turns) {
            let spins = turn.futile && number > self.turns && {
                let before = &turns.all[number - 1];
                before.futile && before.thread == turn.thread
            };
            if !spins {
                own = self.threads[turn.thread];
            }
            let touches = turns.touches(number).iter();
            for touch in touches.filter(|it| it.how != Use::Dereference && !it.how.waits()) {
                let (last, is_step) = (self.writes[touch.variable], touch.place != 0);
                if is_step {
                    sequel(own, touch.place as u64);
                }
                let learnt = if touch.how == Use::Store { 0 } else { last };
                own = mix(own, learnt, touch.place as u64);
                if is_step && !ADDRESSES.contains(&touch.after) {
                    sequel(!own, touch.after);
                }
                if touch.how.writes() {
                    self.writes[touch.variable] = own;
                    self.memory = self.memory.wrapping_sub(last).wrapping_add(own);
                }
            }
            if let Some(result) = turn.result {
                sequel(own, result);
                own = mix(own, 0, result);
            }
            // Waiting is taken to leave a thread as it was.
            if !turn.futile && !turn.is_retried {
                self.threads[turn.thread] = own;
            }
        }
        self.turns = turns.all.len();
    }

    pub fn state(&self, salt: u64) -> Name {
        let threads = self.threads.iter().copied();
        mix(threads.fold(0, Name::wrapping_add), self.memory, salt)
    }
}

/// What each state of a thread has led to. Leaving out schedules is sound only while there is one
/// answer. A second shows that the threads share something unseen, or that waiting has an effect.
pub(in crate::engine) struct Sequels {
    known: FxHashMap<Name, u64>,
    most: usize,
}

impl Sequels {
    pub fn new(bytes: usize) -> Self {
        Sequels {
            known: FxHashMap::default(),
            most: bytes.min(64 << 20) / BYTES_PER_NAME,
        }
    }

    /// Whether an execution agrees with those before it.
    pub fn agree_with(&mut self, turns: &Turns) -> bool {
        if self.known.len() >= self.most {
            self.known.clear();
        }
        let mut agree = true;
        Names::default().follow(turns, |state, sequel| {
            agree &= *self.known.entry(state).or_insert(sequel) == sequel;
        });
        agree
    }
}
