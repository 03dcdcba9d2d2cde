//! A library in this process: calls into it, and the calls that its hooks make back.

#![allow(unsafe_code)]

use std::cell::Cell;
use std::ffi::{CStr, c_int, c_void};
use std::ops::Range;
use std::path::Path;
use std::ptr::with_exposed_provenance;
use std::sync::atomic::Ordering;

use libloading::os::unix::{Library, RTLD_LOCAL, RTLD_NOW};

use super::faults::{self, Fault, PATIENCE};
use super::image::INSTALL;
use super::lines::Lines;
use super::protocol::{Request, futex_end, limits::FRAMES, lock_flags, verb};
use crate::engine::memory::foreign::{self, AccessKind, Sharing, Span};
use crate::engine::wait::lock::Mode;
use crate::engine::{self, Jitter, Place, Trail, panics};

/// Any of a library's functions. None takes more than three words, and the C calling conventions of
/// both architectures let a callee ignore the rest.
pub(super) type Function = unsafe extern "C" fn(usize, usize, usize) -> usize;

#[derive(Clone, Copy)]
struct Hooks {
    reset: unsafe extern "C" fn(bool, c_int, u64) -> bool,
    call: unsafe extern "C" fn(c_int, Function, usize, usize, usize) -> usize,
}

/// It is never unloaded, since a thread that hangs stays inside it.
pub(super) struct Loaded {
    library: Library,
    hooks: Option<Hooks>,
    /// They save and restore its memory. One that an earlier `cc` built has neither.
    checkpoint: Option<[unsafe extern "C" fn() -> bool; 2]>,
    pub lines: Lines,
    code: Range<usize>,
}

thread_local! {
    /// The library that this thread's engine explores.
    static EXPLORED: Cell<Option<&'static Loaded>> = const { Cell::new(None) };
    /// The latest place in it, for a fault that lies elsewhere.
    static LATEST: Cell<usize> = const { Cell::new(0) };
    static TICKS: Cell<u32> = const { Cell::new(0) };
    static ABANDON_KEYS: AbandonKeys = const { AbandonKeys };
}

/// Keeps the destructors of an engine's thread-specific keys from running. An allocator that the hooks
/// do not reach has one, which would kill the process if a queue that failed has damaged its cache.
struct AbandonKeys;

impl Drop for AbandonKeys {
    fn drop(&mut self) {
        const PTHREAD_KEYS_MAX: libc::pthread_key_t = 1024;
        for key in 0..PTHREAD_KEYS_MAX {
            // SAFETY: the thread is ending, and glibc refuses a key that was never created.
            unsafe { libc::pthread_setspecific(key, std::ptr::null()) };
        }
    }
}

impl Loaded {
    /// `path` is absolute, so that the loader searches nowhere.
    pub fn open(path: &Path) -> Result<&'static Self, String> {
        // SAFETY: the user has asked for this library's code to be run, in a process of its own.
        let library =
            unsafe { Library::open(Some(path), RTLD_NOW | RTLD_LOCAL) }.map_err(|error| {
                let cause = std::error::Error::source(&error).map(ToString::to_string);
                format!("cannot load it: {}", cause.unwrap_or(error.to_string()))
            })?;
        type Install = unsafe extern "C" fn(extern "C" fn(&Request) -> usize) -> bool;
        // SAFETY: these have the signatures of hooks/hooks.c, whose version is in the first name.
        let (install, hooks) = unsafe {
            let install = library.get::<Install>(INSTALL).ok().map(|it| *it);
            let reset = library.get("depq_hooks_reset").ok();
            let call = library.get("depq_hooks_call").ok();
            let hooks = install.and(reset.zip(call)).map(|(reset, call)| Hooks {
                reset: *reset,
                call: *call,
            });
            (install, hooks)
        };
        // SAFETY: as above, and no thread is in the library yet.
        if install.is_some_and(|install| !unsafe { install(host) }) {
            return Err("there is no memory for a copy of its globals".into());
        }
        let start = install.map_or(0, |inside| start_of_library(inside as *const c_void));
        let size = path.metadata().map_or(0, |file| file.len() as usize);
        // SAFETY: they have the signature of hooks/checkpoint.h.
        let [save, restore] = ["depq_hooks_save", "depq_hooks_restore"]
            .map(|name| unsafe { library.get(name).ok().map(|it| *it) });
        Ok(Box::leak(Box::new(Loaded {
            library,
            checkpoint: save.zip(restore).map(Into::into),
            hooks,
            lines: Lines::new(path, start),
            code: start..start + size,
        })))
    }

    pub fn function(&self, name: &str) -> Option<Function> {
        // SAFETY: it is only called as depq.h declares it.
        unsafe { self.library.get(name).ok().map(|it| *it) }
    }

    /// Gives the library the globals that it was loaded with, and locals for so many `threads`.
    /// Returns false if there is no memory for that.
    pub fn reset(&'static self, threads: usize) -> bool {
        let (exploring, mut seed) = (engine::is_running(), 0);
        if exploring {
            EXPLORED.set(Some(self));
            ABANDON_KEYS.with(|_| ());
            faults::watch(&self.code, on_fault);
            seed = foreign::begin_execution();
        }
        // SAFETY: a queue is built only when the one before is done with, or given up for good.
        (self.hooks).is_none_or(|hooks| unsafe { (hooks.reset)(exploring, threads as c_int, seed) })
    }

    /// Under an engine, between calls: saves the library's memory. Returns whether it could.
    pub fn save(&self) -> bool {
        // SAFETY: no thread is in the library.
        foreign::can_be_resumed() && self.checkpoint.is_some_and(|[save, _]| unsafe { save() })
    }

    /// Begins an execution with what was saved since the last `reset`. Returns whether it could.
    pub fn restore(&self) -> bool {
        foreign::begin_execution();
        // SAFETY: as in `save`.
        self.checkpoint
            .is_some_and(|[_, restore]| unsafe { restore() })
    }

    /// Calls `function` as the thread of `index`. An `operation` gets less time than the rest.
    ///
    /// # Safety
    /// `function` takes these `arguments`, and `index` is below the number given to `reset`.
    pub unsafe fn call(
        &self,
        index: usize,
        function: Function,
        arguments: [usize; 3],
        operation: bool,
    ) -> usize {
        let ([first, second, third], exploring) = (arguments, engine::is_running());
        if exploring {
            TICKS.set(if operation { PATIENCE.0 } else { PATIENCE.1 });
            foreign::begin_call();
            faults::allow(TICKS.get());
            faults::set_inside(true);
        }
        // SAFETY: the caller's promise.
        let result = unsafe {
            match self.hooks {
                Some(hooks) => (hooks.call)(index as c_int, function, first, second, third),
                None => function(first, second, third),
            }
        };
        if exploring {
            faults::set_inside(false);
            foreign::finish_access();
        }
        result
    }
}

