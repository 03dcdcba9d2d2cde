//! The two engines, and how a thread sleeps and wakes in each.

use std::cell::Cell;
use std::rc::Rc;
use std::task::{Poll, Waker};

use serde::{Deserialize, Serialize};

/// What schedules the threads of an exploration.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Engine {
    /// Interleaves steps, and treats every ordering as `SeqCst`.
    #[default]
    Shuttle,
    /// Also models weak memory and finds data races, but skips some interleavings.
    Loom,
}

impl Engine {
    #[cfg(feature = "cli")]
    pub(crate) const ALL: [Engine; 2] = [Engine::Shuttle, Engine::Loom];

    /// The name on the command line and in files.
    pub fn name(self) -> &'static str {
        match self {
            Engine::Shuttle => "shuttle",
            Engine::Loom => "loom",
        }
    }

    /// Starts a thread. Its body needs little stack.
    pub(super) fn spawn(self, body: impl FnOnce() + Send + 'static) {
        match self {
            Engine::Shuttle => _ = shuttle::thread::spawn(body),
            Engine::Loom => _ = loom::thread::spawn(body),
        }
    }

    /// Sleeps until the [`Alarm`] that is handed to `register` rings. Returns whether it has:
    /// loom resumes a sleeper early when it replays a path that the subject has left.
    pub(super) fn sleep(self, register: impl FnOnce(Alarm)) -> bool {
        let rung = Rc::new(Cell::new(false));
        let alarm = |sleeper| Alarm(sleeper, rung.clone());
        match self {
            // Shuttle's own `park` wakes spuriously, so a search over it would never end.
            Engine::Shuttle => {
                let mut register = Some(register);
                shuttle::future::block_on(std::future::poll_fn(|context| {
                    if let Some(register) = register.take() {
                        register(alarm(Sleeper::Shuttle(context.waker().clone())));
                    }
                    if rung.get() {
                        Poll::Ready(())
                    } else {
                        Poll::Pending
                    }
                }));
            }
            Engine::Loom => {
                register(alarm(Sleeper::Loom(loom::thread::current())));
                loom::thread::park();
            }
        }
        rung.get()
    }
}

/// Wakes one sleeping thread.
pub(super) struct Alarm(Sleeper, Rc<Cell<bool>>);

enum Sleeper {
    Shuttle(Waker),
    Loom(loom::thread::Thread),
}

impl Alarm {
    pub fn ring(self) {
        self.1.set(true);
        match self.0 {
            Sleeper::Shuttle(waker) => waker.wake(),
            Sleeper::Loom(thread) => thread.unpark(),
        }
    }
}
