//! Gives the accesses on one line of source a weaker ordering, to show that some check needs theirs.

use std::sync::OnceLock;
use std::sync::atomic::Ordering;

use crate::engine::place::Place;

#[derive(Clone, Debug)]
pub(crate) struct Weakening {
    /// The end of the file's path.
    pub file: String,
    pub line: u32,
    pub to: Ordering,
}

pub(crate) static WEAKENING: OnceLock<Weakening> = OnceLock::new();

/// What loom is told of `order`, at `place`.
pub(super) fn at(place: Place, order: Ordering) -> Ordering {
    let here = |it: &&Weakening| it.line == place.line() && place.file().ends_with(&it.file);
    let weakening = WEAKENING.get().filter(|_| order != Ordering::Relaxed);
    weakening.filter(here).map_or(order, |it| it.to)
}
