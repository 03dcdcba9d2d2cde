//! The schedule that a depth-first search is on, with what is left to try at each of its points.

/// A set of threads, a bit for each.
pub(super) type Threads = u32;

pub(super) fn set_of(threads: &[usize]) -> Threads {
    threads.iter().map(|thread| 1 << thread).sum()
}

pub(super) fn has(set: Threads, thread: usize) -> bool {
    set >> thread & 1 == 1
}

pub(super) fn lowest(set: Threads) -> Option<usize> {
    (set != 0).then(|| set.trailing_zeros() as usize)
}

/// A scheduling point, with what the search keeps `of` it.
pub(super) struct Point<T> {
    pub runnable: Threads,
    begun: Threads,
    /// The thread that takes the turn here.
    pub thread: usize,
    /// The threads that have been tried or are to be, and those of them that are left.
    pub chosen: Threads,
    pub left: Threads,
    /// How many chances of a rare event the turn has, and which is taken, from 1.
    chances: u32,
    taken_chance: u32,
    pub of: T,
}

impl<T> Point<T> {
    pub fn also_try(&mut self, threads: Threads) {
        self.left |= threads & !self.chosen;
        self.chosen |= threads;
    }

    pub fn taken_chance(&self) -> u32 {
        self.taken_chance
    }
}

/// Turn `n` of an execution begins at point `n`.
pub(super) struct Path<T> {
    pub points: Vec<Point<T>>,
    /// The first point at which the schedule differs from the one before.
    pub branch: usize,
    /// For each thread, the nearest lower one that has the same requests. That one starts first.
    twins: Vec<Option<usize>>,
    depth: usize,
    begun: Threads,
    chances: u32,
    started: bool,
}

impl<T> Path<T> {
    pub fn new(twins: Vec<Option<usize>>) -> Self {
        Path {
            points: Vec::new(),
            branch: 0,
            twins,
            depth: 0,
            begun: 0,
            chances: 0,
            started: false,
        }
    }

    /// Whether the execution has come to a point for the first time.
    pub fn is_at_end(&self) -> bool {
        self.depth == self.points.len()
    }

    /// The thread that runs in place of `thread` at a point, since the two are still alike there.
    pub fn stand_in(&self, mut thread: usize, point: Option<&Point<T>>) -> usize {
        let begun = point.map_or(self.begun, |it| it.begun);
        while let Some(twin) = self.twins.get(thread).copied().flatten()
            && !has(begun, twin)
        {
            thread = twin;
        }
        thread
    }

    /// Those of the `runnable` threads that have no stand-in at present.
    pub fn distinct(&self, runnable: Threads) -> Threads {
        let alike = (0..self.twins.len()).filter(|&it| self.stand_in(it, None) != it);
        alike.fold(runnable, |set, thread| set & !(1 << thread))
    }

    pub fn push(&mut self, runnable: Threads, thread: usize, of: T) -> &mut Point<T> {
        self.points.push(Point {
            runnable,
            begun: self.begun,
            thread,
            chosen: 1 << thread,
            left: 0,
            chances: 0,
            taken_chance: 0,
            of,
        });
        &mut self.points[self.depth]
    }

    /// The thread that runs at the next point, unless other threads could run there before.
    pub fn follow(&mut self, runnable: Threads) -> Option<usize> {
        let point = &self.points[self.depth];
        (self.depth, self.chances) = (self.depth + 1, 0);
        self.begun |= 1 << point.thread;
        (point.runnable == runnable).then_some(point.thread)
    }

    /// Whether the turn under way takes this chance of a rare event.
    pub fn rare_event(&mut self) -> bool {
        let point = &mut self.points[self.depth - 1];
        self.chances += 1;
        point.chances = point.chances.max(self.chances);
        point.taken_chance == self.chances
    }

    /// Goes back to the start of the schedule, and forgets what was new in it.
    pub fn rewind(&mut self) {
        self.points.truncate(self.branch + 1);
        (self.depth, self.begun) = (0, 0);
    }

    /// Moves to the next schedule. `leave` gets the point at which it branches, with its number and
    /// still its old thread, and hears whether that thread is done with there.
    pub fn advance(&mut self, mut leave: impl FnMut(&mut Point<T>, usize, bool)) -> bool {
        // A subject that does not repeat itself may have ended early.
        self.points.truncate(self.depth);
        (self.depth, self.begun) = (0, 0);
        while let Some(mut point) = self.points.pop() {
            self.branch = self.points.len();
            if point.taken_chance < point.chances {
                leave(&mut point, self.branch, false);
                point.taken_chance += 1;
            } else if let Some(thread) = lowest(point.left) {
                leave(&mut point, self.branch, true);
                point.left &= !(1 << thread);
                (point.thread, point.chances, point.taken_chance) = (thread, 0, 0);
            } else {
                continue;
            }
            self.points.push(point);
            return true;
        }
        !std::mem::replace(&mut self.started, true)
    }
}
