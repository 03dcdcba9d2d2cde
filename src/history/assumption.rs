//! The points on which a file can be read in more than one way.
//!
//! A reader takes the likelier reading and records a [`Doubt`]. `replay` then reads the file again
//! under the other [`Assumption`], and speaks up if the verdict changes.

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
}

impl Assumption {
    /// The answers to each question, with their names and meanings.
    const QUESTIONS: &[&[(Self, &str, &str)]] = &[
        &[
            (
                Self::NumericKeys,
                "numeric-keys",
                "keys, or the values in a table, are compared as numbers",
            ),
            (Self::TextKeys, "text-keys", "keys are compared as text"),
            (
                Self::NaturalKeys,
                "natural-keys",
                "the numbers within keys are compared by value",
            ),
        ],
        &[
            (
                Self::DecimalPoint,
                "decimal-point",
                "a point marks decimals and a comma thousands",
            ),
            (
                Self::DecimalComma,
                "decimal-comma",
                "a comma marks decimals and a point thousands",
            ),
        ],
        &[
            (
                Self::EntryOrder,
                "entry-order",
                "events happened in the order of the file",
            ),
            (
                Self::EntryTimes,
                "entry-times",
                "events happened at their times",
            ),
        ],
        &[
            (
                Self::FalseFails,
                "false-fails",
                "a completion that reports a failure had no effect",
            ),
            (
                Self::FalseIgnored,
                "false-ignored",
                "every `ok` took effect",
            ),
        ],
        &[
            (
                Self::NamedLocks,
                "named-locks",
                "each value names a lock of its own",
            ),
            (
                Self::OneLock,
                "one-lock",
                "there is one lock, whatever the values",
            ),
        ],
    ];

    fn rows() -> impl Iterator<Item = (Self, &'static str, &'static str)> {
        Self::QUESTIONS.iter().copied().flatten().copied()
    }

    fn row(self) -> (Self, &'static str, &'static str) {
        (Self::rows().find(|row| row.0 == self)).expect("each is in the table")
    }

    #[cfg(feature = "cli")]
    pub fn all() -> impl Iterator<Item = Self> {
        Self::rows().map(|row| row.0)
    }

    #[cfg(feature = "cli")]
    pub fn name(self) -> &'static str {
        self.row().1
    }

    pub fn meaning(self) -> &'static str {
        self.row().2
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
        Assumption::rows().filter_map(move |row| self.has(row.0).then_some(row.1))
    }

    /// Its answer to the question that `assumption` answers.
    pub fn answer(self, assumption: Assumption) -> Option<Assumption> {
        let mut questions = Assumption::QUESTIONS.iter();
        let answers = questions.find(|answers| answers.contains(&assumption.row()))?;
        answers.iter().map(|row| row.0).find(|&it| self.has(it))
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
