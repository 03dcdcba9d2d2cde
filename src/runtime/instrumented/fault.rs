//! Seeded faults in single words. The algorithms stay as they are; a word with the right
//! [`Role`] misbehaves just as the mistaken line of code would.

use std::cell::Cell;
use std::sync::atomic::Ordering;

use super::word::Steps;
use crate::runtime::primitives::{Role, Update};

thread_local! {
    static PLANTED: Cell<Option<Fault>> = const { Cell::new(None) };
}

/// The mark bit of a [`Role::Next`] word.
const MARK: u64 = 1;

/// The value of a [`Role::Turn`] word that tells a waiter that its result is ready.
const SERVED: u64 = 1;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Fault {
    /// Every TestAndSet on `reserved` succeeds.
    NoReservedBit,
    /// Every TestAndSet on `reserved` fails.
    BornReserved,
    /// TestAndSet on `reserved` is a load and then a store.
    SplitTestAndSet,
    /// Loads and CASes of a list pointer do not see its mark.
    IgnoreMark,
    /// The CAS that links a node is Relaxed.
    RelaxedPublish,
    /// Every unlink counts as a node's second.
    RetireAtFirstUnlink,
    /// No unlink counts as a node's second.
    NeverRetire,
    /// The combiner does not tell a waiter that it was served.
    LostWakeUp,
}

impl Fault {
    /// Gives `fault` to the words that the calling thread creates from now on.
    pub fn plant(fault: Option<Fault>) {
        PLANTED.set(fault);
    }

    /// The planted fault, if it concerns words of this role.
    pub(super) fn planted_for(role: Role) -> Option<Fault> {
        PLANTED.get().filter(|fault| {
            role == match fault {
                Fault::NoReservedBit | Fault::BornReserved | Fault::SplitTestAndSet => {
                    Role::Reserved
                }
                Fault::IgnoreMark | Fault::RelaxedPublish => Role::Next,
                Fault::RetireAtFirstUnlink | Fault::NeverRetire => Role::Unlinked,
                Fault::LostWakeUp => Role::Turn,
            }
        })
    }
}

#[track_caller]
pub(super) fn load(fault: Option<Fault>, word: &Steps, order: Ordering) -> u64 {
    match fault {
        Some(Fault::IgnoreMark) => word.load(order) & !MARK,
        _ => word.load(order),
    }
}

#[track_caller]
pub(super) fn store(fault: Option<Fault>, word: &Steps, value: u64, order: Ordering) {
    if fault != Some(Fault::LostWakeUp) || value != SERVED {
        word.store(value, order);
    }
}

#[track_caller]
pub(super) fn update(
    fault: Option<Fault>,
    word: &Steps,
    update: Update,
    operand: u64,
    order: Ordering,
) -> u64 {
    if fault == Some(Fault::SplitTestAndSet) {
        let old = word.load(Ordering::SeqCst);
        word.store(operand, Ordering::SeqCst);
        return old;
    }
    let old = word.update(update, operand, order);
    match fault {
        Some(Fault::NoReservedBit | Fault::NeverRetire) => 0,
        Some(Fault::BornReserved | Fault::RetireAtFirstUnlink) => 1,
        _ => old,
    }
}

#[track_caller]
pub(super) fn compare_exchange(
    fault: Option<Fault>,
    word: &Steps,
    (old, new): (u64, u64),
    (ok, err): (Ordering, Ordering),
) -> Result<u64, u64> {
    let ok = match fault {
        Some(Fault::RelaxedPublish) => Ordering::Relaxed,
        _ => ok,
    };
    match word.compare_exchange(old, new, ok, err) {
        Err(seen) if fault == Some(Fault::IgnoreMark) && seen == old | MARK => {
            word.compare_exchange(seen, new, ok, err)
        }
        result => result,
    }
}
