//! A word of shared memory under test, each access to which is one step.

use std::panic::Location;
use std::sync::atomic::{AtomicU64, Ordering};

use super::engine::Engine;
use super::event::{Access, Event};
use super::execution::{self, Handle, call_engine, fences, learn_of_fence};
use super::jitter::Jitter;
use super::weak::{WeakWord, Write};
use crate::runtime::primitives::{self, Update, Word as _};

pub(super) struct Word {
    /// The word itself. Under loom it is the newest write, and a load may read an older one.
    newest: AtomicU64,
    weak: Handle,
}

impl Word {
    pub fn new(value: u64) -> Self {
        if execution::engine().is_some() {
            execution::count_word();
        }
        Word {
            newest: AtomicU64::new(value),
            weak: execution::new_loom_object(|| WeakWord::new(value)),
        }
    }

    pub fn peek(&self) -> u64 {
        self.newest.peek()
    }

    #[track_caller]
    pub fn load(&self, order: Ordering) -> u64 {
        if execution::engine().is_none() {
            Jitter::point(true);
            return self.newest.load(order);
        }
        execution::begin_step();
        // Under loom too, so that an ordering which no load can have is refused alike.
        let mut value = self.newest.load(order);
        if let Some(weak) = execution::loom_object::<WeakWord>(self.weak) {
            let thread = execution::thread();
            let fence;
            (value, fence) = call_engine(|| weak.load(order, || fences(thread)));
            learn_of_fence(fence);
        }
        self.end_step(Access::Load(value));
        value
    }

    #[track_caller]
    pub fn store(&self, value: u64, order: Ordering) {
        self.write(
            |word| word.store(value, order),
            |()| (Access::Store(value), Write::Store(value), order),
        );
    }

    #[track_caller]
    pub fn update(&self, update: Update, operand: u64, order: Ordering) -> u64 {
        let describe = |old| {
            let access = match update {
                Update::Swap => Access::Swap(operand, old),
                Update::Add => Access::FetchAdd(operand, old),
                Update::Or => Access::FetchOr(operand, old),
            };
            (access, Write::Update(self.peek()), order)
        };
        self.write(
            |word| primitives::Word::update(word, update, operand, order),
            describe,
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
        let describe = |result: Result<u64, u64>| {
            let access = Access::CompareExchange(old, new, result.is_ok());
            match result {
                Ok(_) => (access, Write::Update(new), ok),
                Err(_) => (access, Write::Failed, err),
            }
        };
        self.write(|word| word.compare_exchange(old, new, ok, err), describe)
    }

    #[track_caller]
    pub fn wait_while(&self, value: u64, order: Ordering) -> u64 {
        let Some(engine) = execution::engine() else {
            Jitter::point(true);
            return self.newest.wait_while(value, order);
        };
        loop {
            // Loom must see the fruitless load too, or it never tries the order in which the
            // waiter does not sleep: the only one where no wake-up hides a weak ordering.
            if engine == Engine::Shuttle && self.peek() == value {
                execution::block_on(self.address());
            }
            let seen = self.load(order);
            if seen != value {
                return seen;
            }
            if self.peek() != value {
                // A stale read, which loom does not repeat after a yield.
                call_engine(loom::thread::yield_now);
            } else if engine == Engine::Loom {
                execution::block_on(self.address());
            }
        }
    }

    /// Takes a step that acts on the newest write, as all but loads do.
    #[track_caller]
    fn write<T: Copy>(
        &self,
        act: impl FnOnce(&AtomicU64) -> T,
        describe: impl FnOnce(T) -> (Access, Write, Ordering),
    ) -> T {
        if execution::engine().is_none() {
            Jitter::point(false);
            return act(&self.newest);
        }
        execution::begin_step();
        let weak = execution::loom_object::<WeakWord>(self.weak);
        if let Some(weak) = &weak {
            call_engine(|| weak.begin_write());
        }
        let result = act(&self.newest);
        let (access, write, order) = describe(result);
        if let Some(weak) = &weak {
            let fences = fences(execution::thread());
            learn_of_fence(call_engine(|| weak.write(write, order, fences)));
        }
        self.end_step(access);
        execution::wake(self.address());
        result
    }

    #[track_caller]
    fn end_step(&self, access: Access) {
        execution::log(Event::Access(access, Location::caller()));
        execution::touch(self.address());
    }

    fn address(&self) -> usize {
        std::ptr::from_ref(self).addr()
    }
}
