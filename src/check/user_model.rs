//! Checks a history against a user's model, which may itself be at fault.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use super::partition::check_trusted;
use super::search::{ModelGuide, Progress, Resumable, Search};
use super::timeline::{self, Timeline};
use super::verify::verify;
use super::{CheckError, Limits, Model, Outcome};
use crate::history::{History, Verdict};

/// Up to so many operations, the second search copies states in place of undoing steps.
const SHORT: usize = 1 << 10;
/// How often it may apply the model: so many times, and a few for each operation.
const APPLIES: usize = 1 << 13;
const APPLIES_PER_OPERATION: usize = 8;
/// The most memory that it may take beside the history's.
const MEMORY: u64 = 64 << 20;

/// Checks a history of any model by Wing–Gong. See [`Model`] for an example.
///
/// # Errors
///
/// [`CheckError::FaultyModel`], if the model is caught breaking one of its promises.
pub fn check<M: Model>(
    model: &M,
    history: &History<M::Op>,
    limits: &Limits,
) -> Result<Outcome, CheckError> {
    let limits = &limits.start();
    let outcome = check_trusted(model, history, limits).map_err(|error| match error {
        CheckError::Bug(contradiction) => CheckError::FaultyModel(contradiction),
        other => other,
    })?;
    if outcome.verdict() == Verdict::Violation && passes_by_apply_alone(model, history, limits) {
        let cause = "`apply` accepts an order of the history that the search ruled out";
        return Err(CheckError::FaultyModel(cause.to_owned()));
    }
    Ok(outcome)
}

/// Whether a short second search, which trusts the model less, finds a witness after all.
fn passes_by_apply_alone<M: Model>(model: &M, history: &History<M::Op>, limits: &Limits) -> bool {
    let Ok(limits) = timeline::reserve(history, limits) else {
        return false;
    };
    let (limits, whole) = (limits.max_memory(MEMORY), Timeline::whole(history));
    let bare = Bare {
        model,
        copies: whole.len() <= SHORT,
        applies: AtomicUsize::new(0),
    };
    let guide = ModelGuide::new(&bare, whole.actions(history).collect());
    let mut search = Search::new(&whole, guide);
    // A step applies the model once for each open operation, so steps are no measure of the work.
    while bare.applies.load(Relaxed) < APPLIES + APPLIES_PER_OPERATION * whole.len() {
        match search.run(1, &limits) {
            Ok(Progress::Paused) => {}
            Ok(Progress::Linearized) => {
                let order = whole.positions(search.order());
                return verify(model, history, &mut order.into_iter()).is_ok();
            }
            Ok(Progress::Refuted) | Err(_) => break,
        }
    }
    false
}

/// A model without its hints and its partition, and if it `copies` states, without its `undo`.
struct Bare<'a, M> {
    model: &'a M,
    copies: bool,
    applies: AtomicUsize,
}

enum Reversal<M: Model> {
    Copy(M::State),
    Undo(M::Undo),
}

impl<M: Model> Model for Bare<'_, M> {
    type Op = M::Op;
    type State = M::State;
    type Undo = Reversal<M>;

    fn init(&self) -> M::State {
        self.model.init()
    }

    fn apply(&self, state: &mut M::State, op: &M::Op) -> Option<Reversal<M>> {
        self.applies.fetch_add(1, Relaxed);
        if !self.copies {
            return self.model.apply(state, op).map(Reversal::Undo);
        }
        let mut next = state.clone();
        self.model.apply(&mut next, op)?;
        Some(Reversal::Copy(std::mem::replace(state, next)))
    }

    fn undo(&self, state: &mut M::State, reversal: Reversal<M>) {
        match reversal {
            Reversal::Copy(old) => *state = old,
            Reversal::Undo(undo) => self.model.undo(state, undo),
        }
    }
}
