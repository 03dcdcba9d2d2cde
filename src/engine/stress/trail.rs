//! The places of a real thread's latest steps, which another can read when that one hangs.

use std::cell::RefCell;
use std::ptr::with_exposed_provenance;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Acquire, Ordering::Relaxed, Ordering::Release};

use itertools::Itertools;

use crate::engine::place::Place;

const LENGTH: usize = 4;

// The low two bits of an entry say what the others are. Both kinds of line are aligned to four.
const RUST_LINE: usize = 1;
const FOREIGN_LINE: usize = 2;
const INSTRUCTION: usize = 3;

thread_local! {
    static OWN: RefCell<Option<Arc<Trail>>> = const { RefCell::new(None) };
}

/// The latest is last. Only its own thread writes to it.
#[derive(Default)]
#[repr(align(128))]
pub(crate) struct Trail([AtomicUsize; LENGTH]);

impl Trail {
    /// Notes the calling thread's steps here from now on.
    pub fn follow(self: Arc<Self>) {
        OWN.set(Some(self));
    }

    pub fn note(place: Place) {
        Self::push(match place {
            Place::Rust(at) => std::ptr::from_ref(at).expose_provenance() | RUST_LINE,
            Place::Foreign(at) => std::ptr::from_ref(at).expose_provenance() | FOREIGN_LINE,
        });
    }

    /// For a library on a real thread, where looking up a line would take too long.
    #[cfg(feature = "cli")]
    pub fn note_instruction(address: usize) {
        Self::push(address << 2 | INSTRUCTION);
    }

    fn push(entry: usize) {
        // A thread-local's destructor may take steps after this one has gone.
        let _ = OWN.try_with(|own| {
            if let Some(Trail(entries)) = own.borrow().as_deref()
                && entries[LENGTH - 1].load(Relaxed) != entry
            {
                // Release pairs with the load in `lines`, which then reads the line.
                (1..LENGTH)
                    .for_each(|at| entries[at - 1].store(entries[at].load(Relaxed), Release));
                entries[LENGTH - 1].store(entry, Release);
            }
        });
    }

    /// The lines in order, such as "a.c:3, a.c:4". `locate` gives that of an instruction.
    pub fn lines(&self, locate: impl Fn(usize) -> Option<Place>) -> Option<String> {
        let place = |entry: &AtomicUsize| {
            let entry = entry.load(Acquire);
            // SAFETY: `note` made these entries of `'static` references to these types.
            unsafe {
                match entry & 3 {
                    RUST_LINE => Some(Place::Rust(&*with_exposed_provenance(entry & !3))),
                    FOREIGN_LINE => Some(Place::Foreign(&*with_exposed_provenance(entry & !3))),
                    INSTRUCTION => locate(entry >> 2),
                    _ => None,
                }
            }
        };
        let known = self.0.iter().filter_map(place).filter(|it| it.line() > 0);
        let lines = known.map(|it| it.to_string()).dedup().join(", ");
        (!lines.is_empty()).then_some(lines)
    }
}
