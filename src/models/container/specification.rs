//! A container's [`Model`], with the type of its state erased.

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::iter::repeat_n;

use super::op::Op;
use crate::check::Model;
use crate::check::search::{ModelGuide, Resumable, Search};
use crate::check::timeline::Timeline;
use crate::check::verify::{Rejection, verify};
use crate::history::History;

type Positions<'a> = &'a mut dyn Iterator<Item = usize>;

/// The keys in a container, from its first to its last.
#[cfg(feature = "harness")]
pub(crate) type Held<'a> = &'a mut dyn DoubleEndedIterator<Item = i64>;

pub(crate) trait Specification: Sync {
    /// Whether `order` is a linearization of `history`.
    fn verify(&self, history: &History<Op>, order: Positions<'_>) -> Result<(), Rejection>;

    /// A search that knows nothing but the model.
    fn search<'a>(
        &'a self,
        history: &'a History<Op>,
        timeline: &'a Timeline,
    ) -> Box<dyn Resumable + 'a>;

    /// Performs the operations of a legal `order`. `show` gets each position twice, with the keys
    /// before and after it.
    #[cfg(feature = "harness")]
    fn perform(&self, history: &History<Op>, order: &[usize], show: &mut dyn FnMut(usize, Held));
}

impl<M: Model<Op = Op, State: Keys>> Specification for M {
    fn verify(&self, history: &History<Op>, order: Positions<'_>) -> Result<(), Rejection> {
        verify(self, history, order)
    }

    fn search<'a>(
        &'a self,
        history: &'a History<Op>,
        timeline: &'a Timeline,
    ) -> Box<dyn Resumable + 'a> {
        let guide = ModelGuide::new(self, timeline.actions(history).collect());
        Box::new(Search::new(timeline, guide))
    }

    #[cfg(feature = "harness")]
    fn perform(&self, history: &History<Op>, order: &[usize], show: &mut dyn FnMut(usize, Held)) {
        let mut state = self.init();
        for &position in order {
            show(position, &mut state.held());
            self.apply(&mut state, &history.operations()[position].action);
            show(position, &mut state.held());
        }
    }
}

/// The state of a container's model.
#[cfg_attr(not(feature = "harness"), expect(dead_code, reason = "for reports"))]
pub(crate) trait Keys {
    fn held(&self) -> impl DoubleEndedIterator<Item = i64>;
}

impl Keys for BTreeMap<i64, usize> {
    fn held(&self) -> impl DoubleEndedIterator<Item = i64> {
        (self.iter()).flat_map(|(&key, &copies)| repeat_n(key, copies))
    }
}

impl Keys for BTreeSet<i64> {
    fn held(&self) -> impl DoubleEndedIterator<Item = i64> {
        self.iter().copied()
    }
}

impl Keys for VecDeque<i64> {
    fn held(&self) -> impl DoubleEndedIterator<Item = i64> {
        self.iter().copied()
    }
}
