//! A reclaimer that checks. It stands in for crossbeam-epoch, which no engine can run.
//!
//! A retired block counts as reclaimed at the earliest moment that epochs allow: when the last
//! guard that was alive at its retirement is dropped. Its memory stays until the execution ends,
//! so that a faulty queue can touch it and be caught, with no undefined behaviour.

use std::any::Any;
use std::ops::Range;

use super::event::Abort;

pub(super) type GuardId = u32;

#[derive(Default)]
pub(super) struct Reclaimer {
    blocks: Vec<Block>,
    reclaimed: Vec<Range<usize>>,
    guards: Vec<GuardId>,
    next_guard: GuardId,
}

struct Block {
    memory: *mut dyn Any,
    addresses: Range<usize>,
    state: State,
}

#[derive(PartialEq)]
enum State {
    Live,
    /// Protected by every guard with a smaller number.
    Retired(GuardId),
    Reclaimed,
}

impl Reclaimer {
    /// # Safety
    /// `memory` came from a box, and nothing but [`Reclaimer::release`] will free it.
    pub unsafe fn adopt<T: 'static>(&mut self, memory: *mut T) {
        self.blocks.push(Block {
            memory,
            addresses: memory.addr()..memory.addr() + size_of::<T>(),
            state: State::Live,
        });
    }

    pub fn pin(&mut self) -> GuardId {
        self.guards.push(self.next_guard);
        self.next_guard += 1;
        self.next_guard - 1
    }

    pub fn unpin(&mut self, guard: GuardId) {
        self.guards.retain(|&id| id != guard);
        self.reclaim();
    }

    pub fn retire(&mut self, address: usize) -> Result<(), Abort> {
        self.give_up(address, self.next_guard)
    }

    pub fn free(&mut self, address: usize) -> Result<(), Abort> {
        self.give_up(address, 0)
    }

    fn give_up(&mut self, address: usize, protected_below: GuardId) -> Result<(), Abort> {
        let mut blocks = self.blocks.iter_mut();
        let block = blocks
            .find(|block| block.addresses.start == address && block.state == State::Live)
            .ok_or(Abort::DoubleRetire)?;
        block.state = State::Retired(protected_below);
        self.reclaim();
        Ok(())
    }

    fn reclaim(&mut self) {
        let oldest = self.guards.first().copied().unwrap_or(GuardId::MAX);
        for block in &mut self.blocks {
            if matches!(block.state, State::Retired(below) if below <= oldest) {
                block.state = State::Reclaimed;
                self.reclaimed.push(block.addresses.clone());
            }
        }
    }

    pub fn touch(&self, address: usize) -> Result<(), Abort> {
        if self.reclaimed.iter().any(|block| block.contains(&address)) {
            return Err(Abort::UseAfterReclaim);
        }
        Ok(())
    }

    /// To be asked once the queue has been dropped.
    pub fn balance(&self) -> Result<(), Abort> {
        let live = self
            .blocks
            .iter()
            .filter(|block| block.state == State::Live);
        match live.count() {
            0 => Ok(()),
            leaked => Err(Abort::Leak(leaked)),
        }
    }

    /// Really frees the blocks that the queue gave up. Dropping a reclaimer leaks them all, which
    /// is right for an abandoned execution, whose threads may still refer to any.
    ///
    /// # Safety
    /// Every thread of the execution has ended, and the queue has been dropped.
    pub unsafe fn release(self) {
        for block in self.blocks {
            if block.state == State::Reclaimed {
                // SAFETY: `adopt` got it from a box, and the caller rules out further use.
                drop(unsafe { Box::from_raw(block.memory) });
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn reclaimer_with_a_block() -> (Reclaimer, usize) {
        let mut reclaimer = Reclaimer::default();
        let block = Box::into_raw(Box::new([0_u64; 2]));
        // SAFETY: the block is a fresh box that nothing else frees.
        unsafe { reclaimer.adopt(block) };
        (reclaimer, block.addr())
    }

    #[test]
    fn only_guards_from_before_the_retirement_protect() {
        let (mut reclaimer, block) = reclaimer_with_a_block();
        let early = reclaimer.pin();
        assert_eq!(reclaimer.retire(block), Ok(()));
        reclaimer.pin();
        assert_eq!(reclaimer.touch(block + 8), Ok(()));
        reclaimer.unpin(early);
        assert_eq!(reclaimer.touch(block + 8), Err(Abort::UseAfterReclaim));
        assert_eq!(reclaimer.touch(block + 16), Ok(()));
    }

    #[test]
    fn a_block_is_given_up_exactly_once() {
        let (mut reclaimer, block) = reclaimer_with_a_block();
        assert_eq!(reclaimer.balance(), Err(Abort::Leak(1)));
        reclaimer.pin();
        assert_eq!(reclaimer.retire(block), Ok(()));
        assert_eq!(reclaimer.balance(), Ok(()));
        assert_eq!(reclaimer.retire(block), Err(Abort::DoubleRetire));
        assert_eq!(reclaimer.free(block), Err(Abort::DoubleRetire));
    }
}
