//! Pinning, and deferring what must wait for the threads that are pinned.

use std::fmt;
use std::sync::LazyLock;

use crate::engine::memory::nodes;
use crate::engine::search::tracking;
use crate::engine::{self, Jitter};

pub struct Guard {
    pub(super) pin: Pin,
    /// There is none for the default one.
    collector: Option<Collector>,
}

pub(super) enum Pin {
    Real(crossbeam_epoch::Guard),
    /// With the thread that is pinned.
    Checked(usize),
    Unprotected,
}

/// Real epochs too run what is due when a thread pins.
fn pin_checked() -> usize {
    // The later a thread pins the less it protects, so the next switch comes before this.
    tracking::schedule_unless_alone();
    nodes::collect();
    nodes::pin()
}

impl Guard {
    fn new(collector: Option<Collector>, real: impl FnOnce() -> crossbeam_epoch::Guard) -> Self {
        Jitter::may_yield(true);
        let pin = match engine::is_running() {
            true => Pin::Checked(pin_checked()),
            false => Pin::Real(real()),
        };
        Guard { pin, collector }
    }

    #[track_caller]
    pub fn defer<F: FnOnce() -> R + Send + 'static, R>(&self, f: F) {
        // SAFETY: any thread may run `f`, at any time.
        unsafe { self.defer_unchecked(f) };
    }

    #[track_caller]
    pub unsafe fn defer_unchecked<F: FnOnce() -> R, R>(&self, f: F) {
        // SAFETY: the caller's promise is the original's.
        unsafe {
            match &self.pin {
                Pin::Real(guard) => guard.defer_unchecked(f),
                Pin::Checked(_) => nodes::defer(|| drop(f())),
                Pin::Unprotected => drop(f()),
            }
        }
    }

    pub fn flush(&self) {
        if let Pin::Real(guard) = &self.pin {
            guard.flush();
        }
    }

    pub fn repin(&mut self) {
        match &mut self.pin {
            Pin::Real(guard) => guard.repin(),
            _ => self.repin_after(|| ()),
        }
    }

    pub fn repin_after<F: FnOnce() -> R, R>(&mut self, f: F) -> R {
        /// Pins again even if `f` panics.
        struct Repin<'a>(&'a mut usize);

        impl Drop for Repin<'_> {
            fn drop(&mut self) {
                *self.0 = pin_checked();
            }
        }

        match &mut self.pin {
            Pin::Real(guard) => guard.repin_after(f),
            Pin::Checked(thread) => {
                nodes::unpin(*thread);
                let _repin = Repin(thread);
                f()
            }
            Pin::Unprotected => f(),
        }
    }

    pub fn collector(&self) -> Option<&Collector> {
        let pinned = !matches!(self.pin, Pin::Unprotected);
        pinned.then(|| self.collector.as_ref().unwrap_or(default_collector()))
    }
}

impl Drop for Guard {
    fn drop(&mut self) {
        if let Pin::Checked(thread) = self.pin
            && engine::is_running()
        {
            nodes::unpin(thread);
        }
    }
}

pub fn pin() -> Guard {
    Guard::new(None, crossbeam_epoch::pin)
}

pub fn is_pinned() -> bool {
    match engine::is_running() {
        true => nodes::is_pinned(),
        false => crossbeam_epoch::is_pinned(),
    }
}

pub unsafe fn unprotected() -> &'static Guard {
    struct Shareable(Guard);
    // SAFETY: a guard that protects nothing belongs to no thread.
    unsafe impl Sync for Shareable {}
    static UNPROTECTED: Shareable = Shareable(Guard {
        pin: Pin::Unprotected,
        collector: None,
    });
    &UNPROTECTED.0
}

/// Under an engine all collectors are one, so a guard of any protects the nodes of all.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Collector(crossbeam_epoch::Collector);

pub fn default_collector() -> &'static Collector {
    static DEFAULT: LazyLock<Collector> =
        LazyLock::new(|| Collector(crossbeam_epoch::default_collector().clone()));
    &DEFAULT
}

impl Collector {
    pub fn new() -> Self {
        Self::default()
    }

    pub fn register(&self) -> LocalHandle {
        LocalHandle {
            real: self.0.register(),
            collector: self.clone(),
        }
    }
}

#[derive(Debug)]
pub struct LocalHandle {
    real: crossbeam_epoch::LocalHandle,
    collector: Collector,
}

impl LocalHandle {
    pub fn pin(&self) -> Guard {
        Guard::new(Some(self.collector.clone()), || self.real.pin())
    }

    pub fn is_pinned(&self) -> bool {
        match engine::is_running() {
            true => nodes::is_pinned(),
            false => self.real.is_pinned(),
        }
    }

    pub fn collector(&self) -> &Collector {
        &self.collector
    }
}

impl fmt::Debug for Guard {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad("Guard { .. }")
    }
}
