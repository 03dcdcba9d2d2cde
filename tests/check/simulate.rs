//! Seeded histories of a correct DEPQ, and a way to spoil them.

use std::collections::BTreeSet;

use depq_check::End;
use depq_check::history::{Answer, DepqOp, Operation};
use rand::{Rng, SeedableRng};
use rand_pcg::Pcg64Mcg;

/// Threads that take turns at random to call, take effect and return, with no rest in between.
#[derive(Clone, Copy, Debug)]
pub struct Simulation {
    pub operations: usize,
    pub threads: u32,
    /// How many different keys there are, or `None` for no repeats.
    pub keys: Option<i64>,
    /// The chance that a thread, inside an operation, sleeps through up to 5,000 others.
    pub stalls: f64,
    /// The chance that a thread dies inside an operation, and a new one takes its place.
    pub crashes: f64,
    /// The chance that an operation which is no insert is a peek.
    pub peeks: f64,
    /// How many turns share one reading of the clock.
    pub tick: i64,
}

impl Simulation {
    pub const fn new(operations: usize, threads: u32) -> Self {
        Simulation {
            operations,
            threads,
            keys: None,
            stalls: 0.0,
            crashes: 0.0,
            peeks: 0.0,
            tick: 1,
        }
    }

    /// A linearizable history, sorted by call.
    pub fn run(&self, seed: u64) -> Vec<Operation<DepqOp>> {
        let mut queue = BTreeSet::new();
        self.run_on(seed, |op, index| perform(&mut queue, op, index))
    }

    /// The same, where each operation takes effect by `perform`, which is also told its position.
    pub fn run_on(
        &self,
        seed: u64,
        mut perform: impl FnMut(DepqOp, usize) -> DepqOp,
    ) -> Vec<Operation<DepqOp>> {
        let rng = &mut Pcg64Mcg::seed_from_u64(seed);
        let mut ops: Vec<Operation<DepqOp>> = Vec::with_capacity(self.operations);
        // Each thread's name, when it wakes, and its operation with whether that has taken effect.
        let mut threads: Vec<_> = (0..self.threads).map(|name| (name, 0, None)).collect();
        let (mut running, mut turn) = (0, 0);
        while running > 0 || ops.len() < self.operations {
            turn += 1;
            let (name, wakes, current) = &mut threads[rng.random_range(0..self.threads) as usize];
            match *current {
                _ if turn < *wakes => continue,
                None if ops.len() == self.operations => continue,
                None => {
                    *current = Some((ops.len(), false));
                    running += 1;
                    ops.push(Operation {
                        thread: *name,
                        action: self.request(rng),
                        call: turn / self.tick,
                        ret: None,
                    });
                }
                Some((index, false)) => {
                    ops[index].action = perform(ops[index].action, index);
                    *current = Some((index, true));
                }
                Some((index, true)) => {
                    ops[index].ret = Some(turn / self.tick);
                    *current = None;
                    running -= 1;
                }
            }
            let Some((index, _)) = *current else { continue };
            if rng.random_bool(self.stalls) {
                *wakes = turn + rng.random_range(0..15_000.min(3 * self.operations as i64));
            } else if rng.random_bool(self.crashes) {
                set_answer(&mut ops[index].action, Answer::Unknown);
                (*name, *current) = (*name + self.threads, None);
                running -= 1;
            }
        }
        ops
    }

    fn request(&self, rng: &mut impl Rng) -> DepqOp {
        let end = End::BOTH[rng.random_range(0..2)];
        match self.keys {
            _ if rng.random_bool(0.5) => match rng.random_bool(self.peeks) {
                true => DepqOp::Peek(end, Answer::Unknown),
                false => DepqOp::Extract(end, Answer::Unknown),
            },
            Some(keys) => DepqOp::Insert(rng.random_range(0..keys)),
            None => DepqOp::Insert(rng.random()),
        }
    }
}

pub fn perform(queue: &mut BTreeSet<(i64, usize)>, mut op: DepqOp, index: usize) -> DepqOp {
    let found = match op {
        DepqOp::Insert(key) => {
            queue.insert((key, index));
            None
        }
        DepqOp::Extract(End::Min, _) => queue.pop_first(),
        DepqOp::Extract(End::Max, _) => queue.pop_last(),
        DepqOp::Peek(End::Min, _) => queue.first().copied(),
        _ => queue.last().copied(),
    };
    set_answer(&mut op, found.map(|(key, _)| key).into());
    op
}

pub fn set_answer(op: &mut DepqOp, new: Answer) {
    if let DepqOp::Extract(_, answer) | DepqOp::Peek(_, answer) = op {
        *answer = new;
    }
}

/// Near the end of a long history, makes an extract pass over a key that is surely there. It
/// swaps the results of two extracts, so every key is still returned as often as before.
pub fn plant_violation(ops: &mut [Operation<DepqOp>]) {
    let took = |op: &Operation<DepqOp>, end| matches!(op.action, DepqOp::Extract(at, Answer::Key(_)) if at == end);
    let short = |i: usize| ops[i].ret.is_some_and(|ret| ret - ops[i].call < 200);
    let blocked = |(low, high): &(usize, usize)| {
        let (window, key) = (&ops[*low], ops[*high].action.key());
        let mut copies = std::collections::HashMap::new();
        let mut pending = 0;
        for op in ops.iter() {
            let called = Some(op.call) <= window.ret;
            let returned = op.ret.is_some_and(|ret| ret < window.call);
            match op.action {
                DepqOp::Insert(other) if returned => *copies.entry(other).or_insert(0) += 1,
                DepqOp::Extract(_, Answer::Key(other)) if called => {
                    *copies.entry(other).or_insert(0) -= 1;
                }
                DepqOp::Extract(_, Answer::Unknown) if called => pending += 1,
                _ => {}
            }
        }
        copies.retain(|&other, copies| Some(other) < key && *copies > 0);
        copies.values().sum::<i32>() > pending + 1
    };
    let late = || (0..ops.len() * 99 / 100).rev();
    let lows = late().filter(|&i| took(&ops[i], End::Min) && short(i));
    let highs = late().filter(|&i| took(&ops[i], End::Max));
    let (low, high) = (lows.zip(highs).find(blocked)).expect("the queue is not always near empty");
    let (low_key, high_key) = (ops[low].action.key(), ops[high].action.key());
    set_answer(&mut ops[low].action, high_key.into());
    set_answer(&mut ops[high].action, low_key.into());
}
