//! Which keys of a history fail, where each is an object of its own.

use itertools::Itertools;

use super::plain::shorten;
use crate::check::Parts;
use crate::models::Erased;
use crate::words::{counted, grouped};

/// How many keys a sentence names, and in how many columns each.
const NAMED: usize = 20;
const KEY_WIDTH: usize = 40;

/// The keys as they were written, in the order in which the history first uses them.
pub(crate) struct FailingKeys {
    pub failing: Vec<String>,
    /// Those whose search was given up once the verdict was known.
    pub undecided: Vec<String>,
    count: usize,
}

impl FailingKeys {
    pub(super) fn new(operations: &dyn Erased, parts: &Parts) -> Self {
        let keys = |positions: &[usize]| {
            positions
                .iter()
                .filter_map(|&it| operations.key(it))
                .collect()
        };
        FailingKeys {
            failing: keys(&parts.failing),
            undecided: keys(&parts.undecided),
            count: parts.count,
        }
    }

    /// Such as "2 of 10 keys fail: 3, 7."
    pub(super) fn sentence(&self) -> String {
        let listed = |keys: &[String]| {
            let named = keys
                .iter()
                .take(NAMED)
                .map(|key| shorten(key, KEY_WIDTH))
                .join(", ");
            match keys.len().saturating_sub(NAMED) {
                0 => named,
                more => format!("{named} and {} more", grouped(more)),
            }
        };
        let verb = if self.failing.len() == 1 {
            "fails"
        } else {
            "fail"
        };
        let (some, all) = (grouped(self.failing.len()), counted(self.count, "key"));
        let undecided = match self.undecided.is_empty() {
            true => String::new(),
            false => format!(" (left undecided: {})", listed(&self.undecided)),
        };
        format!(
            "{some} of {all} {verb}: {}{undecided}.",
            listed(&self.failing)
        )
    }
}
