//! One checked history, and all that there is to show about it.

use super::explanation::Explanation;
use super::failing_keys::FailingKeys;
use super::ranks::Ranks;
use super::source::Source;
use super::stuck;
use crate::check::{Finding, Limits, Outcome, RankErrors, Violation};
use crate::formats::HistoryFile;

/// What [`Self::text`] and [`Self::html`] show.
#[derive(Clone, Copy)]
pub(crate) struct Evidence<'a> {
    /// The file's name, or the subject's.
    pub title: &'a str,
    pub file: &'a HistoryFile,
    /// Whether that is on disk. If not, operations go by their positions and not by their lines.
    pub saved: bool,
    /// `None` if the checker gave none, and then there is a `failure` or a pass of `ranks`.
    pub outcome: Option<&'a Outcome>,
    /// Of a relaxed container.
    pub ranks: Option<Ranks<'a>>,
    /// What went wrong other than the results, such as a deadlock or a panic.
    pub failure: Option<&'a str>,
    /// The steps of an explored execution.
    pub trace: Option<&'a TraceTable>,
    /// Once these have run out, a long history gets a shorter explanation.
    pub limits: Limits,
}

impl<'a> Evidence<'a> {
    /// With the rank errors of a whole test in place of those of this history.
    pub fn among(mut self, errors: &'a RankErrors) -> Self {
        self.ranks
            .iter_mut()
            .for_each(|ranks| ranks.errors = errors);
        self
    }

    /// What went wrong, in one line.
    #[cfg(feature = "cli")]
    pub fn sentence(&self) -> Option<String> {
        self.failure.map(str::to_owned).or_else(|| self.reason())
    }

    /// For a violation, one plain line on why the history is not linearizable.
    #[cfg(any(feature = "cli", test))]
    pub fn reason(&self) -> Option<String> {
        self.explanation(Source::new(self.file, self.saved))
            .map(|reason| reason.sentence)
    }

    /// For a violation that a relaxed container would be allowed, how to test one.
    pub fn relaxed_hint(&self) -> Option<String> {
        let terms = self.file.history.container()?.container.terms();
        let jepsen = match self.file.timed || terms.is_by_key() {
            true => "",
            false => " Jepsen's own queue tests do not check the order either.",
        };
        self.outcome
            .filter(|it| it.only_on_order && self.failure.is_none())?;
        Some(format!(
            "Only the order is wrong here. If the {} is relaxed on purpose, test it with --max-rank-error.{jepsen}",
            terms.noun
        ))
    }

    /// For a violation, the keys that fail, if the model names them.
    pub fn failing_keys(&self) -> Option<FailingKeys> {
        let Finding::Violation(Violation::Stuck(stuck)) = &self.outcome?.finding else {
            return None;
        };
        Some(FailingKeys::new(
            self.file.history.operations(),
            stuck.parts.as_ref()?,
        ))
    }

    pub(super) fn explanation(&self, source: Source<'_>) -> Option<Explanation> {
        let mut reason = match &self.outcome?.finding {
            Finding::Violation(Violation::Core { positions, minimal }) => {
                let known = self.ranks.and_then(|ranks| ranks.blame(source));
                Explanation::of_core(source, (positions, *minimal), known, &self.limits)
            }
            Finding::Violation(Violation::Stuck(stuck)) => stuck::explain(source, stuck),
            Finding::Witness(_) | Finding::Undecided(_) => return None,
        };
        if let Some(keys) = self.failing_keys() {
            reason.sentence = format!("{} {}", keys.sentence(), reason.sentence);
        }
        source.sort(&mut reason.scene);
        Some(reason)
    }
}

/// The steps of one execution in order, a column a thread.
#[derive(Clone, Debug, Default)]
pub(crate) struct TraceTable {
    pub columns: Vec<String>,
    pub rows: Vec<TraceRow>,
    /// Sentences that explain its marks.
    pub notes: Vec<String>,
}

/// One step of a [`TraceTable`].
#[derive(Clone, Debug, Default)]
pub(crate) struct TraceRow {
    pub column: usize,
    pub text: String,
    /// Whether this is the call or return of a whole operation, not a step inside one.
    pub boundary: bool,
    /// Whether the thread was preempted right after this step.
    pub preempted: bool,
    /// Whether a long trace can do without it.
    pub minor: bool,
    /// For a call, the position of the operation in the history.
    pub operation: Option<usize>,
}

impl TraceRow {
    /// A call says where its operation stands, since the explanation goes by that. Rows have no
    /// numbers of their own.
    pub(super) fn words(&self, source: Source<'_>) -> String {
        let place = self.operation.map(|it| format!(" ({})", source.place(it)));
        self.text.clone() + &place.unwrap_or_default()
    }
}
