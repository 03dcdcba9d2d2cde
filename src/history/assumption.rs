//! The points on which a file can be read in more than one way.
//!
//! A reader takes the likelier reading and records a [`Doubt`]. `replay` then reads the file again
//! under the other [`Assumption`], and speaks up if the verdict changes.

use Assumption::*;

/// One answer to a question that a file may leave open.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Assumption {
    NumericKeys,
    TextKeys,
    NaturalKeys,
    DecimalPoint,
    DecimalComma,
    EntryOrder,
    EntryTimes,
    FalseFails,
    FalseIgnored,
    NamedLocks,
    OneLock,
    Drained,
}

impl Assumption {
    /// The answers to each question.
    const QUESTIONS: [&[Self]; 6] = [
        &[NumericKeys, TextKeys, NaturalKeys],
        &[DecimalPoint, DecimalComma],
        &[EntryOrder, EntryTimes],
        &[FalseFails, FalseIgnored],
        &[NamedLocks, OneLock],
        &[Drained],
    ];

    #[cfg(feature = "cli")]
    pub fn all() -> impl Iterator<Item = Self> {
        Self::QUESTIONS.into_iter().flatten().copied()
    }

    #[cfg(feature = "cli")]
    pub fn name(self) -> &'static str {
        match self {
            NumericKeys => "numeric-keys",
            TextKeys => "text-keys",
            NaturalKeys => "natural-keys",
            DecimalPoint => "decimal-point",
            DecimalComma => "decimal-comma",
            EntryOrder => "entry-order",
            EntryTimes => "entry-times",
            FalseFails => "false-fails",
            FalseIgnored => "false-ignored",
            NamedLocks => "named-locks",
            OneLock => "one-lock",
            Drained => "drained",
        }
    }

    pub fn meaning(self) -> &'static str {
        match self {
            NumericKeys => "keys, or the values in a table, are compared as numbers",
            TextKeys => "keys are compared as text",
            NaturalKeys => "the numbers within keys are compared by value",
            DecimalPoint => "a point marks decimals and a comma thousands",
            DecimalComma => "a comma marks decimals and a point thousands",
            EntryOrder => "events happened in the order of the file",
            EntryTimes => "events happened at their times",
            FalseFails => "a completion that reports a failure had no effect",
            FalseIgnored => "every `ok` took effect",
            NamedLocks => "each value names a lock of its own",
            OneLock => "there is one lock, whatever the values",
            Drained => "the history ends by taking out every key that is left",
        }
    }
}

/// A set of assumptions.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Assumed(u16);

impl Assumed {
    #[must_use]
    pub fn with(self, assumption: Assumption) -> Self {
        Assumed(self.0 | 1 << assumption as u16)
    }

    #[must_use]
    pub fn and(self, others: Self) -> Self {
        Assumed(self.0 | others.0)
    }

    pub fn has(self, assumption: Assumption) -> bool {
        self.with(assumption) == self
    }

    #[cfg(feature = "cli")]
    pub fn names(self) -> impl Iterator<Item = &'static str> {
        Assumption::all().filter_map(move |it| self.has(it).then_some(it.name()))
    }

    /// Its answer to the question that `assumption` answers.
    pub fn answer(self, assumption: Assumption) -> Option<Assumption> {
        let mut questions = Assumption::QUESTIONS.iter();
        let answers = questions.find(|answers| answers.contains(&assumption))?;
        answers.iter().copied().find(|&it| self.has(it))
    }
}

/// A second plausible reading of a file.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Doubt {
    /// What the file has, where, and how that was read.
    pub seen: String,
    pub taken: Assumption,
    pub other: Assumption,
    /// Whether it casts doubt on a pass too. Otherwise a pass shows that the reading was right, as
    /// when numbers in quotes come out of a queue in numeric order.
    pub is_strong: bool,
}

impl Doubt {
    /// The warning for a doubt whose other reading has not been checked.
    pub fn untried(&self) -> String {
        let (seen, other) = (&self.seen, self.other.meaning());
        format!("{seen}; the verdict may differ if {other}")
    }
}
