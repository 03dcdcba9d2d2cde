//! The record from which a search learns which steps conflict.
//!
//! A *turn* is what one thread does from one scheduling point to the next. Two turns *conflict* if
//! they touch one variable and one of them writes it. The engine's own shared state, such as which
//! threads are pinned, has variables too.

use std::ops::Range;

use xxhash_rust::xxh3::xxh3_64;

use crate::engine::memory::variables::{Alias, Index, RARE_EVENT};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(in crate::engine) enum Use {
    /// A write that leaves the variable as it was counts as a read too.
    Read,
    /// A write that tells the thread nothing.
    Store,
    Update,
    /// A use of a node, which conflicts with its freeing.
    Dereference,
    /// A read that finds that the thread must wait.
    Attempt,
    /// The same, of a step that would have begun the thread's next turn.
    NextAttempt,
}

impl Use {
    pub fn writes(self) -> bool {
        matches!(self, Use::Store | Use::Update)
    }

    pub fn waits(self) -> bool {
        matches!(self, Use::Attempt | Use::NextAttempt)
    }
}

/// What a word must hold for a step to be taken, and not to wait.
#[derive(Clone, Copy, Default)]
pub(in crate::engine) enum Need {
    #[default]
    Anything,
    Just(u64),
    AnythingBut(u64),
}

impl Need {
    pub fn is_met_by(self, value: u64) -> bool {
        match self {
            Need::Anything => true,
            Need::Just(needed) => value == needed,
            Need::AnythingBut(blocking) => value != blocking,
        }
    }
}

#[derive(Clone, Copy)]
pub(in crate::engine) struct Touch {
    pub variable: Index,
    pub alias: Alias,
    pub how: Use,
    pub need: Need,
    /// The [`Place::id`](crate::engine::Place::id) of a step, and else 0.
    pub place: usize,
    /// What a word held before the step, and after it.
    pub before: u64,
    pub after: u64,
}

pub(in crate::engine) struct Turn {
    pub thread: usize,
    touches: Range<usize>,
    /// How many variables there were as it began.
    pub known: Index,
    pub calls: bool,
    /// A hash of the result, if an operation returns in it.
    pub result: Option<u64>,
    /// Whether something rare could have happened in it.
    pub had_chance: bool,
    /// Whether it did nothing but find that the thread must wait for one word to change.
    pub futile: bool,
    /// Whether it did nothing but fail a step for no reason, which the next turn takes again.
    pub is_retried: bool,
}

#[derive(Default)]
pub(crate) struct Turns {
    pub(in crate::engine) all: Vec<Turn>,
    touches: Vec<Touch>,
    /// What each thread's steps need at present.
    needs: Vec<Need>,
    /// One more than the highest variable that was touched.
    pub(in crate::engine) variables: usize,
    /// A hash of all the results, the drain's too, which no order of the threads changes.
    pub(in crate::engine) outcome: u64,
    counts: Vec<u32>,
    /// Whether a thread went on only because no other could, which no conflict explains.
    pub(in crate::engine) stalled: bool,
}

impl Turns {
    pub(in crate::engine) fn new(workers: usize) -> Self {
        Turns {
            all: Vec::with_capacity(64),
            touches: Vec::with_capacity(256),
            needs: vec![Need::Anything; workers + 1],
            counts: vec![0; workers + 1],
            ..Turns::default()
        }
    }

    pub(super) fn workers(&self) -> usize {
        self.needs.len() - 1
    }

    pub(super) fn touches(&self, turn: usize) -> &[Touch] {
        &self.touches[self.all[turn].touches.clone()]
    }

    pub(in crate::engine) fn begin(&mut self, thread: usize, known: Index) {
        self.all.push(Turn {
            thread,
            touches: self.touches.len()..self.touches.len(),
            known,
            calls: false,
            result: None,
            had_chance: false,
            futile: false,
            is_retried: false,
        });
    }

