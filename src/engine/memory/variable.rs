//! A place in shared memory, which an execution comes to know when it is first used.
//!
//! A `const fn new` can register nothing, and an address is no name: values move, and addresses
//! are reused. So each variable carries a stamp, which its first use fills in.

use std::alloc::Layout;
use std::cell::UnsafeCell;
use std::panic::RefUnwindSafe;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use super::statics::{self, Bytes};
use super::variables::{Alias, Index};
use crate::engine::abort::{LEFTOVERS, Limit};
use crate::engine::execution;
use crate::engine::state::{IDS, State, backend, is_running, with};

// A stamp is 0 before the first use. Its top two bits say what the others are.
const KIND: u64 = 3 << 62;
/// An execution's number and the variable's index in that execution.
const LOCAL: u64 = 1 << 62;
/// The number of a static's initial value.
const STATIC: u64 = 2 << 62;
/// The address of the memory that the variable stands for.
const ALIAS: u64 = 3 << 62;
const INDEX_BITS: u32 = 28;
const ADDRESS_BITS: u32 = 48;

const GARBAGE: &str = "it uses an atomic or a lock in memory that is freed or uninitialised. Take `Box` \
    from `drop_in::boxed`, or `alloc` from `drop_in::alloc`, and the search can say where";

/// Whether some use could have left `stamp`. The allocator writes over the start of a freed block.
fn is_plausible(stamp: u64) -> bool {
    let rest = stamp & !KIND;
    match stamp & KIND {
        LOCAL => rest >> INDEX_BITS < IDS.load(Relaxed),
        STATIC => rest < statics::initial_values().len() as u64,
        ALIAS => rest >> ADDRESS_BITS == 0,
        _ => stamp == 0,
    }
}

#[repr(C)]
pub(crate) struct Variable<T: ?Sized> {
    stamp: AtomicU64,
    value: UnsafeCell<T>,
}

// SAFETY: a shared variable only ever shares its value.
unsafe impl<T: ?Sized + Sync> Sync for Variable<T> {}

impl<T: ?Sized + RefUnwindSafe> RefUnwindSafe for Variable<T> {}

fn local_stamp(state: &State, index: Index) -> u64 {
    assert!(index >> INDEX_BITS == 0, "too many shared variables");
    LOCAL | state.id << INDEX_BITS & !KIND | index as u64
}

/// Takes a variable's `slot` and the `stamp` in it, and whether its value `owns` resources. Gives
/// where the value is, if not in the variable, and the variable's index.
fn locate(slot: &AtomicU64, stamp: u64, owns: bool) -> (Option<*mut u8>, Index) {
    let (rest, address) = ((stamp & !KIND) as usize, std::ptr::from_ref(slot).addr());
    let located = with(|state| {
        let index = rest & ((1 << INDEX_BITS) - 1);
        match stamp & KIND {
            LOCAL if stamp == local_stamp(state, index) => Ok((None, index)),
            _ if !is_plausible(stamp) => Err(GARBAGE),
            LOCAL => {
                state.log.used_leftovers = true;
                let index = state.variables.at_address(address);
                (!backend().profile().keeps_values)
                    .then_some((None, index))
                    .ok_or(LEFTOVERS)
            }
            STATIC => (state.variables.copy_of_static(rest, owns))
                .map(|(copy, index)| (Some(copy), index)),
            ALIAS if backend().profile().keeps_values => {
                Err("loom cannot follow an atomic's `from_ptr`; use shuttle")
            }
            ALIAS => Ok((
                Some(std::ptr::with_exposed_provenance_mut(rest)),
                state.variables.at_address(rest),
            )),
            _ => {
                let index = state.variables.add(Alias::Unknown);
                state.steps.allow_for_a_word();
                slot.store(local_stamp(state, index), Relaxed);
                Ok((None, index))
            }
        }
    });
    located.unwrap_or_else(|why| execution::abort(Limit::Unsupported(why.to_owned())))
}

impl<T> Variable<T> {
    pub const fn new(value: T) -> Self {
        Variable {
            stamp: AtomicU64::new(0),
            value: UnsafeCell::new(value),
        }
    }

