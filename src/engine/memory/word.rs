//! A word of shared memory under test, each access to which is one step.

use std::sync::atomic::{self, Ordering, Ordering::Relaxed};
use std::sync::{Mutex, PoisonError};

use rustc_hash::{FxBuildHasher, FxHashMap};

use super::step::{self, Modified, Target};
use super::variable::Variable;
use super::variables::{DEAD_ARCS, RARE_EVENT};
use crate::engine::backend::interface::Write;
use crate::engine::execution;
use crate::engine::log::{Access, Event};
use crate::engine::place::Place;
use crate::engine::search::tracking::{self, schedule_unless_alone};
use crate::engine::search::turns::{Need, Use};
use crate::engine::state::{backend, is_running, with};
use crate::engine::stress::Jitter;
use crate::engine::threads::Wait;
use crate::engine::wait::sleep;

/// One of the standard library's atomics.
pub(crate) trait Memory: Default {
    type Value: Copy;

    fn encode(value: Self::Value) -> u64;
    fn decode(bits: u64) -> Self::Value;
    fn load(&self, order: Ordering) -> Self::Value;
    fn store(&self, value: Self::Value, order: Ordering);
    fn compare_exchange(
        &self,
        old: Self::Value,
        new: Self::Value,
        orders: [Ordering; 2],
    ) -> Result<Self::Value, Self::Value>;
}

macro_rules! memory {
    ([$($generic:tt)?] $atomic:ty, $value:ty, $encode:expr, $decode:expr) => {
        impl<$($generic)?> Memory for $atomic {
            type Value = $value;

            #[inline]
            fn encode(value: $value) -> u64 {
                $encode(value)
            }

            #[inline]
            fn decode(bits: u64) -> $value {
                $decode(bits)
            }

            #[inline]
            fn load(&self, order: Ordering) -> $value {
                self.load(order)
            }

            #[inline]
            fn store(&self, value: $value, order: Ordering) {
                self.store(value, order);
            }

            #[inline]
            fn compare_exchange(
                &self,
                old: $value,
                new: $value,
                [ok, err]: [Ordering; 2],
            ) -> Result<$value, $value> {
                self.compare_exchange(old, new, ok, err)
            }
        }
    };
    ($($atomic:ident $integer:ty),*) => {$(
        memory!([] atomic::$atomic, $integer, |value| value as u64, |bits| bits as $integer);
    )*};
}

memory!(AtomicI8 i8, AtomicI16 i16, AtomicI32 i32, AtomicI64 i64, AtomicIsize isize);
memory!(AtomicU8 u8, AtomicU16 u16, AtomicU32 u32, AtomicU64 u64, AtomicUsize usize);
memory!([] atomic::AtomicBool, bool, u64::from, |bits| bits != 0);
memory!(
    [T] atomic::AtomicPtr<T>,
    *mut T,
    |pointer: *mut T| pointer.expose_provenance() as u64,
    |bits| std::ptr::with_exposed_provenance_mut(bits as usize)
);

/// Under loom the memory holds the newest write, and a load may read an older one.
#[repr(transparent)]
pub(crate) struct Word<A = atomic::AtomicU64>(Variable<A>);

impl<A> Word<A> {
    /// A word of which an execution first hears when it is used.
    pub const fn new(memory: A) -> Self {
        Word(Variable::new(memory))
    }

    pub const fn into_inner(self) -> A {
        let this = std::mem::ManuallyDrop::new(self);
        // SAFETY: `ManuallyDrop` is transparent, and the field is read out of it once.
        unsafe { (&raw const (*(&raw const this).cast::<Self>()).0).read() }.into_inner()
    }
}

impl<A: Memory> Word<A> {
    /// A word that belongs to the execution which makes it. If `watched`, loom takes that for a
    /// plain write, so that using the word unpublished is a data race.
    pub(in crate::engine) fn of_execution(memory: A, watched: bool) -> Self {
        let value = A::encode(memory.load(Relaxed));
        let (variable, index) = Variable::of_execution(memory);
        if let Some(index) = index {
            let started = with(|state| {
                if watched && !state.threads.workers_started() {
                    state.steps.allow_for_a_word();
                }
                state.threads.workers_started()
            });
            if watched || !started {
                backend().create_word(index, value);
            }
        }
        Word(variable)
    }

