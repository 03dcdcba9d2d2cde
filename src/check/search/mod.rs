//! Wing–Gong: a depth-first search for a legal order, on one state and an explicit stack.
//!
//! Wing and Gong, *Testing and Verifying Concurrent Objects* (1993), with the memo of Lowe,
//! *Testing for Linearizability* (2017). This module knows nothing of any model: a [`Guide`] holds
//! the state and says which steps are worth trying.

mod clock;
mod frontier;
mod memo;
mod model_guide;
mod patience;

pub(super) use frontier::{Frontier, Open};
pub(super) use memo::{Domain, fingerprint};
pub(super) use model_guide::ModelGuide;

use super::timeline::{Id, NONE, Timeline};
use super::{Exhausted, Limits};
use frontier::Mark;
use memo::{Memo, Name};
use patience::Patience;

/// An open operation to place, after another if it needs one.
#[derive(Clone, Copy, Debug)]
pub(super) struct Step {
    /// [`NONE`] if `op` goes alone.
    pub first: Id,
    pub op: Id,
}

impl Step {
    pub fn only(op: Id) -> Self {
        Step { first: NONE, op }
    }
}

/// A model's state, and what it knows about how to search.
pub(super) trait Guide {
    /// Returns a legal step that is safe. Failing that, appends legal steps to `steps`, the most
    /// promising first, such that if the order can be completed at all, then by one of them.
    fn steps(&mut self, frontier: &Frontier, steps: &mut Vec<Step>) -> Option<Step>;

    fn apply(&mut self, op: Id);

    /// Reverses `op`, the latest operation applied.
    fn undo(&mut self, op: Id);

    /// A fingerprint of as much of the state as does not follow from the finished operations
    /// placed, or `None` if no failure has been recorded in such a state.
    fn state(&self) -> Option<u128>;

    /// The same fingerprint, for recording a failure. `None` if the steps that were offered here
    /// depended on the way here, so that their failure says nothing of the configuration.
    fn failed_state(&mut self, frontier: &Frontier) -> Option<u128>;

    /// The memory that it has taken as the search went on.
    fn bytes(&self) -> usize;

    /// Called at a dead end when the search has long made no headway. May change which steps it
    /// prefers, and name the operation from whose call the search should start afresh.
    fn reconsider(&mut self, frontier: &Frontier) -> Option<Id> {
        let _ = frontier;
        None
    }
}

/// How a stretch of search ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Progress {
    Linearized,
    Refuted,
    /// Its allowance of work ran out. It can be resumed.
    Paused,
}

/// A configuration with several steps, some of which are being tried.
struct Choice {
    mark: Mark,
    /// Its untried steps lie on the stack of steps from here up.
    steps: usize,
}

/// The dead end that got furthest.
#[derive(Default)]
pub(super) struct Furthest {
    pub order: Vec<Id>,
    /// The operation that was due there.
    pub due: Option<Open>,
    /// How much of `order` the search's own order still starts with.
    shared: usize,
}

/// The work between two looks at the limits.
const POLL_EVERY: u64 = 1 << 13;

pub(super) struct Search<'a, G> {
    frontier: Frontier<'a>,
    guide: G,
    name: Name,
    choices: Vec<Choice>,
    steps: Vec<Step>,
    memo: Memo,
    /// No recorded failure lies deeper, so a search beyond it skips the memo.
    memo_depth: usize,
    furthest: Furthest,
    patience: Patience,
    work: u64,
}

impl<'a, G: Guide> Search<'a, G> {
    pub fn new(timeline: &'a Timeline, guide: G) -> Self {
        Search {
            frontier: Frontier::new(timeline),
            guide,
            name: Name::default(),
            choices: Vec::new(),
            steps: Vec::new(),
            memo: Memo::default(),
            memo_depth: 0,
            furthest: Furthest::default(),
            patience: Patience::default(),
            work: 0,
        }
    }

    /// Searches on, for at most about `allowance` steps. It cannot be resumed after an error.
    pub fn run(&mut self, allowance: u64, limits: &Limits) -> Result<Progress, Exhausted> {
        let pause = self.work.saturating_add(allowance);
        let mut unpolled = 0;
        self.frontier.clock.set_limits(*limits);
        while self.work < pause {
            self.frontier.advance();
            self.frontier.clock.status()?;
            if self.frontier.open().is_empty() {
                return Ok(Progress::Linearized);
            }
            self.work += 1;
            unpolled += self.frontier.open().len() as u64;
            if unpolled >= POLL_EVERY {
                unpolled = 0;
                limits.poll(self.bytes())?;
            }
            let step = self.choose().or_else(|| self.backtrack());
            self.frontier.clock.status()?;
            let Some(step) = step else {
                return Ok(Progress::Refuted);
            };
            if step.first != NONE {
                self.place(step.first);
            }
            self.place(step.op);
        }
        limits.poll(self.bytes())?;
        Ok(Progress::Paused)
    }