    /// A variable that belongs to the execution which makes it, wherever it is put.
    pub(in crate::engine) fn of_execution(value: T) -> (Self, Option<Index>) {
        let mut variable = Self::new(value);
        let index = is_running().then(|| {
            with(|state| {
                let index = state.variables.add(Alias::New);
                *variable.stamp.get_mut() = local_stamp(state, index);
                index
            })
        });
        (variable, index)
    }

    /// A variable that stands for the memory at `target`, and makes no use of `filler`.
    ///
    /// # Safety
    /// `target` is valid for as long as the variable is used.
    pub(in crate::engine) unsafe fn alias(target: *mut T, filler: T) -> Self {
        Variable {
            stamp: AtomicU64::new(ALIAS | target.expose_provenance() as u64),
            value: UnsafeCell::new(filler),
        }
    }

    pub const fn into_inner(self) -> T {
        let this = std::mem::ManuallyDrop::new(self);
        // SAFETY: `ManuallyDrop` is transparent, and the value is read out of it once.
        unsafe { (*(&raw const this).cast::<Self>()).value.get().read() }
    }
}

impl<T: ?Sized> Variable<T> {
    /// The value. Under an engine, that of a static is the execution's own copy. The reference may
    /// be `'static`, so that copy is never freed.
    #[inline]
    pub fn get(&self) -> &T {
        let (value, stamp) = (self.briefly(), self.stamp.load(Relaxed));
        if stamp & KIND == STATIC && is_running() {
            with(|state| state.variables.keep_static((stamp & !KIND) as usize));
        }
        value
    }

    /// As `get`, for a caller that lets no reference outlive the execution.
    #[inline]
    pub(in crate::engine) fn briefly(&self) -> &T {
        // SAFETY: the pointer is to our value, or to memory that stands for it.
        unsafe { &*self.pointer() }
    }

    #[inline]
    fn pointer(&self) -> *mut T {
        match (self.stamp(), is_running()) {
            (_, true) => self.locate().0,
            (stamp, false) if stamp >> ADDRESS_BITS == ALIAS >> ADDRESS_BITS => self.at(
                std::ptr::with_exposed_provenance_mut((stamp & !KIND) as usize),
            ),
            (_, false) => self.value.get(),
        }
    }

    /// Exclusive access comes after every earlier write, so loom forgets them.
    pub fn get_mut(&mut self) -> &mut T {
        if is_running() && *self.stamp.get_mut() != 0 {
            backend().forget_word(self.locate().1);
        }
        let value = match *self.stamp.get_mut() {
            0 => self.value.get(),
            _ => self.pointer(),
        };
        // SAFETY: `self` is borrowed exclusively, and so is the copy that stands for it.
        unsafe { &mut *value }
    }

    /// The stamp, which for a static is filled in before anything can change its value.
    #[inline]
    fn stamp(&self) -> u64 {
        // Acquire pairs with the store in `save_initial_value`.
        match self.stamp.load(Acquire) {
            0 if statics::is_static(self.address()) => self.save_initial_value(),
            stamp => stamp,
        }
    }

    #[cold]
    fn save_initial_value(&self) -> u64 {
        let mut values = statics::initial_values();
        if self.stamp.load(Relaxed) == 0 {
            let value = self.value.get();
            // SAFETY: every use begins with `stamp`, so none has begun.
            values.push(unsafe { Bytes::of(value.cast(), Layout::for_value(&*value)) });
            // Release: the copy above comes before any thread's first write.
            self.stamp
                .store(STATIC | (values.len() - 1) as u64, Release);
        }
        self.stamp.load(Relaxed)
    }

    /// Under an engine: the value, and the variable's index in this execution.
    pub(in crate::engine) fn locate(&self) -> (*mut T, Index) {
        let (elsewhere, index) = locate(&self.stamp, self.stamp(), std::mem::needs_drop::<T>());
        let value = elsewhere.map_or(self.value.get(), |start| self.at(start));
        (value, index)
    }

    pub(in crate::engine) fn address(&self) -> usize {
        std::ptr::from_ref(self).addr()
    }

    /// A pointer to a value like ours, of the same length if it has one, at `start`.
    fn at(&self, start: *mut u8) -> *mut T {
        let mut pointer = self.value.get();
        // SAFETY: the first word of any pointer is its address. `with_metadata_of` is not stable.
        unsafe { (&raw mut pointer).cast::<*mut u8>().write(start) };
        pointer
    }
}
