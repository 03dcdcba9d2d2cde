//! Evidence as text for a terminal.

mod line;
mod timeline;
mod trace;

use itertools::Itertools;

use super::Evidence;
use super::source::Source;
use line::{FAINT, STRONG};
pub(crate) use line::{PLAIN, Terminal};

impl Evidence<'_> {
    /// The trace if there is one, then for a violation its timeline and [`Self::reason`].
    ///
    /// It has no final newline, and is empty if there is nothing to show. The caller prints
    /// `failure` itself.
    pub fn text(&self, terminal: Terminal) -> String {
        let (source, mut blocks) = (Source::new(self.file, self.saved), Vec::new());
        if let Some(trace) = self.trace.filter(|trace| !trace.rows.is_empty()) {
            let trace = trace::folded(trace, source);
            blocks.push(trace::render(terminal, &trace));
            let notes = (trace.notes.iter()).flat_map(|it| terminal.paragraph(FAINT, it, 0));
            blocks.extend(Some(notes.collect_vec()).filter(|it| !it.is_empty()));
        }
        if let Some(reason) = self.explanation(source) {
            blocks.extend(timeline::render(terminal, source, &reason));
            blocks.push(terminal.paragraph(STRONG, &reason.sentence, 0));
            let note = self
                .ranks
                .map(|it| it.figures())
                .or_else(|| self.relaxed_hint());
            blocks.extend(note.map(|note| terminal.paragraph(FAINT, &note, 0)));
        }
        blocks.iter().map(|lines| lines.join("\n")).join("\n\n")
    }

    /// The text, and then the failure.
    pub fn with_failure(&self, terminal: Terminal) -> String {
        let failure = (self.failure).map(|message| textwrap::fill(message, terminal.width));
        let parts = [self.text(terminal)].into_iter().chain(failure);
        parts.filter(|part| !part.is_empty()).join("\n\n")
    }
}
