//! Keeps the panics of a queue under test off standard error, since the report tells of them.

use std::any::Any;
use std::cell::{Cell, RefCell};
use std::sync::{Arc, Once};

thread_local! {
    static QUIET: Cell<bool> = const { Cell::new(false) };
    static PLACE: RefCell<Option<String>> = const { RefCell::new(None) };
}

/// Silences the calling thread's panics for good. Other threads keep the hook that they had.
pub(super) fn silence() {
    static INSTALL: Once = Once::new();
    INSTALL.call_once(|| {
        // On first use shuttle installs a hook that comments on every panic in the process.
        // Let it do so now, and leave that hook out of the chain.
        let previous = Arc::new(std::panic::take_hook());
        let meanwhile = previous.clone();
        std::panic::set_hook(Box::new(move |info| meanwhile(info)));
        shuttle::check_dfs(|| (), Some(1));
        std::panic::set_hook(Box::new(move |info| {
            if QUIET.get() {
                PLACE.set(info.location().map(ToString::to_string));
            } else {
                previous(info);
            }
        }));
    });
    QUIET.set(true);
}

/// The message of a panic that was just caught, and its place if it began on this thread.
pub(super) fn describe(payload: &(dyn Any + Send)) -> String {
    let message = (payload.downcast_ref::<&str>().copied())
        .or_else(|| payload.downcast_ref::<String>().map(String::as_str))
        .unwrap_or("no message");
    match PLACE.take() {
        Some(place) => format!("{message} (at {place})"),
        None => message.to_owned(),
    }
}
