//! A word of shared memory under test.

use std::panic::Location;
use std::sync::atomic::{AtomicU64, Ordering};

use super::model::{self, Access, Event};
use super::{Engine, Fault, Jitter, fault, sync};
use crate::runtime::primitives::{self, Role, Update, Word as _};

/// A word, with the fault that was planted in it if any.
pub struct Word {
    steps: Steps,
    fault: Option<Fault>,
}

impl primitives::Word for Word {
    fn new(value: u64, role: Role) -> Self {
        let weak = sync::under_loom().then(|| {
            // This ticks loom's clock, so that using the word unpublished is a data race.
            sync::Watch::default();
            loom::sync::atomic::AtomicU64::new(value)
        });
        Word {
            steps: Steps {
                latest: AtomicU64::new(value),
                weak,
            },
            fault: Fault::planted_for(role),
        }
    }

    fn load(&self, order: Ordering) -> u64 {
        fault::load(self.fault, &self.steps, order)
    }

    fn store(&self, value: u64, order: Ordering) {
        fault::store(self.fault, &self.steps, value, order);
    }

    fn update(&self, update: Update, operand: u64, order: Ordering) -> u64 {
        fault::update(self.fault, &self.steps, update, operand, order)
    }

    fn compare_exchange(
        &self,
        old: u64,
        new: u64,
        ok: Ordering,
        err: Ordering,
    ) -> Result<u64, u64> {
        fault::compare_exchange(self.fault, &self.steps, (old, new), (ok, err))
    }

    fn wait_while(&self, value: u64, order: Ordering) -> u64 {
        self.steps.wait_while(value, order)
    }

    fn peek(&self) -> u64 {
        self.steps.latest.peek()
    }
}

/// A correct word, each access to which is one step.
pub(super) struct Steps {
    /// The word itself on real threads and under shuttle. Under loom, a copy of its last write.
    latest: AtomicU64,
    weak: Option<loom::sync::atomic::AtomicU64>,
}

impl Steps {
    #[track_caller]
    pub fn load(&self, order: Ordering) -> u64 {
        self.step(
            true,
            Access::Load,
            |word| word.load(order),
            |weak| (weak.load(order), None),
        )
    }

    #[track_caller]
    pub fn store(&self, value: u64, order: Ordering) {
        self.step(
            false,
            |()| Access::Store(value),
            |word| word.store(value, order),
            |weak| (weak.store(value, order), Some(value)),
        );
    }

    #[track_caller]
    pub fn update(&self, update: Update, operand: u64, order: Ordering) -> u64 {
        self.step(
            false,
            |old| match update {
                Update::Swap => Access::Swap(operand, old),
                Update::Add => Access::FetchAdd(operand, old),
                Update::Or => Access::FetchOr(operand, old),
            },
            |word| primitives::Word::update(word, update, operand, order),
            |weak| match update {
                Update::Swap => (weak.swap(operand, order), Some(operand)),
                Update::Add => {
                    let old = weak.fetch_add(operand, order);
                    (old, Some(old.wrapping_add(operand)))
                }
                Update::Or => {
                    let old = weak.fetch_or(operand, order);
                    (old, Some(old | operand))
                }
            },
        )
    }

    #[track_caller]
    pub fn compare_exchange(
        &self,
        old: u64,
        new: u64,
        ok: Ordering,
        err: Ordering,
    ) -> Result<u64, u64> {
        self.step(
            false,
            |result: Result<u64, u64>| Access::CompareExchange(old, new, result.is_ok()),
            |word| word.compare_exchange(old, new, ok, err),
            |weak| {
                let result = weak.compare_exchange(old, new, ok, err);
                (result, result.is_ok().then_some(new))
            },
        )
    }

    #[track_caller]
    fn wait_while(&self, value: u64, order: Ordering) -> u64 {
        let Some(engine) = model::engine() else {
            Jitter::point(true);
            return self.latest.wait_while(value, order);
        };
        loop {
            // Loom must see the fruitless load too, or it never tries the order in which the
            // waiter does not sleep: the only one where no wake-up hides a weak ordering.
            if engine == Engine::Shuttle && self.latest.peek() == value {
                model::block_on(self.address());
            }
            let seen = self.load(order);
            if seen != value || !model::running() {
                return seen;
            }
            if self.latest.peek() != value {
                // A stale read, which loom does not repeat after a yield.
                model::switching(loom::thread::yield_now);
            } else if engine == Engine::Loom {
                model::block_on(self.address());
            }
        }
    }

    /// Takes one step: `real` on the word itself, or `weak` on loom's, which also gives the
    /// value that it wrote.
    #[track_caller]
    fn step<T: Copy>(
        &self,
        read: bool,
        describe: impl FnOnce(T) -> Access,
        real: impl FnOnce(&AtomicU64) -> T,
        weak: impl FnOnce(&loom::sync::atomic::AtomicU64) -> (T, Option<u64>),
    ) -> T {
        if model::engine().is_none() {
            Jitter::point(read);
            return real(&self.latest);
        }
        if !model::begin_step() {
            return real(&self.latest);
        }
        let result = match &self.weak {
            None => real(&self.latest),
            Some(word) => {
                let (result, written) = model::switching(|| weak(word));
                if let Some(value) = written {
                    self.latest.store(value, Ordering::Relaxed);
                }
                result
            }
        };
        model::log(Event::Access(describe(result), Location::caller()));
        model::touch(self.address());
        if !read {
            model::wake(self.address());
        }
        result
    }

    fn address(&self) -> usize {
        std::ptr::from_ref(self).addr()
    }
}