fn start_of_library(inside: *const c_void) -> usize {
    // SAFETY: `dladdr` only compares the address, and zeros are a valid `Dl_info`.
    unsafe {
        let mut info: libc::Dl_info = std::mem::zeroed();
        libc::dladdr(inside, &mut info);
        info.dli_fbase.addr()
    }
}

fn explored() -> &'static Loaded {
    EXPLORED.get().expect("`reset` has been called")
}

fn on_fault(fault: Fault, pc: usize) -> ! {
    let place = explored().lines.place([pc, LATEST.get()].into_iter());
    match fault {
        Fault::Crash(what) => foreign::crash(what, place),
        Fault::EndlessLoop => foreign::hang(place),
    }
}

impl Request {
    fn place(&self) -> Place {
        // SAFETY: under an engine, the hooks point it at the calling thread's frames.
        let frames = unsafe { &*with_exposed_provenance::<[usize; FRAMES]>(self.frames) };
        let callers = (self.depth.saturating_sub(frames.len())..self.depth).rev();
        let callers = callers.map(|depth| frames[depth % frames.len()]);
        explored().lines.place([self.pc].into_iter().chain(callers))
    }

    fn text(&self) -> &'static str {
        // SAFETY: the hooks pass string literals, and the library is never unloaded. The message of a panic
        // is copied at once.
        unsafe { CStr::from_ptr(with_exposed_provenance(self.text)) }
            .to_str()
            .unwrap_or_default()
    }

    /// The operand of an atomic access, what it found and what it left.
    fn values(&self) -> [u64; 3] {
        // SAFETY: the hooks point it at three values of 128 bits, if at anything.
        match unsafe { with_exposed_provenance::<[[u64; 2]; 3]>(self.address).as_ref() } {
            Some(wide) => wide.map(foreign::wide_value),
            None => self.values.map(|it| it as u64),
        }
    }

    /// Under loom the engine looks at the memory first, and a bad address must be the library's fault.
    fn probe(&self) {
        faults::set_inside(true);
        for offset in [0, self.size - 1] {
            // SAFETY: the library is about to do the same, and a fault ends the execution.
            unsafe { with_exposed_provenance::<u8>(self.address + offset).read_volatile() };
        }
        faults::set_inside(false);
    }

    /// Under an engine. Returns the answer, and whether the thread has taken a step.
    fn serve(&self) -> (usize, bool) {
        let (address, size) = (self.address, self.size);
        let site = self.pc.wrapping_sub(explored().lines.base) as u64;
        let span = Span {
            address,
            size,
            site,
        };
        let access = |kind, sharing| {
            if size > 0 && foreign::is_weak() {
                self.probe();
            }
            (1, foreign::access(span, kind, sharing, &|| self.place()))
        };
        let plain = if self.values[0] == 0 {
            Sharing::Plain
        } else {
            Sharing::Benign
        };
        let has = |flag| size & flag != 0;
        match self.verb {
            verb::READ => return access(AccessKind::Read, plain),
            verb::WRITE => return access(AccessKind::Write, plain),
            verb::VOLATILE_READ => return access(AccessKind::Read, Sharing::Shared),
            verb::VOLATILE_WRITE => return access(AccessKind::Write, Sharing::Shared),
            verb::ATOMIC => {
                let kind = order(self.values[0]).map_or(AccessKind::Atomic, AccessKind::Load);
                return access(kind, Sharing::Shared);
            }
            verb::ATOMIC_DONE => foreign::finish_atomic(self.text(), self.values(), order(size)),
            verb::HAS_WRITTEN => foreign::has_written(span, self.place()),
            verb::HINT => foreign::hint(self.place()),
            verb::LOCK => {
                let mode = match (has(lock_flags::SHARED), has(lock_flags::EXCLUSIVE)) {
                    (true, _) => Mode::Read,
                    (_, true) => Mode::Write,
                    _ => Mode::Mutex,
                };
                let how = foreign::Locking {
                    mode,
                    waits: !has(lock_flags::TRY),
                    recursive: has(lock_flags::RECURSIVE),
                    at_once: has(lock_flags::AT_ONCE),
                };
                return (foreign::lock(address, how, self.place()).into(), true);
            }
            verb::UNLOCK => foreign::unlock(address, self.place()),
            verb::WAIT => {
                let woken = foreign::wait(address, self.values[0], size != 0, self.place());
                return (woken.into(), true);
            }
            verb::NOTIFY => {
                foreign::notify(
                    address,
                    if size != 0 { usize::MAX } else { 1 },
                    self.place(),
                );
            }
            verb::WAITS_ON_FUTEX => {
                let end =
                    foreign::futex_wait(address, self.values[0] as u32, size != 0, self.place());
                return (
                    end.map_or(futex_end::HAS_CHANGED, |woken| {
                        if woken {
                            futex_end::WOKEN
                        } else {
                            futex_end::TIMED_OUT
                        }
                    }),
                    true,
                );
            }
            verb::WAKES_FUTEX => return (foreign::notify(address, size, self.place()), true),
            _ => {
                self.take_note(span, plain);
                return (1, false);
            }
        }
        (1, true)
    }

    /// Serves a request that is no step.
    fn take_note(&self, span: Span, sharing: Sharing) {
        match self.verb {
            verb::FENCE => {
                foreign::fence(order(self.size).unwrap_or(Ordering::SeqCst), self.place())
            }
            verb::ALLOCATE => foreign::allocate(self.address, self.size, self.place()),
            verb::FREE => foreign::free(span, sharing, self.place()),
            verb::ACQUIRES => foreign::annotate(self.address, Ordering::Acquire, self.place()),
            verb::RELEASES => foreign::annotate(self.address, Ordering::Release, self.place()),
            verb::USES_CLOCK => foreign::use_clock(),
            verb::RAN_UNSEEN => foreign::ran_unseen(),
            verb::PANIC => foreign::panic(self.text()),
            verb::CRASH => foreign::crash(self.text(), self.place()),
            verb::REFUSE => foreign::refuse(self.text(), self.place()),
            _ => foreign::refuse(
                "its hooks are newer than this depq-check. Build it again",
                self.place(),
            ),
        }
    }
}

