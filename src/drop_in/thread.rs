//! As [`std::thread`]. Under an engine, a subject can start no thread of its own.

pub use std::thread::*;
use std::time::Duration;

pub use super::local_key::{AccessError, LocalKey};
use crate::engine::Instrumented;
use crate::engine::wait::{hint, signals::Parker};
use crate::engine::{self, execution};
use crate::runtime::primitives::Primitives;

/// Tells a search that the thread waits or backs off.
#[inline]
#[track_caller]
pub fn yield_now() {
    hint(std::thread::yield_now);
}

/// Under an engine no time passes, and this is [`yield_now`].
#[track_caller]
pub fn sleep(dur: Duration) {
    hint(|| std::thread::sleep(dur));
}

const OWN_THREADS: &str = "it starts a thread of its own";

pub fn spawn<F, T>(f: F) -> JoinHandle<T>
where
    F: FnOnce() -> T + Send + 'static,
    T: Send + 'static,
{
    Instrumented::needs_real_threads(OWN_THREADS);
    std::thread::spawn(f)
}

pub fn scope<'env, F, T>(f: F) -> T
where
    F: for<'scope> FnOnce(&'scope Scope<'scope, 'env>) -> T,
{
    Instrumented::needs_real_threads(OWN_THREADS);
    std::thread::scope(f)
}

/// Under an engine, a thread has the same one in each execution.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct ThreadId(Which<std::thread::ThreadId, usize>);

#[derive(Clone)]
pub struct Thread(Which<std::thread::Thread, (usize, std::sync::Arc<Parker>)>);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Which<R, E> {
    Real(R),
    OfEngine(E),
}

pub fn current() -> Thread {
    static KEY: u8 = 0;
    if !engine::is_running() {
        return Thread(Which::Real(std::thread::current()));
    }
    let make = || std::sync::Arc::new(Parker::new());
    let parker =
        execution::local((&raw const KEY).addr(), make).map_or_else(make, |it| (*it).clone());
    Thread(Which::OfEngine((execution::identity(), parker)))
}

#[track_caller]
pub fn park() {
    match current().0 {
        Which::Real(_) => std::thread::park(),
        Which::OfEngine((_, parker)) => parker.park(false),
    }
}

#[track_caller]
pub fn park_timeout(dur: Duration) {
    match current().0 {
        Which::Real(_) => std::thread::park_timeout(dur),
        Which::OfEngine((_, parker)) => parker.park(true),
    }
}

impl Thread {
    #[track_caller]
    pub fn unpark(&self) {
        match &self.0 {
            Which::Real(thread) => thread.unpark(),
            Which::OfEngine((_, parker)) => parker.unpark(),
        }
    }

    pub fn id(&self) -> ThreadId {
        ThreadId(match &self.0 {
            Which::Real(thread) => Which::Real(thread.id()),
            Which::OfEngine((number, _)) => Which::OfEngine(*number),
        })
    }

    pub fn name(&self) -> Option<&str> {
        match &self.0 {
            Which::Real(thread) => thread.name(),
            Which::OfEngine(_) => None,
        }
    }
}

impl std::fmt::Debug for Thread {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let mut thread = f.debug_struct("Thread");
        thread.field("id", &self.id()).finish_non_exhaustive()
    }
}