    /// The operations placed so far: a witness, once the search has ended in one.
    pub fn order(&self) -> &[Id] {
        self.frontier.order()
    }

    pub fn furthest(&self) -> &Furthest {
        &self.furthest
    }

    /// The steps taken so far.
    pub fn work(&self) -> u64 {
        self.work
    }

    /// The memory that it has taken as it went on.
    pub fn bytes(&self) -> usize {
        self.memo.bytes()
            + self.guide.bytes()
            + self.choices.capacity() * size_of::<Choice>()
            + self.steps.capacity() * size_of::<Step>()
    }

    /// The first step to try from a configuration that has just been reached.
    #[inline]
    fn choose(&mut self) -> Option<Step> {
        let start = self.steps.len();
        if let Some(safe) = self.guide.steps(&self.frontier, &mut self.steps) {
            self.steps.truncate(start);
            return Some(safe);
        }
        match self.steps.len() - start {
            0 => {
                self.note_dead_end();
                return self.restart();
            }
            1 => {}
            _ if self.has_failed_here() => {
                self.steps.truncate(start);
                return None;
            }
            _ => {
                self.steps[start..].reverse();
                self.choices.push(Choice {
                    mark: self.frontier.mark(),
                    steps: start,
                });
            }
        }
        self.steps.pop()
    }

    /// A wrong choice can lie under so many harmless ones that backtracking never reaches it. So
    /// at some dead ends the search drops its latest choices, without recording them as failed,
    /// and makes them afresh.
    fn restart(&mut self) -> Option<Step> {
        let due = self.frontier.open()[0];
        if !self.patience.has_run_out(due.ret, self.work) {
            return None;
        }
        let since = self.guide.reconsider(&self.frontier)?;
        let kept = (self.choices).partition_point(|choice| choice.mark.called <= since);
        let &Choice { mark, steps } = self.choices.get(kept)?;
        self.choices.truncate(kept);
        self.steps.truncate(steps);
        self.rewind(mark).ok()?;
        // There was a choice here, so this is no dead end and goes no deeper.
        self.choose()
    }

    fn has_failed_here(&self) -> bool {
        self.depth() <= self.memo_depth
            && (self.guide.state()).is_some_and(|state| self.memo.rules_out(self.name, state))
    }

    /// How many operations are placed, apart from those that the memo compares as a subset.
    fn depth(&self) -> usize {
        self.frontier.order().len() - self.name.spent()
    }

    /// Returns to the latest choice with a step left, and gives that step.
    fn backtrack(&mut self) -> Option<Step> {
        loop {
            let &Choice { mark, steps } = self.choices.last()?;
            self.rewind(mark).ok()?;
            if self.steps.len() > steps {
                return self.steps.pop();
            }
            self.choices.pop();
            if let Some(state) = self.guide.failed_state(&self.frontier) {
                self.memo.insert(self.name, state);
                self.memo_depth = self.memo_depth.max(self.depth());
            }
        }
    }

    #[inline]
    fn place(&mut self, op: Id) {
        self.guide.apply(op);
        self.frontier.place(op);
        self.name.toggle(self.frontier.timeline(), op);
    }

    fn rewind(&mut self, mark: Mark) -> Result<(), Exhausted> {
        let timeline = self.frontier.timeline();
        self.frontier.rewind(mark, |op| {
            self.guide.undo(op);
            self.name.toggle(timeline, op);
        });
        self.furthest.shared = self.furthest.shared.min(mark.placed);
        self.frontier.clock.status()
    }

    fn note_dead_end(&mut self) {
        let (order, due) = (self.frontier.order(), self.frontier.open().first().copied());
        let furthest = &mut self.furthest;
        if (due, order.len()) > (furthest.due, furthest.order.len()) {
            furthest.due = due;
            furthest.order.truncate(furthest.shared);
            furthest.order.extend(&order[furthest.shared..]);
            furthest.shared = order.len();
        }
    }
}
