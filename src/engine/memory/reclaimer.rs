//! The books of a reclaimer that checks. It stands in for crossbeam-epoch, which no engine can run.
//!
//! A retired block counts as reclaimed at the earliest moment that epochs allow: when the last
//! thread that was pinned at its retirement unpins. Its memory stays until the execution ends, so
//! that a faulty queue can touch it and be caught, with no undefined behaviour.

use std::alloc::Layout;
use std::collections::VecDeque;
use std::mem::ManuallyDrop;

use super::blocks::Blocks;
use super::races::Watched;
use super::variables::Index;
use crate::engine::abort::{Act, Failure};

/// How a block's memory really goes, once the execution has ended.
#[derive(Clone, Copy)]
pub(crate) enum Disposal {
    Dealloc(Layout),
    /// By a function of its address.
    Call(unsafe fn(usize)),
    Never,
}

#[derive(Clone, Copy, PartialEq)]
pub(in crate::engine) enum Stage {
    Live,
    Retired(Act),
    /// No thread can be relied on to protect it any longer.
    Reclaimed(Act),
    /// Its deferred destructor runs.
    Dropping(Act),
    Freed(Act),
}

#[derive(Clone)]
pub(in crate::engine) struct Block {
    pub end: usize,
    /// Stands for the whole block, whose uses conflict with its freeing.
    pub index: Index,
    pub release: Disposal,
    pub state: Stage,
    pub made: Act,
    /// Where it was last taken into ownership, since a destructor cannot tell its caller.
    pub claimed: Act,
    /// To a backend that finds races, its allocation and its freeing are writes, and each use reads.
    pub(super) watched: Option<Watched>,
    /// Whether a raw pointer to it was handed out, with which the standard library could free it.
    pub exposed: bool,
    /// Whether it holds something whose destructor would tell us of that.
    pub linked: bool,
}

/// What is to be done once the threads that are pinned now have unpinned.
pub(in crate::engine) struct Deferred {
    pub block: Option<usize>,
    /// It is never dropped unrun, which would run the subject's code after a failure.
    pub run: ManuallyDrop<Box<dyn FnOnce()>>,
}

struct Pin {
    thread: usize,
    number: u64,
    guards: usize,
}

#[derive(Default)]
pub(in crate::engine) struct Reclaimer {
    pub blocks: Blocks,
    /// Whether any has been watched.
    pub watches: bool,
    /// The oldest first.
    pins: Vec<Pin>,
    next_pin: u64,
    /// Each is held back by the pins with smaller numbers.
    deferred: VecDeque<(u64, Deferred)>,
    pub due: VecDeque<Deferred>,
    /// The blocks that were freed by their owners, the latest last.
    pub freed: Vec<usize>,
    /// Each lets go of the memory of a block that the standard library frees.
    pub keepers: Vec<ManuallyDrop<Box<dyn FnOnce()>>>,
}

impl Reclaimer {
    pub fn adopt(&mut self, start: usize, block: Block) {
        self.watches |= block.watched.is_some();
        self.blocks.insert(start, block);
    }

    pub fn forget(&mut self, start: usize) {
        self.blocks.remove(start);
    }

    pub fn block(&mut self, start: usize) -> Option<&mut Block> {
        self.blocks.get_mut(start)
    }

    /// The start and the state of the block in which `address` lies.
    pub fn containing(&self, address: usize) -> Option<(usize, Stage)> {
        (self.blocks.containing(address)).map(|(start, block)| (start, block.state))
    }

    /// The variable of the block in which `address` lies.
    pub fn variable_at(&self, address: usize) -> Option<Index> {
        Some(self.blocks.containing(address)?.1.index)
    }

    /// The block of `layout` that was freed last, which an allocator would hand out next.
    pub fn reusable(&self, layout: Layout) -> Option<usize> {
        self.freed.iter().copied().rfind(|&start| {
            (self.blocks.get(start)).is_some_and(|block| {
                matches!((block.state, block.release), (Stage::Freed(_), Disposal::Dealloc(own)) if own == layout)
            })
        })
    }

    /// Returns whether the thread was not pinned before.
    pub fn pin(&mut self, thread: usize) -> bool {
        if let Some(pin) = self.pins.iter_mut().find(|pin| pin.thread == thread) {
            pin.guards += 1;
            return false;
        }
        let (number, guards) = (self.next_pin, 1);
        self.next_pin += 1;
        self.pins.push(Pin {
            thread,
            number,
            guards,
        });
        true
    }

    pub fn unpin(&mut self, thread: usize) {
        self.pins.retain_mut(|pin| {
            pin.guards -= usize::from(pin.thread == thread);
            pin.guards > 0
        });
        self.reclaim();
    }

    /// Whether something is deferred until `thread` unpins.
    pub fn holds_back(&self, thread: usize) -> bool {
        let pin = self.pins.iter().find(|pin| pin.thread == thread);
        (pin.zip(self.deferred.back())).is_some_and(|(pin, latest)| latest.0 > pin.number)
    }

    pub fn is_pinned(&self, thread: usize) -> bool {
        self.pins.iter().any(|pin| pin.thread == thread)
    }

    /// Fails unless the block at `start` is the subject's to give up.
    pub fn require_live(&self, start: usize, later: Act) -> Result<(), Failure> {
        match self.blocks.get(start).map(|block| block.state) {
            None | Some(Stage::Live) => Ok(()),
            Some(
                Stage::Retired(earlier)
                | Stage::Reclaimed(earlier)
                | Stage::Dropping(earlier)
                | Stage::Freed(earlier),
            ) => Err(Failure::DoubleRetire(later.after(earlier, Some(start)))),
        }
    }

