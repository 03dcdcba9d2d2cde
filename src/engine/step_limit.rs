//! How many steps an execution may take before it is taken not to end.

/// The most steps that the words which the workers are the first to use can allow.
const MOST_LATE_STEPS: usize = 100_000;

#[derive(Clone)]
pub(super) struct StepLimit {
    taken: usize,
    allowed: usize,
    /// Each word allows this many more steps, up to `most`, since an operation may scan them all.
    per_word: usize,
    most: usize,
}

impl StepLimit {
    pub fn new(operations: usize, most: usize) -> Self {
        StepLimit {
            taken: 0,
            // Far more than a queue needs that walks all its keys in each operation.
            allowed: (2000 + operations * (100 + 2 * operations)).min(most),
            per_word: 4 * operations,
            most,
        }
    }

    pub fn allow_for_a_word(&mut self) {
        self.allowed = (self.allowed + self.per_word).min(self.most);
    }

    /// The workers' backend holds at `most` so many steps.
    pub fn start_workers(&mut self, most: usize) {
        self.most = (self.most.min(self.allowed + MOST_LATE_STEPS)).min(self.taken + most);
        self.allowed = self.allowed.min(self.most);
    }

    /// Counts a step. Returns its number, unless it is one too many.
    pub fn count(&mut self) -> Option<usize> {
        self.taken += 1;
        (self.taken < self.allowed).then_some(self.taken)
    }
}
