//! Lines of text, with or without colour.

use anstyle::{AnsiColor, Style};
use unicode_width::UnicodeWidthStr;

use crate::report::plain;

pub(super) const NORMAL: Style = Style::new();
pub(super) const FAINT: Style = Style::new().dimmed();
pub(super) const STRONG: Style = Style::new().bold();
pub(super) const CULPRIT: Style = AnsiColor::Red.on_default().bold();
pub(super) const NOTABLE: Style = AnsiColor::Yellow.on_default();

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
        if self.color {
            format!("{style}{text}{style:#}")
        } else {
            text.to_owned()
        }
    }

    pub(super) fn paragraph(self, style: Style, text: &str, hang: usize) -> Vec<String> {
        let lines = plain::wrap(text, self.width, hang);
        lines.iter().map(|line| self.paint(style, line)).collect()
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