/// From one more than C's number for it. Consume counts as Acquire, as compilers take it.
fn order(told: usize) -> Option<Ordering> {
    use Ordering::{AcqRel, Acquire, Relaxed, Release, SeqCst};
    let orders = [Relaxed, Acquire, Acquire, Release, AcqRel, SeqCst];
    orders.get(told.checked_sub(1)?).copied()
}

/// The one function that the hooks call.
extern "C" fn host(request: &Request) -> usize {
    match request.verb {
        pause @ (verb::PAUSE_AT_READ | verb::PAUSE_AT_WRITE | verb::PAUSE_SELDOM) => {
            Trail::note_instruction(request.pc);
            match pause {
                verb::PAUSE_SELDOM => Jitter::seldom(),
                _ => Jitter::may_yield(pause == verb::PAUSE_AT_READ),
            }
        }
        verb::PANIC if !engine::is_running() => panics::fail_without_unwinding(request.text()),
        // The process is ending, and a destructor of the library runs.
        _ if !engine::is_running() => {}
        _ => {
            faults::set_inside(false);
            if faults::is_overdue() {
                foreign::hang(request.place());
            }
            let note_place = || {
                if request.pc != 0 {
                    LATEST.set(request.pc);
                }
            };
            note_place();
            let (answer, stepped) = request.serve();
            if stepped {
                faults::allow(TICKS.get());
            }
            // Other threads may have run.
            note_place();
            faults::set_inside(true);
            return answer;
        }
    }
    1
}
