//! The part of a long history that a page shows.

use std::ops::Range;

use crate::report::source::Source;

/// A run of consecutive calls, and the earlier operations that are still open when it starts.
pub(super) struct Window {
    pub positions: Vec<usize>,
    /// The run, as ranks among all calls.
    pub calls: Range<usize>,
    /// The operation with which the run starts.
    pub first: Option<usize>,
}

impl Window {
    /// At most `size` consecutive calls around that of rank `center`, and a quarter as many that are
    /// open before them. `all` has the positions in the order of their calls.
    pub fn new(source: Source<'_>, all: &[usize], center: usize, size: usize) -> Self {
        let end = (center.saturating_sub(size / 2) + size).min(all.len());
        let calls = end.saturating_sub(size)..end;
        let first = all.get(calls.start).copied();
        let opens = first.map_or(0, |first| source.span(first).call);
        let open = |&&i: &&usize| source.span(i).ret.is_none_or(|ret| ret >= opens);
        let earlier = all[..calls.start].iter().rev().filter(open).take(size / 4);
        Window {
            positions: earlier.chain(&all[calls.clone()]).copied().collect(),
            calls,
            first,
        }
    }
}
