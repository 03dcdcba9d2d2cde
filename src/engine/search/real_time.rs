//! The other real-time orders that an execution could have had.
//!
//! Operations that share no variable can overlap or follow each other with the same results, yet be
//! wrong in only one of those orders. A history with more precedences is the harder to linearize. So
//! it is enough to try those orders of the turns that keep happens-before, and in which no return
//! could come before one more call. Each such history is run once in a search.

use rustc_hash::FxHashSet;
use smallvec::SmallVec;

use super::happens_before::Order;
use super::names::{BYTES_PER_NAME, Name, mix};

/// For each thread, how many of its operations have been called.
type Called = SmallVec<[u16; 8]>;

fn is_within(some: &Called, all: &Called) -> bool {
    some.iter().zip(all).all(|(some, all)| some <= all)
}

struct Return {
    thread: usize,
    /// The calls that happen before it.
    after: Called,
    /// For each thread, how many of its turns happen before it.
    turns: Vec<usize>,
}

pub(super) struct RealTime {
    /// Histories that have been run, and outcomes with a happens-before that has been looked into.
    seen: FxHashSet<Name>,
    most: usize,
    outcome: u64,
    /// Of the execution in hand, by thread and then in order.
    returns: Vec<Return>,
    threads: Vec<usize>,
    /// The beginnings of orders that are left: the calls made by each moment at which some return.
    left: Vec<Vec<Called>>,
}

impl RealTime {
    pub fn new(bytes: usize) -> Self {
        RealTime {
            seen: FxHashSet::default(),
            most: bytes / BYTES_PER_NAME,
            outcome: 0,
            returns: Vec::new(),
            threads: Vec::new(),
            left: Vec::new(),
        }
    }

    /// Names the outcome together with some calls for each return.
    fn name<'a>(&self, calls: impl Iterator<Item = &'a Called>) -> Name {
        let counts = calls.flat_map(|called| called.chunks(8));
        counts.fold(self.outcome.into(), |name, counts| {
            let packed = (counts.iter()).fold(0, |all, &it| all << 16 | Name::from(it));
            mix(name, packed, 0)
        })
    }

    /// Takes up an execution that has run to its end.
    pub fn begin(&mut self, order: &Order) {
        let (turns, workers) = (&order.turns.all, order.turns.workers());
        let (mut calls, mut returns) = (Vec::new(), vec![Vec::new(); workers]);
        let mut called = Called::from_elem(0, workers);
        for (number, turn) in turns.iter().enumerate() {
            if turn.calls {
                called[turn.thread] += 1;
                calls.push(number);
            }
            if turn.result.is_some() {
                let mut after = Called::from_elem(0, workers);
                for &call in calls.iter().filter(|&&it| order.precedes(it, number)) {
                    after[turns[call].thread] += 1;
                }
                returns[turn.thread].push((number, called.clone(), after));
            }
        }
        let returns = || returns.iter().flatten();
        if self.seen.len() >= self.most {
            self.seen.clear();
        }
        self.outcome = order.turns.outcome;
        self.seen.insert(self.name(returns().map(|it| &it.1)));
        if !self.seen.insert(!self.name(returns().map(|it| &it.2))) {
            return;
        }
        self.threads = turns.iter().map(|it| it.thread).collect();
        let describe = |&(number, _, ref after): &(usize, Called, Called)| {
            let mut counts = vec![0; workers];
            for turn in (0..=number).filter(|&it| order.precedes(it, number)) {
                counts[turns[turn].thread] += 1;
            }
            Return {
                thread: turns[number].thread,
                after: after.clone(),
                turns: counts,
            }
        };
        self.returns = returns().map(describe).collect();
        self.left = vec![vec![Called::from_elem(0, workers)]];
    }

    /// The turns of that execution, by their numbers, in an order whose history has not been run.
    pub fn next(&mut self) -> Option<Vec<usize>> {
        while let Some(moments) = self.left.pop() {
            let called = &moments[moments.len() - 1];
            let (mut later, mut thread) = (Vec::<Called>::new(), None);
            for next in self
                .returns
                .iter()
                .filter(|it| !is_within(&it.after, called))
            {
                if thread.replace(next.thread) != Some(next.thread) {
                    let more = next.after.iter().zip(called).map(|(&a, &b)| a.max(b));
                    later.push(more.collect());
                }
            }
            for (number, moment) in later.iter().enumerate() {
                let is_sooner =
                    |(at, other)| is_within(other, moment) && (at < number || other != moment);
                if !later.iter().enumerate().any(is_sooner) {
                    self.left
                        .push([&moments[..], std::slice::from_ref(moment)].concat());
                }
            }
            let moment_of = |it: &Return| moments.iter().find(|all| is_within(&it.after, all));
            if later.is_empty()
                && (self.seen).insert(self.name(self.returns.iter().filter_map(moment_of)))
            {
                return Some(self.schedule(&moments));
            }
        }
        None
    }

    /// Each return comes at its moment, with only those turns before it that must be.
    fn schedule(&self, moments: &[Called]) -> Vec<usize> {
        let workers = moments[0].len();
        let (mut schedule, mut taken) = (Vec::new(), vec![0; workers]);
        let mut take_up_to = |counts: &[usize]| {
            let mut own = vec![0; workers];
            for (number, &thread) in self.threads.iter().enumerate() {
                own[thread] += 1;
                if taken[thread] < own[thread] && own[thread] <= counts[thread] {
                    taken[thread] += 1;
                    schedule.push(number);
                }
            }
        };
        for pair in moments.windows(2) {
            let is_due =
                |it: &&Return| [0, 1].map(|at| is_within(&it.after, &pair[at])) == [false, true];
            (self.returns.iter().filter(is_due)).for_each(|it| take_up_to(&it.turns));
        }
        take_up_to(&vec![usize::MAX; workers]);
        schedule
    }
}