    /// The word that stands for the memory at `target`. It is made once, and kept for good.
    ///
    /// # Safety
    /// `target` is valid, and only accessed atomically, for `'a`.
    pub unsafe fn from_ptr<'a>(target: *mut A) -> &'a Self {
        static MADE: Mutex<FxHashMap<(usize, usize), usize>> =
            Mutex::new(FxHashMap::with_hasher(FxBuildHasher));
        let mut made = MADE.lock().unwrap_or_else(PoisonError::into_inner);
        // SAFETY: the caller's promise. Words of one size have one layout, and the filler is unused.
        unsafe {
            let make = || Box::into_raw(Box::new(Word(Variable::alias(target, A::default()))));
            let word = made.entry((target.addr(), size_of::<A>()));
            let word = word.or_insert_with(|| make().expose_provenance());
            &*std::ptr::with_exposed_provenance(*word)
        }
    }

    /// The memory, whose use is no step.
    #[inline]
    pub fn memory(&self) -> &A {
        self.0.briefly()
    }

    /// Says in which node it lies.
    pub fn address(&self) -> usize {
        self.0.address()
    }

    pub fn get_mut(&mut self) -> &mut A {
        self.0.get_mut()
    }

    /// The newest value, read without counting as a step.
    pub fn peek(&self) -> A::Value {
        self.memory().load(Relaxed)
    }

    /// Under an engine.
    pub(in crate::engine) fn target(&self) -> (&A, Target) {
        let (memory, index) = self.0.locate();
        // SAFETY: as in `Variable::briefly`.
        let memory = unsafe { &*memory };
        let target = Target {
            index,
            address: std::ptr::from_ref(memory).addr(),
            value: A::encode(memory.load(Relaxed)),
        };
        (memory, target)
    }

    #[inline]
    #[track_caller]
    pub fn load(&self, order: Ordering) -> A::Value {
        if !is_running() {
            Jitter::point(true);
            return self.memory().load(order);
        }
        let (memory, target) = self.target();
        let read = || A::encode(memory.load(order));
        A::decode(step::load(target, Place::caller(), order, &read))
    }

    #[inline]
    #[track_caller]
    pub fn store(&self, value: A::Value, order: Ordering) {
        let bits = A::encode(value);
        self.modify(
            |memory| memory.store(value, order),
            |(), _| (Access::Store(bits), Write::Store(bits), order),
        );
    }