    pub(in crate::engine) fn latest(&mut self) -> &mut Turn {
        self.all.last_mut().expect("a worker runs in a turn")
    }

    /// Whether the turn under way has made such a touch.
    pub(super) fn has_touched(&self, variable: Index, how: Use) -> bool {
        let mut touches = self.touches(self.all.len() - 1).iter();
        touches.any(|it| (it.variable, it.how) == (variable, how))
    }

    pub(super) fn touch(&mut self, mut touch: Touch) {
        let thread = self.latest().thread;
        if touch.place != 0 || touch.how.waits() {
            touch.need = self.needs[thread];
        }
        if touch.place != 0 && self.retries(&touch) {
            let before = self.all.len() - 2;
            self.all[before].is_retried = true;
        }
        self.variables = self.variables.max(touch.variable + 1);
        self.touches.push(touch);
        self.latest().touches.end += 1;
    }

    /// Whether `step` is the first of its turn, and the one that failed spuriously in the turn before.
    fn retries(&self, step: &Touch) -> bool {
        let [.., before, latest] = &self.all[..] else {
            return false;
        };
        let steps = |turn: &Turn| {
            let touches = self.touches[turn.touches.clone()].iter();
            touches
                .filter(|it| it.how != Use::Dereference)
                .map(|it| (it.variable, it.place))
        };
        (before.had_chance, before.thread, before.result) == (true, latest.thread, None)
            && steps(latest).next().is_none()
            && steps(before).eq([(RARE_EVENT, 0), (step.variable, step.place)])
    }

    pub(super) fn set_need(&mut self, thread: usize, need: Need) {
        self.needs[thread] = need;
    }

    /// Makes `what` a part of the outcome, as the next in the sequence of `thread`.
    pub(super) fn add_to_outcome(&mut self, thread: usize, what: u64) {
        self.counts[thread] += 1;
        let part = [thread as u64, self.counts[thread].into(), what].map(u64::to_le_bytes);
        self.outcome = self.outcome.wrapping_add(xxh3_64(part.as_flattened()));
    }

    /// The touches of a turn that could be left out if its steps could.
    fn steps_if_idle(&self, turn: usize) -> Option<impl Iterator<Item = &Touch> + Clone> {
        let steps = (self.touches(turn).iter()).filter(|it| it.how != Use::Dereference);
        (self.all[turn].result.is_none() && !self.all[turn].had_chance).then_some(steps)
    }

    /// The running thread goes to sleep until a word is written.
    pub(in crate::engine) fn sleep(&mut self) {
        let steps = self.steps_if_idle(self.all.len() - 1);
        let futile = steps.is_some_and(|mut steps| steps.all(|it| it.how.waits()));
        self.latest().futile = futile;
    }

    /// The running thread goes to sleep in a spin loop. If that only reads one word, all its rounds
    /// were futile. They are the latest turns that read at places which the thread has come back to.
    pub(in crate::engine) fn spin(&mut self) {
        let thread = self.latest().thread;
        let (mut word, mut reads) = (None, Vec::new());
        let mut reads_the_word = |touch: &Touch| {
            touch.how == Use::Read && *word.get_or_insert(touch.variable) == touch.variable
        };
        let mut start = self.all.len();
        while let Some(turn) = start.checked_sub(1)
            && (self.all[turn].thread, self.all[turn].futile) == (thread, false)
            && let Some(steps) = self.steps_if_idle(turn)
            && steps.clone().all(&mut reads_the_word)
        {
            reads.extend(steps.map(|it| (turn, it.place)));
            start = turn;
        }
        let is_repeated = |place| reads.iter().filter(|it| it.1 == place).count() > 1;
        let in_loop = reads.iter().take_while(|it| is_repeated(it.1));
        if let Some(&(first, _)) = in_loop.last() {
            self.all[first..].iter_mut().for_each(|it| it.futile = true);
        }
    }

    pub(in crate::engine) fn bytes(&self) -> usize {
        size_of_val(&*self.all) + size_of_val(&*self.touches)
    }
}
