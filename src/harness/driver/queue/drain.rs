//! The drain of a relaxed container, which may answer "empty" while it holds keys, and may keep
//! some where only one thread can reach them.

use super::options::Options;
use super::request::Request;
use crate::harness::driver::action::Action;
use crate::history::Operation;
use crate::models::container::Op;

/// A drain that goes through one handle after another.
pub(crate) struct Persistence {
    /// How many keys have yet to come out.
    left: isize,
    /// How many empty results in a row make it go on to the next handle while keys are left.
    patience: usize,
}

impl Persistence {
    pub const ON_THREADS: usize = 1000;
    /// An engine allows fewer steps, and its scenarios have few threads.
    pub const IN_A_SEARCH: usize = 100;

    /// For a container that has this `history` behind it.
    pub fn new(history: &[Operation<Action>], patience: usize) -> Self {
        let change = |op: &Operation<Action>| match op.action.op() {
            Op::Insert(_) => 1,
            extract @ Op::Extract(..) => -isize::from(extract.key().is_some()),
            _ => 0,
        };
        let left = history.iter().map(change).sum();
        Persistence { left, patience }
    }

    /// The indices of the sessions to go through: those of the workers, and that which filled the
    /// container. Where only one thread may extract, it is the drain's own.
    pub fn handles(options: &Options, workers: usize) -> std::ops::Range<usize> {
        match options.dual_consumer {
            true => workers + 1..workers + 2,
            false => 0..workers + 1,
        }
    }

    /// Extracts through one handle. It stops once more keys have come out than went in.
    pub fn drain(&mut self, options: &Options, perform: &mut dyn FnMut(&Action) -> Action) {
        let mut empty_in_a_row = 0;
        for &end in options.ends.iter().cycle() {
            let enough = if self.left > 0 {
                self.patience
            } else {
                options.ends.len()
            };
            if self.left < 0 || empty_in_a_row >= enough {
                break;
            }
            let found = perform(&Request::Extract(end).action(options.container))
                .op()
                .key();
            self.left -= isize::from(found.is_some());
            empty_in_a_row = found.map_or(empty_in_a_row + 1, |_| 0);
        }
    }
}
