//! Turns a fault or an endless loop in a library into the end of one execution, not of the process.
//!
//! A signal handler leaves the thread's fiber, as any other failure does. That is safe only while the
//! thread runs the library's code, which keeps no state that the next execution does not restore.

#![allow(unsafe_code)]

use std::cell::Cell;
use std::ffi::{c_int, c_void};
use std::ops::Range;
use std::sync::Once;

/// What stopped a thread at some address.
pub(super) enum Fault {
    Crash(&'static str),
    EndlessLoop,
}

/// Ends the execution.
pub(super) type Handler = fn(Fault, usize) -> !;

const TICK_MICROSECONDS: libc::suseconds_t = 100_000;

/// How many ticks of processor time a thread may take between two steps: in an operation, and as it
/// builds or frees the queue.
pub(super) const PATIENCE: (u32, u32) = (5, 100);

const SIGNAL_STACK: usize = 1 << 20;

thread_local! {
    static WATCH: Cell<Option<(usize, usize, Handler)>> = const { Cell::new(None) };
    static INSIDE: Cell<bool> = const { Cell::new(false) };
    static TICKS_LEFT: Cell<u32> = const { Cell::new(u32::MAX) };
    static STACK: SignalStack = SignalStack::new();
}

/// The standard library's is too small to look a line up in.
struct SignalStack(#[expect(dead_code, reason = "the kernel uses it")] Vec<u8>);

impl SignalStack {
    fn set(start: *mut u8, flags: c_int) {
        let stack = libc::stack_t {
            ss_sp: start.cast(),
            ss_flags: flags,
            ss_size: SIGNAL_STACK,
        };
        // SAFETY: the memory is ours until `drop` has taken it back.
        unsafe { libc::sigaltstack(&stack, std::ptr::null_mut()) };
    }

    fn new() -> Self {
        let mut memory = Vec::with_capacity(SIGNAL_STACK);
        Self::set(memory.as_mut_ptr(), 0);
        SignalStack(memory)
    }
}

impl Drop for SignalStack {
    fn drop(&mut self) {
        Self::set(std::ptr::null_mut(), libc::SS_DISABLE);
    }
}

extern "C" fn on_signal(signal: c_int, _: *mut libc::siginfo_t, context: *mut c_void) {
    // SAFETY: the kernel passes a context to a handler that was installed with `SA_SIGINFO`.
    let registers = unsafe { &(*context.cast::<libc::ucontext_t>()).uc_mcontext };
    #[cfg(target_arch = "x86_64")]
    let pc = registers.gregs[libc::REG_RIP as usize] as usize;
    #[cfg(target_arch = "aarch64")]
    let pc = registers.pc as usize;
    let watch = WATCH.get().filter(|_| INSIDE.get());
    let fault = match signal {
        libc::SIGVTALRM => {
            TICKS_LEFT.set(TICKS_LEFT.get().saturating_sub(1));
            // Anywhere else it may hold a lock of the C library's.
            match watch {
                Some((start, end, _)) if is_overdue() && (start..end).contains(&pc) => {
                    Fault::EndlessLoop
                }
                _ => return,
            }
        }
        libc::SIGSEGV | libc::SIGBUS => Fault::Crash("has a segmentation fault"),
        libc::SIGFPE => Fault::Crash("has an arithmetic fault"),
        libc::SIGABRT => Fault::Crash("aborts"),
        _ => Fault::Crash("traps"),
    };
    let Some((_, _, handler)) = watch else {
        // SAFETY: both are safe in a handler. The process dies as it would have without us.
        unsafe {
            libc::signal(signal, libc::SIG_DFL);
            libc::raise(signal);
        }
        return;
    };
    INSIDE.set(false);
    // The allocator aborts with its lock held. The alarm then ends a process that would hang.
    // SAFETY: nothing else in the process sets an alarm.
    unsafe {
        libc::alarm(5);
        drop(std::hint::black_box(Vec::<u8>::with_capacity(1 << 16)));
        libc::alarm(0);
    }
    // As an address to return to, which is what names a line.
    handler(fault, pc + 1)
}

/// Watches the calling thread from now on, whenever it runs the library's `code`.
pub(super) fn watch(code: &Range<usize>, handler: Handler) {
    static INSTALL: Once = Once::new();
    WATCH.set(Some((code.start, code.end, handler)));
    STACK.with(|_| ());
    // SAFETY: the structures are filled in, and the handler has the signature that the flags name.
    INSTALL.call_once(|| unsafe {
        let mut action: libc::sigaction = std::mem::zeroed();
        action.sa_sigaction = on_signal as *const () as usize;
        // A handler that never returns must leave its signal unblocked.
        action.sa_flags = libc::SA_SIGINFO | libc::SA_ONSTACK | libc::SA_NODEFER | libc::SA_RESTART;
        let faults = [
            libc::SIGSEGV,
            libc::SIGBUS,
            libc::SIGFPE,
            libc::SIGILL,
            libc::SIGTRAP,
            libc::SIGABRT,
        ];
        for signal in faults.into_iter().chain([libc::SIGVTALRM]) {
            libc::sigaction(signal, &action, std::ptr::null_mut());
        }
        let tick = libc::timeval {
            tv_sec: 0,
            tv_usec: TICK_MICROSECONDS,
        };
        let timer = libc::itimerval {
            it_interval: tick,
            it_value: tick,
        };
        libc::setitimer(libc::ITIMER_VIRTUAL, &timer, std::ptr::null_mut());
    });
}

/// Says whether the library's code runs from now on, and not ours.
pub(super) fn set_inside(inside: bool) {
    INSIDE.set(inside);
}

/// The thread has got on, and may take so many ticks until it next does.
pub(super) fn allow(ticks: u32) {
    TICKS_LEFT.set(ticks);
}

pub(super) fn is_overdue() -> bool {
    TICKS_LEFT.get() == 0
}