    pub fn defer(&mut self, deferred: Deferred, act: Act) -> Result<(), Failure> {
        if let Some(start) = deferred.block {
            self.require_live(start, act)?;
            if let Some(block) = self.block(start) {
                block.state = Stage::Retired(act);
            }
        }
        self.deferred.push_back((self.next_pin, deferred));
        self.reclaim();
        Ok(())
    }

    fn reclaim(&mut self) {
        let oldest = self.pins.first().map_or(u64::MAX, |pin| pin.number);
        let due = self.deferred.iter().take_while(|it| it.0 <= oldest).count();
        for (_, deferred) in self.deferred.drain(..due) {
            if let Some(block) = deferred.block.and_then(|start| self.blocks.get_mut(start))
                && let Stage::Retired(act) = block.state
            {
                block.state = Stage::Reclaimed(act);
            }
            self.due.push_back(deferred);
        }
    }

    /// Fails if `address` lies in a block that may be gone.
    pub fn touch(&self, address: usize, later: Act) -> Result<(), Failure> {
        match self.containing(address) {
            None | Some((_, Stage::Live | Stage::Retired(_))) => Ok(()),
            Some((_, Stage::Dropping(by))) if by.thread == later.thread => Ok(()),
            Some((
                start,
                Stage::Reclaimed(earlier) | Stage::Dropping(earlier) | Stage::Freed(earlier),
            )) => Err(Failure::UseAfterReclaim(later.after(earlier, Some(start)))),
        }
    }

    /// To be asked once the queue has been dropped.
    pub fn balance(&self) -> Result<(), Failure> {
        let leaked = self.blocks.iter().filter(|(_, it)| match it.state {
            Stage::Live => it.linked || !it.exposed,
            // A guard that was never dropped holds it back for good.
            stage => matches!(stage, Stage::Retired(_)),
        });
        // Addresses vary from run to run, and lines do not.
        let first = leaked
            .clone()
            .min_by_key(|(_, it)| (it.made.place.file(), it.made.place.line(), it.made.thread));
        first.map_or(Ok(()), |(start, block)| {
            Err(Failure::Leak(leaked.count(), start, block.made))
        })
    }

    /// Really frees the blocks that the queue gave up. Dropping a reclaimer leaks them all, which
    /// is right for an abandoned execution, whose threads may still refer to any.
    ///
    /// # Safety
    /// Every thread of the execution has ended, and the queue has been dropped.
    pub unsafe fn release(self) {
        (self.keepers.into_iter()).for_each(|release| ManuallyDrop::into_inner(release)());
        for (start, block) in self.blocks.iter() {
            let memory = std::ptr::with_exposed_provenance_mut(start);
            // SAFETY: whoever had it adopted said how it goes, and the caller rules out any use.
            unsafe {
                match (block.state, block.release) {
                    (Stage::Freed(_), Disposal::Dealloc(layout)) => {
                        std::alloc::dealloc(memory, layout);
                    }
                    (Stage::Freed(_), Disposal::Call(free)) => free(start),
                    _ => {}
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::Place;

    const START: usize = 1000;
    const ACT: Act = Act {
        thread: 0,
        verb: "uses",
        place: Place::caller(),
    };

    fn reclaimer_with_a_block() -> Reclaimer {
        let mut reclaimer = Reclaimer::default();
        let block = Block {
            end: START + 16,
            index: 0,
            release: Disposal::Never,
            state: Stage::Live,
            made: ACT,
            claimed: ACT,
            watched: None,
            exposed: false,
            linked: false,
        };
        reclaimer.adopt(START, block);
        reclaimer
    }

    fn retire(reclaimer: &mut Reclaimer) -> Result<(), Failure> {
        let (block, run) = (Some(START), ManuallyDrop::new(Box::new(|| ()) as _));
        reclaimer.defer(Deferred { block, run }, ACT)
    }

    #[test]
    fn only_threads_that_were_pinned_at_the_retirement_protect() {
        let mut reclaimer = reclaimer_with_a_block();
        reclaimer.pin(1);
        assert_eq!(retire(&mut reclaimer), Ok(()));
        assert!(reclaimer.pin(2) && !reclaimer.pin(1));
        reclaimer.unpin(1);
        assert_eq!(reclaimer.touch(START + 8, ACT), Ok(()));
        reclaimer.unpin(1);
        let late = reclaimer.touch(START + 8, ACT);
        assert!(matches!(late, Err(Failure::UseAfterReclaim(_))));
        assert_eq!(reclaimer.touch(START + 16, ACT), Ok(()));
    }

    #[test]
    fn a_block_is_given_up_exactly_once() {
        let mut reclaimer = reclaimer_with_a_block();
        assert_eq!(reclaimer.balance(), Err(Failure::Leak(1, START, ACT)));
        reclaimer.pin(0);
        assert_eq!(retire(&mut reclaimer), Ok(()));
        assert_eq!(reclaimer.balance(), Err(Failure::Leak(1, START, ACT)));
        reclaimer.unpin(0);
        assert_eq!(reclaimer.balance(), Ok(()));
        assert!(matches!(
            retire(&mut reclaimer),
            Err(Failure::DoubleRetire(_))
        ));
    }
}