    /// A read-modify-write that cannot fail, which `act` performs.
    #[inline]
    #[track_caller]
    pub fn update(
        &self,
        (name, operand): (&'static str, u64),
        order: Ordering,
        act: impl Fn(&A) -> A::Value,
    ) -> A::Value {
        self.modify(act, |old, new| {
            let access = Access::Update(name, operand, A::encode(old));
            (access, Write::Update(new), order)
        })
    }

    #[inline]
    #[track_caller]
    pub fn compare_exchange(
        &self,
        old: A::Value,
        new: A::Value,
        orders @ [ok, err]: [Ordering; 2],
    ) -> Result<A::Value, A::Value> {
        let act = |memory: &A| memory.compare_exchange(old, new, orders);
        self.modify(act, |result, now| {
            let access = Access::CompareExchange(A::encode(old), A::encode(new), result.is_ok());
            match result {
                Ok(_) => (access, Write::Update(now), ok),
                Err(_) => (access, Write::Failed, err),
            }
        })
    }

    #[inline]
    #[track_caller]
    pub fn compare_exchange_weak(
        &self,
        old: A::Value,
        new: A::Value,
        orders @ [_, err]: [Ordering; 2],
    ) -> Result<A::Value, A::Value> {
        if is_running() {
            schedule_unless_alone();
            if A::encode(self.peek()) == A::encode(old) && sleep::rare_event() {
                let access = Access::Named("weak CAS fails spuriously");
                let read = |memory: &A| memory.load(err);
                return Err(self.modify(read, |_, _| (access, Write::Failed, err)));
            }
        }
        self.compare_exchange(old, new, orders)
    }

    /// `describe` gets what `act` returned and what it left in the word.
    #[inline]
    #[track_caller]
    fn modify<T: Copy>(
        &self,
        act: impl Fn(&A) -> T,
        describe: impl Fn(T, u64) -> (Access, Write, Ordering),
    ) -> T {
        if !is_running() {
            Jitter::point(false);
            return act(self.memory());
        }
        let ((memory, target), mut result) = (self.target(), None);
        step::modify(target, Place::caller(), true, &mut || {
            let before = A::encode(memory.load(Relaxed));
            let returned = *result.insert(act(memory));
            let (access, write, order) = describe(returned, A::encode(memory.load(Relaxed)));
            Modified {
                access: Some(access),
                write,
                order,
                before,
            }
        });
        result.expect("the step was taken")
    }
}

impl Word {
    #[track_caller]
    pub(in crate::engine) fn wait_while(&self, value: u64, order: Ordering) -> u64 {
        if !is_running() {
            Jitter::point(true);
            return crate::runtime::primitives::Word::wait_while(self.memory(), value, order);
        }
        // The order in which the waiter does not sleep is the only one where no wake-up hides a
        // weak ordering.
        let loads_first = backend().profile().needs_failed_attempts;
        let _needing = tracking::Needing::new(Need::AnythingBut(value));
        loop {
            if !loads_first && self.peek() == value {
                self.sleep(None);
            }
            let seen = self.load(order);
            if seen != value {
                return seen;
            }
            if self.peek() != value {
                backend().retry_load();
            } else if loads_first {
                self.sleep(None);
            }
        }
    }

    /// Under an engine, sleeps until the word is written. With the place of a timeout, it may
    /// return false instead.
    pub(in crate::engine) fn sleep(&self, timeout: Option<Place>) -> bool {
        let index = self.target().1.index;
        let woken = sleep::sleep(timeout.map_or(Wait::Word(index), |at| Wait::Timed(index, at)));
        if let Some(place) = timeout.filter(|_| !woken) {
            tracking::touch(RARE_EVENT, Use::Store);
            execution::log(Event::Remark("times out", place));
        }
        woken
    }

    /// Under an engine, one step of a lock or the like. `change` gives the new value, if there is
    /// one, and the step's name in a trace. Returns whether there was a new value.
    pub(in crate::engine) fn transition(
        &self,
        place: Place,
        (order, scheduled): (Ordering, bool),
        mut change: impl FnMut(u64) -> (Option<u64>, Option<&'static str>),
    ) -> bool {
        let ((memory, target), mut done) = (self.target(), false);
        step::modify(target, place, scheduled, &mut || {
            let before = memory.load(Relaxed);
            let (new, name) = change(before);
            done = new.inspect(|&new| memory.store(new, Relaxed)).is_some();
            Modified {
                access: name.map(Access::Named),
                write: new.map_or(Write::Failed, Write::Update),
                order: if done { order } else { Relaxed },
                before,
            }
        });
        done
    }
}

/// One step on the reference count of the allocation at `address`, which `act` takes. That says
/// whether it was the last reference, which acquires what all the others released.
#[track_caller]
pub(crate) fn count_at<T>(
    address: usize,
    (name, order): (&'static str, Ordering),
    act: impl FnOnce() -> (T, bool),
) -> T {
    if !is_running() {
        Jitter::step();
        return act().0;
    }
    let index = with(|state| state.variables.at_address(address));
    let (value, mut act, mut result) = (0, Some(act), None);
    let target = Target {
        index,
        address: 0,
        value,
    };
    step::modify(target, Place::caller(), true, &mut || {
        result = act.take().map(|act| act());
        tracking::touch(index, Use::Update);
        let last = matches!(result, Some((_, true)));
        if last {
            tracking::touch(DEAD_ARCS, Use::Store);
            with(|state| state.variables.vacate(address));
        }
        Modified {
            access: Some(Access::Named(name)),
            write: Write::Update(value),
            order: if last { Ordering::AcqRel } else { order },
            before: value,
        }
    });
    result.expect("the step was taken").0
}
