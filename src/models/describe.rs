//! What a model tells a report about its operations and its state.

use std::borrow::Cow;

use rustc_hash::FxHashMap;
use serde::Serialize;

use crate::check::partition::check_trusted;
use crate::check::{CheckError, Limits, Model, Outcome};
use crate::history::History;

/// `text` without its middle, if it is far longer than any report shows. The cost is constant.
pub(crate) fn clipped(text: &str) -> Cow<'_, str> {
    /// The bytes kept at each end, which fill the widest line of a report in any script.
    const END: usize = 1 << 10;
    if text.len() <= 3 * END {
        return text.into();
    }
    let boundary = |from| (from..).find(|&at| text.is_char_boundary(at)).unwrap_or(0);
    let (head, tail) = (boundary(END), boundary(text.len() - END));
    format!("{}…{}", &text[..head], &text[tail..]).into()
}

/// A model that can put its operations and its state into words.
pub(crate) trait Describe: Model<Op: Send> + Send + Sized + 'static {
    /// Whether [`Model::partition`] tells keys apart.
    const KEYED: bool = false;

    /// Such as `read → "red"`.
    fn operation(&self, op: &Self::Op) -> String;

    /// As much of `state` as `op` touches.
    fn state(&self, state: &Self::State, op: &Self::Op) -> String;

    /// Whether `op` is drawn as one that writes, and not as one that has a result.
    fn writes(&self, op: &Self::Op) -> bool {
        !self.operation(op).contains('→')
    }

    /// Checks a history, by a faster search if the model has one. The default takes a
    /// contradiction in the model for a bug of ours, so a user's model must override it.
    fn check(&self, history: &History<Self::Op>, limits: &Limits) -> Result<Outcome, CheckError> {
        check_trusted(self, history, limits)
    }

    /// The key of `op` in words, if the model names its failing keys.
    fn key(&self, _: &Self::Op) -> Option<String> {
        None
    }

    /// In words, another state to start from, in which a history that is `stuck` at some operation
    /// would be linearizable.
    fn better_start(&self, _: &History<Self::Op>, _stuck: usize, _: &Limits) -> Option<String> {
        None
    }
}

/// A history whose model has explanations of its own. Numbers are positions in it.
#[cfg_attr(not(feature = "harness"), expect(dead_code, reason = "for reports"))]
pub(crate) trait Explain {
    /// A result in `core` that is provably impossible. `place` gives such as "line 5".
    fn blame(
        &self,
        core: &[usize],
        place: &dyn Fn(usize) -> String,
        limits: &Limits,
    ) -> Option<Blame>;

    /// The contents before and after each `shown` operation of a legal `order`.
    fn along(&self, order: &[usize], shown: &dyn Fn(usize) -> bool) -> Contents;

    /// The contents at each `shown` operation as far as the times alone tell, with room kept for
    /// what the `notable` operations touch.
    fn by_times(&self, shown: &[usize], notable: &[usize], limits: &Limits) -> Contents;
}

/// An impossible result.
#[cfg_attr(not(feature = "harness"), expect(dead_code, reason = "for reports"))]
pub(crate) struct Blame {
    pub culprit: usize,
    /// It proves the result impossible.
    pub sentence: String,
    /// The other operations that the sentence names, and those that it only counts.
    pub cited: Vec<usize>,
    pub counted: Vec<usize>,
}

/// What the object holds at some operations, by position.
pub(crate) type Contents = FxHashMap<usize, Vec<Listing>>;

/// One labelled list of keys or values. All are text, so that large numbers stay exact.
#[derive(Serialize)]
pub(crate) struct Listing {
    pub label: String,
    pub items: Vec<String>,
    /// Whether the items only may be present.
    pub unsure: bool,
}
