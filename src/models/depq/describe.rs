//! The queue as a report sees it, with its keys as integers or as they were written.

use std::sync::Arc;

use super::keys::KeyNames;
use super::{Depq, DepqOp, check_depq};
use crate::check::{CheckError, Checker, Limits, Model, Outcome};
use crate::history::History;
use crate::models::Describe;
#[cfg(feature = "harness")]
use crate::models::describe::Explain;

/// A history of a queue, and the names of its keys if they are ranks.
#[derive(Clone, Copy)]
pub(crate) struct QueueHistory<'a> {
    pub history: &'a History<DepqOp>,
    pub names: Option<&'a Arc<KeyNames>>,
}

#[cfg(feature = "harness")]
impl QueueHistory<'_> {
    /// A key as a report shows it.
    pub fn key(&self, key: i64) -> String {
        (self.names).map_or_else(|| key.to_string(), |names| names.shown(key))
    }
}

/// A queue, with the names of its keys if they are ranks.
pub(crate) struct NamedDepq(pub Option<Arc<KeyNames>>);

impl Model for NamedDepq {
    type Op = DepqOp;
    type State = <Depq as Model>::State;
    type Undo = <Depq as Model>::Undo;

    fn init(&self) -> Self::State {
        Depq.init()
    }

    fn apply(&self, keys: &mut Self::State, op: &DepqOp) -> Option<Self::Undo> {
        Depq.apply(keys, op)
    }

    fn undo(&self, keys: &mut Self::State, undo: Self::Undo) {
        Depq.undo(keys, undo);
    }
}

impl Describe for NamedDepq {
    fn operation(&self, op: &DepqOp) -> String {
        match &self.0 {
            Some(names) => op.in_words(|rank| names.written(rank)),
            None => op.to_string(),
        }
    }

    fn state(&self, copies: &Self::State, _: &DepqOp) -> String {
        format!("{copies:?}")
    }

    fn writes(&self, op: &DepqOp) -> bool {
        matches!(op, DepqOp::Insert(_))
    }

    fn check(&self, history: &History<DepqOp>, limits: &Limits) -> Result<Outcome, CheckError> {
        check_depq(history, Checker::Auto, limits)
    }

    #[cfg(feature = "harness")]
    fn explainer<'a>(&'a self, history: &'a History<DepqOp>) -> Option<Box<dyn Explain + 'a>> {
        let names = self.0.as_ref();
        Some(Box::new(QueueHistory { history, names }))
    }
}
