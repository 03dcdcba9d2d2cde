//! Keeps the panics of a subject off standard error, since the report tells of them.

use std::any::Any;
use std::cell::{Cell, RefCell};
use std::io::{Write, stderr};
use std::sync::{Arc, Once};

use super::abort::{Abort, Failure, Limit};

const UNSUPPORTED: &str = "the subject cannot be tested: ";

type Report = Box<dyn FnOnce(Abort)>;

thread_local! {
    static HELD: Cell<Option<Box<dyn Any>>> = const { Cell::new(None) };
    static REPORT: Cell<Option<Report>> = const { Cell::new(None) };
    static QUIET: Cell<bool> = const { Cell::new(false) };
    /// The message and the place of a silenced thread's latest panic.
    static LATEST: RefCell<Option<(String, String)>> = const { RefCell::new(None) };
}

/// Silences the calling thread's panics for good. Other threads keep the hook that they had.
pub(crate) fn silence() {
    static INSTALL: Once = Once::new();
    INSTALL.call_once(|| {
        // On first use shuttle installs a hook that comments on every panic in the process.
        // Let it do so now, and leave that hook out of the chain.
        let previous = Arc::new(std::panic::take_hook());
        let meanwhile = previous.clone();
        std::panic::set_hook(Box::new(move |info| meanwhile(info)));
        shuttle::check_dfs(|| (), Some(1));
        std::panic::set_hook(Box::new(move |info| {
            if !QUIET.get() {
                return previous(info);
            }
            // The method that would tell is not stable.
            let fatal = format!("{info:?}").contains("can_unwind: false");
            // One without a message is an engine unwinding a stack, and one that merely cannot
            // unwind further has its cause in the one before.
            if let (Some(message), Some(place)) = (message(info.payload()), info.location())
                && !(fatal && message.starts_with("panic in a "))
            {
                let _ = LATEST.try_with(|it| it.replace(Some((message.into(), place.to_string()))));
            }
            if fatal {
                // The process is about to abort, and a test's captured output would be lost.
                let cause = describe_latest();
                let _ = writeln!(stderr(), "a panic that cannot unwind: {cause}");
            }
        }));
    });
    QUIET.set(true);
}

fn message(payload: &(dyn Any + Send)) -> Option<&str> {
    (payload.downcast_ref::<&str>().copied())
        .or_else(|| payload.downcast_ref::<String>().map(String::as_str))
}

/// The message of a panic that was just caught, and its place if it began on this thread.
pub(crate) fn describe(payload: &(dyn Any + Send)) -> String {
    match (message(payload), LATEST.take()) {
        (Some(caught), Some((latest, place))) if caught == latest => {
            format!("{caught} (at {place})")
        }
        (Some(caught), _) => caught.to_owned(),
        (None, Some((latest, place))) => format!("{latest} (at {place})"),
        (None, None) => "no message".to_owned(),
    }
}

/// The body of an `operation` that a subject has left out.
#[track_caller]
pub(crate) fn missing(operation: &str) -> ! {
    unsupported(&format!("it does not implement {operation}"))
}

/// Ends the test with an error, and no verdict on the subject.
#[track_caller]
pub(crate) fn unsupported(why: &str) -> ! {
    panic!("{UNSUPPORTED}{why}")
}

/// What a panic that was just caught in a subject's code means.
pub(crate) fn abort_of(payload: &(dyn Any + Send)) -> Abort {
    match message(payload).and_then(|message| message.strip_prefix(UNSUPPORTED)) {
        Some(why) => Limit::Unsupported(why.to_owned()).into(),
        None => Failure::Panic(describe(payload)).into(),
    }
}

/// As [`describe`], for the latest panic of this thread, whose payload is out of reach.
pub(super) fn describe_latest() -> String {
    describe(&())
}

/// Runs `body` on a real thread, and gives `report` its panic if it has one.
pub(crate) fn watch(body: impl FnOnce(), report: impl FnOnce(Abort) + 'static) {
    REPORT.set(Some(Box::new(report)));
    let result = std::panic::catch_unwind(std::panic::AssertUnwindSafe(body));
    match (result, REPORT.take()) {
        (Err(panic), Some(report)) if !panic.is::<Stopped>() => report(abort_of(&*panic)),
        _ => {}
    }
}

/// The payload with which a thread leaves the `body` of [`watch`] when it is no longer wanted.
pub(crate) struct Stopped;

/// For a panic in a library, whose stack cannot be unwound. It returns unless the thread is watched.
#[cfg(feature = "cli")]
pub(crate) fn fail_without_unwinding(message: &str) {
    if let Some(report) = REPORT.take() {
        report(Failure::Panic(message.to_owned()).into());
        strand();
    }
}

/// Keeps a `guard` until the calling thread ends, or is given up.
pub(crate) fn hold(guard: impl Any) {
    HELD.set(Some(Box::new(guard)));
}

/// Gives up a real thread that can neither go on nor unwind without aborting the process.
pub(super) fn strand() -> ! {
    HELD.take();
    loop {
        std::thread::park();
    }
}
