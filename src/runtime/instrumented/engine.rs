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
    pub(crate) const ALL: [Engine; 2] = [Engine::Shuttle, Engine::Loom];

    /// The name on the command line and in files.
    pub fn name(self) -> &'static str {
        match self {
            Engine::Shuttle => "shuttle",
            Engine::Loom => "loom",
        }
    }

    /// Sleeps until the [`Alarm`] that is handed to `register` rings.
    pub(super) fn sleep(self, register: impl FnOnce(Alarm)) {
        match self {
            // Shuttle's own `park` wakes spuriously, so a search over it would never end.
            Engine::Shuttle => {
                let rung = Rc::new(Cell::new(false));
                let mut register = Some(register);
                shuttle::future::block_on(std::future::poll_fn(|context| {
                    if let Some(register) = register.take() {
                        register(Alarm::Shuttle(context.waker().clone(), rung.clone()));
                    }
                    if rung.get() {
                        Poll::Ready(())
                    } else {
                        Poll::Pending
                    }
                }));
            }
            Engine::Loom => {
                register(Alarm::Loom(loom::thread::current()));
                loom::thread::park();
            }
        }
    }
}

/// Wakes one sleeping thread.
pub(super) enum Alarm {
    Shuttle(Waker, Rc<Cell<bool>>),
    Loom(loom::thread::Thread),
}

impl Alarm {
    pub fn ring(self) {
        match self {
            Alarm::Shuttle(waker, rung) => {
                rung.set(true);
                waker.wake();
            }
            Alarm::Loom(thread) => thread.unpark(),
        }
    }
}
