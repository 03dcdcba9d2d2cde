//! Evidence as text for a terminal.

mod timeline;
mod trace;

use anstyle::{AnsiColor, Style};

use super::source::Source;
use super::why::Why;
use super::{Terminal, TraceTable, plain};

const PLAIN: Style = Style::new();
const FAINT: Style = Style::new().dimmed();
const STRONG: Style = Style::new().bold();
const CULPRIT: Style = AnsiColor::Red.on_default().bold();
const NOTABLE: Style = AnsiColor::Yellow.on_default();

/// The trace, the timeline and the sentence, whichever there are, with blank lines between.
pub(super) fn render(
    terminal: Terminal,
    trace: Option<&TraceTable>,
    violation: Option<(Source<'_>, &Why)>,
) -> String {
    let mut blocks = Vec::new();
    if let Some(trace) = trace.filter(|trace| !trace.rows.is_empty()) {
        blocks.push(trace::render(terminal, trace));
    }
    if let Some((source, why)) = violation {
        blocks.extend(timeline::render(terminal, source, why));
        blocks.push(terminal.paragraph(STRONG, &why.sentence, 0));
    }
    let blocks: Vec<String> = blocks.iter().map(|lines| lines.join("\n")).collect();
    blocks.join("\n\n")
}

impl Terminal {
    fn paint(self, style: Style, text: &str) -> String {
        if self.color {
            format!("{style}{text}{style:#}")
        } else {
            text.to_owned()
        }
    }

    fn paragraph(self, style: Style, text: &str, hang: usize) -> Vec<String> {
        let lines = plain::wrap(text, self.width, hang);
        lines.iter().map(|line| self.paint(style, line)).collect()
    }
}

/// A line that is filled from left to right.
struct Line {
    terminal: Terminal,
    text: String,
    /// The columns used so far.
    width: usize,
}

impl Line {
    fn new(terminal: Terminal) -> Self {
        Line {
            terminal,
            text: String::new(),
            width: 0,
        }
    }

    /// Adds `text` at `column`, or at the end if the line is already longer.
    fn put(&mut self, column: usize, style: Style, text: &str) {
        let padding = column.saturating_sub(self.width);
        self.text += &" ".repeat(padding);
        self.text += &self.terminal.paint(style, text);
        self.width += padding + plain::width(text);
    }
}
