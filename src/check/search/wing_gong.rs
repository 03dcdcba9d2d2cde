//! Wing–Gong: a depth-first search for a legal order, on one state and an explicit stack.
//!
//! Wing and Gong, *Testing and Verifying Concurrent Objects* (1993), with the memo of Lowe,
//! *Testing for Linearizability* (2017). This module knows nothing of any model: a [`Guide`] holds
//! the state and says which moves are worth trying.

use super::frontier::{Frontier, Mark, Open};
use super::guide::{Guide, Move};
use super::memo::{Memo, PlacedSet};
use crate::check::timeline::{Id, NONE, Timeline};
use crate::check::{CheckError, Exhausted, Limits};

/// How a stretch of search ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Progress {
    Linearized,
    Refuted,
    /// Its allowance of work ran out. It can be resumed.
    Paused,
}

/// A configuration with several moves, some of which are being tried.
struct Choice {
    mark: Mark,
    /// Its untried moves lie on the stack of moves from here up.
    moves: usize,
}

/// The dead end that got furthest.
#[derive(Default)]
pub(crate) struct Furthest {
    pub order: Vec<Id>,
    /// The operation that was due there.
    pub due: Option<Open>,
    /// How much of `order` the search's own order still starts with.
    shared: usize,
}

/// The work between two looks at the limits.
const POLL_EVERY: u64 = 1 << 13;

/// A [`Search`] with any guide, so that the code around it is compiled once.
pub(crate) trait Resumable: Send {
    /// Searches on, for at most about `allowance` steps. It cannot be resumed after an error.
    fn run(&mut self, allowance: u64, limits: &Limits) -> Result<Progress, Exhausted>;

    /// The operations placed so far: a witness, once the search has ended in one.
    fn order(&self) -> &[Id];

    fn furthest(&self) -> &Furthest;

    /// Fails if the model has contradicted itself, so that the search's result means nothing.
    fn consistency(&self) -> Result<(), CheckError>;

    /// The steps taken so far.
    fn work(&self) -> u64;

    /// The memory that it has taken as it went on.
    fn bytes(&self) -> usize;
}

pub(crate) struct Search<'a, G> {
    frontier: Frontier<'a>,
    guide: G,
    placed: PlacedSet,
    choices: Vec<Choice>,
    moves: Vec<Move>,
    memo: Memo,
    /// No recorded failure lies deeper, so a search beyond it skips the memo.
    memo_depth: usize,
    furthest: Furthest,
    work: u64,
}

impl<'a, G: Guide> Search<'a, G> {
    pub fn new(timeline: &'a Timeline, guide: G) -> Self {
        Search {
            frontier: Frontier::new(timeline),
            guide,
            placed: PlacedSet::default(),
            choices: Vec::new(),
            moves: Vec::new(),
            memo: Memo::default(),
            memo_depth: 0,
            furthest: Furthest::default(),
            work: 0,
        }
    }

    /// Lets each pending operation take effect any number of times, so that the memo need not tell
    /// which have. The search can then only refute. The guide must offer no endless run of them.
    pub fn reusing_pending(mut self) -> Self {
        (self.frontier.reuses_pending, self.memo_depth) = (true, usize::MAX);
        self
    }
}

impl<G: Guide> Resumable for Search<'_, G> {
    fn run(&mut self, allowance: u64, limits: &Limits) -> Result<Progress, Exhausted> {
        let pause = self.work.saturating_add(allowance);
        let mut unpolled = 0;
        self.frontier.limits = *limits;
        while self.work < pause {
            self.frontier.advance();
            self.frontier.status()?;
            if self.frontier.open().is_empty() {
                return Ok(Progress::Linearized);
            }
            self.work += 1;
            unpolled += self.frontier.open().len() as u64;
            if unpolled >= POLL_EVERY {
                unpolled = 0;
                limits.poll(self.bytes())?;
            }
            let next = self.choose().or_else(|| self.backtrack());
            self.frontier.status()?;
            let Some(next) = next else {
                return Ok(Progress::Refuted);
            };
            if next.first != NONE {
                self.place(next.first);
            }
            self.place(next.op);
        }
        limits.poll(self.bytes())?;
        Ok(Progress::Paused)
    }

    fn order(&self) -> &[Id] {
        self.frontier.order()
    }

    fn furthest(&self) -> &Furthest {
        &self.furthest
    }

    fn consistency(&self) -> Result<(), CheckError> {
        let refused = self.guide.refused().map(|id| self.frontier.timeline()[id]);
        refused.map_or(Ok(()), |span| Err(CheckError::inconsistent(span.position)))
    }

    fn work(&self) -> u64 {
        self.work
    }

    fn bytes(&self) -> usize {
        self.memo.bytes()
            + self.guide.bytes()
            + self.choices.capacity() * size_of::<Choice>()
            + self.moves.capacity() * size_of::<Move>()
    }
}

impl<G: Guide> Search<'_, G> {
    /// The first move to try from a configuration that has just been reached.
    #[inline]
    fn choose(&mut self) -> Option<Move> {
        let start = self.moves.len();
        if let Some(safe) = self.guide.moves(&self.frontier, &mut self.moves) {
            self.moves.truncate(start);
            return Some(safe);
        }
        match self.moves.len() - start {
            0 => {
                self.note_dead_end();
                return None;
            }
            1 => {}
            _ if self.has_failed_here() => {
                self.moves.truncate(start);
                return None;
            }
            _ => {
                self.moves[start..].reverse();
                self.choices.push(Choice {
                    mark: self.frontier.mark(),
                    moves: start,
                });
            }
        }
        self.moves.pop()
    }

    fn has_failed_here(&self) -> bool {
        self.depth() <= self.memo_depth
            && (self.guide.state()).is_some_and(|state| self.memo.rules_out(self.placed, state))
    }

    /// How many operations are placed, apart from those that the memo compares as a subset.
    fn depth(&self) -> usize {
        self.frontier.order().len() - self.placed.pending()
    }

    /// Returns to the latest choice with a move left, and gives that move.
    fn backtrack(&mut self) -> Option<Move> {
        loop {
            let &Choice { mark, moves } = self.choices.last()?;
            self.rewind(mark).ok()?;
            if self.moves.len() > moves {
                return self.moves.pop();
            }
            self.choices.pop();
            if let Some(state) = self.guide.failed_state(&self.frontier) {
                self.memo.insert(self.placed, state);
                self.memo_depth = self.memo_depth.max(self.depth());
            }
        }
    }

    #[inline]
    fn place(&mut self, op: Id) {
        self.guide.apply(op);
        self.frontier.place(op);
        if !self.frontier.is_reusable(op) {
            self.placed.toggle(self.frontier.timeline(), op);
        }
    }

    fn rewind(&mut self, mark: Mark) -> Result<(), Exhausted> {
        let (timeline, reuses_pending) = (self.frontier.timeline(), self.frontier.reuses_pending);
        self.frontier.rewind(mark, |op| {
            self.guide.undo(op);
            if !(reuses_pending && timeline[op].is_pending()) {
                self.placed.toggle(timeline, op);
            }
        });
        self.furthest.shared = self.furthest.shared.min(mark.placed);
        self.frontier.status()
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
