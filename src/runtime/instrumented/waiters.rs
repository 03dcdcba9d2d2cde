//! Which locks are held in an execution, and which threads wait for what.
//!
//! Words and locks go by their addresses, which cannot change while a thread uses them.

use super::engine::Alarm;

pub(super) type LoomGuard = loom::sync::MutexGuard<'static, ()>;

#[derive(Default)]
pub(super) struct Waiters {
    /// Threads that sleep until the word or lock at an address changes.
    sleepers: Vec<(usize, Alarm)>,
    /// Threads inside `lock` on one of loom's mutexes. Each is blocked while that is held.
    lockers: Vec<usize>,
    held: Vec<(usize, Option<LoomGuard>)>,
    /// Locks that were released during a panic. Loom is told later, or it would poison them.
    released: Vec<(usize, Option<LoomGuard>)>,
}

impl Waiters {
    /// How many threads cannot run.
    pub fn blocked(&self) -> usize {
        let lockers = self.lockers.iter().filter(|&&lock| self.is_held(lock));
        self.sleepers.len() + lockers.count()
    }

    pub fn is_held(&self, lock: usize) -> bool {
        self.held.iter().any(|&(held, _)| held == lock)
    }

    pub fn sleep(&mut self, address: usize, alarm: Alarm) {
        self.sleepers.push((address, alarm));
    }

    pub fn wake(&mut self, address: usize) {
        let woken = self.sleepers.extract_if(.., |(on, _)| *on == address);
        woken.for_each(|(_, alarm)| alarm.ring());
    }

    /// Notes that a thread asks loom for `lock`, until it calls [`Self::hold`].
    pub fn ask_loom_for(&mut self, lock: usize) {
        self.lockers.push(lock);
    }

    pub fn hold(&mut self, lock: usize, guard: Option<LoomGuard>) {
        if let Some(at) = self.lockers.iter().position(|&wanted| wanted == lock) {
            self.lockers.swap_remove(at);
        }
        self.held.push((lock, guard));
    }

    pub fn release(&mut self, lock: usize) {
        let guard = self.held.extract_if(.., |(held, _)| *held == lock);
        self.released.extend(guard);
        self.finish_releases();
        self.wake(lock);
    }

    pub fn finish_releases(&mut self) {
        if !self.released.is_empty() && !std::thread::panicking() {
            self.released.clear();
        }
    }

    /// Takes `lock` back if loom has yet to hear of its release, and returns whether it did.
    pub fn take_back(&mut self, lock: usize) -> bool {
        self.finish_releases();
        let guard = self.released.extract_if(.., |(held, _)| *held == lock);
        self.held.extend(guard);
        self.is_held(lock)
    }

    /// Makes every thread runnable.
    pub fn release_all(&mut self) {
        self.held.clear();
        self.sleepers.drain(..).for_each(|(_, alarm)| alarm.ring());
    }
}

impl Drop for Waiters {
    /// A lock is still held if its guard was forgotten, and loom can no longer be told.
    fn drop(&mut self) {
        let guards = self.held.drain(..).chain(self.released.drain(..));
        guards.for_each(std::mem::forget);
    }
}
