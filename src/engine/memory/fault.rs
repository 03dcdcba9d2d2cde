//! Seeded faults in single words. The algorithms stay as they are; a word with the right
//! [`Role`] misbehaves just as the mistaken line of code would.

use std::cell::Cell;
use std::sync::atomic::{AtomicU64, Ordering};

use super::word::Word;
use crate::runtime::primitives::{self, Role, Update};

thread_local! {
    static PLANTED: Cell<Option<Fault>> = const { Cell::new(None) };
}

/// The mark bit of a [`Role::Next`] word.
const MARK: u64 = 1;

/// The frozen bit of a [`Role::Next`] or a [`Role::Tower`] word.
const FROZEN: u64 = 2;

/// The value of a [`Role::Turn`] word that tells a waiter that its result is ready.
const SERVED: u64 = 1;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(not(feature = "cli"), expect(dead_code, reason = "for `commands`"))]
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
    /// A tower is never frozen.
    TowerNotFrozen,
    /// A list pointer is not frozen before its node is cut out.
    CutNotFrozen,
}

impl Fault {
    /// Gives `fault` to the words that the calling thread creates from now on.
    pub fn plant(fault: Option<Fault>) {
        PLANTED.set(fault);
    }

    /// The planted fault, if it concerns words of this role.
    fn planted_for(role: Role) -> Option<Fault> {
        PLANTED.get().filter(|fault| {
            role == match fault {
                Fault::NoReservedBit | Fault::BornReserved | Fault::SplitTestAndSet => {
                    Role::Reserved
                }
                Fault::IgnoreMark | Fault::RelaxedPublish | Fault::CutNotFrozen => Role::Next,
                Fault::TowerNotFrozen => Role::Tower,
                Fault::RetireAtFirstUnlink | Fault::NeverRetire => Role::Unlinked,
                Fault::LostWakeUp => Role::Turn,
            }
        })
    }
}

/// A word, with the fault that was planted in it if any.
pub struct FaultyWord {
    word: Word,
    fault: Option<Fault>,
}

impl primitives::Word for FaultyWord {
    fn new(value: u64, role: Role) -> Self {
        FaultyWord {
            word: Word::of_execution(AtomicU64::new(value), true),
            fault: Fault::planted_for(role),
        }
    }

    fn load(&self, order: Ordering) -> u64 {
        match self.fault {
            Some(Fault::IgnoreMark) => self.word.load(order) & !MARK,
            _ => self.word.load(order),
        }
    }

    fn store(&self, value: u64, order: Ordering) {
        if self.fault != Some(Fault::LostWakeUp) || value != SERVED {
            self.word.store(value, order);
        }
    }

    fn update(&self, update: Update, operand: u64, order: Ordering) -> u64 {
        if self.fault == Some(Fault::SplitTestAndSet) {
            let old = self.word.load(Ordering::SeqCst);
            self.word.store(operand, Ordering::SeqCst);
            return old;
        }
        let operand = match self.fault {
            Some(Fault::TowerNotFrozen | Fault::CutNotFrozen) => operand & !FROZEN,
            _ => operand,
        };
        let name = match update {
            Update::Swap => "swap",
            Update::Add => "fetch_add",
            Update::Or => "fetch_or",
        };
        let act = |memory: &_| primitives::Word::update(memory, update, operand, order);
        let old = self.word.update((name, operand), order, act);
        match self.fault {
            Some(Fault::NoReservedBit | Fault::NeverRetire) => 0,
            Some(Fault::BornReserved | Fault::RetireAtFirstUnlink) => 1,
            _ => old,
        }
    }

    fn compare_exchange(
        &self,
        old: u64,
        new: u64,
        ok: Ordering,
        err: Ordering,
    ) -> Result<u64, u64> {
        let ok = match self.fault {
            Some(Fault::RelaxedPublish) => Ordering::Relaxed,
            _ => ok,
        };
        match self.word.compare_exchange(old, new, [ok, err]) {
            Err(seen) if self.fault == Some(Fault::IgnoreMark) && seen == old | MARK => {
                self.word.compare_exchange(seen, new, [ok, err])
            }
            result => result,
        }
    }

    fn wait_while(&self, value: u64, order: Ordering) -> u64 {
        self.word.wait_while(value, order)
    }

    fn peek(&self) -> u64 {
        self.word.peek()
    }
}
