//! Lines of text, with or without colour.

use anstyle::{AnsiColor, Style};
use unicode_width::UnicodeWidthStr;

use crate::report::plain;

pub(super) const NORMAL: Style = Style::new();
pub(super) const FAINT: Style = Style::new().dimmed();
pub(super) const STRONG: Style = Style::new().bold();
pub(super) const CULPRIT: Style = AnsiColor::Red.on_default().bold();
pub(super) const NOTABLE: Style = AnsiColor::Yellow.on_default();

/// Stands before each escape sequence of ours, which tells it from one in a file's name. No name
/// can hold this character.
const OURS: char = '\0';

/// How text is laid out.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Terminal {
    pub width: usize,
    pub color: bool,
}

/// The layout of text that goes anywhere but to a terminal.
pub(crate) const PLAIN: Terminal = Terminal {
    width: 100,
    color: false,
};

impl Terminal {
    fn paint(self, style: Style, text: &str) -> String {
        if self.color && style != NORMAL {
            format!("{OURS}{style}{text}{OURS}{style:#}")
        } else {
            text.to_owned()
        }
    }

    /// One line as it may be printed: with our own colours and no other control characters, and
    /// with nothing that GitHub Actions would take for a workflow command.
    #[cfg(any(feature = "cli", test))]
    pub fn printable(self, line: &str) -> String {
        let sequence = |piece: &str| {
            // `CULPRIT` begins as `STRONG` does.
            let styles = [CULPRIT, STRONG, FAINT, NOTABLE].map(|style| style.to_string());
            let mut all = styles.into_iter().chain([format!("{STRONG:#}")]);
            all.find(|it| self.color && piece.starts_with(it))
        };
        let (mut printable, mut is_blank) = (String::with_capacity(line.len()), true);
        for (index, mut piece) in line.split(OURS).enumerate() {
            if index > 0 {
                let sequence = sequence(piece);
                piece = &piece[sequence.as_ref().map_or(0, String::len)..];
                printable += sequence.as_deref().unwrap_or("\\u{0}");
            }
            let piece = plain::tame(piece).replace("##[", "##\\[");
            let is_first = is_blank;
            is_blank &= piece.trim().is_empty();
            printable += &if is_first { no_command(piece) } else { piece };
        }
        printable
    }

    pub(super) fn paragraph(self, style: Style, text: &str, hang: usize) -> Vec<String> {
        let lines = plain::wrap(text, self.width, hang);
        lines.iter().map(|line| self.paint(style, line)).collect()
    }
}

/// The start of a line, with a backslash before a leading `::`.
pub(super) fn no_command(start: String) -> String {
    match start.trim_start().starts_with("::") {
        true => start.replacen("::", "\\::", 1),
        false => start,
    }
}

/// A line that is filled from left to right.
pub(super) struct Line {
    terminal: Terminal,
    pub text: String,
    /// The columns used so far.
    pub width: usize,
}

impl Line {
    pub(super) fn new(terminal: Terminal) -> Self {
        Line {
            terminal,
            text: String::new(),
            width: 0,
        }
    }

    /// Adds `text` at `column`, or at the end if the line is already longer.
    pub(super) fn put(&mut self, column: usize, style: Style, text: &str) {
        let padding = column.saturating_sub(self.width);
        self.text += &" ".repeat(padding);
        self.text += &self.terminal.paint(style, text);
        self.width += padding + text.width();
    }
}
